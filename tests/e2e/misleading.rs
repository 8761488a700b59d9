//! Numbers that a driver gives, and that would mislead if they were taken as they are.

use crate::harness::{Project, case};

fn project(file: &str, gpus: &str) -> Project {
    let project = Project::new(&format!(
        "gpus = {:?}\nshaders = [\"{file}\"]\nvalidate = true\n",
        Vec::from_iter(gpus.split(' '))
    ));
    project.copy("tests/shaders/misleading", "");
    project
}

#[test]
fn shared_memory_is_the_shaders_own_and_limits_occupancy() {
    let gpus = "nvidia-ampere apple-m1 adreno-740 steam-deck";
    let report = project("shared.comp", gpus).report("check", 0);
    gpus.split(' ')
        .for_each(|gpu| assert_eq!(report.stat("shared.comp", gpu, "shared_bytes"), 32 << 10));
    assert_eq!(
        ["nvidia-ampere", "apple-m1"].map(|gpu| report.stat("shared.comp", gpu, "occupancy")),
        [6, 2]
    );

    let report = project("p.comp", "steam-deck")
        .write("p.comp", case("pressure.comp").replace("N 8", "N 80"))
        .report("check", 0);
    assert!(
        report.stat("p.comp", "steam-deck", "shared_bytes") == 0
            && report.measurements()[0]["driver"]["LDS size"].as_u64() > Some(0)
    );
}

#[test]
fn scalar_registers_are_the_allocation_where_there_is_one() {
    let report = project("array.comp", "amd-gcn4 steam-deck").report("check", 0);
    for (gpu, own) in [("amd-gcn4", "SGPRs"), ("steam-deck", "Pre-Sched SGPRs")] {
        assert_eq!(
            report.of("array.comp", gpu)[0]["driver"][own],
            report.stat("array.comp", gpu, "scalar_registers")
        );
    }
}

#[test]
fn a_shader_goes_only_to_drivers_that_have_its_limits() {
    let cases = [
        ("matrix8.wgsl", "amd-rdna3", None, "a cooperative matrix product of 8×8 of 32-bit floats"),
        ("outputs.tesc", "steam-deck", None, "maxTessellationControlPerVertexOutputComponents"),
        ("quad.vert", "nvidia-ampere", Some("steam-deck"), "quadOperationsInAllStages"),
        ("gather.frag", "apple-m1", Some("steam-deck"), "maxTexelGatherOffset of 30"),
        ("density.frag", "steam-deck", Some("adreno-740"), "fragmentDensityMap"),
        ("half.wgsl", "amd-gcn4", Some("nvidia-ampere apple-m1"), "shaderFloat16"),
    ];
    for (file, lacking, able, need) in cases {
        let report =
            project(file, &able.map_or(lacking.into(), |able| format!("{lacking} {able}")))
                .report("check", 0);
        assert!(
            report.each("unchecked", "gpu") == [lacking]
                && report.each("unchecked", "message")[0].contains(need),
            "{file}: {report:?}"
        );
        able.iter()
            .flat_map(|able| able.split(' '))
            .for_each(|gpu| assert!(report.stat(file, gpu, "instructions") > 1));
    }
    let project = project("matrix8.wgsl", "amd-rdna3");
    project
        .edit("matrix8.wgsl", "8x8", "16x16")
        .run("check")
        .exits(0)
        .says("product of 16×16 of 32-bit floats");
    let report = project
        .edit("matrix8.wgsl", "f32", "f16")
        .edit("matrix8.wgsl", "enable", "enable f16; enable")
        .report("check", 0);
    assert!(report.stat("matrix8.wgsl", "amd-rdna3", "instructions") > 10);
}

#[test]
fn a_corrected_number_is_no_regression_against_the_first_releases_lock() {
    let mut project = Project::empty();
    project.set("CI", "true").copy("tests/stored/1-corrected", "");
    let report = project.report("check", 0);
    assert_eq!(report.stat("shared.comp", "nvidia-ampere", "occupancy"), 6);
    assert!(report.findings("growth").is_empty(), "{report:?}");
}
