//! Makes a revision's shaders the baseline, and measures those of them that differ.

use std::sync::Arc;

use super::measured::{Measured, describe};
use super::project::Scope;
use super::schedule::{Results, Schedule};
use crate::collections::Map;
use crate::history::Past;
use crate::lock::{Driver, Key, Lock, Recorded};
use crate::measure::{Ask, Pipeline, Tools};
use crate::model::finding::Fallible;
use crate::sources::{self, Job};

impl Measured<'_> {
    /// Compares with `revision`, if there is one, in place of the lock.
    pub fn against(mut self, revision: Option<&str>) -> Fallible<Self> {
        let Some(revision) = revision else { return Ok(self) };
        let (past, tools) = (self.history.at(revision)?, self.tools);
        let mut base = Lock::default();
        for name in &tools.names {
            let gpu = describe(tools, name, self.project.lock.as_ref());
            let [device, driver, version] =
                [gpu.device, gpu.driver, gpu.driver_version].map(Option::unwrap_or_default);
            base.gpus.insert(name.clone(), Driver { device, name: driver, version });
        }
        let differing = self.reuse_unchanged(&past, &mut base);
        let schedule =
            Schedule { compiler: &past.compiler, tools, excludes: &[], wanted: Ask::Statistics };
        for (job, results) in
            differing.iter().zip(schedule.run(&Vec::from_iter(&differing), &|_, _| {}))
        {
            add_results(&mut base, job, &results, tools, revision);
        }
        for pipeline in &self.results.pipelines {
            let mut files = pipeline.shaders.iter().map(|shader| &shader.file);
            if let Some(file) = files.find(|file| self.history.is_untracked(&past, file)) {
                let why = format!("git does not track {file}, so {revision} has no version of it");
                base.gaps.insert(sources::group_name(&pipeline.name).into(), why);
            }
        }
        (self.base, self.history.base) = (Some(base), Some(past));
        Ok(self)
    }

    /// Gives `base` today's numbers for each job that is as it was, and returns the other jobs.
    fn reuse_unchanged(&self, past: &Past, base: &mut Lock) -> Vec<Job> {
        let key = |job: &Job| (job.group.name.clone(), job.variant.clone());
        let jobs: Map<_, &Job> =
            self.project.sources.jobs.iter().map(|job| (key(job), job)).collect();
        let mut pipelines: Map<_, Vec<&Pipeline>> = Map::new();
        for pipeline in &self.results.pipelines {
            pipelines.entry(key(&pipeline.job)).or_default().push(pipeline);
        }
        let mut differing = Vec::new();
        for old in &past.sources.jobs {
            let (job, today) = (jobs.get(&key(old)), pipelines.get(&key(old)));
            // A pipeline that is gone may have its successor in any shard.
            let is_wanted =
                self.scope.has(old) || job.is_none() && matches!(self.scope, Scope::Shard(_));
            let is_same = |now: &&Pipeline| {
                now.is_whole
                    && now.job.signature() == old.signature()
                    && past.compiler.has_includes_of(now)
            };
            match today {
                Some(today) if today.iter().all(is_same) => {
                    today.iter().for_each(|pipeline| add(base, pipeline, self.tools));
                }
                _ if is_wanted => differing.push(as_today(old, job.copied(), self.tools)),
                _ => {}
            }
        }
        differing
    }
}

/// `old` on today's GPUs, and with its loops counted as today's are.
fn as_today(old: &Job, today: Option<&Job>, tools: &Tools) -> Job {
    old.with_group(|group| {
        group.gpus =
            today.map_or_else(|| Some(tools.names.clone()), |today| today.group.gpus.clone());
        if let Some(today) = today {
            Arc::make_mut(&mut group.compile).assume_loops = today.group.compile.assume_loops;
        }
    })
}

fn add_results(base: &mut Lock, job: &Job, results: &Results, tools: &Tools, revision: &str) {
    let outcomes = results.pipelines.iter().flat_map(|pipeline| pipeline.outcomes.values());
    let missing = results.unbuilt.iter().map(|unbuilt| &unbuilt.why);
    let mut findings =
        results.findings.iter().chain(outcomes.flat_map(|outcome| &outcome.failures));
    if let Some(error) = findings.find(|finding| finding.is_error()).or({ missing }.next()) {
        let why = format!("it could not be measured at {revision}: {}", error.message);
        base.gaps.insert(job.group.name.clone(), why);
    }
    let whole = results.pipelines.iter().filter(|pipeline| pipeline.is_whole);
    whole.for_each(|pipeline| add(base, pipeline, tools));
}

fn add(base: &mut Lock, pipeline: &Pipeline, tools: &Tools) {
    for (gpu, outcome) in &pipeline.outcomes {
        let measurements = match tools.gpu(gpu).is_some_and(|gpu| gpu.ready().is_ok()) {
            true => outcome.measurements.clone(),
            false => pipeline.counted(gpu, &[]),
        };
        if !measurements.is_empty() {
            let recorded = Recorded {
                fingerprint: pipeline.fingerprint.current,
                in_memory: false,
                measurements,
            };
            base.entries.insert(Key::new(&pipeline.name, &pipeline.job.variant, gpu), recorded);
        }
    }
}
