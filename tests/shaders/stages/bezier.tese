#version 460
// It reads a control point far past the corners of its domain.
#include "../work.glsl"
layout(quads, fractional_odd_spacing, cw) in;
layout(location = 0) in vec4 points[];
layout(location = 1) patch in float bulge;
layout(location = 0) out float height;
void main() {
    height = HEAVY((points[15].x * gl_TessCoord.x + bulge));
    gl_Position = gl_in[0].gl_Position + gl_TessLevelOuter[1];
}
