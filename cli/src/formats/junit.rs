//! JUnit XML: a test case for each measurement, and one for each other finding that matters.

use std::collections::BTreeMap;

use shader_budget_core::model::finding::{Code, Finding, Severity};
use shader_budget_core::report::Report;
use shader_budget_core::report::diagnostics;
use shader_budget_core::system::text::one_line;

fn escape(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        '\u{FFFE}' | '\u{FFFF}' => " ".into(),
        _ => c.into(),
    };
    text.lines()
        .map(|line| one_line(line).chars().map(escape).collect::<String>())
        .collect::<Vec<_>>()
        .join("&#10;")
}

struct Case<'a> {
    class: &'a str,
    name: String,
    file: Option<&'a String>,
    findings: Vec<&'a Finding>,
    stats: String,
}

impl Case<'_> {
    /// The element that says how the case ended, with the finding that decides it.
    fn outcome(&self) -> Option<(&'static str, &Finding)> {
        let worst = self
            .findings
            .iter()
            .find(|finding| finding.is_error() || finding.code == Code::Unchecked)?;
        let element = match worst.code {
            _ if !worst.is_error() => "skipped",
            Code::OverBudget | Code::Regression => "failure",
            _ => "error",
        };
        Some((element, worst))
    }

    fn render(&self) -> String {
        let file = self.file.map_or(String::new(), |file| format!(" file=\"{}\"", escape(file)));
        let mut xml = format!(
            "    <testcase classname=\"{}\" name=\"{}\"{file}>\n",
            escape(self.class),
            escape(&self.name)
        );
        let mut details =
            diagnostics::render(&self.findings.iter().copied().cloned().collect::<Vec<_>>(), false);
        if let Some((element, finding)) = self.outcome() {
            let kind = if element == "skipped" {
                String::new()
            } else {
                format!(" type=\"{}\"", finding.code)
            };
            xml += &format!(
                "      <{element}{kind} message=\"{}\">{}</{element}>\n",
                escape(&finding.message),
                escape(&std::mem::take(&mut details))
            );
        }
        xml + &format!(
            "      <system-out>{}</system-out>\n    </testcase>\n",
            escape(format!("{}\n{details}", self.stats).trim())
        )
    }
}

pub(super) fn render(report: &Report) -> String {
    let unjudged = Finding::warning(Code::Unchecked, "no budget was judged");
    let mut by_executable: BTreeMap<_, Vec<&Finding>> = BTreeMap::new();
    for f in report.findings.iter().filter(|finding| finding.severity > Severity::Note) {
        by_executable
            .entry((f.gpu.as_ref(), f.pipeline.as_ref(), &f.variant, f.executable.as_ref()))
            .or_default()
            .push(f);
    }
    let mut cases = Vec::new();
    for m in &report.measurements {
        cases.push(Case {
            class: &m.gpu,
            name: format!("{} / {}", m.variant.label(&m.pipeline), m.executable),
            file: m.files.first(),
            findings: by_executable
                .remove(&(Some(&m.gpu), Some(&m.pipeline), &m.variant, Some(&m.executable)))
                .into_iter()
                .flatten()
                .chain((!report.judged).then_some(&unjudged))
                .collect(),
            stats: m
                .stats
                .iter()
                .map(|(statistic, value)| format!("{statistic}={value}"))
                .collect::<Vec<_>>()
                .join(" "),
        });
    }
    cases.extend(by_executable.into_values().flatten().map(|finding| Case {
        class: finding.gpu.as_deref().unwrap_or("shader-budget"),
        name: finding.variant.label(&finding.message),
        file: finding.file.as_ref(),
        findings: vec![finding],
        stats: String::new(),
    }));
    let count = |element| {
        cases
            .iter()
            .filter(|case| case.outcome().is_some_and(|(outcome, _)| outcome == element))
            .count()
    };
    let totals = format!(
        "name=\"shader-budget\" tests=\"{}\" failures=\"{}\" errors=\"{}\"",
        cases.len(),
        count("failure"),
        count("error")
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals} skipped=\"{}\">\n{}  </testsuite>\n</testsuites>\n",
        count("skipped"),
        cases.iter().map(Case::render).collect::<String>()
    )
}
