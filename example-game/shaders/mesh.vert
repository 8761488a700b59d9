#version 450
#include "scene.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec3 worldPosition;
layout(location = 1) out vec3 worldNormal;
layout(location = 2) flat out int object;

const float NEAR = 0.1;

void main() {
    object = gl_InstanceIndex;
    worldPosition = objects[object].center + position * objects[object].radius;
    worldNormal = normal;

    vec3 offset = worldPosition - eye;
    float depth = dot(offset, forward);
    gl_Position = vec4(dot(offset, right) / dot(right, right), dot(offset, down) / dot(down, down), depth - NEAR, depth);
}
