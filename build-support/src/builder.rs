//! The entry points for `build.rs` and for tests.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;
use std::{env, fmt};

use crate::cargo::{BuildScript, Index};
use shader_budget_core::config::{self, Config};
use shader_budget_core::measure::{Ask, Workshop};
use shader_budget_core::model::finding::{Fallible, Finding};
use shader_budget_core::report::Report;
use shader_budget_core::report::diagnostics;
use shader_budget_core::run::{self, Keeper, Project, Recalled, Scope};
use shader_budget_core::sources::{Content, Memory};
use shader_budget_core::system::environment::Environment;
use shader_budget_core::system::files;
use shader_budget_core::system::inputs::Inputs;
use shader_budget_core::system::text;

/// Checks the shaders of the nearest `budgets.toml`, in this crate's folder or above it, and fails
/// the build if one is over budget.
///
/// It is short for `Builder::new().enforce()`.
pub fn enforce() {
    Builder::new().enforce();
}

/// Like [`enforce`], but returns the report or the error instead of exiting.
pub fn try_enforce() -> Result<Report, Error> {
    Builder::new().try_enforce()
}

/// A check with a chosen config, chosen GPUs, or shaders that are not files.
///
/// ```no_run
/// let generated = "#version 450\nlayout(local_size_x = 64) in;\nvoid main() {}";
/// shader_budget::Builder::new()
///     .config("gpu/budgets.toml")
///     .source("generated/clear.comp", generated)
///     .enforce();
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a builder does nothing until `enforce` or `try_enforce`"]
pub struct Builder {
    config: Option<PathBuf>,
    gpus: Vec<String>,
    memory: Memory,
    watched: Vec<PathBuf>,
    representations: bool,
}

impl Builder {
    /// A builder that does what [`enforce`] does.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this config. A relative path starts at the current folder, which under Cargo is the
    /// crate's.
    pub fn config(mut self, path: impl Into<PathBuf>) -> Self {
        self.config = Some(path.into());
        self
    }

    /// Measures on this GPU in place of the config's `gpus`. Call it again for more.
    pub fn gpu(mut self, name: impl Into<String>) -> Self {
        self.gpus.push(name.into());
        self
    }

    /// Adds GLSL, HLSL or WGSL as if it were a file at `path`, relative to the config.
    ///
    /// It is measured whether or not `shaders` matches it, and its name gives its stage and
    /// language as a file's would. Rules, `[pipelines]`, `#include` and the macros can all name it.
    pub fn source(self, path: &str, text: impl Into<String>) -> Self {
        let content = match text::decode(text.into().as_bytes()) {
            Ok(text) => Content::Text(text),
            Err(why) => Content::Broken(Box::new(Finding::error(
                crate::Code::Compile,
                format!("cannot read {path}: {why}"),
            ))),
        };
        self.add(path, content)
    }

    /// Adds a SPIR-V module as if it were a file at `path`, as [`source`](Self::source) does.
    pub fn spirv(self, path: &str, words: &[u32]) -> Self {
        self.add(path, Content::Spirv(shader_budget_core::spirv::to_bytes(words).into()))
    }

    /// Has Cargo rerun the script when this file, or anything in this folder, changes.
    ///
    /// Name here what the in-memory shaders are made from. If there are such shaders and nothing is
    /// named, any change in the crate's folder reruns the script, as it does by Cargo's default.
    pub fn watch(mut self, path: impl Into<PathBuf>) -> Self {
        self.watched.push(path.into());
        self
    }

    fn add(mut self, path: &str, content: Content) -> Self {
        self.memory.insert(path.replace('\\', "/").trim_start_matches("./").into(), content);
        self
    }

    /// Whether to fill [`Measurement::representations`](shader_budget_core::model::measurement::Measurement::representations) with
    /// the drivers' IR and assembly. It is off by default, since drivers take longer with it.
    pub fn representations(mut self, capture: bool) -> Self {
        self.representations = capture;
        self
    }

    /// Runs the check, and returns its report if it passes.
    ///
    /// If it fails, a build script prints the findings and exits.
    ///
    /// # Panics
    ///
    /// Anywhere else, such as in a test, a failure panics with the findings.
    pub fn enforce(self) -> Report {
        let script = BuildScript::detect();
        // Cargo shows all that a failed script printed, and always runs it again: so instructions
        // would only bury the findings.
        let error = match self.run(script.as_ref(), false) {
            Ok(report) => return report,
            Err(error) => error,
        };
        let Some(script) = script else { panic!("\n{error}\n") };
        let color = env::var("CARGO_TERM_COLOR").is_ok_and(|choice| choice == "always")
            && env::var_os("NO_COLOR").is_none();
        let telling: Vec<_> = error
            .findings()
            .iter()
            .filter(|f| !matches!(f.code, crate::Code::New | crate::Code::Removed))
            .cloned()
            .collect();
        eprintln!("{}", diagnostics::render(&telling, color));
        if script.report_path().exists() {
            eprintln!("\nThe JSON report is at {}", script.report_path().display());
        }
        std::process::exit(1)
    }

    /// Runs the check. A report that did not pass is an error, so `?` cannot let it through;
    /// [`Error::report`] has it.
    pub fn try_enforce(self) -> Result<Report, Error> {
        self.run(BuildScript::detect().as_ref(), true)
    }

    fn run(self, script: Option<&BuildScript>, build_goes_on: bool) -> Result<Report, Error> {
        shader_budget_worker::link();
        let stopped = |problems: shader_budget_core::model::finding::Problems| {
            Error(Box::new(Report::new(problems.0)))
        };
        let start = Instant::now();
        let checked = self.check(script, build_goes_on).map_err(stopped).inspect_err(|error| {
            if let Some(script) = script {
                drop(script.save_report(error.0.to_json().as_bytes()));
                if build_goes_on {
                    script.rerun_always();
                }
            }
        })?;
        let Checked { report, json, inputs, index, workshop } = checked;
        if let Some(script) = script {
            index.inspect(|index| script.publish(index, &inputs, &report.findings));
            script.save_report(&json).map_err(stopped)?;
            script.save_timings(&workshop.timings(start.elapsed())).map_err(stopped)?;
        }
        if report.passed { Ok(report) } else { Err(Error(Box::new(report))) }
    }

    fn check(self, script: Option<&BuildScript>, build_goes_on: bool) -> Fallible<Checked> {
        let (path, own_inputs) = self.own_inputs()?;
        let project =
            Project::without_lock(Config::load(&path)?, self.memory, Environment::read()?)?;
        let tools = project.gate_tools(&self.gpus)?;
        let checked = |report, json, mut inputs: Inputs, index| {
            inputs.extend(&own_inputs);
            Checked { report, json, inputs, index, workshop: tools.workshop.clone() }
        };
        let keeper = script
            .filter(|_| !self.representations)
            .and_then(|script| Keeper::new(script.name(), &project, &tools));
        if let Some(Recalled { report, json, inputs, note }) =
            keeper.as_ref().and_then(|it| it.recall(&project))
            && let Some(index) = script.and_then(|script| Index::left_as(script, &note))
        {
            return Ok(checked(report, json, inputs, Some(index)));
        }

        let project = project.with_lock()?.on_the_locks_terms();
        let wanted = if self.representations { Ask::Representations } else { Ask::Statistics };
        let mut run =
            run::measure(&project, &tools, Scope::All, wanted, &|_, _| {}).gate().finish();
        tools.dismiss();
        run.report.from_builder = true;
        let json = script.map(|_| run.report.to_json()).unwrap_or_default();
        let script = script.filter(|_| run.report.passed || build_goes_on);
        let index = script.map(|script| Index::write(script, &run)).transpose()?;
        if let Some(keeper) = keeper {
            keeper.keep(
                &project,
                &run,
                &json,
                index.as_ref().map(Index::state).unwrap_or_default(),
            );
        }
        Ok(checked(run.report, json.into(), run.inputs, index))
    }

    /// The config's path, and the inputs that only the builder knows of.
    fn own_inputs(&self) -> Fallible<(PathBuf, Inputs)> {
        let (path, mut inputs) = self.find_config()?;
        inputs.trees.extend(self.watched.iter().filter_map(|path| std::path::absolute(path).ok()));
        if self.watched.is_empty() && !self.memory.is_empty() {
            inputs.add_sources_of(&package_folder().unwrap_or_default());
        }
        // Cargo knows a package by its path within the workspace, so checkouts that share a target
        // folder share this script's result. A file of the package's own tells them apart.
        inputs.files.extend(package_folder().map(|folder| folder.join("Cargo.toml")));
        Ok((path, inputs))
    }

    /// Also returns the places nearer to the crate, where a config would take this one's place.
    fn find_config(&self) -> Fallible<(PathBuf, Inputs)> {
        if let Some(path) = &self.config {
            return Ok((path.clone(), Inputs::default()));
        }
        let start =
            package_folder().map_err(|error| files::failure("find", ".".as_ref(), error))?;
        let path = Config::find(&start)?;
        let candidates = start.ancestors().map(|folder| folder.join(config::FILE_NAME));
        let files = candidates.take_while(|candidate| *candidate != path).collect();
        Ok((path, Inputs { files, ..Inputs::default() }))
    }
}

struct Checked {
    report: Report,
    /// The report's file, in a build script.
    json: Vec<u8>,
    inputs: Inputs,
    /// For the macros, in a build that goes on.
    index: Option<Index>,
    /// It knows what the run had to do.
    workshop: Arc<Workshop>,
}

fn package_folder() -> std::io::Result<PathBuf> {
    env::var_os("CARGO_MANIFEST_DIR").map_or_else(env::current_dir, |folder| Ok(folder.into()))
}

/// A check that failed, or that could not be run. It displays as its findings.
pub struct Error(Box<Report>);

impl Error {
    /// Why it failed, with any warnings and notes.
    pub fn findings(&self) -> &[Finding] {
        &self.0.findings
    }

    /// The whole report. It has no measurements if the run stopped before the shaders, as it does
    /// for a bad config.
    pub fn report(&self) -> &Report {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The same as `Display`, since this is what `unwrap` and a `main` that returns it print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Error {}
