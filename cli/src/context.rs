//! The flags that all commands share, and the steps that depend on them.

use std::path::{Path, PathBuf};
use std::time::Instant;

use shader_budget_core::config::Config;
use shader_budget_core::measure::{Ask, Tools};
use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::report::shard::Shard;
use shader_budget_core::run::{self, Measured, Project, Run, Scope};
use shader_budget_core::sources::Memory;
use shader_budget_core::system::environment::Environment;
use shader_budget_core::system::{files, paths};

use crate::formats::{Destination, Format};
use crate::terminal;

// These comments are the `--help`.
#[derive(clap::Args)]
pub struct Context {
    /// The config [default: the nearest budgets.toml]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Use this GPU in place of the config's; repeat it for more
    #[arg(long, global = true, value_name = "NAME", value_delimiter = ',')]
    pub gpu: Vec<String>,
    /// human, json, markdown, github, junit, csv, html or sarif
    #[arg(long, global = true, default_value_t)]
    pub format: Format,
    /// Also write the report to a file; repeat it for more
    #[arg(long, global = true, value_name = "FORMAT=FILE")]
    pub output: Vec<Destination>,
    /// Neither read nor write the cache
    #[arg(long, global = true)]
    pub no_cache: bool,
    /// Check only part I of N, counted from 1
    #[arg(long, global = true, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// Run the Khronos validation layer on every pipeline
    #[arg(long, global = true)]
    pub validate: bool,
    /// Put these shaders' source and assembly in an HTML report; repeat it for more
    #[arg(long, global = true, value_name = "GLOB")]
    pub detail: Vec<String>,
    /// Write what the run had to do, and how long it took, as JSON
    #[arg(long, global = true, value_name = "FILE")]
    pub timings: Option<PathBuf>,
    #[arg(skip = Instant::now())]
    start: Instant,
}

pub fn current_folder() -> Fallible<PathBuf> {
    Ok(paths::canonical(".".as_ref())
        .map_err(|error| files::failure("find", "the current folder".as_ref(), error))?)
}

impl Context {
    /// Refuses the flags that mean nothing to a command. No `formats` means all.
    pub fn takes_only(&self, command: &str, formats: &[Format]) -> Fallible<()> {
        let refuse = |flag: String| {
            Err(Finding::error(Code::Config, format!("`{command}` does not take {flag}")).into())
        };
        match self.shard {
            Some(_) => refuse("--shard; `check` does, and `merge` joins its reports".into()),
            None if !formats.is_empty() && !formats.contains(&self.format) => {
                refuse(format!("--format {}", self.format))
            }
            None if !formats.is_empty() && !self.output.is_empty() => refuse("--output".into()),
            None => Ok(()),
        }
    }

    pub fn wants_format(&self, format: Format) -> bool {
        self.format == format || self.output.iter().any(|destination| destination.format == format)
    }

    /// Whether `--gpu` leaves this GPU in.
    pub fn wants_gpu(&self, name: &str) -> bool {
        self.gpu.is_empty() || self.gpu.iter().any(|chosen| chosen.eq_ignore_ascii_case(name))
    }

    pub fn config_path(&self) -> Fallible<PathBuf> {
        self.config.clone().map_or_else(|| Config::find(&current_folder()?), Ok)
    }

    pub fn load_config(&self) -> Fallible<Config> {
        Config::load(&self.config_path()?)
    }

    /// For commands that need no config.
    pub fn config_if_any(&self) -> Fallible<Config> {
        self.config_path()
            .map_or_else(|_| Ok(Config::empty(current_folder()?)), |path| Config::load(&path))
    }

    pub fn environment(&self) -> Fallible<Environment> {
        let environment = Environment::read()?;
        Ok(Environment { cache: environment.cache.filter(|_| !self.no_cache), ..environment })
    }

    pub fn project(&self, config: Config) -> Fallible<Project> {
        self.project_again(config, None)
    }

    pub fn project_again(&self, mut config: Config, earlier: Option<Project>) -> Fallible<Project> {
        config.validate |= self.validate;
        Project::load_again(config, Memory::new(), self.environment()?, earlier)
    }

    /// Measures with a progress bar.
    pub fn measure<'a>(
        &self,
        project: &'a Project,
        tools: &'a Tools,
        scope: Scope,
        wanted: Ask,
    ) -> Measured<'a> {
        terminal::with_progress(|progress| run::measure(project, tools, scope, wanted, progress))
    }

    /// Measures all of a project, and judges nothing.
    pub fn survey(&self, project: &Project) -> Fallible<Run> {
        let tools = project.tools(&self.gpu)?;
        let run = self.measure(project, &tools, Scope::All, Ask::Statistics).survey().finish();
        self.write_timings(&tools)?;
        Ok(run)
    }

    pub fn write_timings(&self, tools: &Tools) -> Fallible<()> {
        let Some(path) = &self.timings else { return Ok(()) };
        let written = std::fs::write(path, tools.workshop.timings(self.start.elapsed()));
        Ok(written.map_err(|error| files::failure("write", path, error))?)
    }

    /// The config's folder within its repository.
    pub fn folder_in_repository(&self) -> String {
        let find = || {
            let folder =
                paths::canonical(std::path::absolute(self.config_path().ok()?).ok()?.parent()?)
                    .ok()?;
            let workspace = std::env::var_os("GITHUB_WORKSPACE")
                .and_then(|path| paths::canonical(path.as_ref()).ok());
            let repository =
                folder.ancestors().find(|top| top.join(".git").exists()).map(Path::to_owned);
            Some(paths::relative(
                &repository.or(workspace).filter(|top| folder.starts_with(top))?,
                &folder,
            ))
        };
        find().unwrap_or_default()
    }
}
