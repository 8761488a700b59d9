//! From the config to jobs. A job is the files of one pipeline, in one variant.

mod captures;
mod discover;
mod file;
mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::config::Config;
use crate::config::pipeline::{CompileOptions, State, Values};
use crate::config::rules::Subject;
use crate::languages::{Language, Request};
use crate::model::digest::Digest;
use crate::model::finding::{Code, Excerpt, Fallible, Finding, Problems};
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::model::variant::Variant;
use crate::system::inputs::Inputs;
pub use file::{Content, SourceFile};

/// The most variants of all pipelines together.
const MAX_VARIANTS: usize = 100_000;

/// Shaders and includes that the caller holds in memory, by project path.
pub type Memory = BTreeMap<String, Content>;

/// One file of a job.
#[derive(Clone, Debug)]
pub struct Source {
    pub file: Arc<SourceFile>,
    pub language: Language,
    /// Absent where only the compiled module can tell. Every entry point is then measured.
    pub stage: Option<Stage>,
    pub entry: Option<String>,
}

/// What all variants of a pipeline share.
#[derive(Clone, Debug)]
pub struct Group {
    pub name: String,
    /// Where the config names it. A discovered group has no such place.
    pub place: Option<Excerpt>,
    pub sources: Vec<Source>,
    pub compile: Arc<CompileOptions>,
    pub constants: BTreeMap<String, Values<Number>>,
    pub state: State,
    pub gpus: Option<Vec<String>>,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub group: Arc<Group>,
    pub variant: Variant,
    pub defines: BTreeMap<String, String>,
    pub constants: BTreeMap<String, Number>,
}

#[derive(Debug, Default)]
pub struct Sources {
    pub jobs: Vec<Job>,
    /// The jobs that an `[[exclude]]` took away on every GPU.
    pub excluded: Vec<Job>,
    /// The files that a glob found, and that are no shaders by themselves.
    pub passed_over: BTreeSet<String>,
    pub findings: Vec<Finding>,
    pub inputs: Inputs,
    /// The indices of the `[[exclude]]` tables that removed a job.
    pub excludes_used: BTreeSet<usize>,
    /// The digest of each file that was read.
    pub digests: BTreeMap<String, Digest>,
}

pub fn collect(config: &Config, memory: &Memory) -> Fallible<Sources> {
    let mut sources = Sources::default();
    let mut files = file::Files::new(&config.root, memory);
    let mut groups = Vec::new();
    for pipeline in &config.pipelines {
        let source = |named: &crate::config::pipeline::StageSource| {
            let file = files.get(&named.file, Some(&named.place));
            let language = file.language(pipeline.compile.language);
            let other = file::Name::of(&file.path).stage.filter(|&stage| stage != named.stage);
            if let Some(other) = other.filter(|_| language.front_end().has_one_stage()) {
                let message = format!(
                    "{} is compiled as a {} shader, but its name says {other}",
                    file.path, named.stage
                );
                sources
                    .findings
                    .push(Finding::warning(Code::Config, message).at(named.place.clone()));
            }
            Source { file, language, stage: Some(named.stage), entry: named.entry.clone() }
        };
        groups.push(Group {
            name: pipeline.name.clone(),
            place: Some(pipeline.place.clone()),
            sources: pipeline.stages.iter().map(source).collect(),
            compile: Arc::new(pipeline.compile.clone()),
            constants: pipeline.constants.clone(),
            state: pipeline.state.clone(),
            gpus: pipeline.gpus.clone(),
        });
    }
    discover::add_groups(config, &mut files, &mut groups, &mut sources);
    if groups.is_empty() {
        let message = format!("{} finds no shader to check", config.name);
        let help = "point `shaders` at them, as in `shaders = [\"shaders/**\"]`, or name them in `[pipelines]`";
        sources.findings.push(Finding::error(Code::Config, message).with_help(help));
        return Err(Problems(sources.findings));
    }
    for file in files.all() {
        sources.digests.insert(file.path.clone(), file.digest);
        if !memory.contains_key(&file.path) {
            sources.inputs.files.insert(config.root.join(&file.path));
        }
    }

    groups.sort_by(|a, b| a.name.cmp(&b.name));
    let mut total = 0usize;
    for group in &groups {
        total = total.saturating_add(group.variant_count());
        if total > MAX_VARIANTS {
            let message =
                format!("`{}` takes the project past the limit of 100,000 variants", group.name);
            let mut finding =
                Finding::error(Code::Config, message).with_help("lists multiply: shorten one");
            let list = group.defines().values().find(|define| define.is_list);
            if let Some(place) = group.place.as_ref().or(list.map(|list| &list.place)) {
                finding = finding.at(place.clone());
            }
            return Err(finding.into());
        }
    }
    for job in groups.into_iter().flat_map(|group| Arc::new(group).jobs()) {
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

impl Group {
    fn defines(&self) -> &BTreeMap<String, Values<String>> {
        static NONE: BTreeMap<String, Values<String>> = BTreeMap::new();
        let preprocessed = |source: &Source| source.language.front_end().takes_defines();
        if self.sources.iter().any(preprocessed) { &self.compile.defines } else { &NONE }
    }

    fn variant_count(&self) -> usize {
        let defines = self.defines().values().map(|define| define.values.len());
        let constants = self.constants.values().map(|constant| constant.values.len());
        defines.chain(constants).fold(1, usize::saturating_mul)
    }

    fn jobs(self: Arc<Self>) -> impl Iterator<Item = Job> {
        (0..self.variant_count()).map(move |mut number| {
            let mut variant = self.captured_variant();
            let defines = choose(self.defines(), &mut number, &mut variant);
            let constants = choose(&self.constants, &mut number, &mut variant);
            Job { group: self.clone(), variant, defines, constants }
        })
    }
}

/// Takes one value of each name, reading `number` as digits whose bases are the lists' lengths.
fn choose<T: Clone + ToString>(
    lists: &BTreeMap<String, Values<T>>,
    number: &mut usize,
    variant: &mut Variant,
) -> BTreeMap<String, T> {
    let pick = |(name, list): (&String, &Values<T>)| {
        let value = list.values[*number % list.values.len()].clone();
        *number /= list.values.len();
        if list.is_list {
            variant.0.insert(name.clone(), value.to_string());
        }
        (name.clone(), value)
    };
    lists.iter().map(pick).collect()
}

impl Job {
    /// What to ask the front end of one of its sources.
    pub(crate) fn request(&self, source: &Source) -> Request {
        let front_end = source.language.front_end();
        Request {
            path: source.file.path.clone(),
            stage: source.stage,
            entry: source.entry.clone(),
            settings: self.group.compile.settings.clone(),
            defines: if front_end.takes_defines() { self.defines.clone() } else { BTreeMap::new() },
            // Variants that differ only in the driver's constants share one compile.
            constants: if front_end.applies_constants() {
                self.constants.clone()
            } else {
                BTreeMap::new()
            },
            list_constants: !self.constants.is_empty(),
            lines: false,
        }
    }

    /// Equal for two jobs that give the same pipelines if their includes are the same.
    pub(crate) fn signature(&self) -> String {
        let source = |source: &Source| {
            format!("{:?}", (source.file.digest, source.language, self.request(source)))
        };
        let sources: Vec<String> = self.group.sources.iter().map(source).collect();
        format!("{:?}", (sources, &self.constants, &self.group.state, self.group.place.is_some()))
    }

    /// This job with only the sources at `indices`.
    pub(crate) fn narrowed(&self, indices: &[usize]) -> Self {
        let sources = indices.iter().map(|&index| self.group.sources[index].clone()).collect();
        Self { group: Arc::new(Group { sources, ..(*self.group).clone() }), ..self.clone() }
    }

    pub fn subjects(&self) -> impl Iterator<Item = Subject<'_>> {
        self.group.sources.iter().map(|source| Subject {
            pipeline: &self.group.name,
            variant: &self.variant,
            file: &source.file.path,
            stage: source.stage,
        })
    }
}

/// The group that a pipeline came from: a module's entry points are named `group#entry`.
pub fn group_name(pipeline: &str) -> &str {
    pipeline.split('#').next().unwrap_or(pipeline)
}
