//! The tool as a Windows program, under wine. It is built without shaderc, so these shaders are WGSL.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use serde_json::json;

use crate::harness::{Output, Project, Report, built, clean, files_below, repository, run, target};

const TARGET: &str = "x86_64-pc-windows-gnu";
const RULES: &str = "shaders = ['shaders\\**']\nunchecked = \"error\"\n[[budget]]\nspills = 0\n";

/// Rust's standard library asks this library for random bytes, and wine 8 lacks it.
const RANDOM: &str = "char __stdcall SystemFunction036(void *, unsigned long);\n\
    __declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) { return SystemFunction036(bytes, count); }\n";

/// The folder of the Windows programs, once they are built and wine has its own folder.
static PROGRAMS: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = clean("cargo");
    cargo.args(["build", "--locked", "-p", "cargo-shader-budget", "--target", TARGET]);
    cargo.args(["--no-default-features", "--features", "wgsl"]);
    run(cargo.arg("--target-dir").arg(target().join("windows")).current_dir(repository()))
        .exits(0)
        .lacks("its layer does not build");
    let folder = target().join("windows").join(TARGET).join("debug");
    fs::write(folder.join("random.c"), RANDOM).unwrap();
    let library = ["-shared", "random.c", "-o", "bcryptprimitives.dll", "-ladvapi32"];
    run(Command::new("x86_64-w64-mingw32-gcc").args(library).current_dir(&folder)).exits(0);
    run(under_display(&mut Command::new("xvfb-run")).args(["wineboot", "--init"])).exits(0);
    folder
});

/// Wine offers Vulkan only with a display, and each command here has a new one.
fn under_display(xvfb_run: &mut Command) -> &mut Command {
    let and_stop = "wine \"$@\"; status=$?; wineserver --kill; exit $status";
    xvfb_run.env("WINEPREFIX", target().join("windows/prefix")).env("WINEDEBUG", "-all");
    xvfb_run.env("WINEDLLOVERRIDES", "mscoree,mshtml=").args(["-a", "flock"]);
    xvfb_run.arg(target().join("windows/wine.lock")).args(["sh", "-c", and_stop, "sh"])
}

fn on_windows(project: &Project, arguments: &str) -> Output {
    let program = PROGRAMS.join("cargo-shader-budget.exe");
    let mut command = project.command("xvfb-run");
    command.env("SHADER_BUDGET_CACHE", "..\\Caché of Windows");
    run(under_display(&mut command).arg(program).args(arguments.split_whitespace()))
}

fn report(project: &Project, arguments: &str, status: i32) -> Report {
    Report(on_windows(project, &format!("{arguments} --format json")).exits(status).json())
}

/// As Notepad saves it. `salt` stays in its SPIR-V.
fn shader(salt: u32) -> String {
    format!(
        "\u{FEFF}@group(0) @binding(0) var<storage, read_write> v: array<u32>;\r\n\
         @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {{\r\n\
         v[id.x] = v[id.y] * {salt}u;\r\n}}\r\n"
    )
}

fn with_radv(project: &mut Project) -> &mut Project {
    let manifests = files_below("/usr/share/vulkan/icd.d".as_ref());
    let radv = manifests.iter().find(|path| path.to_string_lossy().contains("radeon_icd")).unwrap();
    project.set("VK_DRIVER_FILES", radv).set("RADV_FORCE_FAMILY", "vangogh")
}

#[test]
fn a_lock_from_linux_gates_where_there_is_no_driver() {
    let project = Project::new(&format!("gpus = [\"apple-m1\"]\n{RULES}"));
    project.write("shaders/sky ü/a.wgsl", shader(3).replace("\r\n", "\n")).run("bless").exits(0);
    let lock = project.read("budgets.lock");
    project
        .write("shaders/sky ü/a.wgsl", shader(3))
        .write("budgets.lock", lock.replace('\n', "\r\n"));
    let recalled = report(&project, "check", 0);
    assert_eq!(recalled.of("shaders/sky ü/a.wgsl", "apple-m1")[0]["origin"], "recorded");

    project.write("shaders/sky ü/a.wgsl", shader(5));
    on_windows(&project, "check").exits(2).says("unchecked").says("SHADER_BUDGET_RUNNER");
    on_windows(&project, "setup").exits(2).says("only on Linux");
    let manual = fs::read_to_string(repository().join("docs/runners.md")).unwrap();
    let listing = on_windows(&project, "gpus").exits(0).stdout;
    let recipe = Vec::from_iter(listing.lines().filter_map(|line| line.strip_prefix("    ")));
    assert!(recipe.len() == 3 && recipe.iter().all(|line| manual.contains(line)), "{listing}");
}

#[test]
fn the_host_is_measured_and_cached_under_the_same_names_as_on_linux() {
    let mut project = Project::new(&format!("gpus = [\"host\"]\n{RULES}"));
    with_radv(&mut project)
        .write("shaders/post/a.wgsl", shader(3))
        .write("shaders/b.wgsl", shader(7));
    let (first, linux) = (report(&project, "check", 0), project.report("check", 0));
    assert_eq!(first.measurements(), linux.measurements());
    assert_eq!(first.0["pipelines"], linux.0["pipelines"]);

    let absolute =
        format!("Z:{}", project.path("shaders/post/a.wgsl").display()).replace('/', "\\");
    for path in [".\\shaders\\post\\a.wgsl", "shaders\\post", &absolute] {
        let again = report(&project, &format!("stats {path}"), 0);
        assert_eq!(again.measurements().len(), 1, "{path}");
        assert_eq!(again.of("shaders/post/a.wgsl", "host")[0]["origin"], "cached", "{path}");
    }
    on_windows(&project, "bless").exits(0);
    project.run("check --locked").exits(0);
}

#[test]
fn a_runner_can_be_started_from_windows() {
    // Under wine only a Windows program has pipes, so the far end is one too, and has only `host`.
    let far = format!("Z:{}", PROGRAMS.join("cargo-shader-budget.exe").display());
    let mut project =
        Project::new(&format!("gpus = [\"far\"]\ncustom_gpus.far.runner = [{far:?}]\n{RULES}"));
    with_radv(&mut project).write("shaders/a.wgsl", shader(3));
    assert!(report(&project, "check", 0).stat("shaders/a.wgsl", "far", "instructions") > 5);
    project.set("SHADER_BUDGET_RUNNER", format!("\"{}\"", far.replace('/', "\\")));
    on_windows(&project, "check --gpu apple-m1").exits(2).says("where its runner leads");
}

#[test]
fn a_hung_worker_is_killed_and_costs_one_pipeline() {
    const HANG: u32 = 0xDEAD_BEA7;
    let mut project = Project::new(&format!("gpus = [\"host\"]\ntimeout = 20\n{RULES}"));
    let icd = project.icd("fake", &built("libfake_icd.so"));
    let variables = Project::fake_variables(json!({}));
    variables.into_iter().for_each(|(name, value)| _ = project.set(name, value));
    let manifest = project.path(&icd);
    project
        .set("VK_DRIVER_FILES", manifest)
        .write("shaders/a.wgsl", shader(HANG))
        .write("shaders/b.wgsl", shader(7));
    // The run waits on the worker's pipe, so it ends only if the worker is killed.
    let report = report(&project, "check", 2);
    assert_eq!(report.each("timeout", "file"), ["shaders/a.wgsl"], "{report:?}");
    assert!(report.stat("shaders/b.wgsl", "host", "registers") > 0);
}
