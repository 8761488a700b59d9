//! `gpus`: which GPUs work here, and what would make the rest work.

use serde_json::json;

use super::{Cli, Exit, Format};
use crate::common::environment::Environment;
use crate::common::finding::Fallible;
use crate::config::gpus;
use crate::measure::gpu::{Gpu, driver_version};
use crate::measure::{Session, lanes};
use crate::output::formats::grid::{self, Cell, Tone};
use crate::report::Verdict;
use crate::sources::Memory;

impl Cli {
    /// Starts every GPU, or those of `--gpu`.
    pub fn gpus(&self) -> Exit {
        Exit(self.list_gpus())
    }

    fn list_gpus(&self) -> Fallible<Verdict> {
        self.takes_only("gpus", &[Format::Human, Format::Json])?;
        let mut config = self.config_if_any()?;
        config.validate |= self.validate;
        let mut names = config.resolve_gpus(&self.gpus)?;
        if names.is_empty() {
            names = gpus::names(&config.custom_gpus).into_iter().map(String::from).collect();
        }
        let mut session = Session::new(
            config,
            Environment { cache: None, ..self.environment()? },
            &Memory::new(),
        );
        names.iter().for_each(|name| session.add_gpu(name));
        lanes::map(&session.gpus, session.environment.jobs, |gpu| gpu.ready(&session).is_ok());
        self.print(&if self.format == Format::Json {
            as_json(&session)
        } else {
            self.as_table(&session)
        })?;
        Ok(Verdict::Passed)
    }

    fn as_table(&self, session: &Session) -> String {
        let mut rows = vec![
            ["GPU", "works", "compiler", "version", "from", "device"]
                .map(|name| Cell::left(name).tone(Tone::Bold))
                .to_vec(),
        ];
        let mut advice: Vec<(Vec<&str>, String)> = Vec::new();
        for gpu in &session.gpus {
            let text = match gpu.ready(session) {
                Ok(ready) => {
                    let about = [
                        &ready.device.driver,
                        &driver_version(&ready.device),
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
                        crate::common::text::one_line(&unavailable.why),
                        unavailable.help
                    )
                }
            };
            match advice.iter_mut().find(|(_, known)| *known == text) {
                Some((names, _)) => names.push(&gpu.name),
                None => advice.push((vec![&gpu.name], text)),
            }
        }
        advice.iter().fold(grid::render(&rows, self.screen), |table, (names, text)| {
            format!("{table}\n{}: {text}\n", names.join(", "))
        })
    }
}

fn as_json(session: &Session) -> String {
    let describe = |gpu: &Gpu| match gpu.ready(session) {
        Ok(ready) => json!({
            "name": gpu.name,
            "available": true,
            "device": ready.device.name,
            "driver": ready.device.driver,
            "driver_version": driver_version(&ready.device),
        }),
        Err(unavailable) => {
            json!({ "name": gpu.name, "available": false, "unavailable": unavailable.why, "help": unavailable.help })
        }
    };
    format!(
        "{:#}\n",
        json!({ "format": 1, "gpus": session.gpus.iter().map(describe).collect::<Vec<_>>() })
    )
}
