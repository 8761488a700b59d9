#version 460
// Input attachments of two types, with a gap.
#include "../work.glsl"
layout(input_attachment_index = 0, binding = 0) uniform subpassInput albedo;
layout(input_attachment_index = 2, binding = 1) uniform usubpassInput ids;
layout(location = 0) out vec4 color;
void main() { color = subpassLoad(albedo) * HEAVY(float(subpassLoad(ids).x)); }
