//! Replies that no real driver here gives.

use serde_json::{Value, json};

use crate::harness::{Project, compute, files_below};

const COMPUTE: u32 = 0x20;

fn scripted(mut script: Value, executables: Value, rest: &str) -> Project {
    (script["executables"], script["hidden_extensions"]) =
        (executables, json!(["VK_AMD_shader_info"]));
    let project = Project::faked(script, rest);
    project.write("a.comp", compute(1, 0));
    project
}

fn executable(name: &str, statistics: Value) -> Value {
    json!({ "name": name, "stages": COMPUTE, "subgroup_size": 16, "statistics": statistics })
}

#[test]
fn all_four_formats_arrive_through_counts_that_change() {
    let values = json!([
        ["flag", true],
        ["signed", -5],
        ["large", u64::MAX],
        ["float", 2.5],
        ["not a number", null]
    ]);
    let executables = json!([
        executable("one", values),
        executable("one", json!([["flag", false], ["float", 0.5]]))
    ]);
    let limits = "[[budget]]\ndriver = { flag = 0, signed = { min = -4 }, large = 1e30, float = 2.4, \"not a number\" = 1 }";
    let project = scripted(json!({ "unsteady": true, "driver_id": 9999 }), executables, limits);
    let report = project.report("check", 1);
    let [first, second] = report.measurements() else { panic!("{report:?}") };
    assert_eq!(
        first["driver"],
        json!({ "flag": true, "signed": -5, "large": u64::MAX, "float": 2.5 })
    );
    assert_eq!((&from_driver(first), &second["executable"]), (&json!({}), &json!("one #2")));
    assert_eq!(report.each("over-budget", "statistic"), ["flag", "float", "signed"]);
    assert!(report.each("unchecked", "statistic").contains(&"not a number"));

    project.run("bless").exits(0);
    project.remove("fake.json");
    assert_eq!(
        project.report("check", 1).measurements()[0]["driver"],
        first["driver"],
        "the lock keeps what budgets name"
    );
}

#[test]
fn a_list_that_never_completes_is_an_error() {
    let project = scripted(
        json!({ "never_complete": true }),
        json!([executable("one", json!([["VGPRs", 1]]))]),
        "",
    );
    project.run("check").exits(2).says("vkGetPipelineExecutableStatisticsKHR failed");
}

#[test]
fn no_executable_is_unchecked_and_one_with_no_stage_is_judged() {
    let rules = "unchecked = \"error\"\n[[budget]]\nregisters = 8";
    scripted(json!({}), json!([]), rules)
        .run("check")
        .exits(2)
        .says("the driver reports no executable");
    scripted(json!({}), json!([{ "name": "glue", "statistics": [["VGPRs", 9]] }]), rules)
        .run("check")
        .exits(1);
}

#[test]
fn binary_representations_arrive_whole() {
    let binary: Vec<u8> = (0..=255).chain([0, 0]).collect();
    let representations = json!([["Text", true, b"mov\0"], ["../ELF", false, binary]]);
    let project = scripted(
        json!({ "unsteady": true }),
        json!([{ "name": "one", "stages": COMPUTE, "representations": representations }]),
        "",
    );
    project.run("dump a.comp --out out").exits(0).says("01-Text.txt").says("02-ELF.bin");
    let contents: Vec<_> =
        files_below(&project.path("out")).iter().map(|path| std::fs::read(path).unwrap()).collect();
    assert_eq!(contents, [b"mov".to_vec(), binary]);
}

#[test]
fn other_drivers_names_and_units_are_understood() {
    let qualcomm = "Overall register footprint per shader instance";
    let cases = [
        (
            2,
            json!([["numUsedVgprs", 40], ["scratchMemUsageInBytes", 0]]),
            json!({ "registers": 40, "spills": 0, "scratch_bytes": 0 }),
        ),
        (
            1,
            json!([["numUsedVgprs", 40], ["scratchMemUsageInBytes", 8]]),
            json!({ "registers": 40, "scratch_bytes": 8 }),
        ),
        (
            4,
            json!([
                ["Register Count", 30],
                ["Local Memory Size", 1u64 << 36],
                ["Binary Size", 512]
            ]),
            json!({ "registers": 30, "spills": 0, "scratch_bytes": 0, "code_bytes": 512 }),
        ),
        (
            8,
            json!([[qualcomm, 9], ["Instruction count all", 70]]),
            json!({ "registers": 36, "instructions": 70 }),
        ),
        (
            9,
            json!([["Registers used", 32], ["Spill size", 16], ["TLS size", 64]]),
            json!({ "registers": 32, "spills": 16, "scratch_bytes": 64 }),
        ),
        (
            20,
            json!([["Registers used", 32], ["Cycles", 2.25], ["Threads", 2]]),
            json!({ "registers": 32, "cycles": 3, "occupancy": 2 }),
        ),
        (
            18,
            json!([["Registers used", 8], ["Half-registers used", 3]]),
            json!({ "registers": 38 }),
        ),
        // Each register has eight lanes, and this executable has 16.
        (
            6,
            json!([
                ["Max live registers", 10],
                ["GRF registers", 0],
                ["Spill Count", 2],
                ["Instruction Count", 50],
                ["Scratch Memory Size", 1024]
            ]),
            json!({ "registers": 5, "spills": 2, "instructions": 50, "scratch_bytes": 64 }),
        ),
        (
            3,
            json!([["Instructions", 0], ["Code size", 400], ["Latency", 0]]),
            json!({ "code_bytes": 400 }),
        ),
    ];
    for (id, values, expected) in cases {
        let report = scripted(json!({ "driver_id": id }), json!([executable("one", values)]), "")
            .report("check", 0);
        assert_eq!(from_driver(&report.measurements()[0]), expected, "driver {id}");
        assert_eq!(
            report.measurements()[0]["subgroup_size"].is_null(),
            id <= 2,
            "AMD's own subgroup size is not to be trusted"
        );
    }
}

/// A measurement's statistics, without those that come from the SPIR-V.
fn from_driver(measurement: &Value) -> Value {
    let mut stats = measurement["stats"].as_object().unwrap().clone();
    for name in [
        "texture_reads",
        "memory_accesses",
        "operations",
        "half_operations",
        "late_depth",
        "varyings",
        "shared_bytes",
    ] {
        assert!(stats.remove(name).is_some(), "{name} needs no driver");
    }
    stats.into()
}

#[test]
fn wgsl_is_measured_on_a_device_with_only_vulkan_1_2() {
    let project = Project::faked(json!({}), "");
    project.write("a.wgsl", "@group(0) @binding(0) var<storage, read_write> v: array<f32>;\n@compute @workgroup_size(64) fn main() { v[0] = sin(v[1]); }");
    assert!(project.report("check", 0).stat("a.wgsl", "fake", "registers") > 0);
}
