//! Measures a project's jobs side by side.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::project::{Project, Scope};
use crate::config::rules::Selector;
use crate::measure::{self, Ask, Gpu, Pipeline, Tools};
use crate::model::digest::Digest;
use crate::model::finding::Finding;
use crate::sources::{self, Job};
use crate::system::lanes;

/// Called with the jobs done and their total.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

/// What measuring gave, before it is judged.
pub struct Measured<'a> {
    pub(super) project: &'a Project,
    pub(super) tools: &'a Tools,
    pub(super) scope: Scope,
    pub(super) results: Results,
}

#[derive(Default)]
pub(super) struct Results {
    pub pipelines: Vec<Pipeline>,
    pub findings: Vec<Finding>,
    /// The groups that did not compile.
    pub failed: BTreeSet<String>,
    pub includes: BTreeMap<String, Option<Digest>>,
    pub excludes_used: BTreeSet<usize>,
}

pub fn measure<'a>(
    project: &'a Project,
    tools: &'a Tools,
    scope: Scope,
    wanted: Ask,
    progress: Progress<'_>,
) -> Measured<'a> {
    // Drivers start in lanes of their own, while other lanes already compile.
    enum Task<'a> {
        Start(&'a Gpu),
        Run(&'a Job),
    }
    let jobs: Vec<&Job> = project.sources.jobs.iter().filter(|job| scope.has(job)).collect();
    let tasks: Vec<_> =
        tools.gpus.iter().map(Task::Start).chain(jobs.iter().copied().map(Task::Run)).collect();
    let done = AtomicUsize::new(0);
    let parts = lanes::map(&tasks, tools.lanes, |task| match task {
        Task::Start(gpu) => gpu.ready().map(|_| Results::default()).unwrap_or_default(),
        Task::Run(job) => {
            let results = measure_job(job, &project.config.excludes, tools, wanted);
            progress(done.fetch_add(1, Ordering::Relaxed) + 1, jobs.len());
            results
        }
    });
    let mut results = Results { findings: project.sources.findings.clone(), ..Results::default() };
    results.findings.extend(tools.choice.clone());
    for part in parts {
        results.pipelines.extend(part.pipelines);
        results.findings.extend(part.findings);
        results.failed.extend(part.failed);
        results.includes.extend(part.includes);
        results.excludes_used.extend(part.excludes_used);
    }
    Measured { project, tools, scope, results }
}

fn measure_job(job: &Job, excludes: &[Selector], tools: &Tools, wanted: Ask) -> Results {
    let prepared = measure::prepare(&tools.compiler, job, false);
    let includes = prepared
        .lookups
        .into_iter()
        .map(|lookup| (lookup.path, lookup.found.map(|found| found.text)));
    let mut results =
        Results { findings: prepared.findings, includes: includes.collect(), ..Results::default() };
    if prepared.failed {
        results.failed.insert(sources::group_name(&job.group.name).into());
    }
    for (mut pipeline, plans) in prepared.pipelines {
        let selects =
            |&index: &usize| pipeline.subjects().any(|subject| excludes[index].selects(subject));
        let applying: Vec<usize> = (0..excludes.len()).filter(selects).collect();
        let names = job.group.gpus.as_ref().unwrap_or(&tools.defaults);
        for gpu in names.iter().filter_map(|name| tools.gpu(name)) {
            if !applying.iter().any(|&index| excludes[index].selects_gpu(&gpu.name)) {
                let outcome = gpu.measure(&pipeline, &plans, wanted);
                pipeline.outcomes.insert(gpu.name.clone(), outcome);
            }
        }
        results.excludes_used.extend(applying);
        results.pipelines.push(pipeline);
    }
    results
}
