//! Finds the steps on which a shader's results depend. Every driver deletes the others.

use super::action::Action;
use super::program::{Exit, Program};
use crate::collections::Map;

pub(super) fn mark(program: &mut Program<'_>) {
    // An id that is needed makes others needed: a parameter its arguments, a call what is returned.
    let mut passed: Map<u32, Vec<u32>> = Map::new();
    // A variable and a parameter that points to it are read together.
    let mut aliases: Map<u32, Vec<u32>> = Map::new();
    let mut stores: Map<u32, Vec<usize>> = Map::new();
    let (mut needed, mut read, mut steps) = (Vec::new(), Vec::new(), Vec::new());
    for (&id, function) in &program.functions {
        for block in &function.blocks {
            match block.exit {
                Exit::Branch(condition) | Exit::Switch(condition, _) => needed.push(condition),
                Exit::Return(value) => passed.entry(id).or_default().push(value),
                Exit::Jump | Exit::Missing => {}
            }
        }
    }
    for (index, step) in program.steps.iter().enumerate() {
        if step.meaning.has_effect {
            steps.push(index);
        }
        match step.meaning.action {
            Action::Store(_) | Action::CopyMemory(..) | Action::Initialize => {
                stores.entry(program.root(step.operand(0))).or_default().push(index);
            }
            Action::Call => {
                let Some(callee) = program.functions.get(&step.operand(0)) else { continue };
                passed.entry(step.result).or_default().push(step.operand(0));
                for (&parameter, &argument) in callee.parameters.iter().zip(&step.operands[1..]) {
                    passed.entry(parameter).or_default().push(argument);
                    aliases.entry(parameter).or_default().push(program.root(argument));
                    aliases.entry(program.root(argument)).or_default().push(parameter);
                }
            }
            _ => {}
        }
    }

    loop {
        if let Some(id) = needed.pop() {
            steps.extend(program.definition(id));
            needed.extend(passed.remove(&id).unwrap_or_default());
        } else if let Some(variable) = read.pop() {
            steps.extend(stores.remove(&variable).unwrap_or_default());
            read.extend(aliases.remove(&variable).unwrap_or_default());
        } else if let Some(index) = steps.pop() {
            if std::mem::replace(&mut program.steps[index].is_live, true) {
                continue;
            }
            let step = &program.steps[index];
            for (position, &id) in step.operands.iter().enumerate().take(step.meaning.ids) {
                if step.meaning.literal != Some(position) {
                    needed.push(id);
                }
            }
            match step.meaning.action {
                Action::Load(_) => read.push(program.root(step.operand(0))),
                Action::CopyMemory(..) => read.push(program.root(step.operand(1))),
                _ => {}
            }
        } else {
            break;
        }
    }
}
