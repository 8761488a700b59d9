//! Finds the specialization constants that choose between branches.
//!
//! Engines make permutations with them. A driver deletes each branch that their values rule out.

use spirv::Op;

use super::shader::Shader;
use crate::collections::{Map, Set};

impl Shader {
    /// The ids of such constants that the pipeline leaves unset.
    pub fn unset_switches(&self) -> Set<u32> {
        let module = &*self.module;
        if module.spec_definitions.is_empty() {
            return Set::new();
        }
        // The operands of each result that constants may decide.
        let (mut operands, mut pending) = (Map::<u32, &[u32]>::new(), Vec::new());
        let bodies = self.functions.iter().filter_map(|function| module.functions.get(function));
        for instruction in bodies.flat_map(|body| module.instructions(body.clone())) {
            let (Some(op), inputs) = (instruction.op, instruction.args_from(2)) else { continue };
            let is_within =
                |first: Op, last: Op| (first as u32..=last as u32).contains(&(op as u32));
            let is_constant = |id: &u32| {
                operands.contains_key(id)
                    || matches!(
                        module.definition(*id).op,
                        Some(Op::Constant | Op::SpecConstant | Op::SpecConstantOp)
                    )
            };
            // glslang folds comparisons and masks of whole numbers into constants, and others do not.
            let compares = is_within(Op::IEqual, Op::FUnordGreaterThanEqual)
                || is_within(Op::ShiftRightLogical, Op::Not);
            if matches!(op, Op::BranchConditional | Op::Switch) {
                pending.push(instruction.arg(0));
            } else if is_within(Op::LogicalEqual, Op::LogicalNot)
                || compares && inputs.iter().all(is_constant)
            {
                operands.insert(instruction.arg(1), inputs);
            }
        }
        let mut conditions = Set::new();
        while let Some(id) = pending.pop() {
            if conditions.insert(id) {
                pending.extend(operands.get(&id).copied().unwrap_or_default());
            }
        }
        let mut switches = module.spec_ids_behind(conditions);
        switches.retain(|id| !self.constants.contains_key(id));
        switches
    }
}
