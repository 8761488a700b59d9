//! From the config to jobs: which files are shaders, and which of them belong together.

mod captures;
mod classify;
mod discover;
mod file;
mod idle;
mod inline;
mod job;
mod search;
mod walk;
mod wrapper;

use std::sync::Arc;

use crate::collections::{Map, Set, Sort};
use crate::config::Config;
use crate::config::pipeline::{NamedPipeline, StageSource};
use crate::model::digest::Digest;
use crate::model::finding::{Code, Fallible, Finding, Problems};
use crate::system::inputs::Inputs;
pub use classify::no_stage;
pub use file::{Content, Name, SourceFile};
pub use job::{Group, Job, Source};
pub use walk::all_files;
pub use wrapper::Inclusions;

/// The most variants of all pipelines together.
const MAX_VARIANTS: usize = 100_000;

/// Shaders and includes that the caller holds in memory, by project path.
pub type Memory = Map<String, Content>;

#[derive(Debug, Default)]
pub struct Sources {
    pub jobs: Vec<Job>,
    /// The jobs that an `[[exclude]]` took away on every GPU.
    pub excluded: Vec<Job>,
    /// The files that a glob found, and that are no shaders by themselves.
    pub passed_over: Set<String>,
    pub findings: Vec<Finding>,
    pub inputs: Inputs,
    /// The indices of the `[[exclude]]` tables that removed a job.
    pub excludes_used: Set<usize>,
    /// The digest of each file that was read.
    pub digests: Map<String, Digest>,
    pub known: file::Known,
}

pub fn collect(config: &Config, memory: &Memory) -> Fallible<Sources> {
    collect_again(config, memory, file::Known::new())
}

/// Like [`collect`], but reads no file that is `known` and is as it was.
pub fn collect_again(config: &Config, memory: &Memory, known: file::Known) -> Fallible<Sources> {
    let sources = gather(config, memory, known)?;
    if sources.jobs.is_empty() && sources.excluded.is_empty() {
        let message = format!("{} finds no shader to check", config.name);
        let help = "point `shaders` at them, as in `shaders = [\"shaders/**\"]`, or name them in `[pipelines]`";
        let none = Finding::error(Code::Config, message).with_help(help);
        return Err(Problems(sources.findings.into_iter().chain([none]).collect()));
    }
    Ok(sources)
}

/// Like [`collect`], for a project that need not have a shader.
pub fn collect_any(config: &Config, memory: &Memory) -> Fallible<Sources> {
    gather(config, memory, file::Known::new())
}

fn gather(config: &Config, memory: &Memory, known: file::Known) -> Fallible<Sources> {
    let mut sources = Sources::default();
    let mut files = file::Files::new(config, memory, known);
    let named = |pipeline| named_group(pipeline, &mut files, &mut sources.findings);
    let mut groups: Vec<Group> = config.pipelines.iter().map(named).collect();
    discover::add_groups(&mut files, &mut groups, &mut sources);
    sources.findings.extend(idle::settings(&files, &groups));
    for file in files.all() {
        sources.digests.insert(file.path.clone(), file.digest);
        if !memory.contains_key(&file.path) {
            sources.inputs.files.insert(config.root.join(&file.path));
        }
    }
    sources.known = files.read;
    let mut languages: Vec<_> =
        groups.iter().flat_map(|group| &group.sources).map(|source| source.language).collect();
    languages.dedup();
    sources
        .inputs
        .files
        .extend(languages.iter().flat_map(|language| language.front_end().programs()));

    groups.order_by(|a, b| a.name.cmp(&b.name));
    check_variant_count(&groups)?;
    for job in groups.into_iter().flat_map(Group::jobs) {
        let excludes = config.excludes.iter().enumerate();
        let hits: Vec<usize> = excludes
            .filter(|(_, exclude)| exclude.is_for_every_gpu())
            .filter(|(_, exclude)| job.subjects().any(|subject| exclude.selects(subject)))
            .map(|(index, _)| index)
            .collect();
        if hits.is_empty() { &mut sources.jobs } else { &mut sources.excluded }.push(job);
        sources.excludes_used.extend(hits);
    }
    Ok(sources)
}

fn named_group(
    pipeline: &NamedPipeline,
    files: &mut file::Files<'_>,
    findings: &mut Vec<Finding>,
) -> Group {
    let source = |named: &StageSource| {
        let options = files.config.options(&files.rules(&named.file), Some(pipeline));
        let source = Source::new(files.get(&named.file, Some(&named.place)), Arc::new(options));
        let other = Name::of(&named.file).stage.filter(|&stage| stage != named.stage);
        if let Some(other) = other.filter(|_| source.language.front_end().has_one_stage()) {
            let message = format!(
                "{} is compiled as a {} shader, but its name says {other}",
                named.file, named.stage
            );
            findings.push(Finding::warning(Code::Config, message).at(named.place.clone()));
        }
        Source { stage: Some(named.stage), entry: named.entry.clone().or(source.entry), ..source }
    };
    let mut group = Group::new(pipeline.name.clone(), pipeline.stages.iter().map(source).collect());
    group.constants.extend(pipeline.constants.clone());
    Group {
        place: Some(pipeline.place.clone()),
        state: pipeline.state.clone(),
        gpus: pipeline.gpus.clone(),
        ..group
    }
}

fn check_variant_count(groups: &[Group]) -> Fallible<()> {
    let mut total = 0usize;
    for group in groups {
        total = total.saturating_add(group.variant_count());
        if total > MAX_VARIANTS {
            let message =
                format!("`{}` takes the project past the limit of 100,000 variants", group.name);
            let finding =
                Finding::error(Code::Config, message).with_help("lists multiply: shorten one");
            let place =
                group.place.as_ref().or(group.lists().into_values().next().map(|list| &list.place));
            return Err(place.into_iter().cloned().fold(finding, Finding::at).into());
        }
    }
    Ok(())
}

/// The group that a pipeline came from: a module's entry points are named `group#entry`.
pub fn group_name(pipeline: &str) -> &str {
    pipeline.split('#').next().unwrap_or(pipeline)
}
