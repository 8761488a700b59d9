// glslang cannot compile a structured buffer for Vulkan 1.2, and b0 and u0 are both binding 0.
#include "../work.glsl"
cbuffer Frame : register(b0) { float scale; };
RWStructuredBuffer<float> values : register(u0);
[numthreads(64, 1, 1)]
void main(uint id : SV_DispatchThreadID) {
    values[id] = HEAVY(values[id]) * scale;
}
