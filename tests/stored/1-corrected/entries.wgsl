// Several entry points, in the dialect of earlier wgpu releases.
struct Varyings { @builtin(position) position: vec4f, @location(0) index: u32 }
@group(0) @binding(0) var textures: binding_array<texture_2d<f32>>;
@group(1) @binding(0) var<storage, read_write> values: array<f32>;
var<push_constant> scale: f32;
override ROUNDS: u32 = 2;

@vertex fn vs_sky(@builtin(vertex_index) index: u32) -> Varyings { return Varyings(vec4f(scale), index); }
@vertex fn vs_shadow(@location(0) position: vec4f) -> @builtin(position) vec4f { return position * scale; }
@fragment fn fs_sky(input: Varyings, @builtin(primitive_index) primitive: u32) -> @location(0) vec4f {
    return textureLoad(textures[input.index], vec2u(primitive), 0);
}

@compute @workgroup_size(64) fn gather(@builtin(global_invocation_id) id: vec3u) {
    var table = array(1.0, 2.0, 4.0, 8.0);
    for (var i = 0u; i < ROUNDS * id.y; i++) {
        values[id.x + i] = sin(values[id.x * i]) * table[i];
    }
}
