//! Cold runs of large pipelines, against the time inside the compilers and against Fossilize.

use std::fs;
use std::process::Command;

use crate::project::{Project, Timings, files_below, time};
use crate::{Bench, Result, VENDORS, median, median_pair};

/// Each folder in `--checkouts` that has a `budgets.toml` is checked with it.
pub fn cold(bench: &Bench) -> Result<()> {
    let scratch = Project::new(bench)?;
    for folder in bench.checkouts()?.iter().filter(|folder| folder.join("budgets.toml").exists()) {
        for gpus in [&*bench.gpu, VENDORS] {
            let check = || {
                scratch.empty_cache();
                let mut command = scratch.check_command();
                command.arg("--config").arg(folder.join("budgets.toml")).args(["--gpu", gpus]);
                let start = std::time::Instant::now();
                // Whether it passes is beside the point.
                command.output()?;
                Timings::read(&scratch.path("timings.json"), start.elapsed().as_secs_f64())
            };
            let run = median(3, |run| run.wall / run.floor(bench), check)?;
            println!(
                "{} on {gpus}: {:.2} s, {:.2} times the floor ({})",
                folder.display(),
                run.wall,
                run.wall / run.floor(bench),
                run.work()
            );
        }
    }
    Ok(())
}

/// Both replay all archives below `--checkouts` on the system's RADV, which Fossilize can also start.
pub fn replay(bench: &Bench) -> Result<()> {
    let mut archives =
        Vec::from_iter(bench.checkouts()?.iter().flat_map(|folder| files_below(folder)));
    archives.retain(|path| path.extension() == Some("foz".as_ref()));
    if archives.is_empty() || Command::new("fossilize-replay").arg("--help").output().is_err() {
        println!("this needs `fossilize-replay` on the path, and .foz files below --checkouts");
        return Ok(());
    }
    let project = Project::new(bench)?;
    for (index, archive) in archives.iter().enumerate() {
        project.write(&format!("{index}.foz"), fs::read(archive)?)?;
    }
    project.write(
        "budgets.toml",
        "gpus = [\"steam-deck\"]\nshaders = [\"*.foz\"]\nunchecked = \"warn\"",
    )?;
    let ours = || {
        project.empty_cache();
        time(project.check_command().env("SHADER_BUDGET_DRIVERS", project.path("none")))
    };
    let theirs = || {
        let mut replay = project.command("fossilize-replay");
        replay
            .args([
                "--num-threads",
                &bench.cores.to_string(),
                "--enable-pipeline-stats",
                "stats.csv",
            ])
            .args(&archives);
        let icd = format!("/usr/share/vulkan/icd.d/radeon_icd.{}.json", std::env::consts::ARCH);
        time(
            replay
                .env("VK_ICD_FILENAMES", icd)
                .env("RADV_FORCE_FAMILY", "vangogh")
                .env("MESA_SHADER_CACHE_DISABLE", "true"),
        )
    };
    let (ours, theirs) = median_pair(15, ours, theirs)?;
    let work = Timings::read(&project.path("timings.json"), ours)?.work();
    println!(
        "{} archives: {ours:.2} s ({work}), {:.2} times fossilize-replay's {theirs:.2} s",
        archives.len(),
        ours / theirs
    );
    Ok(())
}
