//! The machine's cost of each source line, from RADV's IR.
//!
//! Line markers change the driver's counts, so this compiles a second time and never feeds a budget.

use super::aco::{self, Program};
use super::explanation::{Cost, Explanation, Line};
use super::liveness;
use crate::collections::Sort;
use crate::drivers;
use crate::measure::{Ask, Gpu, Pipeline};
use crate::model::measurement::Measurement;
use crate::model::statistic::Statistic;
use crate::plan::Plan;

/// The most points in a plot of register pressure.
const MAX_PLOT_POINTS: usize = 600;

/// `marked` is the pipeline of `measurement`, compiled with lines. Nothing if its driver gives none.
pub(super) fn explain(
    gpu: &Gpu,
    marked: &Pipeline,
    plans: &[Plan],
    measurement: &Measurement,
) -> Option<Explanation> {
    let driver = drivers::of(&gpu.ready().ok()?.device);
    driver.line_markers()?;
    let executables = gpu.measure(marked, plans, Ask::Lines).measurements;
    // A ray tracing executable comes back as one for each stage that was inlined into it.
    let is_part = |other: &&Measurement| match other.stages[0] {
        stage if stage.is_ray_tracing() => measurement.covers(stage, &other.files[0]),
        _ => other.executable == measurement.executable,
    };
    let parts = executables.iter().filter(is_part).flat_map(|part| &part.representations);
    let ir: String = parts
        .filter(|found| found.name == "ACO IR")
        .map(|found| String::from_utf8_lossy(&found.data))
        .collect();
    if !ir.contains("\t// ") {
        return None;
    }
    let instructions = measurement.stats.get(Statistic::Instructions).unwrap_or(0);
    let mut explanation = tally(&aco::parse(&ir), instructions);
    if measurement.stats.get(Statistic::Spills) == Some(0) {
        // Stages that were compiled apart save registers around calls that the real one lacks.
        explanation
            .lines
            .iter_mut()
            .map(|line| &mut line.cost)
            .chain([&mut explanation.unattributed])
            .for_each(|cost| cost.spills = 0);
    }
    explanation.next_step = driver.next_occupancy_step(measurement);
    Some(explanation)
}

/// `instructions` is the driver's count for the unmarked compile.
pub(crate) fn tally(program: &Program, instructions: u32) -> Explanation {
    let pressure = liveness::pressure(program);
    let mut order: Vec<usize> = (0..program.places.len()).collect();
    order.order_by_key(|&place| &program.places[place]);
    // The last is for code with no line.
    let mut costs = vec![Cost::default(); order.len() + 1];
    let slot = |place: Option<usize>| place.unwrap_or(order.len());
    let mut trace = Vec::new();
    for (block, demand) in program.blocks.iter().zip(&pressure.demand) {
        for (instruction, &live) in block.instructions.iter().zip(demand) {
            // A phi, a marker of a region or a branch carries whichever line came before it.
            let is_structure = instruction.is_phi()
                || !instruction.is_machine_code() && instruction.definitions.is_empty();
            let place = instruction.place.filter(|_| !is_structure);
            let cost = &mut costs[slot(place)];
            cost.instructions += u32::from(instruction.is_machine_code());
            cost.spills += u32::from(instruction.is_spill);
            cost.live_registers = cost.live_registers.max(live);
            trace.extend(instruction.is_machine_code().then_some((live, place)));
        }
    }
    for &id in &pressure.at_peak {
        let held = &mut costs[slot(origin(program, id))].held_at_peak;
        *held = held.saturating_add(program.values[&id].registers);
    }

    order.retain(|&place| costs[place] != Cost::default());
    let line = |&place: &usize| Line {
        file: program.places[place].0.clone(),
        line: program.places[place].1,
        cost: costs[place],
        ..Line::default()
    };
    let lines: Vec<Line> = order.iter().map(line).collect();
    let attributed: u32 = lines.iter().map(|line| line.cost.instructions).sum();
    let highest = |points: &[(u32, Option<usize>)]| {
        let &(live, place) = points.iter().max()?;
        Some((live, order.iter().position(|&known| Some(known) == place)))
    };
    Explanation {
        unattributed: Cost {
            instructions: instructions.saturating_sub(attributed),
            ..costs[program.places.len()]
        },
        has_machine_code: true,
        peak: pressure.peak,
        peak_line: (0..lines.len()).max_by_key(|&index| {
            (lines[index].cost.live_registers, lines[index].cost.instructions)
        }),
        pressure: trace
            .chunks(trace.len().div_ceil(MAX_PLOT_POINTS).max(1))
            .filter_map(highest)
            .collect(),
        lines,
        ..Explanation::default()
    }
}

/// The line that computed a value, seen through phis and through copies that only regroup it.
fn origin(program: &Program, mut id: u32) -> Option<usize> {
    let definition = |id| {
        let (block, index) = program.values.get(&id)?.definition;
        Some(&program.blocks[block].instructions[index])
    };
    // Phis can form a cycle.
    for _ in 0..32 {
        let instruction = definition(id)?;
        let source = instruction
            .operands
            .iter()
            .flatten()
            .rfind(|source| program.values.contains_key(source));
        match source {
            Some(&source) if !instruction.is_machine_code() => id = source,
            _ => return instruction.place.filter(|_| !instruction.is_phi()),
        }
    }
    None
}
