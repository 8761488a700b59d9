//! Measurements against budgets and a baseline. Pure: no file, process or variable is touched.

pub(crate) mod baseline;
mod budgets;
#[cfg(feature = "command-line")]
pub mod changes;
mod comparing;
pub(crate) mod idle;
pub(crate) mod namesakes;
mod regression;
mod selected;
pub(crate) mod succession;
mod unmeasured;

use crate::collections::{Map, Set};
use crate::config::Config;
use crate::config::regression::Allowance;
use crate::config::rules::{Limit, Quantity};
use crate::lock::{Key, Lock};
use crate::measure::{Outcome, Pipeline};
use crate::model::amend;
use crate::model::finding::{Code, Finding, Severity};
use crate::model::measurement::Measurement;
use crate::report::Gpu;
use baseline::Baseline;
use selected::{Applying, Selected};
use succession::Succession;

/// Why a GPU has no driver here, and what would give it one.
pub(crate) struct Absence<'a> {
    pub why: &'a str,
    pub help: &'a str,
}

pub(crate) struct Judge<'a> {
    pub config: &'a Config,
    /// What stands in for a missing driver.
    pub lock: Option<&'a Lock>,
    pub baseline: Baseline<'a>,
    pub succession: Succession<'a>,
    pub namesakes: namesakes::Namesakes,
    pub gpus: &'a [Gpu],
    pub absences: Map<&'a str, Absence<'a>>,
    /// The severity of a limit that cannot be judged.
    pub unchecked: Severity,
    /// Whether a GPU with no numbers shows the work even of a shader with no rule on it.
    pub shows_work: bool,
}

#[derive(Default)]
pub(crate) struct Judgement {
    pub findings: Vec<Finding>,
    /// The indices of the budgets, and of the regression rules, that select some shader.
    pub rules_used: [Set<usize>; 2],
}

/// The rules of each of a pipeline's shaders, on one GPU.
struct Rules<'a> {
    limits: Vec<Applying<'a, Limit>>,
    guards: Vec<Applying<'a, Allowance>>,
}

impl Judge<'_> {
    /// Also completes the measurements: recorded or counted ones where a driver is absent, and each
    /// one's limits and baseline.
    pub(crate) fn judge(&self, pipelines: &mut [Pipeline]) -> Judgement {
        let mut judgement = Judgement::default();
        judgement.findings.extend(self.gpus.iter().filter_map(|gpu| self.lost_baseline(gpu)));
        for pipeline in pipelines {
            let mut outcomes = std::mem::take(&mut pipeline.outcomes);
            let budgets = Selected::new(&self.config.rules, pipeline.subjects());
            let regression = Selected::new(&self.config.regression, pipeline.subjects());
            judgement.rules_used[0].extend(budgets.rules_used());
            judgement.rules_used[1].extend(regression.rules_used());
            for gpu in self.gpus {
                let Some(outcome) = outcomes.get_mut(&gpu.name) else { continue };
                let rules = Rules {
                    limits: budgets.on_gpu(&gpu.name),
                    guards: regression.on_gpu(&gpu.name),
                };
                judgement.findings.extend(self.judge_outcome(pipeline, gpu, &rules, outcome));
            }
            pipeline.outcomes = outcomes;
        }
        if self.config.rules.is_empty() && self.config.regression.is_empty() {
            let message = format!(
                "nothing was judged: {} has no budget and no regression rule",
                self.config.name
            );
            let help = "`cargo shader-budget init --update` adds rules that fit today's shaders";
            judgement.findings.push(Finding::warning(Code::Unguarded, message).with_help(help));
        }
        judgement
    }

    fn judge_outcome(
        &self,
        pipeline: &Pipeline,
        gpu: &Gpu,
        rules: &Rules<'_>,
        outcome: &mut Outcome,
    ) -> Vec<Finding> {
        let mut findings = std::mem::take(&mut outcome.failures);
        if let Some(absence) =
            self.absences.get(&*gpu.name).filter(|_| outcome.measurements.is_empty())
        {
            findings.extend(self.stand_in(pipeline, gpu, absence, rules, outcome));
        }
        if pipeline.is_whole {
            findings.extend(self.compare(pipeline, gpu, &rules.guards, &mut outcome.measurements));
        }
        for measurement in &mut outcome.measurements {
            let shaders = pipeline.shaders.iter().zip(&rules.limits);
            let own = shaders.filter(|(shader, _)| measurement.covers(shader.stage, &shader.file));
            let own: Vec<_> = own.collect();
            findings.extend(budgets::judge(measurement, &own, self));
        }
        for index in 0..pipeline.shaders.len() {
            findings.extend(self.unmeasured(pipeline, index, &gpu.name, outcome, rules));
            findings.extend(self.unguarded(pipeline, index, &gpu.name, rules));
        }
        findings
    }
}

/// The lock's measurements of `pipeline` with today's count of its work, unless it has changed.
pub(crate) fn recorded(
    lock: Option<&Lock>,
    pipeline: &Pipeline,
    gpu: &str,
) -> Option<Vec<Measurement>> {
    let recorded = lock?.entries.get(&Key::new(&pipeline.name, &pipeline.job.variant, gpu))?;
    let mut measurements = pipeline
        .fingerprint
        .matches(recorded.fingerprint)
        .then(|| recorded.measurements.clone())?;
    measurements.iter_mut().for_each(|measurement| pipeline.add_work(measurement));
    Some(measurements)
}

/// ` on steam-deck`, or nothing for work, which is the same on every GPU.
fn on_gpu(measurement: &Measurement, quantity: &Quantity) -> String {
    if quantity.is_work() { String::new() } else { format!(" on {}", measurement.gpu) }
}

/// A finding about one measurement.
fn about(measurement: &Measurement, file: &str, finding: Finding) -> Finding {
    let finding = finding
        .on_gpu(&measurement.gpu)
        .in_pipeline(&measurement.pipeline, &measurement.variant)
        .in_file(file);
    amend!(finding, executable = Some(measurement.executable.clone()))
}
