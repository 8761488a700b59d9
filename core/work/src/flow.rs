//! Follows calls, branches and loops.
//!
//! A branch that constants decide takes one side. Any other takes both, and where they meet the
//! costlier count stands. A loop runs iteration by iteration, but each iteration also finds out how
//! many of the following ones will go the same way, and those are multiplied in.

use std::ops::Range;

use super::action::Action;
use super::carried::{self, Iteration, Repeats};
use super::machine::{Machine, Path};
use super::program::{Block, Exit, Function, Step};
use super::trend::Levels;
use super::value::{Ledger, NO_BOUND, Value};
use crate::collections::{Map, Set};

/// Calls and loops within one another.
const MAX_DEPTH: u32 = 96;
/// Iterations that would take more steps than this are multiplied in even if values get lost.
const WORTH_A_LOSS: u64 = 4_000;
/// A loop that can end at any time, and of which no counter foretells the end, is taken to have no
/// bound after so many iterations or steps.
const PATIENCE: (u64, u64) = (256, 20_000);
/// With [`Care::Coarse`], a loop is blurred once it has taken so many steps.
const BLUR_AFTER: u64 = 2_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Care {
    /// Loses no constant.
    Exact,
    Usual,
    /// Takes the costlier side of a branch that changes from one iteration to the next.
    Coarse,
}

/// Why the work cannot be counted. Each has the place of the loop at fault, or 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stop {
    Endless(u32),
    TooLong(u32),
    TooDeep,
    Unstructured,
}

/// The most iterations of a loop, each time that it is entered.
#[derive(Clone, Copy, Default)]
pub(super) struct Runs {
    pub iterations: u64,
    pub is_assumed: bool,
    pub place: u32,
}

pub(super) struct Flow<'a> {
    pub machine: Machine<'a>,
    care: Care,
    assumed: u64,
    most_steps: u64,
    depth: u32,
    /// The innermost running loop, and its place.
    innermost: (Levels, u32),
    /// By its label, the step at which a block last ran.
    pub visits: Vec<u64>,
    /// By the header's label.
    pub loops: Map<u32, Runs>,
    /// The headers of the loops on which patience has run out.
    unbounded: Set<u32>,
    /// Whether constants were lost, and whether a branch then needed one.
    has_lost: bool,
    pub missed_a_constant: bool,
}

/// The paths that wait at blocks, by the block's index. The index after the last is the return.
#[derive(Default)]
struct Arrivals(Vec<(usize, Path)>);

impl Arrivals {
    fn add(&mut self, block: usize, path: Path, ledger: &mut Ledger) {
        match self.0.binary_search_by_key(&block, |(waiting_at, _)| *waiting_at) {
            Ok(index) => self.0[index].1.join(&path, ledger),
            Err(index) => self.0.insert(index, (block, path)),
        }
    }

    fn take_first(&mut self, among: Range<usize>) -> Option<(usize, Path)> {
        let index =
            self.0.iter().position(|(block, _)| among.start <= *block && *block < among.end)?;
        Some(self.0.remove(index))
    }
}

/// How a loop with no bound is run.
#[derive(Clone, Copy)]
struct Assumption {
    iterations: u64,
    /// Whether it ever ends other than by a return.
    reaches_its_end: bool,
}

impl<'a> Flow<'a> {
    pub fn new(machine: Machine<'a>, care: Care, assumed: u32, most_steps: u64) -> Self {
        Self {
            visits: vec![0; machine.values.len()],
            machine,
            care,
            assumed: assumed.into(),
            most_steps,
            depth: 0,
            innermost: (0, 0),
            loops: Map::new(),
            unbounded: Set::new(),
            has_lost: false,
            missed_a_constant: false,
        }
    }

    /// Returns the path at the function's end, and its result.
    pub fn call(&mut self, id: u32, path: Path) -> Result<(Path, Value), Stop> {
        let function = self.machine.program.functions.get(&id).ok_or(Stop::Unstructured)?;
        let end = function.blocks.len();
        let mut left = self.blocks(function, 0..end, path, false)?;
        match (left.0.pop(), left.0.is_empty()) {
            (Some((block, mut path)), true) if block == end => {
                let result = path.memory.get(function.slots.start);
                path.memory.clear(function.slots.clone());
                Ok((path, result))
            }
            _ => Err(Stop::Unstructured),
        }
    }

    /// Runs from the first of `blocks`, and returns the paths that leave them or go back.
    fn blocks(
        &mut self,
        function: &'a Function,
        blocks: Range<usize>,
        path: Path,
        is_iteration: bool,
    ) -> Result<Arrivals, Stop> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(Stop::TooDeep);
        }
        let (mut arrivals, mut next) = (Arrivals::default(), Some((blocks.start, path)));
        while let Some((index, path)) = next {
            let block = function.blocks.get(index).ok_or(Stop::Unstructured)?;
            match block.loop_end {
                Some((end, place)) if !(is_iteration && index == blocks.start) => {
                    for (target, path) in self.whole_loop(function, index..end, place, path)?.0 {
                        arrivals.add(target, path, &mut self.machine.ledger);
                    }
                }
                _ => {
                    let path = self.steps(block, path)?;
                    self.leave(function, block, path, &mut arrivals)?;
                }
            }
            next = arrivals.take_first(index + 1..blocks.end);
        }
        self.depth -= 1;
        Ok(arrivals)
    }

    fn steps(&mut self, block: &Block, mut path: Path) -> Result<Path, Stop> {
        let (program, ledger) = (self.machine.program, &mut self.machine.ledger);
        ledger.steps += 2 + block.steps.len() as u64;
        if ledger.steps > self.most_steps {
            return Err(Stop::TooLong(self.innermost.1));
        }
        *self.visits.get_mut(block.label as usize).ok_or(Stop::Unstructured)? = ledger.steps;
        for step in &program.steps[block.steps.clone()] {
            match step.meaning.action {
                _ if !step.is_live => {}
                Action::Call => path = self.pass_and_call(step, path)?,
                _ => self.machine.run(step, &mut path),
            }
        }
        Ok(path)
    }

    fn pass_and_call(&mut self, call: &Step<'_>, path: Path) -> Result<Path, Stop> {
        let callee =
            self.machine.program.functions.get(&call.operand(0)).ok_or(Stop::Unstructured)?;
        for (index, &parameter) in callee.parameters.iter().enumerate() {
            self.machine.values[parameter as usize] =
                self.machine.get(call.operand(index + 1), &path);
        }
        let (path, result) = self.call(call.operand(0), path)?;
        self.machine.values[call.result as usize] = match result {
            Value::Undefined => self.machine.ledger.unknown(),
            result => result,
        };
        Ok(path)
    }

    fn leave(
        &mut self,
        function: &Function,
        block: &Block,
        mut path: Path,
        arrivals: &mut Arrivals,
    ) -> Result<(), Stop> {
        let (condition, cases) = match &block.exit {
            Exit::Jump => (0, None),
            Exit::Branch(condition) => (*condition, None),
            Exit::Switch(selector, cases) => (*selector, Some(cases)),
            Exit::Return(value) => {
                path.memory.set(function.slots.start, self.machine.get(*value, &path));
                arrivals.add(function.blocks.len(), path, &mut self.machine.ledger);
                return Ok(());
            }
            Exit::Missing => return Err(Stop::Unstructured),
        };
        let value = self.machine.get(condition, &path);
        let chosen = match (self.machine.decide(&value), cases) {
            _ if block.targets.len() == 1 => Some(0),
            (Some(bits), None) => Some(usize::from(bits == 0)),
            (Some(bits), Some(cases)) => {
                Some(cases.iter().position(|&case| case == bits).map_or(0, |at| at + 1))
            }
            (None, _) => None,
        };
        if let Some(side) = chosen {
            self.jump(block, *block.targets.get(side).ok_or(Stop::Unstructured)?, path, arrivals);
            return Ok(());
        }
        self.missed_a_constant |= self.has_lost && value.folds();
        for (side, &target) in block.targets.iter().enumerate() {
            let mut taken = path.clone();
            if cases.is_none() {
                taken.facts = self.machine.facts_if(condition, side == 0, &path);
            }
            self.machine.ledger.steps += 4;
            self.jump(block, target, taken, arrivals);
        }
        Ok(())
    }

    fn jump(&mut self, from: &Block, target: usize, mut path: Path, arrivals: &mut Arrivals) {
        for &(to, phi, value) in &from.moves {
            let phi = &self.machine.program.steps[phi];
            if let (true, Action::Phi(slot)) = (to == target && phi.is_live, phi.meaning.action) {
                path.memory.set(slot, self.machine.get(value, &path));
            }
        }
        arrivals.add(target, path, &mut self.machine.ledger);
    }

    fn whole_loop(
        &mut self,
        function: &'a Function,
        blocks: Range<usize>,
        place: u32,
        entry: Path,
    ) -> Result<Arrivals, Stop> {
        let outer = self.innermost;
        let level = if outer.0 == 0 { Some(1) } else { outer.0.checked_mul(2) };
        let level = level.ok_or(Stop::TooDeep)?;
        if blocks.is_empty() {
            return Err(Stop::Unstructured);
        }
        self.innermost = (level, place);
        let mut run = Loop::new(function, blocks.clone(), &entry, self);
        while !run.iterate(self)? {
            if run.assumption.is_some_and(|assumption| run.done > assumption.iterations) {
                // It took longer to see that the loop has no bound than the loop is to run.
                run = Loop {
                    assumption: run.assumption,
                    ..Loop::new(function, blocks.clone(), &entry, self)
                };
            }
        }
        self.machine.blurred &= !level;
        self.innermost = outer;
        Ok(run.finish(self, place))
    }
}

/// A loop while it runs.
struct Loop<'a, 'b> {
    function: &'a Function,
    blocks: Range<usize>,
    entry: &'b Path,
    iteration: Iteration,
    /// The path at the start of the next iteration, and at the end of the first.
    next: Path,
    first: Option<Path>,
    exits: Arrivals,
    done: u64,
    /// How many iterations were done when it could first have ended.
    first_exit: Option<u64>,
    /// Whether it can have ended before the iteration that ran last.
    ends_early: bool,
    assumption: Option<Assumption>,
    /// The steps and the blurs of the whole analysis when it began.
    began: (u64, u64),
}

impl<'a, 'b> Loop<'a, 'b> {
    fn new(function: &'a Function, blocks: Range<usize>, entry: &'b Path, flow: &Flow<'a>) -> Self {
        let Machine { ledger, blurs, .. } = &flow.machine;
        Self {
            function,
            blocks,
            entry,
            iteration: Iteration { level: flow.innermost.0, serial: ledger.steps + 1 },
            next: entry.clone(),
            first: None,
            exits: Arrivals::default(),
            done: 0,
            first_exit: None,
            ends_early: false,
            assumption: None,
            began: (ledger.steps, *blurs),
        }
    }

    fn label(&self) -> u32 {
        self.function.blocks[self.blocks.start].label
    }

    /// Runs one iteration, and multiplies in those that are like it. Returns whether that was all.
    fn iterate(&mut self, flow: &mut Flow<'a>) -> Result<bool, Stop> {
        let (level, steps) = (self.iteration.level, flow.machine.ledger.steps);
        let horizon = level.ilog2() as usize;
        flow.machine.horizons[horizon] = u64::MAX;
        flow.machine.pinned &= !level;
        self.ends_early |= !self.exits.0.is_empty();
        let mut left = flow.blocks(self.function, self.blocks.clone(), self.next.clone(), true)?;
        let again = left.take_first(self.blocks.start..self.blocks.start + 1);
        if !left.0.is_empty() {
            self.first_exit.get_or_insert(self.done);
        }
        for (target, path) in &left.0 {
            self.exits.add(*target, path.clone(), &mut flow.machine.ledger);
        }
        let Some((_, mut again)) = again else {
            // A loop that tests at its end has run its body once more.
            let last = &self.function.blocks[self.blocks.end - 1];
            self.done +=
                u64::from(flow.visits.get(last.label as usize).is_some_and(|&at| at > steps));
            return Ok(true);
        };
        again.facts = self.entry.facts.clone();
        self.first.get_or_insert_with(|| again.clone());

        let (horizon, cost) = (flow.machine.horizons[horizon], flow.machine.ledger.steps - steps);
        let repeats = match flow.machine.pinned & level {
            0 => self.iteration.repeats(&self.next.memory.0, &again.memory.0),
            _ => Repeats::No,
        };
        if self.assumption.is_none() && horizon as f64 >= NO_BOUND {
            self.look_for_a_bound(flow, repeats, horizon)?;
        }
        let remaining =
            self.assumption.map_or(u64::MAX, |limit| limit.iterations.saturating_sub(self.done));
        let alike = horizon.min(remaining).max(1);
        let is_worth_it = flow.care != Care::Exact && alike.saturating_mul(cost) > WORTH_A_LOSS;
        if alike > 1 && (repeats == Repeats::Exactly || repeats == Repeats::WithLoss && is_worth_it)
        {
            flow.has_lost |= repeats == Repeats::WithLoss;
            self.multiply(again, left, alike, &mut flow.machine.ledger);
        } else {
            let ledger = &mut flow.machine.ledger;
            self.iteration.serial = ledger.steps + 1;
            again.memory.0 = self.iteration.guess(&self.next.memory.0, &again.memory.0, ledger);
            (self.next, self.done) = (again, self.done.saturating_add(1));
            if flow.care == Care::Coarse
                && horizon > 1
                && (horizon as f64) < NO_BOUND
                && ledger.steps - self.began.0 > BLUR_AFTER
            {
                flow.machine.blurred |= level;
            }
        }
        Ok(self.assumption.is_some_and(|assumption| self.done == assumption.iterations))
    }

    /// For when no counter is about to end the loop.
    fn look_for_a_bound(
        &mut self,
        flow: &mut Flow<'a>,
        repeats: Repeats,
        horizon: u64,
    ) -> Result<(), Stop> {
        let place = flow.innermost.1;
        let Some(first_exit) = self.first_exit else {
            // naga ends every loop after 2^64 iterations, which is no end either.
            let is_endless = horizon == u64::MAX || self.done > 1 << 33;
            return if repeats != Repeats::No && is_endless {
                Err(Stop::Endless(place))
            } else {
                Ok(())
            };
        };
        let steps = flow.machine.ledger.steps - self.began.0;
        // While most steps are left, a costly body is no reason to give up on a bound such as `clamp` gives.
        let has_time = flow.machine.ledger.steps < flow.most_steps / 4;
        let is_tiring = self.done >= PATIENCE.0
            || steps > PATIENCE.1 && !has_time
            || flow.unbounded.contains(&self.label());
        if repeats == Repeats::No {
            if !is_tiring || self.done + 1 < flow.assumed {
                return Ok(());
            }
            flow.unbounded.insert(self.label());
        }
        if flow.machine.blurs > self.began.1 {
            // Its bound may be among what was blurred.
            return Err(Stop::TooLong(place));
        }
        let reaches_its_end = self.exits.0.iter().any(|(target, _)| *target == self.blocks.end);
        let iterations = flow.assumed.max(first_exit.saturating_add((!reaches_its_end).into()));
        self.assumption = Some(Assumption { iterations, reaches_its_end });
        Ok(())
    }

    /// Takes the iteration that ended in `again`, and could have ended in `left`, that many times.
    fn multiply(&mut self, again: Path, left: Arrivals, times: u64, ledger: &mut Ledger) {
        let (level, start) = (self.iteration.level, &self.next.tally);
        let last = |path: &Path, ledger: &mut Ledger| {
            let mut last = path.clone();
            last.memory.0 = carried::advance(&path.memory.0, level, times - 1, ledger);
            last.tally.repeat(start, &again.tally, times - 1);
            last
        };
        for (target, path) in &left.0 {
            self.exits.add(*target, last(path, ledger), ledger);
        }
        self.ends_early |= !left.0.is_empty();
        (self.next, self.done) = (last(&again, ledger), self.done.saturating_add(times));
    }

    fn finish(mut self, flow: &mut Flow<'a>, place: u32) -> Arrivals {
        let (level, is_assumed) = (self.iteration.level, self.assumption.is_some());
        let runs = flow.loops.entry(self.label()).or_default();
        *runs = Runs {
            iterations: runs.iterations.max(self.done),
            is_assumed: runs.is_assumed || is_assumed,
            place,
        };
        let Machine { ledger, values, program, .. } = &mut flow.machine;
        if self.assumption.is_some_and(|assumption| assumption.reaches_its_end) {
            self.exits.add(self.blocks.end, self.next, ledger);
        }
        for (_, path) in &mut self.exits.0 {
            path.memory.0 = carried::settle(&path.memory.0, level, ledger);
            if is_assumed {
                path.memory.0 = carried::forget(&self.entry.memory.0, &path.memory.0, ledger);
            }
            if let Some(first) = &self.first {
                path.facts = self.entry.facts.clone();
                path.tally.close_loop(&first.tally, !is_assumed);
            }
        }
        // Code after a loop may use a value from within it, which is that of its last iteration.
        let inside = self.function.blocks[self.blocks].iter().filter(|_| self.first.is_some());
        for step in inside.flat_map(|block| &program.steps[block.steps.clone()]) {
            let value = &mut values[step.result as usize];
            match value {
                Value::Undefined | Value::Pointer(_) => {}
                _ if self.ends_early || is_assumed => *value = ledger.unknown(),
                _ if value.levels() & level != 0 => *value = carried::settle(value, level, ledger),
                _ => {}
            }
        }
        self.exits
    }
}
