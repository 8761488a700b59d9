//! One executable, line by line.

use crate::collections::Map;
use crate::drivers::NextStep;
use crate::encoding::json::json_object;
use crate::spirv::arrays::Array;
use crate::work::{Counts, LateDepth, Place};

/// What the machine's code spends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    pub instructions: u32,
    /// The most that are live at one of the instructions.
    pub live_registers: u32,
    pub spills: u32,
    /// How many of the registers that are live at the executable's peak were set here.
    pub held_at_peak: u32,
}

json_object!(Cost { instructions, live_registers, spills, held_at_peak });

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Line {
    pub file: String,
    pub line: u32,
    pub cost: Cost,
    pub work: Counts,
    /// In a comparison: what it cost before. A new line has nothing.
    pub before: Option<Before>,
    /// In a comparison: whether its code is new or changed.
    pub is_edited: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Before {
    pub cost: Cost,
    pub work: Counts,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    pub place: Place,
    pub iterations: u64,
    pub is_assumed: bool,
    /// In a comparison: its iterations before. A new loop has none.
    pub before: Option<u64>,
}

#[derive(Clone, Debug, Default)]
pub struct Explanation {
    /// Sorted by file and line.
    pub lines: Vec<Line>,
    pub loops: Vec<Loop>,
    pub late_depth: Vec<(LateDepth, Place)>,
    /// Why the lines have no work, if that cannot be counted.
    pub uncounted: Option<String>,
    /// Whether the driver gave lines. If not, each [`Cost`] and the next five fields mean nothing.
    pub has_machine_code: bool,
    /// Waits, copies, branches, and the code that the driver adds around a shader.
    pub unattributed: Cost,
    pub peak: u32,
    /// The index in `lines` of the costliest line among those with the most live registers.
    pub peak_line: Option<usize>,
    pub next_step: Option<NextStep>,
    /// Live registers along the program, each with its index in `lines`.
    pub pressure: Vec<(u32, Option<usize>)>,
    /// The text of each file in `lines` that could be found.
    pub sources: Map<String, String>,
    /// The revision that it is compared with, if any.
    pub compared_with: Option<String>,
    /// In a comparison: the old lines that cost something and are gone, each with its text.
    pub removed: Vec<(Line, String)>,
    /// The text of every file that went into it.
    pub(super) all_sources: Map<String, String>,
    /// Each with its size before, in a comparison in which it existed.
    pub(super) arrays: Vec<(Array, Option<u64>)>,
}

impl Explanation {
    pub fn line(&self, file: &str, line: u32) -> Option<&Line> {
        self.position(file, line).ok().map(|index| &self.lines[index])
    }

    fn position(&self, file: &str, line: u32) -> Result<usize, usize> {
        self.lines.binary_search_by(|known| (known.file.as_str(), known.line).cmp(&(file, line)))
    }

    /// The line at this place, which is added if it is not there.
    pub(super) fn line_mut(&mut self, file: &str, line: u32) -> &mut Line {
        let index = self.position(file, line).unwrap_or_else(|index| {
            let indices = self.pressure.iter_mut().filter_map(|(_, line)| line.as_mut());
            indices.chain(&mut self.peak_line).filter(|at| **at >= index).for_each(|at| *at += 1);
            self.lines.insert(index, Line { file: file.into(), line, ..Line::default() });
            index
        });
        &mut self.lines[index]
    }
}

impl Loop {
    /// `this loop runs 256 times, was 64`.
    pub fn describe(&self, is_comparison: bool) -> String {
        let (count, new) =
            (self.iterations, if is_comparison && self.before.is_none() { "new " } else { "" });
        let times = if count == 1 { "once".into() } else { format!("{count} times") };
        let was = self
            .before
            .filter(|&before| before != count)
            .map_or(String::new(), |before| format!(", was {before}"));
        match self.is_assumed {
            true => {
                format!("this {new}loop has a run-time bound, and counts as running {times}{was}")
            }
            false => format!("this {new}loop runs {times}{was}"),
        }
    }
}
