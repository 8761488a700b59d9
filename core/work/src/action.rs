//! What an instruction does, and what it costs.

use spirv::{GlslStd450Op as Glsl, Op};

use super::compare::Comparison;
use super::fold::Operation;
use super::shapes::{Shape, Shapes};
use super::tally::Counter;
use crate::spirv::scalar::Kind;

/// Where a pointer leads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Space {
    /// The invocation's own variables.
    Own,
    /// Inputs, push constants and descriptors, which never change and cost no access.
    Given,
    /// A buffer that never changes.
    Uniform,
    /// Buffers and shared memory.
    Shared,
    /// Payloads, and outputs that other invocations see.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    Load(Space),
    Store(Space),
    /// Into the first space, from the second.
    CopyMemory(Space, Space),
    /// A variable that is declared with a value.
    Initialize,
    Chain,
    /// Takes what the branch to this block left in the slot.
    Phi(u32),
    Call,
    Copy,
    Construct,
    Extract,
    Insert,
    ExtractDynamic,
    InsertDynamic,
    /// With the length of its first vector.
    Shuffle(u32),
    Select,
    Compare(Comparison),
    /// On each component, at this cost.
    Each(Operation, u64),
    /// `any` or `all` of that many booleans.
    Reduce(Op, u32),
    /// On whole vectors or matrices, at this cost unless it folds.
    Whole(Operation, u64),
    /// Its result is unknown, and its cost never folds.
    Opaque(Option<Counter>, u64),
}

/// An instruction's action, and which of its operands are ids.
pub(super) struct Meaning {
    pub action: Action,
    /// The operands from this index on are literals.
    pub ids: usize,
    /// The one earlier operand that is a literal.
    pub literal: Option<usize>,
    /// Whether it matters even if its result is unused.
    pub has_effect: bool,
}

impl Meaning {
    pub fn pure(action: Action) -> Self {
        Self { action, ids: usize::MAX, literal: None, has_effect: false }
    }

    fn taking(self, ids: usize) -> Self {
        Self { ids, ..self }
    }

    fn with_literal(self, index: usize) -> Self {
        Self { literal: Some(index), ..self }
    }

    fn with_effect(self) -> Self {
        Self { has_effect: true, ..self }
    }
}

/// The types of one instruction.
pub(super) struct Types<'a> {
    pub shapes: &'a Shapes<'a>,
    pub result: u32,
    /// Those of its first two operands.
    pub operands: [u32; 2],
    /// Where those operands lead, if they are pointers.
    pub spaces: [Space; 2],
}

impl Types<'_> {
    fn count(&self, ty: u32) -> u64 {
        self.shapes.components(ty).1
    }

    fn rows(&self, matrix: u32) -> u64 {
        self.count(self.shapes.parts(matrix, 0).1)
    }

    /// On each component, if the result is a vector.
    fn each(&self, operation: Operation, cost: u64) -> Meaning {
        Meaning::pure(match self.shapes.get(self.result) {
            Shape::Vector(..) => Action::Each(operation, cost),
            _ => Action::Whole(operation, cost.saturating_mul(self.count(self.result))),
        })
    }
}

/// A sum of `length` products.
fn dot(length: u64) -> u64 {
    (2 * length).saturating_sub(1)
}

fn is_between(op: Op, first: Op, last: Op) -> bool {
    (first as u32..=last as u32).contains(&(op as u32))
}

pub(super) fn is_atomic_write(op: Op) -> bool {
    is_between(op, Op::AtomicStore, Op::AtomicXor)
        || matches!(op, Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT)
}

/// Nothing for an instruction that is not known here.
pub(super) fn of_core(op: Op, types: &Types<'_>) -> Option<Meaning> {
    use Op::*;
    let ([first, second], [space, source]) = (types.operands, types.spaces);
    let (pure, operation) = (Meaning::pure, Operation::Core(op));
    let (length, results) = (types.count(first), types.count(types.result));
    let whole = |cost| pure(Action::Whole(operation, cost));
    let read = |mask| pure(Action::Opaque(Some(Counter::Texture), 1)).with_literal(mask);
    let access = pure(Action::Opaque(Some(Counter::Memory), 1));
    let arithmetic = |cost| pure(Action::Opaque(Some(Counter::Full), cost));
    let is_whole = |ty| types.shapes.components(ty).0.is_some_and(|s| s.kind != Kind::Float);
    Some(match op {
        Load => pure(Action::Load(space)).taking(1),
        Store => pure(Action::Store(space)).taking(2),
        CopyMemory => pure(Action::CopyMemory(space, source)).taking(2),
        AccessChain | InBoundsAccessChain | PtrAccessChain => pure(Action::Chain),
        FunctionCall => pure(Action::Call).with_effect().taking(0),
        CopyObject | CopyLogical => pure(Action::Copy),
        Bitcast if length == results && is_whole(first) && is_whole(types.result) => {
            let is_same_width = |ty| types.shapes.components(ty).0.map(|scalar| scalar.bits);
            if is_same_width(first) == is_same_width(types.result) {
                pure(Action::Copy)
            } else {
                whole(0)
            }
        }
        Bitcast if length == results => types.each(operation, 0),
        Bitcast | Transpose => whole(0),
        CompositeConstruct => pure(Action::Construct),
        CompositeExtract => pure(Action::Extract).taking(1),
        CompositeInsert => pure(Action::Insert).taking(2),
        VectorExtractDynamic => pure(Action::ExtractDynamic),
        VectorInsertDynamic => pure(Action::InsertDynamic),
        VectorShuffle => pure(Action::Shuffle(length as u32)).taking(2),
        Select => pure(Action::Select),
        Any => pure(Action::Reduce(LogicalOr, length as u32)),
        All => pure(Action::Reduce(LogicalAnd, length as u32)),
        _ if is_between(op, LogicalEqual, LogicalNot) => types.each(operation, 0),
        _ if is_between(op, IEqual, FUnordGreaterThanEqual) => {
            pure(Action::Compare(Comparison::of(op)?))
        }
        _ if is_between(op, ConvertFToU, QuantizeToF16)
            || is_between(op, SNegate, MatrixTimesScalar)
            || is_between(op, IsNan, IsInf)
            || is_between(op, ShiftRightLogical, BitCount) =>
        {
            types.each(operation, 1)
        }
        Dot => whole(dot(length)),
        _ if is_between(op, SDot, SUDotAccSat) => whole(dot(length)).taking(2),
        MatrixTimesVector => whole(results * dot(types.count(second))),
        VectorTimesMatrix => whole(results * dot(length)),
        MatrixTimesMatrix => whole(results * dot(types.rows(second))),
        OuterProduct => whole(results),
        _ if is_between(op, IAddCarry, SMulExtended) => whole(2 * length),
        _ if is_between(op, DPdx, FwidthCoarse) => arithmetic(results),
        _ if is_between(op, GroupNonUniformIAdd, GroupNonUniformLogicalXor) => {
            arithmetic(results).with_literal(1)
        }
        GroupNonUniformBallotBitCount => arithmetic(1).with_literal(1),
        _ if is_between(op, GroupNonUniformElect, GroupNonUniformQuadSwap) => arithmetic(results),
        CooperativeMatrixMulAddKHR => {
            let Shape::Cooperative(_, _, inner) = types.shapes.get(first) else { return None };
            arithmetic(results.saturating_mul(2 * u64::from(inner))).taking(3)
        }
        CooperativeMatrixLoadKHR => access.taking(3),
        CooperativeMatrixStoreKHR => access.taking(4).with_effect(),
        // A ray is the costliest thing to fetch, and a loop of them gets shorter as a blur does.
        TraceRayKHR | TraceRayMotionNV | HitObjectTraceRayNV | RayQueryInitializeKHR => {
            pure(Action::Opaque(Some(Counter::Texture), 1)).with_effect()
        }
        ExecuteCallableKHR | AtomicLoad => access.with_effect(),
        _ if is_atomic_write(op) => access.with_effect(),
        ImageWrite => access.with_literal(3).with_effect(),
        ImageSampleImplicitLod
        | ImageSampleExplicitLod
        | ImageSampleProjImplicitLod
        | ImageSampleProjExplicitLod
        | ImageFetch
        | ImageRead
        | ImageSparseSampleImplicitLod
        | ImageSparseSampleExplicitLod
        | ImageSparseFetch
        | ImageSparseRead => read(2),
        _ if is_between(op, ImageSampleDrefImplicitLod, ImageDrefGather)
            || is_between(op, ImageSparseSampleDrefImplicitLod, ImageSparseDrefGather) =>
        {
            read(3)
        }
        SampledImage | Image | ImageTexelPointer | ImageSparseTexelsResident => {
            pure(Action::Opaque(None, 0))
        }
        _ if is_between(op, ImageQuerySizeLod, ImageQuerySamples) => pure(Action::Opaque(None, 0)),
        ArrayLength => pure(Action::Opaque(None, 0)).taking(1),
        _ => return None,
    })
}

/// An instruction that is not known here is taken to be arithmetic, if it gives numbers.
pub(super) fn of_unknown(types: &Types<'_>) -> Meaning {
    let (scalar, count) = types.shapes.components(types.result);
    let gives_numbers = scalar.is_some_and(|scalar| scalar.kind != Kind::Bool);
    Meaning::pure(Action::Opaque(gives_numbers.then_some(Counter::Full), count)).with_effect()
}

/// An instruction of GLSL.std.450 costs what its definition takes in simpler ones.
pub(super) fn of_glsl(op: Glsl, types: &Types<'_>) -> Meaning {
    use Glsl::*;
    let (operation, length) = (Operation::Glsl(op), types.count(types.operands[0]));
    let whole = |cost| Meaning::pure(Action::Whole(operation, cost));
    let rows = types.rows(types.operands[0]).clamp(2, 4) as usize;
    match op {
        FClamp | UClamp | SClamp | NClamp | Fma => types.each(operation, 2),
        FMix => types.each(operation, 3),
        SmoothStep => types.each(operation, 9),
        Length => whole(dot(length) + 1),
        Distance | Normalize | FaceForward => whole(dot(length) + 1 + length),
        Cross => whole(9),
        Reflect => whole(dot(length) + 1 + 2 * length),
        Refract => whole(dot(length) + 9 + 3 * length),
        Determinant => whole([3, 14, 45][rows - 2]),
        MatrixInverse => whole([10, 42, 140][rows - 2]),
        // These also write through a pointer.
        Modf | Frexp => whole(2 * length).with_effect(),
        ModfStruct | FrexpStruct => whole(2 * length),
        InterpolateAtCentroid | InterpolateAtSample | InterpolateAtOffset => {
            Meaning::pure(Action::Opaque(Some(Counter::Full), types.count(types.result)))
        }
        _ if (PackSnorm4x8 as u32..=UnpackDouble2x32 as u32).contains(&(op as u32)) => {
            whole(length.max(types.count(types.result)))
        }
        _ => types.each(operation, 1),
    }
}
