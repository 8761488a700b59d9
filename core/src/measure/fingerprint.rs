//! A pipeline's fingerprint: its sources and settings, and nothing of the machine or the compiler.
//!
//! `budgets.lock` stores fingerprints, so what goes in here is part of its format. A setting
//! added later must contribute only when it is not at its default.

use std::sync::Arc;

use crate::languages::Output;
use crate::languages::scan::CodeDigests;
use crate::model::digest::{Digest, Fields};
use crate::model::named::Named;
use crate::plan::entries::Entry;
use crate::sources::{Job, Source};

#[derive(Clone, Copy, Debug, Default)]
pub struct Fingerprint {
    /// What a lock is given.
    pub current: Digest,
    /// What the first release wrote. It also changes when code moves to another line.
    by_line: Digest,
}

impl Fingerprint {
    pub(super) fn of(job: &Job, compiled: &[Arc<Output>], entries: &[&Entry]) -> Self {
        let by_line = digest(job, compiled, entries, |code| Some(code.by_line)).unwrap_or_default();
        // A macro in one file can ask for a line of another.
        Self {
            current: digest(job, compiled, entries, |code| code.dense).unwrap_or(by_line),
            by_line,
        }
    }

    /// Whether `stored` is of these very sources and settings.
    pub(crate) fn matches(self, stored: Digest) -> bool {
        stored == self.current || stored == self.by_line
    }
}

impl From<Digest> for Fingerprint {
    fn from(digest: Digest) -> Self {
        Self { current: digest, by_line: digest }
    }
}

fn digest<'a>(
    job: &'a Job,
    compiled: &[Arc<Output>],
    entries: &[&Entry],
    choose: fn(CodeDigests) -> Option<Digest>,
) -> Option<Digest> {
    let (options, state) = (&job.group.compile, &job.group.state);
    let mut fields = Fields::default();
    let mut set = |name: &str, value: Option<String>| {
        if let Some(value) = value {
            fields.add(name).add(value);
        }
    };
    // Where the compiler may be missing, so may the entry points that it would find.
    let sources = &job.group.sources;
    let parts: Vec<(usize, &str, &str)> =
        if sources.iter().any(|source| !source.language.front_end().programs().is_empty()) {
            let part = |(index, source): (usize, &'a Source)| {
                (
                    index,
                    source.stage.map_or("any", Named::name),
                    source.entry.as_deref().unwrap_or_default(),
                )
            };
            sources.iter().enumerate().map(part).collect()
        } else {
            entries
                .iter()
                .map(|entry| (entry.source, entry.shader.stage.name(), &*entry.shader.entry))
                .collect()
        };
    for (index, stage, entry) in parts {
        let (source, output) = (&sources[index], &compiled[index]);
        let code =
            choose(output.generated.unwrap_or_else(|| source.file.code_digests(source.language)))?;
        set(stage, Some(format!("{} {entry} {code}", source.language)));
        for found in output.lookups.iter().filter_map(|lookup| lookup.found) {
            set("include", Some(choose(found.code)?.to_string()));
        }
        for (name, value) in source.language.front_end().fingerprint(&job.request(source), output) {
            set(name, Some(value));
        }
    }
    job.constants.iter().for_each(|(name, value)| set("constant", Some(format!("{name}={value}"))));
    for (location, format) in &state.vertex_formats {
        set("vertex_format", Some(format!("{location}={}", format.name)));
    }
    set(
        "color",
        state
            .color
            .as_ref()
            .map(|formats| formats.iter().map(|format| format.name.clone() + " ").collect()),
    );
    set("depth", state.depth.as_ref().map(|format| format.name.clone()));
    set("blend", state.blend.map(|blend| blend.to_string()));
    set("topology", state.topology.map(|topology| topology.to_string()));
    set("robust_buffers", options.settings.robust_buffers.map(|robust| robust.to_string()));
    let counts = [
        ("samples", state.samples),
        ("views", state.views),
        ("patch_control_points", state.patch_control_points),
        ("subgroup_size", state.subgroup_size),
    ];
    counts.into_iter().for_each(|(name, count)| set(name, count.map(|count| count.to_string())));
    Some(fields.digest())
}
