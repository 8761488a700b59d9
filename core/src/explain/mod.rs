//! The cost of each source line, from RADV's IR.
//!
//! Line markers change the driver's counts, so this compiles a second time and never feeds a budget.

pub(crate) mod aco;
pub(crate) mod blame;
mod liveness;

use std::collections::BTreeMap;

use serde::Serialize;

use crate::drivers::{self, NextStep};
use crate::measure::{self, Ask, Pipeline, Tools};
use crate::model::measurement::Measurement;
use crate::model::statistic::Statistic;
use crate::system::paths;
use crate::system::text;
use aco::Program;

/// The most points in a plot of register pressure.
const MAX_PLOT_POINTS: usize = 600;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Cost {
    pub instructions: u32,
    /// The most that are live at one of the instructions.
    pub live_registers: u32,
    pub spills: u32,
    /// How many of the registers that are live at the executable's peak were set here.
    pub held_at_peak: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Line {
    pub file: String,
    pub line: u32,
    #[serde(flatten)]
    pub cost: Cost,
}

/// One executable, line by line.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Explanation {
    /// Sorted by file and line.
    pub lines: Vec<Line>,
    /// Waits, copies, branches, and the code that the driver adds around a shader.
    pub unattributed: Cost,
    pub peak: u32,
    /// The index in `lines` of the costliest line among those with the most live registers.
    pub peak_line: Option<usize>,
    pub next_step: Option<NextStep>,
    /// Live registers along the program, each with its index in `lines`.
    pub pressure: Vec<(u32, Option<usize>)>,
    /// The text of each file in `lines` that could be found.
    pub sources: BTreeMap<String, String>,
}

/// Why there is no explanation.
#[derive(Clone, Debug)]
pub enum NoLines {
    Driver,
    Module,
    Failed(String),
}

impl std::fmt::Display for NoLines {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Driver => "its driver gives no source lines; only a recent RADV does",
            Self::Module => "the SPIR-V has no line information; compile it with -g",
            Self::Failed(why) => why,
        })
    }
}

/// Measures `pipeline` again for what is `wanted`. Also returns the pipeline as compiled now.
pub fn recapture(
    tools: &Tools,
    pipeline: &Pipeline,
    gpu: &str,
    wanted: Ask,
) -> Result<(Pipeline, Vec<Measurement>), String> {
    let first_error = |findings: Vec<crate::model::finding::Finding>| {
        findings.into_iter().find(|finding| finding.is_error()).map(|finding| finding.message)
    };
    let prepared = measure::prepare(&tools.compiler, &pipeline.job, wanted == Ask::Lines);
    let again = prepared.pipelines.into_iter().find(|(again, _)| again.name == pipeline.name);
    let ((again, plans), gpu) = again
        .zip(tools.gpu(gpu))
        .ok_or_else(|| first_error(prepared.findings).unwrap_or_default())?;
    gpu.ready().map_err(|unavailable| unavailable.why.clone())?;
    let outcome = gpu.measure(&again, &plans, wanted);
    first_error(outcome.failures).map_or(Ok((again, outcome.measurements)), Err)
}

pub fn explain(
    tools: &Tools,
    pipeline: &Pipeline,
    measurement: &Measurement,
) -> Result<Explanation, NoLines> {
    let ready = tools.gpu(&measurement.gpu).and_then(|gpu| gpu.ready().ok());
    let driver = ready.map(|ready| drivers::of(&ready.device));
    if driver.is_some_and(|driver| driver.line_markers().is_none()) {
        return Err(NoLines::Driver);
    }
    let (marked, executables) =
        recapture(tools, pipeline, &measurement.gpu, Ask::Lines).map_err(NoLines::Failed)?;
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
    let program = aco::parse(&ir);
    let shaders =
        || marked.shaders.iter().filter(|shader| measurement.covers(shader.stage, &shader.file));
    let modules: Vec<_> =
        shaders().filter_map(|shader| Some((shader.file.as_str(), shader.module()?))).collect();
    if program.places.is_empty() && !modules.iter().any(|(_, module)| module.has_lines()) {
        return Err(NoLines::Module);
    } else if !ir.contains("\t// ") {
        return Err(NoLines::Driver);
    }

    let mut explanation =
        tally(&program, measurement.stats.get(Statistic::Instructions).unwrap_or(0));
    if measurement.stats.get(Statistic::Spills) == Some(0) {
        // Stages that were compiled apart save registers around calls that the real one lacks.
        explanation
            .lines
            .iter_mut()
            .map(|line| &mut line.cost)
            .chain([&mut explanation.unattributed])
            .for_each(|cost| cost.spills = 0);
    }
    explanation.next_step = driver.and_then(|driver| driver.next_occupancy_step(measurement));
    let embedded: BTreeMap<_, _> =
        modules.iter().flat_map(|(_, module)| module.embedded_sources()).collect();
    let is_prebuilt = pipeline
        .job
        .group
        .sources
        .iter()
        .any(|source| source.language == crate::languages::Language::SPIRV);
    for line in &explanation.lines {
        if !explanation.sources.contains_key(&line.file) {
            // A ready module was built from the text that it carries, not from today's file.
            let carried = || {
                embedded.get(&line.file).filter(|_| is_prebuilt).map(|text| without_preamble(text))
            };
            let beside = |(file, _): &(&str, _)| {
                paths::join(
                    tools.compiler.root(),
                    paths::parent(file),
                    paths::file_name(&line.file),
                )
            };
            let mut candidates = [line.file.clone()].into_iter().chain(modules.iter().map(beside));
            let text = carried().or_else(|| candidates.find_map(|path| tools.compiler.text(&path)));
            explanation.sources.extend(text.map(|text| (line.file.clone(), text)));
        }
    }
    Ok(explanation)
}

/// glslang puts its options, and then `#line 1`, before the text that it embeds.
fn without_preamble(embedded: &str) -> String {
    let source =
        embedded.split_once("#line 1\n").filter(|_| embedded.starts_with("// OpModuleProcessed"));
    text::normalize(source.map_or(embedded, |(_, source)| source).into())
}

/// `instructions` is the driver's count for the unmarked compile.
pub(crate) fn tally(program: &Program, instructions: u32) -> Explanation {
    let pressure = liveness::pressure(program);
    let mut order: Vec<usize> = (0..program.places.len()).collect();
    order.sort_by_key(|&place| &program.places[place]);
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
