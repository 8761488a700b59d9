//! GitHub Actions annotations.

use shader_budget_core::model::finding::{Finding, Severity};
use shader_budget_core::report::Report;
use shader_budget_core::report::diagnostics::defuse;
use shader_budget_core::system::text::one_line;

use super::{all_lines, distinct, in_repository};

/// GitHub shows this many annotations of each kind from one step.
const MOST_SHOWN: usize = 10;

fn property(text: &str) -> String {
    one_line(text).replace('%', "%25").replace(':', "%3A").replace(',', "%2C")
}

/// `folder` is the config's folder within the repository, to which annotations are relative.
pub(super) fn render(report: &Report, folder: &str) -> String {
    let mut text = String::new();
    for (severity, command) in
        [(Severity::Error, "error"), (Severity::Warning, "warning"), (Severity::Note, "notice")]
    {
        let findings: Vec<_> =
            distinct(report).filter(|finding| finding.severity == severity).collect();
        for (index, finding) in findings.iter().enumerate() {
            // The last that is shown tells of the rest, which are still in the log.
            if index + 1 == MOST_SHOWN && findings.len() > MOST_SHOWN {
                let more = findings.len() - index;
                text += &format!(
                    "::{command} title=shader-budget::{more} more {severity}s are in the log: GitHub shows only {MOST_SHOWN}\n"
                );
            }
            text += &annotation(command, finding, folder);
        }
    }
    text
}

fn annotation(command: &str, finding: &Finding, folder: &str) -> String {
    let mut properties = Vec::new();
    if let Some(file) = &finding.file {
        properties.push(format!("file={}", property(&in_repository(folder, file))));
        properties.extend(finding.line.map(|line| format!("line={line}")));
    }
    properties.push(format!("title={}", property(&format!("shader-budget {}", finding.code))));
    // A command is read only at a line's start, and its message runs from the next `::` to the end.
    let message = all_lines(finding).join("\n").replace('%', "%25").replace('\n', "%0A");
    format!("::{command} {}\n", defuse(&format!("{}::{message}", properties.join(","))))
}
