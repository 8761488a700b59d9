//! A job is the files of one pipeline, in one variant.

use std::sync::Arc;

use super::file::{Content, SourceFile};
use crate::capture::Captured;
use crate::collections::{Map, Set};
use crate::config::compile::{CompileOptions, Values};
use crate::config::pipeline::State;
use crate::config::rules::Subject;
use crate::config::sources::{DefineSet, SourceOptions};
use crate::encoding::wire;
use crate::languages::{Define, Language, Modules, Request, Settings, Taken};
use crate::model::digest::{Digest, Fields};
use crate::model::finding::Excerpt;
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::model::variant::Variant;

/// One file of a job.
#[derive(Clone, Debug)]
pub struct Source {
    pub file: Arc<SourceFile>,
    pub language: Language,
    /// Absent where only the compiled module can tell. Every entry point is then measured.
    pub stage: Option<Stage>,
    pub entry: Option<String>,
    pub options: Arc<SourceOptions>,
    /// The entry points that are measured elsewhere, as `[pipelines]` names them.
    pub taken: Vec<Taken>,
    pub modules: Arc<Modules>,
    /// Whether it is of a kind that a glob did not find in the first release. That it cannot be
    /// built must then not fail a config that has always passed.
    pub is_tentative: bool,
}

/// What all variants of a pipeline share.
#[derive(Clone, Debug)]
pub struct Group {
    pub name: String,
    /// Where the config names it. A discovered group has no such place.
    pub place: Option<Excerpt>,
    pub sources: Vec<Source>,
    /// For what concerns the pipeline as a whole: the options of its last stage.
    pub compile: Arc<CompileOptions>,
    pub constants: Map<String, Values<Number>>,
    pub state: State,
    pub gpus: Option<Vec<String>>,
    /// Whether to compile and pair as the first release did, whose lock is the baseline.
    pub as_released: bool,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub group: Arc<Group>,
    pub variant: Variant,
    /// The defines that the variant chooses.
    defines: DefineSet,
    pub constants: Map<String, Number>,
}

impl Source {
    pub(super) fn new(file: Arc<SourceFile>, options: Arc<SourceOptions>) -> Self {
        Self {
            language: file.language(&options),
            stage: options.stage,
            entry: options.entry.clone(),
            file,
            options,
            taken: Vec::new(),
            modules: Arc::default(),
            is_tentative: false,
        }
    }

    /// Whether it is all of a file, and not a string in Rust or a pipeline of a capture.
    pub fn is_whole_file(&self) -> bool {
        !super::search::is_rust(&self.file.path)
            && !matches!(self.file.content, Content::Captured(_))
    }

    pub(super) fn takes_define(&self, name: &str) -> bool {
        self.options.command.is_some()
            || self.language != Language::SPIRV && !self.options.compile.settings.prepend.is_empty()
            || self.language.front_end().takes_define(&self.file.code, name)
    }

    fn defines(&self) -> impl Iterator<Item = (&String, &Values<Define>)> {
        self.options.compile.defines.iter().filter(|(name, _)| self.takes_define(name))
    }
}

impl Group {
    /// `sources` must not be empty.
    pub(super) fn new(name: String, sources: Vec<Source>) -> Self {
        Self {
            name,
            place: None,
            compile: Arc::new(
                sources.last().map(|last| last.options.compile.clone()).unwrap_or_default(),
            ),
            constants: sources.iter().flat_map(|source| source.options.constants.clone()).collect(),
            sources,
            state: State::default(),
            gpus: None,
            as_released: false,
        }
    }

    pub fn captured(&self) -> Option<&Captured> {
        match &self.sources.first()?.file.content {
            Content::Captured(captured) => Some(captured),
            _ => None,
        }
    }

    /// What tells it from the other captured pipelines of its name.
    fn captured_variant(&self) -> Variant {
        self.captured().map(|captured| captured.variant.clone()).unwrap_or_default()
    }

    pub(super) fn lists(&self) -> Map<&String, &Values<Define>> {
        self.sources.iter().flat_map(Source::defines).filter(|(_, define)| define.is_list).collect()
    }

    /// Each different `variants` among its sources.
    fn sets(&self) -> Vec<&Vec<DefineSet>> {
        let mut all = Vec::new();
        for sets in self.sources.iter().filter_map(|source| source.options.variants.as_ref()) {
            if !all.contains(&sets) {
                all.push(sets);
            }
        }
        all
    }

    pub(super) fn variant_count(&self) -> usize {
        let defines = self.lists().into_values().map(|define| define.values.len());
        let constants = self.constants.values().map(|constant| constant.values.len());
        defines
            .chain(constants)
            .chain(self.sets().into_iter().map(Vec::len))
            .fold(1, usize::saturating_mul)
    }

    pub(super) fn jobs(self) -> Vec<Job> {
        let group = Arc::new(self);
        let (lists, sets) = (group.lists(), group.sets());
        let job = |mut number: usize| {
            // The digits of `number`, whose bases are the lists' lengths, choose from each.
            let mut digit = |base: usize| {
                let digit = number % base;
                number /= base;
                digit
            };
            let (mut defines, mut constants) = (DefineSet::new(), Map::new());
            let mut variant = group.captured_variant();
            for (&name, list) in &lists {
                defines.insert(name.clone(), list.values[digit(list.values.len())].clone());
            }
            sets.iter().for_each(|sets| defines.extend(sets[digit(sets.len())].clone()));
            variant.0.extend(defines.iter().map(|(name, value)| (name.clone(), value.to_string())));
            for (name, list) in &group.constants {
                let value = list.values[digit(list.values.len())];
                variant.0.extend(list.is_list.then(|| (name.clone(), value.to_string())));
                constants.insert(name.clone(), value);
            }
            Job { group: group.clone(), variant, defines, constants }
        };
        // A set may override a list, and so give one variant several times.
        let mut seen = Set::new();
        (0..group.variant_count()).map(job).filter(|job| seen.insert(job.variant.clone())).collect()
    }
}

impl Job {
    /// What to ask the front end of one of its sources.
    pub fn request(&self, source: &Source) -> Request {
        let own = source.defines().map(|(name, define)| (name.clone(), define.values[0].clone()));
        let chosen = self.defines.clone().into_iter().filter(|(name, _)| source.takes_define(name));
        let applies_constants = source.language.front_end().applies_constants();
        Request {
            path: source.file.path.clone(),
            stage: source.stage,
            entry: source.entry.clone(),
            settings: Settings {
                as_released: self.group.as_released,
                ..source.options.compile.settings.clone()
            },
            defines: own.chain(chosen).collect(),
            modules: (*source.modules).clone(),
            taken: source.taken.clone(),
            // Variants that differ only in the driver's constants share one compile.
            constants: if applies_constants { self.constants.clone() } else { Map::new() },
            list_constants: !self.constants.is_empty(),
            lines: false,
        }
    }

    /// Equal for two jobs that give the same pipelines if their includes are the same.
    pub fn signature(&self) -> Digest {
        let mut fields = Fields::default();
        for source in &self.group.sources {
            let request = self.request(source);
            let own = (source.file.digest, source.language, &source.options.command);
            fields.add(wire::to_bytes(&(own, request)));
        }
        fields
            .add(format!("{:?}", (&self.constants, &self.group.state, self.group.place.is_some())))
            .digest()
    }

    /// This job in a group that `change` has changed.
    pub fn with_group(&self, change: impl FnOnce(&mut Group)) -> Self {
        let mut job = self.clone();
        change(Arc::make_mut(&mut job.group));
        job
    }

    /// This job with only the sources at `indices`.
    pub fn narrowed(&self, indices: &[usize]) -> Self {
        self.with_group(|group| {
            group.sources = indices.iter().map(|&index| group.sources[index].clone()).collect()
        })
    }

    /// Whether it is a pipeline of a capture.
    pub fn is_captured(&self) -> bool {
        self.group.captured().is_some()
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
