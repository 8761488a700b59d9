//! The structures that a driver fills.

use std::ffi::{c_char, c_void};

use super::declare::{Unused, structures};
use super::values::*;

type Text = [c_char; 256];

#[repr(C)]
#[derive(Clone, Copy)]
pub union StatisticValue {
    pub b32: u32,
    pub i64: i64,
    pub u64: u64,
    pub f64: f64,
}

structures! {
    ExtensionProperties { extension_name: Text, spec_version }
    PhysicalDeviceLimits {
        max_image_dimension1_d, max_image_dimension2_d, max_image_dimension3_d,
        max_image_dimension_cube, max_image_array_layers, max_texel_buffer_elements,
        max_uniform_buffer_range, max_storage_buffer_range, max_push_constants_size,
        max_memory_allocation_count, max_sampler_allocation_count, buffer_image_granularity: u64,
        sparse_address_space_size: u64, max_bound_descriptor_sets,
        max_per_stage_descriptor_samplers, max_per_stage_descriptor_uniform_buffers,
        max_per_stage_descriptor_storage_buffers, max_per_stage_descriptor_sampled_images,
        max_per_stage_descriptor_storage_images, max_per_stage_descriptor_input_attachments,
        max_per_stage_resources, max_descriptor_set_samplers, max_descriptor_set_uniform_buffers,
        max_descriptor_set_uniform_buffers_dynamic, max_descriptor_set_storage_buffers,
        max_descriptor_set_storage_buffers_dynamic, max_descriptor_set_sampled_images,
        max_descriptor_set_storage_images, max_descriptor_set_input_attachments,
        max_vertex_input_attributes, max_vertex_input_bindings, max_vertex_input_attribute_offset,
        max_vertex_input_binding_stride, max_vertex_output_components,
        max_tessellation_generation_level, max_tessellation_patch_size,
        max_tessellation_control_per_vertex_input_components,
        max_tessellation_control_per_vertex_output_components,
        max_tessellation_control_per_patch_output_components,
        max_tessellation_control_total_output_components,
        max_tessellation_evaluation_input_components, max_tessellation_evaluation_output_components,
        max_geometry_shader_invocations, max_geometry_input_components,
        max_geometry_output_components, max_geometry_output_vertices,
        max_geometry_total_output_components, max_fragment_input_components,
        max_fragment_output_attachments, max_fragment_dual_src_attachments,
        max_fragment_combined_output_resources, max_compute_shared_memory_size,
        max_compute_work_group_count: [u32; 3], max_compute_work_group_invocations,
        max_compute_work_group_size: [u32; 3], sub_pixel_precision_bits, sub_texel_precision_bits,
        mipmap_precision_bits, max_draw_indexed_index_value, max_draw_indirect_count,
        max_sampler_lod_bias: f32, max_sampler_anisotropy: f32, max_viewports,
        max_viewport_dimensions: [u32; 2], viewport_bounds_range: [f32; 2], viewport_sub_pixel_bits,
        min_memory_map_alignment: usize, min_texel_buffer_offset_alignment: u64,
        min_uniform_buffer_offset_alignment: u64, min_storage_buffer_offset_alignment: u64,
        min_texel_offset: i32, max_texel_offset, min_texel_gather_offset: i32,
        max_texel_gather_offset, min_interpolation_offset: f32, max_interpolation_offset: f32,
        sub_pixel_interpolation_offset_bits, max_framebuffer_width, max_framebuffer_height,
        max_framebuffer_layers, framebuffer_color_sample_counts: SampleCountFlags,
        framebuffer_depth_sample_counts: SampleCountFlags,
        framebuffer_stencil_sample_counts: SampleCountFlags,
        framebuffer_no_attachments_sample_counts: SampleCountFlags, max_color_attachments,
        sampled_image_color_sample_counts: SampleCountFlags,
        sampled_image_integer_sample_counts: SampleCountFlags,
        sampled_image_depth_sample_counts: SampleCountFlags,
        sampled_image_stencil_sample_counts: SampleCountFlags,
        storage_image_sample_counts: SampleCountFlags, max_sample_mask_words,
        timestamp_compute_and_graphics, timestamp_period: f32, max_clip_distances,
        max_cull_distances, max_combined_clip_and_cull_distances, discrete_queue_priorities,
        point_size_range: [f32; 2], line_width_range: [f32; 2], point_size_granularity: f32,
        line_width_granularity: f32, strict_lines, standard_sample_locations,
        optimal_buffer_copy_offset_alignment: u64, optimal_buffer_copy_row_pitch_alignment: u64,
        non_coherent_atom_size: u64
    }
    PhysicalDeviceSparseProperties {
        residency_standard2_d_block_shape, residency_standard2_d_multisample_block_shape,
        residency_standard3_d_block_shape, residency_aligned_mip_size, residency_non_resident_strict
    }
    PhysicalDeviceProperties {
        api_version, driver_version, vendor_id, device_id, device_type: PhysicalDeviceType,
        device_name: Text, pipeline_cache_uuid: [u8; 16], limits: PhysicalDeviceLimits,
        sparse_properties: PhysicalDeviceSparseProperties
    }
    PhysicalDeviceProperties2 = 1000059001 { properties: PhysicalDeviceProperties }
    PhysicalDeviceAccelerationStructurePropertiesKHR = 1000150014 {
        max_geometry_count: u64, max_instance_count: u64, max_primitive_count: u64,
        max_per_stage_descriptor_acceleration_structures,
        max_per_stage_descriptor_update_after_bind_acceleration_structures,
        max_descriptor_set_acceleration_structures,
        max_descriptor_set_update_after_bind_acceleration_structures,
        min_acceleration_structure_scratch_offset_alignment
    }
    PhysicalDeviceConservativeRasterizationPropertiesEXT = 1000101000 {
        primitive_overestimation_size: f32, max_extra_primitive_overestimation_size: f32,
        extra_primitive_overestimation_size_granularity: f32, primitive_underestimation,
        conservative_point_and_line_rasterization, degenerate_triangles_rasterized,
        degenerate_lines_rasterized, fully_covered_fragment_shader_input_variable,
        conservative_rasterization_post_depth_coverage
    }
    PhysicalDeviceCooperativeMatrixPropertiesKHR = 1000506002 {
        cooperative_matrix_supported_stages: ShaderStageFlags
    }
    PhysicalDeviceDriverProperties = 1000196000 {
        driver_id: DriverId, driver_name: Text, driver_info: Text, conformance_version: [u8; 4]
    }
    PhysicalDeviceFloatControlsProperties = 1000197000 {
        denorm_behavior_independence, rounding_mode_independence,
        shader_signed_zero_inf_nan_preserve_float16, shader_signed_zero_inf_nan_preserve_float32,
        shader_signed_zero_inf_nan_preserve_float64, shader_denorm_preserve_float16,
        shader_denorm_preserve_float32, shader_denorm_preserve_float64,
        shader_denorm_flush_to_zero_float16, shader_denorm_flush_to_zero_float32,
        shader_denorm_flush_to_zero_float64, shader_rounding_mode_rte_float16,
        shader_rounding_mode_rte_float32, shader_rounding_mode_rte_float64,
        shader_rounding_mode_rtz_float16, shader_rounding_mode_rtz_float32,
        shader_rounding_mode_rtz_float64
    }
    PhysicalDeviceIDProperties = 1000071004 {
        device_uuid: [u8; 16], driver_uuid: [u8; 16], device_luid: [u8; 8], device_node_mask,
        device_luid_valid
    }
    PhysicalDeviceMeshShaderPropertiesEXT = 1000328001 {
        max_task_work_group_total_count, max_task_work_group_count: [u32; 3],
        max_task_work_group_invocations, max_task_work_group_size: [u32; 3], max_task_payload_size,
        max_task_shared_memory_size, max_task_payload_and_shared_memory_size,
        max_mesh_work_group_total_count, max_mesh_work_group_count: [u32; 3],
        max_mesh_work_group_invocations, max_mesh_work_group_size: [u32; 3],
        max_mesh_shared_memory_size, max_mesh_payload_and_shared_memory_size,
        max_mesh_output_memory_size, max_mesh_payload_and_output_memory_size,
        max_mesh_output_components, max_mesh_output_vertices, max_mesh_output_primitives,
        max_mesh_output_layers, max_mesh_multiview_view_count, mesh_output_per_vertex_granularity,
        mesh_output_per_primitive_granularity, max_preferred_task_work_group_invocations,
        max_preferred_mesh_work_group_invocations, prefers_local_invocation_vertex_output,
        prefers_local_invocation_primitive_output, prefers_compact_vertex_output,
        prefers_compact_primitive_output
    }
    PhysicalDeviceMultiviewProperties = 1000053002 {
        max_multiview_view_count, max_multiview_instance_index
    }
    PhysicalDeviceRayTracingPipelinePropertiesKHR = 1000347001 {
        shader_group_handle_size, max_ray_recursion_depth, max_shader_group_stride,
        shader_group_base_alignment, shader_group_handle_capture_replay_size,
        max_ray_dispatch_invocation_count, shader_group_handle_alignment, max_ray_hit_attribute_size
    }
    PhysicalDeviceShaderSMBuiltinsPropertiesNV = 1000154001 { shader_sm_count, shader_warps_per_sm }
    PhysicalDeviceSubgroupProperties = 1000094000 {
        subgroup_size, supported_stages: ShaderStageFlags,
        supported_operations: SubgroupFeatureFlags, quad_operations_in_all_stages
    }
    PhysicalDeviceSubgroupSizeControlProperties = 1000225000 {
        min_subgroup_size, max_subgroup_size, max_compute_workgroup_subgroups,
        required_subgroup_size_stages: ShaderStageFlags
    }
    CooperativeMatrixPropertiesKHR = 1000506001 {
        m_size, n_size, k_size, a_type: ComponentTypeKHR, b_type: ComponentTypeKHR,
        c_type: ComponentTypeKHR, result_type: ComponentTypeKHR, saturating_accumulation, scope
    }
    FormatProperties {
        linear_tiling_features: FormatFeatureFlags, optimal_tiling_features: FormatFeatureFlags,
        buffer_features: FormatFeatureFlags
    }
    Extent3D { width, height, depth }
    ImageFormatProperties {
        max_extent: Extent3D, max_mip_levels, max_array_layers, sample_counts: SampleCountFlags,
        max_resource_size: u64
    }
    DescriptorSetLayoutSupport = 1000168001 { supported }
    PipelineExecutablePropertiesKHR = 1000269002 {
        stages: ShaderStageFlags, name: Text, description: Text, subgroup_size
    }
    PipelineExecutableStatisticKHR = 1000269004 {
        name: Text, description: Text, format: PipelineExecutableStatisticFormatKHR,
        value: StatisticValue
    }
    PipelineExecutableInternalRepresentationKHR = 1000269005 {
        name: Text, description: Text, is_text, data_size: usize, p_data: *mut c_void
    }
    ShaderResourceUsageAMD {
        num_used_vgprs, num_used_sgprs, lds_size_per_local_work_group,
        lds_usage_size_in_bytes: usize, scratch_mem_usage_in_bytes: usize
    }
    ShaderStatisticsInfoAMD {
        shader_stage_mask: ShaderStageFlags, resource_usage: ShaderResourceUsageAMD,
        num_physical_vgprs, num_physical_sgprs, num_available_vgprs, num_available_sgprs,
        compute_work_group_size: [u32; 3]
    }
    DebugUtilsMessengerCallbackDataEXT = 1000128003 {
        flags, p_message_id_name: *const c_char, message_id_number: i32, p_message: *const c_char,
        queue_label_count, p_queue_labels: Unused, cmd_buf_label_count, p_cmd_buf_labels: Unused,
        object_count, p_objects: Unused
    }
}
