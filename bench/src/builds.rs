//! What the tool adds to a user's `cargo build`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::project::{Project, files_below, time};
use crate::{Bench, Result, median, median_pair};

/// Makes the project a crate that is gated as the README says, with no profile settings.
pub fn make_crate(project: &Project<'_>, features: &str, main: &str) -> Result<()> {
    make_crate_on(&repository(), project, features, main)
}

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn make_crate_on(
    repository: &Path,
    project: &Project<'_>,
    features: &str,
    main: &str,
) -> Result<()> {
    let manifest = format!(
        "package = {{ name = \"game\", edition = \"2024\" }}\nworkspace = {{}}\n\
         dependencies.shader-stats.path = {:?}\nbuild-dependencies.shader-budget = {{ path = {:?}{features} }}\n",
        repository.join("macros"),
        repository.join("build-support"),
    );
    project.write("Cargo.toml", manifest)?;
    project.write("Cargo.lock", std::fs::read(repository.join("Cargo.lock"))?)?;
    project.write("build.rs", "fn main() { shader_budget::enforce(); }")?;
    project.write("src/main.rs", main)?;
    // No timed build may wait for a download.
    time(project.command("cargo").arg("fetch")).map(drop)
}

pub fn build(project: &Project<'_>) -> Result<f64> {
    time(project.command("cargo").args(["build", "--offline", "--target-dir", "target"]))
}

pub fn script_timings(project: &Project<'_>) -> Result<PathBuf> {
    let outputs = files_below(&project.path("target/debug/build"));
    Ok(outputs
        .into_iter()
        .find(|path| path.ends_with("shader-budget/timings.json"))
        .ok_or("the script left no timings")?)
}

pub fn macros(bench: &Bench) -> Result<()> {
    let project = Project::new(bench)?;
    project.add_variants(1_000)?;
    let mut without = None;
    let calls = [
        ("no calls", "", ""),
        ("1,000 of shader_stats!(stat = …)", "u32", "shader_stats!(\"many\", stat = registers, @)"),
        ("1,000 of shader_stats!", "shader_stats::ShaderStats", "shader_stats!(\"many\", @)"),
        ("1,000 of shader_spirv!", "&[u32]", "shader_spirv!(\"many\", @)"),
    ];
    for (name, ty, call) in calls {
        let constant = |n: usize| {
            format!(
                "const C{n}: {ty} = shader_stats::{};\n",
                call.replace('@', &format!("variant = \"A={},B={}\"", n % 100, n / 100))
            )
        };
        let count = if call.is_empty() { 0 } else { 1_000 };
        let uses: String = (0..count).map(|n| format!("&C{n},")).collect();
        let main = format!(
            "{}fn main() {{ let all: &[&dyn Sync] = &[{uses}]; std::hint::black_box(all); }}",
            (0..count).map(constant).collect::<String>()
        );
        make_crate(&project, "", &main)?;
        build(&project)?;
        let seconds = median(
            5,
            |seconds| *seconds,
            || {
                project.write("src/main.rs", &main)?;
                drop(std::fs::remove_dir_all(project.path("target/debug/incremental")));
                build(&project)
            },
        )?;
        println!(
            "{name}: {seconds:.2} s to compile the crate, {:+.2} s",
            seconds - *without.get_or_insert(seconds)
        );
    }
    Ok(())
}

pub fn adoption(bench: &Bench) -> Result<()> {
    if let Some(earlier) = &bench.earlier {
        let build_on = |repository: &Path| {
            let project = with_one_module(bench)?;
            make_crate_on(repository, &project, "", "fn main() {}")?;
            build(&project)
        };
        let (now, then) = median_pair(5, || build_on(&repository()), || build_on(earlier))?;
        println!(
            "default features: a clean build in {now:.1} s, {:.2} times the {then:.1} s of {}",
            now / then,
            earlier.display()
        );
    }
    for features in ["\"glsl\"", "", "\"glsl\", \"wgsl\", \"vulkano\""] {
        let project = with_one_module(bench)?;
        make_crate(
            &project,
            &format!(", default-features = false, features = [{features}]"),
            "fn main() {}",
        )?;
        let tree = project
            .command("cargo")
            .args(["tree", "--offline", "--edges", "normal,build", "--prefix", "none"])
            .output()?;
        let tree = String::from_utf8(tree.stdout)?;
        let crates: BTreeSet<Vec<&str>> =
            tree.lines().skip(1).map(|line| line.split(' ').take(2).collect()).collect();
        println!(
            "features = [{features}]: {} crates, a clean build in {:.1} s",
            crates.len(),
            build(&project)?
        );
    }
    Ok(())
}

fn with_one_module(bench: &Bench) -> Result<Project<'_>> {
    let project = Project::new(bench)?;
    project.add_variants(100)?;
    time(project.command("glslc").args(["-DA=1", "-DB=1", "variants.comp", "-o", "ready.spv"]))?;
    project.configure("shaders = [\"ready.spv\"]")?;
    Ok(project)
}
