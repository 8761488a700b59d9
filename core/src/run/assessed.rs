//! From measurements to a report.

use super::gone::Gone;
use super::measured::{Measured, describe};
use super::project::Scope;
use crate::collections::Set;
use crate::config::Strictness;
use crate::explain::blame;
use crate::history::History;
use crate::judge::baseline::Baseline;
use crate::judge::{self, Absence, Judge, idle};
use crate::measure::{Includes, Outcome, Pipeline};
use crate::model::finding::{Code, Finding, SOFTENED, Severity};
use crate::report::Report;
use crate::report::shard::Part;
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
    pub history: History,
    /// The includes, if with those and the same project and tools it would end the same way again.
    pub(super) repeatable_with: Option<Includes>,
}

impl<'a> Measured<'a> {
    /// The gate, as `SHADER_BUDGET` asks for it.
    pub fn gate(self) -> Assessed<'a> {
        match self.project.environment.mode {
            Mode::On => self.gate_without_lines().with_lines(),
            Mode::Warn => self.judge().tolerantly().with_lines().softened(),
            Mode::Off => self.recall(),
        }
    }

    /// The same verdict sooner, with no source lines marked.
    pub fn gate_without_lines(self) -> Assessed<'a> {
        match self.project.environment.mode {
            Mode::On => self.judge().tolerantly().strictly(),
            Mode::Warn | Mode::Off => self.gate(),
        }
    }

    /// Judges budgets and regressions.
    fn judge(self) -> Assessed<'a> {
        let mut assessed = Assessed::new(self);
        assessed.report.judged = true;
        let rules_used = assessed.apply_rules();
        if !assessed.report.partial {
            assessed.list_idle_rules(&rules_used);
        }
        assessed
    }

    /// Gives each measurement its limits and its baseline, and says only what could not be measured.
    pub fn survey(self) -> Assessed<'a> {
        let mut assessed = self.judge().tolerantly();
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
                    let outcome = Outcome { measurements: recorded, ..Outcome::default() };
                    pipeline.outcomes.insert(name.clone(), outcome);
                }
            }
        }
        let message = "no budget is checked, because SHADER_BUDGET=off or DOCS_RS is set";
        let mut assessed = assessed.tolerantly();
        assessed
            .report
            .findings
            .retain(|finding| finding.is_error() && finding.code != Code::Unchecked);
        assessed.report.findings.push(Finding::warning(Code::Off, message));
        assessed
    }
}

impl<'a> Assessed<'a> {
    fn new(mut measured: Measured<'a>) -> Self {
        let (tools, lock) = (measured.tools, measured.project.lock.as_ref());
        let mut report = Report::new(Vec::new());
        report.findings = std::mem::take(&mut measured.results.findings);
        for finding in report.findings.iter_mut().filter(|finding| finding.is_as_strict_as_limits) {
            finding.severity = measured.project.unchecked();
        }
        report.gpus = tools.names.iter().map(|name| describe(tools, name, lock)).collect();
        report.partial = matches!(measured.scope, Scope::Only(..));
        Self { measured, report, unmatched: Vec::new() }
    }

    /// Returns the indices of the budgets and of the regression rules that select some shader.
    fn apply_rules(&mut self) -> [Set<usize>; 2] {
        let mut pipelines = std::mem::take(&mut self.measured.results.pipelines);
        let Measured { project, tools, history, base, .. } = &self.measured;
        let absent = |gpu: &'a crate::measure::Gpu| {
            let unavailable = gpu.ready().err()?;
            Some((gpu.name.as_str(), Absence { why: &unavailable.why, help: &unavailable.help }))
        };
        let lock_name = project.config.lock_name();
        let baseline = Baseline {
            lock: base.as_ref().or(project.lock.as_ref()),
            name: history.base.as_ref().map_or(&lock_name, |past| &past.name),
        };
        let gone = Gone::find(&self.measured, &pipelines, baseline.lock);
        let judge = Judge {
            config: &project.config,
            lock: project.lock.as_ref(),
            baseline,
            succession: gone.succession(&self.measured, &pipelines),
            namesakes: Default::default(),
            gpus: &self.report.gpus,
            absences: tools.gpus.iter().filter_map(absent).collect(),
            unchecked: project.unchecked(),
            shows_work: self.report.partial,
        };
        let judgement = judge.judge(&mut pipelines);
        self.report.findings.extend(judgement.findings);
        if !self.report.partial {
            let (removed, notes) =
                baseline.removed(&self.report.gpus, |key| gone.is_listed_here(key));
            self.report.removed = removed;
            self.report.findings.extend(notes.into_iter().chain(gone.skipped(project)));
        }
        self.measured.results.pipelines = pipelines;
        judgement.rules_used
    }

    fn list_idle_rules(&mut self, [budgets, regression]: &[Set<usize>; 2]) {
        let Measured { project, tools, results, .. } = &self.measured;
        let (config, sources) = (&project.config, &project.sources);
        // A rule may be for a shader that did not compile.
        if results.failed.is_empty() {
            let excludes =
                sources.excludes_used.iter().chain(&results.excludes_used).copied().collect();
            let used = [budgets, regression, &excludes];
            let jobs = sources.jobs.iter().chain(&sources.excluded);
            self.unmatched = idle::unmatched(
                config,
                &tools.names,
                (jobs, &results.pipelines),
                &sources.passed_over,
                used,
            );
        }
        self.report.findings.extend(idle::replaced(config, &config.rules, &tools.names));
        self.report.findings.extend(idle::replaced(config, &config.regression, &tools.names));
    }

    /// A glob finds more kinds of file than it once did. One that cannot be measured is a warning,
    /// until the lock has it or the config asks for no shader to be missed.
    fn tolerantly(mut self) -> Self {
        let Measured { project, scope, base, .. } = &self.measured;
        if project.config.unmatched == Strictness::Error || matches!(scope, Scope::Only(..)) {
            return self;
        }
        let groups = project.sources.jobs.iter().map(|job| &job.group);
        let tentative =
            groups.filter(|group| group.sources.iter().all(|source| source.is_tentative));
        let mut names: Set<&str> = tentative.map(|group| group.name.as_str()).collect();
        let known = base.iter().chain(&project.lock).flat_map(|lock| lock.entries.keys());
        known.for_each(|key| _ = names.remove(sources::group_name(&key.pipeline)));
        let is_tentative = |finding: &Finding| {
            finding.pipeline.as_ref().is_some_and(|name| names.contains(sources::group_name(name)))
        };
        for finding in self.report.findings.iter_mut().filter(|finding| {
            finding.is_error() && finding.code != Code::OverBudget && is_tentative(finding)
        }) {
            finding.severity = Severity::Warning;
            finding
                .notes
                .push("it is not measured; with `unmatched = \"error\"`, that fails".into());
        }
        self
    }

    /// Fails what has no effect, if the config says so.
    fn strictly(mut self) -> Self {
        if self.measured.project.config.unmatched == Strictness::Error {
            let findings = self.report.findings.iter_mut().chain(&mut self.unmatched);
            let idle =
                findings.filter(|finding| matches!(finding.code, Code::Unmatched | Code::NoStage));
            idle.for_each(|finding| finding.severity = Severity::Error);
        }
        self
    }

    /// Adds the source lines most responsible to the findings that fail the gate.
    fn with_lines(mut self) -> Self {
        let Measured { tools, history, results, .. } = &self.measured;
        blame::add_lines(tools, history, &results.pipelines, &mut self.report.findings);
        self
    }

    /// `SHADER_BUDGET=warn`. A shader with no SPIR-V still fails the build, which would need it.
    fn softened(mut self) -> Self {
        for finding in &mut self.report.findings {
            if finding.is_error() && (finding.gpu.is_some() || finding.code == Code::Unchecked) {
                finding.severity = Severity::Warning;
                finding.notes.push(SOFTENED.into());
            }
        }
        self
    }

    pub fn finish(self) -> Run {
        let Self {
            measured: Measured { project, tools, scope, results, history, .. },
            mut report,
            unmatched,
        } = self;
        let inputs = project.inputs(tools, &results.includes);
        let cache_trouble = tools.workshop.settle_cache();
        let is_repeatable =
            !results.is_volatile && cache_trouble.is_none() && !history.was_consulted();
        let repeatable_with = is_repeatable.then(|| results.includes.clone());
        match scope {
            Scope::Shard(shard) => {
                report.shard = Some(Part {
                    index: shard.index,
                    count: shard.count,
                    run: project.digest(),
                    includes: results.includes,
                    unmatched,
                });
            }
            _ => report.findings.extend(unmatched),
        }
        report.findings.extend(cache_trouble);
        report.unbuilt = results.failed.into_iter().collect();
        let mut pipelines = results.pipelines;
        for pipeline in &mut pipelines {
            report.pipelines.push(pipeline.id());
            for outcome in pipeline.outcomes.values_mut() {
                report.measurements.append(&mut outcome.measurements);
            }
        }
        report.settle();
        Run { report, pipelines, inputs, history, repeatable_with }
    }
}

/// Drops what budgets and the lock have to say, and keeps why something was not measured.
pub fn keep_only_obstacles(findings: &mut Vec<Finding>) {
    use Code::*;
    findings.retain(|finding| {
        finding.statistic.is_none()
            && !finding.is_about_baseline
            && !matches!(
                finding.code,
                Growth | New | Removed | NoBaseline | DriverChanged | Unguarded | StaleLock
            )
    });
    for finding in findings
        .iter_mut()
        .filter(|finding| matches!(finding.code, Unchecked | Unmatched | NoStage))
    {
        finding.severity = Severity::Warning;
    }
}
