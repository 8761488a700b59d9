//! The meshes, and the uniform block of `shaders/lib/scene.glsl`.

use std::f32::consts::{PI, TAU};

type Vec3 = [f32; 3];

const MAX_OBJECTS: usize = 64;
const SPIRAL_SPHERES: usize = 34;
/// The floor, the centrepiece and the spiral.
pub const OBJECTS: u32 = 2 + SPIRAL_SPHERES as u32;
/// The floor's vertices come first, and the sphere's after them.
pub const FLOOR_VERTICES: u32 = 6;
/// A position and a normal.
pub const VERTEX_BYTES: u32 = 24;

fn bytes(floats: impl IntoIterator<Item = f32>) -> Vec<u8> {
    floats.into_iter().flat_map(f32::to_ne_bytes).collect()
}

pub fn vertices() -> Vec<u8> {
    const RINGS: u16 = 48;
    const QUAD: [(u16, u16); 6] = [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)];
    let floor =
        QUAD.map(|(x, z)| [f32::from(x) * 2.0 - 1.0, 0.0, f32::from(z) * 2.0 - 1.0, 0.0, 1.0, 0.0]);
    let on_sphere = |ring: u16, segment: u16| {
        let [down, around] = [ring, segment].map(|step| f32::from(step) / f32::from(RINGS) * PI);
        let [x, y, z] = [down.sin() * around.cos(), down.cos(), down.sin() * around.sin()];
        [x, y, z, x, y, z]
    };
    let quads = (0..RINGS).flat_map(|ring| (0..2 * RINGS).map(move |segment| (ring, segment)));
    let sphere = quads.flat_map(|(ring, segment)| {
        QUAD.map(|(down, along)| on_sphere(ring + down, segment + along))
    });
    bytes(floor.into_iter().chain(sphere).flatten())
}

#[derive(Default)]
struct Object {
    center: Vec3,
    radius: f32,
    color: Vec3,
    roughness: f32,
    metalness: f32,
    glow: f32,
}

impl Object {
    fn std140(self) -> [[f32; 4]; 3] {
        let ([x, y, z], [r, g, b]) = (self.center, self.color);
        [[x, y, z, self.radius], [r, g, b, self.roughness], [self.metalness, self.glow, 0.0, 0.0]]
    }
}

/// Spheres on a sunflower's spiral: lamps, metals and painted ones in turn.
fn spiral(index: usize) -> Object {
    const LAMPS: [Vec3; 3] = [[1.0, 0.42, 0.1], [0.15, 0.7, 1.0], [1.0, 0.16, 0.4]];
    const METALS: [Vec3; 2] = [[1.0, 0.74, 0.32], [0.95, 0.58, 0.48]];
    const PAINTS: [Vec3; 3] = [[0.85, 0.85, 0.82], [0.03, 0.42, 0.45], [0.75, 0.07, 0.05]];
    let turn = index as f32;
    let (angle, distance, size) =
        (turn * TAU * 0.381_966, 0.95 * (turn + 4.5).sqrt(), (turn * 0.618_034).fract());
    let sphere = |radius: f32, color| Object {
        center: [distance * angle.cos(), radius, distance * angle.sin()],
        radius,
        color,
        ..Object::default()
    };
    match index % 4 {
        0 => {
            Object { glow: 7.0, roughness: 1.0, ..sphere(0.12 + 0.06 * size, LAMPS[index / 4 % 3]) }
        }
        1 => Object {
            metalness: 1.0,
            roughness: 0.15,
            ..sphere(0.3 + 0.25 * size, METALS[index / 4 % 2])
        },
        _ => Object { roughness: 0.3, ..sphere(0.22 + 0.25 * size, PAINTS[index % 3]) },
    }
}

pub fn uniforms(aspect: f32) -> Vec<u8> {
    let (pitch, half_height) = (0.17f32, 0.33);
    let camera = [
        [0.0, 2.5, 9.6, f32::from_bits(OBJECTS)],
        [0.0, -pitch.sin(), -pitch.cos(), 0.0],
        [half_height * aspect, 0.0, 0.0, 0.0],
        [0.0, -pitch.cos() * half_height, pitch.sin() * half_height, 0.0],
    ];
    let floor =
        Object { radius: 150.0, color: [0.2, 0.21, 0.25], roughness: 0.32, ..Object::default() };
    let centrepiece = Object {
        center: [0.0, 1.25, 0.0],
        radius: 1.25,
        color: [0.9; 3],
        roughness: 0.04,
        metalness: 1.0,
        glow: 0.0,
    };
    let objects = [floor, centrepiece]
        .into_iter()
        .chain((0..SPIRAL_SPHERES).map(spiral))
        .chain(std::iter::repeat_with(Object::default));
    bytes(camera.into_iter().chain(objects.take(MAX_OBJECTS).flat_map(Object::std140)).flatten())
}
