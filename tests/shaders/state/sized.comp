#version 460
// Arrays and a workgroup whose sizes are constants.
#include "../work.glsl"
layout(local_size_x_id = 0) in;
layout(constant_id = 1) const int LAYERS = 2;
layout(binding = 0) uniform sampler2D layers[LAYERS * 2 + 1];
layout(binding = 1) buffer Data { float values[]; };
shared float tile[(gl_WorkGroupSize.yx * 4u).y];
void main() {
    uint i = gl_LocalInvocationIndex;
    tile[i] = texelFetch(layers[LAYERS * 2], ivec2(i), 0).x;
    barrier();
    values[i] = HEAVY(tile[int(values[0])]);
}
