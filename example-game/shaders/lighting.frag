#version 450
#include "scene.glsl"
#include "brdf.glsl"

layout(binding = 1) uniform sampler2D positions;
layout(binding = 2) uniform sampler2D normals;
layout(location = 0) in vec2 screen;
layout(location = 0) out vec4 color;

// How far a ray passes from a sphere, as a share of its distance, gives a soft shadow.
float visibility(vec3 from, vec3 direction, Object sphere) {
    vec3 offset = sphere.center - from;
    float along = dot(offset, direction);
    float miss = length(offset - along * direction) - sphere.radius;
    return along > 0.0 ? smoothstep(-1.0, 1.0, 22.0 * miss / along) : 1.0;
}

// What a mirror at `from` shows: the nearest sphere, lit simply, or else the sky.
vec3 mirrored(vec3 from, vec3 direction, int self, float roughness) {
    vec3 seen = direction.y > 0.0 ? sky(direction) : sky(direction) * 0.22;
#if REFLECTIONS
    float nearest = direction.y < 0.0 ? -from.y / direction.y : 1e4;
    int hit = 0;
    for (int i = 1; i < objectCount; i++) {
        vec3 offset = objects[i].center - from;
        float along = dot(offset, direction);
        float inside = objects[i].radius * objects[i].radius - dot(offset, offset) + along * along;
        if (i != self && inside > 0.0 && along > 0.0 && along - sqrt(inside) < nearest) {
            nearest = along - sqrt(inside);
            hit = i;
        }
    }
    if (hit != 0) {
        vec3 normal = normalize(from + nearest * direction - objects[hit].center);
        vec3 light = sky(reflect(direction, normal)) * 0.7 + SUN_COLOR * max(dot(normal, SUN), 0.0) * 0.2;
        seen = mix(seen, objects[hit].color * (light + 0.4 * objects[hit].glow), exp(-roughness * nearest));
    }
#endif
    return seen;
}

void main() {
    vec3 ray = normalize(forward + screen.x * right + screen.y * down);
    vec4 position = texelFetch(positions, ivec2(gl_FragCoord.xy), 0);
    vec4 normal = texelFetch(normals, ivec2(gl_FragCoord.xy), 0);
    int self = int(position.w + 0.5) - 1;
    if (self < 0) {
        color = vec4(sky(ray), 1.0);
        return;
    }

    Object object = objects[self];
    vec3 albedo = object.color * normal.w;
    Surface surface = Surface(
        normal.xyz, -ray, albedo * (1.0 - object.metalness), mix(vec3(0.04), albedo, object.metalness), object.roughness);

    vec3 lit = albedo * object.glow;
    float sun = 1.0;
    float open = 1.0;
    for (int i = 1; i < objectCount; i++) {
        if (i == self) continue;
        vec3 offset = objects[i].center - position.xyz;
        float size = objects[i].radius * objects[i].radius / dot(offset, offset);
        if (objects[i].glow > 0.0) {
            lit += objects[i].color * objects[i].glow * size * 9.0 * reflectance(surface, normalize(offset));
        } else {
            sun *= visibility(position.xyz, SUN, objects[i]);
            open *= 1.0 - size * max(dot(surface.normal, normalize(offset)), 0.0);
        }
    }
    lit += sun * SUN_COLOR * reflectance(surface, SUN);
    lit += open * surface.diffuse * vec3(0.16, 0.2, 0.34) * (0.65 + 0.35 * surface.normal.y);
    vec3 mirror = fresnel(surface.specular, dot(surface.normal, -ray)) * (1.0 - object.roughness) * normal.w;
    lit += mirror * mirrored(position.xyz, reflect(ray, surface.normal), self, object.roughness);

    float haze = 1.0 - exp(-0.0006 * dot(position.xyz - eye, position.xyz - eye));
    color = vec4(mix(lit, sky(ray), haze), 1.0);
}
