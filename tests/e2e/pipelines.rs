//! Pipelines made from reflection keep their shaders' work, and are valid Vulkan.

use crate::harness::{DECK, Project, VENDORS, case, compute, files_below, repository};

/// Measures each file of a folder alone at two sizes, under the validation layer.
pub fn check_work_is_kept(folder: &str) {
    let project = Project::new(&format!(
        "gpus = {VENDORS:?}\nvalidate = true\nshaders = [\"{folder}/*\", \"!*.wgsl\"]\ncompile.defines.WORK = [1, 16]"
    ));
    let report = project.copy("tests/shaders", "").report("check", 0);
    for path in files_below(&repository().join("tests/shaders").join(folder)) {
        let file = format!("{folder}/{}", path.file_name().unwrap().display());
        for gpu in VENDORS.into_iter().filter(|_| !file.ends_with("wgsl")) {
            let at = |work: &str| {
                report
                    .of(&file, gpu)
                    .iter()
                    .filter(|m| m["variant"]["WORK"] == work)
                    .filter_map(|m| m["stats"]["instructions"].as_u64())
                    .max()
            };
            let is_excused = |f: &&serde_json::Value| {
                f["gpu"] == gpu
                    && f["file"] == *file
                    && f["message"].as_str().unwrap().contains("needs")
            };
            match (at("1"), at("16")) {
                (Some(light), Some(heavy)) => assert!(
                    heavy >= light + 30,
                    "{file} on {gpu} went from {light} to {heavy} instructions"
                ),
                _ => assert!(
                    gpu != "steam-deck" && report.findings("unchecked").iter().any(is_excused),
                    "{file} on {gpu}"
                ),
            }
        }
    }
}

#[test]
fn every_stage_keeps_its_work_when_it_is_alone() {
    check_work_is_kept("stages");
}

#[test]
fn the_default_state_keeps_every_kind_of_output_and_input() {
    check_work_is_kept("state");
}

fn with_shaders(rest: &str) -> Project {
    let project = Project::new(&format!(
        "gpus = [\"steam-deck\"]\nvalidate = true\ncompile.defines.WORK = 16\n{rest}"
    ));
    project.copy("tests/shaders", "");
    project
}

#[test]
fn a_shader_that_a_gpu_cannot_run_names_the_feature_and_can_be_excluded() {
    let project = with_shaders(
        "unchecked = \"error\"\nshaders = [\"stages/meshlet.mesh\", \"cases/*\"]\n[[budget]]\nspills = 0\n",
    );
    project
        .run("check --gpu apple-m1")
        .exits(2)
        .says("stages/meshlet.mesh (mesh) is unchecked on apple-m1")
        .says("mesh_shader");
    project.write(
        "budgets.toml",
        project.read("budgets.toml") + "[[exclude]]\nshader = \"*.mesh\"\ngpu = \"apple-m1\"",
    );
    let report = project.report("check --gpu apple-m1 --gpu steam-deck", 0);
    assert_eq!(
        ["apple-m1", "steam-deck"].map(|gpu| report.of("stages/meshlet.mesh", gpu).len()),
        [0, 1]
    );

    let huge =
        with_shaders("[pipelines.p]\ncompute = \"state/sized.comp\"\nconstants = { 0 = 4096 }");
    huge.run("check").exits(0).says("maxComputeWorkGroupInvocations of 4096");
}

#[test]
fn a_merged_executable_meets_the_rules_of_each_of_its_stages() {
    let vertex = "#version 450\nlayout(location = 0) in vec3 n;\nlayout(location = 0) out Edge { vec3 normal; };\nvoid main() { normal = n; gl_Position = n.xyzz; }";
    let rules = "[[budget]]\nstage = \"vertex\"\ninstructions = 1\n[[budget]]\nstage = \"geometry\"\ninstructions = 9999\nregisters = 1";
    let project = with_shaders(&format!("shaders = [\"stages/fins.*\"]\n{rules}"));
    let report = project.write("stages/fins.vert", vertex).report("check", 1);
    assert_eq!(report.measurements()[0]["stages"].to_string(), r#"["vertex","geometry"]"#);
    let mut files = report.each("over-budget", "file");
    files.dedup();
    assert_eq!(files, ["stages/fins.vert", "stages/fins.geom"]);
}

#[test]
fn every_executable_of_a_stage_is_judged() {
    let report = with_shaders(
        "shaders = [\"cases/taps.*\"]\n[[budget]]\nstage = \"vertex\"\ninstructions = 1",
    )
    .report("check --gpu adreno-740", 1);
    assert_eq!(report.each("over-budget", "executable"), ["Binning VS", "VS"]);
}

#[test]
fn every_file_of_an_inlined_ray_tracing_pipeline_is_judged() {
    let stages = "raygen = \"a.rgen\"\nmiss = [\"stages/sky.rmiss\"]\nclosest_hit = \"stages/surface.rchit\"\nany_hit = \"stages/leaves.rahit\"";
    let project = with_shaders(&format!(
        "[pipelines.rays]\n{stages}\n[[budget]]\nshader = \"*.rahit\"\ninstructions = 1"
    ));
    project.write(
        "a.rgen",
        project
            .read("stages/camera.rgen")
            .replace("executeCallableEXT(0, 0);", "")
            .replace("../", ""),
    );
    let report = project.report("check", 1);
    for file in ["a.rgen", "stages/sky.rmiss", "stages/surface.rchit", "stages/leaves.rahit"] {
        assert!(report.stat(file, "steam-deck", "instructions") > 40, "{file}");
    }
    assert!(report.each("over-budget", "file").iter().all(|file| *file == "stages/leaves.rahit"));
}

#[test]
fn files_that_share_a_name_but_do_not_fit_are_measured_apart() {
    let project = Project::new(&format!("{DECK}validate = true"));
    project
        .write("a.vert", case("taps.vert"))
        .write("a.frag", case("taps.frag").replace("location = 0) in", "location = 5) in"));
    let report = project.report("check", 0);
    assert!(report.each("unpaired", "message")[0].contains("location 5"));
    assert!(
        report.stat("a.vert", "steam-deck", "instructions") > 280
            && report.stat("a.frag", "steam-deck", "instructions") > 180
    );
}

#[test]
fn a_shared_shader_is_measured_in_each_pipeline_and_not_discovered_again() {
    let pipelines = "[pipelines.full]\nvertex = \"cases/taps.vert\"\nfragment = \"cases/taps.frag\"\n[pipelines.depth]\nvertex = \"cases/taps.vert\"\ncolor = []";
    let report =
        with_shaders(&format!("shaders = [\"cases/taps.*\"]\n{pipelines}")).report("check", 0);
    let counts: Vec<_> = report
        .of("cases/taps.vert", "steam-deck")
        .iter()
        .map(|m| m["stats"]["instructions"].as_u64())
        .collect();
    assert!(matches!(counts[..], [depth, full] if depth < full), "{counts:?}");
}

#[test]
fn each_override_reaches_the_driver() {
    let cases = [
        ("steam-deck", "fragment = \"cases/taps.frag\"", "color = [\"VK_FORMAT_R32_SFLOAT\"]"),
        ("steam-deck", "fragment = \"state/sample.frag\"", "samples = 1"),
        ("steam-deck", "vertex = \"state/view.vert\"", "views = 1"),
        ("steam-deck", "vertex = \"state/size.vert\"", "topology = \"triangle_list\""),
        (
            "steam-deck",
            "vertex = \"stages/outputs.vert\"",
            "vertex_formats = { 0 = \"r8g8_snorm\", 3 = \"r16_uint\" }",
        ),
        ("steam-deck", "compute = \"state/features.comp\"", "subgroup_size = 32"),
        ("steam-deck", "fragment = \"state/dual.frag\"", "blend = \"off\""),
        ("nvidia-ampere", "compute = \"cases/pressure.comp\"", "robust_buffers = true"),
    ];
    for (gpu, shader, setting) in cases {
        let report =
            with_shaders(&format!("[pipelines.a]\n{shader}\n[pipelines.b]\n{shader}\n{setting}"))
                .report(&format!("check --gpu {gpu}"), 0);
        assert_ne!(
            report.stat("a", gpu, "instructions"),
            report.stat("b", gpu, "instructions"),
            "{setting}"
        );
    }
}

#[test]
fn settings_that_contradict_the_shader_are_not_measured_quietly() {
    let run = |setting: &str| {
        with_shaders(&format!("[pipelines.p]\nfragment = \"cases/taps.frag\"\n{setting}"))
            .run("check")
    };
    run("color = [\"r32_uint\"]").exits(2).says("where the shader writes another type");
    run("color = []").exits(0).says("so the work for it is not counted");
    run("topology = \"patch_list\"").exits(2).says("these shaders take triangle_list");
}

#[test]
fn constants_are_set_by_name_or_id_and_survive_the_optimiser() {
    for optimize in ["none", "performance"] {
        let pipeline = format!(
            "[pipelines.p]\ncompute = \"state/sized.comp\"\noptimize = \"{optimize}\"\nconstants = {{ LAYERS = 40, 0 = [64, 256] }}"
        );
        let report = with_shaders(&pipeline).report("check", 0);
        let shared: Vec<_> = report
            .measurements()
            .iter()
            .map(|m| m["stats"]["shared_bytes"].as_u64().unwrap())
            .collect();
        assert_eq!(shared, [1024, 4096]);
    }
}

#[test]
fn a_workgroup_left_at_one_invocation_is_not_measured_quietly() {
    let project = Project::new(&format!("{DECK}[pipelines.p]\ncompute = \"a.comp\"\n"));
    project.write("a.comp", "#version 450\nlayout(local_size_x_id = 3) in;\nvoid main() {}");
    project.run("check").exits(0).says("a workgroup of one invocation").says("{ 3 = 64 }");
    project.edit("budgets.toml", "compute", "constants = { 3 = 64 }\ncompute");
    project.run("check").exits(0).lacks("a workgroup of one invocation");
}

#[test]
fn a_loop_left_with_no_rounds_is_not_measured_quietly() {
    let step = "x = sin(x + v[i]);";
    let loops = [
        ("for (uint i = 0; i < LIGHTS; i++) STEP", true),
        ("for (int i = 0; int(LIGHTS) * 2 > i; i++) STEP", true),
        ("for (uint i = 0; ; i++) { if (i >= LIGHTS) break; STEP }", true),
        ("for (uint i = 0; i < LIGHTS + 4; i++) STEP", false),
        ("for (uint i = 7; i > LIGHTS; i--) STEP", false),
        ("for (uint i = 0; i < 4; i++) { if (uint(x) < LIGHTS) STEP }", false),
    ];
    let project = Project::empty();
    for (code, is_empty) in loops {
        let shader = compute(0, 0)
            .replace("void", "layout(constant_id = 5) const uint LIGHTS = 0;\nvoid")
            .replace("0u];", &format!("0u];\n{}", code.replace("STEP", step)));
        project.write("a.comp", shader);
        let warns = |setting: &str| {
            let config = format!("{DECK}[pipelines.p]\ncompute = \"a.comp\"\n{setting}");
            project.write("budgets.toml", config).run("check").exits(0).stderr
        };
        assert_eq!(warns("").contains("constants = { LIGHTS = 8 }"), is_empty, "{code}");
        assert_eq!(warns("optimize = \"performance\"").contains("ends at 0"), is_empty, "{code}");
        assert!(!warns("constants = { LIGHTS = 0 }").contains("ends at 0"), "{code}");
    }
}

#[test]
fn a_branch_that_a_default_rules_out_is_not_dropped_quietly() {
    let branches = [
        ("if (LATE) STEP", Some("LATE")),
        ("if (!LATE && x > 0.5) STEP", Some("LATE")),
        ("if ((MODE & 2u) != 0u) STEP", Some("MODE")),
        ("switch (MODE) { case 1u: STEP }", Some("MODE")),
        ("if (GAIN > 0.0) STEP", Some("GAIN")),
        ("if (x > GAIN) STEP", None),
        ("for (uint i = 0; i < MODE + 4u; i++) STEP", None),
    ];
    let constants = "layout(constant_id = 0) const bool LATE = false;\n\
        layout(constant_id = 1) const uint MODE = 0;\nlayout(constant_id = 2) const float GAIN = 0.0;\nvoid";
    let project = Project::empty();
    for (code, name) in branches {
        let body = format!("0u];\n{}", code.replace("STEP", "x = sin(x);"));
        project.write("a.comp", compute(0, 0).replace("void", constants).replace("0u];", &body));
        let says = |setting: &str| {
            let config = format!("{DECK}[pipelines.p]\ncompute = \"a.comp\"\n{setting}");
            project.write("budgets.toml", config).run("check").exits(0).stderr
        };
        let said = says("");
        let advice = said.split('`').find(|part| part.starts_with("constants = "));
        let expected = name.map(|name| format!("constants = {{ {name} = [0, 1] }}"));
        assert_eq!(advice, expected.as_deref(), "{code}");
        assert!(!says(advice.unwrap_or_default()).contains("choose its branches"), "{code}");
    }
}

#[test]
fn the_validation_layer_does_report_errors() {
    let project = Project::new(DECK);
    project.write("a.comp", "#version 450\nvoid main() {}");
    // A capability of SPIR-V 1.5, in a module whose header says 1.0.
    project.shell("glslc a.comp -S -o - | sed '/OpCapability Shader/a OpCapability ShaderLayer' | spirv-as --target-env spv1.5 - -o a.spv; rm a.comp; printf '\\0' | dd of=a.spv bs=1 seek=5 conv=notrunc").exits(0);
    project.run("check --validate").exits(2).says("error[validation]").says("VUID-");
}
