//! Vulkan's enumerations and flags, under `ash`'s names. A test holds each value to `ash`'s.

macro_rules! numbers {
    ($test:ident, $raw:ty: $($name:ident { $($value:ident = $number:expr),* })*) => {
        $(
            #[repr(transparent)]
            #[derive(Clone, Copy, Default, PartialEq, Eq)]
            pub struct $name($raw);

            impl $name {
                $(pub const $value: Self = Self($number);)*

                pub const fn from_raw(raw: $raw) -> Self {
                    Self(raw)
                }

                pub const fn as_raw(self) -> $raw {
                    self.0
                }
            }
        )*

        #[test]
        fn $test() {
            $($(assert_eq!($name::$value.0, ash::vk::$name::$value.as_raw(), stringify!($value));)*)*
        }
    };
}

/// `Name { VALUE = number }`
macro_rules! enumerations {
    ($($name:ident { $($value:ident = $number:expr),* })*) => {
        numbers!(enumerations_are_ashs, i32: $($name { $($value = $number),* })*);
        $(impl $name {
            pub const NAMES: &[(Self, &str)] = &[$((Self::$value, stringify!($value))),*];
        })*
    };
}

/// `Name { FLAG = bit }`
macro_rules! flags {
    ($($name:ident $values:tt)*) => {
        numbers!(flags_are_ashs, u32: $($name $values)*);
        $(
            impl $name {
                pub const fn empty() -> Self {
                    Self(0)
                }

                pub const fn is_empty(self) -> bool {
                    self.0 == 0
                }

                pub const fn contains(self, other: Self) -> bool {
                    self.0 & other.0 == other.0
                }

                pub const fn intersection(self, other: Self) -> Self {
                    Self(self.0 & other.0)
                }
            }

            impl std::ops::BitOr for $name {
                type Output = Self;

                fn bitor(self, other: Self) -> Self {
                    Self(self.0 | other.0)
                }
            }
        )*
    };
}

enumerations! {
    BlendFactor { ONE = 1, SRC_ALPHA = 6, ONE_MINUS_SRC_ALPHA = 7, SRC1_COLOR = 15 }
    CompareOp { LESS_OR_EQUAL = 3, ALWAYS = 7 }
    ComponentTypeKHR {
        FLOAT16 = 0, FLOAT32 = 1, FLOAT64 = 2, SINT8 = 3, SINT16 = 4, SINT32 = 5, SINT64 = 6,
        UINT8 = 7, UINT16 = 8, UINT32 = 9, UINT64 = 10
    }
    ConservativeRasterizationModeEXT { OVERESTIMATE = 1 }
    DescriptorType {
        SAMPLER = 0, COMBINED_IMAGE_SAMPLER = 1, SAMPLED_IMAGE = 2, STORAGE_IMAGE = 3,
        UNIFORM_TEXEL_BUFFER = 4, STORAGE_TEXEL_BUFFER = 5, UNIFORM_BUFFER = 6, STORAGE_BUFFER = 7,
        UNIFORM_BUFFER_DYNAMIC = 8, STORAGE_BUFFER_DYNAMIC = 9, INPUT_ATTACHMENT = 10,
        ACCELERATION_STRUCTURE_KHR = 1000150000
    }
    DriverId {
        AMD_PROPRIETARY = 1, AMD_OPEN_SOURCE = 2, MESA_RADV = 3, NVIDIA_PROPRIETARY = 4,
        INTEL_OPEN_SOURCE_MESA = 6, QUALCOMM_PROPRIETARY = 8, ARM_PROPRIETARY = 9, MESA_TURNIP = 18,
        MESA_PANVK = 20, MESA_NVK = 24
    }
    DynamicState {
        VIEWPORT = 0, SCISSOR = 1, FRAGMENT_SHADING_RATE_KHR = 1000226000,
        LINE_RASTERIZATION_MODE_EXT = 1000455020
    }
    Format { D16_UNORM = 124, D32_SFLOAT_S8_UINT = 130, ASTC_12X12_SRGB_BLOCK = 184 }
    ImageLayout {
        GENERAL = 1, COLOR_ATTACHMENT_OPTIMAL = 2, DEPTH_STENCIL_ATTACHMENT_OPTIMAL = 3,
        SHADER_READ_ONLY_OPTIMAL = 5, PRESENT_SRC_KHR = 1000001002, SHARED_PRESENT_KHR = 1000111000
    }
    ImageTiling { OPTIMAL = 0 }
    ImageType { TYPE_2D = 1 }
    PhysicalDeviceType { INTEGRATED_GPU = 1, DISCRETE_GPU = 2 }
    PipelineExecutableStatisticFormatKHR { BOOL32 = 0, INT64 = 1, UINT64 = 2, FLOAT64 = 3 }
    PrimitiveTopology {
        POINT_LIST = 0, LINE_LIST = 1, LINE_STRIP = 2, TRIANGLE_LIST = 3, TRIANGLE_STRIP = 4,
        LINE_LIST_WITH_ADJACENCY = 6, TRIANGLE_LIST_WITH_ADJACENCY = 8, PATCH_LIST = 10
    }
    RayTracingShaderGroupTypeKHR { GENERAL = 0, TRIANGLES_HIT_GROUP = 1, PROCEDURAL_HIT_GROUP = 2 }
    Result {
        SUCCESS = 0, ERROR_OUT_OF_HOST_MEMORY = -1, ERROR_OUT_OF_DEVICE_MEMORY = -2,
        ERROR_INITIALIZATION_FAILED = -3, ERROR_DEVICE_LOST = -4, INCOMPLETE = 5,
        ERROR_LAYER_NOT_PRESENT = -6, ERROR_EXTENSION_NOT_PRESENT = -7,
        ERROR_FEATURE_NOT_PRESENT = -8, ERROR_INCOMPATIBLE_DRIVER = -9,
        ERROR_TOO_MANY_OBJECTS = -10, ERROR_UNKNOWN = -13,
        ERROR_VALIDATION_FAILED_EXT = -1000011001, ERROR_INVALID_SHADER_NV = -1000012000
    }
    ShaderInfoTypeAMD { STATISTICS = 0, BINARY = 1, DISASSEMBLY = 2 }
    StencilOp { REPLACE = 2 }
    ValidationFeatureDisableEXT { SHADER_VALIDATION_CACHE = 7 }
}

flags! {
    ColorComponentFlags { R = 0x1, G = 0x2, B = 0x4, A = 0x8 }
    DebugUtilsMessageSeverityFlagsEXT { ERROR = 0x1000 }
    DebugUtilsMessageTypeFlagsEXT { VALIDATION = 0x2 }
    DescriptorSetLayoutCreateFlags { UPDATE_AFTER_BIND_POOL = 0x2 }
    FormatFeatureFlags {
        VERTEX_BUFFER = 0x40, COLOR_ATTACHMENT = 0x80, COLOR_ATTACHMENT_BLEND = 0x100,
        DEPTH_STENCIL_ATTACHMENT = 0x200
    }
    ImageUsageFlags { COLOR_ATTACHMENT = 0x10, DEPTH_STENCIL_ATTACHMENT = 0x20 }
    PipelineCreateFlags {
        CAPTURE_STATISTICS_KHR = 0x40, CAPTURE_INTERNAL_REPRESENTATIONS_KHR = 0x80,
        LINK_TIME_OPTIMIZATION_EXT = 0x400
    }
    SampleCountFlags {}
    ShaderStageFlags {
        VERTEX = 0x1, TESSELLATION_CONTROL = 0x2, TESSELLATION_EVALUATION = 0x4, GEOMETRY = 0x8,
        FRAGMENT = 0x10, COMPUTE = 0x20, TASK_EXT = 0x40, MESH_EXT = 0x80, RAYGEN_KHR = 0x100,
        ANY_HIT_KHR = 0x200, CLOSEST_HIT_KHR = 0x400, MISS_KHR = 0x800, INTERSECTION_KHR = 0x1000,
        CALLABLE_KHR = 0x2000
    }
    SubgroupFeatureFlags {
        BASIC = 0x1, VOTE = 0x2, ARITHMETIC = 0x4, BALLOT = 0x8, SHUFFLE = 0x10,
        SHUFFLE_RELATIVE = 0x20, CLUSTERED = 0x40, QUAD = 0x80
    }
}

impl Result {
    pub fn result(self) -> std::result::Result<(), Self> {
        if self == Self::SUCCESS { Ok(()) } else { Err(self) }
    }
}

impl std::fmt::Display for Result {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match Self::NAMES.iter().find(|(known, _)| known == self) {
            Some((_, name)) => write!(f, "VK_{name}"),
            None => write!(f, "VkResult {}", self.0),
        }
    }
}
