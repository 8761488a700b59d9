//! Arithmetic on one component: exact for constants, and by ranges for the rest.

use spirv::{GlslStd450Op as Glsl, Op};

use super::trend::Trend;
use super::value::{Known, Ledger, NO_BOUND, Open, Range, Value, mix};
use crate::spirv::scalar::{self, Kind, Scalar};

/// A mask or a remainder bounds a loop up to here. A wider one only unpacks a field.
const WIDEST_MASK: f64 = 256.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operation {
    Core(Op),
    Glsl(Glsl),
}
use Operation::Core;

/// `scalar` is the result's type.
pub(super) fn apply(
    operation: Operation,
    scalar: Scalar,
    operands: &[Value],
    ledger: &mut Ledger,
) -> Value {
    let (mut known, mut are_known, mut folds) = ([Known::new(0, scalar); 4], true, true);
    let mut levels = 0;
    for (slot, operand) in known.iter_mut().zip(operands) {
        match operand {
            Value::Known(constant) => *slot = *constant,
            other => (are_known, folds) = (false, folds && other.folds()),
        }
        levels |= operand.levels();
    }
    let trend = if levels == 0 { None } else { linear_trend(operation, scalar, operands) };
    let trend = trend.unwrap_or(Trend::irregular(levels));
    if are_known {
        return match exact(operation, scalar, &known) {
            Some(result) => Value::Known(Known { trend, ..result }),
            None => ledger.folded(),
        };
    }
    if let Some(decided) = decide_logic(operation, operands) {
        return decided;
    }
    let range = fit(range(operation, operands), scalar);
    let open = match related(operation, scalar, operands) {
        Some(open) => Open { trend, ..open },
        None => {
            let open = named(operation, operands).unwrap_or_else(|| ledger.open());
            if range.is_all() { open } else { Open { trend, ..open } }
        }
    };
    Value::Open(Open { range, folds, stands_in: 0, ..open })
}

/// The same operation on the same operands gives the same symbol.
fn named(operation: Operation, operands: &[Value]) -> Option<Open> {
    let mut symbol = match operation {
        Core(op) => op as u64,
        Operation::Glsl(op) => op as u64 + (1 << 16),
    };
    for operand in operands {
        symbol = mix(symbol, operand.identity()?);
    }
    Some(Open::new(symbol))
}

/// One constant side decides `and` and `or`, or leaves the other side as it is.
fn decide_logic(operation: Operation, operands: &[Value]) -> Option<Value> {
    let (Core(op @ (Op::LogicalAnd | Op::LogicalOr)), [a, b]) = (operation, operands) else {
        return None;
    };
    let ((Value::Known(known), other) | (other, Value::Known(known))) = (a, b) else { return None };
    Some(if (known.bits != 0) == (op == Op::LogicalOr) {
        Value::Known(*known)
    } else {
        other.with_trend(Trend::irregular(known.trend.levels() | other.levels()))
    })
}

/// The factor by which a shift or a product scales its first operand.
fn factor(op: Op, by: &Known) -> f64 {
    if op == Op::ShiftLeftLogical { (by.bits.min(63) as f64).exp2() } else { by.number() }
}

/// Only for the operations that keep a step.
fn linear_trend(operation: Operation, scalar: Scalar, operands: &[Value]) -> Option<Trend> {
    let Core(op) = operation else { return None };
    Some(match (op, operands) {
        (Op::IAdd, [a, b]) => a.trend().plus(b.trend()),
        (Op::ISub, [a, b]) => a.trend().plus(b.trend().times(-1.0, 0)),
        (Op::SNegate, [a]) => a.trend().times(-1.0, 0),
        (Op::Bitcast, [Value::Known(a)]) if !a.is_float() && scalar.kind != Kind::Float => a.trend,
        (Op::IMul, [Value::Known(by), a]) if by.trend.level == 0 => {
            a.trend().times(by.number(), by.trend.levels())
        }
        (Op::IMul | Op::ShiftLeftLogical, [a, Value::Known(by)]) => {
            a.trend().times(factor(op, by), by.trend.levels())
        }
        // Adding a float's own step gives its next value, with the same rounding.
        (Op::FAdd | Op::FSub, [Value::Known(a), Value::Known(b)]) => {
            let addend = if op == Op::FAdd { b.number() } else { -b.number() };
            (a.trend.level != 0 && a.trend.step == addend)
                .then(|| a.trend.times(1.0, b.trend.levels()))?
        }
        _ => return None,
    })
}

/// The result in terms of an operand's symbol, where it is linear in that.
fn related(operation: Operation, scalar: Scalar, operands: &[Value]) -> Option<Open> {
    let (Core(op), false) = (operation, scalar.kind == Kind::Float) else { return None };
    let scaled =
        |open: &Open, by: f64| Open { scale: open.scale * by, offset: open.offset * by, ..*open };
    let open = match (op, operands) {
        (Op::IAdd, [Value::Open(a), Value::Known(b)] | [Value::Known(b), Value::Open(a)]) => {
            a.shifted(b.number())
        }
        (Op::ISub, [Value::Open(a), Value::Known(b)]) => a.shifted(-b.number()),
        (Op::ISub, [Value::Known(a), Value::Open(b)]) => scaled(b, -1.0).shifted(a.number()),
        (Op::SNegate, [Value::Open(a)]) => scaled(a, -1.0),
        (Op::IMul | Op::ShiftLeftLogical, [Value::Open(a), Value::Known(by)])
        | (Op::IMul, [Value::Known(by), Value::Open(a)])
            if by.trend.levels() == 0 =>
        {
            scaled(a, factor(op, by))
        }
        _ => return None,
    };
    // A hash wraps around, and then one symbol says nothing of the order.
    (open.scale != 0.0 && open.scale.abs() < 65_537.0 && open.offset.abs() < NO_BOUND)
        .then_some(open)
}

/// Drops the bounds that the type cannot hold, and rounds the rest as its values are rounded.
fn fit(range: Range, scalar: Scalar) -> Range {
    let is_past = |bound: f64, most: f64| bound.is_finite() && bound.abs() >= most;
    match scalar.kind {
        _ if range.is_all() => range,
        Kind::Bool => Range::BOOL,
        Kind::Float => {
            let rounded = |bound: f64, none: f64| {
                if bound.abs() < NO_BOUND { Known::of_float(bound, scalar).number() } else { none }
            };
            let Range { low, high } = Range::ALL;
            Range { low: rounded(range.low, low), high: rounded(range.high, high) }
        }
        _ => {
            let most = NO_BOUND.min(f64::from(scalar.bits - 1).exp2());
            let is_sound = range.low <= range.high;
            if is_past(range.low, most) || is_past(range.high, most) || !is_sound {
                Range::ALL
            } else {
                range
            }
        }
    }
}

fn range(operation: Operation, operands: &[Value]) -> Range {
    let at = |index: usize| operands.get(index).map_or(Range::ALL, Value::range);
    let unsigned = |index: usize| operands.get(index).map_or(Range::ALL, Value::unsigned_range);
    let each = |a: Range, b: Range, pick: fn(f64, f64) -> f64| Range {
        low: pick(a.low, b.low),
        high: pick(a.high, b.high),
    };
    let map = |a: Range, monotone: &dyn Fn(f64) -> f64| Range {
        low: monotone(a.low),
        high: monotone(a.high),
    };
    let negated = |a: Range| Range { low: -a.high, high: -a.low };
    let sum = |a, b| each(a, b, |a, b| a + b);
    // With no upper bound, an unsigned number may be a negative one to the next instruction.
    let if_bounded = |range: Range| if range.high.is_finite() { range } else { Range::ALL };
    let below = |high: f64| if high < WIDEST_MASK { Range { low: 0.0, high } } else { Range::ALL };
    let divisor = || Some(at(1)).filter(|by| by.low == by.high && by.low > 0.0).map(|by| by.low);
    match operation {
        Core(op) => match op {
            Op::IAdd | Op::FAdd => sum(at(0), at(1)),
            Op::ISub | Op::FSub => sum(at(0), negated(at(1))),
            Op::SNegate | Op::FNegate => negated(at(0)),
            Op::IMul | Op::FMul | Op::VectorTimesScalar => at(0).times(at(1)),
            Op::ShiftLeftLogical => at(0).times(map(unsigned(1), &f64::exp2)),
            Op::FDiv => divisor().map_or(Range::ALL, |by| map(at(0), &|a| a / by)),
            Op::SDiv => divisor().map_or(Range::ALL, |by| map(at(0), &|a| (a / by).trunc())),
            Op::UDiv => divisor()
                .map_or(Range::ALL, |by| if_bounded(map(unsigned(0), &|a| (a / by).floor()))),
            Op::ShiftRightLogical | Op::ShiftRightArithmetic if at(0).low >= 0.0 => {
                let by = unsigned(1);
                let shifted = |a: f64, by: f64| (a / by.min(64.0).exp2()).floor();
                Range { low: shifted(at(0).low, by.high), high: shifted(at(0).high, by.low) }
            }
            Op::UMod | Op::SMod => divisor().map_or(Range::ALL, |by| below(by - 1.0)),
            Op::BitwiseAnd => below(unsigned(0).high.min(unsigned(1).high)),
            Op::ConvertSToF | Op::SConvert | Op::FConvert => at(0),
            Op::ConvertUToF => unsigned(0),
            Op::UConvert => if_bounded(unsigned(0)),
            Op::ConvertFToS => map(at(0), &f64::trunc),
            Op::ConvertFToU => if_bounded(map(at(0), &|a| a.trunc().max(0.0))),
            _ => Range::ALL,
        },
        Operation::Glsl(op) => match op {
            Glsl::FMin | Glsl::NMin | Glsl::SMin => each(at(0), at(1), f64::min),
            Glsl::FMax | Glsl::NMax | Glsl::SMax => each(at(0), at(1), f64::max),
            Glsl::UMin => if_bounded(each(unsigned(0), unsigned(1), f64::min)),
            Glsl::UMax => if_bounded(each(unsigned(0), unsigned(1), f64::max)),
            Glsl::FClamp | Glsl::NClamp | Glsl::SClamp => {
                each(each(at(0), at(1), f64::max), at(2), f64::min)
            }
            Glsl::UClamp => {
                if_bounded(each(each(unsigned(0), unsigned(1), f64::max), unsigned(2), f64::min))
            }
            Glsl::FAbs | Glsl::SAbs => Range { low: 0.0, high: at(0).high.max(-at(0).low) },
            Glsl::Floor => map(at(0), &f64::floor),
            Glsl::Ceil => map(at(0), &f64::ceil),
            Glsl::Trunc | Glsl::Round | Glsl::RoundEven => {
                Range { low: at(0).low.floor(), high: at(0).high.ceil() }
            }
            Glsl::Fract | Glsl::Step | Glsl::SmoothStep => Range::BOOL,
            Glsl::FMix if at(2).within(Range::BOOL) == at(2) => at(0).hull(at(1)),
            _ => Range::ALL,
        },
    }
}

/// Nothing for an operation that is not worked out here, or whose result is undefined.
fn exact(operation: Operation, scalar: Scalar, operands: &[Known; 4]) -> Option<Known> {
    let [a, b, c, _] = operands;
    let (x, y, z) = (a.number(), b.number(), c.number());
    let whole = |bits: u64| Some(Known::new(bits, scalar));
    let float = match operation {
        Core(op) => match op {
            Op::FAdd => return Some(Known { addend: y, ..Known::of_float(x + y, scalar) }),
            Op::FSub => return Some(Known { addend: -y, ..Known::of_float(x - y, scalar) }),
            Op::FMul | Op::VectorTimesScalar => x * y,
            Op::FDiv => x / y,
            Op::FRem => x % y,
            Op::FMod => x - y * (x / y).floor(),
            Op::FNegate => -x,
            Op::FConvert | Op::ConvertSToF => x,
            Op::ConvertUToF => a.bits as f64,
            Op::ConvertFToS => return whole(x as i64 as u64),
            Op::ConvertFToU => return whole(x as u64),
            Op::Bitcast => return whole(a.bits),
            Op::BitCount => return whole(a.bits.count_ones().into()),
            Op::BitReverse => return whole(a.bits.reverse_bits() >> (64 - scalar.bits)),
            Op::IsNan => return whole(x.is_nan().into()),
            Op::IsInf => return whole(x.is_infinite().into()),
            _ => {
                let unsigned = |index: usize| Some(operands[index].bits);
                let signed = |index: usize| Some(operands[index].signed());
                return whole(scalar::whole_operation(op, unsigned, signed)?);
            }
        },
        Operation::Glsl(op) => match op {
            Glsl::FMin | Glsl::NMin => x.min(y),
            Glsl::FMax | Glsl::NMax => x.max(y),
            Glsl::FClamp | Glsl::NClamp => x.max(y).min(z),
            Glsl::FAbs => x.abs(),
            Glsl::Floor => x.floor(),
            Glsl::Ceil => x.ceil(),
            Glsl::Trunc => x.trunc(),
            Glsl::Round | Glsl::RoundEven => x.round_ties_even(),
            Glsl::Fract => x - x.floor(),
            Glsl::Radians => x.to_radians(),
            Glsl::Sin => x.sin(),
            Glsl::Cos => x.cos(),
            Glsl::Pow => x.powf(y),
            Glsl::Exp => x.exp(),
            Glsl::Log => x.ln(),
            Glsl::Exp2 => x.exp2(),
            Glsl::Log2 => x.log2(),
            Glsl::Sqrt => x.sqrt(),
            Glsl::Fma => x * y + z,
            Glsl::FMix => x + (y - x) * z,
            Glsl::Step => f64::from(u8::from(y >= x)),
            Glsl::UMin => return whole(a.bits.min(b.bits)),
            Glsl::UMax => return whole(a.bits.max(b.bits)),
            Glsl::UClamp => return whole(a.bits.max(b.bits).min(c.bits)),
            Glsl::SMin => return whole(a.signed().min(b.signed()) as u64),
            Glsl::SMax => return whole(a.signed().max(b.signed()) as u64),
            Glsl::SClamp => return whole(a.signed().max(b.signed()).min(c.signed()) as u64),
            Glsl::SAbs => return whole(a.signed().unsigned_abs()),
            Glsl::SSign => return whole(a.signed().signum() as u64),
            Glsl::FindUMsb => return whole(a.bits.checked_ilog2().map_or(u64::MAX, u64::from)),
            Glsl::FindSMsb if a.signed() > 0 => return whole(a.bits.ilog2().into()),
            Glsl::FindILsb if a.bits != 0 => return whole(a.bits.trailing_zeros().into()),
            _ => return None,
        },
    };
    (scalar.kind == Kind::Float).then(|| Known::of_float(float, scalar))
}
