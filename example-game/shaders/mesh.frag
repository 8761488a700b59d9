#version 450

layout(location = 0) in vec3 worldPosition;
layout(location = 1) in vec3 worldNormal;
layout(location = 2) flat in int object;
// The object's index plus one, so that 0 is the sky.
layout(location = 0) out vec4 positionAndObject;
layout(location = 1) out vec4 normalAndShade;

void main() {
    // The floor has tiles, whose joints fade out before they would alias.
    vec2 pixel = fwidth(worldPosition.xz);
    vec2 joint = smoothstep(0.485 - pixel, 0.485 + pixel, abs(fract(worldPosition.xz) - 0.5)) * exp(-8.0 * pixel);
    float shade = object == 0 ? 1.0 - 0.85 * max(joint.x, joint.y) : 1.0;

    positionAndObject = vec4(worldPosition, object + 1);
    normalAndShade = vec4(normalize(worldNormal), shade);
}
