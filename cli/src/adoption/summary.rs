//! What `init` says of the shaders that it left out.

use std::collections::{BTreeMap, BTreeSet};

use shader_budget_core::run::Run;
use shader_budget_core::sources::{Job, Sources};
use shader_budget_core::system::text::plural;

use super::Draft;

/// The config has every reason, and the terminal only the commonest.
const MOST_SHOWN: usize = 10;

/// A line for each reason, and last how many shaders were measured. `sources` are the draft's.
pub fn summary(draft: &Draft, sources: &Sources, run: Option<&Run>) -> Vec<String> {
    let mut groups: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for each in &draft.exclusions {
        let place = each.gpu.as_ref().map_or(String::new(), |gpu| format!(" on {gpu}"));
        // Without its file and line, one error is true of many.
        let gist = each
            .reason
            .split_once(": ")
            .filter(|(start, _)| start.ends_with(|c: char| c.is_ascii_digit()))
            .map_or(&*each.reason, |split| split.1);
        groups.entry(format!("{place}: {gist}")).or_default().push(each.variant.label(&each.name));
    }
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|(_, names)| std::cmp::Reverse(names.len()));
    let some = |names: &[String]| match names {
        [first, rest @ ..] if !rest.is_empty() => format!("{first} and {} more", rest.len()),
        _ => names.concat(),
    };
    let mut lines = Vec::from_iter(
        groups.iter().take(MOST_SHOWN).map(|(why, names)| format!("left out {}{why}", some(names))),
    );
    lines.extend((groups.len() > MOST_SHOWN).then(|| {
        format!(
            "the config has {} for leaving shaders out",
            plural(groups.len() - MOST_SHOWN, "more reason")
        )
    }));
    if !draft.foreign.is_empty() {
        let names = some(&Vec::from_iter(draft.foreign.iter().cloned()));
        lines.push(format!("left out {names}: shader code in a format of the engine's own, which a `command` in `[[sources]]` can translate"));
    }

    // A file counts once, except that Rust and captures hold many shaders.
    let shaders = |job: &Job| {
        let place =
            if job.is_captured() { job.variant.label(&job.group.name) } else { String::new() };
        Vec::from_iter(
            job.group
                .sources
                .iter()
                .map(|source| (source.file.path.clone(), Some(source.file.digest), place.clone())),
        )
    };
    let has_numbers = BTreeSet::from_iter(
        run.iter().flat_map(|run| &run.report.measurements).map(|m| (&m.pipeline, &m.variant)),
    );
    let pipelines = run
        .iter()
        .flat_map(|run| &run.pipelines)
        .filter(|each| has_numbers.contains(&(&each.name, &each.job.variant)));
    let measured: BTreeSet<_> = pipelines.flat_map(|pipeline| shaders(&pipeline.job)).collect();
    let mut all: BTreeSet<_> =
        sources.jobs.iter().chain(&sources.excluded).flat_map(shaders).collect();
    let jobless = draft
        .exclusions
        .iter()
        .filter(|each| each.is_dropped || sources.passed_over.contains(&each.name))
        .map(|each| &each.name);
    all.extend(jobless.chain(&draft.foreign).map(|path| (path.clone(), None, String::new())));
    lines.push(format!("measured {} of {}", measured.len(), plural(all.len(), "shader")));
    lines
}
