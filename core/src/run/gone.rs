//! The pipelines that a baseline has and the project no longer does.

use super::measured::Measured;
use super::project::{Project, Scope};
use crate::collections::Set;
use crate::judge::succession::Succession;
use crate::lock::{Key, Lock};
use crate::measure::{self, Pipeline};
use crate::model::amend;
use crate::model::finding::{Code, Finding};
use crate::model::variant::Variant;
use crate::report::shard::Shard;
use crate::sources::{self, Job};

pub(super) struct Gone<'a> {
    lock: Option<&'a Lock>,
    keys: Set<&'a Key>,
    shard: Option<Shard>,
}

impl<'a> Gone<'a> {
    pub(super) fn find(
        measured: &Measured<'_>,
        pipelines: &[Pipeline],
        lock: Option<&'a Lock>,
    ) -> Self {
        let Measured { project, scope, results, .. } = measured;
        let present: Set<_> = pipelines.iter().map(|p| (p.name.as_str(), &p.job.variant)).collect();
        let others = project.sources.jobs.iter().filter(|job| !scope.has(job));
        let elsewhere: Set<_> = others.map(group).collect();
        let is_gone = |key: &Key| {
            let name = sources::group_name(&key.pipeline);
            !present.contains(&(&key.pipeline, &key.variant))
                && !elsewhere.contains(&(name, &key.variant))
                && !results.failed.contains(name)
        };
        let entries = lock.into_iter().flat_map(|lock| &lock.entries);
        let keys = entries.filter(|(key, recorded)| {
            is_gone(key)
                && (!project.memory.is_empty() || !recorded.is_from_builder(&project.config))
        });
        let shard = if let Scope::Shard(shard) = scope { Some(*shard) } else { None };
        Self { lock, keys: keys.map(|(key, _)| key).collect(), shard }
    }

    /// One shard lists each.
    pub(super) fn is_listed_here(&self, key: &Key) -> bool {
        self.keys.contains(key)
            && self.shard.is_none_or(|shard| shard.owns(&key.pipeline, &key.variant))
    }

    pub(super) fn succession(
        &self,
        measured: &Measured<'_>,
        pipelines: &[Pipeline],
    ) -> Succession<'a> {
        let Some(lock) = self.lock.filter(|_| !self.keys.is_empty()) else {
            return Succession::default();
        };
        let Measured { project, scope, tools, history, .. } = measured;
        let known: Set<_> = lock
            .entries
            .keys()
            .map(|key| (sources::group_name(&key.pipeline), &key.variant))
            .collect();
        // A new pipeline of another shard may be what became of an old one.
        let is_foreign =
            |job: &&Job| self.shard.is_some() && !scope.has(job) && !known.contains(&group(job));
        let foreign = project.sources.jobs.iter().filter(is_foreign);
        let foreign: Vec<_> = foreign
            .flat_map(|job| measure::prepare(&tools.compiler, job, false).pipelines)
            .collect();
        let own = pipelines.iter().filter(|pipeline| !known.contains(&group(&pipeline.job)));
        let newcomers: Vec<&Pipeline> =
            own.chain(foreign.iter().map(|(pipeline, _)| pipeline)).collect();
        Succession::new(
            lock,
            |key| self.keys.contains(key),
            |file| project.sources.digests.contains_key(file),
            &newcomers,
            history.base.as_ref().map(|past| past.renames(&project.sources)).unwrap_or_default(),
        )
    }

    /// Says which files were shaders in the baseline, are still found, and now count as none.
    pub(super) fn skipped(&self, project: &Project) -> Vec<Finding> {
        let recorded = self.keys.iter().filter_map(|key| self.lock?.entries.get(key));
        let mut files: Set<&String> =
            recorded.flat_map(|old| &old.measurements).flat_map(|m| &m.files).collect();
        files.retain(|file| project.sources.passed_over.contains(*file));
        let finding = |file: &String| {
            let message = format!(
                "{file} is unchecked: it was a shader, and now has no entry point of a known stage"
            );
            let help = "if it is meant to be a header now, bless";
            let finding = Finding::new(project.unchecked(), Code::Unchecked, message).in_file(file);
            amend!(finding.with_help(help), is_about_baseline = true)
        };
        files.into_iter().map(finding).collect()
    }
}

fn group(job: &Job) -> (&str, &Variant) {
    (sources::group_name(&job.group.name), &job.variant)
}
