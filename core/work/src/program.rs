//! An entry point's code, in the form in which the analysis runs it.

use std::ops::Range;

use super::action::Meaning;
use super::memory::Memory;
use super::shapes::{Shape, Shapes};
use super::value::Value;
use crate::collections::Map;
use crate::encoding::wire::wire;

/// Why a fragment shader must run before its depth is tested and written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LateDepth {
    Discard,
    DepthWrite,
    CoverageWrite,
    MemoryWrite,
}

wire!(
    enum LateDepth {
        Discard,
        DepthWrite,
        CoverageWrite,
        MemoryWrite,
    }
);

impl LateDepth {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Discard => "this discard turns early depth off",
            Self::DepthWrite => "writing the depth here turns early depth off",
            Self::CoverageWrite => "writing the sample mask here turns early depth off",
            Self::MemoryWrite => "this write to memory turns early depth off",
        }
    }
}

/// A line of a source file.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: String,
    pub line: u32,
}

wire!(Place { file, line });

pub(super) struct Program<'a> {
    pub shapes: Shapes<'a>,
    /// By id.
    pub functions: Map<u32, Function>,
    pub steps: Vec<Step<'a>>,
    /// For each id, the index of the step that defines it.
    pub definitions: Vec<Option<u32>>,
    /// For each id of a pointer, the variable or the parameter that it leads into.
    pub roots: Vec<u32>,
    /// For each id, its type.
    pub types: Vec<u32>,
    /// For each id, its value before anything runs.
    pub values: Vec<Value>,
    pub memory: Memory,
    /// The first stands for code with no line.
    pub places: Vec<Place>,
}

#[derive(Default)]
pub(super) struct Function {
    pub parameters: Vec<u32>,
    /// A construct's blocks stand together, and each block after those that branch to it.
    pub blocks: Vec<Block>,
    /// Its variables. The first holds what it returns.
    pub slots: Range<u32>,
}

#[derive(Clone, Default)]
pub(super) struct Block {
    pub label: u32,
    pub steps: Range<usize>,
    pub exit: Exit,
    /// Labels while the function is read, and then the indices of blocks.
    pub targets: Vec<usize>,
    /// For each phi that a target has: the target, the phi's step, and the value from here.
    pub moves: Vec<(usize, usize, u32)>,
    /// For a loop's header: the index of the block after the loop, and the loop's place.
    pub loop_end: Option<(usize, u32)>,
}

#[derive(Clone, Default)]
pub(super) enum Exit {
    Jump,
    /// To the first target if this is true.
    Branch(u32),
    /// To the first target if this is none of the values, which choose the other targets.
    Switch(u32, Vec<u64>),
    /// With this value, or 0. An invocation that ends is taken to return, which is never cheaper.
    Return(u32),
    #[default]
    Missing,
}

pub(super) struct Step<'a> {
    pub meaning: Meaning,
    /// 0 if it has none.
    pub result: u32,
    pub ty: u32,
    pub operands: &'a [u32],
    pub is_half: bool,
    pub place: u32,
    pub mark: Option<Mark>,
    /// Whether anything depends on it.
    pub is_live: bool,
}

/// What is so if a step is ever run.
#[derive(Clone, Copy, Debug)]
pub(super) enum Mark {
    LateDepth(LateDepth),
    /// It reads this input, or only its part at a constant index.
    Reads(u32, Option<u32>),
}

impl Step<'_> {
    /// A missing operand reads as 0, which is never an id.
    pub fn operand(&self, index: usize) -> u32 {
        if index < self.operands.len() { self.operands[index] } else { 0 }
    }
}

impl Program<'_> {
    pub fn definition(&self, id: u32) -> Option<usize> {
        Some((*self.definitions.get(id as usize)?)? as usize)
    }

    pub fn type_of(&self, id: u32) -> u32 {
        if (id as usize) < self.types.len() { self.types[id as usize] } else { 0 }
    }

    /// The components of a vector. Anything else has one.
    pub fn width(&self, id: u32) -> usize {
        match self.shapes.get(self.type_of(id)) {
            Shape::Vector(_, count) => count as usize,
            _ => 1,
        }
    }

    pub fn root(&self, pointer: u32) -> u32 {
        self.roots.get(pointer as usize).map_or(0, |&root| root)
    }
}
