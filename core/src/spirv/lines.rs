//! Line information, of both kinds: `OpLine`, and NonSemantic.Shader.DebugInfo.100.

use std::collections::BTreeMap;

use spirv::Op;

use super::module::{DEBUG_SOURCE, Instruction, Module, string};

const DEBUG_LINE: u32 = 103;
const DEBUG_NO_LINE: u32 = 104;

/// Follows a module's instructions, and knows the line of each.
pub(crate) struct Lines<'a> {
    module: &'a Module,
    strings: BTreeMap<u32, &'a [u32]>,
    debug_set: u32,
    /// The id of each `DebugSource`'s name.
    sources: BTreeMap<u32, u32>,
    current: Option<(u32, u32)>,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(module: &'a Module) -> Self {
        Self {
            module,
            strings: BTreeMap::new(),
            debug_set: 0,
            sources: BTreeMap::new(),
            current: None,
        }
    }

    /// Takes an instruction from before the first function.
    pub(crate) fn declare(&mut self, instruction: Instruction<'a>) {
        let (id, text) = (instruction.arg(0), instruction.args.get(1..).unwrap_or_default());
        match instruction.op {
            Some(Op::String) => drop(self.strings.insert(id, text)),
            Some(Op::ExtInstImport) if string(text).0.contains("DebugInfo") => self.debug_set = id,
            _ if self.debug_number(instruction) == Some(DEBUG_SOURCE) => {
                self.sources.insert(instruction.arg(1), instruction.arg(4));
            }
            _ => {}
        }
    }

    /// Takes an instruction of a function. A line lasts into the next block, where glslang and
    /// naga do not repeat it.
    pub(crate) fn follow(&mut self, instruction: Instruction<'_>) {
        match (instruction.op, self.debug_number(instruction)) {
            (Some(Op::Line), _) => self.current = Some((instruction.arg(0), instruction.arg(1))),
            (Some(Op::NoLine | Op::FunctionEnd), _) | (_, Some(DEBUG_NO_LINE)) => {
                self.current = None
            }
            (_, Some(DEBUG_LINE)) => {
                let line = self.module.definition(instruction.arg(5)).arg(2);
                self.current = self.sources.get(&instruction.arg(4)).map(|&file| (file, line));
            }
            _ => {}
        }
    }

    fn debug_number(&self, instruction: Instruction<'_>) -> Option<u32> {
        (matches!(instruction.op, Some(Op::ExtInst)) && instruction.arg(2) == self.debug_set)
            .then(|| instruction.arg(3))
    }

    /// The id of the file's name, and the line.
    pub(crate) fn current(&self) -> Option<(u32, u32)> {
        self.current.filter(|(_, line)| *line != 0)
    }

    pub(crate) fn file_name(&self, id: u32) -> String {
        self.strings.get(&id).map_or(String::new(), |words| string(words).0)
    }
}
