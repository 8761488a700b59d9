#version 460
// It needs a depth attachment.
#include "../work.glsl"
layout(location = 0) in float x;
layout(location = 0) out vec4 color;
void main() { color = vec4(1); gl_FragDepth = HEAVY(x); }
