//! Adds the source lines most responsible to the findings that fail the gate.

use std::collections::BTreeMap;

use super::{Cost, Explanation, Line};
use crate::measure::{Pipeline, Tools};
use crate::model::finding::{Code, Excerpt, Finding};
use crate::model::measurement::{Measurement, Origin};
use crate::model::named::Named;
use crate::model::statistic::Statistic;
use crate::system::lanes;
use crate::system::text::plural;

const MAX_LINES: usize = 3;

/// Where nothing can be explained, a finding stays as it is.
pub(crate) fn add_lines(tools: &Tools, pipelines: &[Pipeline], findings: &mut [Finding]) {
    let mut failing: BTreeMap<_, Vec<usize>> = BTreeMap::new();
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
        for m in pipeline
            .outcomes
            .values()
            .flat_map(|outcome| &outcome.measurements)
            .filter(|m| m.origin != Origin::Recorded)
        {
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
        let explanation = super::explain(tools, pipeline, measurement).ok()?;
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
    let top = |share: fn(&Cost) -> u32, most: usize| {
        let mut lines: Vec<&Line> =
            explanation.lines.iter().filter(|line| share(&line.cost) > 0).collect();
        lines.sort_by_key(|line| std::cmp::Reverse(share(&line.cost)));
        // A line with a tenth of the worst one's share is no help.
        let worst = lines.first().map_or(0, |line| share(&line.cost));
        lines.into_iter().take(most).filter(move |line| share(&line.cost) * 10 > worst)
    };
    let spills = explanation.lines.iter().any(|line| line.cost.spills > 0);
    let labelled: Vec<(&Line, String)> = match finding
        .statistic
        .as_deref()
        .and_then(Statistic::from_name)
    {
        Some(Statistic::Spills | Statistic::ScratchBytes) if spills => {
            top(|cost| cost.spills, MAX_LINES)
                .map(|line| (line, plural(line.cost.spills as usize, "spill")))
                .collect()
        }
        Some(Statistic::Registers | Statistic::Occupancy | Statistic::Spills) => {
            let peak = explanation.peak_line.map(|index| &explanation.lines[index]);
            let holders = top(|cost| cost.held_at_peak, MAX_LINES)
                .filter(|line| Some(*line) != peak)
                .take(MAX_LINES - 1);
            let peak = peak.map(|line| {
                let live = line.cost.live_registers;
                let rank =
                    if live == explanation.peak { "the peak" } else { "the most on any line" };
                (line, format!("{rank}: {live} registers are live here"))
            });
            peak.into_iter()
                .chain(holders.map(|line| {
                    (line, format!("{} of those at the peak are set here", line.cost.held_at_peak))
                }))
                .collect()
        }
        Some(Statistic::Instructions | Statistic::CodeBytes | Statistic::Cycles) | None => {
            top(|cost| cost.instructions, MAX_LINES)
                .map(|line| (line, plural(line.cost.instructions as usize, "instruction")))
                .collect()
        }
        Some(_) => Vec::new(),
    };
    for (line, label) in labelled {
        let source = explanation.sources.get(&line.file);
        finding = match source.and_then(|source| Excerpt::of_line(&line.file, source, line.line)) {
            Some(excerpt) => finding.at(excerpt.labelled(label)),
            None => finding.with_note(format!("{}:{}: {label}", line.file, line.line)),
        };
    }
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
