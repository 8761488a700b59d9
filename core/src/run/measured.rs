//! The results of a project's jobs, before they are judged.

use super::schedule::{Progress, Results, Schedule};

use super::project::{Project, Scope};
use crate::collections::Map;
use crate::config::rules::Selector;
use crate::history::History;
use crate::lock::Lock;
use crate::measure::{Ask, Outcome, Pipeline, Tools, Unbuilt};
use crate::model::amend;
use crate::model::finding::{Code, Finding};
use crate::report;
use crate::sources::{self, Job};

/// What measuring gave, before it is judged.
pub struct Measured<'a> {
    pub(super) project: &'a Project,
    pub(super) tools: &'a Tools,
    pub(super) scope: Scope,
    pub(super) results: Results,
    pub(super) history: History,
    /// The numbers of a revision, which take the lock's place as the baseline.
    pub(super) base: Option<Lock>,
}

pub fn measure<'a>(
    project: &'a Project,
    tools: &'a Tools,
    scope: Scope,
    wanted: Ask,
    progress: Progress<'_>,
) -> Measured<'a> {
    let jobs: Vec<&Job> = project.sources.jobs.iter().filter(|job| scope.has(job)).collect();
    let schedule =
        Schedule { compiler: &tools.compiler, tools, excludes: &project.config.excludes, wanted };
    Measured::of(project, tools, scope, schedule.run(&jobs, progress))
}

impl<'a> Measured<'a> {
    /// `parts` are the results of the jobs in `scope`.
    pub(super) fn of(
        project: &'a Project,
        tools: &'a Tools,
        scope: Scope,
        parts: impl IntoIterator<Item = Results>,
    ) -> Self {
        let mut results =
            Results { findings: project.sources.findings.clone(), ..Results::default() };
        results.findings.extend(tools.choice.clone());
        for part in parts {
            results.is_volatile |= !part.are_repeatable();
            results.pipelines.extend(part.pipelines);
            results.findings.extend(part.findings);
            results.failed.extend(part.failed);
            results.unbuilt.extend(part.unbuilt);
            results.add_includes(part.includes);
            results.excludes_used.extend(part.excludes_used);
        }
        results.recall_unbuilt(project, tools);
        let includes =
            results.includes.iter().filter(|(_, found)| found.is_some()).map(|(path, _)| path);
        let history = History::new(&project.config, &project.memory, &tools.workshop, includes);
        Self { project, tools, scope, results, history, base: None }
    }
}

impl Results {
    /// Has the lock stand in for a missing compiler, where it is of these very sources and settings.
    fn recall_unbuilt(&mut self, project: &Project, tools: &Tools) {
        for Unbuilt { job, fingerprint, why } in std::mem::take(&mut self.unbuilt) {
            let entries =
                project.lock.iter().flat_map(|lock| &lock.entries).filter(|(key, recorded)| {
                    sources::group_name(&key.pipeline) == job.group.name
                        && key.variant == job.variant
                        && fingerprint.matches(recorded.fingerprint)
                });
            let mut recalled: Map<&String, Pipeline> = Map::new();
            for (key, recorded) in entries.filter(|(key, _)| tools.names.contains(&key.gpu)) {
                let new =
                    || Pipeline::recalled(&key.pipeline, &job, fingerprint, &recorded.measurements);
                let outcome =
                    Outcome { measurements: recorded.measurements.clone(), ..Outcome::default() };
                recalled
                    .entry(&key.pipeline)
                    .or_insert_with(new)
                    .outcomes
                    .insert(key.gpu.clone(), outcome);
            }
            let is_covered = |gpu: &String| {
                let excludes = |exclude: &Selector| {
                    exclude.selects_gpu(gpu)
                        && recalled
                            .values()
                            .flat_map(Pipeline::subjects)
                            .any(|s| exclude.selects(s))
                };
                !tools.names.contains(gpu)
                    || recalled.values().any(|pipeline| pipeline.outcomes.contains_key(gpu))
                    || project.config.excludes.iter().any(excludes)
            };
            if !recalled.is_empty()
                && job.group.gpus.as_ref().unwrap_or(&tools.defaults).iter().all(is_covered)
            {
                let message = format!(
                    "a compiler is missing, so its shaders' numbers are those recorded in {}",
                    project.config.lock_name()
                );
                let why_so = why.message.rsplit(": ").next().unwrap_or_default();
                self.findings.push(amend!(
                    Finding::note(Code::Recorded, message).with_note(why_so),
                    help = why.help.clone()
                ));
            } else {
                self.findings.push(why);
            }
            // Its rules are not idle, and its entries are not gone.
            self.failed.insert(job.group.name.clone());
            self.pipelines.extend(recalled.into_values());
        }
    }
}

/// A GPU that does not start is described by the lock.
pub(super) fn describe(tools: &Tools, name: &str, lock: Option<&Lock>) -> report::Gpu {
    let named = |[device, driver, driver_version]: [Option<String>; 3], unavailable| report::Gpu {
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
