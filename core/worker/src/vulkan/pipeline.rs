//! Creates a plan's pipeline. The plan has been checked against the device's features and limits.

use std::ffi::CString;
use std::ptr::null;

use super::device::{Common, Created, Device, Owned};
use super::{Stop, flags, graphics, instance, limits};
use crate::model::stage::Stage;
use crate::plan::rays::RayTracing;
use crate::plan::{Kind, Plan, PlannedStage};
use crate::spirv::shader::Descriptor;
use crate::vk;

/// A pipeline, with the objects that it was made from. Fields are dropped in this order.
pub struct Pipeline<'a> {
    pipeline: Owned<'a, vk::Pipeline>,
    _render_pass: Option<Owned<'a, vk::RenderPass>>,
    _layout: Owned<'a, vk::PipelineLayout>,
    _sets: Vec<Owned<'a, vk::DescriptorSetLayout>>,
    _modules: Vec<Owned<'a, vk::ShaderModule>>,
}

impl Pipeline<'_> {
    pub(super) fn handle(&self) -> vk::Pipeline {
        self.pipeline.handle
    }
}

pub(super) fn create<'a>(
    device: &'a Device,
    plan: &Plan,
    capture: vk::PipelineCreateFlags,
) -> Result<Pipeline<'a>, Stop> {
    let modules =
        plan.modules.iter().map(|bytes| module(device, bytes)).collect::<Result<Vec<_>, _>>()?;
    let sets = set_layouts(device, plan)?;
    let layout = layout(device, plan, &sets)?;
    // What the layer rejects could crash the driver, and its message would be lost.
    if instance::has_validation_errors() {
        return Err(Stop::Invalid);
    }

    let names: Vec<CString> =
        plan.stages.iter().map(|stage| CString::new(&*stage.entry).unwrap_or_default()).collect();
    let constants: Vec<_> = plan.stages.iter().map(specialization).collect();
    let constants: Vec<_> = constants
        .iter()
        .map(|(entries, data)| {
            vk::SpecializationInfo {
                data_size: data.len(),
                p_data: data.as_ptr(),
                ..Default::default()
            }
            .p_map_entries(entries)
        })
        .collect();
    let sized = limits::subgroup_sized_stages(plan, &device.physical).map_err(Stop::Unsupported)?;
    let mut size = vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo {
        required_subgroup_size: plan.subgroup_size.unwrap_or(0),
        ..Default::default()
    };
    let (size, mut stages) = (&raw mut size, Vec::new());
    for (index, planned) in plan.stages.iter().enumerate() {
        let stage = flags([planned.stage]);
        stages.push(vk::PipelineShaderStageCreateInfo {
            p_next: if sized.contains(stage) { size.cast() } else { std::ptr::null_mut() },
            stage,
            module: modules[index].handle,
            p_name: names[index].as_ptr(),
            p_specialization_info: (!planned.constants.is_empty()).then_some(&constants[index]),
            ..Default::default()
        });
    }

    let common = Common { flags: capture, stages: &stages, layout: layout.handle };
    let mut render_pass = None;
    let pipeline = match &plan.kind {
        Kind::Compute => compute(device, &common)?,
        Kind::Recorded(_) => return Err(Stop::Refused("a recording is to be replayed".into())),
        Kind::RayTracing(rays) => ray_tracing(device, &common, plan, rays)?,
        Kind::Graphics(state) => {
            let pass = render_pass.insert(graphics::render_pass(device, state)?);
            graphics::create(device, &common, plan, state, pass.handle)?
        }
    };
    Ok(Pipeline {
        pipeline,
        _render_pass: render_pass,
        _layout: layout,
        _sets: sets,
        _modules: modules,
    })
}

pub(super) fn module<'a>(
    device: &'a Device,
    bytes: &[u8],
) -> Result<Owned<'a, vk::ShaderModule>, Stop> {
    let words: Vec<u32> =
        bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    let info = vk::ShaderModuleCreateInfo {
        code_size: size_of_val(&*words),
        p_code: words.as_ptr(),
        ..Default::default()
    };
    // SAFETY: `words` outlives the call. Its structure and capabilities were checked; if it is
    // invalid in a deeper way the driver may crash, which is what this process is for.
    device.own("vkCreateShaderModule", |out| unsafe {
        device.calls.create_shader_module(device.handle, &info, null(), out)
    })
}

fn specialization(stage: &PlannedStage) -> (Vec<vk::SpecializationMapEntry>, Vec<u8>) {
    let (mut entries, mut data) = (Vec::new(), Vec::new());
    for constant in &stage.constants {
        let size = constant.bytes as usize;
        entries.push(vk::SpecializationMapEntry {
            constant_id: constant.id,
            offset: data.len() as u32,
            size,
        });
        let unused = if cfg!(target_endian = "big") { 64 - 8 * size } else { 0 };
        data.extend((constant.bits << unused).to_ne_bytes());
    }
    (entries, data)
}

/// One layout for each set up to the highest in use, so that gaps are filled with empty ones.
fn set_layouts<'a>(
    device: &'a Device,
    plan: &Plan,
) -> Result<Vec<Owned<'a, vk::DescriptorSetLayout>>, Stop> {
    let counts = limits::descriptor_counts(plan, &device.physical).map_err(Stop::Unsupported)?;
    let sets = plan.bindings.iter().map(|binding| binding.set + 1).max().unwrap_or(0);
    let create = |set| {
        let bindings: Vec<_> = (plan.bindings.iter().zip(&counts))
            .filter(|(binding, _)| binding.set == set)
            .map(|(binding, &count)| vk::DescriptorSetLayoutBinding {
                binding: binding.binding,
                descriptor_type: descriptor_type(binding.descriptor),
                descriptor_count: count,
                stage_flags: flags(binding.stages.iter().copied()),
                ..Default::default()
            })
            .collect();
        let info = vk::DescriptorSetLayoutCreateInfo::default().p_bindings(&bindings);
        let mut support = vk::DescriptorSetLayoutSupport::default();
        // SAFETY: `info` outlives the call, and its bindings are distinct.
        unsafe { device.calls.set_layout_support(device.handle, &info, &mut support) };
        if support.supported == vk::FALSE {
            return Err(Stop::Unsupported(format!(
                "a larger descriptor set {set} than the driver supports"
            )));
        }
        // SAFETY: as above, and the driver supports the layout.
        device.own("vkCreateDescriptorSetLayout", |out| unsafe {
            device.calls.create_set_layout(device.handle, &info, null(), out)
        })
    };
    (0..sets).map(create).collect()
}

fn descriptor_type(descriptor: Descriptor) -> vk::DescriptorType {
    match descriptor {
        Descriptor::Sampler => vk::DescriptorType::SAMPLER,
        Descriptor::CombinedImageSampler => vk::DescriptorType::COMBINED_IMAGE_SAMPLER,
        Descriptor::SampledImage => vk::DescriptorType::SAMPLED_IMAGE,
        Descriptor::StorageImage => vk::DescriptorType::STORAGE_IMAGE,
        Descriptor::UniformTexelBuffer => vk::DescriptorType::UNIFORM_TEXEL_BUFFER,
        Descriptor::StorageTexelBuffer => vk::DescriptorType::STORAGE_TEXEL_BUFFER,
        Descriptor::UniformBuffer => vk::DescriptorType::UNIFORM_BUFFER,
        Descriptor::StorageBuffer => vk::DescriptorType::STORAGE_BUFFER,
        Descriptor::InputAttachment => vk::DescriptorType::INPUT_ATTACHMENT,
        Descriptor::AccelerationStructure => vk::DescriptorType::ACCELERATION_STRUCTURE_KHR,
    }
}

fn layout<'a>(
    device: &'a Device,
    plan: &Plan,
    sets: &[Owned<'_, vk::DescriptorSetLayout>],
) -> Result<Owned<'a, vk::PipelineLayout>, Stop> {
    let sets: Vec<_> = sets.iter().map(|set| set.handle).collect();
    let stage_flags = flags(plan.stages.iter().map(|stage| stage.stage));
    let range =
        Some(vk::PushConstantRange { stage_flags, offset: 0, size: plan.push_constant_bytes })
            .filter(|range| range.size > 0);
    let info = vk::PipelineLayoutCreateInfo::default()
        .p_set_layouts(&sets)
        .p_push_constant_ranges(range.as_slice());
    // SAFETY: `info` outlives the call, and the set layouts are alive and within the limits.
    device.own("vkCreatePipelineLayout", |out| unsafe {
        device.calls.create_pipeline_layout(device.handle, &info, null(), out)
    })
}

fn compute<'a>(device: &'a Device, common: &Common<'_>) -> Created<'a> {
    let info = vk::ComputePipelineCreateInfo {
        flags: common.flags,
        stage: common.stages[0],
        layout: common.layout,
        ..Default::default()
    };
    // SAFETY: `common` borrows or names only objects that are alive on this device.
    device.own("vkCreateComputePipelines", |out| unsafe {
        device.calls.create_compute_pipelines(device.handle, 0, 1, &info, null(), out)
    })
}

fn ray_tracing<'a>(
    device: &'a Device,
    common: &Common<'_>,
    plan: &Plan,
    rays: &RayTracing,
) -> Created<'a> {
    use vk::RayTracingShaderGroupTypeKHR as Group;
    let group = |ty, shaders: [Option<u32>; 4]| {
        let [general_shader, closest_hit_shader, any_hit_shader, intersection_shader] =
            shaders.map(|index| index.unwrap_or(vk::SHADER_UNUSED_KHR));
        vk::RayTracingShaderGroupCreateInfoKHR {
            ty,
            general_shader,
            closest_hit_shader,
            any_hit_shader,
            intersection_shader,
            ..Default::default()
        }
    };
    let general = (0..)
        .zip(&plan.stages)
        .filter(|(_, s)| matches!(s.stage, Stage::RayGeneration | Stage::Miss | Stage::Callable));
    let mut groups: Vec<_> =
        general.map(|(index, _)| group(Group::GENERAL, [Some(index), None, None, None])).collect();
    groups.extend(rays.hit_groups.iter().map(|hit| {
        let ty = if hit.intersection.is_some() {
            Group::PROCEDURAL_HIT_GROUP
        } else {
            Group::TRIANGLES_HIT_GROUP
        };
        group(ty, [None, hit.closest_hit, hit.any_hit, hit.intersection])
    }));
    let info = vk::RayTracingPipelineCreateInfoKHR {
        flags: common.flags,
        max_pipeline_ray_recursion_depth: rays.recursion_depth,
        layout: common.layout,
        ..Default::default()
    };
    let info = info.p_stages(common.stages).p_groups(&groups);
    // SAFETY: the device has ray tracing enabled, the groups index `common.stages`, and all that
    // `info` refers to is alive.
    device.own("vkCreateRayTracingPipelinesKHR", |out| unsafe {
        device.calls.create_ray_tracing_pipelines(device.handle, 0, 0, 1, &info, null(), out)
    })
}
