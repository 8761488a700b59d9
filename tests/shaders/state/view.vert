#version 460
#extension GL_EXT_multiview : require
// Without multiview, the index is known.
#include "../work.glsl"
layout(location = 0) in float x;
void main() { gl_Position = vec4(gl_ViewIndex == 0 ? 0.0 : HEAVY(x)); }
