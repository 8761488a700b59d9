//! The structures that a driver is given.

use std::ffi::{c_char, c_void};

use super::declare::{Unused, structures};
use super::replies::DebugUtilsMessengerCallbackDataEXT;
use super::values::*;

pub type Messenger = unsafe extern "system" fn(
    DebugUtilsMessageSeverityFlagsEXT,
    DebugUtilsMessageTypeFlagsEXT,
    *const DebugUtilsMessengerCallbackDataEXT,
    *mut c_void,
) -> u32;

structures! {
    ApplicationInfo = 0 {
        p_application_name: *const c_char, application_version, p_engine_name: *const c_char,
        engine_version, api_version
    }
    InstanceCreateInfo<'a> = 1 {
        flags, p_application_info: Option<&'a ApplicationInfo>,
        pp_enabled_layer_names[enabled_layer_count]: *const c_char,
        pp_enabled_extension_names[enabled_extension_count]: *const c_char
    }
    ValidationFeaturesEXT<'a> = 1000247000 {
        enabled_validation_feature_count, p_enabled_validation_features: Unused,
        p_disabled_validation_features[disabled_validation_feature_count]: ValidationFeatureDisableEXT
    }
    DebugUtilsMessengerCreateInfoEXT = 1000128004 {
        flags, message_severity: DebugUtilsMessageSeverityFlagsEXT,
        message_type: DebugUtilsMessageTypeFlagsEXT, pfn_user_callback: Option<Messenger>,
        p_user_data: *mut c_void
    }
    DeviceQueueCreateInfo<'a> = 2 {
        flags, queue_family_index, p_queue_priorities[queue_count]: f32
    }
    DeviceCreateInfo<'a> = 3 {
        flags, p_queue_create_infos[queue_create_info_count]: DeviceQueueCreateInfo<'a>,
        pp_enabled_layer_names[enabled_layer_count]: *const c_char,
        pp_enabled_extension_names[enabled_extension_count]: *const c_char,
        p_enabled_features: Unused
    }
    ShaderModuleCreateInfo = 16 { flags, code_size: usize, p_code: *const u32 }
    SamplerCreateInfo = 31 {
        flags, mag_filter, min_filter, mipmap_mode, address_mode_u, address_mode_v, address_mode_w,
        mip_lod_bias: f32, anisotropy_enable, max_anisotropy: f32, compare_enable,
        compare_op: CompareOp, min_lod: f32, max_lod: f32, border_color, unnormalized_coordinates
    }
    DescriptorSetLayoutBinding {
        binding, descriptor_type: DescriptorType, descriptor_count, stage_flags: ShaderStageFlags,
        p_immutable_samplers: Unused
    }
    DescriptorSetLayoutCreateInfo<'a> = 32 {
        flags: DescriptorSetLayoutCreateFlags, p_bindings[binding_count]: DescriptorSetLayoutBinding
    }
    PushConstantRange { stage_flags: ShaderStageFlags, offset, size }
    PipelineLayoutCreateInfo<'a> = 30 {
        flags, p_set_layouts[set_layout_count]: DescriptorSetLayout,
        p_push_constant_ranges[push_constant_range_count]: PushConstantRange
    }
    SpecializationMapEntry { constant_id, offset, size: usize }
    SpecializationInfo<'a> {
        p_map_entries[map_entry_count]: SpecializationMapEntry, data_size: usize, p_data: *const u8
    }
    PipelineShaderStageRequiredSubgroupSizeCreateInfo = 1000225001 { required_subgroup_size }
    PipelineShaderStageCreateInfo<'a> = 18 {
        flags, stage: ShaderStageFlags, module: ShaderModule, p_name: *const c_char,
        p_specialization_info: Option<&'a SpecializationInfo<'a>>
    }
    ComputePipelineCreateInfo<'a> = 29 {
        flags: PipelineCreateFlags, stage: PipelineShaderStageCreateInfo<'a>,
        layout: PipelineLayout, base_pipeline_handle: Pipeline, base_pipeline_index: i32
    }
    RayTracingShaderGroupCreateInfoKHR = 1000150016 {
        ty: RayTracingShaderGroupTypeKHR, general_shader, closest_hit_shader, any_hit_shader,
        intersection_shader, p_shader_group_capture_replay_handle: Unused
    }
    RayTracingPipelineCreateInfoKHR<'a> = 1000150015 {
        flags: PipelineCreateFlags, p_stages[stage_count]: PipelineShaderStageCreateInfo<'a>,
        p_groups[group_count]: RayTracingShaderGroupCreateInfoKHR, max_pipeline_ray_recursion_depth,
        p_library_info: Unused, p_library_interface: Unused,
        p_dynamic_state: Option<&'a PipelineDynamicStateCreateInfo<'a>>, layout: PipelineLayout,
        base_pipeline_handle: Pipeline, base_pipeline_index: i32
    }
    AttachmentDescription {
        flags, format: Format, samples: SampleCountFlags, load_op, store_op, stencil_load_op,
        stencil_store_op, initial_layout: ImageLayout, final_layout: ImageLayout
    }
    AttachmentReference { attachment, layout: ImageLayout }
    SubpassDescription<'a> {
        flags, pipeline_bind_point,
        p_input_attachments[input_attachment_count]: AttachmentReference,
        p_color_attachments[color_attachment_count]: AttachmentReference,
        p_resolve_attachments: Unused, p_depth_stencil_attachment: Option<&'a AttachmentReference>,
        preserve_attachment_count, p_preserve_attachments: Unused
    }
    RenderPassMultiviewCreateInfo<'a> = 1000053000 {
        p_view_masks[subpass_count]: u32, dependency_count, p_view_offsets: Unused,
        correlation_mask_count, p_correlation_masks: Unused
    }
    RenderPassCreateInfo<'a> = 38 {
        flags, p_attachments[attachment_count]: AttachmentDescription,
        p_subpasses[subpass_count]: SubpassDescription<'a>, dependency_count, p_dependencies: Unused
    }
    RenderPassCreateInfo2 = 1000109004 {
        flags, attachment_count, p_attachments: Unused, subpass_count, p_subpasses: Unused,
        dependency_count, p_dependencies: Unused, correlated_view_mask_count,
        p_correlated_view_masks: Unused
    }
    VertexInputBindingDescription { binding, stride, input_rate }
    VertexInputAttributeDescription { location, binding, format: Format, offset }
    PipelineVertexInputStateCreateInfo<'a> = 19 {
        flags,
        p_vertex_binding_descriptions[vertex_binding_description_count]: VertexInputBindingDescription,
        p_vertex_attribute_descriptions[vertex_attribute_description_count]: VertexInputAttributeDescription
    }
    PipelineInputAssemblyStateCreateInfo = 20 {
        flags, topology: PrimitiveTopology, primitive_restart_enable
    }
    PipelineTessellationStateCreateInfo = 21 { flags, patch_control_points }
    PipelineViewportStateCreateInfo = 22 {
        flags, viewport_count, p_viewports: Unused, scissor_count, p_scissors: Unused
    }
    PipelineRasterizationConservativeStateCreateInfoEXT = 1000101001 {
        flags, conservative_rasterization_mode: ConservativeRasterizationModeEXT,
        extra_primitive_overestimation_size: f32
    }
    PipelineRasterizationStateCreateInfo = 23 {
        flags, depth_clamp_enable, rasterizer_discard_enable, polygon_mode, cull_mode, front_face,
        depth_bias_enable, depth_bias_constant_factor: f32, depth_bias_clamp: f32,
        depth_bias_slope_factor: f32, line_width: f32
    }
    PipelineMultisampleStateCreateInfo = 24 {
        flags, rasterization_samples: SampleCountFlags, sample_shading_enable,
        min_sample_shading: f32, p_sample_mask: Unused, alpha_to_coverage_enable,
        alpha_to_one_enable
    }
    StencilOpState {
        fail_op: StencilOp, pass_op: StencilOp, depth_fail_op: StencilOp, compare_op: CompareOp,
        compare_mask, write_mask, reference
    }
    PipelineDepthStencilStateCreateInfo = 25 {
        flags, depth_test_enable, depth_write_enable, depth_compare_op: CompareOp,
        depth_bounds_test_enable, stencil_test_enable, front: StencilOpState, back: StencilOpState,
        min_depth_bounds: f32, max_depth_bounds: f32
    }
    PipelineColorBlendAttachmentState {
        blend_enable, src_color_blend_factor: BlendFactor, dst_color_blend_factor: BlendFactor,
        color_blend_op, src_alpha_blend_factor: BlendFactor, dst_alpha_blend_factor: BlendFactor,
        alpha_blend_op, color_write_mask: ColorComponentFlags
    }
    PipelineColorBlendStateCreateInfo<'a> = 26 {
        flags, logic_op_enable, logic_op,
        p_attachments[attachment_count]: PipelineColorBlendAttachmentState,
        blend_constants: [f32; 4]
    }
    PipelineDynamicStateCreateInfo<'a> = 27 {
        flags, p_dynamic_states[dynamic_state_count]: DynamicState
    }
    GraphicsPipelineCreateInfo<'a> = 28 {
        flags: PipelineCreateFlags, p_stages[stage_count]: PipelineShaderStageCreateInfo<'a>,
        p_vertex_input_state: Option<&'a PipelineVertexInputStateCreateInfo<'a>>,
        p_input_assembly_state: Option<&'a PipelineInputAssemblyStateCreateInfo>,
        p_tessellation_state: Option<&'a PipelineTessellationStateCreateInfo>,
        p_viewport_state: Option<&'a PipelineViewportStateCreateInfo>,
        p_rasterization_state: Option<&'a PipelineRasterizationStateCreateInfo>,
        p_multisample_state: Option<&'a PipelineMultisampleStateCreateInfo>,
        p_depth_stencil_state: Option<&'a PipelineDepthStencilStateCreateInfo>,
        p_color_blend_state: Option<&'a PipelineColorBlendStateCreateInfo<'a>>,
        p_dynamic_state: Option<&'a PipelineDynamicStateCreateInfo<'a>>, layout: PipelineLayout,
        render_pass: RenderPass, subpass, base_pipeline_handle: Pipeline, base_pipeline_index: i32
    }
    PipelineInfoKHR = 1000269001 { pipeline: Pipeline }
    PipelineExecutableInfoKHR = 1000269003 { pipeline: Pipeline, executable_index }
}
