#version 460
#extension GL_EXT_ray_tracing : require
// Its attribute is larger than a triangle gives.
#include "../work.glsl"
hitAttributeEXT vec4 where;
layout(location = 0) rayPayloadInEXT vec3 color;
void main() { color = vec3(HEAVY(where.w)); }
