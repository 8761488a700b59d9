#version 460
// Work on a flat input alone, which Mesa would move into the stage before.
#include "../work.glsl"
layout(location = 0) in Block { vec2 uv; flat uint id; };
layout(location = 2) flat in ivec3 cell;
layout(location = 0) out vec4 color;
void main() { color = vec4(HEAVY(float(id)), uv, cell.z); }
