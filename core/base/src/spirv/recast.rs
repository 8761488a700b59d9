//! Turns any-hit and intersection shaders into closest-hit shaders that do the same work.
//!
//! RADV always inlines those two stages, and drops their lines when it does. A closest-hit shader
//! can read all that they can, and can be compiled on its own. Only `explain` uses the result.

use spirv::{ExecutionModel, Op, StorageClass};

use super::assembler::emit;
use super::module::HEADER_WORDS;
use super::{EntryPoint, Module};
use crate::model::stage::Stage;

/// The module, with `entry` as a closest-hit shader and as its first entry point.
pub fn as_closest_hit(module: &Module, entry: &EntryPoint) -> Vec<u8> {
    let all = || module.instructions(HEADER_WORDS..module.words.len());
    let mut words = module.words[..HEADER_WORDS].to_vec();
    let mut bound = words[3];
    let mut new_id = || {
        bound += 1;
        bound - 1
    };
    // Reporting, ignoring or accepting a hit becomes a call to a callable shader, which keeps the
    // work that leads to it. A report passes on its distance and its attributes.
    let reports = entry.stage == Stage::Intersection;
    let (attributes, data) =
        (StorageClass::HitAttributeKHR as u32, StorageClass::CallableDataKHR as u32);
    let own_uint = all()
        .find(|ty| ty.op == Some(Op::TypeInt) && ty.args_from(1) == [32, 0])
        .map(|ty| ty.arg(0));
    let own_data = entry
        .interface
        .iter()
        .copied()
        .find(|&id| reports && module.definition(id).arg(2) == attributes);
    let (uint, variable) =
        (own_uint.unwrap_or_else(&mut new_id), own_data.unwrap_or_else(&mut new_id));
    let (zero, mut is_declared) = (new_id(), false);

    let call = |words: &mut Vec<u32>, index: u32| {
        // The call is ours, so it must not count for the user's line.
        emit(words, Op::NoLine, &[]);
        emit(words, Op::ExecuteCallableKHR, &[&[index, variable]]);
    };

    let mut at = HEADER_WORDS;
    for instruction in all() {
        let original = &module.words[at..=at + instruction.args.len()];
        at += original.len();
        let arg = |index| instruction.arg(index);
        match instruction.op {
            Some(Op::EntryPoint) if arg(1) == entry.function => {
                let added = Some(variable).filter(|_| own_data.is_none());
                let model = [ExecutionModel::ClosestHitKHR as u32];
                emit(
                    &mut words,
                    Op::EntryPoint,
                    &[&model, instruction.args_from(1), added.as_slice()],
                );
            }
            Some(Op::EntryPoint) => {}
            Some(Op::IgnoreIntersectionKHR | Op::TerminateRayKHR) => {
                call(&mut words, zero);
                emit(&mut words, Op::Return, &[]);
            }
            Some(Op::TypePointer) if reports && arg(1) == attributes => {
                emit(&mut words, Op::TypePointer, &[&[arg(0), data, arg(2)]])
            }
            Some(Op::Variable) if reports && arg(2) == attributes => {
                emit(&mut words, Op::Variable, &[&[arg(0), arg(1), data]])
            }
            Some(Op::ReportIntersectionKHR) if reports => {
                let distance = new_id();

                emit(&mut words, Op::Bitcast, &[&[uint, distance, arg(2)]]);
                call(&mut words, distance);
                emit(&mut words, Op::IEqual, &[&[arg(0), arg(1), distance, arg(3)]]);
            }
            op => {
                if op == Some(Op::Function) && !std::mem::replace(&mut is_declared, true) {
                    if own_uint.is_none() {
                        emit(&mut words, Op::TypeInt, &[&[uint, 32, 0]]);
                    }
                    emit(&mut words, Op::Constant, &[&[uint, zero, 0]]);
                    if own_data.is_none() {
                        let pointer = new_id();
                        emit(&mut words, Op::TypePointer, &[&[pointer, data, uint]]);
                        emit(&mut words, Op::Variable, &[&[pointer, variable, data]]);
                    }
                }
                words.extend_from_slice(original);
            }
        }
    }
    words[3] = bound;
    super::to_bytes(&words)
}
