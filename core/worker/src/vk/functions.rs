//! The system's Vulkan loader, and the functions that it leads to.

use std::ffi::{c_char, c_void};

use super::declare::Unused;
use super::replies::*;
use super::requests::*;
use super::values::*;

type Function = unsafe extern "system" fn();

/// A table whose methods call the functions. One that the driver lacks must not be called.
macro_rules! functions {
    ($($table:ident { $($name:literal $method:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)* })*) => {$(
        pub struct $table {
            $($method: Option<Function>,)*
        }

        impl $table {
            /// # Safety
            /// `look_up` is given a C string, and must return Vulkan's function of that name, if any.
            pub unsafe fn load(look_up: impl Fn(*const c_char) -> Option<Function>) -> Self {
                Self { $($method: look_up(concat!($name, "\0").as_ptr().cast()),)* }
            }

            $(
                /// # Safety
                /// The call must be valid by Vulkan's specification.
                #[allow(clippy::too_many_arguments)]
                pub unsafe fn $method(&self, $($argument: $type),*) $(-> $result)? {
                    type Own = unsafe extern "system" fn($($type),*) $(-> $result)?;
                    let function = self.$method.expect(concat!("the driver has ", $name));
                    // SAFETY: the function of this name has this type; and the caller's promise.
                    unsafe { std::mem::transmute::<Function, Own>(function)($($argument),*) }
                }
            )*
        }
    )*};
}

functions! {
    GlobalFunctions {
        "vkCreateInstance" create_instance(info: *const InstanceCreateInfo<'_>, allocator: Unused, out: *mut Instance) -> Result;
    }
    InstanceFunctions {
        "vkDestroyInstance" destroy_instance(instance: Instance, allocator: Unused);
        "vkCreateDebugUtilsMessengerEXT" create_messenger(instance: Instance, info: *const DebugUtilsMessengerCreateInfoEXT, allocator: Unused, out: *mut DebugUtilsMessengerEXT) -> Result;
        "vkDestroyDebugUtilsMessengerEXT" destroy_messenger(instance: Instance, messenger: DebugUtilsMessengerEXT, allocator: Unused);
        "vkEnumeratePhysicalDevices" devices(instance: Instance, count: *mut u32, out: *mut PhysicalDevice) -> Result;
        "vkEnumerateDeviceExtensionProperties" extensions(device: PhysicalDevice, layer: *const c_char, count: *mut u32, out: *mut ExtensionProperties) -> Result;
        "vkGetPhysicalDeviceProperties" properties(device: PhysicalDevice, out: *mut PhysicalDeviceProperties);
        "vkGetPhysicalDeviceProperties2" properties2(device: PhysicalDevice, out: *mut PhysicalDeviceProperties2);
        "vkGetPhysicalDeviceFeatures2" features2(device: PhysicalDevice, out: *mut c_void);
        "vkGetPhysicalDeviceFormatProperties" format_properties(device: PhysicalDevice, format: Format, out: *mut FormatProperties);
        "vkGetPhysicalDeviceImageFormatProperties" image_format_properties(device: PhysicalDevice, format: Format, kind: ImageType, tiling: ImageTiling, usage: ImageUsageFlags, flags: u32, out: *mut ImageFormatProperties) -> Result;
        "vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR" cooperative_matrices(device: PhysicalDevice, count: *mut u32, out: *mut CooperativeMatrixPropertiesKHR) -> Result;
        "vkCreateDevice" create_device(device: PhysicalDevice, info: *const DeviceCreateInfo<'_>, allocator: Unused, out: *mut Device) -> Result;
        "vkGetDeviceProcAddr" look_up(device: Device, name: *const c_char) -> Option<Function>;
    }
    DeviceFunctions {
        "vkDestroyDevice" destroy_device(device: Device, allocator: Unused);
        "vkCreateSampler" create_sampler(device: Device, info: *const SamplerCreateInfo, allocator: Unused, out: *mut Sampler) -> Result;
        "vkDestroySampler" destroy_sampler(device: Device, sampler: Sampler, allocator: Unused);
        "vkCreateShaderModule" create_shader_module(device: Device, info: *const ShaderModuleCreateInfo, allocator: Unused, out: *mut ShaderModule) -> Result;
        "vkDestroyShaderModule" destroy_shader_module(device: Device, module: ShaderModule, allocator: Unused);
        "vkGetDescriptorSetLayoutSupport" set_layout_support(device: Device, info: *const DescriptorSetLayoutCreateInfo<'_>, out: *mut DescriptorSetLayoutSupport);
        "vkCreateDescriptorSetLayout" create_set_layout(device: Device, info: *const DescriptorSetLayoutCreateInfo<'_>, allocator: Unused, out: *mut DescriptorSetLayout) -> Result;
        "vkDestroyDescriptorSetLayout" destroy_set_layout(device: Device, layout: DescriptorSetLayout, allocator: Unused);
        "vkCreatePipelineLayout" create_pipeline_layout(device: Device, info: *const PipelineLayoutCreateInfo<'_>, allocator: Unused, out: *mut PipelineLayout) -> Result;
        "vkDestroyPipelineLayout" destroy_pipeline_layout(device: Device, layout: PipelineLayout, allocator: Unused);
        "vkCreateRenderPass" create_render_pass(device: Device, info: *const RenderPassCreateInfo<'_>, allocator: Unused, out: *mut RenderPass) -> Result;
        "vkCreateRenderPass2" create_render_pass2(device: Device, info: *const RenderPassCreateInfo2, allocator: Unused, out: *mut RenderPass) -> Result;
        "vkDestroyRenderPass" destroy_render_pass(device: Device, pass: RenderPass, allocator: Unused);
        "vkCreateGraphicsPipelines" create_graphics_pipelines(device: Device, cache: u64, count: u32, infos: *const GraphicsPipelineCreateInfo<'_>, allocator: Unused, out: *mut Pipeline) -> Result;
        "vkCreateComputePipelines" create_compute_pipelines(device: Device, cache: u64, count: u32, infos: *const ComputePipelineCreateInfo<'_>, allocator: Unused, out: *mut Pipeline) -> Result;
        "vkCreateRayTracingPipelinesKHR" create_ray_tracing_pipelines(device: Device, deferred: u64, cache: u64, count: u32, infos: *const RayTracingPipelineCreateInfoKHR<'_>, allocator: Unused, out: *mut Pipeline) -> Result;
        "vkDestroyPipeline" destroy_pipeline(device: Device, pipeline: Pipeline, allocator: Unused);
        "vkGetPipelineExecutablePropertiesKHR" executables(device: Device, info: *const PipelineInfoKHR, count: *mut u32, out: *mut PipelineExecutablePropertiesKHR) -> Result;
        "vkGetPipelineExecutableStatisticsKHR" statistics(device: Device, info: *const PipelineExecutableInfoKHR, count: *mut u32, out: *mut PipelineExecutableStatisticKHR) -> Result;
        "vkGetPipelineExecutableInternalRepresentationsKHR" representations(device: Device, info: *const PipelineExecutableInfoKHR, count: *mut u32, out: *mut PipelineExecutableInternalRepresentationKHR) -> Result;
        "vkGetShaderInfoAMD" amd_shader_info(device: Device, pipeline: Pipeline, stage: ShaderStageFlags, kind: ShaderInfoTypeAMD, size: *mut usize, out: *mut c_void) -> Result;
    }
}

pub struct Loader {
    look_up: unsafe extern "system" fn(Instance, *const c_char) -> Option<Function>,
    _library: libloading::Library,
}

impl Loader {
    /// # Safety
    /// This runs the library's own start-up code.
    pub unsafe fn load() -> std::result::Result<Self, libloading::Error> {
        let name = match std::env::consts::OS {
            "windows" => "vulkan-1.dll",
            "macos" | "ios" => "libvulkan.dylib",
            "android" | "fuchsia" => "libvulkan.so",
            _ => "libvulkan.so.1",
        };
        // SAFETY: the caller's promise. The symbol has this type, and `self` keeps it loaded.
        unsafe {
            let library = libloading::Library::new(name)?;
            Ok(Self { look_up: *library.get(b"vkGetInstanceProcAddr\0")?, _library: library })
        }
    }

    /// # Safety
    /// `info` must be valid, and `self` must outlive the instance.
    pub unsafe fn create_instance(
        &self,
        info: &InstanceCreateInfo<'_>,
    ) -> std::result::Result<(Instance, InstanceFunctions), Result> {
        let mut instance = Instance::default();
        // SAFETY: the null instance leads to the global functions; and the caller's promise.
        unsafe {
            let global = GlobalFunctions::load(|name| (self.look_up)(instance, name));
            global.create_instance(info, std::ptr::null(), &mut instance).result()?;
            Ok((instance, InstanceFunctions::load(|name| (self.look_up)(instance, name))))
        }
    }
}
