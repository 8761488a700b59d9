//! Step 2: from the config to jobs. A job is the files of one pipeline, in one variant.

mod discover;
mod file;
pub(crate) mod scan;
mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use crate::common::digest::Digest;
use crate::common::finding::{Code, Excerpt, Fallible, Finding, Problems};
use crate::common::number::Number;
use crate::common::stage::Stage;
use crate::common::variant::Variant;
use crate::config::Config;
use crate::config::pipeline::{CompileOptions, Language, State, Values};
use crate::config::rules::Subject;
pub(crate) use file::{Content, SourceFile};

/// The most variants of all pipelines together.
const MAX_VARIANTS: usize = 100_000;

/// Shaders and includes that the caller holds in memory, by project path.
pub(crate) type Memory = BTreeMap<String, Content>;

/// One file of a job.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub file: Arc<SourceFile>,
    pub language: Language,
    /// Absent where only the compiled module can tell. Every entry point is then measured.
    pub stage: Option<Stage>,
    pub entry: Option<String>,
}

/// What all variants of a pipeline share.
#[derive(Clone, Debug)]
pub(crate) struct Group {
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
pub(crate) struct Job {
    pub group: Arc<Group>,
    pub variant: Variant,
    pub defines: BTreeMap<String, String>,
    pub constants: BTreeMap<String, Number>,
}

/// What a run read or looked for. When none of it has changed, neither has the result.
#[derive(Debug, Default)]
pub(crate) struct Inputs {
    /// These need not exist.
    pub files: BTreeSet<PathBuf>,
    /// Folders in which a new entry matters.
    pub folders: BTreeSet<PathBuf>,
    /// Files, and folders in which any change matters.
    pub trees: BTreeSet<PathBuf>,
    pub variables: BTreeSet<String>,
}

impl Inputs {
    pub(crate) fn extend(&mut self, other: &Self) {
        self.files.extend(other.files.iter().cloned());
        self.folders.extend(other.folders.iter().cloned());
        self.variables.extend(other.variables.iter().cloned());
    }

    /// Adds all of a package but its hidden files and its build output.
    pub(crate) fn add_sources_of(&mut self, package: &std::path::Path) {
        let is_hidden = |path: &PathBuf| {
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        };
        self.trees.extend(
            crate::common::files::list(package)
                .into_iter()
                .filter(|path| !is_hidden(path) && !walk::is_build_output(path)),
        );
        self.folders.insert(package.into());
    }

    /// Adds a file, or a folder with all that is in it.
    pub(crate) fn add_all_of(&mut self, path: PathBuf) {
        self.files.extend(crate::common::files::list(&path));
        if path.is_dir() {
            self.folders.insert(path)
        } else {
            self.files.insert(path)
        };
    }
}

#[derive(Debug, Default)]
pub(crate) struct Sources {
    pub jobs: Vec<Job>,
    pub findings: Vec<Finding>,
    pub inputs: Inputs,
    /// The indices of the `[[exclude]]` tables that removed a job.
    pub excludes_used: BTreeSet<usize>,
    /// The digest of each file that was read.
    pub digests: BTreeMap<String, Digest>,
}

pub(crate) fn collect(config: &Config, memory: &Memory) -> Fallible<Sources> {
    let mut sources = Sources::default();
    let mut files = file::Files::new(&config.root, memory);
    let mut groups = Vec::new();
    for pipeline in &config.pipelines {
        let source = |named: &crate::config::pipeline::StageSource| {
            let file = files.get(&named.file, Some(&named.place));
            let language = file.language(pipeline.compile.language);
            // In the other languages, one file may hold several stages.
            let other = file::Name::of(&file.path).stage.filter(|&stage| stage != named.stage);
            if let (Language::Glsl, Some(other)) = (language, other) {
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
        if hits.is_empty() {
            sources.jobs.push(job);
        }
        sources.excludes_used.extend(hits);
    }
    Ok(sources)
}

impl Group {
    /// Defines mean nothing to SPIR-V or WGSL, so they make no variants of it.
    fn defines(&self) -> &BTreeMap<String, Values<String>> {
        static NONE: BTreeMap<String, Values<String>> = BTreeMap::new();
        let preprocessed =
            |source: &Source| matches!(source.language, Language::Glsl | Language::Hlsl);
        if self.sources.iter().any(preprocessed) { &self.compile.defines } else { &NONE }
    }

    fn variant_count(&self) -> usize {
        let defines = self.defines().values().map(|define| define.values.len());
        let constants = self.constants.values().map(|constant| constant.values.len());
        defines.chain(constants).fold(1, usize::saturating_mul)
    }

    fn jobs(self: Arc<Self>) -> impl Iterator<Item = Job> {
        (0..self.variant_count()).map(move |mut number| {
            let mut variant = Variant::default();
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
    /// This job with only the sources at `indices`.
    pub(crate) fn narrowed(&self, indices: &[usize]) -> Self {
        let sources = indices.iter().map(|&index| self.group.sources[index].clone()).collect();
        Self { group: Arc::new(Group { sources, ..(*self.group).clone() }), ..self.clone() }
    }

    pub(crate) fn subjects(&self) -> impl Iterator<Item = Subject<'_>> {
        self.group.sources.iter().map(|source| Subject {
            pipeline: &self.group.name,
            variant: &self.variant,
            file: &source.file.path,
            stage: source.stage,
        })
    }
}

/// The group that a pipeline came from: a module's entry points are named `group#entry`.
pub(crate) fn group_name(pipeline: &str) -> &str {
    pipeline.split('#').next().unwrap_or(pipeline)
}
