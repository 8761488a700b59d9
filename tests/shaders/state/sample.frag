#version 460
// At one sample per pixel, the index is known.
#include "../work.glsl"
layout(location = 0) out vec4 color;
void main() { color = vec4(HEAVY(float(gl_SampleID))); }
