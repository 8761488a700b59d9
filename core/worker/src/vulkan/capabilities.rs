//! What each SPIR-V capability and extension asks of a Vulkan 1.2 device, after the appendix
//! "Vulkan Environment for SPIR-V" of the specification.

use spirv::Capability as C;

use super::features::{self, Need, need};
use crate::spirv::scalar::Kind;
use crate::spirv::{Atomic, AtomicOp, AtomicPlace};
use crate::vk::SubgroupFeatureFlags as Subgroup;

pub(super) enum Requirement {
    /// Every device has it, or what it needs depends on how it is used.
    Nothing,
    /// One of these. All that the device has are enabled.
    AnyOf(&'static [Need]),
    Subgroup(Subgroup),
}

macro_rules! any {
    ($($need:expr),+) => { Requirement::AnyOf(const { &[$($need),+] }) };
}
macro_rules! has {
    ($($feature:tt)+) => { any!(need!($($feature)+)) };
}
macro_rules! extension {
    ($name:literal) => {
        any!(Need::Extension($name))
    };
}

/// A capability that is not here cannot be enabled, so its modules are never given to a driver.
#[rustfmt::skip]
pub(super) const CAPABILITIES: &[(&[C], Requirement)] = &[
    (&[C::Matrix, C::Shader, C::InputAttachment, C::Sampled1D, C::Image1D, C::SampledBuffer, C::ImageBuffer], Requirement::Nothing),
    (&[C::ImageQuery, C::DerivativeControl, C::StorageImageExtendedFormats, C::DeviceGroup, C::ShaderNonUniform], Requirement::Nothing),
    (&[C::StorageImageReadWithoutFormat, C::StorageImageWriteWithoutFormat], Requirement::Nothing),
    (&[C::DenormPreserve, C::DenormFlushToZero, C::SignedZeroInfNanPreserve, C::RoundingModeRTE, C::RoundingModeRTZ], Requirement::Nothing),
    (&[C::Geometry], has!(geometry_shader)),
    (&[C::Tessellation], has!(tessellation_shader)),
    (&[C::Float64], has!(shader_float64)),
    (&[C::Int64], has!(shader_int64)),
    (&[C::Int16], has!(shader_int16)),
    (&[C::TessellationPointSize, C::GeometryPointSize], has!(shader_tessellation_and_geometry_point_size)),
    (&[C::ImageGatherExtended], has!(shader_image_gather_extended)),
    (&[C::StorageImageMultisample, C::ImageMSArray], has!(shader_storage_image_multisample)),
    (&[C::UniformBufferArrayDynamicIndexing], has!(shader_uniform_buffer_array_dynamic_indexing)),
    (&[C::SampledImageArrayDynamicIndexing], has!(shader_sampled_image_array_dynamic_indexing)),
    (&[C::StorageBufferArrayDynamicIndexing], has!(shader_storage_buffer_array_dynamic_indexing)),
    (&[C::StorageImageArrayDynamicIndexing], has!(shader_storage_image_array_dynamic_indexing)),
    (&[C::ClipDistance], has!(shader_clip_distance)),
    (&[C::CullDistance], has!(shader_cull_distance)),
    (&[C::ImageCubeArray, C::SampledCubeArray], has!(image_cube_array)),
    (&[C::SampleRateShading, C::InterpolationFunction], has!(sample_rate_shading)),
    (&[C::SparseResidency], has!(shader_resource_residency)),
    (&[C::MinLod], has!(shader_resource_min_lod)),
    (&[C::MultiViewport], has!(multi_viewport)),
    (&[C::DrawParameters], has!(11, shader_draw_parameters)),
    (&[C::MultiView], has!(11, multiview)),
    (&[C::VariablePointersStorageBuffer], has!(11, variable_pointers_storage_buffer)),
    (&[C::VariablePointers], has!(11, variable_pointers)),
    (&[C::StorageBuffer16BitAccess], has!(11, storage_buffer16_bit_access)),
    (&[C::UniformAndStorageBuffer16BitAccess], has!(11, uniform_and_storage_buffer16_bit_access)),
    (&[C::StoragePushConstant16], has!(11, storage_push_constant16)),
    (&[C::StorageInputOutput16], has!(11, storage_input_output16)),
    (&[C::StorageBuffer8BitAccess], has!(12, storage_buffer8_bit_access)),
    (&[C::UniformAndStorageBuffer8BitAccess], has!(12, uniform_and_storage_buffer8_bit_access)),
    (&[C::StoragePushConstant8], has!(12, storage_push_constant8)),
    (&[C::Float16], has!(12, shader_float16)),
    (&[C::Int8], has!(12, shader_int8)),
    (&[C::ShaderViewportIndex], has!(12, shader_output_viewport_index)),
    (&[C::ShaderLayer], has!(12, shader_output_layer)),
    (&[C::RuntimeDescriptorArray], has!(12, runtime_descriptor_array)),
    (&[C::InputAttachmentArrayDynamicIndexing], has!(12, shader_input_attachment_array_dynamic_indexing)),
    (&[C::UniformTexelBufferArrayDynamicIndexing], has!(12, shader_uniform_texel_buffer_array_dynamic_indexing)),
    (&[C::StorageTexelBufferArrayDynamicIndexing], has!(12, shader_storage_texel_buffer_array_dynamic_indexing)),
    (&[C::UniformBufferArrayNonUniformIndexing], has!(12, shader_uniform_buffer_array_non_uniform_indexing)),
    (&[C::SampledImageArrayNonUniformIndexing], has!(12, shader_sampled_image_array_non_uniform_indexing)),
    (&[C::StorageBufferArrayNonUniformIndexing], has!(12, shader_storage_buffer_array_non_uniform_indexing)),
    (&[C::StorageImageArrayNonUniformIndexing], has!(12, shader_storage_image_array_non_uniform_indexing)),
    (&[C::InputAttachmentArrayNonUniformIndexing], has!(12, shader_input_attachment_array_non_uniform_indexing)),
    (&[C::UniformTexelBufferArrayNonUniformIndexing], has!(12, shader_uniform_texel_buffer_array_non_uniform_indexing)),
    (&[C::StorageTexelBufferArrayNonUniformIndexing], has!(12, shader_storage_texel_buffer_array_non_uniform_indexing)),
    (&[C::VulkanMemoryModel], has!(12, vulkan_memory_model)),
    (&[C::VulkanMemoryModelDeviceScope], has!(12, vulkan_memory_model_device_scope)),
    (&[C::PhysicalStorageBufferAddresses], has!(12, buffer_device_address)),
    (&[C::Int64Atomics], any!(need!(12, shader_buffer_int64_atomics), need!(12, shader_shared_int64_atomics), IMAGE_INT64)),
    (&[C::Int64ImageEXT], any!(IMAGE_INT64)),
    (&[C::AtomicFloat16AddEXT, C::AtomicFloat32AddEXT, C::AtomicFloat64AddEXT], Requirement::Nothing),
    (&[C::AtomicFloat16MinMaxEXT, C::AtomicFloat32MinMaxEXT, C::AtomicFloat64MinMaxEXT], Requirement::Nothing),
    (&[C::GroupNonUniform], Requirement::Subgroup(Subgroup::BASIC)),
    (&[C::GroupNonUniformVote], Requirement::Subgroup(Subgroup::VOTE)),
    (&[C::GroupNonUniformArithmetic], Requirement::Subgroup(Subgroup::ARITHMETIC)),
    (&[C::GroupNonUniformBallot], Requirement::Subgroup(Subgroup::BALLOT)),
    (&[C::GroupNonUniformShuffle], Requirement::Subgroup(Subgroup::SHUFFLE)),
    (&[C::GroupNonUniformShuffleRelative], Requirement::Subgroup(Subgroup::SHUFFLE_RELATIVE)),
    (&[C::GroupNonUniformClustered], Requirement::Subgroup(Subgroup::CLUSTERED)),
    (&[C::GroupNonUniformQuad], Requirement::Subgroup(Subgroup::QUAD)),
    (&[C::GroupNonUniformPartitionedNV], extension!("VK_NV_shader_subgroup_partitioned")),
    (&[C::SubgroupBallotKHR], extension!("VK_EXT_shader_subgroup_ballot")),
    (&[C::SubgroupVoteKHR], extension!("VK_EXT_shader_subgroup_vote")),
    (&[C::Groups], extension!("VK_AMD_shader_ballot")),
    (&[C::StencilExportEXT], extension!("VK_EXT_shader_stencil_export")),
    (&[C::ImageReadWriteLodAMD], extension!("VK_AMD_shader_image_load_store_lod")),
    (&[C::ImageGatherBiasLodAMD], extension!("VK_AMD_texture_gather_bias_lod")),
    (&[C::FragmentMaskAMD], extension!("VK_AMD_shader_fragment_mask")),
    (&[C::ShaderViewportIndexLayerEXT], extension!("VK_EXT_shader_viewport_index_layer")),
    (&[C::SampleMaskPostDepthCoverage], extension!("VK_EXT_post_depth_coverage")),
    (&[C::FragmentFullyCoveredEXT], extension!("VK_EXT_conservative_rasterization")),
    (&[C::DemoteToHelperInvocation], any!(features::DEMOTE)),
    (&[C::MeshShadingEXT], any!(features::MESH_SHADER)),
    (&[C::FragmentShadingRateKHR], any!(features::SHADING_RATE)),
    (&[C::RayTracingKHR], any!(features::RAY_TRACING)),
    (&[C::RayQueryKHR], any!(RAY_QUERY)),
    (&[C::RayTraversalPrimitiveCullingKHR], any!(RAY_QUERY, need!(PhysicalDeviceRayTracingPipelineFeaturesKHR, ray_traversal_primitive_culling, "VK_KHR_ray_tracing_pipeline"))),
    (&[C::RayCullMaskKHR], has!(PhysicalDeviceRayTracingMaintenance1FeaturesKHR, ray_tracing_maintenance1, "VK_KHR_ray_tracing_maintenance1")),
    (&[C::RayTracingPositionFetchKHR, C::RayQueryPositionFetchKHR], has!(PhysicalDeviceRayTracingPositionFetchFeaturesKHR, ray_tracing_position_fetch, "VK_KHR_ray_tracing_position_fetch")),
    (&[C::ShaderInvocationReorderNV], has!(PhysicalDeviceRayTracingInvocationReorderFeaturesNV, ray_tracing_invocation_reorder, "VK_NV_ray_tracing_invocation_reorder")),
    (&[C::ShaderClockKHR], any!(need!(PhysicalDeviceShaderClockFeaturesKHR, shader_subgroup_clock, "VK_KHR_shader_clock"), need!(PhysicalDeviceShaderClockFeaturesKHR, shader_device_clock, "VK_KHR_shader_clock"))),
    (&[C::ComputeDerivativeGroupQuadsKHR], any!(need!(PhysicalDeviceComputeShaderDerivativesFeaturesNV, compute_derivative_group_quads, "VK_KHR_compute_shader_derivatives"), need!(PhysicalDeviceComputeShaderDerivativesFeaturesNV, compute_derivative_group_quads, "VK_NV_compute_shader_derivatives"))),
    (&[C::ComputeDerivativeGroupLinearKHR], any!(need!(PhysicalDeviceComputeShaderDerivativesFeaturesNV, compute_derivative_group_linear, "VK_KHR_compute_shader_derivatives"), need!(PhysicalDeviceComputeShaderDerivativesFeaturesNV, compute_derivative_group_linear, "VK_NV_compute_shader_derivatives"))),
    (&[C::FragmentBarycentricKHR], has!(PhysicalDeviceFragmentShaderBarycentricFeaturesKHR, fragment_shader_barycentric, "VK_KHR_fragment_shader_barycentric")),
    (&[C::TransformFeedback], has!(PhysicalDeviceTransformFeedbackFeaturesEXT, transform_feedback, "VK_EXT_transform_feedback")),
    (&[C::GeometryStreams], has!(PhysicalDeviceTransformFeedbackFeaturesEXT, geometry_streams, "VK_EXT_transform_feedback")),
    (&[C::FragmentShaderSampleInterlockEXT], has!(PhysicalDeviceFragmentShaderInterlockFeaturesEXT, fragment_shader_sample_interlock, "VK_EXT_fragment_shader_interlock")),
    (&[C::FragmentShaderPixelInterlockEXT], has!(PhysicalDeviceFragmentShaderInterlockFeaturesEXT, fragment_shader_pixel_interlock, "VK_EXT_fragment_shader_interlock")),
    (&[C::FragmentShaderShadingRateInterlockEXT], has!(PhysicalDeviceFragmentShaderInterlockFeaturesEXT, fragment_shader_shading_rate_interlock, "VK_EXT_fragment_shader_interlock")),
    (&[C::WorkgroupMemoryExplicitLayoutKHR], any!(need!(PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR, workgroup_memory_explicit_layout, "VK_KHR_workgroup_memory_explicit_layout"), need!(PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR, workgroup_memory_explicit_layout_scalar_block_layout, "VK_KHR_workgroup_memory_explicit_layout"))),
    (&[C::WorkgroupMemoryExplicitLayout8BitAccessKHR], has!(PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR, workgroup_memory_explicit_layout8_bit_access, "VK_KHR_workgroup_memory_explicit_layout")),
    (&[C::WorkgroupMemoryExplicitLayout16BitAccessKHR], has!(PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR, workgroup_memory_explicit_layout16_bit_access, "VK_KHR_workgroup_memory_explicit_layout")),
    (&[C::DotProductInputAll, C::DotProductInput4x8Bit, C::DotProductInput4x8BitPacked, C::DotProduct], has!(PhysicalDeviceShaderIntegerDotProductFeatures, shader_integer_dot_product, "VK_KHR_shader_integer_dot_product")),
    (&[C::FragmentDensityEXT], has!(PhysicalDeviceFragmentDensityMapFeaturesEXT, fragment_density_map, "VK_EXT_fragment_density_map")),
    (&[C::CooperativeMatrixKHR], has!(PhysicalDeviceCooperativeMatrixFeaturesKHR, cooperative_matrix, "VK_KHR_cooperative_matrix")),
    (&[C::ShaderSMBuiltinsNV], has!(PhysicalDeviceShaderSMBuiltinsFeaturesNV, shader_sm_builtins, "VK_NV_shader_sm_builtins")),
    (&[C::RawAccessChainsNV], has!(PhysicalDeviceRawAccessChainsFeaturesNV, shader_raw_access_chains, "VK_NV_raw_access_chains")),
    (&[C::IntegerFunctions2INTEL], has!(PhysicalDeviceShaderIntegerFunctions2FeaturesINTEL, shader_integer_functions2, "VK_INTEL_shader_integer_functions2")),
    (&[C::GroupNonUniformRotateKHR], any!(need!(PhysicalDeviceShaderSubgroupRotateFeaturesKHR, shader_subgroup_rotate, "VK_KHR_shader_subgroup_rotate"), need!(PhysicalDeviceShaderSubgroupRotateFeaturesKHR, shader_subgroup_rotate_clustered, "VK_KHR_shader_subgroup_rotate"))),
    (&[C::ExpectAssumeKHR], has!(PhysicalDeviceShaderExpectAssumeFeaturesKHR, shader_expect_assume, "VK_KHR_shader_expect_assume")),
    (&[C::FloatControls2], has!(PhysicalDeviceShaderFloatControls2FeaturesKHR, shader_float_controls2, "VK_KHR_shader_float_controls2")),
    (&[C::QuadControlKHR], has!(PhysicalDeviceShaderQuadControlFeaturesKHR, shader_quad_control, "VK_KHR_shader_quad_control")),
    (&[C::ReplicatedCompositesEXT], any!(Need::newer(1_000_564_000, "shader_replicated_composites", "VK_EXT_shader_replicated_composites"))),
];

const IMAGE_INT64: Need = need!(
    PhysicalDeviceShaderImageAtomicInt64FeaturesEXT,
    shader_image_int64_atomics,
    "VK_EXT_shader_image_atomic_int64"
);
const RAY_QUERY: Need = need!(PhysicalDeviceRayQueryFeaturesKHR, ray_query, "VK_KHR_ray_query");

/// What a SPIR-V extension needs beyond its capabilities. Nothing means that it is unknown.
pub(super) fn of_extension(name: &str) -> Option<Requirement> {
    /// These are part of Vulkan 1.2, or come with the feature that their capabilities need.
    const COVERED: &str = "KHR_variable_pointers KHR_shader_draw_parameters KHR_8bit_storage KHR_16bit_storage \
        KHR_float_controls KHR_storage_buffer_storage_class KHR_multiview KHR_device_group EXT_descriptor_indexing \
        EXT_shader_viewport_index_layer KHR_vulkan_memory_model KHR_physical_storage_buffer KHR_no_integer_wrap_decoration \
        KHR_post_depth_coverage KHR_shader_ballot KHR_subgroup_vote KHR_ray_cull_mask EXT_shader_image_int64 \
        EXT_fragment_fully_covered EXT_fragment_invocation_density KHR_integer_dot_product KHR_subgroup_rotate KHR_expect_assume KHR_float_controls2 \
        KHR_quad_control EXT_replicated_composites NV_shader_invocation_reorder";
    Some(match name.strip_prefix("SPV_")? {
        "KHR_ray_tracing" => any!(features::RAY_TRACING),
        "EXT_demote_to_helper_invocation" => any!(features::DEMOTE),
        "KHR_terminate_invocation" => any!(features::TERMINATE),
        "EXT_shader_atomic_float_add" => extension!("VK_EXT_shader_atomic_float"),
        "EXT_shader_atomic_float_min_max" | "EXT_shader_atomic_float16_add" => {
            extension!("VK_EXT_shader_atomic_float2")
        }
        "KHR_non_semantic_info" => extension!("VK_KHR_shader_non_semantic_info"),
        "KHR_relaxed_extended_instruction" => {
            any!(Need::newer(
                1_000_558_000,
                "shader_relaxed_extended_instruction",
                "VK_KHR_shader_relaxed_extended_instruction"
            ))
        }
        "KHR_maximal_reconvergence" => has!(
            PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR,
            shader_maximal_reconvergence,
            "VK_KHR_shader_maximal_reconvergence"
        ),
        "KHR_subgroup_uniform_control_flow" => has!(
            PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR,
            shader_subgroup_uniform_control_flow,
            "VK_KHR_shader_subgroup_uniform_control_flow"
        ),
        "AMD_shader_early_and_late_fragment_tests" => has!(
            PhysicalDeviceShaderEarlyAndLateFragmentTestsFeaturesAMD,
            shader_early_and_late_fragment_tests,
            "VK_AMD_shader_early_and_late_fragment_tests"
        ),
        name if COVERED.split_whitespace().any(|covered| covered == name) => Requirement::Nothing,
        _ => return None,
    })
}

/// The feature that an atomic operation needs, if any.
pub(super) fn of_atomic(atomic: &Atomic) -> Option<Need> {
    use AtomicOp::{FloatAdd, FloatMinMax, Other};
    use AtomicPlace::{Buffer, Image, Shared};
    macro_rules! float {
        ($field:ident) => {
            need!(PhysicalDeviceShaderAtomicFloatFeaturesEXT, $field, "VK_EXT_shader_atomic_float")
        };
    }
    macro_rules! float2 {
        ($field:ident) => {
            need!(
                PhysicalDeviceShaderAtomicFloat2FeaturesEXT,
                $field,
                "VK_EXT_shader_atomic_float2"
            )
        };
    }
    if atomic.scalar.kind != Kind::Float {
        return (atomic.scalar.bits == 64).then_some(match atomic.place {
            Buffer => need!(12, shader_buffer_int64_atomics),
            Shared => need!(12, shader_shared_int64_atomics),
            Image => IMAGE_INT64,
        });
    }
    Some(match (atomic.place, atomic.scalar.bits, atomic.op) {
        (Buffer, 16, Other) => float2!(shader_buffer_float16_atomics),
        (Buffer, 16, FloatAdd) => float2!(shader_buffer_float16_atomic_add),
        (Buffer, 16, FloatMinMax) => float2!(shader_buffer_float16_atomic_min_max),
        (Buffer, 32, Other) => float!(shader_buffer_float32_atomics),
        (Buffer, 32, FloatAdd) => float!(shader_buffer_float32_atomic_add),
        (Buffer, 32, FloatMinMax) => float2!(shader_buffer_float32_atomic_min_max),
        (Buffer, _, Other) => float!(shader_buffer_float64_atomics),
        (Buffer, _, FloatAdd) => float!(shader_buffer_float64_atomic_add),
        (Buffer, _, FloatMinMax) => float2!(shader_buffer_float64_atomic_min_max),
        (Shared, 16, Other) => float2!(shader_shared_float16_atomics),
        (Shared, 16, FloatAdd) => float2!(shader_shared_float16_atomic_add),
        (Shared, 16, FloatMinMax) => float2!(shader_shared_float16_atomic_min_max),
        (Shared, 32, Other) => float!(shader_shared_float32_atomics),
        (Shared, 32, FloatAdd) => float!(shader_shared_float32_atomic_add),
        (Shared, 32, FloatMinMax) => float2!(shader_shared_float32_atomic_min_max),
        (Shared, _, Other) => float!(shader_shared_float64_atomics),
        (Shared, _, FloatAdd) => float!(shader_shared_float64_atomic_add),
        (Shared, _, FloatMinMax) => float2!(shader_shared_float64_atomic_min_max),
        (Image, _, Other) => float!(shader_image_float32_atomics),
        (Image, _, FloatAdd) => float!(shader_image_float32_atomic_add),
        (Image, _, FloatMinMax) => float2!(shader_image_float32_atomic_min_max),
    })
}
