//! Finds loops that end at a specialization constant whose value is 0.
//!
//! Engines declare `LIGHT_COUNT = 0` and set it at run time. At that default a driver deletes the
//! loop, and with it most of the shader.

use spirv::{Decoration, Op};

use super::Module;
use super::constants::Specialized;
use crate::collections::{Map, Set};

/// The ids of the constants that such a bound is computed from, in any of `functions`.
pub(super) fn zero_bounds(specialized: &Specialized<'_>, functions: &Set<u32>) -> Set<u32> {
    let module = specialized.module;
    if module.spec_definitions.is_empty() {
        return Set::new();
    }
    let zeroes = functions
        .iter()
        .flat_map(|function| upper_bounds(module, *function))
        .filter(|&bound| specialized.value(bound) == Some(0));
    let (mut pending, mut seen) = (Vec::from_iter(zeroes), Set::new());
    while let Some(id) = pending.pop() {
        let definition = module.definition(id);
        if seen.insert(id) && definition.op == Some(Op::SpecConstantOp) {
            // The operands of the other operations end in literals.
            let count = match Op::from_u32(definition.arg(2)) {
                Some(Op::CompositeExtract | Op::CompositeInsert | Op::VectorShuffle) => 1,
                _ => usize::MAX,
            };
            pending.extend(definition.args_from(3).iter().take(count));
        }
    }
    let spec_id = |id| Some(module.decoration(id, None, Decoration::SpecId)?.value);
    seen.into_iter().filter_map(spec_id).collect()
}

/// For each comparison that can end a loop, the operand that the other must stay below.
fn upper_bounds(module: &Module, function: u32) -> Vec<u32> {
    // Each comparison's operands, in the order that makes it true.
    let mut comparisons = Map::new();
    let (mut exits, mut branches, mut block) = (Set::new(), Vec::new(), 0);
    let body = module.functions.get(&function).cloned().unwrap_or_default();
    for instruction in module.instructions(body) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| instruction.arg(index));
        match instruction.op {
            Some(Op::ULessThan | Op::SLessThan | Op::ULessThanEqual | Op::SLessThanEqual) => {
                comparisons.insert(b, (c, d));
            }
            Some(
                Op::UGreaterThan | Op::SGreaterThan | Op::UGreaterThanEqual | Op::SGreaterThanEqual,
            ) => drop(comparisons.insert(b, (d, c))),
            Some(Op::Label) => block = a,
            Some(Op::LoopMerge) => drop(exits.insert(a)),
            // The block of a `break`.
            Some(Op::Branch) if exits.contains(&a) => drop(exits.insert(block)),
            Some(Op::BranchConditional) => branches.push((a, b, c)),
            _ => {}
        }
    }
    let bound = |(condition, if_true, if_false)| {
        let (lower, upper) = *comparisons.get(&condition)?;
        match [if_true, if_false].map(|target| exits.contains(&target)) {
            [false, true] => Some(upper),
            [true, false] => Some(lower),
            _ => None,
        }
    };
    branches.into_iter().filter_map(bound).collect()
}
