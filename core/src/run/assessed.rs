//! From measurements to a report.

use std::collections::BTreeSet;

use super::measured::Measured;
use super::project::Scope;
use crate::explain::blame;
use crate::judge::regression::Baseline;
use crate::judge::{self, Absence, Judge, idle};
use crate::lock::{Key, Lock};
use crate::measure::{Outcome, Pipeline, Tools};
use crate::model::finding::{Code, Finding, Severity};
use crate::report::shard::Part;
use crate::report::{Gpu, PipelineId, Report};
use crate::sources;
use crate::system::environment::Mode;
use crate::system::inputs::Inputs;

/// Measurements, with all that there is to say of them.
pub struct Assessed<'a> {
    measured: Measured<'a>,
    report: Report,
    /// Rules that match nothing here. In a shard, another may still match them.
    unmatched: Vec<Finding>,
}

/// A finished run.
pub struct Run {
    pub report: Report,
    pub pipelines: Vec<Pipeline>,
    /// What the result depends on.
    pub inputs: Inputs,
}

impl<'a> Measured<'a> {
    /// The gate, as `SHADER_BUDGET` asks for it.
    pub fn gate(self) -> Assessed<'a> {
        match self.project.environment.mode {
            Mode::On => self.judge().with_lines(),
            Mode::Warn => self.judge().with_lines().softened(),
            Mode::Off => self.recall(),
        }
    }

    /// Judges budgets and regressions.
    fn judge(self) -> Assessed<'a> {
        let mut assessed = Assessed::new(self);
        assessed.report.judged = true;
        let rules_used = assessed.apply_rules();
        if !assessed.report.partial {
            assessed.list_removed();
            assessed.list_idle_rules(&rules_used);
        }
        assessed
    }

    /// Gives each measurement its limits and its baseline, and says only what could not be measured.
    pub fn survey(self) -> Assessed<'a> {
        let mut assessed = self.judge();
        assessed.report.judged = false;
        assessed.unmatched.clear();
        keep_only_obstacles(&mut assessed.report.findings);
        assessed
    }

    /// For a gate that is off: takes the lock's numbers where they still hold.
    fn recall(self) -> Assessed<'a> {
        let mut assessed = Assessed::new(self);
        let Measured { project, tools, results, .. } = &mut assessed.measured;
        for pipeline in &mut results.pipelines {
            for name in &tools.names {
                if let Some(recorded) = judge::recorded(project.lock.as_ref(), pipeline, name) {
                    let outcome = Outcome { measurements: recorded.to_vec(), ..Outcome::default() };
                    pipeline.outcomes.insert(name.clone(), outcome);
                }
            }
        }
        let message = "no budget is checked, because SHADER_BUDGET=off or DOCS_RS is set";
        assessed.report.findings.retain(Finding::is_error);
        assessed.report.findings.push(Finding::warning(Code::Off, message));
        assessed
    }
}

impl<'a> Assessed<'a> {
    fn new(mut measured: Measured<'a>) -> Self {
        let (tools, lock) = (measured.tools, measured.project.lock.as_ref());
        let mut report = Report::new(Vec::new());
        report.findings = std::mem::take(&mut measured.results.findings);
        report.gpus = tools.names.iter().map(|name| describe(tools, name, lock)).collect();
        report.partial = matches!(measured.scope, Scope::Only(..));
        Self { measured, report, unmatched: Vec::new() }
    }

    /// Returns the indices of the rules that select some shader.
    fn apply_rules(&mut self) -> BTreeSet<usize> {
        let Measured { project, tools, results, .. } = &mut self.measured;
        let absent = |gpu: &'a crate::measure::Gpu| {
            let unavailable = gpu.ready().err()?;
            Some((gpu.name.as_str(), Absence { why: &unavailable.why, help: &unavailable.help }))
        };
        let judge = Judge {
            config: &project.config,
            lock: project.lock.as_ref(),
            gpus: &self.report.gpus,
            absences: tools.gpus.iter().filter_map(absent).collect(),
            unchecked: project.unchecked(),
        };
        let judgement = judge.judge(&mut results.pipelines);
        self.report.findings.extend(judgement.findings);
        judgement.rules_used
    }

    fn list_removed(&mut self) {
        let Measured { project, scope, results, .. } = &self.measured;
        let present: BTreeSet<_> = results
            .pipelines
            .iter()
            .map(|pipeline| (&pipeline.name, &pipeline.job.variant))
            .collect();
        let is_gone = |key: &Key| {
            !present.contains(&(&key.pipeline, &key.variant))
                && !results.failed.contains(sources::group_name(&key.pipeline))
                && !matches!(scope, Scope::Shard(shard) if !shard.owns(&key.pipeline, &key.variant))
        };
        let name = project.config.lock_name();
        let baseline = Baseline {
            lock: project.lock.as_ref(),
            name: &name,
            config: None,
            unchecked: Severity::Note,
        };
        let (removed, notes) = baseline.removed(&self.report.gpus, is_gone);
        self.report.removed = removed;
        self.report.findings.extend(notes);
    }

    fn list_idle_rules(&mut self, rules_used: &BTreeSet<usize>) {
        let Measured { project, tools, results, .. } = &self.measured;
        let (config, sources) = (&project.config, &project.sources);
        // A rule may be for a shader that did not compile.
        if results.failed.is_empty() {
            let excludes_used = &sources.excludes_used | &results.excludes_used;
            self.unmatched =
                idle::unmatched(config, &tools.names, &sources.jobs, rules_used, &excludes_used);
        }
        self.report.findings.extend(idle::replaced(config, &tools.names));
    }

    /// Adds the source lines most responsible to the findings that fail the gate.
    fn with_lines(mut self) -> Self {
        blame::add_lines(
            self.measured.tools,
            &self.measured.results.pipelines,
            &mut self.report.findings,
        );
        self
    }

    /// `SHADER_BUDGET=warn`. A shader with no SPIR-V still fails the build, which would need it.
    fn softened(mut self) -> Self {
        for finding in &mut self.report.findings {
            if finding.is_error() && finding.gpu.is_some() {
                finding.severity = Severity::Warning;
                finding.notes.push("this is a warning only because SHADER_BUDGET=warn".into());
            }
        }
        self
    }

    pub fn finish(self) -> Run {
        let Self { measured: Measured { project, tools, scope, results }, mut report, unmatched } =
            self;
        let mut inputs = project.inputs();
        let on_disk = results.includes.keys().filter(|path| !project.memory.contains_key(*path));
        inputs.files.extend(on_disk.map(|path| project.config.root.join(path)));
        tools.gpus.iter().for_each(|gpu| gpu.add_inputs(&mut inputs));

        match scope {
            Scope::Shard(shard) => {
                report.shard = Some(Part {
                    shard,
                    run: project.digest(),
                    includes: results.includes,
                    unmatched,
                });
            }
            _ => report.findings.extend(unmatched),
        }
        report.findings.extend(tools.workshop.settle_cache());
        let mut pipelines = results.pipelines;
        for pipeline in &mut pipelines {
            report.pipelines.push(PipelineId {
                name: pipeline.name.clone(),
                variant: pipeline.job.variant.clone(),
                fingerprint: pipeline.fingerprint,
            });
            for outcome in pipeline.outcomes.values_mut() {
                report.measurements.append(&mut outcome.measurements);
            }
        }
        report.settle();
        Run { report, pipelines, inputs }
    }
}

/// A GPU that does not start is described by the lock.
fn describe(tools: &Tools, name: &str, lock: Option<&Lock>) -> Gpu {
    let named = |[device, driver, driver_version]: [Option<String>; 3], unavailable| Gpu {
        name: name.into(),
        device,
        driver,
        driver_version,
        unavailable,
    };
    let why = match tools.gpu(name).map(|gpu| gpu.ready()) {
        Some(Ok(ready)) => {
            let device = &ready.device;
            return named(
                [device.name.clone(), device.driver.clone(), device.version()].map(Some),
                None,
            );
        }
        Some(Err(unavailable)) => unavailable.why.clone(),
        None => "the gate is off".into(),
    };
    let recorded = lock.and_then(|lock| lock.gpus.get(name));
    let texts =
        recorded.map(|old| [&old.device, &old.name, &old.version].map(|text| Some(text.clone())));
    named(texts.unwrap_or_default(), Some(why))
}

/// Drops what budgets and the lock have to say, and keeps why something was not measured.
pub fn keep_only_obstacles(findings: &mut Vec<Finding>) {
    use Code::*;
    findings.retain(|finding| {
        finding.statistic.is_none()
            && !matches!(finding.code, Growth | New | Removed | NoBaseline | DriverChanged)
    });
    for finding in findings.iter_mut().filter(|finding| finding.code == Unchecked) {
        finding.severity = Severity::Warning;
    }
}
