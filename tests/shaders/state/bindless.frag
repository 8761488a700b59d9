#version 460
#extension GL_EXT_nonuniform_qualifier : require
// Unsized and aliased bindings, empty sets between, and push constants at an offset.
#include "../work.glsl"
layout(set = 0, binding = 0) uniform texture2D flats[];
layout(set = 0, binding = 0) uniform textureCube cubes[];
layout(set = 3, binding = 7) uniform sampler linear;
layout(set = 3, binding = 9) uniform samplerBuffer table;
layout(push_constant, row_major) uniform Push { layout(offset = 64) mat2x3 basis; };
layout(location = 0) flat in int index;
layout(location = 0) out vec4 color;
void main() {
    vec4 texel = texture(sampler2D(flats[nonuniformEXT(index)], linear), gl_FragCoord.xy);
    color = texture(samplerCube(cubes[2000], linear), basis[1]) * HEAVY(texel.x) + texelFetch(table, index);
}
