#version 460
// The layer is known to be 0 unless an earlier stage writes it.
#include "../work.glsl"
layout(location = 0) out vec4 color;
void main() { color = vec4(HEAVY(float(gl_Layer)) + gl_ViewportIndex + gl_PrimitiveID); }
