//! An explanation as annotated source, and as JSON.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::Screen;
use super::grid::{self, Tone};
use shader_budget_core::drivers::NextStep;
use shader_budget_core::explain::{Before, Cost, Explanation, Line};
use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::model::statistic::Statistic;
use shader_budget_core::system::text::{one_line, plural, unique};
use shader_budget_core::work::{COUNTED, Place};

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

/// What a column shows of a line.
#[derive(Clone, Copy)]
enum Column {
    Work(Statistic),
    Machine(fn(&Cost) -> u32),
}

const COLUMNS: [(&str, Column); 8] = [
    ("tex", Column::Work(Statistic::TextureReads)),
    ("mem", Column::Work(Statistic::MemoryAccesses)),
    ("ops", Column::Work(Statistic::Operations)),
    ("half", Column::Work(Statistic::HalfOperations)),
    ("instr", Column::Machine(|cost| cost.instructions)),
    ("live", Column::Machine(|cost| cost.live_registers)),
    ("held", Column::Machine(|cost| cost.held_at_peak)),
    ("spill", Column::Machine(|cost| cost.spills)),
];

impl Column {
    fn of(self, Before { cost, work }: Before) -> u64 {
        match self {
            Self::Work(statistic) => work.get(statistic).unwrap_or(0),
            Self::Machine(part) => part(&cost).into(),
        }
    }
}

/// One line of the listing.
#[derive(Default)]
struct Row {
    now: Before,
    /// Only in a comparison.
    before: Option<Before>,
    sign: &'static str,
    is_peak: bool,
    number: String,
    text: String,
    remarks: Vec<String>,
}

impl Row {
    fn figure(&self, (name, column): (&str, Column)) -> (String, Tone) {
        let now = column.of(self.now);
        // Registers move with every edit, on lines that have nothing to do with it.
        match self
            .before
            .filter(|_| !matches!(name, "live" | "held"))
            .map(|before| column.of(before))
        {
            Some(before) if before != now => {
                (format!("{before}→{now}"), if now > before { Tone::Bad } else { Tone::Good })
            }
            _ if now == 0 => (String::new(), Tone::Plain),
            _ => (now.to_string(), if name == "spill" { Tone::Bad } else { Tone::Plain }),
        }
    }
}

pub fn human(measurement: &Measurement, explanation: &Explanation, screen: Screen) -> String {
    let peak = (explanation.peak_line.map(|index| &explanation.lines[index]))
        .filter(|line| line.cost.live_registers == explanation.peak);
    let mut tables: Vec<(String, Vec<Row>)> = (explanation.lines.chunk_by(|a, b| a.file == b.file))
        .map(|lines| (one_line(&lines[0].file), listing(explanation, lines, peak)))
        .collect();
    let removed = explanation.removed.iter().map(|(line, text)| Row {
        before: Some(Before { cost: line.cost, work: line.work }),
        sign: "-",
        number: line.line.to_string(),
        text: text.clone(),
        ..Row::default()
    });
    tables.push(("lines that are gone".into(), removed.collect()));
    let unattributed = explanation.has_machine_code.then(|| Row {
        now: Before { cost: explanation.unattributed, ..Before::default() },
        is_peak: peak.is_none() && explanation.peak > 0,
        text: "(no line: waits, copies, branches and the driver's own code)".into(),
        ..Row::default()
    });
    tables.push((String::new(), Vec::from_iter(unattributed)));
    tables.retain(|(_, rows)| !rows.is_empty());
    title(measurement, explanation, peak, screen)
        + &draw(&tables, explanation.has_machine_code, screen)
}

fn title(
    measurement: &Measurement,
    explanation: &Explanation,
    peak: Option<&Line>,
    screen: Screen,
) -> String {
    use Statistic::*;
    let baseline = measurement.baseline.filter(|_| explanation.compared_with.is_some());
    let stat = |statistic: Statistic| {
        let (now, before) =
            (measurement.stats.get(statistic)?, baseline.and_then(|old| old.get(statistic)));
        match before.filter(|&before| before != now) {
            Some(before) => Some(format!("{before}→{now} {statistic}")),
            None => (now > 0 || !statistic.is_work()).then(|| format!("{now} {statistic}")),
        }
    };
    let stats =
        [Registers, Spills, Instructions, TextureReads, MemoryAccesses, Operations, HalfOperations];
    let stats: Vec<_> = stats.into_iter().filter_map(stat).collect();
    let title = format!("{} on {}: {}", measurement.label(), measurement.gpu, stats.join(", "));
    let mut lines = Vec::from_iter(
        explanation.compared_with.iter().map(|name| format!("compared with {name}")),
    );
    if explanation.has_machine_code {
        let place = peak.map_or(String::new(), |line| format!(", at {}:{}", line.file, line.line));
        lines.push(format!("the peak is {} live registers{place}", explanation.peak));
    } else {
        lines.push(
            "this GPU gives no machine code by line; AMD's do, and `dump` writes the assembly"
                .into(),
        );
    }
    lines.extend(explanation.next_step.map(|step| advice(measurement, step)));
    lines.extend(explanation.uncounted.iter().map(|why| format!("its work is unchecked: {why}")));
    let rest: String = lines.iter().map(|line| one_line(line) + "\n").collect();
    Tone::Bold.paint(&one_line(&title), screen) + "\n" + &rest
}

/// What there is to say of a line besides its figures.
pub(super) fn remarks(explanation: &Explanation, line: &Line) -> Vec<String> {
    let is_here = |place: &Place| place.file == line.file && place.line == line.line;
    let loops = explanation.loops.iter().filter(|each| is_here(&each.place));
    let causes = explanation.late_depth.iter().filter(|(_, place)| is_here(place));
    let loops = loops.map(|each| each.describe(explanation.compared_with.is_some()));
    unique(loops.chain(causes.map(|(cause, _)| cause.describe().into())))
}

/// `lines` are those of one file.
fn listing(explanation: &Explanation, lines: &[Line], peak: Option<&Line>) -> Vec<Row> {
    let source: Vec<&str> = explanation
        .sources
        .get(&lines[0].file)
        .map_or(Vec::new(), |source| source.lines().collect());
    let is_near = |number: &u32| {
        source.len() <= WHOLE_FILE_LINES
            || lines.iter().any(|line| line.line.abs_diff(*number) <= CONTEXT_LINES)
    };
    let shown = lines.iter().map(|line| line.line).chain((1..=source.len() as u32).filter(is_near));
    let (mut rows, mut previous) = (Vec::new(), None);
    for number in BTreeSet::from_iter(shown) {
        if previous.replace(number).is_some_and(|previous| previous + 1 < number) {
            rows.push(Row { number: "…".into(), ..Row::default() });
        }
        let text =
            source.get(number as usize - 1).copied().unwrap_or("(the source is not available)");
        let mut row = Row { number: number.to_string(), text: text.into(), ..Row::default() };
        if let Some(line) = explanation.line(&lines[0].file, number) {
            row.now = Before { cost: line.cost, work: line.work };
            row.before =
                explanation.compared_with.as_ref().map(|_| line.before.unwrap_or_default());
            row.sign = match (line.is_edited, line.before) {
                (false, _) => "",
                (true, None) => "+",
                (true, Some(_)) => "~",
            };
            (row.is_peak, row.remarks) = (Some(line) == peak, remarks(explanation, line));
        }
        rows.push(row);
    }
    rows
}

fn draw(tables: &[(String, Vec<Row>)], has_machine_code: bool, screen: Screen) -> String {
    let rows = || tables.iter().flat_map(|(_, rows)| rows);
    let widest = |column: (&str, Column)| {
        rows().map(|row| row.figure(column).0.chars().count()).max().unwrap_or(0)
    };
    let is_shown = |column: &(&str, Column)| match column {
        (_, Column::Machine(_)) => has_machine_code,
        (name, Column::Work(_)) => *name == "ops" || widest(*column) > 0,
    };
    let columns: Vec<_> = COLUMNS
        .into_iter()
        .filter(is_shown)
        .map(|column| (column, widest(column).max(5)))
        .collect();
    let margin: usize = columns.iter().map(|(_, width)| width + 1).sum::<usize>() + 10;
    let room = screen.width.saturating_sub(margin + 3).max(20);
    let mut text = String::new();
    for (title, rows) in tables {
        let names: String =
            columns.iter().map(|((name, _), width)| format!(" {name:>width$}")).collect();
        text += "\n";
        if !title.is_empty() {
            text += &(Tone::Bold.paint(&format!("{names}{:13}{title}", ""), screen) + "\n");
        }
        for row in rows {
            let mut line = String::new();
            for &(column, width) in &columns {
                let (figure, tone) = row.figure(column);
                line += &tone.paint(&format!(" {figure:>width$}"), screen);
            }
            line += &Tone::Bad
                .paint(&format!(" {:>4}", if row.is_peak { "peak" } else { row.sign }), screen);
            line += &Tone::Dim.paint(&format!(" {:>4} │ ", row.number), screen);
            line += &grid::shorten(&one_line(&row.text.replace('\t', "    ")), room, false);
            text += &(line.trim_end().to_owned() + "\n");
            for remark in &row.remarks {
                let indent = row
                    .text
                    .replace('\t', "    ")
                    .chars()
                    .take_while(|&c| c == ' ')
                    .count()
                    .min(room / 2);
                let bar = Tone::Dim.paint(&format!("{:margin$} │ ", ""), screen);
                text += &format!(
                    "{bar}{}\n",
                    Tone::Close.paint(&format!("{:indent$}^ {remark}", ""), screen)
                );
            }
        }
    }
    text
}

/// A figure that nothing gave is absent.
fn figures(explanation: &Explanation, Before { cost, work }: Before) -> Value {
    let mut figures = if explanation.has_machine_code { json!(cost) } else { json!({}) };
    for statistic in COUNTED.into_iter().filter(|_| explanation.uncounted.is_none()) {
        figures[statistic.to_string()] = work.get(statistic).into();
    }
    figures
}

fn next_step(step: NextStep) -> Value {
    match step {
        NextStep::FewerRegisters { registers, occupancy } => {
            json!({ "kind": "fewer_registers", "registers": registers, "occupancy": occupancy })
        }
        NextStep::AtMaximum => json!({ "kind": "at_maximum" }),
        NextStep::NotRegisters => json!({ "kind": "not_registers" }),
    }
}

pub fn json(explained: &[(Measurement, Explanation)]) -> String {
    let (mut lines, mut executables) = (Vec::new(), Vec::new());
    for (index, (measurement, explanation)) in explained.iter().enumerate() {
        for line in &explanation.lines {
            let mut entry = figures(explanation, Before { cost: line.cost, work: line.work });
            (entry["file"], entry["line"], entry["executable"]) =
                (json!(line.file), line.line.into(), index.into());
            if explanation.compared_with.is_some() {
                entry["edited"] = line.is_edited.into();
                entry["before"] = line.before.map(|before| figures(explanation, before)).into();
            }
            lines.push(entry);
        }
        let has = explanation.has_machine_code;
        let loops = explanation.loops.iter().map(|each| {
            let Place { file, line } = &each.place;
            json!({ "file": file, "line": line, "iterations": each.iterations, "assumed": each.is_assumed, "before": each.before })
        });
        executables.push(json!({
            "measurement": measurement,
            "peak_live_registers": has.then_some(explanation.peak),
            "unattributed": has.then_some(explanation.unattributed),
            "next_occupancy_step": explanation.next_step.map(next_step),
            "loops": Vec::from_iter(loops),
            "compared_with": explanation.compared_with,
        }));
    }
    format!("{:#}\n", json!({ "format": 1, "lines": lines, "executables": executables }))
}
