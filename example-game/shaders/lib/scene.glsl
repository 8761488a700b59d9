// The scene, laid out as src/scene.rs writes it. Object 0 is the floor, and the rest are spheres.
const int MAX_OBJECTS = 64;

struct Object {
    vec3 center;
    float radius;
    vec3 color;
    float roughness;
    float metalness;
    float glow;
};

layout(binding = 0) uniform Scene {
    vec3 eye;
    int objectCount;
    // Scaled so that forward + x * right + y * down, for x and y from -1 to 1, covers the screen.
    vec3 forward;
    vec3 right;
    vec3 down;
    Object objects[MAX_OBJECTS];
};

const vec3 SUN = normalize(vec3(-0.62, 0.2, -0.76));
const vec3 SUN_COLOR = vec3(3.2, 1.75, 0.9);

vec3 sky(vec3 direction) {
    float height = max(direction.y, 0.0);
    float sunward = max(dot(direction, SUN), 0.0);
    vec3 horizon = mix(vec3(0.16, 0.13, 0.24), vec3(1.0, 0.42, 0.2), pow(sunward, 3.0));
    return mix(horizon, vec3(0.025, 0.06, 0.17), 1.0 - exp(-6.0 * height)) + SUN_COLOR * pow(sunward, 90.0) * 0.5;
}
