#version 450
#extension GL_EXT_control_flow_attributes : require
// One direction of a Gaussian blur. An invocation writes a run of pixels from one window of
// texels that it keeps in registers, so more TAPS look smoother and cost occupancy.
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 1) uniform sampler2D source;
layout(binding = 3, rgba16f) uniform writeonly image2D target;
layout(push_constant) uniform Pass {
    ivec2 direction;
    float threshold;
};

const int RUN = 4;

void main() {
    ivec2 size = imageSize(target);
    ivec2 first = ivec2(gl_GlobalInvocationID.xy) * (1 + (RUN - 1) * direction);
    vec3 window[TAPS + RUN - 1];
    [[unroll]] for (int i = 0; i < window.length(); i++) {
        vec2 place = vec2(first + (i - TAPS / 2) * direction) + 0.5;
        window[i] = clamp(textureLod(source, place / vec2(size), 0.0).rgb - threshold, 0.0, 12.0);
    }
    [[unroll]] for (int pixel = 0; pixel < RUN; pixel++) {
        vec4 sum = vec4(0.0);
        [[unroll]] for (int tap = 0; tap < TAPS; tap++) {
            float sigmas = 5.0 * float(tap - TAPS / 2) / float(TAPS);
            sum += exp(-0.5 * sigmas * sigmas) * vec4(window[pixel + tap], 1.0);
        }
        ivec2 place = first + pixel * direction;
        if (all(lessThan(place, size))) imageStore(target, place, sum / sum.w);
    }
}
