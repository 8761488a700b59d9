//! Line information, of both kinds: `OpLine`, and NonSemantic.Shader.DebugInfo.100.

use spirv::Op;

use super::assembler::{self, emit};
use super::module::{DEBUG_SOURCE, HEADER_WORDS, Instruction, Module, string};
use crate::collections::Map;

const DEBUG_LINE: u32 = 103;
const DEBUG_NO_LINE: u32 = 104;

/// Follows a module's instructions, and knows the line of each.
pub struct Lines<'a> {
    module: &'a Module,
    strings: Map<u32, &'a [u32]>,
    debug_set: u32,
    /// The id of each `DebugSource`'s name.
    sources: Map<u32, u32>,
    current: Option<(u32, u32)>,
}

impl<'a> Lines<'a> {
    pub fn new(module: &'a Module) -> Self {
        Self { module, strings: Map::new(), debug_set: 0, sources: Map::new(), current: None }
    }

    /// Takes an instruction from before the first function.
    pub fn declare(&mut self, instruction: Instruction<'a>) {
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
    pub fn follow(&mut self, instruction: Instruction<'_>) {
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
    pub fn current(&self) -> Option<(u32, u32)> {
        self.current.filter(|(_, line)| *line != 0)
    }

    pub fn file_name(&self, id: u32) -> String {
        self.strings.get(&id).map_or(String::new(), |words| string(words).0)
    }
}

/// Where each line of a generated text was written.
#[derive(Clone, Debug, Default)]
pub struct Origins {
    pub files: Vec<String>,
    /// The index of the file, and the line there.
    pub lines: Vec<(usize, u32)>,
}

impl Origins {
    /// `line` counts from 1.
    pub fn of(&self, line: u32) -> Option<(&str, u32)> {
        let &(file, line) = self.lines.get((line as usize).checked_sub(1)?)?;
        Some((self.files.get(file)?, line))
    }

    /// `module`, which was compiled from that text under the first file's name, with the true lines.
    pub fn relocate(&self, module: &[u8]) -> Vec<u8> {
        let Ok(parsed) = Module::parse(module) else { return module.into() };
        let (first_id, mut generated) = (parsed.bound() as u32, None);
        let mut words = rewrite(&parsed, |instruction, words| match instruction.op {
            Some(Op::String)
                if generated.is_none()
                    && self.files.first() == Some(&string(instruction.args_from(1)).0) =>
            {
                generated = Some(instruction.arg(0));
                for (id, file) in (first_id..).zip(&self.files) {
                    emit(words, Op::String, &[&[id], &assembler::string(file)]);
                }
                false
            }
            Some(Op::Line) if generated == Some(instruction.arg(0)) => {
                match (instruction.arg(1) as usize)
                    .checked_sub(1)
                    .and_then(|index| self.lines.get(index))
                {
                    Some(&(file, line)) => {
                        emit(words, Op::Line, &[&[first_id + file as u32, line, 0]])
                    }
                    None => emit(words, Op::NoLine, &[]),
                }
                true
            }
            _ => false,
        });
        words[3] = first_id + self.files.len() as u32;
        super::to_bytes(&words)
    }
}

/// `module` with each string replaced for which `rename` has another.
pub fn rename_files(module: &[u8], rename: impl Fn(&str) -> Option<String>) -> Vec<u8> {
    /// A longer string is a source's text, not its name.
    const MOST_WORDS: usize = 1024;
    let Ok(parsed) = Module::parse(module) else { return module.into() };
    super::to_bytes(&rewrite(&parsed, |instruction, words| {
        let is_name = instruction.op == Some(Op::String) && instruction.args.len() < MOST_WORDS;
        let name = is_name.then(|| rename(&string(instruction.args_from(1)).0)).flatten();
        name.map(|name| {
            emit(words, Op::String, &[&[instruction.arg(0)], &assembler::string(&name)])
        })
        .is_some()
    }))
}

/// Copies a module. `replace` may append words, and returns whether they replace the instruction.
fn rewrite(
    module: &Module,
    mut replace: impl FnMut(Instruction<'_>, &mut Vec<u32>) -> bool,
) -> Vec<u32> {
    let (mut words, mut at) = (module.words[..HEADER_WORDS].to_vec(), HEADER_WORDS);
    for instruction in module.instructions(at..module.words.len()) {
        let end = at + 1 + instruction.args.len();
        if !replace(instruction, &mut words) {
            words.extend(&module.words[at..end]);
        }
        at = end;
    }
    words
}
