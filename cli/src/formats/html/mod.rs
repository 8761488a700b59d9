//! One self-contained page. The data goes in as JSON, and `report.js` only ever puts it into text
//! nodes; the content security policy forbids every request.

use serde_json::{Value, json};

use super::{changes, explain, gpu_line, rows, summary};
use shader_budget_core::explain::{Before, Explanation, Line};
use shader_budget_core::model::finding::Code;
use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::model::named::Named;
use shader_budget_core::model::statistic::Statistic;
use shader_budget_core::report::Report;
use shader_budget_core::report::diagnostics;

const MAX_ASSEMBLY_BYTES: usize = 300_000;

/// The source and the assembly of one measurement.
pub struct Detail {
    /// Its index in the report.
    pub measurement: usize,
    /// The error says why there is none.
    pub explanation: Result<Explanation, String>,
    pub assembly: Option<String>,
}

pub(super) fn render(report: &Report, details: &[Detail]) -> String {
    let groups = diagnostics::group(&report.findings);
    let finding = |alike: &diagnostics::Alike<'_>| json!({ "severity": alike.first.severity, "statistic": alike.first.statistic, "text": diagnostics::render_one(alike, false) });
    let is_shown = |alike: &&diagnostics::Alike<'_>| alike.first.code != Code::Growth;
    let failing = failing(report);
    let row = |row: &rows::Row<'_>| {
        let cells: Vec<_> =
            row.cells.iter().map(|cell| self::cell(cell, report, details, &failing)).collect();
        json!({ "name": rows::name(row.pipeline, row.variant, &row.file), "stage": row.stage, "cells": cells })
    };
    let data = json!({
        "passed": report.passed, "judged": report.judged,
        "summary": summary(report),
        "changes": changes::tally(report, &changes::changes(report)),
        "statistics": Statistic::ALL,
        "gpus": report.gpus.iter().map(|gpu| json!({ "name": gpu.name, "compiler": gpu_line(gpu) })).collect::<Vec<_>>(),
        "findings": groups.iter().filter(is_shown).map(finding).collect::<Vec<_>>(),
        "rows": rows::rows(report).iter().map(row).collect::<Vec<_>>(),
        "details": details.iter().map(|detail| self::detail(detail, report)).collect::<Vec<_>>(),
    });
    // With no `<`, nothing in the data can end its element.
    let data = data.to_string().replace('<', "\\u003c");
    format!(
        include_str!("report.html"),
        style = include_str!("report.css"),
        data = data,
        script = include_str!("report.js")
    )
}

/// The indices of the measurements that an error is about.
pub fn failing(report: &Report) -> std::collections::BTreeSet<usize> {
    let errors = report.findings.iter().filter(|finding| finding.is_error());
    let keys: std::collections::BTreeSet<_> = errors
        .map(|f| (f.gpu.as_ref(), f.pipeline.as_ref(), &f.variant, f.executable.as_ref()))
        .collect();
    let fails = |m: &Measurement| {
        keys.contains(&(Some(&m.gpu), Some(&m.pipeline), &m.variant, Some(&m.executable)))
    };
    (0..report.measurements.len()).filter(|&index| fails(&report.measurements[index])).collect()
}

fn cell(
    cell: &[&Measurement],
    report: &Report,
    details: &[Detail],
    failing: &std::collections::BTreeSet<usize>,
) -> Value {
    if cell.is_empty() {
        return Value::Null;
    }
    let is_here = |index: usize| {
        cell.iter().any(|&measurement| std::ptr::eq(measurement, &report.measurements[index]))
    };
    let mut budgets = serde_json::Map::new();
    for &statistic in Statistic::ALL {
        let usages = cell
            .iter()
            .flat_map(|m| rows::usages(m))
            .filter(|usage| !usage.limit.driver && usage.limit.statistic == statistic.name());
        if let Some(usage) = rows::tightest(usages) {
            budgets.insert(
                statistic.to_string(),
                json!({ "limit": usage.bound, "share": usage.share.min(10.0) }),
            );
        }
    }
    json!({
        "stats": rows::worst(cell, |m| Some(m.stats)),
        "baseline": rows::worst(cell, |m| m.baseline),
        "budgets": budgets,
        "failing": failing.iter().any(|&index| is_here(index)),
        "details": (0..details.len()).filter(|&index| is_here(details[index].measurement)).collect::<Vec<_>>(),
    })
}

fn detail(detail: &Detail, report: &Report) -> Value {
    let measurement = &report.measurements[detail.measurement];
    let step = detail.explanation.as_ref().ok().and_then(|explanation| explanation.next_step);
    let cut = |assembly: &String| match assembly.as_bytes().get(..MAX_ASSEMBLY_BYTES) {
        Some(start) => format!(
            "{}\n… `cargo shader-budget dump` gives the rest",
            String::from_utf8_lossy(start)
        ),
        None => assembly.clone(),
    };
    json!({
        "executable": measurement.executable,
        "explanation": detail.explanation.as_ref().ok().map(explanation),
        "remarks": detail.explanation.as_ref().ok().map(|all| Vec::from_iter(all.lines.iter().map(|line| explain::remarks(all, line)))),
        "unexplained": detail.explanation.as_ref().err(),
        "advice": step.map(|step| explain::advice(measurement, step)),
        "assembly": detail.assembly.as_ref().map(cut),
    })
}

fn explanation(all: &Explanation) -> Value {
    let figures = |Before { cost, work }| {
        let mut figures = json!(cost);
        figures["work"] = json!(work.0);
        figures
    };
    let line = |line: &Line| {
        let mut entry = figures(Before { cost: line.cost, work: line.work });
        (entry["file"], entry["line"]) = (json!(line.file), line.line.into());
        (entry["before"], entry["is_edited"]) =
            (line.before.map(figures).into(), line.is_edited.into());
        entry
    };
    json!({
        "lines": Vec::from_iter(all.lines.iter().map(line)),
        "removed": Vec::from_iter(all.removed.iter().map(|(gone, text)| (line(gone), text))),
        "has_machine_code": all.has_machine_code, "unattributed": all.unattributed,
        "peak": all.peak, "peak_line": all.peak_line, "pressure": all.pressure,
        "sources": all.sources, "compared_with": all.compared_with,
    })
}
