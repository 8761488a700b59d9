#import steps
@group(0) @binding(0) var<storage, read_write> v: array<f32>;
@compute @workgroup_size(64) fn main() { v[0] = stepped(v[1]) * #{GAIN}; }
