//! A project as git remembers it: the baseline of `--base`, and the old source behind a lock.

mod tree;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use crate::collections::Set;
use crate::config::Config;
use crate::judge::succession::Renames;
use crate::measure::{self, Compiler, Pipeline, Workshop};
use crate::model::finding::Fallible;
use crate::model::measurement::PipelineId;
use crate::sources::{self, Memory, Sources};
use crate::system::{git, text};
use tree::Tree;

/// Where to look for a project's earlier states.
pub struct History {
    config: Config,
    memory: Memory,
    workshop: Arc<Workshop>,
    /// The files that today's shaders include.
    includes: Vec<PathBuf>,
    /// The revision that was asked for.
    pub(crate) base: Option<Past>,
    /// Else the commits in which the lock's sources are likely to be, each read when it is needed.
    likely: OnceLock<Vec<(String, OnceLock<Option<Past>>)>>,
}

/// A project at one revision.
pub struct Past {
    pub name: String,
    pub compiler: Compiler,
    pub(crate) sources: Sources,
    tree: Tree,
}

impl History {
    pub(crate) fn new<'a>(
        config: &Config,
        memory: &Memory,
        workshop: &Arc<Workshop>,
        includes: impl Iterator<Item = &'a String>,
    ) -> Self {
        Self {
            includes: includes.map(|path| config.root.join(path)).collect(),
            config: config.clone(),
            memory: memory.clone(),
            workshop: workshop.clone(),
            base: None,
            likely: OnceLock::new(),
        }
    }

    pub(crate) fn at(&self, revision: &str) -> Fallible<Past> {
        let tree = Tree::check_out(&self.config.root, revision)?;
        for file in self.includes.iter().filter(|file| tree.is_untracked(file)) {
            // If it cannot be lent, what includes it does not compile, and that is reported.
            drop(tree.borrow(file));
        }
        let (root, name) = (tree.place(&self.config.root), &self.config.name);
        let mut config = match text::read(&root.join(name)) {
            Ok(text) => {
                Config::parse(self.config.root.clone(), &format!("{revision}:{name}"), &text)?
            }
            // The change that adds the config is compared by it.
            Err(_) => self.config.clone(),
        };
        config.root = root;
        config.excludes.retain(|exclude| exclude.is_for_every_gpu());
        let sources = sources::collect_any(&config, &self.memory)?;
        let compiler = Compiler::new(&self.workshop, &config.root, &self.memory);
        Ok(Past { name: revision.into(), compiler, sources, tree })
    }

    /// The pipeline in exactly this state, if git has it.
    pub fn find(&self, id: &PipelineId) -> Option<(&Past, Pipeline)> {
        if let Some(base) = &self.base {
            return Some((base, base.pipeline(id)?));
        }
        self.likely.get_or_init(|| self.likely_commits()).iter().find_map(|(commit, past)| {
            let past = past.get_or_init(|| self.at(commit).ok()).as_ref()?;
            Some((past, past.pipeline(id)?))
        })
    }

    pub(crate) fn was_consulted(&self) -> bool {
        self.base.is_some() || self.likely.get().is_some()
    }

    fn likely_commits(&self) -> Vec<(String, OnceLock<Option<Past>>)> {
        let log = |arguments: &[&str]| {
            git::ask(&self.config.root, &[&["log", "--format=%h"], arguments].concat())
                .unwrap_or_default()
        };
        let commits =
            [log(&["-1", "--", &self.config.lock_name()]), log(&["-3", "--first-parent"])];
        let commits =
            text::unique(commits.iter().flat_map(|lines| lines.lines()).map(String::from));
        commits.into_iter().map(|commit| (commit, OnceLock::new())).collect()
    }

    /// Whether git can have no earlier version of a project's file.
    pub(crate) fn is_untracked(&self, past: &Past, file: &str) -> bool {
        !past.sources.digests.contains_key(file)
            && past.tree.is_untracked(&self.config.root.join(file))
    }
}

impl Past {
    fn pipeline(&self, id: &PipelineId) -> Option<Pipeline> {
        let is_group = |name: &String| *name == id.name || name == sources::group_name(&id.name);
        let jobs = self
            .sources
            .jobs
            .iter()
            .filter(|job| is_group(&job.group.name) && job.variant == id.variant);
        let all = jobs.flat_map(|job| measure::prepare(&self.compiler, job, false).pipelines);
        all.map(|(pipeline, _)| pipeline)
            .find(|old| old.name == id.name && old.fingerprint.matches(id.fingerprint))
    }

    /// Each new file that has most of its lines in common with one that is gone.
    pub(crate) fn renames(&self, now: &Sources) -> Renames {
        type Lines<'a> = Vec<(&'a String, Set<&'a str>)>;
        fn only_in<'a>(sources: &'a Sources, other: &Sources) -> Lines<'a> {
            let files =
                sources.jobs.iter().flat_map(|job| &job.group.sources).map(|source| &source.file);
            let mut files: Vec<_> =
                files.filter(|file| !other.digests.contains_key(&file.path)).collect();
            files.dedup_by_key(|file| &file.path);
            let lines =
                |code: &'a str| code.lines().map(str::trim).filter(|line| line.len() > 1).collect();
            files.into_iter().map(|file| (&file.path, lines(&file.code))).collect()
        }
        let gone = only_in(&self.sources, now);
        let closest = |(new, lines): (&String, Set<&str>)| {
            let percent = |old: &Set<&str>| {
                100 * old.iter().filter(|line| lines.contains(*line)).count()
                    / old.len().max(lines.len()).max(1)
            };
            let (old, _) = gone
                .iter()
                .filter(|(_, old)| percent(old) >= 50)
                .max_by_key(|(_, old)| percent(old))?;
            Some((new.clone(), (*old).clone()))
        };
        only_in(now, &self.sources).into_iter().filter_map(closest).collect()
    }
}
