#version 460
// An integer attachment with several samples, which RADV's limits for all formats leave out.
#include "../work.glsl"
layout(location = 0) out uint id;
void main() { id = floatBitsToUint(HEAVY(float(gl_SampleID))); }
