//! An explanation as annotated source, and as JSON.

use serde_json::json;

use super::Screen;
use super::grid::{self, Tone};
use shader_budget_core::drivers::NextStep;
use shader_budget_core::explain::{Cost, Explanation};
use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::model::statistic::Statistic;
use shader_budget_core::system::text::{one_line, plural};

/// In a longer file, only the lines near those that cost something are shown.
const WHOLE_FILE_LINES: usize = 120;
const CONTEXT_LINES: u32 = 2;

/// What it would take to raise occupancy, in a sentence.
pub(super) fn advice(measurement: &Measurement, step: NextStep) -> String {
    let [now, occupancy] = [Statistic::Registers, Statistic::Occupancy]
        .map(|statistic| measurement.stats.get(statistic).unwrap_or(0));
    match step {
        NextStep::FewerRegisters { registers, occupancy: next } => {
            let surplus = plural(now.saturating_sub(registers) as usize, "register");
            format!(
                "{surplus} must go (to {registers}) for the next occupancy step, from {occupancy} to {next}"
            )
        }
        NextStep::AtMaximum => {
            format!("occupancy is {occupancy}, the most that this GPU has at this subgroup size")
        }
        NextStep::NotRegisters => format!(
            "occupancy is {occupancy}, held by shared memory or inputs and not by registers"
        ),
    }
}

pub fn human(measurement: &Measurement, explanation: &Explanation, screen: Screen) -> String {
    let stat =
        |statistic| measurement.stats.get(statistic).map(|value| format!("{value} {statistic}"));
    let stats: Vec<_> = [Statistic::Registers, Statistic::Spills, Statistic::Instructions]
        .into_iter()
        .filter_map(stat)
        .collect();
    let title =
        one_line(&format!("{} on {}: {}", measurement.label(), measurement.gpu, stats.join(", ")));
    let mut text = Tone::Bold.paint(&title, screen) + "\n";
    let peak = (explanation.peak_line.map(|index| &explanation.lines[index]))
        .filter(|line| line.cost.live_registers == explanation.peak);
    let place = peak.map(|line| one_line(&format!(", at {}:{}", line.file, line.line)));
    text +=
        &format!("the peak is {} live registers{}\n", explanation.peak, place.unwrap_or_default());
    text.extend(explanation.next_step.map(|step| advice(measurement, step) + "\n"));

    let most = explanation.lines.iter().map(|line| line.cost.instructions).max().unwrap_or(0);
    let row = |cost: Cost, is_peak: bool, number: &str, source: &str| {
        let figure = |value: u32| if value == 0 { String::new() } else { value.to_string() };
        let heat = if cost.instructions * 2 > most {
            Tone::Bad
        } else if cost.instructions * 5 > most {
            Tone::Close
        } else {
            Tone::Plain
        };
        let source = grid::shorten(
            &one_line(&source.replace('\t', "    ")),
            screen.width.saturating_sub(37).max(20),
            false,
        );
        let line = format!(
            "{} {:>5} {:>5} {} {} {} {source}",
            heat.paint(&format!("{:>6}", figure(cost.instructions)), screen),
            figure(cost.live_registers),
            figure(cost.held_at_peak),
            Tone::Bad.paint(&format!("{:>5}", figure(cost.spills)), screen),
            Tone::Bad.paint(if is_peak { "peak" } else { "    " }, screen),
            Tone::Dim.paint(&format!("{number:>4} │"), screen),
        );
        line.trim_end().to_owned() + "\n"
    };
    for lines in explanation.lines.chunk_by(|a, b| a.file == b.file) {
        let file = &lines[0].file;
        text += &format!(
            "\n{}\n",
            Tone::Bold
                .paint(&format!(" instr  live  held spill        {}", one_line(file)), screen)
        );
        let source: Vec<&str> =
            explanation.sources.get(file).map_or(Vec::new(), |source| source.lines().collect());
        let mut shown: Vec<u32> = lines.iter().map(|line| line.line).collect();
        let is_near = |number: &u32| {
            source.len() <= WHOLE_FILE_LINES
                || lines.iter().any(|line| line.line.abs_diff(*number) <= CONTEXT_LINES)
        };
        shown.extend((1..=source.len() as u32).filter(is_near));
        shown.sort_unstable();
        shown.dedup();
        for (index, &number) in shown.iter().enumerate() {
            if index > 0 && shown[index - 1] + 1 < number {
                text += &row(Cost::default(), false, "…", "");
            }
            let line = lines.iter().find(|line| line.line == number);
            let source =
                source.get(number as usize - 1).copied().unwrap_or("(the source is not available)");
            text += &row(
                line.map_or(Cost::default(), |line| line.cost),
                line.is_some() && line == peak,
                &number.to_string(),
                source,
            );
        }
    }
    text + "\n"
        + &row(
            explanation.unattributed,
            peak.is_none() && explanation.peak > 0,
            "",
            "(no line: waits, copies, branches and the driver's own code)",
        )
}

pub fn json(explained: &[(Measurement, Explanation)]) -> String {
    let (mut lines, mut executables) = (Vec::new(), Vec::new());
    for (index, (measurement, explanation)) in explained.iter().enumerate() {
        for line in &explanation.lines {
            let mut line = json!(line);
            line["executable"] = index.into();
            lines.push(line);
        }
        executables.push(json!({
            "measurement": measurement,
            "peak_live_registers": explanation.peak,
            "unattributed": explanation.unattributed,
            "next_occupancy_step": explanation.next_step,
        }));
    }
    format!("{:#}\n", json!({ "format": 1, "lines": lines, "executables": executables }))
}
