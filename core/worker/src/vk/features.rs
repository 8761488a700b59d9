//! The structures of features, each up to the last one that is named anywhere. Only their numbers
//! and offsets are used.

use super::declare::features;

features! {
    PhysicalDeviceFeatures2.features = 1000059000 {
        robust_buffer_access, full_draw_index_uint32, image_cube_array, independent_blend,
        geometry_shader, tessellation_shader, sample_rate_shading, dual_src_blend, logic_op,
        multi_draw_indirect, draw_indirect_first_instance, depth_clamp, depth_bias_clamp,
        fill_mode_non_solid, depth_bounds, wide_lines, large_points, alpha_to_one, multi_viewport,
        sampler_anisotropy, texture_compression_etc2, texture_compression_astc_ldr,
        texture_compression_bc, occlusion_query_precise, pipeline_statistics_query,
        vertex_pipeline_stores_and_atomics, fragment_stores_and_atomics,
        shader_tessellation_and_geometry_point_size, shader_image_gather_extended,
        shader_storage_image_extended_formats, shader_storage_image_multisample,
        shader_storage_image_read_without_format, shader_storage_image_write_without_format,
        shader_uniform_buffer_array_dynamic_indexing, shader_sampled_image_array_dynamic_indexing,
        shader_storage_buffer_array_dynamic_indexing, shader_storage_image_array_dynamic_indexing,
        shader_clip_distance, shader_cull_distance, shader_float64, shader_int64, shader_int16,
        shader_resource_residency, shader_resource_min_lod
    }
    PhysicalDeviceVulkan11Features = 49 {
        storage_buffer16_bit_access, uniform_and_storage_buffer16_bit_access,
        storage_push_constant16, storage_input_output16, multiview, multiview_geometry_shader,
        multiview_tessellation_shader, variable_pointers_storage_buffer, variable_pointers,
        protected_memory, sampler_ycbcr_conversion, shader_draw_parameters
    }
    PhysicalDeviceVulkan12Features = 51 {
        sampler_mirror_clamp_to_edge, draw_indirect_count, storage_buffer8_bit_access,
        uniform_and_storage_buffer8_bit_access, storage_push_constant8, shader_buffer_int64_atomics,
        shader_shared_int64_atomics, shader_float16, shader_int8, descriptor_indexing,
        shader_input_attachment_array_dynamic_indexing,
        shader_uniform_texel_buffer_array_dynamic_indexing,
        shader_storage_texel_buffer_array_dynamic_indexing,
        shader_uniform_buffer_array_non_uniform_indexing,
        shader_sampled_image_array_non_uniform_indexing,
        shader_storage_buffer_array_non_uniform_indexing,
        shader_storage_image_array_non_uniform_indexing,
        shader_input_attachment_array_non_uniform_indexing,
        shader_uniform_texel_buffer_array_non_uniform_indexing,
        shader_storage_texel_buffer_array_non_uniform_indexing,
        descriptor_binding_uniform_buffer_update_after_bind,
        descriptor_binding_sampled_image_update_after_bind,
        descriptor_binding_storage_image_update_after_bind,
        descriptor_binding_storage_buffer_update_after_bind,
        descriptor_binding_uniform_texel_buffer_update_after_bind,
        descriptor_binding_storage_texel_buffer_update_after_bind,
        descriptor_binding_update_unused_while_pending, descriptor_binding_partially_bound,
        descriptor_binding_variable_descriptor_count, runtime_descriptor_array,
        sampler_filter_minmax, scalar_block_layout, imageless_framebuffer,
        uniform_buffer_standard_layout, shader_subgroup_extended_types,
        separate_depth_stencil_layouts, host_query_reset, timeline_semaphore, buffer_device_address,
        buffer_device_address_capture_replay, buffer_device_address_multi_device,
        vulkan_memory_model, vulkan_memory_model_device_scope,
        vulkan_memory_model_availability_visibility_chains, shader_output_viewport_index,
        shader_output_layer, subgroup_broadcast_dynamic_id
    }
    PhysicalDeviceAccelerationStructureFeaturesKHR = 1000150013 {
        acceleration_structure, acceleration_structure_capture_replay,
        acceleration_structure_indirect_build, acceleration_structure_host_commands,
        descriptor_binding_acceleration_structure_update_after_bind
    }
    PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT = 1000524000 {
        attachment_feedback_loop_dynamic_state
    }
    PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT = 1000339000 {
        attachment_feedback_loop_layout
    }
    PhysicalDeviceBorderColorSwizzleFeaturesEXT = 1000411000 { border_color_swizzle }
    PhysicalDeviceColorWriteEnableFeaturesEXT = 1000381000 { color_write_enable }
    PhysicalDeviceComputeShaderDerivativesFeaturesNV = 1000201000 {
        compute_derivative_group_quads, compute_derivative_group_linear
    }
    PhysicalDeviceCooperativeMatrixFeaturesKHR = 1000506000 { cooperative_matrix }
    PhysicalDeviceCustomBorderColorFeaturesEXT = 1000287002 {
        custom_border_colors, custom_border_color_without_format
    }
    PhysicalDeviceDepthBiasControlFeaturesEXT = 1000283000 { depth_bias_control }
    PhysicalDeviceDepthClipControlFeaturesEXT = 1000355000 { depth_clip_control }
    PhysicalDeviceDepthClipEnableFeaturesEXT = 1000102000 { depth_clip_enable }
    PhysicalDeviceDescriptorBufferFeaturesEXT = 1000316002 {
        descriptor_buffer, descriptor_buffer_capture_replay, descriptor_buffer_image_layout_ignored,
        descriptor_buffer_push_descriptors
    }
    PhysicalDeviceDynamicRenderingFeatures = 1000044003 { dynamic_rendering }
    PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR = 1000232000 { dynamic_rendering_local_read }
    PhysicalDeviceExtendedDynamicState2FeaturesEXT = 1000377000 {
        extended_dynamic_state2, extended_dynamic_state2_logic_op,
        extended_dynamic_state2_patch_control_points
    }
    PhysicalDeviceExtendedDynamicState3FeaturesEXT = 1000455000 {
        extended_dynamic_state3_tessellation_domain_origin
    }
    PhysicalDeviceExtendedDynamicStateFeaturesEXT = 1000267000 { extended_dynamic_state }
    PhysicalDeviceFragmentDensityMapFeaturesEXT = 1000218000 { fragment_density_map }
    PhysicalDeviceFragmentShaderBarycentricFeaturesKHR = 1000203000 { fragment_shader_barycentric }
    PhysicalDeviceFragmentShaderInterlockFeaturesEXT = 1000251000 {
        fragment_shader_sample_interlock, fragment_shader_pixel_interlock,
        fragment_shader_shading_rate_interlock
    }
    PhysicalDeviceFragmentShadingRateFeaturesKHR = 1000226003 {
        pipeline_fragment_shading_rate, primitive_fragment_shading_rate,
        attachment_fragment_shading_rate
    }
    PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT = 1000320000 { graphics_pipeline_library }
    PhysicalDeviceImage2DViewOf3DFeaturesEXT = 1000393000 {
        image2_d_view_of3_d, sampler2_d_view_of3_d
    }
    PhysicalDeviceImageRobustnessFeatures = 1000335000 { robust_image_access }
    PhysicalDeviceImageViewMinLodFeaturesEXT = 1000391000 { min_lod }
    PhysicalDeviceInlineUniformBlockFeatures = 1000138000 {
        inline_uniform_block, descriptor_binding_inline_uniform_block_update_after_bind
    }
    PhysicalDeviceLineRasterizationFeaturesEXT = 1000259000 {
        rectangular_lines, bresenham_lines, smooth_lines
    }
    PhysicalDeviceMaintenance4Features = 1000413000 { maintenance4 }
    PhysicalDeviceMaintenance5FeaturesKHR = 1000470000 { maintenance5 }
    PhysicalDeviceMeshShaderFeaturesEXT = 1000328000 {
        task_shader, mesh_shader, multiview_mesh_shader,
        primitive_fragment_shading_rate_mesh_shader, mesh_shader_queries
    }
    PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT = 1000376000 {
        multisampled_render_to_single_sampled
    }
    PhysicalDeviceMutableDescriptorTypeFeaturesEXT = 1000351000 { mutable_descriptor_type }
    PhysicalDeviceNonSeamlessCubeMapFeaturesEXT = 1000422000 { non_seamless_cube_map }
    PhysicalDevicePipelineExecutablePropertiesFeaturesKHR = 1000269000 { pipeline_executable_info }
    PhysicalDevicePipelineRobustnessFeaturesEXT = 1000068001 { pipeline_robustness }
    PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT = 1000356000 {
        primitive_topology_list_restart
    }
    PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT = 1000382000 { primitives_generated_query }
    PhysicalDeviceProvokingVertexFeaturesEXT = 1000254000 { provoking_vertex_last }
    PhysicalDeviceRawAccessChainsFeaturesNV = 1000555000 { shader_raw_access_chains }
    PhysicalDeviceRayQueryFeaturesKHR = 1000348013 { ray_query }
    PhysicalDeviceRayTracingInvocationReorderFeaturesNV = 1000490000 {
        ray_tracing_invocation_reorder
    }
    PhysicalDeviceRayTracingMaintenance1FeaturesKHR = 1000386000 { ray_tracing_maintenance1 }
    PhysicalDeviceRayTracingPipelineFeaturesKHR = 1000347000 {
        ray_tracing_pipeline, ray_tracing_pipeline_shader_group_handle_capture_replay,
        ray_tracing_pipeline_shader_group_handle_capture_replay_mixed,
        ray_tracing_pipeline_trace_rays_indirect, ray_traversal_primitive_culling
    }
    PhysicalDeviceRayTracingPositionFetchFeaturesKHR = 1000481000 { ray_tracing_position_fetch }
    PhysicalDeviceRobustness2FeaturesEXT = 1000286000 {
        robust_buffer_access2, robust_image_access2, null_descriptor
    }
    PhysicalDeviceShaderAtomicFloat2FeaturesEXT = 1000273000 {
        shader_buffer_float16_atomics, shader_buffer_float16_atomic_add,
        shader_buffer_float16_atomic_min_max, shader_buffer_float32_atomic_min_max,
        shader_buffer_float64_atomic_min_max, shader_shared_float16_atomics,
        shader_shared_float16_atomic_add, shader_shared_float16_atomic_min_max,
        shader_shared_float32_atomic_min_max, shader_shared_float64_atomic_min_max,
        shader_image_float32_atomic_min_max
    }
    PhysicalDeviceShaderAtomicFloatFeaturesEXT = 1000260000 {
        shader_buffer_float32_atomics, shader_buffer_float32_atomic_add,
        shader_buffer_float64_atomics, shader_buffer_float64_atomic_add,
        shader_shared_float32_atomics, shader_shared_float32_atomic_add,
        shader_shared_float64_atomics, shader_shared_float64_atomic_add,
        shader_image_float32_atomics, shader_image_float32_atomic_add
    }
    PhysicalDeviceShaderClockFeaturesKHR = 1000181000 { shader_subgroup_clock, shader_device_clock }
    PhysicalDeviceShaderDemoteToHelperInvocationFeatures = 1000276000 {
        shader_demote_to_helper_invocation
    }
    PhysicalDeviceShaderEarlyAndLateFragmentTestsFeaturesAMD = 1000321000 {
        shader_early_and_late_fragment_tests
    }
    PhysicalDeviceShaderExpectAssumeFeaturesKHR = 1000544000 { shader_expect_assume }
    PhysicalDeviceShaderFloatControls2FeaturesKHR = 1000528000 { shader_float_controls2 }
    PhysicalDeviceShaderImageAtomicInt64FeaturesEXT = 1000234000 { shader_image_int64_atomics }
    PhysicalDeviceShaderIntegerDotProductFeatures = 1000280000 { shader_integer_dot_product }
    PhysicalDeviceShaderIntegerFunctions2FeaturesINTEL = 1000209000 { shader_integer_functions2 }
    PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR = 1000434000 {
        shader_maximal_reconvergence
    }
    PhysicalDeviceShaderQuadControlFeaturesKHR = 1000235000 { shader_quad_control }
    PhysicalDeviceShaderSMBuiltinsFeaturesNV = 1000154000 { shader_sm_builtins }
    PhysicalDeviceShaderSubgroupRotateFeaturesKHR = 1000416000 {
        shader_subgroup_rotate, shader_subgroup_rotate_clustered
    }
    PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR = 1000323000 {
        shader_subgroup_uniform_control_flow
    }
    PhysicalDeviceShaderTerminateInvocationFeatures = 1000215000 { shader_terminate_invocation }
    PhysicalDeviceSubgroupSizeControlFeatures = 1000225002 {
        subgroup_size_control, compute_full_subgroups
    }
    PhysicalDeviceSubpassMergeFeedbackFeaturesEXT = 1000458000 { subpass_merge_feedback }
    PhysicalDeviceSynchronization2Features = 1000314007 { synchronization2 }
    PhysicalDeviceTransformFeedbackFeaturesEXT = 1000028000 { transform_feedback, geometry_streams }
    PhysicalDeviceVertexAttributeDivisorFeaturesEXT = 1000190002 {
        vertex_attribute_instance_rate_divisor, vertex_attribute_instance_rate_zero_divisor
    }
    PhysicalDeviceVertexInputDynamicStateFeaturesEXT = 1000352000 { vertex_input_dynamic_state }
    PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR = 1000336000 {
        workgroup_memory_explicit_layout, workgroup_memory_explicit_layout_scalar_block_layout,
        workgroup_memory_explicit_layout8_bit_access, workgroup_memory_explicit_layout16_bit_access
    }
    PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures = 1000325000 {
        shader_zero_initialize_workgroup_memory
    }
}
