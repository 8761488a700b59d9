//! An invocation's own variables, as one value that paths share until they write to it.

use std::rc::Rc;

use super::carried;
use super::compare::Facts;
use super::shapes::{MOST_ELEMENTS, Shape, Shapes};
use super::trend::Levels;
use super::value::{Ledger, Parts, Pointer, Value};

/// Variables are kept in pages of this many. Each function's start on a new one.
pub(super) const PAGE: u32 = 16;

#[derive(Clone, Debug)]
pub(super) struct Memory(pub Value);

/// What reading and writing need.
pub(super) struct Access<'a, 'b> {
    pub shapes: &'a Shapes<'b>,
    pub ledger: &'a mut Ledger,
    /// An index that changes in these loops counts as unknown.
    pub blurred: Levels,
    /// The loops in which the chosen element changes.
    pub pinned: Levels,
}

/// The part at `index`, for writing a value that changes in `levels`.
fn part_mut(whole: &mut Value, index: usize, count: u32, levels: Levels) -> Option<&mut Value> {
    if !matches!(whole, Value::Parts(_)) {
        *whole = Value::of_parts((0..count as usize).map(|index| whole.part(index)).collect());
    }
    let Value::Parts(parts) = whole else { return None };
    let Parts { items, levels: all } = Rc::make_mut(parts);
    *all |= levels;
    items.get_mut(index)
}

impl Memory {
    pub fn new(slots: u32) -> Self {
        Self(Value::of_parts(vec![Value::Undefined; slots.div_ceil(PAGE) as usize]))
    }

    pub fn get(&self, slot: u32) -> Value {
        let Value::Parts(pages) = &self.0 else { return Value::Undefined };
        pages.items[(slot / PAGE) as usize].part((slot % PAGE) as usize)
    }

    pub fn set(&mut self, slot: u32, value: Value) {
        if let Some(place) = self.slot_mut(slot, value.levels()) {
            *place = value;
        }
    }

    /// Empties a function's pages.
    pub fn clear(&mut self, slots: std::ops::Range<u32>) {
        for page in slots.step_by(PAGE as usize) {
            if let Some(page) = part_mut(&mut self.0, (page / PAGE) as usize, 0, 0) {
                *page = Value::Undefined;
            }
        }
    }

    fn slot_mut(&mut self, slot: u32, levels: Levels) -> Option<&mut Value> {
        let page = part_mut(&mut self.0, (slot / PAGE) as usize, 0, levels)?;
        part_mut(page, (slot % PAGE) as usize, PAGE, levels)
    }
}

impl Access<'_, '_> {
    fn index(&mut self, index: &Value) -> Option<usize> {
        let Value::Known(known) = index else { return None };
        (index.levels() & self.blurred == 0).then(|| {
            self.pinned |= index.levels();
            known.bits as usize
        })
    }

    pub fn load(&mut self, memory: &Memory, pointer: &Pointer) -> Value {
        match self.extract(memory.get(pointer.slot), &pointer.path) {
            Value::Undefined => self.ledger.unknown(),
            value => value,
        }
    }

    pub fn extract(&mut self, mut value: Value, path: &[Value]) -> Value {
        for index in path {
            value = match &value {
                Value::Open(open) if index.identity().is_none() || !index.folds() => {
                    let folds = open.folds && index.folds();
                    if folds { self.ledger.folded() } else { self.ledger.unknown() }
                }
                Value::Undefined => return value,
                _ => match self.index(index) {
                    Some(index) => value.part(index),
                    None => self.any_part(&value, index),
                },
            };
        }
        value
    }

    /// A short table of numbers, such as sample counts, still has a range.
    fn any_part(&mut self, table: &Value, index: &Value) -> Value {
        match table {
            _ if index.folds() && table.folds() => self.ledger.folded(),
            Value::Parts(parts)
                if parts.items.len() <= 16
                    && parts.items.iter().all(|item| matches!(item, Value::Known(_))) =>
            {
                let none = Facts::default();
                let join = |all, item| carried::join(&all, item, [&none; 2], self.ledger);
                parts.items.iter().fold(Value::Undefined, join)
            }
            _ => self.ledger.unknown(),
        }
    }

    pub fn store(&mut self, memory: &mut Memory, pointer: &Pointer, value: Value) {
        if let Some(variable) = memory.slot_mut(pointer.slot, value.levels()) {
            self.insert(variable, pointer.ty, &pointer.path, value);
        }
    }

    pub fn insert(&mut self, whole: &mut Value, ty: u32, path: &[Value], value: Value) {
        let Some((index, rest)) = path.split_first() else { return *whole = value };
        let count = self.shapes.parts(ty, 0).0;
        // An array of run-time values has nothing to follow, and its loops need not run singly.
        let is_plain = |value: &Value| match value {
            Value::Open(open) => open.range.is_all() && !open.folds,
            Value::Parts(parts) => parts.items.iter().all(|item| !item.folds()),
            other => matches!(other, Value::Undefined),
        };
        let is_array = matches!(self.shapes.get(ty), Shape::Array(..));
        let is_followed = count > 0
            && (!is_array
                || count <= MOST_ELEMENTS
                    && (matches!(whole, Value::Parts(_)) || !is_plain(&value)));
        match is_followed.then(|| self.index(index)).flatten() {
            Some(index) => {
                self.ledger.steps += u64::from(count / 16);
                if let Some(part) = part_mut(whole, index, count, value.levels()) {
                    self.insert(part, self.shapes.parts(ty, index).1, rest, value);
                }
            }
            None if whole.folds() && value.folds() && path.iter().all(Value::folds) => {
                *whole = self.ledger.folded();
            }
            None => *whole = self.ledger.unknown(),
        }
    }
}
