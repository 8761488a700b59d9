//! What a run starts from.

use crate::collections::Set;
use crate::config::crates;
use crate::system::lanes;
use std::path::Path;

use crate::config::pattern::Pattern;
use crate::config::{Config, Strictness};
use crate::lock::Lock;
use crate::measure::{Includes, Tools};
use crate::model::digest::{Digest, Fields};
use crate::model::finding::{Fallible, Severity};
use crate::model::variant::Variant;
use crate::report::shard::Shard;
use crate::sources::{self, Job, Memory, Source, Sources};
use crate::system::environment::{Environment, Mode};
use crate::system::inputs::Inputs;

/// A config with its lock and its shaders, in an environment.
pub struct Project {
    pub config: Config,
    pub environment: Environment,
    pub memory: Memory,
    pub lock: Option<Lock>,
    pub(super) lock_digest: Option<Digest>,
    pub sources: Sources,
}

/// Which of a project's jobs a run takes.
#[derive(Clone, Debug)]
pub enum Scope {
    All,
    Shard(Shard),
    /// Those with a file or a name that a pattern selects, in the variants that have these values.
    Only(Vec<Pattern>, Variant),
}

impl Project {
    /// Fails only if a run could not reach the shaders. Anything later is a finding in the report.
    pub fn load(config: Config, memory: Memory, environment: Environment) -> Fallible<Self> {
        Self::load_again(config, memory, environment, None)
    }

    /// With [`with_lock`](Self::with_lock), it does what [`load`](Self::load) does.
    pub fn without_lock(
        config: Config,
        memory: Memory,
        environment: Environment,
    ) -> Fallible<Self> {
        let sources = sources::collect(&config, &memory)?;
        Ok(Self { config, environment, memory, lock: None, lock_digest: None, sources })
    }

    pub fn with_lock(mut self) -> Fallible<Self> {
        (self.lock, self.lock_digest) =
            Lock::load(&self.config.root, &self.config.lock_name())?.unzip();
        Ok(self)
    }

    /// Like [`load`](Self::load), but takes from an `earlier` project the files that are as they were.
    pub fn load_again(
        config: Config,
        memory: Memory,
        environment: Environment,
        mut earlier: Option<Self>,
    ) -> Fallible<Self> {
        let files = earlier
            .as_mut()
            .map(|earlier| std::mem::take(&mut earlier.sources.known))
            .unwrap_or_default();
        let known = earlier.and_then(|earlier| earlier.lock.zip(earlier.lock_digest));
        let known = known.filter(|(_, digest)| Lock::digest(&config) == Some(*digest));
        let (lock, sources) = lanes::join(
            environment.jobs,
            || {
                known.map_or_else(
                    || Lock::load(&config.root, &config.lock_name()),
                    |known| Ok(Some(known)),
                )
            },
            || sources::collect_again(&config, &memory, files),
        );
        let (lock, lock_digest) = lock?.unzip();
        Ok(Self { sources: sources?, config, environment, memory, lock, lock_digest })
    }

    /// Has a file of this name read again. Two saves within one tick of the clock leave one date.
    pub fn forget(&mut self, path: &Path) {
        self.sources.known.retain(|known, _| Path::new(known).file_name() != path.file_name());
    }

    /// For a run that the lock is the baseline of. Where the first release wrote that, shaders are
    /// compiled and paired as they were then, so that its fingerprints and numbers still hold.
    pub fn on_the_locks_terms(mut self) -> Self {
        let entries = self.lock.iter().flat_map(|lock| &lock.entries);
        let early = entries.filter(|(_, recorded)| recorded.predates_work());
        let early: Set<&str> = early.map(|(key, _)| sources::group_name(&key.pipeline)).collect();
        let differs = |source: &Source| source.language.is_wgsl() || source.stage.is_none();
        for job in &mut self.sources.jobs {
            if early.contains(&*job.group.name) && job.group.sources.iter().any(differs) {
                *job = job.with_group(|group| group.as_released = true);
            }
        }
        self
    }

    /// The compilers, and the GPUs that are `asked` for or else the config's.
    pub fn tools(&self, asked: &[String]) -> Fallible<Tools> {
        Tools::new(&self.config, &self.memory, &self.environment, asked)
    }

    /// Like [`tools`](Self::tools), but a gate that is off starts no driver.
    pub fn gate_tools(&self, asked: &[String]) -> Fallible<Tools> {
        match self.environment.mode {
            Mode::Off => {
                Tools::without_drivers(&self.config, &self.memory, &self.environment, asked)
            }
            Mode::On | Mode::Warn => self.tools(asked),
        }
    }

    /// The severity of a limit that cannot be judged.
    pub fn unchecked(&self) -> Severity {
        let is_error =
            self.config.unchecked.map_or(self.environment.ci, |choice| choice == Strictness::Error);
        if is_error { Severity::Error } else { Severity::Warning }
    }

    pub(super) fn inputs(&self, tools: &Tools, includes: &Includes) -> Inputs {
        let mut inputs = self.sources.inputs.clone();
        let own = [&self.config.name, &self.config.lock_name()];
        inputs.files.extend(own.map(|name| self.config.root.join(name)));
        inputs
            .files
            .extend(crates::lock_file(&self.config.root).filter(|_| self.config.names_crates));
        inputs.variables.extend(self.environment.watched.iter().map(|&name| name.into()));
        let on_disk = includes.keys().filter(|path| !self.memory.contains_key(*path));
        inputs.files.extend(on_disk.map(|path| self.config.root.join(path)));
        tools.gpus.iter().for_each(|gpu| gpu.add_inputs(&mut inputs));
        inputs
    }

    /// What the shards of one run must have in common.
    pub(super) fn digest(&self) -> Digest {
        let mut fields = Fields::default();
        fields.add(env!("CARGO_PKG_VERSION")).add(self.config.digest.bytes());
        fields.add(self.lock_digest.unwrap_or_default().bytes());
        fields
            .add(format!("{:?}", (self.environment.mode, self.unchecked(), self.config.validate)));
        for (path, digest) in &self.sources.digests {
            fields.add(path).add(digest.bytes());
        }
        fields.digest()
    }
}

impl Scope {
    pub(super) fn has(&self, job: &Job) -> bool {
        match self {
            Self::All => true,
            Self::Shard(shard) => shard.owns(&job.group.name, &job.variant),
            Self::Only(patterns, variant) => {
                let mut names = job.subjects().flat_map(|subject| [subject.pipeline, subject.file]);
                job.variant.contains(variant)
                    && names.any(|name| patterns.iter().any(|glob| glob.selects(name)))
            }
        }
    }
}
