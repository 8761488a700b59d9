#version 460
// The second source counts only if blending reads it.
#include "../work.glsl"
layout(location = 0) in float x;
layout(location = 0, index = 0) out vec4 color;
layout(location = 0, index = 1) out vec4 through;
void main() { color = vec4(1); through = vec4(HEAVY(x)); }
