#version 460
#extension GL_EXT_mesh_shader : require
// Only a mesh shader can feed this.
#include "../work.glsl"
layout(location = 0) perprimitiveEXT in float shade;
layout(location = 0) out vec4 color;
void main() { color = vec4(HEAVY(shade)); }
