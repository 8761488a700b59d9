//! Cold and warm runs, against glslc and against the compilers' own time; and many variants.

use std::collections::VecDeque;
use std::fs;
use std::path::Path;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::project::{Project, Timings, time};
use crate::{Bench, Result, builds, median, median_pair};

const RUNS: usize = 9;

/// What is done to a project before a run.
type Change<'a> = dyn Fn() -> Result<()> + 'a;

fn wall(timings: &Timings) -> f64 {
    timings.wall
}

/// One glslc for each file, as many at a time as there are cores. Deletes the files that it rejects.
pub fn glslc(project: &Project<'_>, files: &[PathBuf]) -> f64 {
    let (queue, start) = (Mutex::new(VecDeque::from_iter(files)), Instant::now());
    let next = || queue.lock().ok()?.pop_front();
    let compile_all = || {
        while let Some(file) = next() {
            if time(project.command("glslc").args(["--target-env=vulkan1.2", "-o", "-"]).arg(file))
                .is_err()
            {
                drop(fs::remove_file(file));
            }
        }
    };
    std::thread::scope(|scope| {
        (0..project.bench.cores).for_each(|_| drop(scope.spawn(compile_all)))
    });
    start.elapsed().as_secs_f64()
}

pub fn speed(bench: &Bench) -> Result<()> {
    let project = Project::new(bench)?;
    let mut files = project.add_shaders()?;
    let (all, glslc) = (files.len(), glslc(&project, &files));
    files.retain(|file| file.exists());
    println!(
        "glslc once per file: {glslc:.2} s for {all} files, of which it accepts {}",
        files.len()
    );

    let cold_run = || {
        project.empty_cache();
        project.check()
    };
    let cold = median(RUNS, wall, cold_run)?;
    let (compiler, driver) = (cold.get("compiler_seconds"), cold.get("driver_seconds"));
    let floor = cold.floor(bench);
    println!(
        "floor: {floor:.3} s ({compiler:.3} s in shaderc and {driver:.3} s in the driver, over {} cores)",
        bench.cores
    );
    println!(
        "cold: {:.3} s, {:.1} times faster than glslc, {:.2} times the floor ({})",
        cold.wall,
        glslc / cold.wall,
        cold.wall / floor,
        cold.work()
    );
    println!(
        "counting the work: {:.1}% of the cold run's processor time",
        100.0 * cold.get("analysis_seconds") / (cold.wall * bench.cores as f64)
    );
    let cold_with = |arguments: &[&str]| {
        project.empty_cache();
        time(project.check_command().args(arguments))
    };
    let four = median(5, wall, || {
        Timings::read(&project.path("timings.json"), cold_with(&["--gpu", crate::VENDORS])?)
    })?;
    println!(
        "cold on four GPUs: {:.3} s, {:.2} times its floor",
        four.wall,
        four.wall / four.floor(bench)
    );

    let edited = files.first().ok_or("there is no shader")?;
    let commit = "git init -q && git add shaders budgets.toml && git -c user.name=bench -c user.email= commit -qm start";
    time(project.command("sh").args(["-c", commit]))?;
    edit_shader(edited)?;
    let (base, plain) = median_pair(RUNS, || cold_with(&["--base", "HEAD"]), || cold_with(&[]))?;
    println!("cold with --base and one edit: {base:.3} s, {:.2} times a cold check", base / plain);

    let warm = median(RUNS, wall, || project.check())?;
    println!(
        "warm: {:.3} s, {:.1}% of cold ({})",
        warm.wall,
        100.0 * warm.wall / cold.wall,
        warm.work()
    );

    project.configure("shaders = [\"shaders/**\"]\n[[budget]]\nregisters = 999")?;
    let limit = project.check()?;
    println!("a limit changed: {:.3} s ({})", limit.wall, limit.work());
    let edit = median(RUNS, wall, || edit_shader(edited).and_then(|()| project.check()))?;
    println!("a shader edited: {:.3} s ({})", edit.wall, edit.work());

    Ok(())
}

pub fn edit_shader(path: &Path) -> Result<()> {
    let text = fs::read(path)?;
    let global = format!("\nfloat unusedGlobal{};\n", text.len());
    Ok(fs::write(path, [text, global.into()].concat())?)
}

/// An unoptimised `build.rs` against the release tool, each by its own clock.
pub fn script(bench: &Bench) -> Result<()> {
    let project = Project::new(bench)?;
    let files = project.add_shaders()?;
    // `init` leaves out what does not compile.
    time(project.command(&bench.tool).args(["init", "--force", "--gpu", &bench.gpu]))?;
    time(project.command(&bench.tool).arg("bless"))?;
    let edited = files.first().ok_or("there is no shader")?;
    builds::make_crate(&project, "", "fn main() {}")?;
    let build = |change: &Change<'_>| {
        change()?;
        fs::File::options().append(true).open(edited)?.set_modified(std::time::SystemTime::now())?;
        builds::build(&project)?;
        Timings::read(&builds::script_timings(&project)?, 0.0)
    };
    let own = |timings: Timings| timings.get("seconds");
    let empty_cache = || {
        project.empty_cache();
        Ok(())
    };
    let cases: [(_, &Change<'_>); 3] = [
        ("cold", &empty_cache),
        ("a shader edited", &|| edit_shader(edited)),
        ("warm", &|| Ok(())),
    ];
    for (name, change) in cases {
        let release = || change().and_then(|()| project.check()).map(own);
        let (script, release) = median_pair(RUNS, || build(change).map(own), release)?;
        println!(
            "build.rs, {name}: {script:.3} s, {:.2} times the release tool's {release:.3} s",
            script / release
        );
    }
    let written = || Result::Ok(fs::metadata(builds::script_timings(&project)?)?.modified()?);
    let (before, seconds) = (written()?, builds::build(&project)?);
    println!(
        "cargo build with nothing changed: {seconds:.3} s, and the script {}",
        if written()? == before { "did not run" } else { "RAN" }
    );
    Ok(())
}

pub fn scale(bench: &Bench) -> Result<()> {
    let project = Project::new(bench)?;
    let mut first = None;
    for count in [1_000, 10_000] {
        project.add_variants(count)?;
        let run = median(3, wall, || {
            project.empty_cache();
            project.check()
        })?;
        // Sampling takes time of its own, so it has a run of its own.
        project.empty_cache();
        let mut child =
            project.check_command().stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        let mut peak = 0;
        while child.try_wait()?.is_none() {
            peak = peak.max(resident_kib(child.id()));
            std::thread::sleep(Duration::from_millis(20));
        }
        let ratio = run.wall / *first.get_or_insert(run.wall);
        println!(
            "{count} variants: {:.2} s, {ratio:.1} times the first, {} MiB at the peak ({})",
            run.wall,
            peak / 1024,
            run.work()
        );
    }
    Ok(())
}

/// The resident memory of a process and its children, with shared pages counted in each.
pub fn resident_kib(process: u32) -> u64 {
    let of = |entry: fs::DirEntry| {
        let status = fs::read_to_string(entry.path().join("status")).ok()?;
        let field = |name: &str| {
            status.lines().find_map(|line| {
                line.strip_prefix(name)?.split_whitespace().next()?.parse::<u64>().ok()
            })
        };
        [field("Pid:")?, field("PPid:")?].contains(&process.into()).then(|| field("VmRSS:"))?
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(of).sum()
}
