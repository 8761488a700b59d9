#version 460
#extension GL_EXT_ray_tracing : require
// Work in the payload, which something must read.
#include "../work.glsl"
struct Result { vec3 color; bool missed; float depth; };
layout(location = 0) rayPayloadInEXT Result result;
void main() { result.depth = HEAVY(gl_WorldRayDirectionEXT.y); result.missed = true; }
