//! Reads the IR that RADV's compiler, ACO, prints after spilling and before scheduling:
//!
//! ```text
//! BB3
//! /* logical preds: BB1, / linear preds: BB1, / kind: uniform, */
//!     // 0xca4 shaders/pressure.comp:16:0
//!      v1: %108 = v_fma_f32 (kill)%97, %69, 0.5
//! ```

use crate::collections::Map;

/// A file and a line.
pub(super) type Place = (String, u32);

#[derive(Debug, Default)]
pub(crate) struct Program {
    pub blocks: Vec<Block>,
    /// The values that live in vector registers, by id.
    pub values: Map<u32, Value>,
    pub places: Vec<Place>,
    /// Where the block numbers and the ids of the part being read start.
    first_block: usize,
    first_id: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Value {
    pub registers: u32,
    /// It lives in every lane, so it follows the linear control flow.
    pub linear: bool,
    /// The block and the index of the instruction that defines it.
    pub definition: (usize, usize),
}

#[derive(Debug, Default)]
pub(crate) struct Block {
    /// Predecessors as one invocation sees them.
    pub logical: Vec<usize>,
    /// Predecessors as the subgroup does: it runs both sides of a divergent branch.
    pub linear: Vec<usize>,
    pub instructions: Vec<Instruction>,
}

#[derive(Debug, Default)]
pub(crate) struct Instruction {
    pub opcode: String,
    pub definitions: Vec<u32>,
    /// A constant has no id. A phi has one operand for each predecessor.
    pub operands: Vec<Option<u32>>,
    /// The operands that may not share a register with a definition.
    pub held: Vec<u32>,
    /// An index into the program's places.
    pub place: Option<usize>,
    pub is_spill: bool,
}

impl Instruction {
    pub(super) fn is_phi(&self) -> bool {
        matches!(&*self.opcode, "p_phi" | "p_linear_phi")
    }

    /// Pseudo-instructions that only name or group registers, or mark a region, cost nothing.
    /// Branches are left to the remainder, since most are dropped and none has a line of its own.
    pub(super) fn is_machine_code(&self) -> bool {
        const LOWERED: [&str; 14] = [
            "p_reduce",
            "p_inclusive_scan",
            "p_exclusive_scan",
            "p_bpermute",
            "p_interp",
            "p_insert",
            "p_as_uniform",
            "p_exit_early",
            "p_discard",
            "p_demote",
            "p_constaddr",
            "p_dual_src",
            "p_spill",
            "p_reload",
        ];
        let opcode = &*self.opcode;
        !opcode.starts_with("p_")
            || opcode == "p_extract"
            || opcode.starts_with("p_v_")
            || LOWERED.iter().any(|start| opcode.starts_with(start))
    }
}

/// The number after the first `%`.
fn id(text: &str) -> Option<u32> {
    let (_, rest) = text.split_once('%')?;
    rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().filter(|&id| id != 0)
}

fn block_numbers(list: &str, first: usize) -> Vec<usize> {
    list.split([' ', ','])
        .filter_map(|word| first.checked_add(word.strip_prefix("BB")?.parse().ok()?))
        .collect()
}

/// `v2` is two registers, `v2b` two bytes of one, and `lv1` a linear one. Scalars give nothing.
fn register_class(class: &str) -> Option<(u32, bool)> {
    let size = class.trim_start_matches('l').strip_prefix('v')?;
    let registers = match size.strip_suffix('b') {
        Some(bytes) => bytes.parse::<u16>().ok()?.div_ceil(4),
        None => size.parse().ok()?,
    };
    Some((registers.into(), class.starts_with('l')))
}

/// `0xca4 file:16:0`, or `(null):0:0` for code with no line.
fn place(marker: &str) -> Option<Place> {
    let marker = marker
        .strip_prefix("0x")
        .map_or(marker, |rest| rest.split_once(' ').map_or("", |split| split.1));
    let (file, line) = marker.rsplit_once(':')?.0.rsplit_once(':')?;
    Some((file.into(), line.parse().ok().filter(|&line| line != 0 && file != "(null)")?))
}

/// The text may hold several programs in a row. Lines that are not understood are skipped, so any
/// text gives some program.
pub(crate) fn parse(text: &str) -> Program {
    let mut program = Program::default();
    let (mut current, mut indices) = (None, Map::new());
    for line in text.lines() {
        let trimmed = line.trim();
        if line.strip_prefix("BB").is_some_and(|number| number.trim().parse::<usize>().is_ok()) {
            if trimmed == "BB0" {
                let last_id = program.values.keys().next_back().map_or(0, |id| *id);
                (program.first_block, program.first_id, current) =
                    (program.blocks.len(), last_id, None);
            }
            program.blocks.push(Block::default());
        } else if let Some(marker) = trimmed.strip_prefix("// ") {
            current = place(marker).map(|place| {
                let next = indices.len();
                *indices.entry(place).or_insert(next)
            });
        } else if let (Some(header), Some(block)) =
            (trimmed.strip_prefix("/* logical preds:"), program.blocks.last_mut())
        {
            let mut lists = header.split('/').map(|list| block_numbers(list, program.first_block));
            (block.logical, block.linear) =
                (lists.next().unwrap_or_default(), lists.next().unwrap_or_default());
        } else if line.starts_with('\t') && !trimmed.is_empty() && !program.blocks.is_empty() {
            program.add(trimmed, current);
        }
    }
    program.places = vec![Place::default(); indices.len()];
    indices.into_iter().for_each(|(place, index)| program.places[index] = place);
    let count = program.blocks.len();
    for block in &mut program.blocks {
        [&mut block.logical, &mut block.linear]
            .into_iter()
            .for_each(|list| list.retain(|&index| index < count));
    }
    program
}

impl Program {
    fn add(&mut self, line: &str, place: Option<usize>) {
        let block = self.blocks.len() - 1;
        let position = (block, self.blocks[block].instructions.len());
        let first_id = self.first_id;
        let id = |text| id(text)?.checked_add(first_id);
        let (definitions, rest) = line.split_once(" = ").unwrap_or(("", line));
        let (opcode, operands) = rest.trim().split_once(' ').unwrap_or((rest.trim(), ""));
        let mut instruction =
            Instruction { opcode: opcode.into(), place, ..Instruction::default() };
        for definition in definitions.split(',') {
            let class = definition.split(':').next().and_then(|class| register_class(class.trim()));
            if let Some((id, (registers, linear))) = id(definition).zip(class) {
                self.values.insert(id, Value { registers, linear, definition: position });
                instruction.definitions.push(id);
            }
        }
        for operand in operands.split(',') {
            instruction.operands.push(id(operand));
            instruction.held.extend(id(operand).filter(|_| operand.contains("(lateKill)")));
        }
        // ACO spills to scratch memory, or to spare shared memory.
        instruction.is_spill = opcode.contains("_store") && operands.contains("vgpr_spill")
            || opcode.contains("addtid") && definitions.is_empty();
        self.blocks[block].instructions.push(instruction);
    }
}
