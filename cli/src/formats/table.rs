//! Measurements and changes for a terminal.

use std::ops::RangeInclusive;

use super::changes::{self, Change};
use super::grid::{self, Cell, Tone};
use super::rows::{self, Usage};
use super::{Screen, gpu_line};
use shader_budget_core::model::finding::Code;
use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::model::named::Named;
use shader_budget_core::model::statistic::{Statistic, Stats};
use shader_budget_core::report::Report;
use shader_budget_core::report::diagnostics::is_telling;

/// The room kept for names before a statistic or a GPU gives way.
const NAME_WIDTH: usize = 28;
const BAR_WIDTH: usize = 8;

/// In the order in which they matter, with their headings.
const COLUMNS: [(Statistic, &str); 16] = [
    (Statistic::Registers, "registers"),
    (Statistic::Spills, "spills"),
    (Statistic::Instructions, "instructions"),
    (Statistic::Occupancy, "occupancy"),
    (Statistic::TextureReads, "textures"),
    (Statistic::MemoryAccesses, "memory"),
    (Statistic::Operations, "operations"),
    (Statistic::HalfOperations, "half ops"),
    (Statistic::LateDepth, "late depth"),
    (Statistic::Varyings, "varyings"),
    (Statistic::Cycles, "cycles"),
    (Statistic::CodeBytes, "code"),
    (Statistic::ScratchBytes, "scratch"),
    (Statistic::SharedBytes, "shared"),
    (Statistic::ScalarRegisters, "scalar regs"),
    (Statistic::ScalarSpills, "scalar spills"),
];

fn tone(usage: Option<Usage<'_>>) -> Tone {
    match usage.map(|usage| usage.share) {
        Some(share) if share > 1.0 => Tone::Bad,
        Some(0.9..) => Tone::Close,
        _ => Tone::Plain,
    }
}

fn value(stats: Stats, statistic: Statistic, usages: &[Usage<'_>]) -> Cell {
    let on_it =
        |usage: &Usage<'_>| !usage.limit.driver && usage.limit.statistic == statistic.name();
    match stats.get(statistic) {
        Some(value) => Cell::right(value.to_string())
            .tone(tone(rows::tightest(usages.iter().copied().filter(on_it)))),
        None => Cell::right("-").tone(Tone::Dim),
    }
}

fn heading(text: &str, screen: Screen) -> String {
    Tone::Bold.paint(&grid::shorten(&grid::clean(text), screen.width, false), screen) + "\n"
}

/// Whether columns of these widths fit when the names take no more than their share.
fn fits(mut widths: Vec<usize>, screen: Screen) -> bool {
    widths[0] = widths[0].min(NAME_WIDTH.max(screen.width / 3));
    grid::total(&widths) <= screen.width
}

pub fn measurements(report: &Report, screen: Screen) -> String {
    if report.measurements.is_empty() {
        return String::new();
    }
    let headings: String = report.gpus.iter().map(|gpu| heading(&gpu_line(gpu), screen)).collect();
    headings
        + "\n"
        + &if report.gpus.len() == 1 {
            one_gpu(report, screen)
        } else {
            side_by_side(report, screen)
        }
}

/// A row for each executable, with as many statistics as fit.
fn one_gpu(report: &Report, screen: Screen) -> String {
    let present = |(statistic, _): &&(Statistic, &str)| {
        // Most projects have none of these three.
        let least = u32::from(matches!(
            statistic,
            Statistic::HalfOperations | Statistic::LateDepth | Statistic::Varyings
        ));
        report.measurements.iter().any(|m| m.stats.get(*statistic) >= Some(least))
    };
    let columns: Vec<_> = COLUMNS.iter().filter(present).collect();
    let limited =
        report.measurements.iter().any(|measurement| rows::usages(measurement).next().is_some());
    let build = |roomy: bool| {
        let mut header = vec![Cell::left("shader"), Cell::left("stage")];
        header.extend(
            columns.iter().map(|&&(statistic, name)| {
                Cell::right(if roomy { name } else { short(statistic) })
            }),
        );
        header.extend(limited.then(|| Cell::left(if roomy { "budget used" } else { "used" })));
        let row = |m: &Measurement| {
            let usages = Vec::from_iter(rows::usages(m));
            let mut row = vec![
                Cell::left(rows::name(&m.pipeline, &m.variant, &m.files.join(" + "))),
                Cell::left(rows::stage(m)),
            ];
            row.extend(columns.iter().map(|(statistic, _)| value(m.stats, *statistic, &usages)));
            row.extend(rows::tightest(usages.into_iter()).map(|usage| {
                let filled = (usage.share.min(1.0) * BAR_WIDTH as f64).round() as usize;
                let bar = "█".repeat(filled) + &"░".repeat(BAR_WIDTH - filled);
                let text = if roomy {
                    format!("{bar} {:>4} {}", usage.percent(), usage.limit.statistic)
                } else {
                    format!("{:>4}", usage.percent())
                };
                Cell::left(text).tone(tone(Some(usage)))
            }));
            row
        };
        let header = header.into_iter().map(|cell| cell.tone(Tone::Bold)).collect();
        [header].into_iter().chain(report.measurements.iter().map(row)).collect::<Vec<Vec<Cell>>>()
    };
    let essential = columns.len().min(4);
    let beyond = |shown: usize| 2 + shown..2 + columns.len();
    let most_that_fit = |table: &[Vec<Cell>], counts: RangeInclusive<usize>| {
        let widths = grid::widths(table);
        let kept = |shown| [&widths[..beyond(shown).start], &widths[beyond(shown).end..]].concat();
        counts.rev().find(|&shown| fits(kept(shown), screen))
    };
    let mut table = build(true);
    let shown = most_that_fit(&table, essential..=columns.len()).unwrap_or_else(|| {
        table = build(false);
        most_that_fit(&table, 1..=essential).unwrap_or(essential.min(1))
    });
    table.iter_mut().for_each(|row| drop(row.drain(beyond(shown))));
    grid::render(&table, screen)
}

fn short(statistic: Statistic) -> &'static str {
    match statistic {
        Statistic::Registers => "regs",
        Statistic::Spills => "spill",
        Statistic::Instructions => "instr",
        Statistic::Occupancy => "occ",
        Statistic::TextureReads => "tex",
        Statistic::MemoryAccesses => "mem",
        Statistic::Operations => "ops",
        Statistic::HalfOperations => "half",
        other => other.name(),
    }
}

/// A row for each shader and a column for each GPU, in as many tables as the width needs.
fn side_by_side(report: &Report, screen: Screen) -> String {
    let rows = rows::rows(report);
    let limited =
        report.measurements.iter().any(|measurement| rows::usages(measurement).next().is_some());
    let column = |title: &str, header: Vec<Cell>, cells: &dyn Fn(&rows::Row<'_>) -> Vec<Cell>| {
        let mut column: Vec<Vec<Cell>> =
            [header].into_iter().chain(rows.iter().map(cells)).collect();
        let width = grid::total(&grid::widths(&column));
        column.insert(0, Vec::new());
        let mut lines: Vec<String> = grid::render(&column, Screen { width: usize::MAX, ..screen })
            .lines()
            .map(String::from)
            .collect();
        lines[0] =
            Tone::Bold.paint(&format!("{:width$}", grid::shorten(title, width, false)), screen);
        (lines, width + 3)
    };
    let headings = |columns: &[(Statistic, &str)]| -> Vec<Cell> {
        columns.iter().map(|(statistic, _)| Cell::right(short(*statistic))).collect()
    };
    let values = |columns: &[(Statistic, &str)], cell: &[&Measurement]| -> Vec<Cell> {
        let stats = rows::worst(cell, |m| Some(m.stats));
        let usages = Vec::from_iter(cell.iter().flat_map(|m| rows::usages(m)));
        columns.iter().map(|(statistic, _)| value(stats, *statistic, &usages)).collect()
    };
    let of_gpu = |gpu: usize| {
        let header =
            [headings(&COLUMNS[..3]), Vec::from_iter(limited.then(|| Cell::right("used")))]
                .concat();
        column(&report.gpus[gpu].name, header, &|row| {
            let usage = rows::tightest(row.cells[gpu].iter().flat_map(|m| rows::usages(m)));
            let used = Cell::right(usage.map_or("-".into(), Usage::percent)).tone(tone(usage));
            [values(&COLUMNS[..3], &row.cells[gpu]), Vec::from_iter(limited.then_some(used))]
                .concat()
        })
    };
    let has = |statistic, least| {
        report.measurements.iter().any(|m| m.stats.get(statistic) >= Some(least))
    };
    let counted = &COLUMNS[4..7 + usize::from(has(Statistic::HalfOperations, 1))];
    let work = has(Statistic::Operations, 0).then(|| {
        // An executable of several stages has their sum.
        let alone = |row: &rows::Row<'_>| {
            let own = row.cells.iter().flatten().min_by_key(|m| m.stages.len());
            values(counted, own.copied().as_slice())
        };
        column("work", headings(counted), &alone)
    });
    let is_measured = |&gpu: &usize| rows.iter().any(|row| !row.cells[gpu].is_empty());
    let mut columns = (0..report.gpus.len()).filter(is_measured).map(of_gpu).chain(work).peekable();
    let named = |row: &rows::Row<'_>| {
        let name = rows::name(row.pipeline, row.variant, &row.file);
        let has_stage = name.split(['.', ' ']).any(|part| {
            shader_budget_core::model::stage::Stage::from_extension(part) == Some(row.stage)
        });
        if has_stage { name } else { format!("{name} {}", row.stage) }
    };
    let names: Vec<String> =
        ["", "shader"].map(String::from).into_iter().chain(rows.iter().map(named)).collect();
    let longest = grid::total(&grid::widths(
        &names.iter().map(|name| vec![Cell::left(name)]).collect::<Vec<_>>(),
    ));

    let mut tables = Vec::new();
    while let Some(first) = columns.next() {
        let (mut used, mut shown) = (first.1, vec![first.0]);
        while let Some((lines, width)) =
            columns.next_if(|(_, width)| longest.min(NAME_WIDTH) + used + width <= screen.width)
        {
            used += width;
            shown.push(lines);
        }
        let width = longest.min(screen.width.saturating_sub(used).max(8));
        let line = |(index, name): (usize, &String)| {
            let name = grid::shorten(&grid::clean(name), width, true);
            let padding =
                " ".repeat(width.saturating_sub(unicode_width::UnicodeWidthStr::width(&*name)));
            shown
                .iter()
                .fold(name + &padding, |line, column| {
                    line + &Tone::Dim.paint(" │ ", screen) + &column[index]
                })
                .trim_end()
                .to_owned()
                + "\n"
        };
        tables.push(names.iter().enumerate().map(line).collect::<String>());
    }
    tables.join("\n")
}

/// What differs from the baseline, or nothing if there is no baseline.
pub fn changes(report: &Report, screen: Screen) -> String {
    let changes = changes::changes(report);
    let Some(tally) = changes::tally(report, &changes) else { return String::new() };
    // Work is the same on every GPU, so it is told once.
    let mut told = std::collections::BTreeSet::new();
    let rows = |change: &Change<'_>| {
        let m = change.measurement;
        let label = match is_telling(&m.executable) {
            true => format!("{}, {}", m.label(), m.executable),
            false => m.label(),
        };
        let mut name = vec![Cell::left(label), Cell::left(&m.gpu)];
        let mut rows = Vec::new();
        for delta in &change.deltas {
            let what = (m.pipeline.clone(), m.label(), delta.statistic, delta.before, delta.after);
            if delta.statistic.is_work() && !told.insert(what) {
                continue;
            }
            let tone = if delta.loss() > 0.0 { Tone::Bad } else { Tone::Good };
            let start = std::mem::replace(&mut name, vec![Cell::default(); 2]);
            rows.push(
                [
                    start,
                    vec![
                        Cell::left(delta.statistic.name()),
                        Cell::left(delta.describe("->")).tone(tone),
                    ],
                ]
                .concat(),
            );
        }
        rows
    };
    let mut text = format!("\n{}", heading(&format!("changes: {tally}"), screen));
    text += &grid::render(&changes.iter().flat_map(rows).collect::<Vec<_>>(), screen);
    for code in [Code::New, Code::Removed] {
        let row = |name| vec![Cell::left(code.name()).tone(Tone::Dim), Cell::left(name)];
        text += &grid::render(
            &changes::listed(report, code).into_iter().map(row).collect::<Vec<_>>(),
            screen,
        );
    }
    text
}
