//! Generated stages.
//!
//! A partner folds every component that it receives into one hash, and derives every component
//! that it sends from that hash. The hash starts from a value that differs between invocations.
//! So a driver can drop no input, and can treat no output as constant, uniform or a duplicate.
//!
//! Mesa also moves work that depends only on a stage's inputs back into the stage before it, where
//! a partner would hide it. It leaves alone outputs that transform feedback captures, and those
//! that a tessellation control stage reads back.

use std::sync::Arc;

use spirv::{BuiltIn, Capability, Decoration, ExecutionMode, Op, Scope, StorageClass};

use crate::collections::{Map, Sort};
use crate::model::stage::Stage;
use crate::spirv::Module;
use crate::spirv::assembler::Assembler;
use crate::spirv::interface::Varying;
use crate::spirv::scalar::{Kind, Scalar};
use crate::spirv::shader::Shader;
use crate::spirv::types::{Leaf, Qualifiers, Type};

/// What every device with transform feedback can capture of a vertex.
const CAPTURE_BYTES: u32 = 512;

pub(super) struct Partner {
    pub code: Assembler,
    stage: Stage,
    uint: u32,
    /// The id of the hash so far.
    hash: u32,
    /// The id of the value that the hash started from.
    pub seed: u32,
    /// How many values have been derived from the hash.
    derived: u32,
}

/// A variable, or one element of an arrayed one.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub class: StorageClass,
    pub variable: u32,
    pub element: Option<u32>,
}

impl Partner {
    pub(super) fn new(stage: Stage) -> Self {
        let mut code = Assembler::default();
        let (capability, builtin, scalar, count) = match stage {
            Stage::TessControl => (Capability::Tessellation, BuiltIn::InvocationId, Scalar::U32, 1),
            Stage::TessEvaluation => (Capability::Tessellation, BuiltIn::TessCoord, Scalar::F32, 3),
            Stage::Task | Stage::Mesh => {
                (Capability::MeshShadingEXT, BuiltIn::GlobalInvocationId, Scalar::U32, 3)
            }
            Stage::Fragment => (Capability::Shader, BuiltIn::FragCoord, Scalar::F32, 4),
            _ if stage.is_ray_tracing() => {
                (Capability::RayTracingKHR, BuiltIn::LaunchIdKHR, Scalar::U32, 3)
            }
            _ => (Capability::Shader, BuiltIn::VertexIndex, Scalar::U32, 1),
        };
        code.require(capability);
        let uint = code.vector(Scalar::U32, 1);
        let mut partner = Self { code, stage, uint, hash: 0, seed: 0, derived: 0 };
        partner.seed = partner.load_builtin(builtin, scalar, count);
        partner.hash = partner.seed;
        partner
    }

    /// The bits of a built-in's first component.
    pub(super) fn load_builtin(&mut self, builtin: BuiltIn, scalar: Scalar, count: u32) -> u32 {
        let ty = Type::Vector(scalar, count);
        let qualifiers = Qualifiers { builtin: Some(builtin), ..Qualifiers::default() };
        let place = self.variable(StorageClass::Input, &ty, &qualifiers);
        self.load(place, &ty.leaves(0)[0])[0]
    }

    pub(super) fn variable(
        &mut self,
        class: StorageClass,
        ty: &Type,
        qualifiers: &Qualifiers,
    ) -> Place {
        let ty = self.code.ty(ty);
        let variable = self.code.variable(class, ty);
        self.code.qualify(variable, None, qualifiers);
        Place { class, variable, element: None }
    }

    /// Declares the other side of a real stage's input or output. If this stage has it as an
    /// array, that has `length` elements and the place is the one at `index`.
    pub(super) fn mirror(
        &mut self,
        class: StorageClass,
        varying: &Varying,
        length: u32,
        index: u32,
    ) -> Place {
        let is_input = class == StorageClass::Input;
        let interpolated = is_input && self.stage == Stage::Fragment;
        let adapt = |qualifiers: &mut Qualifiers, ty: &Type, placed: bool| {
            let exact = ty
                .leaves(0)
                .iter()
                .any(|leaf| leaf.scalar.kind != Kind::Float || leaf.scalar.bits == 64);
            qualifiers.flat = interpolated && (qualifiers.flat || placed && exact);
            qualifiers.no_perspective &= interpolated && !qualifiers.flat;
            qualifiers.per_vertex = false;
        };
        let mut varying = varying.clone();
        let is_block = matches!(varying.ty, Type::Struct { block: true, .. });
        adapt(&mut varying.qualifiers, &varying.ty, !is_block);
        if let Type::Struct { members, .. } = &mut varying.ty {
            members
                .iter_mut()
                .for_each(|member| adapt(&mut member.qualifiers, &member.ty, is_block));
        }
        self.require_for(&varying);
        if !varying.is_arrayed(self.stage, is_input) {
            let place = self.variable(class, &varying.ty, &varying.qualifiers);
            if varying.has(|q| q.captured_at.is_some()) {
                self.code.decorate(place.variable, None, Decoration::XfbBuffer, &[0]);
                self.code.decorate(place.variable, None, Decoration::XfbStride, &[CAPTURE_BYTES]);
            }
            return place;
        }
        Place {
            element: Some(index),
            ..self.variable(class, &varying.ty.array(length), &varying.qualifiers)
        }
    }

    /// Has transform feedback capture as many of `outputs` as every device has room for, the flat
    /// ones first: all work on those can move, and only linear work on the others.
    pub(super) fn capture(&mut self, outputs: &mut [Varying]) {
        outputs.order_by_key(|output| !output.has(|q| q.flat));
        let mut end = 0u32;
        let mut place = |ty: &Type, qualifiers: &mut Qualifiers| {
            let leaves = ty.leaves(0);
            let alignment = leaves.iter().map(|leaf| leaf.scalar.bits / 8).max().unwrap_or(4);
            let bytes: u32 = leaves
                .iter()
                .map(|leaf| (leaf.count * leaf.scalar.bits / 8).next_multiple_of(alignment))
                .sum();
            let start = end.next_multiple_of(alignment);
            if start + bytes <= CAPTURE_BYTES && leaves.iter().all(|leaf| leaf.scalar.bits >= 32) {
                (qualifiers.captured_at, end) = (Some(start), start + bytes);
            }
        };
        for output in outputs.iter_mut().filter(|output| output.qualifiers.builtin.is_none()) {
            match &mut output.ty {
                Type::Struct { members, block: true } => {
                    members.iter_mut().for_each(|member| place(&member.ty, &mut member.qualifiers))
                }
                // Each block of an array would need a buffer of its own.
                Type::Array(element, _)
                    if matches!(**element, Type::Struct { block: true, .. }) => {}
                ty => place(ty, &mut output.qualifiers),
            }
        }
        if end > 0 {
            self.code.require(Capability::TransformFeedback);
            self.code.mode(ExecutionMode::Xfb, &[]);
        }
    }

    /// Waits for all invocations' outputs.
    pub(super) fn barrier(&mut self) {
        let operands = [Scope::Workgroup as u32, Scope::Invocation as u32, 0]
            .map(|value| self.code.constant(value));
        self.code.effect(Op::ControlBarrier, &operands);
    }

    fn require_for(&mut self, varying: &Varying) {
        let tessellates = matches!(self.stage, Stage::TessControl | Stage::TessEvaluation);
        let capability = match varying.qualifiers.builtin {
            Some(BuiltIn::ClipDistance) => Capability::ClipDistance,
            Some(BuiltIn::CullDistance) => Capability::CullDistance,
            Some(BuiltIn::PointSize) if tessellates => Capability::TessellationPointSize,
            Some(BuiltIn::Layer) if self.stage != Stage::Mesh => Capability::ShaderLayer,
            Some(BuiltIn::ViewportIndex) if self.stage != Stage::Mesh => {
                Capability::ShaderViewportIndex
            }
            _ if varying.has(|q| q.per_primitive) => Capability::MeshShadingEXT,
            Some(BuiltIn::PrimitiveId) if self.stage == Stage::Fragment => Capability::Geometry,
            _ => return,
        };
        self.code.require(capability);
    }

    fn pointer(&mut self, place: Place, leaf: &Leaf) -> (u32, u32) {
        let passed = matches!(place.class, StorageClass::Input | StorageClass::Output);
        self.code.require(match (leaf.scalar.kind, leaf.scalar.bits) {
            (_, 32) => Capability::Shader,
            (_, 16) if passed => Capability::StorageInputOutput16,
            (Kind::Float, 16) => Capability::Float16,
            (Kind::Float, _) => Capability::Float64,
            (_, 8) => Capability::Int8,
            (_, 16) => Capability::Int16,
            _ => Capability::Int64,
        });
        let ty = self.code.vector(leaf.scalar, leaf.count);
        let mut operands = vec![place.variable];
        operands.extend(place.element);
        operands.extend(leaf.path.iter().map(|&index| self.code.constant(index)));
        let pointer = self.code.pointer(place.class, ty);
        (
            if operands.len() == 1 {
                place.variable
            } else {
                self.code.value(Op::AccessChain, pointer, &operands)
            },
            ty,
        )
    }

    /// Loads a leaf as 32-bit integers that depend on all of its bits.
    fn load(&mut self, place: Place, leaf: &Leaf) -> Vec<u32> {
        let (pointer, ty) = self.pointer(place, leaf);
        let mut value = self.code.value(Op::Load, ty, &[pointer]);
        let (floats, uints) =
            (self.code.vector(Scalar::F32, leaf.count), self.code.vector(Scalar::U32, leaf.count));
        let steps: &[(Op, u32)] = match (leaf.scalar.kind, leaf.scalar.bits) {
            (Kind::Unsigned, 32) => &[],
            (Kind::Bool, _) => {
                let choices = [1, 0].map(|bit| vec![self.code.constant(bit); leaf.count as usize]);
                let [yes, no] = choices.map(|parts| self.construct(uints, &parts));
                value = self.code.value(Op::Select, uints, &[value, yes, no]);
                &[]
            }
            (_, 32) => &[(Op::Bitcast, uints)],
            (Kind::Float, _) => &[(Op::FConvert, floats), (Op::Bitcast, uints)],
            (_, 64) => &[(Op::ConvertUToF, floats), (Op::Bitcast, uints)],
            _ => &[(Op::UConvert, uints)],
        };
        for &(op, ty) in steps {
            value = self.code.value(op, ty, &[value]);
        }
        let component = |index| self.code.value(Op::CompositeExtract, self.uint, &[value, index]);
        if leaf.count == 1 { vec![value] } else { (0..leaf.count).map(component).collect() }
    }

    fn construct(&mut self, ty: u32, parts: &[u32]) -> u32 {
        if let [only] = parts { *only } else { self.code.value(Op::CompositeConstruct, ty, parts) }
    }

    /// Folds all of a value into the hash.
    pub(super) fn consume(&mut self, place: Place, ty: &Type) {
        for leaf in ty.leaves(0) {
            for bits in self.load(place, &leaf) {
                let prime = self.code.constant(0x0100_0193);
                let scaled = self.code.value(Op::IMul, self.uint, &[self.hash, prime]);
                self.hash = self.code.value(Op::BitwiseXor, self.uint, &[scaled, bits]);
            }
        }
    }

    /// A new value of which a driver knows nothing. Each component costs one instruction, because
    /// AMD merges a generated vertex stage into the real stage after it.
    pub(super) fn opaque(&mut self, scalar: Scalar, count: u32) -> u32 {
        let part = |_| {
            self.derived += 1;
            let salt = self.code.constant(self.derived);
            self.code.value(Op::IAdd, self.uint, &[self.hash, salt])
        };
        let parts: Vec<u32> = (0..count).map(part).collect();
        let (uints, ty) = (self.code.vector(Scalar::U32, count), self.code.vector(scalar, count));
        let bits = self.construct(uints, &parts);
        match (scalar.kind, scalar.bits) {
            (Kind::Unsigned, 32) => bits,
            (Kind::Bool, _) => {
                let zero = self.code.declare(Op::ConstantNull, &[uints], &[]);
                self.code.value(Op::SLessThan, ty, &[bits, zero])
            }
            (_, 32) => self.code.value(Op::Bitcast, ty, &[bits]),
            (Kind::Float, _) => {
                let floats = self.code.vector(Scalar::F32, count);
                let value = self.code.value(Op::Bitcast, floats, &[bits]);
                self.code.value(Op::FConvert, ty, &[value])
            }
            (Kind::Unsigned, ..32) => self.code.value(Op::UConvert, ty, &[bits]),
            _ => self.code.value(Op::SConvert, ty, &[bits]),
        }
    }

    /// Fills all of a value from the hash.
    pub(super) fn feed(&mut self, place: Place, ty: &Type) {
        for leaf in ty.leaves(0) {
            let (pointer, _) = self.pointer(place, &leaf);
            let value = self.opaque(leaf.scalar, leaf.count);
            self.code.effect(Op::Store, &[pointer, value]);
        }
    }

    /// Ends the stage, and reflects it like any other.
    pub(super) fn finish(mut self) -> Result<Box<Shader>, String> {
        if self.stage == Stage::Task {
            let groups =
                [self.opaque(Scalar::U32, 1), self.code.constant(1), self.code.constant(1)];
            let payload = self.code.find_variable(StorageClass::TaskPayloadWorkgroupEXT);
            self.code.effect(Op::EmitMeshTasksEXT, &[&groups, payload.as_slice()].concat());
        } else {
            self.code.effect(Op::Return, &[]);
        }
        let module = Arc::new(Module::parse(&self.code.finish(self.stage))?);
        Shader::reflect(&module, &module.entry_points[0], Map::new()).map(Box::new)
    }
}
