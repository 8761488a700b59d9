//! The gate in `cargo build`, and when Cargo runs it.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{DECK, Project, Report, case, compute, files_below, installed, old_mesa, run};

const MAIN: &str = "fn main() {}";

/// Makes the build script note each of its runs, and returns a way to count them.
fn count_runs(project: &Project) -> impl Fn() -> usize + use<> {
    let log = project.outside("runs");
    let note = format!(
        "std::io::Write::write_all(&mut std::fs::File::options().create(true).append(true).open({log:?}).unwrap(), b\".\").unwrap();"
    );
    project.edit("build.rs", "shader_budget::", &format!("{note}\nshader_budget::"));
    move || fs::read(&log).map_or(0, |runs| runs.len())
}

#[test]
fn an_edit_two_includes_deep_fails_the_build_until_it_is_undone() {
    let project = Project::new(&format!(
        "{DECK}compile.include = [\"lib\"]\n[[budget]]\nspills = 0\nregisters = {{ warn = 8, max = 64 }}"
    ));
    project.write(
        "shaders/p.comp",
        case("pressure.comp").replace("#ifndef", "#include \"outer.glsl\"\n#ifndef"),
    );
    project
        .write("lib/outer.glsl", "#include \"deep/inner.glsl\"\n")
        .write("lib/deep/inner.glsl", "#define N 8\n")
        .add_crate(".", "two-deep", MAIN);
    let runs = count_runs(&project);
    project.cargo("build").exits(0).says("warning[near-budget]");
    assert_eq!(runs(), 1, "the user's code runs once, however many workers start");

    project.edit("lib/deep/inner.glsl", "8", "80");
    let failed = project
        .cargo("build")
        .exits(101)
        .says("spills on steam-deck")
        .says("registers on steam-deck")
        .says("--> budgets.toml:5:1");
    let failed = failed
        .says("state[i] = state[i] * state[(i + 7) % N] + 0.5;")
        .lacks("cargo:")
        .lacks("backtrace");
    let path = failed.stderr.split("The JSON report is at ").nth(1).unwrap().trim();
    assert_eq!(
        Report(serde_json::from_slice(&fs::read(path).unwrap()).unwrap())
            .each("over-budget", "statistic"),
        ["registers", "spills"]
    );
    project.cargo("build").exits(101);

    project.edit("lib/deep/inner.glsl", "80", "8").cargo("build").exits(0);
    assert_eq!(project.work("check"), [0, 0, 0], "the command line shares the build's cache");
}

#[test]
fn cargo_reruns_the_script_exactly_when_it_matters() {
    let mut project = Project::new(
        "gpus = [\"steam-deck\"]\nshaders = [\"**/*.comp\", \"later/**\"]\ncompile.include = [\"first\", \"second\"]",
    );
    project
        .write("shaders/a.comp", compute(1, 0).replace("void", "#include <x.glsl>\nvoid"))
        .write("second/x.glsl", "\n");
    project.write("notes.md", "").write("shaders/notes.md", "").add_crate(".", "reruns", MAIN);
    // The target folder is beside the config, and shares what has been compiled.
    std::os::unix::fs::symlink(crate::harness::target().join("e2e"), project.path("target"))
        .unwrap();
    let drivers = project.outside("drivers");
    project.set("CARGO_TARGET_DIR", project.path("target")).set("SHADER_BUDGET_DRIVERS", &drivers);
    let runs = count_runs(&project);
    project.cargo("build").exits(0);
    let reruns = |project: &Project| {
        let before = runs();
        project.cargo("build").exits(0);
        let after = runs();
        project.cargo("build").exits(0);
        assert_eq!(runs(), after, "a build with nothing changed ran the script");
        after > before
    };

    assert!(!reruns(&project));
    assert!(!reruns(
        project
            .write("src/main.rs", "fn main() { println!(); }")
            .write("notes.md", "x")
            .write("shaders/notes.md", "x")
    ));
    assert!(!reruns(project.set("UNRELATED", "1")));
    assert!(reruns(project.edit("shaders/a.comp", "0.25", "0.5")));
    assert!(reruns(project.write("second/x.glsl", "\n\n")));
    assert!(
        reruns(project.write("first/x.glsl", "\n")),
        "a new file now comes first on the include path"
    );
    assert!(reruns(project.write("b.comp", compute(1, 1))));
    assert!(reruns(project.write("shaders/deep/er/c.comp", compute(1, 2))));
    assert!(reruns(project.write("later/d.frag", case("taps.frag"))));
    project.remove("b.comp");
    assert!(reruns(&project));
    assert!(reruns(project.edit("budgets.toml", "gpus", "unchecked = \"warn\"\ngpus")));
    project.run("bless").exits(0);
    assert!(reruns(&project));
    assert!(reruns(project.set("SHADER_BUDGET", "warn")));
    std::os::unix::fs::symlink(crate::harness::drivers(), &drivers).unwrap();
    assert!(reruns(&project), "drivers have been installed");
}

#[test]
fn a_rerun_reuses_the_last_report_only_while_all_that_it_rests_on_is_as_it_was() {
    let mut project = Project::new(&format!(
        "{DECK}compile.include = [\"first\", \"second\"]\ncompile.defines.origin = [\"measured\"]\n\
         regression.instructions = 0\n[[budget]]\nregisters = {{ warn = 1, max = 64 }}"
    ));
    let main = "fn main() { println!(\"{}\", shader_stats::shader_spirv!(\"a.comp\").len()); }";
    project.write(
        "a.comp",
        compute(2, 0).replace("void", "#include <x.h>\nvoid").replace("0.25", "X"),
    );
    project.write("second/x.h", "#define X 0.25\n").add_crate(".", "reuses", main);
    project.run("bless").exits(0);
    let folder = |output: &str| {
        let index = output.split("SHADER_BUDGET_INDEX=").nth(1)?.lines().next()?;
        Some(Path::new(index).ancestors().nth(2)?.to_owned())
    };
    let out = folder(&project.cargo("build -vv").exits(0).all()).unwrap();
    // Each build must agree with the command line, which keeps no report.
    let is_reused = |project: &Project, status| {
        project.write("budgets.toml", project.read("budgets.toml"));
        project.cargo("build").exits(if status == 0 { 0 } else { 101 }).says("near-budget");
        let json =
            |name| serde_json::from_slice::<Value>(&fs::read(out.join(name)).unwrap()).unwrap();
        let mut report = Report(json("shader-budget-report.json"));
        report.0.as_object_mut().unwrap().remove("from_builder");
        let is_reused = json("timings.json")["planned"] == 0;
        assert!(!is_reused || report.measurements().iter().all(|m| m["origin"] == "cached"));
        assert_eq!(report.without_origins(), project.report("check", status).without_origins());
        is_reused
    };
    let is_noticed = |project: &Project| !is_reused(project, 0) && is_reused(project, 0);

    assert!(is_reused(&project, 0));
    assert!(is_noticed(project.edit("a.comp", "1.5", "2.5")));
    project
        .shell(
            "touch -r second/x.h ../date; sed -i s/25/75/ second/x.h; touch -r ../date second/x.h",
        )
        .exits(0);
    assert!(is_noticed(&project), "an include has changed, and kept its size and date");
    assert!(is_noticed(project.write("first/x.h", "#define X 0.5\n")));
    assert!(is_noticed(project.write("b.comp", compute(1, 1))));
    assert!(is_noticed(project.write("unclear.glsl", "void main() {}")));
    assert!(is_noticed(project.edit("budgets.toml", "max = 64", "max = 63")));
    project.run("bless").exits(0);
    assert!(is_noticed(&project));
    assert!(is_noticed(project.set("CI", "1")));
    let module =
        files_below(&out).into_iter().find(|path| path.extension() == Some("spv".as_ref()));
    fs::remove_file(module.unwrap()).unwrap();
    assert!(is_noticed(&project), "a file that the macros read is gone");

    let drivers = project.outside("drivers");
    assert!(is_noticed(project.unset("CI").set("SHADER_BUDGET_DRIVERS", &drivers)));
    std::os::unix::fs::symlink(crate::harness::drivers(), &drivers).unwrap();
    assert!(is_noticed(&project), "other drivers are now at the same place");
    project.edit("first/x.h", "0.5", "tan(x)");
    assert!(!is_reused(&project, 1) && !is_reused(&project, 1));
}

#[test]
fn the_builder_takes_a_config_and_shaders_from_memory() {
    let project = Project::empty();
    project.write("gpu/limits.toml", "gpus = [\"steam-deck\"]\n[[budget]]\ninstructions = 40");
    project.add_crate(".", "from-memory", "fn main() { println!(\"{}\", shader_stats::shader_stats!(\"made/a.comp\", stat = spills)); }");
    let script = format!(
        "fn main() {{
            let check = |source: &str| shader_budget::Builder::new().config(\"gpu/limits.toml\").source(\"made/a.comp\", source);
            let error = check({:?}).try_enforce().unwrap_err();
            assert_eq!(error.findings()[0].code, shader_budget::Code::OverBudget);
            check({:?}).enforce();
        }}",
        compute(40, 0),
        compute(1, 0)
    );
    assert_eq!(project.write("build.rs", script).cargo("run --quiet").exits(0).stdout, "0\n");
}

#[test]
fn a_watched_template_and_a_redirected_link_rerun_the_script() {
    let project = Project::new(&format!("{DECK}[[budget]]\ninstructions = 40"));
    project.write("template.txt", compute(1, 0)).add_crate(".", "watches", MAIN).write(
        "build.rs",
        r#"fn main() {
            let source = std::fs::read_to_string("template.txt").unwrap();
            shader_budget::Builder::new().source("made.comp", &source).watch("template.txt").enforce();
        }"#,
    );
    // Both are older than the first build, so only the link tells that something changed.
    project.write("../light/a.comp", compute(1, 1)).write("../heavy/a.comp", compute(40, 1));
    project.shell("ln -s ../light shaders").exits(0);
    project.cargo("build").exits(0);

    project.write("template.txt", compute(40, 0)).cargo("build").exits(101).says("made.comp");
    project.write("template.txt", compute(1, 0)).cargo("build").exits(0);
    project.shell("ln -sfn ../heavy shaders").exits(0);
    project.cargo("build").exits(101).says("shaders/a.comp");
}

#[test]
fn a_whole_build_can_measure_on_the_hosts_gpu() {
    let main = "fn main() { let stats = shader_stats::shader_stats!(\"a.comp\"); println!(\"{} {}\", stats.gpu, stats.driver_version); }";
    let mut project = Project::new("shaders = [\"*\"]");
    project.write("a.comp", compute(1, 0)).add_crate(".", "on-host", main);
    let icd = project.path(&project.icd("old", &old_mesa().join("libvulkan_radeon.so")));
    Project::fake_variables(json!({}))
        .into_iter()
        .for_each(|(name, value)| _ = project.set(name, value));
    project
        .set("VK_DRIVER_FILES", icd)
        .cargo("run")
        .exits(0)
        .says("measuring on host")
        .says("host Mesa 20.3.5");
    project
        .set("VK_DRIVER_FILES", "/absent.json")
        .cargo("run")
        .exits(0)
        .says("measuring on steam-deck");

    // The same script, started under a shim as Cargo would start it.
    let messages = project.cargo("build --message-format json").exits(0).stdout;
    let artifacts =
        messages.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let script = artifacts
        .filter(|m| m["package_id"].to_string().contains("on-host"))
        .find(|m| m["target"]["kind"][0] == "custom-build")
        .unwrap();
    project
        .unset("RADV_FORCE_FAMILY")
        .set("VK_DRIVER_FILES", installed("mesa/usr/share/vulkan/icd.d/asahi_icd.json"));
    let mut command = project.command(installed("runtime/{lib}/{loader}"));
    command
        .arg("--library-path")
        .arg(std::env::join_paths([installed("runtime/{lib}"), installed("mesa/{lib}")]).unwrap());
    command.args([
        "--preload",
        "libasahi_noop_drm_shim.so",
        script["filenames"][0].as_str().unwrap(),
    ]);
    command
        .envs([("HOST", "x"), ("TARGET", "x"), ("NUM_JOBS", "1")])
        .env("OUT_DIR", project.outside("out"));
    run(&mut command).exits(0).says("measuring on host, this machine's Apple M1");
}

#[test]
fn two_crates_of_a_workspace_share_one_config() {
    let project = Project::new(&format!("{DECK}[[budget]]\ninstructions = 40"));
    project
        .write("shaders/a.comp", compute(1, 0))
        .write("Cargo.toml", "[workspace]\nresolver = \"3\"\nmembers = [\"crates/*\"]");
    let main = "const _: u32 = shader_stats::shader_stats!(\"shaders/a.comp\", stat = registers);\nfn main() {}";
    project
        .add_crate("crates/client", "shared-client", main)
        .add_crate("crates/editor", "shared-editor", main)
        .cargo("build")
        .exits(0);
    project.write("shaders/a.comp", compute(40, 0));
    for name in ["shared-client", "shared-editor"] {
        project.cargo(&format!("check -p {name}")).exits(101).says("error[over-budget]");
    }
}

#[test]
fn without_the_glsl_feature_no_shaderc_is_built() {
    let project = Project::new(&format!("{DECK}[[budget]]\nspills = 0"));
    project.write("a.comp", compute(1, 0)).add_crate(".", "no-front-end", MAIN).edit(
        "Cargo.toml",
        "build-support\"",
        "build-support\", default-features = false",
    );
    project.cargo("tree").exits(0).lacks("shaderc").lacks("naga").lacks("clap");
    project.cargo("build").exits(101).says("features = [\"glsl\"]");
    project.shell("glslc a.comp -o a.spv; rm a.comp").exits(0);
    project.cargo("build").exits(0).lacks("warning");
}
