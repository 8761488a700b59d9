//! Every public item of `shader-stats` at commit 5765f10.

use shader_stats::{Origin, ShaderStats, shader_spirv, shader_stats};

const ALL: ShaderStats = shader_stats!("bloom", variant = "TAPS=9");
const ONE: u32 = shader_stats!(
    "lighting", stage = fragment, variant = "REFLECTIONS=1", gpu = "steam-deck", stat = registers, or = 0
);
const CODE: &[u32] = shader_spirv!("made/a.wgsl", stage = compute, entry = "fill");

fn main() {
    let texts: [&'static str; 3] = [ALL.gpu, ALL.driver, ALL.driver_version];
    let numbers: [Option<u32>; 11] = [
        ALL.subgroup_size, ALL.registers, ALL.spills, ALL.instructions, ALL.scalar_registers,
        ALL.scalar_spills, ALL.scratch_bytes, ALL.shared_bytes, ALL.code_bytes, ALL.occupancy,
        ALL.cycles,
    ];
    assert!(texts.iter().all(|text| !text.is_empty()) && numbers.iter().all(Option::is_some));
    assert_eq!([Origin::Measured, Origin::Recorded, Origin::Unmeasured].map(|origin| origin == ALL.origin), [true, false, false]);
    assert_eq!(std::collections::HashSet::from([ALL, ALL]).len(), 1);
    assert!(ONE > 0 && CODE[0] == 0x0723_0203);
    println!("every macro works");
}
