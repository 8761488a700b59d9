#version 460
// Three vertices, but a level that only quads read.
#include "../work.glsl"
layout(vertices = 3) out;
void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    gl_TessLevelOuter[0] = 1.0; gl_TessLevelOuter[1] = 1.0; gl_TessLevelOuter[2] = 1.0;
    gl_TessLevelOuter[3] = HEAVY(gl_in[gl_InvocationID].gl_Position.x);
}
