//! Device features and extensions as data, so that tables can name them.

use std::ffi::c_void;
use std::fmt;

use crate::vk;

/// More than any feature structure has.
const MAX_FLAGS: usize = 64;

/// Any of Vulkan's feature structures: all are a header followed by booleans.
#[repr(C)]
#[derive(Clone, Copy)]
pub(super) struct Flags {
    pub s_type: i32,
    pub p_next: *mut c_void,
    pub flags: [u32; MAX_FLAGS],
}

impl Flags {
    pub(super) fn new(s_type: i32) -> Self {
        Self { s_type, p_next: std::ptr::null_mut(), flags: [vk::FALSE; MAX_FLAGS] }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Feature {
    pub structure: i32,
    /// Which of the structure's booleans it is.
    pub index: usize,
    /// In snake case.
    pub name: &'static str,
    /// Absent for a feature of Vulkan 1.2.
    pub extension: Option<&'static str>,
}

/// Something that a device must have, and that we must enable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    Feature(Feature),
    Extension(&'static str),
}

impl Need {
    pub(super) const fn at(
        structure: i32,
        offset: usize,
        name: &'static str,
        extension: Option<&'static str>,
    ) -> Self {
        let index = (offset - std::mem::offset_of!(Flags, flags)) / size_of::<u32>();
        Self::Feature(Feature { structure, index, name, extension })
    }

    /// The first feature of a structure that is newer than the `ash` that checks ours.
    pub(super) const fn newer(structure: i32, name: &'static str, extension: &'static str) -> Self {
        Self::Feature(Feature { structure, index: 0, name, extension: Some(extension) })
    }

    pub(super) fn extension(self) -> Option<&'static str> {
        match self {
            Self::Feature(feature) => feature.extension,
            Self::Extension(name) => Some(name),
        }
    }
}

/// Spelt as the specification spells it.
impl fmt::Display for Need {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Extension(name) => f.write_str(name),
            Self::Feature(feature) => {
                for (index, word) in feature.name.split('_').enumerate() {
                    let (initial, rest) = word.split_at(usize::from(index > 0));
                    write!(f, "{}{rest}", initial.to_uppercase())?;
                }
                feature.extension.map_or(Ok(()), |extension| write!(f, " ({extension})"))
            }
        }
    }
}

/// A [`Need`] for a feature: `need!(shader_int64)` for Vulkan 1.0, `need!(12, shader_int8)`
/// for 1.1 and 1.2, or a structure, its field and its extension.
macro_rules! need {
    ($field:ident) => {
        need!(@ PhysicalDeviceFeatures2, $field, None)
    };
    (11, $field:ident) => {
        need!(@ PhysicalDeviceVulkan11Features, $field, None)
    };
    (12, $field:ident) => {
        need!(@ PhysicalDeviceVulkan12Features, $field, None)
    };
    ($structure:ident, $field:ident, $extension:literal) => {
        need!(@ $structure, $field, Some($extension))
    };
    (@ $structure:ident, $field:ident, $extension:expr) => {
        const {
            $crate::vulkan::features::Need::at(
                <$crate::vk::$structure as $crate::vk::Tagged>::STRUCTURE_TYPE,
                std::mem::offset_of!($crate::vk::$structure, $field),
                stringify!($field),
                $extension,
            )
        }
    };
}
pub(super) use need;

pub(super) const EXECUTABLE_INFO: Need = need!(
    PhysicalDevicePipelineExecutablePropertiesFeaturesKHR,
    pipeline_executable_info,
    "VK_KHR_pipeline_executable_properties"
);
pub(super) const AMD_SHADER_INFO: Need = Need::Extension("VK_AMD_shader_info");
pub(super) const SUBGROUP_SIZE_CONTROL: Need = need!(
    PhysicalDeviceSubgroupSizeControlFeatures,
    subgroup_size_control,
    "VK_EXT_subgroup_size_control"
);
pub(super) const MAINTENANCE_4: Need =
    need!(PhysicalDeviceMaintenance4Features, maintenance4, "VK_KHR_maintenance4");
pub(super) const ZERO_INITIALIZE: Need = need!(
    PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures,
    shader_zero_initialize_workgroup_memory,
    "VK_KHR_zero_initialize_workgroup_memory"
);
pub(super) const DEMOTE: Need = need!(
    PhysicalDeviceShaderDemoteToHelperInvocationFeatures,
    shader_demote_to_helper_invocation,
    "VK_EXT_shader_demote_to_helper_invocation"
);
pub(super) const TERMINATE: Need = need!(
    PhysicalDeviceShaderTerminateInvocationFeatures,
    shader_terminate_invocation,
    "VK_KHR_shader_terminate_invocation"
);
pub(super) const ACCELERATION_STRUCTURE: Need = need!(
    PhysicalDeviceAccelerationStructureFeaturesKHR,
    acceleration_structure,
    "VK_KHR_acceleration_structure"
);
pub(super) const RAY_TRACING: Need = need!(
    PhysicalDeviceRayTracingPipelineFeaturesKHR,
    ray_tracing_pipeline,
    "VK_KHR_ray_tracing_pipeline"
);
pub(super) const MESH_SHADER: Need =
    need!(PhysicalDeviceMeshShaderFeaturesEXT, mesh_shader, "VK_EXT_mesh_shader");
pub(super) const SHADING_RATE: Need = need!(
    PhysicalDeviceFragmentShadingRateFeaturesKHR,
    pipeline_fragment_shading_rate,
    "VK_KHR_fragment_shading_rate"
);

/// Enabled wherever they exist, beside the core features that capabilities name. They only
/// permit things, and sharing one device among most pipelines saves starting many.
pub(super) const BASELINE: &[Need] = &[
    EXECUTABLE_INFO,
    AMD_SHADER_INFO,
    SUBGROUP_SIZE_CONTROL,
    MAINTENANCE_4,
    ZERO_INITIALIZE,
    DEMOTE,
    TERMINATE,
    Need::Extension("VK_KHR_shader_non_semantic_info"),
    need!(independent_blend),
    need!(dual_src_blend),
    need!(vertex_pipeline_stores_and_atomics),
    need!(fragment_stores_and_atomics),
    need!(shader_storage_image_read_without_format),
    need!(shader_storage_image_write_without_format),
    need!(12, scalar_block_layout),
    need!(12, uniform_buffer_standard_layout),
    need!(12, shader_subgroup_extended_types),
    need!(12, subgroup_broadcast_dynamic_id),
    need!(12, vulkan_memory_model_availability_visibility_chains),
];

/// What must be enabled together with an extension.
pub(super) fn prerequisites(extension: &str) -> &'static [Need] {
    match extension {
        "VK_KHR_acceleration_structure" => &[Need::Extension("VK_KHR_deferred_host_operations")],
        "VK_KHR_ray_tracing_pipeline"
        | "VK_KHR_ray_query"
        | "VK_KHR_ray_tracing_maintenance1"
        | "VK_KHR_ray_tracing_position_fetch" => &[ACCELERATION_STRUCTURE],
        "VK_NV_ray_tracing_invocation_reorder" => &[RAY_TRACING],
        "VK_EXT_shader_atomic_float2" => &[Need::Extension("VK_EXT_shader_atomic_float")],
        "VK_KHR_shader_quad_control" => &[Need::Extension("VK_KHR_shader_maximal_reconvergence")],
        "VK_EXT_graphics_pipeline_library" => &[Need::Extension("VK_KHR_pipeline_library")],
        "VK_EXT_primitives_generated_query" => &[Need::Extension("VK_EXT_transform_feedback")],
        "VK_EXT_border_color_swizzle" => &[Need::Extension("VK_EXT_custom_border_color")],
        "VK_KHR_maintenance5" | "VK_KHR_dynamic_rendering_local_read" => {
            &[Need::Extension("VK_KHR_dynamic_rendering")]
        }
        _ => &[],
    }
}
