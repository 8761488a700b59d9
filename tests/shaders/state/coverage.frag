#version 460
// At one sample per pixel, a driver may drop the mask.
#include "../work.glsl"
layout(location = 0) in float x;
layout(location = 0) out vec4 color;
void main() { color = vec4(1); gl_SampleMask[0] = floatBitsToInt(HEAVY(x)); }
