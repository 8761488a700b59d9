//! Finds loops that end at a specialization constant whose value is 0.
//!
//! Engines declare `LIGHT_COUNT = 0` and set it at run time. At that default a driver deletes the
//! loop, and with it most of the shader.

use spirv::Op;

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
    module.spec_ids_behind(zeroes.collect())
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
