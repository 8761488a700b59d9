#version 460
// Only points have a size.
#include "../work.glsl"
layout(location = 0) in float x;
void main() { gl_Position = vec4(x); gl_PointSize = HEAVY(x); }
