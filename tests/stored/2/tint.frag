#version 450
#include "bias.glsl"
layout(location = 0) out vec4 color;
void main() { color = gl_FragCoord * GAIN + BIAS; } // A comment.
