#version 460
#extension GL_EXT_multiview : require
// Without multiview, the index is known.
#include "../work.glsl"
void main() { gl_Position = vec4(HEAVY(float(gl_ViewIndex))); }
