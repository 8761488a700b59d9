//! Comparisons: their outcome, how many iterations it lasts, and what a branch on one proves.

use spirv::Op;

use super::trend::{Levels, Trend};
use super::value::{Known, Ledger, NO_BOUND, Open, Range, Value};

/// A float counter is followed this far in one go, since each of its steps is rounded.
pub(super) const MOST_FLOAT_STEPS: u64 = 1 << 16;
/// The oldest fact gives way to a new one beyond this.
const MAX_FACTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Reading {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Comparison {
    /// Whether it holds when the first operand is less, equal, and greater.
    holds: [bool; 3],
    reading: Reading,
}

/// An outcome that stays the same for some iterations of the loop at `level`, this one included.
pub(super) struct Lasting {
    pub level: Levels,
    pub iterations: u64,
}

impl Comparison {
    pub fn of(op: Op) -> Option<Self> {
        use Op::*;
        let holds = match op {
            IEqual | FOrdEqual | FUnordEqual => [false, true, false],
            INotEqual | FOrdNotEqual | FUnordNotEqual => [true, false, true],
            ULessThan | SLessThan | FOrdLessThan | FUnordLessThan => [true, false, false],
            UGreaterThan | SGreaterThan | FOrdGreaterThan | FUnordGreaterThan => {
                [false, false, true]
            }
            ULessThanEqual | SLessThanEqual | FOrdLessThanEqual | FUnordLessThanEqual => {
                [true, true, false]
            }
            UGreaterThanEqual
            | SGreaterThanEqual
            | FOrdGreaterThanEqual
            | FUnordGreaterThanEqual => [false, true, true],
            _ => return None,
        };
        let reading = match op {
            ULessThan | UGreaterThan | ULessThanEqual | UGreaterThanEqual => Reading::Unsigned,
            _ if op as u32 >= FOrdEqual as u32 => Reading::Float,
            _ => Reading::Signed,
        };
        Some(Self { holds, reading })
    }

    /// Two ranges that are in the order of `a` and `b`.
    fn ranges(self, a: &Value, b: &Value) -> (Range, Range) {
        match (a, b) {
            (Value::Open(a), Value::Open(b))
                if self.reading != Reading::Float && a.is_related(b) =>
            {
                (Range::point(a.offset), Range::point(b.offset))
            }
            _ if self.reading == Reading::Unsigned => (a.unsigned_range(), b.unsigned_range()),
            _ => (a.range(), b.range()),
        }
    }

    /// Nothing if it can go either way.
    fn outcome(self, a: Range, b: Range) -> Option<bool> {
        let possible = [a.low < b.high, a.low <= b.high && b.low <= a.high, a.high > b.low];
        let can_be = |result| (0..3).any(|order| possible[order] && self.holds[order] == result);
        if can_be(true) == can_be(false) { None } else { Some(can_be(true)) }
    }

    pub fn apply(self, a: &Value, b: &Value, ledger: &mut Ledger) -> (Value, Option<Lasting>) {
        let (left, right) = self.ranges(a, b);
        let outcome = match (a, b) {
            // A float would lose the low bits of these.
            (Value::Known(a), Value::Known(b)) if a.scalar.bits == 64 && !a.is_float() => {
                let signed = self.reading == Reading::Signed;
                let order = if signed { a.signed().cmp(&b.signed()) } else { a.bits.cmp(&b.bits) };
                Some(self.holds[(order as i8 + 1) as usize])
            }
            _ => self.outcome(left, right),
        };
        // Against a number that can be anything, a counter's value makes no difference.
        let is_anything =
            |range: Range, value: &Value| range.high == f64::INFINITY && value.range().is_all();
        let is_hopeless = outcome.is_none() && (is_anything(left, a) || is_anything(right, b));
        let (mut trend, mut lasting) = (Trend::STEADY, None);
        if !is_hopeless && a.levels() | b.levels() != 0 {
            let level = a.trend().level.max(b.trend().level);
            let irregular = a.trend().irregular | b.trend().irregular;
            trend = Trend::irregular(irregular | (a.levels() | b.levels()) & !level);
            lasting = (level & !irregular != 0).then(|| Lasting {
                level,
                iterations: match self.reading {
                    Reading::Float => self.float_iterations(a, b, level, ledger),
                    _ => self.whole_iterations(a, b, level),
                },
            });
        }
        let value = match outcome {
            Some(result) => Value::of_bool(result, trend),
            None => {
                let folds = a.folds() && b.folds();
                Value::Open(Open { range: Range::BOOL, trend, folds, ..ledger.open() })
            }
        };
        (value, lasting)
    }

    fn whole_iterations(self, a: &Value, b: &Value, level: Levels) -> u64 {
        let (left, right) = self.ranges(a, b);
        let closing = a.trend().step_in(level) - b.trend().step_in(level);
        let mut end = self.until_wrap(a, level).min(self.until_wrap(b, level));
        // The outcome can change only where an end of one range passes an end of the other.
        for gap in [right.high - left.low, right.low - left.high] {
            let meeting = (gap / closing).floor();
            for iteration in [meeting, meeting + 1.0] {
                let later = || self.outcome(left.shifted(closing * iteration), right);
                if iteration >= 1.0 && iteration < end && later() != self.outcome(left, right) {
                    end = iteration;
                }
            }
        }
        end as u64
    }

    /// After how many iterations a constant counter leaves its type's range.
    fn until_wrap(self, value: &Value, level: Levels) -> f64 {
        let (Value::Known(known), step) = (value, value.trend().step_in(level)) else {
            return f64::INFINITY;
        };
        let size = f64::from(known.scalar.bits).exp2();
        let from_lowest = match self.reading {
            Reading::Unsigned => known.bits as f64,
            _ => known.number() + size / 2.0,
        };
        let room = if step > 0.0 { size - 1.0 - from_lowest } else { from_lowest };
        if step == 0.0 { f64::INFINITY } else { (room / step.abs()).floor() + 1.0 }
    }

    fn float_iterations(self, a: &Value, b: &Value, level: Levels, ledger: &mut Ledger) -> u64 {
        let (counter, bound) = match (a, b) {
            (Value::Known(counter), bound) if bound.trend().level != level => (counter, bound),
            (bound, Value::Known(counter)) if bound.trend().level != level => (counter, bound),
            _ => return 1,
        };
        let (step, bound, start) = (counter.trend.step, bound.range(), counter.number());
        // It moves one way, so the outcome holds until it reaches the next end of the bound.
        let ahead = [bound.low, bound.high].map(|end| (end - start) * step.signum());
        let Some(gap) =
            ahead.into_iter().filter(|gap| (0.0..f64::INFINITY).contains(gap)).reduce(f64::min)
        else {
            return u64::MAX;
        };
        let (mut now, mut iterations) = (start, 0);
        while iterations < MOST_FLOAT_STEPS && (now - start).abs() < gap {
            let next = Known::of_float(now + step, counter.scalar).number();
            if next == now {
                return u64::MAX;
            }
            (now, iterations) = (next, iterations + 1);
        }
        ledger.steps += iterations / 8;
        iterations.max(1)
    }

    fn mirrored(self) -> Self {
        let [less, equal, greater] = self.holds;
        Self { holds: [greater, equal, less], ..self }
    }

    /// Adds what follows from this comparison being `result`.
    pub fn teach(self, facts: &mut Facts, a: &Value, b: &Value, result: bool) {
        let chosen = Self { holds: self.holds.map(|holds| holds == result), ..self };
        chosen.bound(facts, a, b);
        chosen.mirrored().bound(facts, b, a);
    }

    fn bound(self, facts: &mut Facts, value: &Value, by: &Value) {
        let (Value::Open(open), 0) = (value, by.levels()) else { return };
        let is_unsigned = self.reading == Reading::Unsigned;
        let by = if is_unsigned { by.unsigned_range() } else { by.range() };
        let [less, equal, greater] = self.holds;
        let margin = if equal || self.reading == Reading::Float { 0.0 } else { 1.0 };
        let mut range = Range::ALL;
        if !greater && by.high < NO_BOUND {
            range =
                Range { low: if is_unsigned { 0.0 } else { range.low }, high: by.high - margin };
        }
        if !less && by.low > -NO_BOUND && (!is_unsigned || open.range.low >= 0.0 || !greater) {
            range.low = by.low + margin;
        }
        // `!= 0` of a number that cannot be negative.
        if less && greater && by == Range::point(open.range.low) {
            range.low = by.low + margin;
        }
        if open.range.within(range) != open.range {
            let of_symbol = range.shifted(-open.offset).times(Range::point(1.0 / open.scale));
            facts.add(Fact { symbol: open.symbol, range: of_symbol, levels: open.trend.levels() });
        }
    }
}

/// The ranges of symbols that the branches taken so far have proved.
#[derive(Clone, Debug, Default)]
pub(super) struct Facts(Vec<Fact>);

#[derive(Clone, Copy, Debug, PartialEq)]
struct Fact {
    symbol: u64,
    range: Range,
    /// The loops in whose other iterations it does not hold.
    levels: Levels,
}

impl Facts {
    fn add(&mut self, fact: Fact) {
        if self.0.len() == MAX_FACTS {
            self.0.remove(0);
        }
        self.0.push(fact);
    }

    /// Keeps what holds on both of two paths.
    pub fn meet(&mut self, other: &Self) {
        self.0.retain(|fact| other.0.contains(fact));
    }

    pub fn narrow(&self, value: &Value) -> Value {
        let (Value::Open(open), false) = (value, self.0.is_empty()) else { return value.clone() };
        let mut open = *open;
        for fact in &self.0 {
            if fact.symbol == open.symbol {
                let proved = fact.range.times(Range::point(open.scale)).shifted(open.offset);
                let range = open.range.within(proved);
                if range != open.range && range.low <= range.high {
                    let trend = Trend::irregular(open.trend.levels() | fact.levels);
                    open = Open { range, trend, ..open };
                }
            }
        }
        Value::Open(open)
    }
}
