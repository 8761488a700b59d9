#version 460
// Only points have a coordinate.
#include "../work.glsl"
layout(location = 0) out vec4 color;
void main() { color = vec4(HEAVY(gl_PointCoord.x)); }
