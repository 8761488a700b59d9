//! What becomes of values where paths meet, and from one iteration of a loop to the next.

use std::rc::Rc;

use super::compare::{Facts, MOST_FLOAT_STEPS};
use super::trend::{Levels, Trend};
use super::value::{Known, Ledger, Open, Range, Value};

fn is_shared(a: &Value, b: &Value) -> bool {
    matches!((a, b), (Value::Parts(a), Value::Parts(b)) if Rc::ptr_eq(a, b))
}

/// Whether two scalars are equal in this iteration.
fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Known(a), Value::Known(b)) => a.bits == b.bits,
        (Value::Open(a), Value::Open(b)) => a.is_same(b),
        (Value::Undefined, Value::Undefined) => true,
        _ => false,
    }
}

/// Combines the parts of two values, if either has parts.
fn zip(
    a: &Value,
    b: &Value,
    ledger: &mut Ledger,
    mut combine: impl FnMut(&Value, &Value, &mut Ledger) -> Value,
) -> Option<Value> {
    let mut items = Vec::new();
    match (a, b) {
        (Value::Parts(a), Value::Parts(b)) if a.items.len() == b.items.len() => {
            for (a, b) in a.items.iter().zip(&b.items) {
                items.push(combine(a, b, ledger));
            }
        }
        (_, Value::Parts(parts)) | (Value::Parts(parts), _) => {
            for index in 0..parts.items.len() {
                items.push(combine(&a.part(index), &b.part(index), ledger));
            }
        }
        _ => return None,
    }
    ledger.steps += items.len() as u64 / 4;
    Some(Value::of_parts(items))
}

/// A value that is `a` or `b`, each with the facts of its own path.
pub(super) fn join(a: &Value, b: &Value, facts: [&Facts; 2], ledger: &mut Ledger) -> Value {
    match (a, b) {
        (Value::Undefined, other) | (other, Value::Undefined) => return other.clone(),
        _ if is_shared(a, b) => return a.clone(),
        _ if is_same(a, b) => return a.with_trend(a.trend().either(b.trend())),
        _ => {}
    }
    zip(a, b, ledger, |a, b, ledger| join(a, b, facts, ledger)).unwrap_or_else(|| {
        let (a, b) = (facts[0].narrow(a), facts[1].narrow(b));
        let range = a.range().hull(b.range());
        let trend = if range.is_all() { Trend::STEADY } else { a.trend().either(b.trend()) };
        Value::Open(Open { range, trend, ..ledger.open() })
    })
}

/// Applies `change` to each scalar that changes in the loop at `level`.
fn map_changing(
    value: &Value,
    level: Levels,
    ledger: &mut Ledger,
    change: &impl Fn(&Value, &mut Ledger) -> Value,
) -> Value {
    match value {
        _ if value.levels() & level == 0 => value.clone(),
        Value::Parts(parts) => {
            ledger.steps += parts.items.len() as u64 / 4;
            let items = parts.items.iter().map(|item| map_changing(item, level, ledger, change));
            Value::of_parts(items.collect())
        }
        scalar => change(scalar, ledger),
    }
}

/// The value after its loop has ended.
pub(super) fn settle(value: &Value, level: Levels, ledger: &mut Ledger) -> Value {
    map_changing(value, level, ledger, &|scalar, _| {
        scalar.with_trend(scalar.trend().without(level))
    })
}

/// The value that many iterations later. One with no step is lost.
pub(super) fn advance(value: &Value, level: Levels, iterations: u64, ledger: &mut Ledger) -> Value {
    map_changing(value, level, ledger, &|scalar, ledger| match scalar {
        Value::Known(known) if known.trend.level == level => {
            if known.is_float() && iterations > MOST_FLOAT_STEPS {
                return ledger.folded();
            }
            ledger.steps += if known.is_float() { iterations / 8 } else { 0 };
            Value::Known(known.later(iterations))
        }
        Value::Open(open) if open.trend.level == level => {
            Value::Open(open.shifted(open.trend.step * iterations as f64))
        }
        other if other.folds() => ledger.folded(),
        _ => ledger.unknown(),
    })
}

/// Makes all that differs from `before` unknown, after a loop whose count was only assumed.
pub(super) fn forget(before: &Value, after: &Value, ledger: &mut Ledger) -> Value {
    if is_shared(before, after) || is_same(before, after) || matches!(after, Value::Undefined) {
        return after.clone();
    }
    zip(before, after, ledger, forget).unwrap_or_else(|| ledger.unknown())
}

/// One iteration of the loop at `level`.
#[derive(Clone, Copy)]
pub(super) struct Iteration {
    pub level: Levels,
    /// No other iteration has it, and it is never 0.
    pub serial: u64,
}

/// Whether the next iteration starts as this one did, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Repeats {
    No,
    /// Apart from values that only running each iteration would give.
    WithLoss,
    Exactly,
}

impl Iteration {
    /// Whether `end` bears out the trends that `start` was given.
    pub fn repeats(self, start: &Value, end: &Value) -> Repeats {
        let level = self.level;
        let holds = match (start, end) {
            _ if is_shared(start, end) && start.levels() & level == 0 => true,
            (_, Value::Parts(parts)) | (Value::Parts(parts), _) => {
                let each = |index| self.repeats(&start.part(index), &end.part(index));
                return (0..parts.items.len()).map(each).min().unwrap_or(Repeats::Exactly);
            }
            _ if start.trend().irregular & level != 0 => start.folds() == end.folds(),
            _ if start.trend().level == level => {
                let next = match start {
                    Value::Known(known) => Value::Known(known.later(1)),
                    Value::Open(open) => Value::Open(open.shifted(open.trend.step)),
                    other => other.clone(),
                };
                is_same(&next, end) && end.trend().step_in(level) == start.trend().step
            }
            (Value::Open(any), Value::Open(open)) if any.stands_in == self.serial => {
                any.folds == open.folds
                    && (any.range.is_all()
                        || open.range.within(any.range) == open.range && end.levels() & level == 0)
            }
            _ => is_same(start, end) && end.levels() & level == 0,
        };
        match holds {
            false => Repeats::No,
            true if end.trend().irregular & level != 0 => Repeats::WithLoss,
            true => Repeats::Exactly,
        }
    }

    /// `end` as this iteration's start, with the trends that its change from `start` suggests.
    pub fn guess(self, start: &Value, end: &Value, ledger: &mut Ledger) -> Value {
        let (level, trend) = (self.level, end.trend());
        let irregular = Trend::irregular(trend.levels() | level);
        match (start, end) {
            _ if is_shared(start, end) && start.levels() & level == 0 => end.clone(),
            (_, Value::Parts(_)) => {
                zip(start, end, ledger, |a, b, ledger| self.guess(a, b, ledger)).unwrap_or_default()
            }
            (_, Value::Known(_)) if trend.irregular & level != 0 => end.clone(),
            (Value::Known(old), Value::Known(new)) => {
                let step = step_between(old, new);
                let was_wrong = old.trend.level == level && step != Some(old.trend.step);
                end.with_trend(match step {
                    Some(step) if !was_wrong => trend.with_step(level, step),
                    _ => irregular,
                })
            }
            (_, Value::Known(_)) => end.with_trend(irregular),
            (Value::Open(old), Value::Open(new))
                if new.is_same(&old.shifted(new.offset - old.offset))
                    && trend.irregular & level == 0
                    && (old.stands_in == 0 || old.is_same(new)) =>
            {
                end.with_trend(trend.with_step(level, new.offset - old.offset))
            }
            (_, Value::Open(new)) => {
                // A range that widens could widen for ever. One that narrows ends a loop.
                let (old, all) = (start.range(), Range::ALL);
                let is_new = matches!(start, Value::Undefined);
                let range = Range {
                    low: if is_new || new.range.low < old.low { all.low } else { new.range.low },
                    high: if is_new || new.range.high > old.high {
                        all.high
                    } else {
                        new.range.high
                    },
                };
                let narrows = range.low > old.low || range.high < old.high;
                let trend = match range.is_all() {
                    true => Trend::STEADY,
                    false if narrows => irregular,
                    false => Trend::irregular(trend.levels() & !level),
                };
                let (folds, stands_in) = (new.folds, self.serial);
                Value::Open(Open { range, trend, folds, stands_in, ..ledger.open() })
            }
            _ => end.clone(),
        }
    }
}

fn step_between(old: &Known, new: &Known) -> Option<f64> {
    if old.bits == new.bits {
        Some(0.0)
    } else if new.is_float() {
        let again = Known::of_float(old.number() + new.addend, new.scalar);
        (again.bits == new.bits).then_some(new.addend)
    } else {
        Some(Known::new(new.bits.wrapping_sub(old.bits), new.scalar).number())
    }
}
