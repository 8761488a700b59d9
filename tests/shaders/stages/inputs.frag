#version 460
// Inputs of every shape, none of which may look constant.
#include "../work.glsl"
struct Pair { vec2 a; ivec2 b; };
layout(location = 0) in Block { vec3 normal; flat int id; mat2 twist; } block;
layout(location = 4) flat in Pair pair;
layout(location = 6, component = 1) centroid in float lane;
layout(location = 9) in vec4 many[2];
layout(location = 0) out vec4 color;
in float gl_ClipDistance[2];
void main() {
    color = vec4(HEAVY((many[1].w - many[1].z)), block.twist[1] + pair.a * pair.b, lane * block.id + gl_ClipDistance[1]);
}
