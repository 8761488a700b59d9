//! `explain`: the cost of each source line.

use std::collections::BTreeMap;

use shader_budget_core::explain::Explanation;
use shader_budget_core::measure::{Ask, Tools};
use shader_budget_core::model::finding::{Code, Fallible, Finding, Problems, Severity};
use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::model::statistic::Statistic;
use shader_budget_core::report::Verdict;
use shader_budget_core::report::diagnostics::defuse;
use shader_budget_core::run::Run;
use shader_budget_core::system::lanes;

use crate::context::Context;
use crate::details::explanation;
use crate::formats::{self, Format};
use crate::output;
use crate::selection::Narrow;
use crate::terminal::{self, Screen};

#[derive(clap::Args)]
pub struct Explain {
    /// A file, or a pipeline's name
    shader: String,
    /// Compare with this git revision [default: the source behind the lock, if it differs]
    #[arg(long, value_name = "REV")]
    base: Option<String>,
    #[command(flatten)]
    narrow: Narrow,
}

impl Explain {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("explain", &[Format::Human, Format::Json, Format::Html])?;
        let mut selection = self.narrow.select(std::slice::from_ref(&self.shader), context)?;
        selection.base = self.base;
        let (run, tools) = selection.measure(context, Ask::Statistics)?;
        if context.format == Format::Html {
            return output::run(context, &run, &tools).map(|()| run.report.verdict());
        }
        terminal::say_findings(&run.report.findings);
        if run.report.measurements.is_empty() {
            return Ok(Verdict::CouldNotCheck);
        }
        let explained = explain_on_first_able_gpu(&run, &tools, &self.shader)?;
        let pages = explained.iter().map(|(measurement, explanation)| {
            formats::explain::human(measurement, explanation, Screen::of_stdout())
        });
        terminal::print(&match context.format {
            Format::Json => formats::explain::json(&explained),
            _ => defuse(&pages.collect::<Vec<_>>().join("\n")),
        })?;
        Ok(run.report.verdict())
    }
}

fn explain_on_first_able_gpu(
    run: &Run,
    tools: &Tools,
    shader: &str,
) -> Fallible<Vec<(Measurement, Explanation)>> {
    let mut problems = Vec::new();
    // A GPU whose driver gives lines has most to show.
    let mut gpus: Vec<_> = run.report.gpus.iter().collect();
    gpus.sort_by_key(|gpu| !tools.gives_lines(&gpu.name));
    for gpu in gpus {
        let all: Vec<_> = run.report.measurements.iter().filter(|m| m.gpu == gpu.name).collect();
        let cost = |m: &Measurement| {
            [
                Statistic::Registers,
                Statistic::Spills,
                Statistic::Instructions,
                Statistic::Operations,
            ]
            .map(|statistic| m.stats.get(statistic))
        };
        let mut costliest: BTreeMap<_, &Measurement> = BTreeMap::new();
        for &m in &all {
            let same_shader = (
                m.pipeline.split_once('#').map(|split| split.1),
                shader_budget_core::model::measurement::is_captured_in(&m.pipeline, &m.files[0])
                    .then_some(&m.pipeline),
                &m.stages,
                &m.files,
                &m.executable,
            );
            costliest
                .entry(same_shader)
                .and_modify(|best| *best = if cost(m) > cost(best) { m } else { best })
                .or_insert(m);
        }
        let chosen: Vec<_> = costliest.into_values().collect();
        let results = lanes::map(&chosen, tools.lanes, |&m| explanation(run, tools, m));
        let (mut explained, mut failures) = (Vec::new(), Vec::new());
        for (&m, result) in chosen.iter().zip(results) {
            match result {
                Ok(explanation) => explained.push((m.clone(), explanation)),
                Err(why) => failures.push(no_lines(m, &why, shader)),
            }
        }
        if explained.is_empty() {
            problems.extend(failures.into_iter().take(1));
            continue;
        }
        failures.iter_mut().for_each(|failure| failure.severity = Severity::Warning);
        terminal::say_findings(&failures);
        if chosen.len() < all.len() {
            terminal::say(
                "showing the costliest variant and pipeline of each shader; --variant, or a pipeline's name, chooses another",
            );
        }
        return Ok(explained);
    }
    Err(Problems(problems))
}

fn no_lines(measurement: &Measurement, why: &str, shader: &str) -> Finding {
    let gpu = &measurement.gpu;
    let help =
        format!("`cargo shader-budget dump {shader} --gpu {gpu} --out DIR` writes the assembly");
    Finding::error(
        Code::Unchecked,
        format!("cannot explain {} on {gpu}: {why}", measurement.label()),
    )
    .with_help(help)
}
