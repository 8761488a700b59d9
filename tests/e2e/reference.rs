//! Values from a separate program that calls Vulkan directly.

use crate::harness::{Project, Report, VENDORS};

/// Registers, spills and instructions of `pressure.comp`, the same at `N=80`, `taps.vert` and `taps.frag`.
const TABLE: [(&str, &str, [[u64; 3]; 4]); 7] = [
    ("steam-deck", "Mesa 22.3.6", [[40, 0, 70], [256, 164, 954], [24, 0, 305], [32, 0, 200]]),
    ("steam-deck", "Mesa 26.1.6", [[40, 0, 63], [256, 490, 2092], [24, 0, 300], [32, 0, 202]]),
    ("nvidia-ampere", "Mesa 26.1.6", [[56, 0, 85], [255, 367, 1808], [24, 0, 80], [40, 0, 186]]),
    ("nvidia-ada", "Mesa 26.1.6", [[56, 0, 85], [255, 367, 1808], [24, 0, 80], [40, 0, 186]]),
    (
        "nvidia-blackwell",
        "Mesa 26.1.6",
        [[56, 0, 87], [255, 367, 1810], [24, 0, 120], [40, 0, 193]],
    ),
    ("adreno-740", "Mesa 26.1.6", [[36, 0, 70], [192, 403, 2508], [36, 0, 92], [36, 0, 178]]),
    ("apple-m1", "Mesa 26.1.6", [[44, 0, 67], [128, 572, 2217], [13, 0, 113], [12, 0, 181]]),
];

fn project(rest: &str) -> Project {
    let named = "[pipelines.small]\ncompute = \"pressure.comp\"\n[pipelines.large]\ncompute = \"pressure.comp\"\ndefines = { N = 80 }\n";
    let project = Project::new(&format!("shaders = [\"*\"]\n{named}{rest}"));
    project.copy("tests/shaders/cases", "");
    project
}

/// Exact values hold for one version of Mesa, and the relations for all.
fn check(report: &Report) {
    for gpu in report.0["gpus"].as_array().unwrap() {
        let name = gpu["name"].as_str().unwrap();
        let values = ["small", "large", "taps.vert", "taps.frag"].map(|shader| {
            ["registers", "spills", "instructions"].map(|s| report.stat(shader, name, s))
        });
        let [small, large, vertex, fragment] = values;
        assert!(small[1] == 0 && large[1] > 0 && large[0] > 2 * small[0], "{name}: {values:?}");
        assert!(vertex[2] > 60 && fragment[2] > 120, "{name}: {values:?}");
        if let Some((.., expected)) =
            TABLE.iter().find(|row| row.0 == name && gpu["driver_version"] == row.1)
        {
            assert_eq!(values, *expected, "{gpu}");
        }
    }
}

#[test]
fn the_installed_drivers_give_the_reference_values() {
    let report = project("")
        .report(&format!("check --gpu {},nvidia-ada,nvidia-blackwell", VENDORS.join(",")), 0);
    assert_eq!(report.0["gpus"].as_array().unwrap().len(), 6);
    check(&report);
}

#[test]
fn the_systems_radv_gives_the_reference_values() {
    check(&project("").without_installed_drivers().report("check --gpu steam-deck", 0));
}

#[test]
fn a_lone_stage_keeps_the_work_that_it_has_in_its_pair() {
    let gpus = format!("check --gpu {}", VENDORS.join(","));
    let paired = project("").report(&gpus, 0);
    let lone =
        project("[pipelines.v]\nvertex = \"taps.vert\"\n[pipelines.f]\nfragment = \"taps.frag\"\n")
            .report(&gpus, 0);
    for (gpu, file) in VENDORS.iter().flat_map(|gpu| [(gpu, "taps.vert"), (gpu, "taps.frag")]) {
        let (paired, lone) =
            (paired.stat(file, gpu, "instructions"), lone.stat(file, gpu, "instructions"));
        assert!(paired.abs_diff(lone) <= 4, "{file} on {gpu}: {paired} in its pair, {lone} alone");
    }
    let stages: Vec<_> =
        lone.of("f", "steam-deck").iter().map(|m| m["stages"].to_string()).collect();
    assert_eq!(stages, [r#"["fragment"]"#], "the partner is not reported");
}

#[test]
fn each_drivers_units_are_converted() {
    let report = project("").report(&format!("check --gpu {}", VENDORS.join(",")), 0);
    let converted = [
        ("steam-deck", "scratch_bytes", "Scratch size", 1.0 / 64.0),
        ("steam-deck", "scalar_registers", "Pre-Sched SGPRs", 1.0),
        ("nvidia-ampere", "scratch_bytes", "SLM size", 1.0),
        ("nvidia-ampere", "occupancy", "Max warps/SM", 1.0),
        ("adreno-740", "registers", "Registers used", 4.0),
        ("adreno-740", "code_bytes", "Code size", 4.0),
        ("apple-m1", "registers", "GPRs", 0.5),
        ("apple-m1", "occupancy", "Threads", 1.0 / 32.0),
    ];
    for (gpu, statistic, own, factor) in converted {
        let own = report.of("large", gpu)[0]["driver"][own].as_f64().unwrap();
        assert_eq!(
            report.stat("large", gpu, statistic),
            (own * factor).ceil() as u64,
            "{statistic} on {gpu}"
        );
    }
    assert_eq!(report.of("large", "steam-deck")[0]["stats"].as_object().unwrap().len(), 16);
    assert!(report.of("large", "nvidia-ampere")[0]["stats"].get("scalar_registers").is_none());
}

/// For each executable of `pressure.comp`, of the same at `N=80` and of `taps.frag`: its SIMD width,
/// and ANV's `Instructions`, `Max live registers` and `Spills`, on Mesa 26.1.6.
const INTEL: [(&str, &str); 6] = [
    ("skylake", "16: 78/90/0; 8: 6176/406/499; 8: 105/18/0, 16: 105/35/0"),
    ("tigerlake", "16: 109/90/0; 8: 6275/406/504; 8: 181/18/0, 16: 185/35/0, 32: 363/67/0"),
    ("alchemist", "16: 73/90/0; 8: 5632/406/503; 8: 181/18/0, 16: 185/35/0, 32: 363/67/0"),
    ("battlemage", "32: 66/150/0; 16: 6112/780/489; 16: 181/35/0"),
    ("lunarlake", "32: 66/150/0; 16: 6112/780/489; 16: 181/35/0"),
    ("pantherlake", "32: 110/154/0; 16: 6166/782/466; 16: 182/35/0, 32: 186/69/0"),
];

#[test]
fn intel_gives_the_reference_values_at_each_width() {
    let gpus = INTEL.map(|(name, _)| format!("intel-{name}"));
    let report = project("").report(&format!("check --validate --gpu {}", gpus.join(",")), 0);
    for (gpu, (_, expected)) in gpus.iter().zip(INTEL) {
        let describe = |m: &serde_json::Value| {
            let number = |value: &serde_json::Value| value.as_u64().unwrap();
            let (width, live) =
                (number(&m["subgroup_size"]), number(&m["driver"]["Max live registers"]));
            assert_eq!(m["stats"]["registers"], (live * 8).div_ceil(width), "{gpu}");
            assert!(m["stats"].get("scratch_bytes").is_none(), "{gpu}");
            format!("{width}: {}/{live}/{}", m["stats"]["instructions"], m["stats"]["spills"])
        };
        let values = ["small", "large", "taps.frag"].map(|shader| {
            Vec::from_iter(report.of(shader, gpu).into_iter().map(describe)).join(", ")
        });
        assert!(
            report.stat("large", gpu, "spills") > 0 && report.stat("small", gpu, "spills") == 0
        );
        if report.0["gpus"][0]["driver_version"] == "Mesa 26.1.6" {
            assert_eq!(values.join("; "), expected, "{gpu}");
        }
    }
}

#[test]
fn on_intel_the_default_policy_fails_a_fragment_shader_that_loses_its_widest_executable() {
    // The work is the same whichever samples are `used`, but each that is stays in registers.
    let shader = |used: fn(usize) -> usize| {
        let tap = |i| format!("vec4 t{} = texture(image, t{i}.xy * t{i}.zw);\n", i + 1);
        let sum = |i| format!("color = fma(color, color, t{});\n", used(i));
        let body: String =
            (0..10).map(tap).chain(["color = t10;\n".into()]).chain((1..10).map(sum)).collect();
        format!(
            "#version 450\nlayout(binding = 0) uniform sampler2D image;\nlayout(location = 0) in vec2 uv;\n\
             layout(location = 0) out vec4 color;\nvoid main() {{\nvec4 t0 = uv.xyxy;\n{body}}}\n"
        )
    };
    let project = Project::empty();
    project.write("shaders/a.frag", shader(|_| 10));
    project.run("init --gpu intel-tigerlake").exits(0);
    project.run("bless").exits(0);
    project.write("shaders/a.frag", shader(|i| 10 - i));
    let output = project.run("check").exits(1);
    output
        .says("its widest executable fell from SIMD32 to SIMD16")
        .says("needs too many registers");

    project.run("bless").exits(0);
    project.write("shaders/a.frag", shader(|_| 10)).run("check").exits(0);
}
