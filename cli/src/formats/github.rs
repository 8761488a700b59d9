//! GitHub Actions annotations.

use shader_budget_core::model::finding::{Finding, Severity};
use shader_budget_core::report::Report;
use shader_budget_core::report::diagnostics::{self, defuse};
use shader_budget_core::system::text::one_line;

fn data(text: &str) -> String {
    one_line(text).replace('%', "%25").replace("::", ": :")
}

fn property(text: &str) -> String {
    one_line(text).replace('%', "%25").replace(':', "%3A").replace(',', "%2C")
}

/// `folder` is the config's folder within the repository, to which annotations are relative.
pub(super) fn render(report: &Report, folder: &str) -> String {
    let annotation = |finding: &Finding| {
        let command = match finding.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            _ => "notice",
        };
        let mut properties = Vec::new();
        if let Some(file) = &finding.file {
            properties.push(format!(
                "file={}",
                property(&shader_budget_core::system::paths::join("".as_ref(), folder, file))
            ));
            properties.extend(finding.line.map(|line| format!("line={line}")));
        }
        properties.push(format!("title={}", property(&format!("shader-budget {}", finding.code))));
        let labels = finding.excerpts.iter().filter(|excerpt| !excerpt.label.is_empty());
        let labels =
            labels.map(|excerpt| format!("{}:{}: {}", excerpt.file, excerpt.line, excerpt.label));
        let notes = diagnostics::Alike { first: finding, others: Vec::new() }.notes();
        let lines = [finding.message.clone()]
            .into_iter()
            .chain(labels)
            .chain(notes)
            .chain(finding.help.clone());
        let message = lines.map(|line| data(&line)).collect::<Vec<_>>().join("%0A");
        format!("::{command} {}\n", defuse(&format!("{}::{message}", properties.join(","))))
    };
    report.findings.iter().map(annotation).collect()
}
