//! Measurements against budgets and the lock. Pure: no file, process or variable is touched.

mod budgets;
pub mod changes;
pub(crate) mod idle;
pub(crate) mod regression;

use std::collections::{BTreeMap, BTreeSet};

use crate::config::Config;
use crate::config::rules::Limit;
use crate::lock::{Key, Lock};
use crate::measure::{Gap, Outcome, Pipeline};
use crate::model::finding::{Code, Finding, Severity};
use crate::model::measurement::Measurement;
use crate::report::Gpu;
use budgets::Budgets;
use regression::Baseline;

/// Why a GPU has no driver here, and what would give it one.
pub(crate) struct Absence<'a> {
    pub why: &'a str,
    pub help: &'a str,
}

pub(crate) struct Judge<'a> {
    pub config: &'a Config,
    pub lock: Option<&'a Lock>,
    pub gpus: &'a [Gpu],
    pub absences: BTreeMap<&'a str, Absence<'a>>,
    /// The severity of a limit that cannot be judged.
    pub unchecked: Severity,
}

#[derive(Default)]
pub(crate) struct Judgement {
    pub findings: Vec<Finding>,
    /// The indices of the rules that select some shader, on whichever GPU.
    pub rules_used: BTreeSet<usize>,
}

impl Judge<'_> {
    /// Also completes the measurements: recorded ones where a driver is absent, and each one's
    /// limits and baseline.
    pub(crate) fn judge(&self, pipelines: &mut [Pipeline]) -> Judgement {
        let mut judgement = Judgement::default();
        let baseline = Baseline {
            lock: self.lock,
            config: Some(self.config),
            name: &self.config.lock_name(),
            unchecked: self.unchecked,
        };
        judgement.findings.extend(self.gpus.iter().filter_map(|gpu| baseline.about_gpu(gpu)));
        for pipeline in pipelines {
            let mut outcomes = std::mem::take(&mut pipeline.outcomes);
            let budgets = Budgets::select(&self.config.rules, pipeline.subjects());
            judgement.rules_used.extend(budgets.rules_used());
            for gpu in self.gpus {
                let Some(outcome) = outcomes.get_mut(&gpu.name) else { continue };
                let findings = &mut judgement.findings;
                findings.append(&mut outcome.failures);
                if let Some(absence) = self.absences.get(&*gpu.name) {
                    findings.extend(self.recall(pipeline, gpu, absence, outcome));
                }
                if pipeline.is_whole {
                    findings.extend(baseline.compare(
                        gpu,
                        pipeline.fingerprint,
                        &mut outcome.measurements,
                    ));
                }

                let limits = budgets.on_gpu(&gpu.name);
                for measurement in &mut outcome.measurements {
                    let shaders = pipeline
                        .shaders
                        .iter()
                        .zip(&limits)
                        .filter(|(shader, _)| measurement.covers(shader.stage, &shader.file));
                    let applying: Vec<_> = shaders
                        .flat_map(|(shader, limits)| {
                            limits.iter().map(|&limit| (&*shader.file, limit))
                        })
                        .collect();
                    findings.extend(budgets::judge(measurement, &applying, self));
                }
                for (index, limits) in limits.iter().enumerate() {
                    findings.extend(self.unmeasured(
                        pipeline,
                        index,
                        &gpu.name,
                        outcome,
                        limits.first().map(|limit| limit.limit),
                    ));
                }
            }
            pipeline.outcomes = outcomes;
        }
        judgement
    }

    /// Takes the lock's numbers, if they are of these very sources and settings.
    fn recall(
        &self,
        pipeline: &Pipeline,
        gpu: &Gpu,
        absence: &Absence<'_>,
        outcome: &mut Outcome,
    ) -> Option<Finding> {
        outcome.measurements = recorded(self.lock, pipeline, &gpu.name)?.to_vec();
        let (lock, version) =
            (self.config.lock_name(), gpu.driver_version.as_deref().unwrap_or_default());
        let message = format!(
            "{} is unavailable, so its numbers are those recorded in {lock} ({version})",
            gpu.name
        );
        Some(
            Finding::note(Code::Recorded, message)
                .on_gpu(&gpu.name)
                .with_note(absence.why)
                .with_help(absence.help),
        )
    }

    /// Says why a shader has no measurement, if it has none. `limit` is one that applies to it.
    fn unmeasured(
        &self,
        pipeline: &Pipeline,
        index: usize,
        gpu: &str,
        outcome: &Outcome,
        limit: Option<&Limit>,
    ) -> Option<Finding> {
        let shader = &pipeline.shaders[index];
        if outcome
            .measurements
            .iter()
            .any(|measurement| measurement.covers(shader.stage, &shader.file))
        {
            return None;
        }
        let variant = &pipeline.job.variant;
        let recorded =
            self.lock.and_then(|lock| lock.entries.get(&Key::new(&pipeline.name, variant, gpu)));
        let is_limited = limit.is_some() || self.config.regression.is_some() && self.lock.is_some();
        let severity = if is_limited { self.unchecked } else { Severity::Warning };
        let lock = self.config.lock_name();
        let (why, help) = match (outcome.gaps.get(&index), self.absences.get(gpu)) {
            (Some(Gap::Failed), _) => return None,
            (Some(Gap::Unsupported(need)), _) => (
                format!("its pipeline needs {need}, which is not available there"),
                "an `[[exclude]]` with this `shader` and `gpu` accepts that",
            ),
            (None, None) => {
                ("the driver reports no executable for it".into(), "an `[[exclude]]` accepts that")
            }
            (None, Some(absence)) if self.lock.is_none_or(|lock| !lock.gpus.contains_key(gpu)) => {
                let message = format!("every shader is unchecked on {gpu}: {}", absence.why);
                return Some(
                    Finding::new(severity, Code::Unchecked, message)
                        .on_gpu(gpu)
                        .with_help(absence.help),
                );
            }
            (None, Some(absence)) => match recorded {
                Some(recorded) if recorded.fingerprint != pipeline.fingerprint => (
                    format!("it has changed since {lock} was written, and {}", absence.why),
                    absence.help,
                ),
                _ => (format!("it is not in {lock}, and {}", absence.why), absence.help),
            },
        };
        let label = Measurement {
            pipeline: pipeline.name.clone(),
            files: vec![shader.file.clone()],
            stages: vec![shader.stage],
            variant: variant.clone(),
            ..Measurement::default()
        }
        .label();
        let finding = Finding::new(
            severity,
            Code::Unchecked,
            format!("{label} is unchecked on {gpu}: {why}"),
        );
        Some(
            finding
                .on_gpu(gpu)
                .in_pipeline(&pipeline.name, variant)
                .in_file(&shader.file)
                .with_help(help),
        )
    }
}

/// The lock's measurements of `pipeline`, unless it has changed since.
pub(crate) fn recorded<'a>(
    lock: Option<&'a Lock>,
    pipeline: &Pipeline,
    gpu: &str,
) -> Option<&'a [Measurement]> {
    let recorded = lock?.entries.get(&Key::new(&pipeline.name, &pipeline.job.variant, gpu))?;
    (recorded.fingerprint == pipeline.fingerprint).then_some(&recorded.measurements)
}

/// A finding about one measurement.
fn about(measurement: &Measurement, file: &str, finding: Finding) -> Finding {
    let finding = finding
        .on_gpu(&measurement.gpu)
        .in_pipeline(&measurement.pipeline, &measurement.variant)
        .in_file(file);
    Finding { executable: Some(measurement.executable.clone()), ..finding }
}
