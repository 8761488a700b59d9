//! The formats that only the command line writes.

mod changes;
mod csv;
pub(crate) mod explain;
mod github;
pub(crate) mod grid;
pub(crate) mod html;
mod junit;
mod markdown;
pub(crate) mod rows;
pub(crate) mod table;

use crate::common::finding::Severity;
use crate::common::named::{Named, named, suggest};
use crate::common::text::plural;
use crate::report::Report;

named! {
    /// What `--format` takes.
    #[derive(Default)]
    #[allow(missing_docs)]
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

/// Where text for people goes.
#[derive(Clone, Copy, Debug)]
pub struct Screen {
    /// In columns.
    pub width: usize,
    /// Whether to use colour.
    pub color: bool,
}

/// What a format needs beside the report.
pub(crate) struct Context<'a> {
    pub screen: Screen,
    /// The config's folder within its repository.
    pub folder: &'a str,
    pub details: &'a [html::Detail],
}

pub(crate) fn render(format: Format, report: &Report, context: &Context<'_>) -> String {
    match format {
        Format::Human => {
            table::measurements(report, context.screen) + &table::changes(report, context.screen)
        }
        Format::Json => report.to_json(),
        Format::Markdown => markdown::render(report),
        Format::Github => github::render(report, context.folder),
        Format::Junit => junit::render(report),
        Format::Csv => csv::render(report),
        Format::Html => html::render(report, context.details),
    }
}

/// `passed: 6 pipelines on 4 GPUs, 1 warning`.
pub(crate) fn summary(report: &Report) -> String {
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
fn gpu_line(gpu: &crate::Gpu) -> String {
    match (&gpu.driver, &gpu.driver_version, &gpu.unavailable) {
        (Some(driver), Some(version), unavailable) => {
            let device =
                gpu.device.as_ref().filter(|_| crate::config::gpus::builtin(&gpu.name).is_none());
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
