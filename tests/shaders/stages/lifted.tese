#version 460
// Work on a per-patch input alone, which Mesa would move into the stage before.
#include "../work.glsl"
layout(triangles, point_mode) in;
layout(location = 0) patch in float height;
void main() { gl_Position = vec4(gl_TessCoord, HEAVY(height)); }
