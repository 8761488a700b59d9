#version 460
// With a face culled, the facing is known.
#include "../work.glsl"
layout(location = 0) in float x;
layout(location = 0) out vec4 color;
void main() { color = vec4(gl_FrontFacing ? 0.0 : HEAVY(x)); }
