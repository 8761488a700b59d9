//! `capture`, on programs that run on lavapipe, and the gate on what it records.

use std::fs;
use std::process::Stdio;

use crate::docs::blocks;
use crate::harness::{
    Output, Project, VENDORS, built, compute, eventually, files_below, installed, repository, run,
    tool,
};

pub const RULES: &str = "gpus = [\"steam-deck\"]\nshaders = [\"captures/*.foz\"]\nunchecked = \"error\"\n\
                         [[regression]]\ninstructions = \"5%\"\n";

const VERTEX: &str = "#version 450\nlayout(location = 0) out vec2 uv;\n\
    void main() { uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1); gl_Position = vec4(uv, 0, 1); }\n";

pub fn fragment(taps: u32) -> String {
    let taps: String =
        (0..taps).map(|tap| format!("    color += texture(image, uv * {tap}.5);\n")).collect();
    format!(
        "#version 450\nlayout(binding = 1) uniform sampler2D image;\nlayout(location = 0) in vec2 uv;\n\
         layout(location = 0) out vec4 color;\nvoid main() {{\n    color = vec4(0);\n{taps}}}\n"
    )
}

/// Writes the shader `name`, and compiles it to `name.spv`.
pub fn compile(project: &Project, name: &str, text: &str, options: &str) {
    project.write(name, text);
    project.shell(&format!("glslc --target-env=vulkan1.2 {options} {name} -o {name}.spv")).exits(0);
}

/// A project in which `./my-game` is the program of `tests/vulkan-program`.
pub fn game(config: &str) -> Project {
    let project = Project::new(config);
    std::os::unix::fs::symlink(built("vulkan-program"), project.path("my-game")).unwrap();
    compile(&project, "a.comp", &compute(8, 0), "");
    compile(&project, "a.vert", VERTEX, "");
    compile(&project, "a.frag", &fragment(4), "");
    project
}

pub fn capture(project: &Project, arguments: &str) -> Output {
    project.run(&format!("capture --out captures/game.foz -- ./my-game {arguments}"))
}

/// The system's may be too old for rays and for shader objects.
fn capture_on_new_lavapipe(project: &Project, argument: &str) {
    let libraries =
        std::env::join_paths([installed("runtime/{lib}"), installed("mesa/{lib}")]).unwrap();
    let mut command = project.command(tool());
    command.env("VK_DRIVER_FILES", installed("mesa/usr/share/vulkan/icd.d/lvp_icd.json"));
    command
        .args(["capture", "--out", "captures/game.foz", "--"])
        .arg(installed("runtime/{lib}/{loader}"));
    run(command.arg("--library-path").arg(libraries).args(["./my-game", argument])).exits(0);
}

/// Each pipeline's name in its archive, with the names in its variant.
fn names(project: &Project) -> Vec<String> {
    let report = project.report("stats captures/game.foz --gpu steam-deck", 0);
    let name = |pipeline: &serde_json::Value| {
        let name = pipeline["name"].as_str().unwrap().strip_prefix("captures/game.foz/").unwrap();
        let keys = pipeline["variant"].as_object().unwrap().keys();
        keys.fold(name.to_owned(), |name, key| format!("{name} {key}"))
    };
    report.0["pipelines"].as_array().unwrap().iter().map(name).collect()
}

#[test]
fn vkcube_is_gated_by_the_manuals_recipe() {
    let project = Project::empty();
    project.shell("printf '#!/bin/sh\\nexec vkcube\\n' > my-game; chmod +x my-game").exits(0);
    let manual = fs::read_to_string(repository().join("docs/capture.md")).unwrap();
    let examples =
        blocks(&manual).into_iter().filter(|block| ["console", "yml"].contains(&&*block.0));
    let lines: Vec<String> =
        examples.flat_map(|block| Vec::from_iter(block.1.lines().map(String::from))).collect();
    let commands = lines.iter().filter(|line| line.contains("cargo shader-budget "));
    for command in commands.map(|line| line.trim().trim_start_matches("- run: ")) {
        let display =
            if command.starts_with("cargo shader-budget capture") { "xvfb-run -a" } else { "" };
        project.shell(&format!("{display} {command}")).exits(0);
    }
    let report = project.report("check --validate", 0);
    let stages: Vec<_> =
        report.measurements().iter().map(|m| m["stages"][0].as_str().unwrap()).collect();
    assert_eq!(stages, ["vertex", "fragment"]);
    assert_eq!(report.stat("captures/level1.foz", "steam-deck", "texture_reads"), 1);

    let mut project = project;
    project.set("DISPLAY", "").set("WAYLAND_DISPLAY", "");
    let output = project.run("capture --out captures/level1.foz -- vkcube").exits(2);
    output.says("nothing was captured").says("xvfb-run").says("captures/level1.foz is as it was");
}

#[test]
fn a_pipeline_is_replayed_as_it_was_made() {
    let project = game("shaders = [\"captures/*.foz\"]\nvalidate = true");
    let looped =
        compute(0, 0).replace("void main", "layout(constant_id = 0) const uint N = 1;\nvoid main");
    let looped = looped.replace("u];\n", "u];\n    for (uint i = 0; i < N; i++) x = sin(x);\n");
    compile(&project, "loop.comp", &looped, "");
    let graphics = ["pass", "blended", "rendering", "libraries", "quick"]
        .map(|kind| format!("{kind},{kind},a.vert.spv,a.frag.spv"));
    let computes = "compute=2,short,loop.comp.spv compute=20,long,loop.comp.spv";
    capture(&project, &format!("{} {computes}", graphics.join(" "))).exits(0);
    assert_eq!(
        names(&project),
        ["blended", "libraries", "long", "pass", "quick", "rendering", "short"]
    );

    let gpus = [&VENDORS[..], &["intel-alchemist"]].concat();
    let report = project.report(&format!("check --gpu {}", gpus.join(",")), 0);
    let stat =
        |name, gpu, statistic| report.stat(&format!("captures/game.foz/{name}"), gpu, statistic);
    for gpu in gpus {
        assert_eq!(
            stat("pass", gpu, "instructions"),
            stat("rendering", gpu, "instructions"),
            "{gpu}"
        );
        assert_eq!(stat("libraries", gpu, "texture_reads"), 4, "{gpu}");
        assert!(
            ["libraries", "quick"].iter().all(|name| stat(name, gpu, "instructions") > 10),
            "{gpu}"
        );
        assert!(
            stat("long", gpu, "instructions") > stat("short", gpu, "instructions") + 15,
            "{gpu}"
        );
    }
    assert_eq!(
        stat("long", "apple-m1", "operations") - stat("short", "apple-m1", "operations"),
        18
    );
    assert!(report.findings("unchecked").is_empty(), "{:#}", report.0["findings"]);
}

#[test]
fn the_devices_robustness_is_carried_for_each_process() {
    let project = game(RULES);
    let script =
        "./my-game compute,plain,a.comp.spv & ./my-game robust compute,robust,a.comp.spv; wait";
    project
        .shell(&format!("cargo shader-budget capture --out captures/game.foz -- sh -c '{script}'"))
        .exits(0);
    let captured = project.report("stats captures/game.foz --gpu nvidia-ampere", 0);
    let sizes: Vec<_> =
        captured.measurements().iter().map(|m| m["stats"]["instructions"].clone()).collect();
    let from_source = [false, true].map(|robust| {
        project.write(
            "other.toml",
            format!("shaders = [\"a.comp\"]\ncompile.robust_buffers = {robust}"),
        );
        project.report("stats a.comp --config other.toml --gpu nvidia-ampere", 0).stat(
            "a.comp",
            "nvidia-ampere",
            "instructions",
        )
    });
    assert!(from_source[0] < from_source[1]);
    assert_eq!(sizes, from_source);
}

#[test]
fn ray_tracing_is_replayed_with_its_library_and_is_unchecked_where_it_is_lacking() {
    let project = game("shaders = [\"captures/*.foz\"]\nvalidate = true");
    let head = "#version 460\n#extension GL_EXT_ray_tracing : require\n";
    let generation = "layout(binding = 0) buffer Data { vec4 v[]; };\nlayout(binding = 2) uniform accelerationStructureEXT scene;\n\
        layout(location = 0) rayPayloadEXT vec4 p;\n\
        void main() { traceRayEXT(scene, 0, 255, 0, 0, 0, v[0].xyz, 0, v[1].xyz, 9, 0); v[gl_LaunchIDEXT.x] = p; }";
    compile(&project, "a.rgen", &format!("{head}{generation}"), "");
    for name in ["a.rmiss", "a.rchit"] {
        let body = "layout(location = 0) rayPayloadInEXT vec4 p;\nvoid main() { p = sin(gl_WorldRayDirectionEXT.xyzx); }";
        compile(&project, name, &format!("{head}{body}"), "");
    }
    capture_on_new_lavapipe(&project, "rays,sun,a.rgen.spv,a.rmiss.spv,a.rchit.spv");

    assert_eq!(names(&project), ["sun"]);
    let report = project.report("check --gpu amd-rdna2,apple-m1", 0);
    let stages = report
        .of("captures/game.foz/sun", "amd-rdna2")
        .into_iter()
        .map(|m| m["stages"].to_string());
    let stages = stages.collect::<String>();
    assert!(
        ["raygen", "miss", "closest_hit"].iter().all(|stage| stages.contains(stage)),
        "{stages}"
    );
    let messages = report.each("unchecked", "message");
    let is_named =
        |message: &&str| message.contains("game.foz/sun (") && message.contains("apple-m1");
    assert!(messages.len() == 3 && messages.iter().all(is_named), "{messages:?}");
}

#[test]
fn state_that_cannot_be_replayed_is_unchecked_by_name() {
    let project = game(RULES);
    capture(&project, "compute,known,a.comp.spv strange,odd,a.comp.spv").exits(0);
    project.run("bless");
    let report = project.report("check", 2);
    assert!(report.stat("captures/game.foz/known", "steam-deck", "instructions") > 8);
    let messages = report.each("unchecked", "message");
    assert!(
        messages[0].contains("game.foz/odd") && messages[0].contains("1000999000"),
        "{messages:?}"
    );

    compile(&project, "a.comp", "#version 450\nlayout(local_size_x = 1) in;\nvoid main() {}", "");
    capture_on_new_lavapipe(&project, "object,loose,a.comp.spv");
    project
        .run("check")
        .exits(2)
        .says("game.foz/loose (compute) is unchecked")
        .says("shader objects");
}

#[test]
fn names_come_from_the_label_the_file_the_entry_point_or_the_state_and_survive_an_edit() {
    let project = game(RULES);
    let build = |steps| {
        compile(&project, "a.comp", &compute(steps, 0), "");
        compile(&project, "sky.comp", &compute(steps, 1), "-g");
        compile(&project, "a.frag", &fragment(steps as u32), "");
        project.write("new.comp", compute(steps, 2));
        project.shell("glslangValidator -V -gVS new.comp -o new.comp.spv").exits(0);
        let files = "compute,,a.comp.spv compute,,sky.comp.spv compute,,new.comp.spv compute=1,sky/pass#2,a.comp.spv";
        capture(&project, &format!("{files} pass,,a.vert.spv,a.frag.spv")).exits(0);
        names(&project)
    };
    let before = build(8);
    assert_eq!(before[1..4], ["new.comp", "sky.comp", "sky_pass_2"]);
    assert!(
        before[0].starts_with("compute-") && before[4].starts_with("vertex+fragment-"),
        "{before:?}"
    );
    project.run("bless").exits(0);
    assert_eq!(build(24), before);
    let report = project.report("check", 1);
    let mut failed = report.each("regression", "pipeline");
    failed.dedup();
    assert_eq!(failed.len(), 5, "{failed:?}");
    project.run("check").exits(1).says("captures/game.foz/sky_pass_2 (compute) regressed");
    project.run("explain captures/game.foz/sky.comp").exits(0).says("x = sin(x * 1.5 + 0.25);");
}

#[test]
fn pipelines_of_one_label_are_matched_one_to_one_or_by_the_costliest() {
    let project = game(RULES);
    // Each variant is a number of steps, a salt and a constant, which is a part of its state.
    let record = |variants: &[(usize, u32, u32)]| {
        let argument = |(index, &(steps, salt, constant)): (usize, &(usize, u32, u32))| {
            compile(&project, &format!("{index}.comp"), &compute(steps, salt), "");
            format!("compute={constant},pbr,{index}.comp.spv ")
        };
        capture(&project, &variants.iter().enumerate().map(argument).collect::<String>()).exits(0);
        &project
    };
    record(&[(10, 1, 0), (40, 2, 0), (20, 3, 1)]).run("bless").exits(0);
    assert_eq!(names(&project).iter().filter(|name| *name == "pbr rank state").count(), 2);
    let cases: [(_, &[_], _); 7] = [
        ("all are edited, at no cost", &[(10, 4, 0), (40, 5, 0), (20, 6, 1)], 0),
        ("one comes between two", &[(10, 1, 0), (30, 7, 0), (40, 2, 0), (20, 3, 1)], 0),
        ("the costliest goes", &[(10, 1, 0), (20, 3, 1)], 0),
        ("the only one that is edited grows", &[(20, 1, 0), (40, 2, 0), (20, 3, 1)], 1),
        ("the only one of its state grows", &[(10, 4, 0), (40, 5, 0), (30, 6, 1)], 1),
        ("all states change, and the costliest grows", &[(10, 1, 2), (50, 2, 2), (20, 3, 3)], 1),
        ("a costlier one comes", &[(10, 1, 0), (40, 2, 0), (20, 3, 1), (60, 8, 4)], 1),
    ];
    for (what, variants, status) in cases {
        let output = record(variants).run("check");
        assert_eq!(output.status, Some(status), "{what}: {}", output.all());
    }
}

#[test]
fn the_order_of_threads_leaves_no_trace_and_every_command_takes_a_capture() {
    let project = game("");
    project.remove("budgets.toml");
    let mut arguments: Vec<_> =
        (0..24).map(|n| format!("compute={n},pass{},a.comp.spv", n % 6)).collect();
    arguments[0] = "pass,pass0,a.vert.spv,a.frag.spv".into();
    let mut record = || {
        arguments.reverse();
        capture(&project, &arguments.join(" ")).exits(0).says("captured 24 pipelines");
        fs::read(project.path("captures/game.foz")).unwrap()
    };
    assert!(record() == record());
    assert_eq!(files_below(&project.path("captures")).len(), 1);
    project.shell("rm a.*").exits(0);

    project.run("init --gpu steam-deck").exits(0);
    project
        .shell("cargo shader-budget bless; git init -qb main; git add .; git commit -qm start")
        .exits(0);
    assert_eq!(project.work("check --locked"), [0, 0, 0]);
    project.run("check --base main").exits(0).says("24 pipelines");
    project.run("diff budgets.lock").exits(0).says("unchanged");
    project.run("dump pass1 --out ../dumps").exits(0).says("Assembly");
    for shard in 1..=2 {
        let part = project.report(&format!("check --shard {shard}/2"), 0);
        assert!((4..=21).contains(&part.measurements().len()));
        project.write(&format!("../{shard}.json"), part.0.to_string());
    }
    assert_eq!(project.report("merge ../1.json ../2.json", 0).measurements().len(), 25);
    project.write(
        "budgets.toml",
        project.read("budgets.toml") + "\n[[budget]]\nshader = \"pass3\"\ninstructions = 2\n",
    );
    assert_eq!(
        project.report("check", 1).each("over-budget", "pipeline"),
        ["captures/game.foz/pass3"; 4]
    );
}

#[test]
fn cargo_can_be_the_program_and_the_macros_see_a_capture() {
    let project = game("gpus = [\"steam-deck\"]\nshaders = [\"captures/*.foz\"]");
    let runs = "#[test] fn t() { std::process::Command::new(\"../my-game\").arg(\"compute,blur,../a.comp.spv\").status().unwrap(); }";
    project.write(
        "plain/Cargo.toml",
        "[package]\nname = \"runs-the-game\"\nedition = \"2024\"\n[workspace]",
    );
    project.write("plain/src/lib.rs", runs);
    project.run("capture --out captures/game.foz -- cargo test --offline --manifest-path plain/Cargo.toml").exits(0);
    let main = "fn main() {\n    let spirv: &[u32] = shader_stats::shader_spirv!(\"captures/game.foz/blur\");\n    \
        println!(\"{} {}\", shader_stats::shader_stats!(\"captures/game.foz/blur\", stat = spills), spirv.len());\n}";
    let words = project.words("a.comp.spv").len();
    project
        .add_crate(".", "sees-a-capture", main)
        .cargo("run")
        .exits(0)
        .says(&format!("0 {words}"));
}

#[test]
fn a_crash_a_time_limit_or_a_kill_keeps_what_was_recorded() {
    let project = game(RULES);
    capture(&project, "compute,crashed,a.comp.spv abort")
        .exits(2)
        .says("may be incomplete")
        .says("signal: 6");
    assert_eq!(names(&project), ["crashed"]);

    // A launcher ends at once, and leaves the game running.
    let launcher = "sh -c '(./my-game compute,stopped,a.comp.spv hang & echo $! > game.pid)'";
    project
        .shell(&format!(
            "cargo shader-budget capture --seconds 4 --out captures/game.foz -- {launcher}"
        ))
        .exits(0);
    assert_eq!(names(&project), ["stopped"]);
    let stat = fs::read_to_string(format!("/proc/{}/stat", project.read("game.pid").trim()));
    assert!(stat.is_err() || stat.is_ok_and(|stat| stat.contains(") Z ")), "the game still runs");

    for (signal, status) in [("INT", 0), ("TERM", 2)] {
        let script =
            format!("./my-game compute,{signal},a.comp.spv; kill -{signal} $PPID; exec sleep 600");
        let arguments = ["capture", "--out", "captures/game.foz", "--", "sh", "-c", &script];
        run(project.command(tool()).args(arguments)).exits(status);
        assert_eq!(names(&project), [signal]);
    }

    let script = "echo $$ > game.pid; exec ./my-game compute,killed,a.comp.spv hang > seconds";
    let mut command = project.command(tool());
    command.args(["capture", "--out", "captures/game.foz", "--", "sh", "-c", script]);
    let mut capturing = command.stderr(Stdio::null()).spawn().unwrap();
    let has_label = |bytes: Vec<u8>| bytes.windows(6).any(|window| window == b"killed");
    eventually("it is recorded", || {
        fs::read(project.path("captures/game.foz")).is_ok_and(has_label)
    });
    capturing.kill().unwrap();
    capturing.wait().unwrap();
    project.shell("kill -9 $(cat game.pid)").exits(0);
    assert_eq!(names(&project), ["killed"]);
}

#[test]
fn an_empty_capture_says_why() {
    let mut project = game(RULES);
    capture(&project, "").exits(2).says("made a Vulkan device, but no pipeline");
    project.run("capture -- true").exits(2).says("never started Vulkan");
    project.run("capture -- false").exits(2).says("failed (exit status: 1)");
    project.run("capture --seconds 0.2 -- sleep 600").exits(2).says("never started Vulkan");
    project.run("capture -- ./absent").exits(2).says("cannot run ./absent");
    project.run("capture --out a.bin -- true").exits(2).says("ends in .foz");
    project.without_installed_drivers().set("VK_DRIVER_FILES", "/absent.json");
    project.run("capture -- false").exits(2).says("no Vulkan device").says("lavapipe");
    assert!(files_below(&project.path("captures")).is_empty());
}

#[test]
fn a_feature_that_makes_a_driver_emulate_is_carried_too() {
    let project = game(RULES);
    let [plain, emulating] = ["", "borders"].map(|feature| {
        capture(&project, &format!("{feature} pass,a,a.vert.spv,a.frag.spv")).exits(0);
        project.report("stats a --stage fragment --gpu apple-m1", 0).stat(
            "captures/game.foz",
            "apple-m1",
            "instructions",
        )
    });
    assert!(emulating > plain + 10, "{plain} and {emulating}");

    project.remove("budgets.toml");
    project.run("stats captures/game.foz/a --gpu apple-m1").exits(0).says("captures/game.foz/a");
}

#[test]
fn lavapipes_24_bit_depth_is_hidden_unless_it_is_asked_for() {
    let project = game(RULES);
    capture(&project, "depth compute,a,a.comp.spv").exits(0).says("24-bit depth: false");
    let output = project.run("capture --all-formats -- ./my-game depth compute,a,a.comp.spv");
    output.exits(0).says("24-bit depth: true");
}
