//! A module, checked for structure and indexed by id.

use std::ops::Range;

use spirv::{Decoration, ExecutionModel, Op};

use crate::collections::Map;
use crate::model::stage::Stage;

/// The least that Vulkan implementations accept as an id bound.
const MAX_BOUND: u32 = 4_194_303;
pub(crate) const HEADER_WORDS: usize = 5;
/// `DebugSource` of NonSemantic.Shader.DebugInfo.100.
pub(super) const DEBUG_SOURCE: u32 = 35;

#[derive(Clone, Debug)]
pub struct EntryPoint {
    pub name: String,
    pub stage: Stage,
    pub function: u32,
    pub interface: Vec<u32>,
}

#[derive(Clone, Copy)]
pub struct Instruction<'a> {
    /// Absent for an opcode that is newer than the `spirv` crate.
    pub op: Option<Op>,
    pub args: &'a [u32],
}

impl<'a> Instruction<'a> {
    /// A missing operand reads as 0, which is never an id.
    pub fn arg(&self, index: usize) -> u32 {
        if index < self.args.len() { self.args[index] } else { 0 }
    }

    pub fn args_from(&self, index: usize) -> &'a [u32] {
        self.args.get(index..).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Decorated {
    member: Option<u32>,
    pub kind: u32,
    pub value: u32,
    /// The index of the word that holds `value`.
    pub at: usize,
}

#[derive(Debug, Default)]
pub struct Module {
    pub words: Vec<u32>,
    pub capabilities: Vec<u32>,
    pub extensions: Vec<String>,
    pub entry_points: Vec<EntryPoint>,
    /// For each id, where the type, constant, variable or pointer is defined; else 0.
    definitions: Vec<u32>,
    decorations: Map<u32, Vec<Decorated>>,
    names: Vec<usize>,
    pub modes: Vec<usize>,
    pub(crate) spec_definitions: Vec<usize>,
    pub(crate) globals: Vec<u32>,
    pub functions: Map<u32, Range<usize>>,
}

impl Module {
    /// The error says what is wrong, without naming the file.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let (chunks, rest) = bytes.as_chunks::<4>();
        let word = match chunks.first() {
            Some(&magic) if magic == spirv::MAGIC_NUMBER.to_le_bytes() => u32::from_le_bytes,
            Some(&magic) if magic == spirv::MAGIC_NUMBER.to_be_bytes() => u32::from_be_bytes,
            Some(_) => return Err("it does not start with SPIR-V's magic number".into()),
            None => return Err("it is empty".into()),
        };
        if !rest.is_empty() || chunks.len() < HEADER_WORDS {
            return Err(format!("it is cut short, at {} bytes", bytes.len()));
        }
        let words: Vec<u32> = chunks.iter().map(|&chunk| word(chunk)).collect();
        if words[3] > MAX_BOUND {
            return Err(format!("its id bound is {}, above the limit of {MAX_BOUND}", words[3]));
        }
        let mut module = Self { definitions: vec![0; words[3] as usize], ..Self::default() };
        module.index(&words)?;
        module.words = words;
        Ok(module)
    }

    fn index(&mut self, words: &[u32]) -> Result<(), String> {
        let mut open_function = None;
        let mut needed_functions = Vec::new();
        let mut at = HEADER_WORDS;
        while at < words.len() {
            let end = at + (words[at] >> 16) as usize;
            if end == at {
                return Err(format!("the instruction at byte {} has no length", at * 4));
            } else if end > words.len() {
                return Err(format!("it is cut short, in the instruction at byte {}", at * 4));
            }
            let instruction = instruction_at(words, at);
            match instruction.op {
                Some(Op::Function) => open_function = Some((instruction.arg(1), end)),
                Some(Op::FunctionEnd) => {
                    let (id, start) =
                        open_function.take().ok_or("a function ends that never began")?;
                    self.functions.insert(id, start..at);
                }
                Some(Op::FunctionCall) => needed_functions.push(instruction.arg(2)),
                Some(Op::Variable) if open_function.is_none() => {
                    self.globals.push(instruction.arg(1));
                    self.define(instruction.arg(1), at)?;
                }
                Some(op) => self.note(op, instruction, at)?,
                None => {}
            }
            at = end;
        }
        needed_functions.extend(self.entry_points.iter().map(|entry| entry.function));
        if open_function.is_some()
            || needed_functions.iter().any(|id| !self.functions.contains_key(id))
        {
            return Err("it is cut short: a function is missing or unfinished".into());
        }
        if self.entry_points.is_empty() {
            return Err("it has no entry point".into());
        }
        Ok(())
    }

    fn note(&mut self, op: Op, instruction: Instruction<'_>, at: usize) -> Result<(), String> {
        let arg = |index| instruction.arg(index);
        match op {
            Op::Capability => self.capabilities.push(arg(0)),
            Op::Extension => self.extensions.push(string(instruction.args).0),
            Op::Name => self.names.push(at),
            Op::ExecutionMode | Op::ExecutionModeId => self.modes.push(at),
            Op::EntryPoint => {
                let (name, interface) = string(instruction.args_from(2));
                let stage = stage(arg(0)).ok_or_else(|| {
                    format!("`{name}` is not a Vulkan shader (execution model {})", arg(0))
                })?;
                self.entry_points.push(EntryPoint {
                    name,
                    stage,
                    function: arg(1),
                    interface: interface.to_vec(),
                });
            }
            Op::Decorate | Op::MemberDecorate => {
                let member = (op == Op::MemberDecorate).then(|| arg(1));
                let kind = 1 + usize::from(member.is_some());
                let decorated =
                    Decorated { member, kind: arg(kind), value: arg(kind + 1), at: at + kind + 2 };
                self.decorations.entry(arg(0)).or_default().push(decorated);
            }
            Op::GroupDecorate => {
                let group: Vec<_> = self.decorations(arg(0), None).take(64).collect();
                for &target in instruction.args_from(1) {
                    self.decorations.entry(target).or_default().extend(&group);
                }
            }
            Op::SpecConstantTrue
            | Op::SpecConstantFalse
            | Op::SpecConstant
            | Op::SpecConstantComposite
            | Op::SpecConstantOp => {
                self.spec_definitions.push(at);
                self.define(arg(1), at)?;
            }
            Op::ConstantTrue
            | Op::ConstantFalse
            | Op::Constant
            | Op::ConstantComposite
            | Op::ConstantNull
            | Op::AccessChain
            | Op::InBoundsAccessChain
            | Op::PtrAccessChain
            | Op::ImageTexelPointer
            | Op::FunctionParameter => self.define(arg(1), at)?,
            Op::TypeAccelerationStructureKHR | Op::TypeCooperativeMatrixKHR => {
                self.define(arg(0), at)?
            }
            _ if (Op::TypeVoid as u32..=Op::TypeFunction as u32).contains(&(op as u32)) => {
                self.define(arg(0), at)?
            }
            _ => {}
        }
        Ok(())
    }

    fn define(&mut self, id: u32, at: usize) -> Result<(), String> {
        match self.definitions.get_mut(id as usize) {
            Some(slot) if id != 0 && *slot == 0 => *slot = at as u32,
            _ => return Err(format!("the instruction at byte {} defines a bad id, {id}", at * 4)),
        }
        Ok(())
    }

    /// The minor version: SPIR-V 1.x.
    pub fn version(&self) -> u32 {
        (self.words[1] >> 8) & 0xFF
    }

    pub fn bound(&self) -> usize {
        self.definitions.len()
    }

    pub fn at(&self, at: usize) -> Instruction<'_> {
        instruction_at(&self.words, at)
    }

    pub fn instructions(&self, range: Range<usize>) -> impl Iterator<Item = Instruction<'_>> {
        let mut at = range.start;
        std::iter::from_fn(move || {
            let instruction = (at < range.end).then(|| self.at(at))?;
            at += 1 + instruction.args.len();
            Some(instruction)
        })
    }

    /// The instructions before the first function.
    pub fn declarations(&self) -> impl Iterator<Item = Instruction<'_>> {
        self.instructions(HEADER_WORDS..self.words.len())
            .take_while(|instruction| !matches!(instruction.op, Some(Op::Function)))
    }

    /// The instruction that defines `id`. For an id that is not indexed, it has no opcode.
    pub fn definition(&self, id: u32) -> Instruction<'_> {
        match self.definitions.get(id as usize) {
            None | Some(0) => Instruction { op: None, args: &[] },
            Some(&at) => self.at(at as usize),
        }
    }

    pub(crate) fn decorations(
        &self,
        id: u32,
        member: Option<u32>,
    ) -> impl Iterator<Item = Decorated> {
        self.decorations
            .get(&id)
            .into_iter()
            .flatten()
            .copied()
            .filter(move |found| found.member == member)
    }

    pub fn decoration(&self, id: u32, member: Option<u32>, kind: Decoration) -> Option<Decorated> {
        self.decorations(id, member).find(|found| found.kind == kind as u32)
    }

    pub fn name(&self, id: u32) -> Option<String> {
        let name = self.names.iter().map(|&at| self.at(at)).find(|name| name.arg(0) == id)?;
        Some(string(name.args_from(1)).0)
    }

    /// Whether the module has line information, of either kind.
    pub fn has_lines(&self) -> bool {
        let is_debug_info = |set: Instruction<'_>| {
            set.op == Some(Op::ExtInstImport) && string(set.args_from(1)).0.contains("DebugInfo")
        };
        self.instructions(HEADER_WORDS..self.words.len())
            .any(|instruction| instruction.op == Some(Op::Line) || is_debug_info(instruction))
    }

    /// The source files that the module carries for debuggers, by name.
    pub fn embedded_sources(&self) -> Map<String, String> {
        let (mut strings, mut sources) = (Map::new(), Vec::new());
        let mut debug_set = 0;
        for instruction in self.instructions(HEADER_WORDS..self.words.len()) {
            let text = |from| string(instruction.args_from(from)).0;
            match instruction.op {
                Some(Op::String) => drop(strings.insert(instruction.arg(0), text(1))),
                Some(Op::Source) => sources.push((instruction.arg(2), text(3))),
                Some(Op::SourceContinued) => {
                    sources.last_mut().into_iter().for_each(|last| last.1 += &text(0))
                }
                Some(Op::ExtInstImport) if text(1).contains("DebugInfo") => {
                    debug_set = instruction.arg(0)
                }
                Some(Op::ExtInst)
                    if [instruction.arg(2), instruction.arg(3)] == [debug_set, DEBUG_SOURCE] =>
                {
                    sources.extend(
                        strings
                            .get(&instruction.arg(5))
                            .map(|text| (instruction.arg(4), text.clone())),
                    );
                }
                _ => {}
            }
        }
        let named = sources.into_iter().filter(|(_, text)| !text.is_empty());
        named.filter_map(|(file, text)| Some((strings.get(&file)?.clone(), text))).collect()
    }
}

fn instruction_at(words: &[u32], at: usize) -> Instruction<'_> {
    Instruction {
        op: Op::from_u32(words[at] & 0xFFFF),
        args: &words[at + 1..at + (words[at] >> 16) as usize],
    }
}

/// Reads a literal string, and returns the words after it.
pub fn string(words: &[u32]) -> (String, &[u32]) {
    let bytes: Vec<u8> =
        words.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect();
    (
        String::from_utf8_lossy(&bytes).into_owned(),
        words.get(bytes.len() / 4 + 1..).unwrap_or_default(),
    )
}

pub(crate) const MODELS: [(ExecutionModel, Stage); 16] = [
    (ExecutionModel::Vertex, Stage::Vertex),
    (ExecutionModel::TessellationControl, Stage::TessControl),
    (ExecutionModel::TessellationEvaluation, Stage::TessEvaluation),
    (ExecutionModel::Geometry, Stage::Geometry),
    (ExecutionModel::TaskEXT, Stage::Task),
    (ExecutionModel::MeshEXT, Stage::Mesh),
    (ExecutionModel::Fragment, Stage::Fragment),
    (ExecutionModel::GLCompute, Stage::Compute),
    (ExecutionModel::RayGenerationKHR, Stage::RayGeneration),
    (ExecutionModel::MissKHR, Stage::Miss),
    (ExecutionModel::ClosestHitKHR, Stage::ClosestHit),
    (ExecutionModel::AnyHitKHR, Stage::AnyHit),
    (ExecutionModel::IntersectionKHR, Stage::Intersection),
    (ExecutionModel::CallableKHR, Stage::Callable),
    (ExecutionModel::TaskNV, Stage::Task),
    (ExecutionModel::MeshNV, Stage::Mesh),
];

fn stage(model: u32) -> Option<Stage> {
    MODELS.iter().find(|(known, _)| *known as u32 == model).map(|(_, stage)| *stage)
}
