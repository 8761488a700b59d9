//! `gpus`: which GPUs work here, and what would make the rest work.

use serde_json::json;
use shader_budget_core::config::gpus;
use shader_budget_core::measure::{Gpu, Workshop};
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;
use shader_budget_core::system::environment::Environment;
use shader_budget_core::system::lanes;

use crate::context::Context;
use crate::formats::Format;
use crate::formats::grid::{self, Cell, Tone};
use crate::terminal::{self, Screen};

/// What gives a machine without Linux the offline GPUs. `docs/runners.md` has the same lines.
const RECIPE: Option<&str> = if cfg!(target_os = "linux") {
    None
} else if cfg!(windows) {
    Some(
        r#"
The offline GPUs run in WSL. With this same version of the tool installed there:

    wsl --install
    wsl bash -lc "cargo shader-budget setup"
    setx SHADER_BUDGET_RUNNER "wsl --cd ~ .cargo/bin/cargo-shader-budget"
"#,
    )
} else {
    Some(
        r#"
The offline GPUs run in a Linux container. With this same version of the tool checked out here:

    docker run --rm -v shader-budget:/tool -v "$PWD":/source:ro rust cargo install --locked --no-default-features --path /source/cli --root /tool --target-dir /tmp/build
    docker run --rm -v shader-budget:/tool -e HOME=/tool rust /tool/bin/cargo-shader-budget setup
    export SHADER_BUDGET_RUNNER="docker run --rm -i -v shader-budget:/tool -e HOME=/tool rust /tool/bin/cargo-shader-budget"
"#,
    )
};

/// Starts every GPU, or those of `--gpu`.
pub fn run(context: &Context) -> Fallible<Verdict> {
    context.takes_only("gpus", &[Format::Human, Format::Json])?;
    let mut config = context.config_if_any()?;
    config.validate |= context.validate;
    let mut names = config.resolve_gpus(&context.gpu)?;
    if names.is_empty() {
        names = gpus::names(&config.custom_gpus).into_iter().map(String::from).collect();
    }
    let environment = Environment { cache: None, ..context.environment()? };
    let workshop = Workshop::new(&environment, config.timeout);
    let gpus: Vec<_> =
        names.iter().map(|name| Gpu::new(name, &config, &environment, &workshop)).collect();
    lanes::map(&gpus, environment.jobs, |gpu| gpu.ready().is_ok());
    terminal::print(&if context.format == Format::Json {
        as_json(&gpus)
    } else {
        let has_runner = environment.runner.is_some();
        as_table(&gpus) + RECIPE.filter(|_| !has_runner).unwrap_or_default()
    })?;
    Ok(Verdict::Passed)
}

fn as_table(gpus: &[Gpu]) -> String {
    let mut rows = vec![
        ["GPU", "works", "compiler", "version", "from", "device"]
            .map(|name| Cell::left(name).tone(Tone::Bold))
            .to_vec(),
    ];
    let mut advice: Vec<(Vec<&str>, String)> = Vec::new();
    for gpu in gpus {
        let text = match gpu.ready() {
            Ok(ready) => {
                let about = [
                    &ready.device.driver,
                    &ready.device.version(),
                    gpu.provenance(ready),
                    &ready.device.name,
                ];
                rows.push(
                    [Cell::left(&gpu.name), Cell::left("yes").tone(Tone::Good)]
                        .into_iter()
                        .chain(about.map(Cell::left))
                        .collect(),
                );
                let others: Vec<_> = ready
                    .device
                    .alternatives
                    .iter()
                    .enumerate()
                    .map(|(index, name)| format!("{index} = {name}"))
                    .collect();
                if others.len() < 2 || gpu.name != gpus::HOST {
                    continue;
                }
                format!("SHADER_BUDGET_DEVICE chooses among {}", others.join(", "))
            }
            Err(unavailable) => {
                rows.push(vec![Cell::left(&gpu.name), Cell::left("no").tone(Tone::Bad)]);
                format!(
                    "{}\n  help: {}",
                    shader_budget_core::system::text::one_line(&unavailable.why),
                    unavailable.help
                )
            }
        };
        match advice.iter_mut().find(|(_, known)| *known == text) {
            Some((names, _)) => names.push(&gpu.name),
            None => advice.push((vec![&gpu.name], text)),
        }
    }
    advice.iter().fold(grid::render(&rows, Screen::of_stdout()), |table, (names, text)| {
        format!("{table}\n{}: {text}\n", names.join(", "))
    })
}

fn as_json(gpus: &[Gpu]) -> String {
    let describe = |gpu: &Gpu| match gpu.ready() {
        Ok(ready) => json!({
            "name": gpu.name,
            "available": true,
            "device": ready.device.name,
            "driver": ready.device.driver,
            "driver_version": ready.device.version(),
        }),
        Err(unavailable) => {
            json!({ "name": gpu.name, "available": false, "unavailable": unavailable.why, "help": unavailable.help })
        }
    };
    format!("{:#}\n", json!({ "format": 1, "gpus": gpus.iter().map(describe).collect::<Vec<_>>() }))
}
