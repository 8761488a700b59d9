#version 460
// Outputs of every shape, with the work in the last component of the last one.
#include "../work.glsl"
struct Pair { vec2 a; ivec2 b; };
layout(location = 0) in mat3 basis;
layout(location = 3) in uvec2 ids;
layout(location = 4, component = 2) in float packed;
layout(location = 0) out Block { vec3 normal; flat int id; mat2 twist; } block;
layout(location = 4) flat out Pair pair;
layout(location = 6, component = 1) noperspective out float lane;
layout(location = 7) out vec4 many[2];
void main() {
    block.normal = basis[1]; block.id = int(ids.x); block.twist = mat2(basis);
    pair = Pair(basis[2].xy, ivec2(ids));
    lane = packed;
    many[0] = vec4(1); many[1] = vec4(0, 0, 0, HEAVY(packed));
    gl_Position = vec4(basis[0], 1);
}
