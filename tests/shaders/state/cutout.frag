#version 460
// It has no output: only a depth attachment makes the discard matter.
#include "../work.glsl"
layout(location = 0) in float x;
void main() { if (HEAVY(x) < 0.5) discard; }
