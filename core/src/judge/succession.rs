//! Which of a baseline's pipelines a new one takes the place of.

use crate::collections::{Map, Set};
use crate::lock::{Key, Lock, Recorded};
use crate::measure::{CompiledShader, Pipeline};
use crate::model::measurement::{Measurement, is_captured_in};
use crate::system::paths;

pub(crate) type Entry<'a> = (&'a Key, &'a Recorded);

/// Files that were renamed, by their new path.
pub(crate) type Renames = Map<String, String>;

/// The entries of pipelines that no longer exist.
#[derive(Default)]
pub(crate) struct Succession<'a> {
    gone: Vec<Entry<'a>>,
    renames: Renames,
    /// Those of them whose files are gone too, and which no new pipeline can be traced to.
    orphans: Vec<Entry<'a>>,
}

impl<'a> Succession<'a> {
    /// `newcomers` are the pipelines that `lock` lacks, and `exists` tells the project's files.
    pub(crate) fn new(
        lock: &'a Lock,
        is_gone: impl Fn(&Key) -> bool,
        exists: impl Fn(&str) -> bool,
        newcomers: &[&Pipeline],
        renames: Renames,
    ) -> Self {
        let gone: Vec<Entry<'a>> = lock.entries.iter().filter(|(key, _)| is_gone(key)).collect();
        let mut succession = Self { gone, renames, orphans: Vec::new() };
        let is_traced = |(_, recorded): &Entry<'_>, old: &Measurement| {
            newcomers.iter().any(|pipeline| {
                let mut shaders = pipeline.shaders.iter();
                pipeline.fingerprint.matches(recorded.fingerprint)
                    || shaders.any(|new| succession.kinship(old, pipeline, new).is_some())
            })
        };
        let is_orphan = |entry: &&Entry<'_>| {
            let is_lost = |old: &Measurement| {
                old.files.iter().any(|file| !exists(file) || is_captured_in(&old.pipeline, file))
            };
            entry.1.measurements.iter().any(|old| is_lost(old) && !is_traced(entry, old))
        };
        succession.orphans = succession.gone.iter().filter(is_orphan).copied().collect();
        succession
    }

    /// How surely `old` is of the shader that is now `new`. Higher is surer.
    fn kinship(&self, old: &Measurement, pipeline: &Pipeline, new: &CompiledShader) -> Option<u8> {
        let (file, stage) = (&new.file, new.stage);
        // An archive holds all of a program's pipelines, so only a name tells.
        if is_captured_in(&pipeline.name, file) {
            let name = |pipeline: &str, file: &str| pipeline.strip_prefix(file).map(String::from);
            let is_same = name(&old.pipeline, &old.files[0]) == name(&pipeline.name, file);
            return (is_same && old.stages.contains(&stage)).then_some(2);
        }
        let each = |before: &String| match () {
            () if before == file || self.renames.get(file) == Some(before) => Some(2),
            () => (paths::file_name(before) == paths::file_name(file)).then_some(1),
        };
        old.files.iter().filter_map(each).max().filter(|_| old.stages.contains(&stage))
    }

    /// The entry that is closest to `now`, which is an executable of `pipeline`.
    pub(crate) fn predecessor(&self, pipeline: &Pipeline, now: &Measurement) -> Option<Entry<'a>> {
        let closeness = |(key, recorded): Entry<'a>| {
            let is_unedited = pipeline.fingerprint.matches(recorded.fingerprint);
            let shaders = pipeline.shaders_of(now);
            let kinship = recorded
                .measurements
                .iter()
                .flat_map(|old| shaders.iter().filter_map(|new| self.kinship(old, pipeline, new)));
            let kinship = kinship.max().or(is_unedited.then_some(0))?;
            let entry_point = |name: &str| name.split_once('#').map(|(_, entry)| entry.to_owned());
            let is_same_entry = entry_point(&key.pipeline)
                .is_some_and(|old| shaders.iter().any(|new| new.entry == old));
            let shared =
                key.variant.iter().filter(|(name, value)| now.variant.get(name) == Some(value));
            // Among equals the costliest stands, as it is what the project already allowed.
            let cost = recorded.measurements.iter().flat_map(|old| old.stats.iter());
            let cost: u64 = cost.map(|(_, value)| u64::from(value)).sum();
            Some((
                is_unedited,
                kinship,
                key.pipeline == now.pipeline,
                is_same_entry,
                shared.count(),
                cost,
            ))
        };
        let candidates = self.gone.iter().filter(|(key, _)| key.gpu == now.gpu);
        let scored = candidates.filter_map(|&entry| Some((closeness(entry)?, entry)));
        scored.max_by_key(|(score, _)| *score).map(|(_, entry)| entry)
    }

    /// The names of the pipelines that went without a trace, and that `now` could be one of.
    pub(crate) fn suspects(&self, now: &Measurement) -> Set<&'a str> {
        let could_be = |(key, recorded): &&Entry<'a>| {
            let mut stages = recorded.measurements.iter().flat_map(|old| &old.stages);
            key.gpu == now.gpu && stages.any(|stage| now.stages.contains(stage))
        };
        self.orphans.iter().filter(could_be).map(|(key, _)| key.pipeline.as_str()).collect()
    }
}
