//! `budgets.toml`, validated into types that remember where each value was written.

pub mod compile;
pub mod crates;
pub mod format;
pub mod gpus;
pub mod pattern;
pub mod pipeline;
pub mod regression;
pub mod rules;
pub mod sources;

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::collections::Sort;
use crate::model::digest::Digest;
use crate::model::finding::{Code, Fallible, Finding};
use crate::model::named::named;
use crate::system::paths;
use crate::system::text;
use crate::system::text::unique;
use crate::toml_reader::{self, Entry};
use compile::CompileOptions;
use gpus::CustomGpu;
pub use pattern::ShaderGlob;
use pipeline::NamedPipeline;
use regression::Allowance;
use rules::{Limit, Rule, Selector};
use sources::{SourceOptions, SourceRule};

pub const FILE_NAME: &str = "budgets.toml";

named! {
    /// Whether something that keeps the gate from doing its job also fails it.
    pub enum Strictness {
        Error = "error",
        Warn = "warn",
    }
}

#[derive(Clone, Debug)]
pub struct Config {
    /// The canonical folder to which every project path is relative.
    pub root: PathBuf,
    /// The config's file name.
    pub name: String,
    pub digest: Digest,
    /// Whether it may name a folder of a Cargo dependency.
    pub names_crates: bool,
    pub gpus: Option<Vec<String>>,
    pub custom_gpus: Vec<CustomGpu>,
    pub shaders: Vec<ShaderGlob>,
    pub unchecked: Option<Strictness>,
    /// What a rule, a selector or a glob with no effect amounts to.
    pub unmatched: Strictness,
    pub validate: bool,
    pub timeout: Duration,
    pub compile: CompileOptions,
    pub sources: Vec<SourceRule>,
    /// The defines and include folders that a command line adds to everything.
    pub additions: CompileOptions,
    pub pipelines: Vec<NamedPipeline>,
    pub excludes: Vec<Selector>,
    pub rules: Vec<Rule>,
    pub regression: Vec<Rule<Allowance>>,
}

impl Config {
    /// What an empty file in `root` means.
    pub fn empty(root: PathBuf) -> Self {
        Self {
            root,
            name: FILE_NAME.into(),
            digest: Digest::default(),
            names_crates: false,
            gpus: None,
            custom_gpus: Vec::new(),
            shaders: Vec::new(),
            unchecked: None,
            unmatched: Strictness::Warn,
            validate: false,
            timeout: Duration::from_secs(120),
            compile: CompileOptions::default(),
            sources: Vec::new(),
            additions: CompileOptions::default(),
            pipelines: Vec::new(),
            excludes: Vec::new(),
            rules: Vec::new(),
            regression: Vec::new(),
        }
    }

    /// The nearest `budgets.toml` in `start` or a folder above it.
    pub fn find(start: &Path) -> Fallible<PathBuf> {
        let mut candidates = start.ancestors().map(|folder| folder.join(FILE_NAME));
        candidates.find(|path| path.symlink_metadata().is_ok()).ok_or_else(|| {
            let message = format!("no {FILE_NAME} in {} or a folder above it", start.display());
            Finding::error(Code::Config, message)
                .with_help("`cargo shader-budget init` writes one that fits today's shaders")
                .into()
        })
    }

    pub fn load(path: &Path) -> Fallible<Self> {
        let unreadable = |why: String| {
            Finding::error(Code::Config, format!("cannot read {}: {why}", path.display()))
        };
        let text = text::read(path).map_err(unreadable)?;
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let root = paths::canonical(folder.unwrap_or(Path::new(".")))
            .map_err(|error| unreadable(error.to_string()))?;
        Self::parse(root, &path.file_name().unwrap_or_default().to_string_lossy(), &text)
    }

    pub fn parse(root: PathBuf, name: &str, text: &str) -> Fallible<Self> {
        toml_reader::read(name, text, Code::Config, |top| {
            let mut config = Self {
                name: name.into(),
                digest: Digest::of(text),
                names_crates: text.contains(crates::PREFIX),
                ..Self::empty(root)
            };
            let mut entries = top.table();
            // The other keys refer to these two, wherever they stand in the file.
            entries.order_by_key(|entry| !matches!(entry.key, "compile" | "custom_gpus"));
            entries.iter().for_each(|entry| config.read_key(entry));
            config
        })
    }

    fn read_key(&mut self, entry: &Entry<'_>) {
        match entry.key {
            "gpus" => self.gpus = Some(gpus::read_names(entry, &self.custom_gpus)),
            "custom_gpus" => {
                let read = |gpu| CustomGpu::read(gpu, &self.root);
                self.custom_gpus = entry.table().iter().filter_map(read).collect();
            }
            "shaders" => {
                let read = |glob| ShaderGlob::read(glob, &self.root);
                self.shaders = entry.list().iter().filter_map(read).collect();
            }
            "unchecked" => self.unchecked = entry.choice(),
            "unmatched" => self.unmatched = entry.choice().unwrap_or(self.unmatched),
            "validate" => self.validate = entry.boolean().unwrap_or_default(),
            "timeout" => match entry.count() {
                Some(0) => drop(entry.expected::<()>("at least 1 second")),
                Some(seconds) => self.timeout = Duration::from_secs(seconds.into()),
                None => {}
            },
            "compile" => {
                for key in entry.table() {
                    if !self.compile.read_key(&key, &self.root) {
                        key.unknown_key(CompileOptions::KEYS);
                    }
                }
            }
            "sources" => {
                self.sources =
                    entry.list().iter().map(|rule| SourceRule::read(rule, &self.root)).collect()
            }
            "pipelines" => {
                let read = |pipeline| NamedPipeline::read(pipeline, self);
                self.pipelines = entry.table().iter().map(read).collect();
            }
            "exclude" => {
                let read = |exclude| Selector::read_exclude(exclude, &self.custom_gpus);
                self.excludes = entry.list().iter().map(read).collect();
            }
            "budget" => {
                let read = |rule| Rule::read(rule, &self.custom_gpus, Limit::read);
                self.rules = entry.list().iter().map(read).collect();
            }
            "regression" => {
                let read = |rule| Rule::read(rule, &self.custom_gpus, Allowance::read);
                self.regression = entry.list().iter().map(read).collect();
            }
            _ => entry.unknown_key(&[
                "gpus",
                "shaders",
                "unchecked",
                "unmatched",
                "validate",
                "timeout",
                "compile",
                "sources",
                "pipelines",
                "exclude",
                "budget",
                "regression",
                "custom_gpus",
            ]),
        }
    }

    /// The usual spellings of GPU names that come from a flag or the builder.
    pub fn resolve_gpus(&self, names: &[String]) -> Fallible<Vec<String>> {
        let resolve = |name: &String| {
            let unknown = |help| {
                Finding::error(Code::Config, format!("unknown GPU `{name}`")).with_help(help).into()
            };
            gpus::resolve(name, &self.custom_gpus).map_err(unknown)
        };
        names.iter().map(resolve).collect::<Fallible<Vec<_>>>().map(unique)
    }

    /// Whether a shader at this project path would be measured, if there were one.
    pub fn could_find(&self, file: &str) -> bool {
        self.shaders.iter().any(|glob| !glob.negated && glob.takes(file))
            || self.sources.iter().any(|rule| rule.applies_to(file))
            || self.pipelines.iter().flat_map(|named| &named.stages).any(|stage| stage.file == file)
    }

    /// `[compile]`, then the source rules at these indices, then a pipeline's own keys.
    pub fn options(&self, rules: &[usize], pipeline: Option<&NamedPipeline>) -> SourceOptions {
        let mut options =
            SourceOptions { compile: self.compile.clone(), ..SourceOptions::default() };
        rules.iter().for_each(|&index| options.overlay(&self.sources[index].options));
        pipeline.into_iter().for_each(|pipeline| options.compile.overlay(&pipeline.compile));
        options.compile.overlay(&self.additions);
        options.compile.settings.include.extend(self.additions.settings.include.iter().cloned());
        options
    }

    pub fn names_driver_values(&self) -> bool {
        let limits = self.rules.iter().flat_map(|rule| &rule.terms).map(|limit| &limit.quantity);
        let allowances = self
            .regression
            .iter()
            .flat_map(|rule| &rule.terms)
            .map(|allowance| &allowance.quantity);
        limits.chain(allowances).any(|quantity| matches!(quantity, rules::Quantity::Driver(_)))
    }

    /// The GPUs that pipelines name for themselves.
    pub fn pipeline_gpus(&self) -> impl Iterator<Item = &String> {
        self.pipelines.iter().flat_map(|pipeline| pipeline.gpus.iter().flatten())
    }

    /// The lock's file name: the config's, with `.lock` for an extension.
    pub fn lock_name(&self) -> String {
        format!("{}.lock", paths::split_extension(&self.name).map_or(&*self.name, |split| split.0))
    }
}

#[cfg(test)]
mod tests;
