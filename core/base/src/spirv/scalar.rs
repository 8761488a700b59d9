//! Numbers and booleans.

use spirv::Op;

use super::Module;
use crate::encoding::wire::wire;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Float,
    Signed,
    Unsigned,
    Bool,
}

wire!(
    enum Kind {
        Float,
        Signed,
        Unsigned,
        Bool,
    }
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scalar {
    pub kind: Kind,
    pub bits: u32,
}

wire!(Scalar { kind, bits });

impl Scalar {
    pub const BOOL: Self = Self { kind: Kind::Bool, bits: 32 };
    pub const F32: Self = Self { kind: Kind::Float, bits: 32 };
    pub const U32: Self = Self { kind: Kind::Unsigned, bits: 32 };
}

impl Module {
    pub fn scalar(&self, id: u32) -> Option<Scalar> {
        let ty = self.definition(id);
        let kind = match ty.op? {
            Op::TypeBool => return Some(Scalar::BOOL),
            Op::TypeFloat => Kind::Float,
            Op::TypeInt if ty.arg(2) == 0 => Kind::Unsigned,
            Op::TypeInt => Kind::Signed,
            _ => return None,
        };
        matches!(ty.arg(1), 8 | 16 | 32 | 64).then(|| Scalar { kind, bits: ty.arg(1) })
    }
}

/// The nearest 16-bit float, if `value` is within that type's range.
pub fn half(value: f64) -> Option<u64> {
    let exponent = value.abs().log2().floor().clamp(-14.0, 16.0);
    // Rounding up may carry into the exponent, which is the right result.
    let magnitude = (exponent + 14.0) as u64 * 1024
        + (value.abs() / (exponent - 10.0).exp2()).round().min(4096.0) as u64;
    (magnitude < 0x7C00).then_some(magnitude | u64::from(value.is_sign_negative()) << 15)
}

/// The value of a 16-bit float.
pub fn from_half(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as f64, (bits & 1023) as f64 / 1024.0);
    let magnitude = match exponent {
        0.0 => fraction * (-14f64).exp2(),
        31.0 => f64::INFINITY,
        _ => (1.0 + fraction) * (exponent - 15.0).exp2(),
    };
    if bits >> 15 == 0 { magnitude } else { -magnitude }
}

/// An operation on whole numbers or booleans. `u` gives an operand as unsigned, and `s` as signed.
/// The result may have more bits than its type.
pub fn whole_operation(
    op: Op,
    u: impl Fn(usize) -> Option<u64>,
    s: impl Fn(usize) -> Option<i64>,
) -> Option<u64> {
    let shift = || u32::try_from(u(1)?).ok();
    Some(match op {
        Op::UConvert => u(0)?,
        Op::SConvert => s(0)? as u64,
        Op::SNegate => u(0)?.wrapping_neg(),
        Op::Not => !u(0)?,
        Op::IAdd => u(0)?.wrapping_add(u(1)?),
        Op::ISub => u(0)?.wrapping_sub(u(1)?),
        Op::IMul => u(0)?.wrapping_mul(u(1)?),
        Op::UDiv => u(0)?.checked_div(u(1)?)?,
        Op::SDiv => s(0)?.checked_div(s(1)?)? as u64,
        Op::UMod => u(0)?.checked_rem(u(1)?)?,
        Op::SRem => s(0)?.checked_rem(s(1)?)? as u64,
        Op::SMod => s(0)?.checked_rem(s(1)?)?.checked_add(s(1)?)?.checked_rem(s(1)?)? as u64,
        Op::ShiftLeftLogical => u(0)?.checked_shl(shift()?)?,
        Op::ShiftRightLogical => u(0)?.checked_shr(shift()?)?,
        Op::ShiftRightArithmetic => s(0)?.checked_shr(shift()?)? as u64,
        Op::BitwiseOr | Op::LogicalOr => u(0)? | u(1)?,
        Op::BitwiseAnd | Op::LogicalAnd => u(0)? & u(1)?,
        Op::BitwiseXor => u(0)? ^ u(1)?,
        Op::LogicalNot => (u(0)? == 0).into(),
        Op::IEqual | Op::LogicalEqual => (u(0)? == u(1)?).into(),
        Op::INotEqual | Op::LogicalNotEqual => (u(0)? != u(1)?).into(),
        Op::ULessThan => (u(0)? < u(1)?).into(),
        Op::SLessThan => (s(0)? < s(1)?).into(),
        Op::UGreaterThan => (u(0)? > u(1)?).into(),
        Op::SGreaterThan => (s(0)? > s(1)?).into(),
        Op::ULessThanEqual => (u(0)? <= u(1)?).into(),
        Op::SLessThanEqual => (s(0)? <= s(1)?).into(),
        Op::UGreaterThanEqual => (u(0)? >= u(1)?).into(),
        Op::SGreaterThanEqual => (s(0)? >= s(1)?).into(),
        _ => return None,
    })
}

#[test]
fn halves_are_rounded_to_the_nearest() {
    let cases =
        [(0.0, 0), (1.0, 0x3C00), (-2.5, 0xC100), (0.1, 0x2E66), (65504.0, 0x7BFF), (6e-8, 1)];
    for (value, bits) in cases {
        assert_eq!(half(value), Some(bits), "{value}");
    }
    assert_eq!((half(70000.0), from_half(0xC100), from_half(0x7BFF)), (None, -2.5, 65504.0));
}
