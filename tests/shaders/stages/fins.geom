#version 460
// Its topology comes from its input primitive.
#include "../work.glsl"
layout(lines_adjacency) in;
layout(triangle_strip, max_vertices = 3) out;
layout(location = 0) in Edge { vec3 normal; } edges[];
layout(location = 0) out float shade;
void main() {
    float value = HEAVY(edges[3].normal.z);
    for (int i = 0; i < 3; i++) { shade = value; gl_Position = gl_in[i].gl_Position; gl_Layer = i; EmitVertex(); }
}
