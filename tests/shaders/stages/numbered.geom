#version 460
// Only a fragment shader reads the primitive id. These points have no size.
#include "../work.glsl"
layout(points) in;
layout(points, max_vertices = 1) out;
void main() { gl_Position = gl_in[0].gl_Position; gl_PrimitiveID = floatBitsToInt(HEAVY(gl_in[0].gl_Position.x)); EmitVertex(); }
