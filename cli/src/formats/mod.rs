//! A report as text. Names, reasons and source text come from users' files, so each format keeps
//! them from being taken as its own markup.

mod changes;
mod csv;
pub mod explain;
mod github;
pub mod grid;
pub mod html;
mod junit;
mod markdown;
pub mod rows;
mod sarif;
pub mod table;

use crate::terminal::Screen;
use shader_budget_core::model::finding::{Code, Finding, Severity};
use shader_budget_core::model::named::{Named, named, suggest};
use shader_budget_core::report::{Report, diagnostics};
use shader_budget_core::system::text::{one_line, plural};

named! {
    /// What `--format` takes.
    #[derive(Default)]
    pub enum Format {
        #[default]
        Human = "human",
        Json = "json",
        Markdown = "markdown",
        Github = "github",
        Junit = "junit",
        Csv = "csv",
        Html = "html",
        Sarif = "sarif",
    }
}

impl std::str::FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::from_name(name).ok_or_else(|| suggest(name, &Self::names()))
    }
}

/// What `--output` takes.
#[derive(Clone)]
pub struct Destination {
    pub format: Format,
    pub path: std::path::PathBuf,
}

impl std::str::FromStr for Destination {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('=').filter(|(_, path)| !path.is_empty());
        let (format, path) = parts.ok_or("expected FORMAT=FILE, such as json=report.json")?;
        Ok(Self { format: format.parse()?, path: path.into() })
    }
}

/// What a format needs beside the report.
pub struct Page<'a> {
    pub screen: Screen,
    /// The config's folder within its repository.
    pub folder: &'a str,
    pub details: &'a [html::Detail],
}

pub fn render(format: Format, report: &Report, page: &Page<'_>) -> String {
    match format {
        Format::Human => {
            table::measurements(report, page.screen) + &table::changes(report, page.screen)
        }
        Format::Json => report.to_json(),
        Format::Markdown => markdown::render(report),
        Format::Github => github::render(report, page.folder),
        Format::Junit => junit::render(report),
        Format::Csv => csv::render(report),
        Format::Sarif => sarif::render(report, page.folder),
        Format::Html => html::render(report, page.details),
    }
}

/// `passed: 6 pipelines on 4 GPUs, 1 warning`.
pub fn summary(report: &Report) -> String {
    let measured: std::collections::BTreeSet<_> =
        report.measurements.iter().map(|m| (&m.pipeline, &m.variant)).collect();
    let gpus = report
        .gpus
        .iter()
        .filter(|gpu| report.measurements.iter().any(|m| m.gpu == gpu.name))
        .count();
    let has_no_rules =
        report.findings.iter().any(|f| f.code == Code::Unguarded && f.pipeline.is_none());
    let mut summary = format!(
        "{}: {} on {}",
        match report.passed {
            false => "failed",
            true if report.judged && gpus > 0 && !has_no_rules => "passed",
            true => "not judged",
        },
        plural(measured.len(), "pipeline"),
        plural(gpus, "GPU")
    );
    for severity in [Severity::Error, Severity::Warning] {
        match distinct(report).filter(|finding| finding.severity == severity).count() {
            0 => {}
            count => summary += &format!(", {}", plural(count, severity.name())),
        }
    }
    summary
        + &report
            .shard
            .as_ref()
            .map_or(String::new(), |part| format!(" (shard {}/{})", part.index, part.count))
}

/// The findings, with each that is about work once, and not once for every GPU.
fn distinct(report: &Report) -> impl Iterator<Item = &Finding> {
    let mut seen = std::collections::BTreeSet::new();
    report.findings.iter().filter(move |f| {
        seen.insert((
            f.code,
            &f.message,
            &f.pipeline,
            &f.variant,
            &f.file,
            f.line,
            f.excerpts.first().map(|at| at.line),
        ))
    })
}

/// A finding's message, marks, notes and help.
fn all_lines(finding: &Finding) -> Vec<String> {
    let marks = finding.excerpts.iter().filter(|excerpt| !excerpt.label.is_empty());
    let marks =
        marks.map(|excerpt| format!("{}:{}: {}", excerpt.file, excerpt.line, excerpt.label));
    let notes = diagnostics::Alike { first: finding, others: Vec::new() }.notes();
    let lines =
        [finding.message.clone()].into_iter().chain(marks).chain(notes).chain(finding.help.clone());
    lines.map(|line| one_line(&line)).collect()
}

/// The path, from the repository's top, of a file of the config in `folder`.
fn in_repository(folder: &str, file: &str) -> String {
    shader_budget_core::system::paths::join("".as_ref(), folder, file)
}

/// `steam-deck: radv, Mesa 26.1.6`, which says what compiler the numbers are from.
fn gpu_line(gpu: &shader_budget_core::report::Gpu) -> String {
    match (&gpu.driver, &gpu.driver_version, &gpu.unavailable) {
        (Some(driver), Some(version), unavailable) => {
            let device =
                gpu.device.as_ref().filter(|_| !shader_budget_core::drivers::is_offline(&gpu.name));
            let device = device.map_or(String::new(), |device| format!("{device}, "));
            format!(
                "{}: {device}{driver}, {version}{}",
                gpu.name,
                if unavailable.is_some() { " (recorded)" } else { "" }
            )
        }
        _ => format!("{}: unavailable", gpu.name),
    }
}
