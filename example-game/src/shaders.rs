//! The shaders as they were measured, and the choices that their costs decide at compile time.

use shader_stats::{ShaderStats, shader_spirv, shader_stats};

pub struct Shader {
    name: &'static str,
    pub code: &'static [u32],
    stats: ShaderStats,
}

macro_rules! shader {
    ($name:literal: $($choice:tt)*) => {
        Shader { name: $name, code: shader_spirv!($($choice)*), stats: shader_stats!($($choice)*) }
    };
}

pub const MESH_VERTEX: Shader = shader!("mesh.vert": "geometry", stage = vertex);
pub const MESH_FRAGMENT: Shader = shader!("mesh.frag": "geometry", stage = fragment);
pub const FULLSCREEN: Shader =
    shader!("fullscreen.vert": "lighting", stage = vertex, variant = "REFLECTIONS=1");
pub const TONEMAP: Shader = shader!("tonemap.comp": "example-game/shaders/tonemap.comp");

/// With fewer subgroups in flight than this, a Steam Deck cannot hide the wait for texels.
const LEAST_OCCUPANCY: u32 = 8;

pub const LIGHTING: Shader = richest([
    shader!("lighting.frag, with reflections": "lighting", stage = fragment, variant = "REFLECTIONS=1"),
    shader!("lighting.frag, no reflections": "lighting", stage = fragment, variant = "REFLECTIONS=0"),
]);

pub const BLOOM: Shader = richest([
    shader!("bloom.comp, 33 taps": "bloom", variant = "TAPS=33"),
    shader!("bloom.comp, 17 taps": "bloom", variant = "TAPS=17"),
    shader!("bloom.comp, 9 taps": "bloom", variant = "TAPS=9"),
]);

/// The first choice that keeps its occupancy. With no numbers, it is the last and cheapest.
const fn richest<const N: usize>(choices: [Shader; N]) -> Shader {
    let mut index = 0;
    while index + 1 < N && !matches!(choices[index].stats.occupancy, Some(LEAST_OCCUPANCY..)) {
        index += 1;
    }
    Shader { ..choices[index] }
}

pub fn print_costs() {
    let ShaderStats { gpu, driver, driver_version, origin, .. } = TONEMAP.stats;
    println!("shader costs on {gpu} ({driver} {driver_version}, {origin:?}):");
    println!("  {:32} registers  spills  instructions  occupancy", "");
    for Shader { name, stats, .. } in
        [MESH_VERTEX, MESH_FRAGMENT, FULLSCREEN, LIGHTING, BLOOM, TONEMAP]
    {
        let values = [stats.registers, stats.spills, stats.instructions, stats.occupancy];
        let [registers, spills, instructions, occupancy] =
            values.map(|value| value.map_or("-".into(), |value| value.to_string()));
        println!("  {name:32} {registers:>9} {spills:>7} {instructions:>13} {occupancy:>10}");
    }
    println!(
        "lighting and bloom are the richest variants with an occupancy of at least {LEAST_OCCUPANCY}"
    );
}
