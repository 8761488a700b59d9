//! How closely `explain` agrees with the driver's own figures.

use serde_json::Value;

use crate::project::Project;
use crate::{Bench, Result};

pub fn agreement(bench: &Bench) -> Result<()> {
    let project = Project::new(bench)?;
    project.add_shaders()?;
    // Shaders that do not compile make this exit with 2, and the rest are explained all the same.
    let output =
        project.command(&bench.tool).args(["explain", "shaders", "--format", "json"]).output()?;
    let json: Value = serde_json::from_slice(&output.stdout)?;
    let executables = json["executables"].as_array().ok_or("no executables")?;
    let mut on_lines = vec![0.0; executables.len()];
    for line in json["lines"].as_array().ok_or("no lines")? {
        on_lines[line["executable"].as_u64().ok_or("no executable")? as usize] +=
            line["instructions"].as_f64().unwrap_or(0.0);
    }

    let driver = |executable: &Value, name: &str| {
        executable["measurement"]["driver"][name].as_f64().unwrap_or(f64::NAN)
    };
    let peak = |executable: &Value| executable["peak_live_registers"].as_f64().unwrap_or(f64::NAN);
    // Ray tracing stages are explained apart from the executable that they are inlined into.
    let comparable = || {
        executables.iter().filter(|executable| executable["measurement"]["executable"] != "raygen")
    };
    let count =
        |test: &dyn Fn(&Value) -> bool| comparable().filter(|executable| test(executable)).count();
    println!(
        "{} executables, {} of them outside ray generation",
        executables.len(),
        comparable().count()
    );
    for slack in [0.0, 1.0, 4.0] {
        println!(
            "peak within {slack} of Pre-Sched VGPRs: {}",
            count(&|e| (peak(e) - driver(e, "Pre-Sched VGPRs")).abs() <= slack)
        );
    }
    println!("peak at most VGPRs: {}", count(&|e| peak(e) <= driver(e, "VGPRs")));
    let mut shares: Vec<(&str, f64)> = (executables.iter().zip(on_lines))
        .map(|(e, on_lines)| {
            (
                e["measurement"]["stages"][0].as_str().unwrap_or_default(),
                100.0 * on_lines / driver(e, "Instructions"),
            )
        })
        .collect();
    println!(
        "more instructions on lines than Instructions: {}",
        shares.iter().filter(|(_, share)| *share > 100.0).count()
    );
    shares.sort_by(|a, b| a.0.cmp(b.0).then(a.1.total_cmp(&b.1)));
    for stage in shares.chunk_by(|a, b| a.0 == b.0) {
        println!(
            "{}: a median of {:.0}% of Instructions on lines, in {} executables",
            stage[0].0,
            stage[stage.len() / 2].1,
            stage.len()
        );
    }
    Ok(())
}
