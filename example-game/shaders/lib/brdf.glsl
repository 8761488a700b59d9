const float PI = 3.14159265;

struct Surface {
    vec3 normal;
    vec3 view;
    vec3 diffuse;
    vec3 specular;
    float roughness;
};

vec3 fresnel(vec3 headOn, float cosine) {
    return headOn + (1.0 - headOn) * pow(1.0 - clamp(cosine, 0.0, 1.0), 5.0);
}

// Lambert plus GGX, times the cosine, for light that arrives from `light`.
vec3 reflectance(Surface surface, vec3 light) {
    vec3 halfway = normalize(light + surface.view);
    float alpha2 = pow(max(surface.roughness, 0.2), 4.0);
    float alignment = max(dot(surface.normal, halfway), 0.0);
    float spread = alignment * alignment * (alpha2 - 1.0) + 1.0;
    float facing = max(dot(light, halfway), 0.3);
    vec3 highlight = fresnel(surface.specular, facing) * alpha2 / (4.0 * PI * spread * spread * facing * facing);
    return (surface.diffuse / PI + highlight) * max(dot(surface.normal, light), 0.0);
}
