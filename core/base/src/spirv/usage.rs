//! What the code of one entry point does, as far as its pipeline must know.

use super::demands::Demands;
use crate::collections::{Map, Set};
use crate::encoding::wire::wire;

use spirv::{Op, StorageClass};

use super::constants::Specialized;
use super::module::Instruction;
use super::scalar::Scalar;

/// An atomic operation on a type that needs a feature of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Atomic {
    pub place: AtomicPlace,
    pub scalar: Scalar,
    pub op: AtomicOp,
}

wire!(Atomic { place, scalar, op });

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AtomicPlace {
    Buffer,
    Shared,
    Image,
}

wire!(
    enum AtomicPlace {
        Buffer,
        Shared,
        Image,
    }
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AtomicOp {
    FloatAdd,
    FloatMinMax,
    Other,
}

wire!(
    enum AtomicOp {
        FloatAdd,
        FloatMinMax,
        Other,
    }
);

/// How one global variable is used.
#[derive(Debug, Default)]
pub(super) struct Access {
    /// The constants used as its first index, and as its second.
    pub indices: [Set<u32>; 2],
    /// Whether it is ever used whole, or with a first index that is not a constant.
    pub is_indexed_freely: bool,
    /// How many indices its shortest access has.
    pub least_depth: Option<usize>,
    /// The first index of each store of a value that is not a constant.
    pub computed: Set<Option<u32>>,
}

#[derive(Debug, Default)]
pub(super) struct Usage {
    /// The entry point's function, and all that it calls.
    pub functions: Set<u32>,
    pub globals: Map<u32, Access>,
    pub atomics: Set<Atomic>,
    pub subgroup_operations: bool,
    pub demands: Demands,
    pub interpolates_at_sample: bool,
}

impl Usage {
    /// Follows the calls from `entry`.
    pub(super) fn of(specialized: &Specialized<'_>, entry: u32) -> Self {
        let module = specialized.module;
        let mut is_global = vec![false; module.bound()];
        module.globals.iter().for_each(|&id| is_global[id as usize] = true);
        let mut scan = Scan { specialized, is_global, usage: Self::default() };
        let (mut seen, mut pending) = (Set::from([entry]), vec![entry]);
        while let Some(body) = pending.pop().and_then(|id| module.functions.get(&id)) {
            for instruction in module.instructions(body.clone()) {
                if instruction.op == Some(Op::FunctionCall) && seen.insert(instruction.arg(2)) {
                    pending.push(instruction.arg(2));
                }
                scan.visit(instruction);
                scan.usage.demands.add(specialized, instruction);
            }
        }
        Self { functions: seen, ..scan.usage }
    }
}

struct Scan<'a> {
    specialized: &'a Specialized<'a>,
    is_global: Vec<bool>,
    usage: Usage,
}

impl Scan<'_> {
    fn visit(&mut self, instruction: Instruction<'_>) {
        /// `InterpolateAtSample` of GLSL.std.450.
        const INTERPOLATE_AT_SAMPLE: u32 = 77;
        const IMAGE_OPS: std::ops::RangeInclusive<u32> =
            Op::SampledImage as u32..=Op::ImageQuerySamples as u32;
        const SUBGROUP_OPS: std::ops::RangeInclusive<u32> =
            Op::GroupNonUniformElect as u32..=Op::GroupNonUniformQuadSwap as u32;
        const ATOMIC_OPS: std::ops::RangeInclusive<u32> =
            Op::AtomicLoad as u32..=Op::AtomicXor as u32;

        // Any operand may be a variable, except in the instructions known to take literals: so an
        // unknown instruction can at worst add a binding, and never lose one.
        let Some(op) = instruction.op else { return self.touch_all(instruction.args) };
        match op {
            Op::AccessChain | Op::InBoundsAccessChain => {
                self.touch(instruction.arg(2), instruction.args_from(3))
            }
            Op::Load | Op::ArrayLength => self.touch(instruction.arg(2), &[]),
            Op::Store => self.store(instruction.arg(0), instruction.arg(1)),
            Op::CopyMemory => self.touch_all(&[instruction.arg(0), instruction.arg(1)]),
            Op::Variable => self.touch(instruction.arg(3), &[]),
            Op::ExtInst => {
                self.usage.interpolates_at_sample |= instruction.arg(3) == INTERPOLATE_AT_SAMPLE;
                self.touch_all(instruction.args_from(4));
            }
            Op::CompositeExtract
            | Op::CompositeInsert
            | Op::VectorShuffle
            | Op::Line
            | Op::Switch
            | Op::SelectionMerge
            | Op::LoopMerge
            | Op::BranchConditional => {}
            Op::AtomicStore => self.atomic(AtomicOp::Other, instruction.arg(0)),
            Op::AtomicFAddEXT => self.atomic(AtomicOp::FloatAdd, instruction.arg(2)),
            Op::AtomicFMinEXT | Op::AtomicFMaxEXT => {
                self.atomic(AtomicOp::FloatMinMax, instruction.arg(2))
            }
            _ if ATOMIC_OPS.contains(&(op as u32)) => {
                self.atomic(AtomicOp::Other, instruction.arg(2))
            }
            _ if SUBGROUP_OPS.contains(&(op as u32)) => self.usage.subgroup_operations = true,
            _ if IMAGE_OPS.contains(&(op as u32)) => {}
            _ => self.touch_all(instruction.args),
        }
    }

    fn touch_all(&mut self, ids: &[u32]) {
        for &id in ids {
            self.touch(id, &[]);
        }
    }

    fn touch(&mut self, id: u32, indices: &[u32]) {
        if id as usize >= self.is_global.len() || !self.is_global[id as usize] {
            return;
        }
        let access = self.usage.globals.entry(id).or_default();
        access.least_depth =
            Some(access.least_depth.map_or(indices.len(), |depth| depth.min(indices.len())));
        access.is_indexed_freely |=
            indices.first().is_none_or(|&index| self.specialized.count(index).is_none());
        for (known, &index) in access.indices.iter_mut().zip(indices) {
            known.extend(self.specialized.count(index));
        }
    }

    fn store(&mut self, pointer: u32, value: u32) {
        self.touch(pointer, &[]);
        let chain = self.specialized.module.definition(pointer);
        let (variable, index) = match chain.op {
            Some(Op::AccessChain | Op::InBoundsAccessChain) => {
                (chain.arg(2), self.specialized.count(chain.arg(3)))
            }
            _ => (pointer, None),
        };
        if let Some(access) = self.usage.globals.get_mut(&variable)
            && self.specialized.value(value).is_none()
        {
            access.computed.insert(index);
        }
    }

    fn atomic(&mut self, op: AtomicOp, pointer: u32) {
        self.touch(pointer, &[]);
        let module = self.specialized.module;
        let ty = module.definition(module.definition(pointer).arg(0));
        let place = match StorageClass::from_u32(ty.arg(1)) {
            Some(StorageClass::Workgroup | StorageClass::TaskPayloadWorkgroupEXT) => {
                AtomicPlace::Shared
            }
            Some(StorageClass::Image) => AtomicPlace::Image,
            _ => AtomicPlace::Buffer,
        };
        self.usage.atomics.extend(module.scalar(ty.arg(2)).map(|scalar| Atomic {
            place,
            scalar,
            op,
        }));
    }
}
