//! Puts a function's blocks in the order in which the analysis runs them.

use super::action::Action;
use super::program::{Block, Step};
use crate::collections::Map;

/// `constructs` has, by a header's label, its merge block and then any continue target.
/// Afterwards targets are indices, and one that the function lacks is the index after the last.
pub(super) fn arrange(
    blocks: Vec<Block>,
    constructs: &Map<u32, Vec<u32>>,
    steps: &[Step<'_>],
) -> Vec<Block> {
    let indices = |blocks: &[Block]| -> Map<usize, usize> {
        blocks.iter().enumerate().map(|(index, block)| (block.label as usize, index)).collect()
    };
    let written = indices(&blocks);
    // A search that takes the end of a construct first leaves it last in reverse post-order.
    let successors = |index: usize| {
        let ends = constructs.get(&blocks[index].label).into_iter().flatten();
        let labels = ends.map(|&label| label as usize).chain(blocks[index].targets.iter().copied());
        labels.filter_map(|label| written.get(&label).copied()).collect::<Vec<_>>().into_iter()
    };
    let (mut is_seen, mut finished, mut stack) =
        (vec![false; blocks.len()], Vec::new(), Vec::new());
    if let Some(first) = is_seen.first_mut() {
        *first = true;
        stack.push((0, successors(0)));
    }
    while let Some((index, rest)) = stack.last_mut() {
        match rest.find(|&next| !std::mem::replace(&mut is_seen[next], true)) {
            Some(next) => stack.push((next, successors(next))),
            None => {
                finished.push(*index);
                stack.pop();
            }
        }
    }

    let mut blocks: Vec<Block> =
        finished.iter().rev().map(|&index| blocks[index].clone()).collect();
    let (arranged, end) = (indices(&blocks), blocks.len());
    let index_of = |label: usize| arranged.get(&label).copied().unwrap_or(end);
    for index in 0..end {
        let block = &mut blocks[index];
        block.targets.iter_mut().for_each(|target| *target = index_of(*target));
        block.loop_end = block.loop_end.map(|(label, place)| (index_of(label), place));
        let phis =
            block.steps.clone().filter(|&at| matches!(steps[at].meaning.action, Action::Phi(_)));
        for phi in phis {
            for [value, parent] in steps[phi].operands.as_chunks().0 {
                if let Some(parent) = blocks.get_mut(index_of(*parent as usize)) {
                    parent.moves.push((index, phi, *value));
                }
            }
        }
    }
    blocks
}
