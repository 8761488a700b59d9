//! Adds the source lines most responsible to the findings that fail the gate.

use super::explanation::Explanation;
use crate::collections::Map;
use crate::history::History;
use crate::measure::{Pipeline, Tools};
use crate::model::finding::{Code, Excerpt, Finding};
use crate::model::measurement::Measurement;
use crate::model::named::Named;
use crate::model::statistic::Statistic;
use crate::system::lanes;

/// Where nothing can be explained, a finding stays as it is.
pub(crate) fn add_lines(
    tools: &Tools,
    history: &History,
    pipelines: &[Pipeline],
    findings: &mut [Finding],
) {
    let mut failing: Map<_, Vec<usize>> = Map::new();
    for (index, finding) in findings
        .iter()
        .enumerate()
        .filter(|(_, f)| matches!(f.code, Code::OverBudget | Code::Regression))
    {
        let key = (
            finding.pipeline.clone(),
            finding.variant.clone(),
            finding.gpu.clone(),
            finding.executable.clone(),
        );
        failing.entry(key).or_default().push(index);
    }
    if failing.is_empty() {
        return;
    }
    let mut tasks = Vec::new();
    for pipeline in pipelines {
        for m in pipeline.outcomes.values().flat_map(|outcome| &outcome.measurements) {
            let key = (
                Some(m.pipeline.clone()),
                m.variant.clone(),
                Some(m.gpu.clone()),
                Some(m.executable.clone()),
            );
            tasks.extend(failing.remove(&key).map(|indices| (pipeline, m, indices)));
        }
    }
    let blamed = lanes::map(&tasks, tools.lanes, |(pipeline, measurement, indices)| {
        let explanation = super::explain(tools, history, pipeline, measurement).ok()?;
        Some(
            indices
                .iter()
                .map(|&index| (index, blame(findings[index].clone(), measurement, &explanation)))
                .collect::<Vec<_>>(),
        )
    });
    blamed.into_iter().flatten().flatten().for_each(|(index, finding)| findings[index] = finding);
}

fn blame(mut finding: Finding, measurement: &Measurement, explanation: &Explanation) -> Finding {
    let statistic = match finding.statistic.as_deref() {
        // A driver narrows an executable that needs too many registers.
        Some("subgroup_size") => Some(Statistic::Registers),
        name => name.and_then(Statistic::from_name),
    };
    let marks = if finding.code != Code::Regression {
        explanation.costliest(statistic)
    } else if explanation.compared_with.is_some() {
        let before = statistic.zip(measurement.baseline).and_then(|(each, old)| old.get(each));
        explanation.grown(statistic, before == Some(0))
    } else {
        let marks = explanation.costliest(statistic);
        if !marks.is_empty() && statistic != Some(Statistic::LateDepth) {
            finding.notes.push("git does not have the old source, so the marks are on what costs most, not on what grew".into());
        }
        marks
    };
    let mut shown: Vec<Excerpt> = Vec::new();
    for (place, label) in marks {
        let source = explanation.all_sources.get(&place.file);
        let same =
            shown.iter_mut().find(|other| (&other.file, other.line) == (&place.file, place.line));
        match (same, source.and_then(|source| Excerpt::of_line(&place.file, source, place.line))) {
            (Some(same), _) => same.label = format!("{}; {label}", same.label),
            (None, Some(excerpt)) => shown.push(excerpt.labelled(label)),
            (None, None) => finding.notes.push(format!("{}:{}: {label}", place.file, place.line)),
        }
    }
    finding = shown.into_iter().fold(finding, Finding::at);
    if finding.help.is_none() {
        let word = |text: &str| {
            if text.chars().all(|c| c.is_alphanumeric() || "/._-=,".contains(c)) {
                text.into()
            } else {
                format!("'{text}'")
            }
        };
        let variant = if measurement.variant.is_empty() {
            String::new()
        } else {
            format!(" --variant {}", word(&measurement.variant.to_string()))
        };
        let command = format!(
            "cargo shader-budget explain {} --gpu {}{variant}",
            word(&measurement.pipeline),
            measurement.gpu
        );
        finding.help = Some(format!("`{command}` shows the cost of every line"));
    }
    finding
}
