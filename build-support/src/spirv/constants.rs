//! The values of constants after specialization, which size arrays and workgroups.

use std::collections::BTreeMap;

use spirv::{Decoration, Op};

use super::Module;
use super::module::Instruction;
use super::types::{Kind, Scalar};
use crate::common::number::Number;

/// A constant that a pipeline can set.
#[derive(Clone, Debug)]
pub(crate) struct SpecConstant {
    pub id: u32,
    pub name: Option<String>,
    pub scalar: Scalar,
}

impl SpecConstant {
    /// The bits of `value` in this constant's type, or what that type takes instead.
    pub(crate) fn encode(&self, value: Number) -> Result<u64, String> {
        let Scalar { kind, bits } = self.scalar;
        let whole = match value {
            Number::Bool(value) => Some(i128::from(value)),
            Number::Unsigned(value) => Some(value.into()),
            Number::Signed(value) => Some(value.into()),
            Number::Float(_) => None,
        };
        let range = match (kind, bits) {
            (Kind::Float, 64) => return Ok(value.as_f64().to_bits()),
            (Kind::Float, 32) => return Ok((value.as_f64() as f32).to_bits().into()),
            (Kind::Float, _) => return half(value.as_f64()).ok_or_else(|| "a 16-bit float".into()),
            (Kind::Bool, _) => 0..=1,
            (Kind::Unsigned, _) => 0..=(1i128 << bits) - 1,
            (Kind::Signed, _) => -(1i128 << (bits - 1))..=(1i128 << (bits - 1)) - 1,
        };
        let bits =
            whole.filter(|whole| range.contains(whole)).map(|whole| truncate(whole as u64, bits));
        bits.ok_or_else(|| match kind {
            Kind::Bool => "a boolean".into(),
            _ => format!("a whole number from {} to {}", range.start(), range.end()),
        })
    }
}

/// The nearest 16-bit float, if `value` is within that type's range.
fn half(value: f64) -> Option<u64> {
    let exponent = value.abs().log2().floor().clamp(-14.0, 16.0);
    // Rounding up may carry into the exponent, which is the right result.
    let magnitude = (exponent + 14.0) as u64 * 1024
        + (value.abs() / (exponent - 10.0).exp2()).round().min(4096.0) as u64;
    (magnitude < 0x7C00).then_some(magnitude | u64::from(value.is_sign_negative()) << 15)
}

fn truncate(value: u64, bits: u32) -> u64 {
    value & (u64::MAX >> (64 - bits))
}

impl Module {
    pub(crate) fn spec_constants(&self) -> Vec<SpecConstant> {
        let constant = |&at: &usize| {
            let (ty, result) = (self.at(at).arg(0), self.at(at).arg(1));
            let id = self.decoration(result, None, Decoration::SpecId)?.value;
            Some(SpecConstant { id, name: self.name(result), scalar: self.scalar(ty)? })
        };
        self.spec_definitions.iter().filter_map(constant).collect()
    }
}

/// A module together with the values of its specialization constants.
pub(super) struct Specialized<'a> {
    pub module: &'a Module,
    values: BTreeMap<u32, u64>,
}

impl<'a> Specialized<'a> {
    /// `chosen` maps constant ids to bits.
    pub(super) fn new(module: &'a Module, chosen: &BTreeMap<u32, u64>) -> Self {
        let mut this = Self { module, values: BTreeMap::new() };
        // Each constant is defined before those that use it.
        for &at in &module.spec_definitions {
            let definition = module.at(at);
            let id = module.decoration(definition.arg(1), None, Decoration::SpecId);
            let value = id
                .and_then(|id| chosen.get(&id.value).copied())
                .or_else(|| this.evaluate(definition));
            if let Some((value, scalar)) = value.zip(module.scalar(definition.arg(0))) {
                this.values.insert(definition.arg(1), truncate(value, scalar.bits));
            }
        }
        this
    }

    /// The bits of a scalar constant.
    pub(super) fn value(&self, id: u32) -> Option<u64> {
        let definition = self.module.definition(id);
        match definition.op? {
            Op::Constant | Op::ConstantTrue | Op::ConstantFalse | Op::ConstantNull => {
                self.evaluate(definition)
            }
            _ => self.values.get(&id).copied(),
        }
    }

    pub(super) fn count(&self, id: u32) -> Option<u32> {
        self.value(id)?.try_into().ok()
    }

    /// The bits of one component of a constant vector.
    pub(super) fn component(&self, id: u32, index: u32) -> Option<u64> {
        let composite = self.module.definition(id);
        matches!(composite.op?, Op::ConstantComposite | Op::SpecConstantComposite)
            .then(|| self.value(composite.arg(2 + index as usize)))?
    }

    fn signed(&self, id: u32) -> Option<i64> {
        let unused = 64 - self.module.scalar(self.module.definition(id).arg(0))?.bits;
        Some((self.value(id)? as i64) << unused >> unused)
    }

    fn evaluate(&self, definition: Instruction<'_>) -> Option<u64> {
        match definition.op? {
            Op::ConstantTrue | Op::SpecConstantTrue => Some(1),
            Op::ConstantFalse | Op::SpecConstantFalse | Op::ConstantNull => Some(0),
            Op::Constant | Op::SpecConstant => {
                Some(u64::from(definition.arg(2)) | u64::from(definition.arg(3)) << 32)
            }
            Op::SpecConstantOp => self.operate(definition),
            _ => None,
        }
    }

    fn operate(&self, definition: Instruction<'_>) -> Option<u64> {
        let u = |index: usize| self.value(definition.arg(3 + index));
        let s = |index: usize| self.signed(definition.arg(3 + index));
        let shift = || u32::try_from(u(1)?).ok();
        Some(match Op::from_u32(definition.arg(2))? {
            Op::CompositeExtract => self.component(definition.arg(3), definition.arg(4))?,
            Op::Select => u(if u(0)? != 0 { 1 } else { 2 })?,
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
}

#[test]
fn halves_are_rounded_to_the_nearest() {
    let cases =
        [(0.0, 0), (1.0, 0x3C00), (-2.5, 0xC100), (0.1, 0x2E66), (65504.0, 0x7BFF), (6e-8, 1)];
    for (value, bits) in cases {
        assert_eq!(half(value), Some(bits), "{value}");
    }
    assert_eq!(half(70000.0), None);
}
