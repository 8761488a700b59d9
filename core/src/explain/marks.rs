//! Chooses the lines that a failure is about, and says what each has to do with it.

use std::cmp::Reverse;

use super::explanation::{Before, Cost, Explanation, Line};
use crate::collections::Sort;
use crate::languages::scan;
use crate::model::statistic::Statistic::{self, *};
use crate::spirv::arrays::Array;
use crate::system::text::plural;
use crate::work::{COUNTED, Place};

const MAX_LINES: usize = 3;
/// A smaller array is seldom what a driver puts in memory.
const SMALL_ARRAY_BYTES: u64 = 64;

pub(super) type Mark = (Place, String);

fn mark(line: &Line, label: String) -> Mark {
    (Place { file: line.file.clone(), line: line.line }, label)
}

/// `3 texture reads`.
fn amount(statistic: Statistic, count: u64) -> String {
    let noun = match statistic {
        TextureReads => "texture read",
        MemoryAccesses if count != 1 => return format!("{count} memory accesses"),
        MemoryAccesses => "memory access",
        Operations => "operation",
        HalfOperations => "half operation",
        Spills => "spill",
        _ => "instruction",
    };
    plural(count.try_into().unwrap_or(usize::MAX), noun)
}

/// A line's share of a statistic that adds up over lines.
fn share(statistic: Statistic, cost: &Cost, work: crate::work::Counts) -> u64 {
    work.get(statistic)
        .unwrap_or_else(|| if statistic == Spills { cost.spills } else { cost.instructions }.into())
}

fn now(statistic: Statistic, line: &Line) -> u64 {
    share(statistic, &line.cost, line.work)
}

fn before(statistic: Statistic, line: &Line) -> u64 {
    line.before.map_or(0, |Before { cost, work }| share(statistic, &cost, work))
}

impl Explanation {
    fn top(&self, share: impl Fn(&Line) -> u64, most: usize) -> Vec<&Line> {
        let mut lines: Vec<&Line> = self.lines.iter().filter(|line| share(line) > 0).collect();
        lines.order_by_key(|line| Reverse(share(line)));
        // A line with a tenth of the worst one's share is no help.
        let worst = lines.first().map_or(0, |line| share(line));
        lines.into_iter().take(most).filter(|line| share(line) > worst / 10).collect()
    }

    /// The lines that cost most of `statistic`, which is absent for a driver's own.
    pub(super) fn costliest(&self, statistic: Option<Statistic>) -> Vec<Mark> {
        let by = |statistic| -> Vec<Mark> {
            let lines = self.top(|line| now(statistic, line), MAX_LINES).into_iter();
            lines.map(|line| mark(line, amount(statistic, now(statistic, line)))).collect()
        };
        match statistic.unwrap_or(Instructions) {
            LateDepth => self.causes_of_late_depth(),
            Spills | ScratchBytes if self.lines.iter().any(|line| line.cost.spills > 0) => {
                by(Spills)
            }
            ScratchBytes => self.arrays(false, |_| true),
            Spills if !self.has_machine_code => self.arrays(false, |_| true),
            SharedBytes => self.arrays(true, |_| true),
            Registers | Occupancy | Spills => self.pressure(),
            Instructions | CodeBytes | Cycles => by(Instructions),
            counted if COUNTED.contains(&counted) => {
                let longest = self.loops.iter().max_by_key(|each| each.iterations);
                let longest = longest.map(|each| (each.place.clone(), each.describe(false)));
                longest.into_iter().chain(by(counted)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn causes_of_late_depth(&self) -> Vec<Mark> {
        let causes = self.late_depth.iter().take(MAX_LINES);
        causes.map(|(cause, place)| (place.clone(), cause.describe().into())).collect()
    }

    fn pressure(&self) -> Vec<Mark> {
        let peak = self.peak_line.map(|index| &self.lines[index]);
        let holders = self.top(|line| line.cost.held_at_peak.into(), MAX_LINES).into_iter();
        let holders = holders.filter(|line| Some(*line) != peak).take(MAX_LINES - 1).map(|line| {
            mark(line, format!("{} of those at the peak are set here", line.cost.held_at_peak))
        });
        let peak = peak.map(|line| {
            let live = line.cost.live_registers;
            let rank = if live == self.peak { "the peak" } else { "the most on any line" };
            mark(line, format!("{rank}: {live} registers are live here"))
        });
        peak.into_iter().chain(holders).collect()
    }

    /// The declarations of the largest arrays that are `chosen`.
    fn arrays(
        &self,
        are_shared: bool,
        chosen: impl Fn(&(Array, Option<u64>)) -> bool,
    ) -> Vec<Mark> {
        let is_candidate = |(array, _): &&(Array, _)| {
            array.is_shared == are_shared && array.bytes >= SMALL_ARRAY_BYTES
        };
        let mut arrays: Vec<_> =
            self.arrays.iter().filter(is_candidate).filter(|array| chosen(array)).collect();
        arrays.order_by_key(|(array, _)| Reverse(array.bytes));
        let declaration = |(Array { name, bytes, .. }, before): &(Array, Option<u64>)| {
            let was = before
                .filter(|before| before != bytes)
                .map_or(String::new(), |before| format!(", was {before}"));
            let kind = if are_shared { "shared array" } else { "array" };
            Some((self.lines_naming(name).next()?, format!("this {kind} takes {bytes} bytes{was}")))
        };
        arrays.into_iter().filter_map(declaration).take(MAX_LINES - 1).collect()
    }

    /// Where `name` stands as an array: before a bracket, or before WGSL's colon or equals sign.
    fn lines_naming<'a>(&'a self, name: &'a str) -> impl Iterator<Item = Place> + 'a {
        self.all_sources.iter().flat_map(move |(file, text)| {
            let code = scan::without_comments(text, false);
            let has = |line: &str| {
                scan::words(line).any(|word| word == name)
                    && line
                        .split(name)
                        .skip(1)
                        .any(|rest| rest.trim_start().starts_with(['[', ':', '=', ';']))
            };
            let lines = (1..).zip(code.lines()).filter(|(_, line)| has(line));
            lines.map(|(line, _)| Place { file: file.clone(), line }).collect::<Vec<_>>()
        })
    }

    /// In a comparison: what made `statistic` worse. `was_zero` is whether it began with this edit.
    pub(super) fn grown(&self, statistic: Option<Statistic>, was_zero: bool) -> Vec<Mark> {
        let statistic = statistic.unwrap_or(Instructions);
        let grew = |(array, before): &(Array, Option<u64>)| Some(array.bytes) > *before;
        let is_touched = |array: &(Array, Option<u64>)| {
            let is_edited = |place: Place| {
                self.line(&place.file, place.line).is_some_and(|line| line.is_edited)
            };
            grew(array) || self.lines_naming(&array.0.name).any(is_edited)
        };
        let mut marks = match statistic {
            LateDepth => return self.causes_of_late_depth(),
            Varyings => Vec::new(),
            SharedBytes => self.arrays(true, grew),
            ScratchBytes | Spills => {
                let mut arrays = self.arrays(false, is_touched);
                // Spilled registers go to the same memory, and only some drivers say where that is so.
                if was_zero && self.lines.iter().all(|line| line.cost.spills == 0) {
                    let fate = match self.lines.iter().any(|line| line.cost.instructions > 0) {
                        true => "this array now lives in memory:",
                        false => "this array now lives in memory, or crowds other values into it:",
                    };
                    for (_, label) in &mut arrays {
                        *label = label.replace("this array takes", fate);
                    }
                }
                [arrays, self.longer_loops()].concat()
            }
            Occupancy | Registers => {
                [self.arrays(true, grew), self.arrays(false, grew), self.longer_loops()].concat()
            }
            _ => [self.longer_loops(), self.costlier_lines(statistic)].concat(),
        };
        marks.truncate(MAX_LINES);
        let is_edited = |(place, _): &Mark| {
            self.line(&place.file, place.line).is_some_and(|line| line.is_edited)
        };
        if !marks.iter().any(is_edited) {
            marks.extend(self.edits(if marks.is_empty() { MAX_LINES } else { 1 }));
        }
        marks
    }

    fn longer_loops(&self) -> Vec<Mark> {
        let mut loops: Vec<_> =
            self.loops.iter().filter(|each| each.iterations > each.before.unwrap_or(1)).collect();
        loops.order_by_key(|each| Reverse(each.iterations / each.before.unwrap_or(1).max(1)));
        loops
            .into_iter()
            .take(MAX_LINES - 1)
            .map(|each| (each.place.clone(), each.describe(true)))
            .collect()
    }

    fn costlier_lines(&self, statistic: Statistic) -> Vec<Mark> {
        let statistic = if COUNTED.contains(&statistic) || self.has_machine_code {
            statistic
        } else {
            Operations
        };
        let label = |line: &Line| match (amount(statistic, now(statistic, line)), line.before) {
            (amount, Some(_)) => format!("{amount}, was {}", before(statistic, line)),
            (amount, None) => format!("this new line adds {amount}"),
        };
        let lines = self
            .top(|line| now(statistic, line).saturating_sub(before(statistic, line)), MAX_LINES);
        lines.into_iter().map(|line| mark(line, label(line))).collect()
    }

    /// The edited lines, first those whose work grew most.
    fn edits(&self, most: usize) -> Vec<Mark> {
        let growth = |line: &Line| {
            COUNTED
                .map(|each| now(each, line).saturating_sub(before(each, line)))
                .into_iter()
                .fold(0, u64::saturating_add)
        };
        let mut lines: Vec<&Line> = self.lines.iter().filter(|line| line.is_edited).collect();
        lines.order_by_key(|line| Reverse(growth(line)));
        let label = |line: &Line| {
            if line.before.is_some() { "this line was edited" } else { "this line is new" }
        };
        lines.into_iter().take(most).map(|line| mark(line, label(line).into())).collect()
    }
}
