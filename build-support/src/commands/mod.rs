//! The commands of `cargo shader-budget`. This is not a public interface: it changes with that
//! crate, which depends on exactly this version.

mod bless;
mod diff;
mod gpus;
mod init;
mod inspect;
mod selection;
mod setup;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::common::environment::Environment;
use crate::common::finding::{Code, Fallible, Finding, Problems};
use crate::common::{files, paths, text};
use crate::config::Config;
use crate::gate::{self, Options, Run};
use crate::output::formats::{self, Context, html};
pub use crate::output::formats::{Format, Screen};
use crate::output::{defuse, diagnostics};
pub use crate::report::shard::Shard;
use crate::report::{Report, Verdict};
use crate::sources::Memory;
pub use selection::Selection;
pub use setup::Setup;

/// The largest JSON report that is read.
const MAX_REPORT_BYTES: u64 = 2 << 30;

/// The flags that all commands share, and the terminal that they run in.
#[derive(Clone, Debug)]
pub struct Cli {
    /// `--config`.
    pub config: Option<PathBuf>,
    /// `--gpu`.
    pub gpus: Vec<String>,
    /// `--format`.
    pub format: Format,
    /// `--no-cache`.
    pub no_cache: bool,
    /// `--shard`.
    pub shard: Option<Shard>,
    /// `--validate`.
    pub validate: bool,
    /// `--detail`.
    pub detail: Vec<String>,
    /// `--timings`.
    pub timings: Option<PathBuf>,
    /// Standard output.
    pub screen: Screen,
    /// Whether standard error takes colour.
    pub color_errors: bool,
    /// Whether standard error is a terminal.
    pub show_progress: bool,
}

/// How a command ended.
pub struct Exit(Fallible<Verdict>);

impl Cli {
    /// Prints what stopped a command, if anything did, and returns the exit status.
    pub fn conclude(&self, exit: Exit) -> u8 {
        exit.0.unwrap_or_else(|Problems(findings)| {
            self.say_findings(&findings);
            Verdict::CouldNotCheck
        }) as u8
    }

    /// The gate.
    pub fn check(&self) -> Exit {
        self.reporting(|| {
            let run =
                self.run(self.load_config()?, Options { shard: self.shard, ..Options::default() })?;
            self.present(&run.report, Some(&run))?;
            self.say(&formats::summary(&run.report));
            Ok(run.report.verdict())
        })
    }

    /// Joins the JSON reports of shards.
    pub fn merge(&self, paths: &[PathBuf]) -> Exit {
        self.reporting(|| {
            let read = |path: &PathBuf| Ok((path.display().to_string(), read_report(path)?));
            let report = Report::merge(paths.iter().map(read).collect::<Fallible<_>>()?)?;
            self.present(&report, None)?;
            self.say(&formats::summary(&report));
            Ok(report.verdict())
        })
    }

    /// Runs a command whose output is a report, so that a program gets one even if it stops early.
    fn reporting(&self, command: impl FnOnce() -> Fallible<Verdict>) -> Exit {
        Exit(command().inspect_err(|Problems(findings)| {
            if self.format != Format::Human {
                drop(self.print_report(&Report::new(findings.clone()), &[]));
            }
        }))
    }

    /// Refuses the flags that mean nothing to a command.
    fn takes_only(&self, command: &str, formats: &[Format]) -> Fallible<()> {
        let refuse = |flag: String| {
            Err(Finding::error(Code::Config, format!("`{command}` does not take {flag}")).into())
        };
        match self.shard {
            Some(_) => refuse("--shard; `check` does, and `merge` joins its reports".into()),
            None if !formats.is_empty() && !formats.contains(&self.format) => {
                refuse(format!("--format {}", self.format))
            }
            None => Ok(()),
        }
    }

    fn current_folder() -> Fallible<PathBuf> {
        Ok(paths::canonical(".".as_ref())
            .map_err(|error| files::failure("find", "the current folder".as_ref(), error))?)
    }

    fn config_path(&self) -> Fallible<PathBuf> {
        self.config.clone().map_or_else(|| Config::find(&Self::current_folder()?), Ok)
    }

    fn load_config(&self) -> Fallible<Config> {
        Config::load(&self.config_path()?)
    }

    /// For commands that need no config.
    fn config_if_any(&self) -> Fallible<Config> {
        self.config_path()
            .map_or_else(|_| Ok(Config::empty(Self::current_folder()?)), |path| Config::load(&path))
    }

    fn environment(&self) -> Fallible<Environment> {
        let environment = Environment::read()?;
        Ok(Environment { cache: environment.cache.filter(|_| !self.no_cache), ..environment })
    }

    fn run(&self, mut config: Config, options: Options<'_>) -> Fallible<Run> {
        config.validate |= self.validate;
        let (start, drawn) = (Instant::now(), std::sync::Mutex::new(None));
        let progress = |done: usize, total: usize| {
            // A short run shows no bar, and a long one is not slowed by drawing it.
            let Ok(mut drawn) = drawn.try_lock() else { return };
            if drawn
                .map_or(start + Duration::from_millis(400), |last| last + Duration::from_millis(80))
                < Instant::now()
            {
                *drawn = Some(Instant::now());
                let width = self.screen.width.saturating_sub(32).clamp(4, 40);
                let filled = width * done / total;
                drop(write!(
                    io::stderr(),
                    "\rmeasuring [{}{}] {done}/{total}",
                    "=".repeat(filled),
                    " ".repeat(width - filled)
                ));
            }
        };
        let options = Options {
            gpus: self.gpus.clone(),
            progress: self.show_progress.then_some(&progress),
            ..options
        };
        let run = gate::run(config, self.environment()?, &Memory::new(), &options)?;
        if drawn.lock().is_ok_and(|drawn| drawn.is_some()) {
            drop(write!(io::stderr(), "\r\x1b[2K"));
        }
        if let Some(path) = &self.timings {
            std::fs::write(path, run.timings(start))
                .map_err(|error| files::failure("write", path, error))?;
        }
        Ok(run)
    }

    /// The report in the chosen format on standard output, and its findings on standard error.
    fn present(&self, report: &Report, run: Option<&Run>) -> Fallible<()> {
        let details = run
            .filter(|_| self.format == Format::Html)
            .map(|run| inspect::details(run, &self.detail))
            .transpose()?;
        self.print_report(report, &details.unwrap_or_default())?;
        // Every format that is for people lists these as changes.
        let is_change =
            |finding: &&Finding| matches!(finding.code, Code::New | Code::Removed | Code::Growth);
        self.say_findings(
            &report
                .findings
                .iter()
                .filter(|finding| !is_change(finding))
                .cloned()
                .collect::<Vec<_>>(),
        );
        Ok(())
    }

    fn print_report(&self, report: &Report, details: &[html::Detail]) -> Fallible<()> {
        let text = formats::render(
            self.format,
            report,
            &Context { screen: self.screen, folder: &self.folder_in_repository(), details },
        );
        self.print(&if self.format == Format::Human { defuse(&text) } else { text })
    }

    fn folder_in_repository(&self) -> String {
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

    fn print(&self, text: &str) -> Fallible<()> {
        let mut out = io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            // A reader such as `head` has seen enough.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(files::failure("write", "the output".as_ref(), error).into())
            }
            _ => Ok(()),
        }
    }

    fn say(&self, line: &str) {
        drop(writeln!(io::stderr(), "{}", defuse(&text::one_line(line))));
    }

    fn say_findings(&self, findings: &[Finding]) {
        if !findings.is_empty() {
            drop(writeln!(
                io::stderr(),
                "\n{}\n",
                diagnostics::render(findings, self.color_errors)
            ));
        }
    }
}

fn read_text(path: &Path) -> Fallible<String> {
    let text = files::read_at_most(path, MAX_REPORT_BYTES).and_then(|bytes| text::decode(&bytes));
    Ok(text.map_err(|why| {
        Finding::error(Code::BadFile, format!("cannot read {}: {why}", path.display()))
    })?)
}

fn read_report(path: &Path) -> Fallible<Report> {
    Report::parse(&path.display().to_string(), &read_text(path)?)
}

/// A command that exists to show numbers has failed if it has none.
fn require_measurements(report: &mut Report) {
    if report.measurements.is_empty() && report.passed {
        report.findings.push(Finding::error(Code::Unchecked, "nothing was measured"));
        report.settle();
    }
}
