//! The features that a recorded pipeline's state needs. Those of its shaders are found as for any
//! pipeline. Each error completes "it needs …".

use serde_json::Value;

use crate::capture::format::Tag;
use crate::capture::schema::Structure;
use crate::capture::structures::*;
use crate::capture::{Object, Recording, number, visit};
use crate::collections::Set;
use crate::vulkan::features::{self, Need, need};
use crate::vulkan::physical::Physical;

macro_rules! needs {
    ($($name:ident = $($need:tt),+;)*) => { $(const $name: Need = need!($($need),+);)* };
}
needs! {
    DYNAMIC_RENDERING =
        PhysicalDeviceDynamicRenderingFeatures, dynamic_rendering, "VK_KHR_dynamic_rendering";
    LOCAL_READ = PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR, dynamic_rendering_local_read,
        "VK_KHR_dynamic_rendering_local_read";
    SYNCHRONIZATION_2 =
        PhysicalDeviceSynchronization2Features, synchronization2, "VK_KHR_synchronization2";
    GRAPHICS_LIBRARY = PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT, graphics_pipeline_library,
        "VK_EXT_graphics_pipeline_library";
    MAINTENANCE_5 = PhysicalDeviceMaintenance5FeaturesKHR, maintenance5, "VK_KHR_maintenance5";
    DESCRIPTOR_BUFFER =
        PhysicalDeviceDescriptorBufferFeaturesEXT, descriptor_buffer, "VK_EXT_descriptor_buffer";
    MUTABLE = PhysicalDeviceMutableDescriptorTypeFeaturesEXT, mutable_descriptor_type,
        "VK_EXT_mutable_descriptor_type";
    FEEDBACK_LOOP = PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT,
        attachment_feedback_loop_layout, "VK_EXT_attachment_feedback_loop_layout";
    RATE_IMAGE = PhysicalDeviceFragmentShadingRateFeaturesKHR, attachment_fragment_shading_rate,
        "VK_KHR_fragment_shading_rate";
    DENSITY = PhysicalDeviceFragmentDensityMapFeaturesEXT, fragment_density_map,
        "VK_EXT_fragment_density_map";
    WRITE_ENABLE = PhysicalDeviceColorWriteEnableFeaturesEXT, color_write_enable,
        "VK_EXT_color_write_enable";
    BORDER = PhysicalDeviceCustomBorderColorFeaturesEXT, custom_border_colors,
        "VK_EXT_custom_border_color";
    SMOOTH_LINES =
        PhysicalDeviceLineRasterizationFeaturesEXT, smooth_lines, "VK_EXT_line_rasterization";
    CLIP = PhysicalDeviceDepthClipEnableFeaturesEXT, depth_clip_enable, "VK_EXT_depth_clip_enable";
}
const LINE_RASTERIZATION: Need = Need::Extension("VK_EXT_line_rasterization");
const SAMPLE_POSITIONS: Need = Need::Extension("VK_EXT_sample_locations");
const RECTANGLES: Need = Need::Extension("VK_EXT_discard_rectangles");
const BLEND_ADVANCED: Need = Need::Extension("VK_EXT_blend_operation_advanced");

/// They only permit things. With all of them enabled, most pipelines share one device.
const PERMISSIONS: &[Need] = &[
    need!(depth_clamp),
    need!(depth_bias_clamp),
    need!(depth_bounds),
    need!(fill_mode_non_solid),
    need!(wide_lines),
    need!(alpha_to_one),
    need!(logic_op),
    need!(multi_viewport),
    need!(sample_rate_shading),
    need!(sampler_anisotropy),
    need!(geometry_shader),
    need!(tessellation_shader),
    need!(11, multiview),
    need!(11, multiview_geometry_shader),
    need!(11, multiview_tessellation_shader),
    need!(12, sampler_mirror_clamp_to_edge),
    need!(12, sampler_filter_minmax),
    need!(12, separate_depth_stencil_layouts),
    need!(12, descriptor_binding_partially_bound),
    need!(12, descriptor_binding_variable_descriptor_count),
    need!(12, descriptor_binding_update_unused_while_pending),
    DYNAMIC_RENDERING,
    SYNCHRONIZATION_2,
];

/// A feature of the program's device that can change the code, by its name in the archive; and
/// whether a GPU that lacks it cannot give the program's numbers.
#[rustfmt::skip]
const CARRIED: &[(&str, Need, bool)] = &[
    ("robustBufferAccess", need!(robust_buffer_access), true),
    ("robustBufferAccess2", need!(PhysicalDeviceRobustness2FeaturesEXT, robust_buffer_access2, "VK_EXT_robustness2"), true),
    ("robustImageAccess", need!(PhysicalDeviceImageRobustnessFeatures, robust_image_access, "VK_EXT_image_robustness"), true),
    ("robustImageAccess2", need!(PhysicalDeviceRobustness2FeaturesEXT, robust_image_access2, "VK_EXT_robustness2"), false),
    ("nullDescriptor", need!(PhysicalDeviceRobustness2FeaturesEXT, null_descriptor, "VK_EXT_robustness2"), false),
    ("pipelineFragmentShadingRate", features::SHADING_RATE, false),
    ("primitiveFragmentShadingRate", need!(PhysicalDeviceFragmentShadingRateFeaturesKHR, primitive_fragment_shading_rate, "VK_KHR_fragment_shading_rate"), false),
    ("attachmentFragmentShadingRate", RATE_IMAGE, false),
    ("multiviewMeshShader", need!(PhysicalDeviceMeshShaderFeaturesEXT, multiview_mesh_shader, "VK_EXT_mesh_shader"), false),
    ("primitiveFragmentShadingRateMeshShader", need!(PhysicalDeviceMeshShaderFeaturesEXT, primitive_fragment_shading_rate_mesh_shader, "VK_EXT_mesh_shader"), false),
    ("meshShaderQueries", need!(PhysicalDeviceMeshShaderFeaturesEXT, mesh_shader_queries, "VK_EXT_mesh_shader"), false),
    ("descriptorBuffer", DESCRIPTOR_BUFFER, false),
    ("descriptorBufferPushDescriptors", need!(PhysicalDeviceDescriptorBufferFeaturesEXT, descriptor_buffer_push_descriptors, "VK_EXT_descriptor_buffer"), false),
    ("customBorderColors", BORDER, false),
    ("customBorderColorWithoutFormat", need!(PhysicalDeviceCustomBorderColorFeaturesEXT, custom_border_color_without_format, "VK_EXT_custom_border_color"), false),
    ("smoothLines", SMOOTH_LINES, false),
    ("minLod", need!(PhysicalDeviceImageViewMinLodFeaturesEXT, min_lod, "VK_EXT_image_view_min_lod"), false),
    ("nonSeamlessCubeMap", need!(PhysicalDeviceNonSeamlessCubeMapFeaturesEXT, non_seamless_cube_map, "VK_EXT_non_seamless_cube_map"), false),
    ("primitivesGeneratedQuery", need!(PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT, primitives_generated_query, "VK_EXT_primitives_generated_query"), false),
    ("image2DViewOf3D", need!(PhysicalDeviceImage2DViewOf3DFeaturesEXT, image2_d_view_of3_d, "VK_EXT_image_2d_view_of_3d"), false),
    ("sampler2DViewOf3D", need!(PhysicalDeviceImage2DViewOf3DFeaturesEXT, sampler2_d_view_of3_d, "VK_EXT_image_2d_view_of_3d"), false),
];

/// The chained structures that are not a part of Vulkan 1.2.
#[rustfmt::skip]
static STRUCTURES: &[(&Structure, Need)] = &[
    (&REDUCTION, need!(12, sampler_filter_minmax)),
    (&BORDER_COLOR, BORDER),
    (&BORDER_SWIZZLE, need!(PhysicalDeviceBorderColorSwizzleFeaturesEXT, border_color_swizzle, "VK_EXT_border_color_swizzle")),
    (&MUTABLE_TYPES, MUTABLE),
    (&RATE_ATTACHMENT, RATE_IMAGE),
    (&DENSITY_MAP, DENSITY),
    (&BARRIER, SYNCHRONIZATION_2),
    (&MERGING, need!(PhysicalDeviceSubpassMergeFeedbackFeaturesEXT, subpass_merge_feedback, "VK_EXT_subpass_merge_feedback")),
    (&TO_SINGLE_SAMPLED, need!(PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT, multisampled_render_to_single_sampled, "VK_EXT_multisampled_render_to_single_sampled")),
    (&SUBGROUP_SIZE, features::SUBGROUP_SIZE_CONTROL),
    (&ROBUSTNESS, need!(PhysicalDevicePipelineRobustnessFeaturesEXT, pipeline_robustness, "VK_EXT_pipeline_robustness")),
    (&FLAGS_2, MAINTENANCE_5),
    (&LIBRARY_PARTS, GRAPHICS_LIBRARY),
    (&LIBRARIES, GRAPHICS_LIBRARY),
    (&RENDERING, DYNAMIC_RENDERING),
    (&OUTPUT_LOCATIONS, LOCAL_READ),
    (&INPUT_INDICES, LOCAL_READ),
    (&DIVISORS, need!(PhysicalDeviceVertexAttributeDivisorFeaturesEXT, vertex_attribute_instance_rate_divisor, "VK_EXT_vertex_attribute_divisor")),
    (&DEPTH_CLIP_CONTROL, need!(PhysicalDeviceDepthClipControlFeaturesEXT, depth_clip_control, "VK_EXT_depth_clip_control")),
    (&DEPTH_CLIP, CLIP),
    (&STREAM, need!(PhysicalDeviceTransformFeedbackFeaturesEXT, geometry_streams, "VK_EXT_transform_feedback")),
    (&CONSERVATIVE, Need::Extension("VK_EXT_conservative_rasterization")),
    (&LINES, LINE_RASTERIZATION),
    (&PROVOKING_VERTEX, need!(PhysicalDeviceProvokingVertexFeaturesEXT, provoking_vertex_last, "VK_EXT_provoking_vertex")),
    (&DEPTH_BIAS, need!(PhysicalDeviceDepthBiasControlFeaturesEXT, depth_bias_control, "VK_EXT_depth_bias_control")),
    (&DISCARD_RECTANGLES, RECTANGLES),
    (&CUSTOM_SAMPLES, SAMPLE_POSITIONS),
    (&SHADING_RATE, features::SHADING_RATE),
    (&COLOR_WRITE, WRITE_ENABLE),
    (&ADVANCED_BLEND, BLEND_ADVANCED),
];

/// What a value of a field needs, in whichever structure.
#[rustfmt::skip]
fn of_value(name: &str, value: u64) -> Result<Option<Need>, String> {
    Ok(Some(match (name, value) {
        ("dynamicState", _) => return of_dynamic_state(value),
        (_, 0) => return Ok(None),
        ("depthClampEnable", _) => need!(depth_clamp),
        ("depthBoundsTestEnable", _) => need!(depth_bounds),
        ("polygonMode", 1 | 2) => need!(fill_mode_non_solid),
        ("alphaToOneEnable", _) => need!(alpha_to_one),
        ("logicOpEnable", _) => need!(logic_op),
        ("viewportCount", 2..) => need!(multi_viewport),
        ("sampleShadingEnable", _) => need!(sample_rate_shading),
        ("viewMask" | "viewMasks", _) => need!(11, multiview),
        ("srcColorBlendFactor" | "dstColorBlendFactor" | "srcAlphaBlendFactor" | "dstAlphaBlendFactor", 15..=18) => need!(dual_src_blend),
        ("colorBlendOp", 1000148000..=1000148045) => BLEND_ADVANCED,
        ("borderColor", 1000287003 | 1000287004) => BORDER,
        ("lineRasterizationMode", 1) => need!(PhysicalDeviceLineRasterizationFeaturesEXT, rectangular_lines, "VK_EXT_line_rasterization"),
        ("lineRasterizationMode", 2) => need!(PhysicalDeviceLineRasterizationFeaturesEXT, bresenham_lines, "VK_EXT_line_rasterization"),
        ("lineRasterizationMode", 3) => SMOOTH_LINES,
        ("descriptorType", 1000138000) => need!(PhysicalDeviceInlineUniformBlockFeatures, inline_uniform_block, "VK_EXT_inline_uniform_block"),
        ("descriptorType" | "mutableDescriptorTypeLists", 1000150000) => features::ACCELERATION_STRUCTURE,
        ("descriptorType", 1000351000) => MUTABLE,
        ("loadOp" | "stencilLoadOp", 1000400000) | ("storeOp" | "stencilStoreOp", 1000301000) => Need::Extension("VK_EXT_load_store_op_none"),
        ("layout" | "initialLayout" | "finalLayout", 1000339000) => FEEDBACK_LOOP,
        ("layout" | "initialLayout" | "finalLayout", 1000232000) => LOCAL_READ,
        ("descriptorType", 11..) | ("polygonMode", 3..) | ("topology", 11..) | ("colorBlendOp", 5..) | ("magFilter" | "minFilter", 2..) => {
            return Err(format!("a replay of the `{name}` {value}"));
        }
        _ => return Ok(None),
    }))
}

#[rustfmt::skip]
fn of_dynamic_state(state: u64) -> Result<Option<Need>, String> {
    use crate::vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT as Third;
    /// Their features are in the order of their numbers.
    const THIRD: std::ops::RangeInclusive<u64> = 1000455002..=1000455022;
    Ok(Some(match state {
        0..=8 | 1000347000 => return Ok(None),
        1000267000..=1000267011 => need!(PhysicalDeviceExtendedDynamicStateFeaturesEXT, extended_dynamic_state, "VK_EXT_extended_dynamic_state"),
        1000377000 => need!(PhysicalDeviceExtendedDynamicState2FeaturesEXT, extended_dynamic_state2_patch_control_points, "VK_EXT_extended_dynamic_state2"),
        1000377003 => need!(PhysicalDeviceExtendedDynamicState2FeaturesEXT, extended_dynamic_state2_logic_op, "VK_EXT_extended_dynamic_state2"),
        1000377001..=1000377004 => need!(PhysicalDeviceExtendedDynamicState2FeaturesEXT, extended_dynamic_state2, "VK_EXT_extended_dynamic_state2"),
        1000352000 => need!(PhysicalDeviceVertexInputDynamicStateFeaturesEXT, vertex_input_dynamic_state, "VK_EXT_vertex_input_dynamic_state"),
        1000524000 => need!(PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT, attachment_feedback_loop_dynamic_state, "VK_EXT_attachment_feedback_loop_dynamic_state"),
        1000099000..=1000099002 => RECTANGLES,
        1000143000 => SAMPLE_POSITIONS,
        1000226000 => features::SHADING_RATE,
        1000259000 => LINE_RASTERIZATION,
        1000381000 => WRITE_ENABLE,
        _ if THIRD.contains(&state) => Need::at(
            <Third as crate::vk::Tagged>::STRUCTURE_TYPE,
            std::mem::offset_of!(Third, extended_dynamic_state3_tessellation_domain_origin) + 4 * (state - THIRD.start()) as usize,
            "one of its dynamic states",
            Some("VK_EXT_extended_dynamic_state3"),
        ),
        _ => return Err(format!("a replay of the dynamic state {state}")),
    }))
}

/// What the flags of each kind of object need. A flag that is not here cannot be replayed.
#[rustfmt::skip]
fn of_flags(tag: Tag) -> &'static [(u64, Option<Need>)] {
    match tag {
        Tag::SetLayout => &[
            (0x1, Some(Need::Extension("VK_KHR_push_descriptor"))),
            (0x2, None),
            (0x4, Some(MUTABLE)),
            (0x30, Some(DESCRIPTOR_BUFFER)),
        ],
        Tag::PipelineLayout => &[(0x2, Some(GRAPHICS_LIBRARY))],
        Tag::Graphics => &[
            (0xB, None),
            (0x80_0C00, Some(GRAPHICS_LIBRARY)),
            (0x20_0000, Some(RATE_IMAGE)),
            (0x40_0000, Some(DENSITY)),
            (0x600_0000, Some(FEEDBACK_LOOP)),
            (0x2000_0000, Some(DESCRIPTOR_BUFFER)),
        ],
        Tag::Compute => &[(0x13, None), (0x2000_0000, Some(DESCRIPTOR_BUFFER))],
        Tag::RayTracing => &[
            (0x3_C003, None),
            (0x800, Some(Need::Extension("VK_KHR_pipeline_library"))),
            (0x3000, Some(need!(PhysicalDeviceRayTracingPipelineFeaturesKHR, ray_traversal_primitive_culling, "VK_KHR_ray_tracing_pipeline"))),
            (0x2000_0000, Some(DESCRIPTOR_BUFFER)),
        ],
        _ => &[],
    }
}

/// A binding that may be updated after it is bound.
#[rustfmt::skip]
fn of_late_update(descriptor_type: u64) -> Option<Need> {
    Some(match descriptor_type {
        0..=2 => need!(12, descriptor_binding_sampled_image_update_after_bind),
        3 => need!(12, descriptor_binding_storage_image_update_after_bind),
        4 => need!(12, descriptor_binding_uniform_texel_buffer_update_after_bind),
        5 => need!(12, descriptor_binding_storage_texel_buffer_update_after_bind),
        6 => need!(12, descriptor_binding_uniform_buffer_update_after_bind),
        7 => need!(12, descriptor_binding_storage_buffer_update_after_bind),
        1000138000 => need!(PhysicalDeviceInlineUniformBlockFeatures, descriptor_binding_inline_uniform_block_update_after_bind, "VK_EXT_inline_uniform_block"),
        1000150000 => need!(PhysicalDeviceAccelerationStructureFeaturesKHR, descriptor_binding_acceleration_structure_update_after_bind, "VK_KHR_acceleration_structure"),
        _ => return None,
    })
}

/// Adds what `recording` needs to `set`.
pub(in crate::vulkan) fn add(
    set: &mut Set<Need>,
    recording: &Recording,
    device: &Physical,
) -> Result<(), String> {
    let mut needed = Vec::new();
    for object in &recording.objects {
        of_object(object, &mut needed)?;
    }
    let mut welcome = PERMISSIONS.to_vec();
    // Where the kind of line is dynamic, RADV compiles in the smoothing that it may be asked for.
    let mut states = recording.objects.iter().map(|it| &it.info["dynamicState"]["dynamicState"]);
    let line_mode = crate::vk::DynamicState::LINE_RASTERIZATION_MODE_EXT.as_raw().into();
    let may_smooth = states.any(|all| all.as_array().is_some_and(|all| all.contains(&line_mode)));
    welcome.extend(may_smooth.then_some(SMOOTH_LINES));
    visit(&recording.features, &mut |name, value| {
        for &(_, need, is_needed) in CARRIED.iter().filter(|row| row.0 == name && *value == 1) {
            if is_needed { &mut needed } else { &mut welcome }.push(need);
        }
    });
    needed.extend(welcome.into_iter().filter(|&need| device.has(need)));
    while let Some(need) = needed.pop() {
        if !device.has(need) {
            return Err(need.to_string());
        }
        if !device.baseline.contains(&need) && set.insert(need) {
            needed.extend(need.extension().into_iter().flat_map(features::prerequisites));
        }
    }
    Ok(())
}

fn of_object(object: &Object, needed: &mut Vec<Need>) -> Result<(), String> {
    let (tag, info) = (object.class().tag, &object.info);
    if tag == Tag::ShaderObject {
        return Err("a replay of shader objects (VK_EXT_shader_object)".into());
    }
    let mut flags = object.flags();
    for &(mask, need) in of_flags(tag) {
        needed.extend(need.filter(|_| flags & mask != 0));
        flags &= !mask;
    }
    if flags != 0 {
        return Err(format!("a replay of the flags {flags:#x}"));
    }

    let mut failure = None;
    visit(info, &mut |name, value| match (name, value.as_u64()) {
        ("sType", s_type) => {
            let is_it = |row: &&(&Structure, Need)| row.0.s_type.map(u64::from) == s_type;
            needed.extend(STRUCTURES.iter().find(is_it).map(|row| row.1));
        }
        ("libraryInfo", _) => needed.push(Need::Extension("VK_KHR_pipeline_library")),
        ("stage" | "stages", None) if number(&value["flags"]) != 0 => needed.push(need!(
            PhysicalDeviceSubgroupSizeControlFeatures,
            compute_full_subgroups,
            "VK_EXT_subgroup_size_control"
        )),
        ("divisor", Some(0)) => needed.push(need!(
            PhysicalDeviceVertexAttributeDivisorFeaturesEXT,
            vertex_attribute_instance_rate_zero_divisor,
            "VK_EXT_vertex_attribute_divisor"
        )),
        (_, Some(value)) => match of_value(name, value) {
            Ok(need) => needed.extend(need),
            Err(why) => failure = Some(why),
        },
        _ => {}
    });
    if tag == Tag::Graphics && info["renderPass"].is_null() && object.flags() & IS_LIBRARY == 0 {
        needed.push(DYNAMIC_RENDERING);
    }
    let assembly = &info["inputAssemblyState"];
    if assembly["primitiveRestartEnable"] == 1 && matches!(number(&assembly["topology"]), 0 | 1 | 3)
    {
        needed.push(need!(
            PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT,
            primitive_topology_list_restart,
            "VK_EXT_primitive_topology_list_restart"
        ));
    }
    let list = |list: &Value| list.as_array().cloned().unwrap_or_default();
    let binding_flags = object.chained(BINDING_FLAGS.s_type).map(|all| list(&all["bindingFlags"]));
    for (flags, binding) in binding_flags.into_iter().flatten().zip(list(&info["bindings"])) {
        let late = of_late_update(number(&binding["descriptorType"]));
        needed.extend(late.filter(|_| number(&flags) & 1 != 0));
    }
    failure.map_or(Ok(()), Err)
}
