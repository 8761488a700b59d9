//! The values of constants after specialization, which size arrays and workgroups.

use spirv::{Decoration, Op};

use super::Module;
use super::module::Instruction;
use super::scalar::{Kind, Scalar, half, whole_operation};
use crate::collections::{Map, Set};
use crate::model::number::Number;

/// A constant that a pipeline can set.
#[derive(Clone, Debug)]
pub struct SpecConstant {
    pub id: u32,
    pub name: Option<String>,
    pub scalar: Scalar,
}

impl SpecConstant {
    /// The bits of `value` in this constant's type, or what that type takes instead.
    pub fn encode(&self, value: Number) -> Result<u64, String> {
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

fn truncate(value: u64, bits: u32) -> u64 {
    value & (u64::MAX >> (64 - bits))
}

impl Module {
    pub fn spec_constants(&self) -> Vec<SpecConstant> {
        let constant = |&at: &usize| {
            let (ty, result) = (self.at(at).arg(0), self.at(at).arg(1));
            let id = self.decoration(result, None, Decoration::SpecId)?.value;
            Some(SpecConstant { id, name: self.name(result), scalar: self.scalar(ty)? })
        };
        self.spec_definitions.iter().filter_map(constant).collect()
    }

    /// The ids of the constants that a pipeline can set, and that these `values` are computed from.
    pub(super) fn spec_ids_behind(&self, values: Set<u32>) -> Set<u32> {
        let (mut pending, mut seen) = (Vec::from_iter(values), Set::new());
        while let Some(id) = pending.pop() {
            let definition = self.definition(id);
            if seen.insert(id) && definition.op == Some(Op::SpecConstantOp) {
                // The operands of the other operations end in literals.
                let count = match Op::from_u32(definition.arg(2)) {
                    Some(Op::CompositeExtract | Op::CompositeInsert | Op::VectorShuffle) => 1,
                    _ => usize::MAX,
                };
                pending.extend(definition.args_from(3).iter().take(count));
            }
        }
        let spec_id = |id| Some(self.decoration(id, None, Decoration::SpecId)?.value);
        seen.into_iter().filter_map(spec_id).collect()
    }
}

/// A module together with the values of its specialization constants.
pub struct Specialized<'a> {
    pub module: &'a Module,
    /// The components of each. A scalar has one.
    values: Map<u32, Vec<u64>>,
}

impl<'a> Specialized<'a> {
    /// `chosen` maps constant ids to bits.
    pub fn new(module: &'a Module, chosen: &Map<u32, u64>) -> Self {
        let mut this = Self { module, values: Map::new() };
        // Each constant is defined before those that use it.
        for &at in &module.spec_definitions {
            let definition = module.at(at);
            let Some((scalar, count)) = this.shape(definition.arg(1)) else { continue };
            let id = module.decoration(definition.arg(1), None, Decoration::SpecId);
            let set = id.and_then(|id| chosen.get(&id.value).copied());
            let component = |index| {
                Some(truncate(set.or_else(|| this.evaluate(definition, index))?, scalar.bits))
            };
            if let Some(components) = (0..count).map(component).collect() {
                this.values.insert(definition.arg(1), components);
            }
        }
        this
    }

    /// The type and the number of a constant's components.
    fn shape(&self, id: u32) -> Option<(Scalar, u32)> {
        let ty = self.module.definition(id).arg(0);
        match self.module.definition(ty) {
            vector if vector.op == Some(Op::TypeVector) => {
                Some((self.module.scalar(vector.arg(1))?, vector.arg(2).min(4)))
            }
            _ => Some((self.module.scalar(ty)?, 1)),
        }
    }

    /// The bits of a scalar constant.
    pub fn value(&self, id: u32) -> Option<u64> {
        let definition = self.module.definition(id);
        match definition.op? {
            Op::Constant | Op::ConstantTrue | Op::ConstantFalse | Op::ConstantNull => {
                self.evaluate(definition, 0)
            }
            _ => self.values.get(&id)?.first().copied(),
        }
    }

    pub fn count(&self, id: u32) -> Option<u32> {
        self.value(id)?.try_into().ok()
    }

    /// The bits of one component of a constant. A scalar stands for every component.
    pub fn component(&self, id: u32, index: u32) -> Option<u64> {
        let definition = self.module.definition(id);
        match self.values.get(&id) {
            Some(components) if components.len() > 1 => components.get(index as usize).copied(),
            _ if definition.op == Some(Op::ConstantComposite) => self.evaluate(definition, index),
            _ => self.value(id),
        }
    }

    fn evaluate(&self, definition: Instruction<'_>, component: u32) -> Option<u64> {
        match definition.op? {
            Op::ConstantTrue | Op::SpecConstantTrue => Some(1),
            Op::ConstantFalse | Op::SpecConstantFalse | Op::ConstantNull => Some(0),
            Op::Constant | Op::SpecConstant => {
                Some(u64::from(definition.arg(2)) | u64::from(definition.arg(3)) << 32)
            }
            Op::ConstantComposite | Op::SpecConstantComposite => {
                self.value(definition.arg(2 + component as usize))
            }
            Op::SpecConstantOp => self.operate(definition, component),
            _ => None,
        }
    }

    fn operate(&self, definition: Instruction<'_>, component: u32) -> Option<u64> {
        let operand = |index: usize| definition.arg(3 + index);
        let u = |index| self.component(operand(index), component);
        let s = |index| {
            let unused = 64 - self.shape(operand(index))?.0.bits;
            Some((u(index)? as i64) << unused >> unused)
        };
        Some(match Op::from_u32(definition.arg(2))? {
            Op::CompositeExtract => self.component(operand(0), operand(1))?,
            Op::CompositeInsert => {
                if component == operand(2) {
                    self.value(operand(0))?
                } else {
                    u(1)?
                }
            }
            Op::VectorShuffle => {
                let (chosen, in_first) =
                    (operand(2 + component as usize), self.shape(operand(0))?.1);
                chosen.checked_sub(in_first).map_or_else(
                    || self.component(operand(0), chosen),
                    |rest| self.component(operand(1), rest),
                )?
            }
            Op::Select => u(if u(0)? != 0 { 1 } else { 2 })?,
            op => whole_operation(op, u, s)?,
        })
    }
}
