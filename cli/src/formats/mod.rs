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
pub mod table;

use crate::terminal::Screen;
use shader_budget_core::model::finding::Severity;
use shader_budget_core::model::named::{Named, named, suggest};
use shader_budget_core::report::Report;
use shader_budget_core::system::text::plural;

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
    }
}

impl std::str::FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::from_name(name).ok_or_else(|| suggest(name, &Self::names()))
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
    let mut summary = format!(
        "{}: {} on {}",
        match report.passed {
            false => "failed",
            true if report.judged && gpus > 0 => "passed",
            true => "not judged",
        },
        plural(measured.len(), "pipeline"),
        plural(gpus, "GPU")
    );
    for severity in [Severity::Error, Severity::Warning] {
        match report.findings.iter().filter(|finding| finding.severity == severity).count() {
            0 => {}
            count => summary += &format!(", {}", plural(count, severity.name())),
        }
    }
    summary
        + &report.shard.as_ref().map_or(String::new(), |part| {
            format!(" (shard {}/{})", part.shard.index, part.shard.count)
        })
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
