//! What single instructions ask of a device's limits, beyond the capabilities that they need.

use spirv::{ImageOperands, Op};

use super::constants::Specialized;
use super::module::Instruction;
use super::scalar::{Kind, Scalar};
use crate::collections::{Map, Set};
use crate::encoding::wire::wire;

#[derive(Clone, Debug, Default)]
pub struct Demands {
    pub quad_operations: bool,
    /// The lowest and the highest constant offset of a sample or a fetch, and of a gather.
    pub texel_offsets: [i32; 2],
    pub gather_offsets: [i32; 2],
    pub matrices: Set<Matrix>,
    /// The two factors, the addend and the result of each product of them.
    pub products: Set<[Matrix; 4]>,
    /// The type of each value that is a matrix, by its id.
    values: Map<u32, Matrix>,
}

wire!(Demands { quad_operations, texel_offsets, gather_offsets, matrices, products; values });

/// A cooperative matrix's type. Its integers are unsigned, since each product says its own signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Matrix {
    pub scalar: Scalar,
    pub scope: u32,
    pub rows: u32,
    pub columns: u32,
    /// 0 and 1 for the factors, and 2 for a sum.
    pub role: u32,
}

wire!(Matrix { scalar, scope, rows, columns, role });

fn matrix(specialized: &Specialized<'_>, ty: u32) -> Option<Matrix> {
    let ty = Some(specialized.module.definition(ty))
        .filter(|ty| ty.op == Some(Op::TypeCooperativeMatrixKHR))?;
    let mut scalar = specialized.module.scalar(ty.arg(1))?;
    if scalar.kind == Kind::Signed {
        scalar.kind = Kind::Unsigned;
    }
    let [scope, rows, columns, role] = [2, 3, 4, 5].map(|index| specialized.count(ty.arg(index)));
    Some(Matrix { scalar, scope: scope?, rows: rows?, columns: columns?, role: role? })
}

impl Demands {
    pub(super) fn add(&mut self, specialized: &Specialized<'_>, instruction: Instruction<'_>) {
        let Some(op) = instruction.op else { return };
        // An instruction with a result starts with its type.
        if let Some(matrix) = matrix(specialized, instruction.arg(0)) {
            self.matrices.insert(matrix);
            self.values.insert(instruction.arg(1), matrix);
        }
        match op {
            Op::GroupNonUniformQuadBroadcast | Op::GroupNonUniformQuadSwap => {
                self.quad_operations = true
            }
            Op::CooperativeMatrixMulAddKHR => {
                let constant = |id| matrix(specialized, specialized.module.definition(id).arg(0));
                let of = |index| {
                    self.values
                        .get(&instruction.arg(index))
                        .copied()
                        .or_else(|| constant(instruction.arg(index)))
                };
                let all = || Some([of(2)?, of(3)?, of(4)?, of(1)?]);
                self.products.extend(all());
            }
            Op::ImageGather
            | Op::ImageDrefGather
            | Op::ImageSparseGather
            | Op::ImageSparseDrefGather => {
                widen(&mut self.gather_offsets, specialized, instruction.args_from(5));
            }
            Op::ImageSampleImplicitLod
            | Op::ImageSampleExplicitLod
            | Op::ImageSampleProjImplicitLod
            | Op::ImageSampleProjExplicitLod
            | Op::ImageSparseSampleImplicitLod
            | Op::ImageSparseSampleExplicitLod
            | Op::ImageFetch
            | Op::ImageSparseFetch => {
                widen(&mut self.texel_offsets, specialized, instruction.args_from(4));
            }
            Op::ImageSampleDrefImplicitLod
            | Op::ImageSampleDrefExplicitLod
            | Op::ImageSampleProjDrefImplicitLod
            | Op::ImageSampleProjDrefExplicitLod
            | Op::ImageSparseSampleDrefImplicitLod
            | Op::ImageSparseSampleDrefExplicitLod => {
                widen(&mut self.texel_offsets, specialized, instruction.args_from(5));
            }
            _ => {}
        }
    }
}

/// Widens `range` to the constant offsets among an image instruction's `operands`, which start with their mask.
fn widen(range: &mut [i32; 2], specialized: &Specialized<'_>, operands: &[u32]) {
    let mask = ImageOperands::from_bits_truncate(operands.first().copied().unwrap_or(0));
    let before = [(ImageOperands::BIAS, 1), (ImageOperands::LOD, 1), (ImageOperands::GRAD, 2)];
    let skipped: usize =
        before.iter().filter(|(bit, _)| mask.contains(*bit)).map(|(_, words)| words).sum();
    let has_offset = mask.intersects(
        ImageOperands::CONST_OFFSET | ImageOperands::OFFSET | ImageOperands::CONST_OFFSETS,
    );
    let Some(&offset) = operands.get(1 + skipped).filter(|_| has_offset) else { return };
    let is_list = mask.contains(ImageOperands::CONST_OFFSETS);
    let vectors = if is_list {
        specialized.module.definition(offset).args_from(2).to_vec()
    } else {
        vec![offset]
    };
    for vector in vectors {
        for bits in (0..3)
            .filter_map(|axis| specialized.component(vector, axis))
            .chain(specialized.value(vector))
        {
            *range = [range[0].min(bits as i32), range[1].max(bits as i32)];
        }
    }
}
