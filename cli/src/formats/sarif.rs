//! SARIF 2.1.0, for code scanning.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use shader_budget_core::config::FILE_NAME;
use shader_budget_core::model::digest::Digest;
use shader_budget_core::model::finding::{Code, Finding};
use shader_budget_core::report::{Report, Verdict};

use super::{all_lines, distinct, in_repository};

/// `folder` is the config's folder within the repository, to which locations are relative.
pub(super) fn render(report: &Report, folder: &str) -> String {
    let is_change =
        |finding: &&Finding| matches!(finding.code, Code::New | Code::Removed | Code::Growth);
    let findings: Vec<_> = distinct(report).filter(|finding| !is_change(finding)).collect();
    let codes: BTreeSet<Code> = findings.iter().map(|finding| finding.code).collect();
    let rule = |code: &Code| json!({ "id": code, "shortDescription": { "text": format!("shader-budget: {code}") } });
    let run = json!({
        "tool": { "driver": {
            "name": "shader-budget",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": Vec::from_iter(codes.iter().map(rule)),
        } },
        "invocations": [{ "executionSuccessful": report.verdict() != Verdict::CouldNotCheck }],
        "results": Vec::from_iter(findings.iter().map(|finding| result(finding, folder))),
    });
    format!("{:#}\n", json!({ "version": "2.1.0", "runs": [run] }))
}

fn result(finding: &Finding, folder: &str) -> Value {
    let marks = finding.excerpts.iter().filter(|excerpt| !excerpt.label.is_empty()).enumerate();
    let related = marks.map(|(id, excerpt)| {
        let place = location(folder, &excerpt.file, Some(excerpt.line));
        json!({ "id": id, "physicalLocation": place, "message": message(&excerpt.label) })
    });
    // It stays the same while the finding does, wherever its lines move.
    let Finding { code, pipeline, variant, gpu, executable, statistic, file, .. } = finding;
    let identity =
        Digest::of(json!([code, pipeline, variant, gpu, executable, statistic, file]).to_string());
    json!({
        "ruleId": code,
        "level": finding.severity,
        "message": message(&all_lines(finding).join("\n")),
        // Code scanning refuses a result with no location.
        "locations": [{ "physicalLocation": location(folder, file.as_deref().unwrap_or(FILE_NAME), finding.line) }],
        "relatedLocations": Vec::from_iter(related),
        "partialFingerprints": { "shaderBudget/v1": identity },
    })
}

/// Brackets would start a link, and braces a placeholder.
fn message(text: &str) -> Value {
    let text = text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]");
    json!({ "text": text.replace('{', "{{").replace('}', "}}") })
}

fn location(folder: &str, file: &str, line: Option<u32>) -> Value {
    let escape = |byte: u8| match byte {
        _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    let uri: String = in_repository(folder, file).bytes().map(escape).collect();
    json!({ "artifactLocation": { "uri": uri }, "region": { "startLine": line.unwrap_or(1).max(1) } })
}
