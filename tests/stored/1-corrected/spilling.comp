#version 450
#extension GL_EXT_control_flow_attributes : require
// Keeps 4 * N floats alive across a loop: N = 8 fits every GPU, N = 80 spills on all of them.
#ifndef N
#define N 80
#endif
layout(local_size_x = 64) in;
layout(binding = 0) buffer Data { vec4 v[]; };
layout(push_constant) uniform Push { uint rounds; };

void main() {
    uint id = gl_GlobalInvocationID.x;
    vec4 state[N];
    [[unroll]] for (int i = 0; i < N; i++) state[i] = v[id * N + i];
    for (uint r = 0; r < rounds; r++) {
        [[unroll]] for (int i = 0; i < N; i++) state[i] = state[i] * state[(i + 7) % N] + 0.5;
    }
    [[unroll]] for (int i = 0; i < N; i++) v[id * N + i] = state[i];
}
