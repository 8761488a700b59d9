#version 450
// Adds the bloom, maps light to the display, and averages each 2 x 2 block of the scene into one pixel.
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 1) uniform sampler2D scene;
layout(binding = 2) uniform sampler2D bloom;
layout(binding = 3, rgba8) uniform writeonly image2D frame;

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
    if (any(greaterThanEqual(pixel, imageSize(frame)))) return;
    vec2 place = (vec2(pixel) + 0.5) / vec2(imageSize(frame));
    vec3 glow = 0.4 * textureLod(bloom, place, 0.0).rgb;
    float exposure = 1.9 * (1.0 - 0.9 * dot(place - 0.5, place - 0.5));

    vec3 sum = vec3(0.0);
    for (int i = 0; i < 4; i++) {
        vec3 light = texelFetch(scene, 2 * pixel + ivec2(i & 1, i >> 1), 0).rgb + glow;
        sum += 1.0 - exp(-exposure * light);
    }
    imageStore(frame, pixel, vec4(sqrt(sum / 4.0), 1.0));
}
