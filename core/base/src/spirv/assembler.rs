//! Writes a module of one entry point with no branches, so that generated stages need no compiler.

use spirv::{Capability, Decoration, ExecutionMode, Op, StorageClass};

use super::module::MODELS;
use super::scalar::{Kind, Scalar};
use super::types::{Qualifiers, Type};
use crate::collections::{Map, Set};
use crate::model::stage::Stage;

/// The id of the entry point's function.
const MAIN: u32 = 1;

#[derive(Default)]
pub struct Assembler {
    ids: u32,
    capabilities: Set<u32>,
    extensions: Set<&'static str>,
    modes: Vec<u32>,
    decorations: Vec<u32>,
    globals: Vec<u32>,
    code: Vec<u32>,
    variables: Vec<(StorageClass, u32)>,
    /// SPIR-V forbids declaring most types twice.
    declared: Map<(u32, Vec<u32>), u32>,
}

pub(super) fn emit(section: &mut Vec<u32>, op: Op, parts: &[&[u32]]) {
    let operands = parts.concat();
    section.push((operands.len() as u32 + 1) << 16 | op as u32);
    section.extend(operands);
}

pub(super) fn string(text: &str) -> Vec<u32> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize(text.len() / 4 * 4 + 4, 0);
    bytes.as_chunks::<4>().0.iter().map(|&word| u32::from_le_bytes(word)).collect()
}

impl Assembler {
    fn id(&mut self) -> u32 {
        self.ids += 1;
        MAIN + self.ids
    }

    pub fn require(&mut self, capability: Capability) {
        self.capabilities.insert(capability as u32);
        self.extensions.extend(match capability {
            Capability::MeshShadingEXT => Some("SPV_EXT_mesh_shader"),
            Capability::RayTracingKHR => Some("SPV_KHR_ray_tracing"),
            _ => None,
        });
    }

    pub fn mode(&mut self, mode: ExecutionMode, operands: &[u32]) {
        emit(&mut self.modes, Op::ExecutionMode, &[&[MAIN, mode as u32], operands]);
    }

    pub fn decorate(&mut self, id: u32, member: Option<u32>, kind: Decoration, operands: &[u32]) {
        let op = if member.is_some() { Op::MemberDecorate } else { Op::Decorate };
        emit(&mut self.decorations, op, &[&[id], member.as_slice(), &[kind as u32], operands]);
    }

    pub fn qualify(&mut self, id: u32, member: Option<u32>, qualifiers: &Qualifiers) {
        let valued = [
            (Decoration::Location, qualifiers.location),
            (Decoration::Component, qualifiers.component),
            (Decoration::Offset, qualifiers.captured_at),
            (Decoration::BuiltIn, qualifiers.builtin.map(|builtin| builtin as u32)),
        ];
        for (kind, value) in valued.into_iter().filter(|(_, value)| value.is_some()) {
            self.decorate(id, member, kind, value.as_slice());
        }
        let flags = [
            (Decoration::Flat, qualifiers.flat),
            (Decoration::NoPerspective, qualifiers.no_perspective),
            (Decoration::Patch, qualifiers.patch),
            (Decoration::PerPrimitiveEXT, qualifiers.per_primitive),
        ];
        for (kind, _) in flags.into_iter().filter(|(_, set)| *set) {
            self.decorate(id, member, kind, &[]);
        }
    }

    /// Declares a type or a constant once. `before` are the operands that precede the new id.
    pub fn declare(&mut self, op: Op, before: &[u32], after: &[u32]) -> u32 {
        let key = (op as u32, [before, after].concat());
        if let Some(&id) = self.declared.get(&key) {
            return id;
        }
        let id = self.id();
        emit(&mut self.globals, op, &[before, &[id], after]);
        self.declared.insert(key, id);
        id
    }

    pub fn vector(&mut self, scalar: Scalar, count: u32) -> u32 {
        let element = match scalar.kind {
            Kind::Bool => self.declare(Op::TypeBool, &[], &[]),
            Kind::Float => self.declare(Op::TypeFloat, &[], &[scalar.bits]),
            kind => self.declare(Op::TypeInt, &[], &[scalar.bits, (kind == Kind::Signed).into()]),
        };
        if count == 1 { element } else { self.declare(Op::TypeVector, &[], &[element, count]) }
    }

    pub fn ty(&mut self, ty: &Type) -> u32 {
        match ty {
            &Type::Vector(scalar, count) => self.vector(scalar, count),
            Type::Matrix(column, columns) => {
                let column = self.ty(column);
                self.declare(Op::TypeMatrix, &[], &[column, *columns])
            }
            Type::Array(element, length) => {
                let operands = [self.ty(element), self.constant(*length)];
                self.declare(Op::TypeArray, &[], &operands)
            }
            Type::Struct { members, block } => {
                let types: Vec<u32> = members.iter().map(|member| self.ty(&member.ty)).collect();
                let id = self.id();
                emit(&mut self.globals, Op::TypeStruct, &[&[id], &types]);
                if *block {
                    self.decorate(id, None, Decoration::Block, &[]);
                }
                (0..)
                    .zip(members)
                    .for_each(|(index, member)| self.qualify(id, Some(index), &member.qualifiers));
                id
            }
        }
    }

    pub fn constant(&mut self, value: u32) -> u32 {
        let ty = self.vector(Scalar::U32, 1);
        self.declare(Op::Constant, &[ty], &[value])
    }

    pub fn pointer(&mut self, class: StorageClass, ty: u32) -> u32 {
        self.declare(Op::TypePointer, &[], &[class as u32, ty])
    }

    pub fn variable(&mut self, class: StorageClass, ty: u32) -> u32 {
        let (pointer, id) = (self.pointer(class, ty), self.id());
        emit(&mut self.globals, Op::Variable, &[&[pointer, id, class as u32]]);
        self.variables.push((class, id));
        id
    }

    pub fn find_variable(&self, class: StorageClass) -> Option<u32> {
        self.variables.iter().find(|(known, _)| *known == class).map(|(_, id)| *id)
    }

    /// Appends an instruction that has a result of type `ty`.
    pub fn value(&mut self, op: Op, ty: u32, operands: &[u32]) -> u32 {
        let id = self.id();
        emit(&mut self.code, op, &[&[ty, id], operands]);
        id
    }

    /// Appends an instruction that has no result.
    pub fn effect(&mut self, op: Op, operands: &[u32]) {
        emit(&mut self.code, op, &[operands]);
    }

    /// A SPIR-V 1.5 module. The code must end with a terminator, such as `OpReturn`.
    pub fn finish(mut self, stage: Stage) -> Vec<u8> {
        self.require(Capability::Shader);
        let void = self.declare(Op::TypeVoid, &[], &[]);
        let (signature, label) = (self.declare(Op::TypeFunction, &[], &[void]), self.id());
        let model =
            MODELS.iter().find(|(_, known)| *known == stage).map_or(0, |(model, _)| *model as u32);

        let mut words = vec![spirv::MAGIC_NUMBER, 0x0001_0500, 0, self.id(), 0];
        self.capabilities
            .iter()
            .for_each(|&capability| emit(&mut words, Op::Capability, &[&[capability]]));
        self.extensions.iter().for_each(|name| emit(&mut words, Op::Extension, &[&string(name)]));
        let memory_model =
            [spirv::AddressingModel::Logical as u32, spirv::MemoryModel::GLSL450 as u32];
        emit(&mut words, Op::MemoryModel, &[&memory_model]);
        let interface: Vec<u32> = self.variables.iter().map(|(_, id)| *id).collect();
        emit(&mut words, Op::EntryPoint, &[&[model, MAIN], &string("main"), &interface]);
        words.extend([self.modes, self.decorations, self.globals].concat());
        emit(&mut words, Op::Function, &[&[void, MAIN, 0, signature]]);
        emit(&mut words, Op::Label, &[&[label]]);
        words.extend(self.code);
        emit(&mut words, Op::FunctionEnd, &[]);
        super::to_bytes(&words)
    }
}
