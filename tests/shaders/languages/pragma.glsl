#version 460
#pragma shader_stage(compute)
#include "../work.glsl"
layout(binding = 0) buffer Data { float values[]; };
void main() { values[gl_GlobalInvocationID.x] = HEAVY(values[gl_GlobalInvocationID.x]); }
