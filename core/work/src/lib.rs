//! Counts the work of one invocation from its SPIR-V, with every loop counted as often as it runs.
//! It needs no driver and touches no file. `docs/work.md` says what the counts mean.
//!
//! This is a part of `shader-budget`, and its API changes without notice.

#![allow(
    missing_docs,
    reason = "what `shader-budget` exports is documented; the rest, where a name is not enough"
)]

mod action;
mod carried;
mod compare;
mod flow;
mod fold;
mod live;
mod machine;
mod memory;
mod order;
mod program;
mod read;
mod shapes;
mod tally;
mod trend;
mod value;

use crate::collections::{Set, Sort};
use crate::encoding::wire::wire;
use crate::model::statistic::{Statistic, Stats};
use crate::spirv::constants::Specialized;
use crate::spirv::interface::Varying;
use crate::spirv::shader::Shader;
use crate::spirv::types::Type;
use flow::{Care, Flow, Stop};
use machine::{Machine, Path};

pub use program::{LateDepth, Place};
use program::{Mark, Program};
use shader_budget_base::{collections, encoding, model, spirv};
use tally::Tally;
pub use tally::{COUNTED, Counts};
use value::Ledger;

/// The steps that one attempt may take. Being no time limit, it gives the same result everywhere.
const MOST_STEPS: u64 = 1_000_000;
/// The largest id bound for which tables are made.
const MOST_IDS: usize = 1 << 20;

/// The work of one shader.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Work {
    pub counts: Counts,
    /// How much of the counts' sum is in the later iterations of loops that a driver can unroll.
    pub repeated: u64,
    pub varyings: u32,
    /// Whether a loop was too long to follow exactly, so that its branches took their costlier side.
    pub is_coarse: bool,
    /// Each thing that keeps the depth test late. Here, a place is absent if the module has no lines.
    pub late_depth: Vec<(LateDepth, Option<Place>)>,
    pub loops: Vec<Loop>,
    /// The places that do any work, sorted.
    pub lines: Vec<(Place, Counts)>,
}

wire!(Work { counts, repeated, varyings, is_coarse, late_depth, loops, lines });

#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    pub place: Option<Place>,
    /// The most, each time that it is entered.
    pub iterations: u64,
    /// Whether its bound is known only at run time.
    pub is_assumed: bool,
}

wire!(Loop { place, iterations, is_assumed });

pub type Counted = std::sync::Arc<Result<Work, Uncounted>>;

/// Why a shader's work cannot be counted.
#[derive(Clone, Debug, PartialEq)]
pub struct Uncounted {
    pub why: String,
    pub place: Option<Place>,
}

wire!(Uncounted { why, place });

impl Work {
    /// A count that 32 bits cannot hold is the largest that they can.
    pub fn stats(&self) -> Stats {
        let mut stats = Stats::default();
        for (statistic, count) in COUNTED.into_iter().zip(self.counts.0) {
            stats.set(statistic, Some(count.try_into().unwrap_or(u32::MAX)));
        }
        stats.set(Statistic::LateDepth, Some((!self.late_depth.is_empty()).into()));
        stats.set(Statistic::Varyings, Some(self.varyings));
        stats
    }
}

/// `assumed` is the count for a loop whose bound is known only at run time.
pub fn count(shader: &Shader, assumed: u32) -> Result<Work, Uncounted> {
    if shader.module.bound() > MOST_IDS {
        return Err(Uncounted { why: "it has more than a million ids".into(), place: None });
    }
    let specialized = Specialized::new(&shader.module, &shader.constants);
    let mut ledger = Ledger::default();
    let mut program = read::read(shader, &specialized, &mut ledger);
    live::mark(&mut program);
    let attempt = |care, most_steps: u64| {
        let machine = Machine::new(&program, ledger.clone());
        let mut flow =
            Flow::new(machine, care, assumed, most_steps + 4 * program.steps.len() as u64);
        let places = vec![
            Counts::default();
            if program.places.len() > 1 { program.places.len() } else { 0 }
        ];
        let tally = Tally { places, ..Tally::default() };
        let start = Path { memory: program.memory.clone(), facts: Default::default(), tally };
        flow.call(shader.function, start).map(|(end, _)| (flow, end.tally))
    };
    let result = match attempt(Care::Usual, MOST_STEPS) {
        Ok(usual) if usual.0.missed_a_constant => {
            attempt(Care::Exact, MOST_STEPS / 4).or(Ok(usual))
        }
        Err(Stop::TooLong(_)) => attempt(Care::Coarse, MOST_STEPS / 4),
        result => result,
    };
    match result {
        Ok((flow, tally)) => Ok(summarize(&program, &specialized, &flow, tally)),
        Err(stop) => Err(uncounted(&program, stop)),
    }
}

fn place(program: &Program<'_>, index: u32) -> Option<Place> {
    (index != 0).then(|| program.places[index as usize].clone())
}

fn uncounted(program: &Program<'_>, stop: Stop) -> Uncounted {
    let (why, at) = match stop {
        Stop::Endless(at) => ("one of its loops never ends", at),
        Stop::TooLong(at) => ("its loops are too long and too irregular to follow", at),
        Stop::TooDeep => ("its loops and calls nest too deeply to follow", 0),
        Stop::Unstructured => ("its control flow is not structured as Vulkan demands", 0),
    };
    Uncounted { why: why.into(), place: place(program, at) }
}

fn summarize(
    program: &Program<'_>,
    specialized: &Specialized<'_>,
    flow: &Flow<'_>,
    tally: Tally,
) -> Work {
    let mut work = Work {
        counts: tally.total,
        repeated: tally.repeated,
        is_coarse: flow.machine.blurs > 0,
        ..Work::default()
    };
    let blocks = program.functions.values().flat_map(|function| &function.blocks);
    let reached =
        blocks.filter(|block| flow.visits.get(block.label as usize).is_some_and(|&at| at > 0));
    let mut reads = Set::new();
    for step in reached.flat_map(|block| &program.steps[block.steps.clone()]) {
        match step.mark.filter(|_| step.is_live) {
            Some(Mark::LateDepth(cause)) => {
                work.late_depth.push((cause, place(program, step.place)))
            }
            Some(Mark::Reads(input, part)) => drop(reads.insert((input, part))),
            None => {}
        }
    }
    work.late_depth.dedup();
    let locations = reads.into_iter().flat_map(|(input, part)| locations(specialized, input, part));
    work.varyings = locations.collect::<Set<u32>>().len() as u32;
    work.loops.extend(flow.loops.values().map(|runs| Loop {
        place: place(program, runs.place),
        iterations: runs.iterations,
        is_assumed: runs.is_assumed,
    }));
    work.loops.order_by(|a, b| a.place.cmp(&b.place));
    let lines = program.places.iter().cloned().zip(tally.places).skip(1);
    work.lines = lines.filter(|(_, counts)| *counts != Counts::default()).collect();
    work.lines.order_by(|a, b| a.0.cmp(&b.0));
    work
}

/// The locations of an input, or of its `part`. A built-in has none.
fn locations(specialized: &Specialized<'_>, input: u32, mut part: Option<u32>) -> Vec<u32> {
    let module = specialized.module;
    let pointer = module.definition(module.definition(input).arg(0));
    let Some(ty) = specialized.data_type(pointer.arg(2)) else { return Vec::new() };
    let mut varying = Varying::new(ty, module.qualifiers(input, None));
    if let (Type::Array(element, _), true) = (&varying.ty, varying.qualifiers.per_vertex) {
        (varying.ty, part) = ((**element).clone(), None);
    }
    if varying.has(|qualifiers| qualifiers.builtin.is_some()) {
        return Vec::new();
    }
    let leaves = varying.leaves().into_iter();
    let read = leaves.filter(|leaf| part.zip(leaf.path.first()).is_none_or(|(a, b)| a == *b));
    read.flat_map(|leaf| leaf.location..leaf.location.saturating_add(leaf.locations())).collect()
}
