//! The state of the analysis, and what one step does to it.

use std::rc::Rc;

use spirv::{GlslStd450Op as Glsl, Op};

use super::action::{Action, Space};
use super::carried;
use super::compare::Facts;
use super::fold::{self, Operation};
use super::memory::{Access, Memory};
use super::program::{Program, Step};
use super::shapes::Shape;
use super::tally::{Counter, Tally};
use super::trend::{Levels, Trend};
use super::value::{Known, Ledger, Open, Value, mix};
use crate::spirv::scalar::Scalar;

/// What is known on one path, or on several that have met.
#[derive(Clone)]
pub(super) struct Path {
    pub memory: Memory,
    pub facts: Facts,
    pub tally: Tally,
}

impl Path {
    pub fn join(&mut self, other: &Self, ledger: &mut Ledger) {
        self.memory.0 =
            carried::join(&self.memory.0, &other.memory.0, [&self.facts, &other.facts], ledger);
        self.facts.meet(&other.facts);
        self.tally.take_costlier(&other.tally);
    }
}

pub(super) struct Machine<'a> {
    pub program: &'a Program<'a>,
    /// By id. A value that leaves a branch does so through a phi, so paths can share these.
    pub values: Vec<Value>,
    pub ledger: Ledger,
    /// For each running loop, for how many iterations its comparisons come out as in this one.
    pub horizons: [u64; Levels::BITS as usize],
    /// The loops whose next iteration may take another way for some other reason.
    pub pinned: Levels,
    /// The loops in which a value with no step counts as unknown, so that nothing pins them.
    pub blurred: Levels,
    /// How often a choice was left open for that reason.
    pub blurs: u64,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program<'a>, ledger: Ledger) -> Self {
        let horizons = [u64::MAX; Levels::BITS as usize];
        Self {
            program,
            values: program.values.clone(),
            ledger,
            horizons,
            pinned: 0,
            blurred: 0,
            blurs: 0,
        }
    }

    pub fn get(&self, id: u32, path: &Path) -> Value {
        if (id as usize) < self.values.len() {
            path.facts.narrow(&self.values[id as usize])
        } else {
            Value::Undefined
        }
    }

    /// The constant by which to choose a way, if there is one.
    pub fn decide(&mut self, value: &Value) -> Option<u64> {
        if value.trend().irregular & self.blurred != 0 {
            self.blurs += 1;
            return None;
        }
        self.pinned |= value.levels();
        if let Value::Known(known) = value { Some(known.bits) } else { None }
    }

    fn access<T>(&mut self, work: impl FnOnce(&mut Access<'_, '_>) -> T) -> T {
        let (shapes, blurred) = (&self.program.shapes, self.blurred);
        let mut access = Access { shapes, ledger: &mut self.ledger, blurred, pinned: 0 };
        let result = work(&mut access);
        self.pinned |= access.pinned;
        result
    }

    /// Runs any step but a call.
    pub fn run(&mut self, step: &Step<'_>, path: &mut Path) {
        let operand = |index| self.get(step.operand(index), path);
        let literals = |from: usize| -> Vec<Value> {
            let known = |&index: &u32| Value::Known(Known::new(index.into(), Scalar::U32));
            step.operands.iter().skip(from).map(known).collect()
        };
        let first = operand(0);
        let value = match step.meaning.action {
            Action::Load(space) => self.load(&first, space, step, path),
            Action::Store(space) => return self.store(&first, operand(1), space, step, path),
            Action::Initialize => return self.store(&first, operand(2), Space::Own, step, path),
            Action::CopyMemory(into, from) => {
                let value = self.load(&operand(1), from, step, path);
                return self.store(&first, value, into, step, path);
            }
            Action::Chain => self.chain(first, step, path),
            Action::Phi(slot) => {
                let value = path.memory.get(slot);
                path.memory.set(slot, Value::Undefined);
                if let Value::Undefined = value { self.ledger.unknown() } else { value }
            }
            Action::Copy | Action::Call => first,
            Action::Construct => self.construct(step, path),
            Action::Extract => {
                step.operands.iter().skip(1).fold(first, |value, &index| value.part(index as usize))
            }
            Action::ExtractDynamic => {
                let index = [operand(1)];
                self.access(|access| access.extract(first, &index))
            }
            Action::Insert => self.insert(operand(1), &literals(2), first, step.ty),
            Action::InsertDynamic => self.insert(first, &[operand(2)], operand(1), step.ty),
            Action::Shuffle(length) => {
                let second = operand(1);
                let pick = |&index: &u32| match index.checked_sub(length) {
                    None => first.part(index as usize),
                    Some(index) => second.part(index as usize),
                };
                Value::of_parts(step.operands.iter().skip(2).take(16).map(pick).collect())
            }
            Action::Select | Action::Compare(_) | Action::Each(..) => self.by_component(step, path),
            Action::Reduce(op, count) => {
                let with = |all, index| {
                    let both = [all, first.part(index)];
                    fold::apply(Operation::Core(op), Scalar::BOOL, &both, &mut self.ledger)
                };
                (1..count as usize).fold(first.part(0), with)
            }
            Action::Whole(operation, cost) => self.whole(operation, cost, step, path),
            Action::Opaque(counter, amount) => {
                match counter {
                    Some(Counter::Full) => charge(step, amount, path),
                    Some(counter) => path.tally.add(counter, amount, step.place),
                    None => {}
                }
                self.ledger.unknown()
            }
        };
        if step.result != 0 {
            self.values[step.result as usize] = value;
        }
    }

    fn load(&mut self, pointer: &Value, space: Space, step: &Step<'_>, path: &mut Path) -> Value {
        if matches!(space, Space::Uniform | Space::Shared) {
            path.tally.add(Counter::Memory, 1, step.place);
        }
        match (pointer, space) {
            (Value::Pointer(pointer), _) => {
                self.access(|access| access.load(&path.memory, pointer))
            }
            // The same place always holds the same value.
            (Value::Open(place), Space::Given | Space::Uniform) => {
                Value::Open(Open::new(place.symbol))
            }
            _ => self.ledger.unknown(),
        }
    }

    fn store(
        &mut self,
        pointer: &Value,
        value: Value,
        space: Space,
        step: &Step<'_>,
        path: &mut Path,
    ) {
        if matches!(space, Space::Uniform | Space::Shared) {
            // A driver loads only the elements that are used, but must store them all.
            let shapes = &self.program.shapes;
            let stored = match shapes.get(self.program.type_of(step.operand(0))) {
                Shape::Pointer(_, ty) => shapes.elements(ty),
                _ => 1,
            };
            path.tally.add(Counter::Memory, stored, step.place);
        }
        if let Value::Pointer(pointer) = pointer {
            self.access(|access| access.store(&mut path.memory, pointer, value));
        }
    }

    fn chain(&mut self, mut base: Value, step: &Step<'_>, path: &Path) -> Value {
        for &index in step.operands.iter().skip(1) {
            let index = self.get(index, path);
            match (&mut base, &index, index.identity()) {
                (Value::Pointer(pointer), ..) => Rc::make_mut(pointer).path.push(index),
                (Value::Open(_), Value::Known(known), Some(_)) => {
                    base = base.part(known.bits as usize)
                }
                (Value::Open(open), _, Some(identity)) => open.symbol = mix(open.symbol, identity),
                _ => base = self.ledger.unknown(),
            }
        }
        base
    }

    fn insert(&mut self, mut whole: Value, at: &[Value], part: Value, ty: u32) -> Value {
        self.access(|access| access.insert(&mut whole, ty, at, part));
        whole
    }

    fn construct(&mut self, step: &Step<'_>, path: &Path) -> Value {
        let mut items = Vec::with_capacity(step.operands.len());
        let shape = self.program.shapes.get(step.ty);
        for &id in step.operands {
            let part = self.get(id, path);
            match (shape, self.program.width(id)) {
                (Shape::Vector(..), width @ 2..) => {
                    items.extend((0..width).map(|at| part.part(at)))
                }
                (Shape::Other | Shape::Cooperative(..), _) => return self.ledger.unknown(),
                _ => items.push(part),
            }
        }
        Value::of_parts(items)
    }

    fn by_component(&mut self, step: &Step<'_>, path: &mut Path) -> Value {
        let (scalar, count) = match self.program.shapes.get(step.ty) {
            Shape::Vector(scalar, count) => (scalar, count as usize),
            _ => (Scalar::BOOL, 1),
        };
        let mut operands = [const { Value::Undefined }; 4];
        let (arity, mut is_open) = (step.operands.len().min(4), false);
        for (operand, &id) in operands.iter_mut().zip(step.operands.iter()) {
            *operand = self.get(id, path);
        }
        if count == 1 {
            return self.component(step, scalar, &operands[..arity], path);
        }
        // Most vector arithmetic is on floats of which nothing is known, and needs no closer look.
        for operand in &operands[..arity] {
            is_open |= matches!(operand, Value::Open(open) if !open.folds && open.range.is_all());
        }
        if let Action::Each(
            Operation::Core(Op::FAdd | Op::FSub | Op::FMul | Op::FDiv | Op::VectorTimesScalar),
            _,
        ) = step.meaning.action
            && is_open
        {
            charge(step, count as u64, path);
            return self.ledger.unknown();
        }
        let mut items = Vec::with_capacity(count);
        for at in 0..count {
            let mut parts = [const { Value::Undefined }; 4];
            for index in 0..arity {
                parts[index] = match self.program.width(step.operands[index]) {
                    2.. => path.facts.narrow(&operands[index].part(at)),
                    _ => operands[index].clone(),
                };
            }
            items.push(self.component(step, scalar, &parts[..arity], path));
        }
        self.ledger.steps += count as u64 - 1;
        Value::of_parts(items)
    }

    fn component(
        &mut self,
        step: &Step<'_>,
        scalar: Scalar,
        operands: &[Value],
        path: &mut Path,
    ) -> Value {
        let (value, cost) = match (step.meaning.action, operands) {
            (Action::Each(operation, cost), _) => {
                (fold::apply(operation, scalar, operands, &mut self.ledger), cost)
            }
            (Action::Compare(comparison), [a, b]) => {
                let (value, lasting) = comparison.apply(a, b, &mut self.ledger);
                if let Some(lasting) = lasting {
                    let horizon = &mut self.horizons[lasting.level.ilog2() as usize];
                    *horizon = lasting.iterations.min(*horizon);
                }
                (value, 1)
            }
            // A choice between constants is one itself, whichever way it goes next time.
            (_, [Value::Known(choice), a @ Value::Known(_), b @ Value::Known(_)]) => {
                let chosen = if choice.bits != 0 { a } else { b };
                return match choice.trend.levels() {
                    0 => chosen.clone(),
                    levels => chosen.with_trend(Trend::irregular(levels | a.levels() | b.levels())),
                };
            }
            (_, [choice, a, b]) => match self.decide(choice) {
                Some(bits) => return if bits != 0 { a } else { b }.clone(),
                None if operands.iter().all(Value::folds) => return self.ledger.folded(),
                None => {
                    let [yes, no] =
                        [true, false].map(|side| self.facts_if(step.operand(0), side, path));
                    (
                        carried::join(a, b, [&yes, &no], &mut self.ledger),
                        u64::from(scalar != Scalar::BOOL),
                    )
                }
            },
            _ => return self.ledger.unknown(),
        };
        if !value.folds() {
            charge(step, cost, path);
        }
        value
    }

    /// The facts on the side of a branch where `condition` is `result`.
    pub fn facts_if(&self, condition: u32, result: bool, path: &Path) -> Facts {
        const MOST_TERMS: usize = 8;
        let (mut facts, mut terms) = (path.facts.clone(), vec![(condition, result)]);
        for _ in 0..MOST_TERMS {
            let Some((id, result)) = terms.pop() else { break };
            let Some(step) = self.program.definition(id).map(|at| &self.program.steps[at]) else {
                continue;
            };
            let (a, b) = (step.operand(0), step.operand(1));
            match (step.meaning.action, result) {
                _ if self.program.width(id) != 1 => {}
                (Action::Compare(comparison), _) => {
                    comparison.teach(&mut facts, &self.get(a, path), &self.get(b, path), result);
                }
                (Action::Each(Operation::Core(Op::LogicalNot), _), _) => terms.push((a, !result)),
                (Action::Each(Operation::Core(Op::LogicalAnd), _), true)
                | (Action::Each(Operation::Core(Op::LogicalOr), _), false) => {
                    terms.extend([(a, result), (b, result)]);
                }
                _ => {}
            }
        }
        facts
    }

    fn whole(
        &mut self,
        operation: Operation,
        cost: u64,
        step: &Step<'_>,
        path: &mut Path,
    ) -> Value {
        let ids = step.operands.iter().take(step.meaning.ids);
        let operands: Vec<Value> = ids.map(|&id| self.get(id, path)).collect();
        if operands.iter().all(Value::folds) {
            return self
                .measure_constants(operation, &operands, step)
                .unwrap_or_else(|| self.ledger.folded());
        }
        charge(step, cost, path);
        for pointer in operands.iter().filter(|operand| matches!(operand, Value::Pointer(_))) {
            let written = self.ledger.unknown();
            self.store(pointer, written, Space::Own, step, path);
        }
        self.ledger.unknown()
    }

    /// A round kernel skips its corners by the length of a constant vector.
    fn measure_constants(
        &mut self,
        operation: Operation,
        vectors: &[Value],
        step: &Step<'_>,
    ) -> Option<Value> {
        let Shape::Vector(scalar, 1) = self.program.shapes.get(step.ty) else { return None };
        let mut apply = |operation, operands: &[Value]| {
            fold::apply(operation, scalar, operands, &mut self.ledger)
        };
        let mut sum = Value::Known(Known::of_float(0.0, scalar));
        for at in 0..self.program.width(step.operand(0)) {
            let factors = match (operation, vectors) {
                (Operation::Core(Op::Dot), [a, b]) => [a.part(at), b.part(at)],
                (Operation::Glsl(Glsl::Length), [a]) => [a.part(at), a.part(at)],
                (Operation::Glsl(Glsl::Distance), [a, b]) => {
                    let difference = apply(Operation::Core(Op::FSub), &[a.part(at), b.part(at)]);
                    [difference.clone(), difference]
                }
                _ => return None,
            };
            let product = apply(Operation::Core(Op::FMul), &factors);
            sum = apply(Operation::Core(Op::FAdd), &[sum, product]);
        }
        let is_root = matches!(operation, Operation::Glsl(_));
        Some(if is_root { apply(Operation::Glsl(Glsl::Sqrt), &[sum]) } else { sum })
    }
}

fn charge(step: &Step<'_>, amount: u64, path: &mut Path) {
    path.tally.add(if step.is_half { Counter::Half } else { Counter::Full }, amount, step.place);
}
