//! How many vector registers are live at each instruction: a backward data-flow analysis over the
//! control-flow graph, repeated until loops settle.

use super::aco::{Block, Instruction, Program};
use crate::collections::Set;

#[derive(Debug, Default)]
pub(super) struct Pressure {
    /// For each block, the demand at each instruction.
    pub demand: Vec<Vec<u32>>,
    pub peak: u32,
    /// The values that are live at the first instruction with the peak demand.
    pub at_peak: Set<u32>,
}

/// A set of live values that knows its size in registers.
struct Live<'a> {
    program: &'a Program,
    ids: Set<u32>,
    registers: u32,
}

impl Live<'_> {
    fn add(&mut self, id: u32) {
        if let Some(value) = self.program.values.get(&id).filter(|_| !self.ids.contains(&id)) {
            self.ids.insert(id);
            self.registers = self.registers.saturating_add(value.registers);
        }
    }

    fn remove(&mut self, id: u32) {
        if self.ids.remove(&id) {
            self.registers = self.registers.saturating_sub(self.program.values[&id].registers);
        }
    }

    /// Steps back over an instruction, showing `see` the set just after it and just before it.
    fn step(&mut self, instruction: &Instruction, mut see: impl FnMut(&Self)) {
        // A result takes a register even if nothing reads it.
        instruction.definitions.iter().chain(&instruction.held).for_each(|&id| self.add(id));
        see(self);
        instruction.definitions.iter().for_each(|&id| self.remove(id));
        // A phi's operands are live at the ends of the predecessors, not here.
        if !instruction.is_phi() {
            instruction.operands.iter().flatten().for_each(|&id| self.add(id));
            see(self);
        }
    }
}

/// Walks a block backward from what is live at its end, and returns what is live at its start.
fn walk(
    program: &Program,
    block: &Block,
    live_out: &Set<u32>,
    mut see: impl FnMut(usize, &Live<'_>),
) -> Set<u32> {
    let mut live = Live { program, ids: Set::new(), registers: 0 };
    live_out.iter().for_each(|&id| live.add(id));
    for (index, instruction) in block.instructions.iter().enumerate().rev() {
        live.step(instruction, |live| see(index, live));
    }
    live.ids
}

pub(super) fn pressure(program: &Program) -> Pressure {
    let mut live_out = vec![Set::new(); program.blocks.len()];
    let mut pending: Set<usize> = (0..program.blocks.len()).collect();
    while let Some(&index) = pending.last() {
        pending.remove(&index);
        let block = &program.blocks[index];
        let mut needs = |predecessor: usize, id: u32| {
            if program.values.contains_key(&id) && live_out[predecessor].insert(id) {
                pending.insert(predecessor);
            }
        };
        for phi in block.instructions.iter().filter(|instruction| instruction.is_phi()) {
            let predecessors = if phi.opcode == "p_phi" { &block.logical } else { &block.linear };
            predecessors
                .iter()
                .zip(&phi.operands)
                .for_each(|(&from, operand)| operand.iter().for_each(|&id| needs(from, id)));
        }
        for id in walk(program, block, &live_out[index], |_, _| {}) {
            for &from in if program.values[&id].linear { &block.linear } else { &block.logical } {
                if live_out[from].insert(id) {
                    pending.insert(from);
                }
            }
        }
    }

    let mut pressure = Pressure::default();
    for (block, live_out) in program.blocks.iter().zip(&live_out) {
        let mut demand = vec![0; block.instructions.len()];
        walk(program, block, live_out, |index, live| {
            demand[index] = live.registers.max(demand[index]);
            if live.registers > pressure.peak {
                (pressure.peak, pressure.at_peak) = (live.registers, live.ids.clone());
            }
        });
        pressure.demand.push(demand);
    }
    pressure
}

#[cfg(test)]
mod tests {
    use super::super::aco;

    fn demand(text: &str) -> Vec<Vec<u32>> {
        super::pressure(&aco::parse(text)).demand
    }

    #[test]
    fn a_value_used_early_in_a_loop_lives_through_all_of_it() {
        let text = "BB0\n\t v4: %1 = load\n\t v1: %2 = load\n\
            BB1\n/* logical preds: BB0, BB2, / linear preds: BB0, BB2, / kind: */\n\t v1: %3 = p_phi %2, %5\n\t v1: %4 = use %1, %3\n\
            BB2\n/* logical preds: BB1, / linear preds: BB1, / kind: */\n\t v1: %5 = use %4\n\
            BB3\n/* logical preds: BB2, / linear preds: BB2, / kind: */\n\tstore %5\n";
        assert_eq!(demand(text), [vec![4, 5], vec![5, 5], vec![5], vec![1]]);
    }

    #[test]
    fn a_value_for_one_side_of_a_branch_is_dead_on_the_other() {
        let text = "BB0\n\t v4: %1 = load\n\t lv1: %2 = load\n\
            BB1\n/* logical preds: BB0, / linear preds: BB0, / kind: */\n\t v2b: %3 = load\n\tstore %3\n\
            BB2\n/* logical preds: BB0, / linear preds: BB1, / kind: */\n\tstore %1, %2\n";
        assert_eq!(demand(text), [vec![4, 5], vec![2, 2], vec![5]]);
    }
}
