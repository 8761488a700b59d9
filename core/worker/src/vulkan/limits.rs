//! A plan against the device's limits and formats. Each error completes "it needs …".

use spirv::ExecutionMode as Mode;

use super::physical::Physical;
use super::{features, flags};
use crate::config::format::{Format, Numeric};
use crate::config::pipeline::Blend;
use crate::model::stage::Stage;
use crate::plan::graphics::Graphics;
use crate::plan::layout::Binding;
use crate::plan::{Kind, Plan, PlannedStage};
use crate::spirv::UNSIZED_ARRAY_LENGTH;
use crate::spirv::shader::Descriptor;
use crate::vk::{self, FormatFeatureFlags as Usage};

pub(super) fn at_most(name: &str, needed: impl Into<u64>, limit: u32) -> Result<(), String> {
    let needed = needed.into();
    if needed <= limit.into() {
        Ok(())
    } else {
        Err(format!("{name} of {needed} (the limit is {limit})"))
    }
}

pub(super) fn check(plan: &Plan, device: &Physical) -> Result<(), String> {
    let limits = &device.properties.limits;
    at_most("maxPushConstantsSize", plan.push_constant_bytes, limits.max_push_constants_size)?;
    let sets = plan.bindings.iter().map(|binding| u64::from(binding.set) + 1).max();
    at_most("maxBoundDescriptorSets", sets.unwrap_or(0), limits.max_bound_descriptor_sets)?;
    descriptor_counts(plan, device)?;
    subgroup_sized_stages(plan, device)?;
    plan.stages.iter().try_for_each(|stage| check_stage(stage, device))?;
    match &plan.kind {
        Kind::Compute => Ok(()),
        Kind::Recorded(recording) => super::replay::limits::check(recording, device),
        Kind::Graphics(graphics) => {
            if graphics.views > 1 && plan.has(Stage::Mesh) {
                at_most(
                    "maxMeshMultiviewViewCount",
                    graphics.views,
                    mesh_shading(device).max_mesh_multiview_view_count,
                )?;
            }
            check_graphics(graphics, device)
        }
        Kind::RayTracing(rays) => {
            at_most(
                "maxRayHitAttributeSize",
                rays.attribute_bytes,
                ray_tracing(device).max_ray_hit_attribute_size,
            )?;
            at_most(
                "maxRayRecursionDepth",
                rays.recursion_depth,
                ray_tracing(device).max_ray_recursion_depth,
            )
        }
    }
}

fn ray_tracing(device: &Physical) -> vk::PhysicalDeviceRayTracingPipelinePropertiesKHR {
    device.query(features::RAY_TRACING.extension()).unwrap_or_default()
}

fn mesh_shading(device: &Physical) -> vk::PhysicalDeviceMeshShaderPropertiesEXT {
    device.query(features::MESH_SHADER.extension()).unwrap_or_default()
}

/// The descriptor count of each binding. Unsized arrays get the most that fits, up to a point.
pub(super) fn descriptor_counts(plan: &Plan, device: &Physical) -> Result<Vec<u32>, String> {
    let mut length = UNSIZED_ARRAY_LENGTH;
    loop {
        let count =
            |binding: &Binding| binding.count.max(if binding.unsized_array { length } else { 0 });
        let counts: Vec<u32> = plan.bindings.iter().map(count).collect();
        match check_descriptors(plan, &counts, device) {
            // An array of one would let the driver ignore the index.
            Err(_) if length > 2 => length /= 2,
            result => return result.map(|()| counts),
        }
    }
}

fn check_descriptors(plan: &Plan, counts: &[u32], device: &Physical) -> Result<(), String> {
    use Descriptor::*;
    let l = &device.properties.limits;
    let total = |kinds: &[Descriptor], stage: Option<Stage>| -> u64 {
        let counted = |binding: &Binding| {
            kinds.contains(&binding.descriptor) && stage.is_none_or(|s| binding.stages.contains(&s))
        };
        plan.bindings
            .iter()
            .zip(counts)
            .filter(|(binding, _)| counted(binding))
            .map(|(_, &count)| u64::from(count))
            .sum()
    };
    let in_one_stage =
        |kinds| plan.stages.iter().map(|stage| total(kinds, Some(stage.stage))).max().unwrap_or(0);
    let scenes: vk::PhysicalDeviceAccelerationStructurePropertiesKHR =
        match total(&[AccelerationStructure], None) {
            0 => Default::default(),
            _ => device.query(features::ACCELERATION_STRUCTURE.extension()).unwrap_or_default(),
        };
    let rows: [(&str, &[Descriptor], u32, u32); 7] = [
        (
            "Samplers",
            &[Sampler, CombinedImageSampler],
            l.max_per_stage_descriptor_samplers,
            l.max_descriptor_set_samplers,
        ),
        (
            "UniformBuffers",
            &[UniformBuffer],
            l.max_per_stage_descriptor_uniform_buffers,
            l.max_descriptor_set_uniform_buffers,
        ),
        (
            "StorageBuffers",
            &[StorageBuffer],
            l.max_per_stage_descriptor_storage_buffers,
            l.max_descriptor_set_storage_buffers,
        ),
        (
            "SampledImages",
            &[SampledImage, CombinedImageSampler, UniformTexelBuffer],
            l.max_per_stage_descriptor_sampled_images,
            l.max_descriptor_set_sampled_images,
        ),
        (
            "StorageImages",
            &[StorageImage, StorageTexelBuffer],
            l.max_per_stage_descriptor_storage_images,
            l.max_descriptor_set_storage_images,
        ),
        (
            "InputAttachments",
            &[InputAttachment],
            l.max_per_stage_descriptor_input_attachments,
            l.max_descriptor_set_input_attachments,
        ),
        (
            "AccelerationStructures",
            &[AccelerationStructure],
            scenes.max_per_stage_descriptor_acceleration_structures,
            scenes.max_descriptor_set_acceleration_structures,
        ),
    ];
    for (name, kinds, per_stage, per_layout) in rows {
        // No stage has more than the whole layout, so this is the common way out.
        let all = total(kinds, None);
        if all > per_stage.min(per_layout).into() {
            at_most(&format!("maxPerStageDescriptor{name}"), in_one_stage(kinds), per_stage)?;
            at_most(&format!("maxDescriptorSet{name}"), all, per_layout)?;
        }
    }
    let resources = [
        CombinedImageSampler,
        SampledImage,
        StorageImage,
        UniformTexelBuffer,
        StorageTexelBuffer,
        UniformBuffer,
        StorageBuffer,
        InputAttachment,
    ];
    at_most("maxPerStageResources", in_one_stage(&resources), l.max_per_stage_resources)
}

/// The stages to which the plan's subgroup size must be given explicitly.
pub(super) fn subgroup_sized_stages(
    plan: &Plan,
    device: &Physical,
) -> Result<vk::ShaderStageFlags, String> {
    let Some(size) = plan.subgroup_size else { return Ok(vk::ShaderStageFlags::empty()) };
    let real =
        flags(plan.stages.iter().filter(|stage| stage.shader.is_some()).map(|stage| stage.stage));
    let fixed = device.core::<vk::PhysicalDeviceSubgroupProperties>().subgroup_size;
    let sizes = device.subgroup_sizes().filter(|_| device.has(features::SUBGROUP_SIZE_CONTROL));
    let (least, most) =
        sizes.map_or((fixed, fixed), |sizes| (sizes.min_subgroup_size, sizes.max_subgroup_size));
    let settable = real.intersection(sizes.unwrap_or_default().required_subgroup_size_stages);
    if !(least..=most).contains(&size) {
        return Err(format!("a subgroup size of {size} (the sizes go from {least} to {most})"));
    } else if settable.is_empty() && least != most {
        return Err("a required subgroup size in this stage (requiredSubgroupSizeStages)".into());
    }
    for workgroup in plan
        .stages
        .iter()
        .filter(|stage| settable.contains(flags([stage.stage])))
        .filter_map(|stage| stage.workgroup)
    {
        let most = sizes.map_or(0, |sizes| sizes.max_compute_workgroup_subgroups);
        at_most(
            "maxComputeWorkgroupSubgroups",
            invocations(workgroup).div_ceil(size.into()),
            most,
        )?;
    }
    Ok(settable)
}

fn invocations(workgroup: [u32; 3]) -> u64 {
    workgroup.into_iter().map(u64::from).fold(1, u64::saturating_mul)
}

fn check_stage(stage: &PlannedStage, device: &Physical) -> Result<(), String> {
    let l = &device.properties.limits;
    let mode = |mode| stage.mode(mode).unwrap_or(0);
    let components =
        |name: &str, locations: u32, limit| at_most(name, u64::from(locations) * 4, limit);
    let (inputs, outputs) = (stage.input_locations, stage.output_locations);
    let workgroup = |kind: &str, sizes: [u32; 3], most: u32, shared: u32| {
        let workgroup = stage.workgroup.unwrap_or_default();
        at_most(&format!("max{kind}WorkGroupInvocations"), invocations(workgroup), most)?;
        (0..3).try_for_each(|axis| {
            at_most(&format!("max{kind}WorkGroupSize[{axis}]"), workgroup[axis], sizes[axis])
        })?;
        at_most(&format!("max{kind}SharedMemorySize"), stage.shared_bytes, shared)
    };

    let [clip, cull] = stage.distances;
    at_most("maxClipDistances", clip, l.max_clip_distances)?;
    at_most("maxCullDistances", cull, l.max_cull_distances)?;
    at_most(
        "maxCombinedClipAndCullDistances",
        clip + cull,
        l.max_combined_clip_and_cull_distances,
    )?;
    let with_payload = stage.shared_bytes.saturating_add(stage.task_payload_bytes);
    match stage.stage {
        Stage::Vertex => {
            at_most("maxVertexInputAttributes", inputs, l.max_vertex_input_attributes)?;
            components("maxVertexOutputComponents", outputs, l.max_vertex_output_components)
        }
        Stage::TessControl => {
            at_most(
                "maxTessellationPatchSize",
                mode(Mode::OutputVertices),
                l.max_tessellation_patch_size,
            )?;
            components(
                "maxTessellationControlPerVertexOutputComponents",
                outputs,
                l.max_tessellation_control_per_vertex_output_components,
            )?;
            components(
                "maxTessellationControlPerVertexInputComponents",
                inputs,
                l.max_tessellation_control_per_vertex_input_components,
            )
        }
        Stage::TessEvaluation => {
            components(
                "maxTessellationEvaluationInputComponents",
                inputs,
                l.max_tessellation_evaluation_input_components,
            )?;
            components(
                "maxTessellationEvaluationOutputComponents",
                outputs,
                l.max_tessellation_evaluation_output_components,
            )
        }
        Stage::Geometry => {
            at_most(
                "maxGeometryOutputVertices",
                mode(Mode::OutputVertices),
                l.max_geometry_output_vertices,
            )?;
            at_most(
                "maxGeometryShaderInvocations",
                mode(Mode::Invocations),
                l.max_geometry_shader_invocations,
            )?;
            components("maxGeometryInputComponents", inputs, l.max_geometry_input_components)?;
            components("maxGeometryOutputComponents", outputs, l.max_geometry_output_components)
        }
        Stage::Task => {
            let m = mesh_shading(device);
            at_most("maxTaskPayloadSize", stage.task_payload_bytes, m.max_task_payload_size)?;
            at_most(
                "maxTaskPayloadAndSharedMemorySize",
                with_payload,
                m.max_task_payload_and_shared_memory_size,
            )?;
            workgroup(
                "Task",
                m.max_task_work_group_size,
                m.max_task_work_group_invocations,
                m.max_task_shared_memory_size,
            )
        }
        Stage::Mesh => {
            let m = mesh_shading(device);
            at_most(
                "maxMeshPayloadAndSharedMemorySize",
                with_payload,
                m.max_mesh_payload_and_shared_memory_size,
            )?;
            let [vertices, primitives] = [
                (Mode::OutputVertices, m.mesh_output_per_vertex_granularity),
                (Mode::OutputPrimitivesEXT, m.mesh_output_per_primitive_granularity),
            ]
            .map(|(count, granularity)| {
                u64::from(mode(count)).next_multiple_of(granularity.max(1).into())
            });
            let output_bytes = 16
                * (vertices * u64::from(stage.mesh_outputs[0])
                    + primitives * u64::from(stage.mesh_outputs[1]));
            at_most("maxMeshOutputMemorySize", output_bytes, m.max_mesh_output_memory_size)?;
            at_most(
                "maxMeshPayloadAndOutputMemorySize",
                output_bytes.saturating_add(stage.task_payload_bytes),
                m.max_mesh_payload_and_output_memory_size,
            )?;
            at_most(
                "maxMeshOutputVertices",
                mode(Mode::OutputVertices),
                m.max_mesh_output_vertices,
            )?;
            at_most(
                "maxMeshOutputPrimitives",
                mode(Mode::OutputPrimitivesEXT),
                m.max_mesh_output_primitives,
            )?;
            components("maxMeshOutputComponents", outputs, m.max_mesh_output_components)?;
            workgroup(
                "Mesh",
                m.max_mesh_work_group_size,
                m.max_mesh_work_group_invocations,
                m.max_mesh_shared_memory_size,
            )
        }
        Stage::Fragment => {
            at_most("maxFragmentOutputAttachments", outputs, l.max_fragment_output_attachments)?;
            components("maxFragmentInputComponents", inputs, l.max_fragment_input_components)
        }
        Stage::Compute => workgroup(
            "Compute",
            l.max_compute_work_group_size,
            l.max_compute_work_group_invocations,
            l.max_compute_shared_memory_size,
        ),
        _ => Ok(()),
    }
}

fn check_graphics(graphics: &Graphics, device: &Physical) -> Result<(), String> {
    let l = &device.properties.limits;
    at_most("maxColorAttachments", graphics.colors.len() as u64, l.max_color_attachments)?;
    at_most(
        "maxTessellationPatchSize",
        graphics.patch_control_points,
        l.max_tessellation_patch_size,
    )?;
    if graphics.blend == Blend::DualSource {
        at_most(
            "maxFragmentDualSrcAttachments",
            graphics.colors.len() as u64,
            l.max_fragment_dual_src_attachments,
        )?;
    }
    if graphics.views > 1 {
        let multiview: vk::PhysicalDeviceMultiviewProperties = device.core();
        at_most("maxMultiviewViewCount", graphics.views, multiview.max_multiview_view_count)?;
    }
    for format in graphics.attributes.values() {
        if !device.has_format(format.raw, |has| has.buffer_features.contains(Usage::VERTEX_BUFFER))
        {
            return Err(format!("vertex attributes in {}", format.name));
        }
    }

    let samples = vk::SampleCountFlags::from_raw(graphics.samples);
    let attachment = |format: &Format, usage: Usage, what: &str| {
        if !device.has_format(format.raw, |has| {
            (has.optimal_tiling_features | has.linear_tiling_features).contains(usage)
        }) {
            Err(format!("{what} in {}", format.name))
        } else if graphics.samples > 1 && !device.attachment_samples(format).contains(samples) {
            Err(format!("{} samples in {}", graphics.samples, format.name))
        } else {
            Ok(())
        }
    };
    for format in graphics.colors.iter().flatten() {
        if format.numeric() == Numeric::Float && graphics.blend != Blend::Off {
            attachment(format, Usage::COLOR_ATTACHMENT_BLEND, "blending")?;
        } else {
            attachment(format, Usage::COLOR_ATTACHMENT, "a colour attachment")?;
        }
    }
    let depth = |format| attachment(format, Usage::DEPTH_STENCIL_ATTACHMENT, "a depth attachment");
    graphics.depth.iter().try_for_each(depth)
}
