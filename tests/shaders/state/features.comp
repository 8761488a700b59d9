#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_KHR_shader_subgroup_arithmetic : require
// Capabilities that need features: halves, 64-bit addresses and subgroups.
#include "../work.glsl"
layout(local_size_x = 64) in;
layout(buffer_reference) buffer Halves { float16_t values[]; };
layout(push_constant) uniform Push { Halves halves; };
void main() {
    uint i = gl_GlobalInvocationID.x;
    halves.values[i] = float16_t(subgroupAdd(HEAVY(float(halves.values[i]))));
}
