#version 460
// Two types of descriptor at one binding.
#include "../work.glsl"
layout(local_size_x = 8) in;
layout(binding = 0) uniform sampler2D source;
layout(binding = 0, r32f) uniform image2D target;
void main() { ivec2 at = ivec2(gl_GlobalInvocationID); imageStore(target, at, vec4(HEAVY(texelFetch(source, at, 0).x))); }
