//! One entry point after specialization, with everything that its pipeline must provide.

use super::demands::Demands;
use std::sync::Arc;

use spirv::{BuiltIn, Capability, Decoration, Dim, ExecutionMode, Op, StorageClass};

use super::constants::Specialized;
use super::interface::{Interface, Varying};
use super::scalar::Kind;
use super::types::Type;
use super::usage::{Access, Usage};
use super::{Atomic, EntryPoint, Module, loops};
use crate::collections::{Map, Set};
use crate::encoding::wire::wire;
use crate::model::stage::Stage;

/// The most vectors in one variable that passes between stages.
const MAX_LEAVES: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Descriptor {
    Sampler,
    CombinedImageSampler,
    SampledImage,
    StorageImage,
    UniformTexelBuffer,
    StorageTexelBuffer,
    UniformBuffer,
    StorageBuffer,
    InputAttachment,
    AccelerationStructure,
}

wire!(
    enum Descriptor {
        Sampler,
        CombinedImageSampler,
        SampledImage,
        StorageImage,
        UniformTexelBuffer,
        StorageTexelBuffer,
        UniformBuffer,
        StorageBuffer,
        InputAttachment,
        AccelerationStructure,
    }
);

#[derive(Clone, Debug)]
pub struct Resource {
    pub set: u32,
    pub binding: u32,
    pub descriptor: Descriptor,
    /// For an unsized array, the least that its constant indices need.
    pub count: u32,
    pub unsized_array: bool,
    /// The index of the module's word that holds `binding`.
    pub binding_word: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct InputAttachment {
    pub index: u32,
    pub kind: Kind,
    pub multisampled: bool,
}

#[derive(Debug)]
pub struct Shader {
    pub module: Arc<Module>,
    pub entry: String,
    pub stage: Stage,
    /// The id of its function, and those with all that it calls.
    pub function: u32,
    pub functions: Set<u32>,
    /// The bits of each constant that the pipeline sets, by id.
    pub constants: Map<u32, u64>,
    pub inputs: Interface,
    pub outputs: Interface,
    pub resources: Vec<Resource>,
    pub input_attachments: Vec<InputAttachment>,
    /// Ray payloads, callable data, hit attributes and the task payload.
    pub payloads: Vec<(StorageClass, Type)>,
    pub push_constant_bytes: u32,
    /// A lower bound: it leaves out padding.
    pub shared_bytes: u64,
    pub initializes_shared_memory: bool,
    /// Whether it has a storage buffer or image that is not marked read-only.
    pub may_store: bool,
    pub workgroup: Option<[u32; 3]>,
    /// The ids of the constants that size the workgroup and that the pipeline leaves unset.
    pub unset_workgroup_constants: Vec<u32>,
    /// The ids of the unset constants that make a loop's bound 0.
    pub unset_loop_constants: Set<u32>,
    pub modes: Vec<(ExecutionMode, u32)>,
    pub atomics: Set<Atomic>,
    pub subgroup_operations: bool,
    pub demands: Demands,
    pub interpolates_at_sample: bool,
}

impl Shader {
    /// The error says what is wrong, without naming the file.
    pub fn reflect(
        module: &Arc<Module>,
        entry: &EntryPoint,
        constants: Map<u32, u64>,
    ) -> Result<Self, String> {
        let specialized = Specialized::new(module, &constants);
        let usage = Usage::of(&specialized, entry.function);
        let mut unset_loop_constants = loops::zero_bounds(&specialized, &usage.functions);
        unset_loop_constants.retain(|id| !constants.contains_key(id));
        let mut shader = Self {
            module: module.clone(),
            entry: entry.name.clone(),
            stage: entry.stage,
            function: entry.function,
            functions: usage.functions,
            constants,
            inputs: Interface::default(),
            outputs: Interface::default(),
            resources: Vec::new(),
            input_attachments: Vec::new(),
            payloads: Vec::new(),
            push_constant_bytes: 0,
            shared_bytes: 0,
            initializes_shared_memory: false,
            may_store: false,
            workgroup: None,
            unset_workgroup_constants: Vec::new(),
            unset_loop_constants,
            modes: Vec::new(),
            atomics: usage.atomics,
            subgroup_operations: usage.subgroup_operations,
            demands: usage.demands,
            interpolates_at_sample: usage.interpolates_at_sample,
        };
        shader.read_modes(&specialized, entry.function)?;
        for &id in &module.globals {
            let access = usage.globals.get(&id);
            if access.is_some() || entry.interface.contains(&id) {
                shader.add_variable(&specialized, id, access).map_err(|why| {
                    let name = module.name(id).filter(|name| !name.is_empty());
                    format!("variable `{}` {why}", name.unwrap_or_else(|| format!("%{id}")))
                })?;
            }
        }
        Ok(shader)
    }

    /// The first operand of an execution mode, or 0 if it has none.
    pub fn mode(&self, mode: ExecutionMode) -> Option<u32> {
        self.modes.iter().find(|(known, _)| *known == mode).map(|(_, operand)| *operand)
    }

    pub fn has_mode(&self, mode: ExecutionMode) -> bool {
        self.mode(mode).is_some()
    }

    pub fn declares(&self, capability: Capability) -> bool {
        self.module.capabilities.contains(&(capability as u32))
    }

    pub fn payloads(&self, class: StorageClass) -> impl Iterator<Item = &Type> {
        self.payloads.iter().filter(move |(known, _)| *known == class).map(|(_, ty)| ty)
    }

    fn read_modes(&mut self, specialized: &Specialized<'_>, function: u32) -> Result<(), String> {
        let module = specialized.module;
        let (mut size, mut sized_by) = (None, Vec::new());
        for declared in
            module.modes.iter().map(|&at| module.at(at)).filter(|mode| mode.arg(0) == function)
        {
            let operands = [2, 3, 4].map(|index| declared.arg(index));
            let Some(mode) = ExecutionMode::from_u32(declared.arg(1)) else { continue };
            match mode {
                ExecutionMode::LocalSize => size = Some(operands.map(Some)),
                ExecutionMode::LocalSizeId => {
                    (size, sized_by) =
                        (Some(operands.map(|id| specialized.count(id))), operands.to_vec())
                }
                _ => {}
            }
            self.modes.push((mode, operands[0]));
        }
        if !matches!(self.stage, Stage::Compute | Stage::Task | Stage::Mesh) {
            return Ok(());
        }
        // The built-in overrides the execution mode.
        let mut constants = module.spec_definitions.iter().map(|&at| module.at(at).arg(1));
        if let Some(id) = constants
            .find(|&id| module.qualifiers(id, None).builtin == Some(BuiltIn::WorkgroupSize))
        {
            size = Some([0, 1, 2].map(|axis| specialized.component(id, axis)?.try_into().ok()));
            sized_by = module.definition(id).args_from(2).to_vec();
        }
        let ids =
            sized_by.into_iter().filter_map(|id| module.decoration(id, None, Decoration::SpecId));
        self.unset_workgroup_constants =
            ids.map(|id| id.value).filter(|id| !self.constants.contains_key(id)).collect();
        match size {
            Some([Some(x @ 1..), Some(y @ 1..), Some(z @ 1..)]) => self.workgroup = Some([x, y, z]),
            _ => return Err("its workgroup size is missing or zero".into()),
        }
        Ok(())
    }

    fn add_variable(
        &mut self,
        specialized: &Specialized<'_>,
        id: u32,
        access: Option<&Access>,
    ) -> Result<(), &'static str> {
        use StorageClass::*;
        let module = specialized.module;
        let variable = module.definition(id);
        let ty = module.definition(variable.arg(0)).arg(2);
        let Some(class) = StorageClass::from_u32(variable.arg(2)) else { return Ok(()) };
        let data = || {
            specialized.data_type(ty).ok_or("has an invalid type, such as an array of no elements")
        };
        let passed = || {
            data().and_then(|ty| {
                if ty.leaf_count() <= MAX_LEAVES {
                    Ok(ty)
                } else {
                    Err("is too large to pass between stages")
                }
            })
        };
        match class {
            Input | Output => {
                let varying = Varying::new(passed()?, module.qualifiers(id, None));
                let needs = |builtin| match builtin {
                    BuiltIn::PointSize => {
                        &[Capability::TessellationPointSize, Capability::GeometryPointSize][..]
                    }
                    BuiltIn::ClipDistance => &[Capability::ClipDistance],
                    BuiltIn::CullDistance => &[Capability::CullDistance],
                    _ => &[],
                };
                let usable = |builtin| {
                    needs(builtin).is_empty()
                        || needs(builtin).iter().any(|&c| module.capabilities.contains(&(c as u32)))
                };
                let interface = if class == Input { &mut self.inputs } else { &mut self.outputs };
                interface.add(varying, (self.stage, class == Input), access, usable);
            }
            RayPayloadKHR
            | IncomingRayPayloadKHR
            | CallableDataKHR
            | IncomingCallableDataKHR
            | HitAttributeKHR => {
                self.payloads.push((class, passed()?));
            }
            TaskPayloadWorkgroupEXT => self.payloads.push((class, data()?)),
            PushConstant => {
                let bytes = specialized.laid_out_bytes(ty).ok_or("has no valid layout")?;
                self.push_constant_bytes = self.push_constant_bytes.max(bytes);
            }
            Workgroup => {
                let described = specialized.data_type(ty);
                let bytes = described.as_ref().map_or(0, Type::packed_bytes);
                // Blocks in shared memory overlay one another.
                self.shared_bytes = match described {
                    Some(Type::Struct { block: true, .. }) => self.shared_bytes.max(bytes),
                    _ => self.shared_bytes.saturating_add(bytes),
                };
                self.initializes_shared_memory |= variable.arg(3) != 0;
            }
            UniformConstant | Uniform | StorageBuffer => {
                self.add_resource(specialized, id, ty, class, access)?
            }
            _ => {}
        }
        Ok(())
    }

    fn add_resource(
        &mut self,
        specialized: &Specialized<'_>,
        id: u32,
        mut ty: u32,
        class: StorageClass,
        access: Option<&Access>,
    ) -> Result<(), &'static str> {
        let module = specialized.module;
        let decoration = |kind| module.decoration(id, None, kind);
        let (Some(set), Some(binding)) =
            (decoration(Decoration::DescriptorSet), decoration(Decoration::Binding))
        else {
            // A descriptor heap has neither. Its capability keeps it from every driver.
            return if self.declares(Capability::DescriptorHeapEXT) {
                Ok(())
            } else {
                Err("has no set and binding")
            };
        };
        let (mut count, mut unsized_array) = (1u32, false);
        // Vulkan allows one level of arrays, but glslang emits more.
        for _ in 0..8 {
            let array = module.definition(ty);
            let length = match array.op {
                Some(Op::TypeArray) => specialized.count(array.arg(2)).filter(|&length| length > 0),
                Some(Op::TypeRuntimeArray) => {
                    unsized_array = true;
                    access.and_then(|access| access.indices[0].last()).unwrap_or(&0).checked_add(1)
                }
                _ => break,
            };
            count = count.saturating_mul(length.ok_or("is an array with no valid length")?);
            ty = array.arg(1);
        }

        let mut image = module.definition(ty);
        let combined = image.op == Some(Op::TypeSampledImage);
        if combined {
            image = module.definition(image.arg(1));
        }
        let is_storage = image.arg(6) == 2;
        let descriptor = match (image.op, Dim::from_u32(image.arg(2))) {
            (Some(Op::TypeSampler), _) => Descriptor::Sampler,
            (Some(Op::TypeAccelerationStructureKHR), _) => Descriptor::AccelerationStructure,
            (Some(Op::TypeImage), Some(Dim::DimSubpassData)) => Descriptor::InputAttachment,
            (Some(Op::TypeImage), Some(Dim::DimBuffer)) if is_storage => {
                Descriptor::StorageTexelBuffer
            }
            (Some(Op::TypeImage), Some(Dim::DimBuffer)) => Descriptor::UniformTexelBuffer,
            (Some(Op::TypeImage), _) if combined => Descriptor::CombinedImageSampler,
            (Some(Op::TypeImage), _) if is_storage => Descriptor::StorageImage,
            (Some(Op::TypeImage), _) => Descriptor::SampledImage,
            // A newer kind, such as a tensor. Its capability keeps the module from every driver.
            (None, _) => return Ok(()),
            _ if class == StorageClass::UniformConstant => {
                return Err("is a uniform outside a block");
            }
            _ if class == StorageClass::StorageBuffer
                || module.decoration(ty, None, Decoration::BufferBlock).is_some() =>
            {
                Descriptor::StorageBuffer
            }
            _ => Descriptor::UniformBuffer,
        };
        let members =
            if image.op == Some(Op::TypeStruct) { image.args_from(1).len() as u32 } else { 0 };
        let is_read_only = decoration(Decoration::NonWritable).is_some()
            || members > 0
                && (0..members).all(|member| {
                    module.decoration(ty, Some(member), Decoration::NonWritable).is_some()
                });
        self.may_store |= !is_read_only
            && matches!(
                descriptor,
                Descriptor::StorageBuffer
                    | Descriptor::StorageImage
                    | Descriptor::StorageTexelBuffer
            );
        if descriptor == Descriptor::InputAttachment {
            let first = decoration(Decoration::InputAttachmentIndex)
                .ok_or("has no input attachment index")?
                .value;
            let end = first
                .checked_add(count)
                .filter(|&end| end <= 1024)
                .ok_or("has too high an input attachment index")?;
            let kind = module.scalar(image.arg(1)).ok_or("has an invalid type")?.kind;
            let multisampled = image.arg(5) == 1;
            self.input_attachments.extend((first..end).map(|index| InputAttachment {
                index,
                kind,
                multisampled,
            }));
        }
        let resource = Resource {
            set: set.value,
            binding: binding.value,
            descriptor,
            count,
            unsized_array,
            binding_word: binding.at,
        };
        self.resources.push(resource);
        Ok(())
    }
}
