#version 460
// Attachments of three types, with a gap, and the work in the last.
#include "../work.glsl"
layout(location = 0) in float x;
layout(location = 0) out vec4 color;
layout(location = 1) out ivec2 signs;
layout(location = 3) out uvec4 ids;
void main() { color = vec4(x); signs = ivec2(x); ids = uvec4(0, 0, 0, floatBitsToUint(HEAVY(x))); }
