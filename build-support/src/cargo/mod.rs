//! What a build script tells Cargo and leaves for the macros.
//!
//! Instructions have one colon: Cargo refuses two from a crate whose `rust-version` is before 1.77.

mod index;
mod watch;

use std::env;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};

use shader_budget_core::model::finding::{Code, Fallible, Finding, Severity};
use shader_budget_core::report::diagnostics;
use shader_budget_core::system::files::{self, Durability};
use shader_budget_core::system::inputs::Inputs;

pub(crate) use index::Index;

/// More warnings than this would bury the rest of a build's output.
const MAX_WARNINGS: usize = 30;

pub(crate) struct BuildScript {
    /// Our folder in `OUT_DIR`.
    folder: PathBuf,
}

impl BuildScript {
    /// Cargo also sets `OUT_DIR` for the tests of a package that has a build script, but not the others.
    pub(crate) fn detect() -> Option<Self> {
        ["HOST", "TARGET", "NUM_JOBS"].iter().try_for_each(|name| env::var_os(name).map(drop))?;
        // A script may check several configs, and each must keep its files.
        static CALLS: AtomicU32 = AtomicU32::new(0);
        let name = match CALLS.fetch_add(1, Ordering::Relaxed) {
            0 => "shader-budget".into(),
            earlier => format!("shader-budget-{}", earlier + 1),
        };
        Some(Self { folder: PathBuf::from(env::var_os("OUT_DIR")?).join(name) })
    }

    pub(crate) fn report_path(&self) -> PathBuf {
        self.folder.join("shader-budget-report.json")
    }

    fn write(&self, path: &std::path::Path, bytes: &[u8]) -> Fallible<()> {
        let write = || files::replace(path, bytes, Durability::Rebuildable);
        let written = write().or_else(|_| {
            path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| write())
        });
        Ok(written.map_err(|error| files::failure("write", path, error))?)
    }

    /// What tells this check from every other that shares the cache.
    pub(crate) fn name(&self) -> &[u8] {
        self.folder.as_os_str().as_encoded_bytes()
    }

    /// Leaves the report for CI.
    pub(crate) fn save_report(&self, json: &[u8]) -> Fallible<()> {
        self.write(&self.report_path(), json)
    }

    /// Leaves what the run had to do, for the benchmark.
    pub(crate) fn save_timings(&self, timings: &str) -> Fallible<()> {
        self.write(&self.folder.join("timings.json"), timings.as_bytes())
    }

    /// Hands a finished run to Cargo and to the macros.
    pub(crate) fn publish(&self, index: &Index, inputs: &Inputs, findings: &[Finding]) {
        println!("cargo:rustc-env=SHADER_BUDGET_INDEX={}", index.path.display());
        self.watch(inputs);
        self.warn(findings);
    }

    /// For a run that stopped before it knew its inputs: Cargo reruns while a path is missing.
    pub(crate) fn rerun_always(&self) {
        println!("cargo:rerun-if-changed={}", self.folder.join("never-written").display());
    }

    fn watch(&self, inputs: &Inputs) {
        for path in watch::paths(inputs, &self.folder.join("absent")) {
            // A line break would start another instruction. Cargo then reruns every time, as it
            // does for any path that it cannot find.
            println!(
                "cargo:rerun-if-changed={}",
                path.to_string_lossy().replace(['\n', '\r'], " ")
            );
        }
        for name in inputs.variables.iter().filter(|name| !name.contains(['\n', '\r'])) {
            println!("cargo:rerun-if-env-changed={name}");
        }
    }

    fn warn(&self, findings: &[Finding]) {
        // These notes change what the numbers mean. The others are for `check` and the report.
        let matters = |code| {
            matches!(
                code,
                Code::DefaultGpu | Code::Recorded | Code::Unpaired | Code::Growth | Code::New
            )
        };
        let groups = diagnostics::group(findings);
        let shown: Vec<_> = groups
            .iter()
            .filter(|alike| {
                alike.first.severity == Severity::Warning
                    || !alike.first.is_error() && matters(alike.first.code)
            })
            .collect();
        for alike in shown.iter().take(MAX_WARNINGS) {
            diagnostics::render_one(alike, false)
                .lines()
                .for_each(|line| println!("cargo:warning={line}"));
        }
        if shown.len() > MAX_WARNINGS {
            println!(
                "cargo:warning=and {} more, which `cargo shader-budget check` shows",
                shown.len() - MAX_WARNINGS
            );
        }
    }
}
