#version 460
// Work in a per-patch output.
#include "../work.glsl"
layout(vertices = 4) out;
layout(location = 0) in vec4 given[];
layout(location = 0) out vec4 passed[];
layout(location = 1) patch out vec4 whole;
void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    passed[gl_InvocationID] = given[gl_InvocationID];
    whole = vec4(HEAVY(given[3].x));
    gl_TessLevelOuter = float[](1, 2, 3, given[0].y);
    gl_TessLevelInner = float[](1, 2);
}
