//! Takes jobs through the compilers, and then their pipelines through the drivers, side by side.
//!
//! The largest go first, so that no slow one is started last while the other cores idle.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::collections::{Map, Set, Sort};
use crate::config::rules::Selector;
use crate::measure::{self, Ask, Compiler, Gpu, Includes, Pipeline, Prepared, Tools, Unbuilt};
use crate::model::digest::Digest;
use crate::model::finding::{Code, Finding};
use crate::plan::Plan;
use crate::sources::{self, Job};
use crate::system::lanes;

/// The plans of this many jobs are in memory at once.
const BATCH: usize = 1024;
/// A batch of a capture's pipelines ends sooner, once it has a job for each lane and this much stored code.
const BATCH_BYTES: u64 = 1 << 20;

/// Called with the jobs done and their total.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

#[derive(Clone, Default)]
pub(super) struct Results {
    pub pipelines: Vec<Pipeline>,
    pub findings: Vec<Finding>,
    /// The groups that did not compile.
    pub failed: Set<String>,
    pub includes: Includes,
    /// Whether it may depend on something that `includes` lacks.
    pub is_volatile: bool,
    pub excludes_used: Set<usize>,
    pub unbuilt: Vec<Unbuilt>,
}

impl Results {
    /// A file that was seen in two states was saved during the run, so no state of it stands for all.
    pub fn add_includes(&mut self, includes: impl IntoIterator<Item = (String, Option<Digest>)>) {
        for (path, seen) in includes {
            self.is_volatile |= self.includes.insert(path, seen).is_some_and(|other| other != seen);
        }
    }

    /// Whether the same jobs would give the same again, as long as their includes stay as they are.
    pub fn are_repeatable(&self) -> bool {
        let outcomes = self.pipelines.iter().flat_map(|pipeline| pipeline.outcomes.values());
        let mut findings =
            self.findings.iter().chain(outcomes.flat_map(|outcome| &outcome.failures));
        !self.is_volatile
            && self.unbuilt.is_empty()
            && !findings
                .any(|finding| matches!(finding.code, Code::Crash | Code::Timeout | Code::Io))
    }
}

pub(super) struct Schedule<'a> {
    pub compiler: &'a Compiler,
    pub tools: &'a Tools,
    pub excludes: &'a [Selector],
    pub wanted: Ask,
}

/// One pipeline for one driver.
struct Question<'a> {
    job: usize,
    pipeline: usize,
    plans: &'a [Plan],
    gpu: &'a Gpu,
}

impl Schedule<'_> {
    /// The results are in the jobs' order.
    pub fn run(&self, jobs: &[&Job], progress: Progress<'_>) -> Vec<Results> {
        // Compiling is one half of a job.
        let halves = AtomicUsize::new(0);
        let advance = || progress(halves.fetch_add(1, Relaxed).div_ceil(2), jobs.len());
        let (mut all, mut rest) = (Vec::new(), jobs);
        while !rest.is_empty() {
            let mut room = BATCH_BYTES;
            let fits = |job: &&&Job| {
                let bytes = job.group.captured().map_or(0, |captured| captured.code_bytes);
                room.checked_sub(bytes).inspect(|&left| room = left).is_some()
            };
            let count = rest.iter().take(BATCH).take_while(fits).count().max(self.tools.lanes);
            let (batch, later) = rest.split_at(count.clamp(1, rest.len()));
            all.extend(self.measure(batch, self.prepare(batch, &advance), &advance));
            rest = later;
        }
        all
    }

    fn prepare(&self, jobs: &[&Job], advance: &(dyn Fn() + Sync)) -> Vec<Prepared> {
        // Drivers start in lanes of their own, while other lanes already compile.
        enum Task<'a> {
            Start(&'a Gpu),
            Compile(usize),
        }
        let mut order = Vec::from_iter(0..jobs.len());
        order.order_by_key(|&index| {
            Reverse(
                jobs[index]
                    .group
                    .sources
                    .iter()
                    .map(|source| source.file.code.len())
                    .sum::<usize>(),
            )
        });
        let tasks = Vec::from_iter(
            self.tools.gpus.iter().map(Task::Start).chain(order.into_iter().map(Task::Compile)),
        );
        let done = lanes::map_waiting(&tasks, self.tools.lanes, |task| match *task {
            Task::Start(gpu) => gpu.ready().ok().and(None),
            Task::Compile(index) => {
                Some((index, measure::prepare(self.compiler, jobs[index], false)))
                    .inspect(|_| advance())
            }
        });
        Map::from_iter(done.into_iter().flatten()).into_values().collect()
    }

    fn measure(
        &self,
        jobs: &[&Job],
        prepared: Vec<Prepared>,
        advance: &(dyn Fn() + Sync),
    ) -> Vec<Results> {
        let (mut all, plans): (Vec<Results>, Vec<Vec<Vec<Plan>>>) =
            jobs.iter().zip(prepared).map(|(job, prepared)| unpack(job, prepared)).unzip();
        let (mut questions, mut open) = (Vec::new(), Vec::new());
        for (job, results) in all.iter_mut().enumerate() {
            let earlier = questions.len();
            for (pipeline, compiled) in results.pipelines.iter().enumerate() {
                let selects = |&index: &usize| {
                    compiled.subjects().any(|subject| self.excludes[index].selects(subject))
                };
                let applying: Vec<usize> = (0..self.excludes.len()).filter(selects).collect();
                let names = jobs[job].group.gpus.as_ref().unwrap_or(&self.tools.defaults);
                let gpus = names.iter().filter(|name| {
                    !applying.iter().any(|&index| self.excludes[index].selects_gpu(name))
                });
                let ask = |gpu| Question { job, pipeline, plans: &plans[job][pipeline], gpu };
                questions.extend(gpus.filter_map(|name| self.tools.gpu(name)).map(ask));
                results.excludes_used.extend(applying);
            }
            open.push(AtomicUsize::new(questions.len() - earlier));
        }
        open.iter().filter(|count| count.load(Relaxed) == 0).for_each(|_| advance());
        questions.order_by_key(|each| {
            Reverse(each.plans.iter().flat_map(|plan| &plan.modules).map(Vec::len).sum::<usize>())
        });
        let outcomes = lanes::map_waiting(&questions, self.tools.lanes, |each| {
            let outcome =
                each.gpu.measure(&all[each.job].pipelines[each.pipeline], each.plans, self.wanted);
            (open[each.job].fetch_sub(1, Relaxed) == 1).then(advance);
            outcome
        });
        for (each, outcome) in questions.iter().zip(outcomes) {
            all[each.job].pipelines[each.pipeline].outcomes.insert(each.gpu.name.clone(), outcome);
        }
        all
    }
}

fn unpack(job: &Job, prepared: Prepared) -> (Results, Vec<Vec<Plan>>) {
    let (pipelines, plans) = prepared.pipelines.into_iter().unzip();
    let mut results = Results {
        pipelines,
        findings: prepared.findings,
        failed: Set::from_iter(
            prepared.failed.then(|| sources::group_name(&job.group.name).into()),
        ),
        includes: Includes::new(),
        is_volatile: prepared.is_volatile,
        excludes_used: Set::new(),
        unbuilt: Vec::from_iter(prepared.unbuilt),
    };
    let lookups = prepared.lookups.into_iter();
    results.add_includes(lookups.map(|lookup| (lookup.path, lookup.found.map(|found| found.text))));
    (results, plans)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_include_that_changed_between_two_jobs_is_not_repeatable() {
        let seen = |text: &str| [("common.glsl".to_owned(), Some(Digest::of(text.as_bytes())))];
        let mut results = Results::default();
        results.add_includes(seen("old"));
        results.add_includes(seen("old"));
        assert!(results.are_repeatable());
        results.add_includes(seen("new"));
        assert!(!results.are_repeatable());
    }
}
