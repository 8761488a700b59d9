//! The first device, with the one layout that every pipeline uses.

use std::ffi::CString;
use std::fs::File;

use ash::vk;

pub type Stage = vk::PipelineShaderStageCreateInfo<'static>;

pub struct Gpu {
    pub instance: ash::Instance,
    pub device: ash::Device,
    /// Set 0 has a storage buffer, a texture, and with ray tracing a scene.
    pub layout: vk::PipelineLayout,
    _entry: ash::Entry,
}

/// What a careless program leaves in a pointer that Vulkan ignores.
pub fn garbage<T>() -> *const T {
    std::ptr::without_provenance(0xDEAD_0000)
}

pub fn code(file: &str) -> Vec<u32> {
    ash::util::read_spv(&mut File::open(file).unwrap()).unwrap()
}

impl Gpu {
    /// `is_asked` says whether the arguments have a word.
    pub fn open(is_asked: impl Fn(&str) -> bool) -> Self {
        use ash::{ext, khr};
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let debug = [ext::debug_utils::NAME.as_ptr()];
        let instance_info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_extension_names(&debug);

        let mut names = vec![khr::pipeline_library::NAME, ext::graphics_pipeline_library::NAME];
        let mut rendering = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true);
        let mut libraries = vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default()
            .graphics_pipeline_library(true);
        let mut scenes = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default()
            .acceleration_structure(true);
        let mut rays =
            vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default().ray_tracing_pipeline(true);
        let features =
            vk::PhysicalDeviceFeatures::default().robust_buffer_access(is_asked("robust"));
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut device_info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_features(&features)
            .push_next(&mut rendering)
            .push_next(&mut libraries);
        let mut types =
            vec![vk::DescriptorType::STORAGE_BUFFER, vk::DescriptorType::COMBINED_IMAGE_SAMPLER];
        let mut borders =
            vk::PhysicalDeviceCustomBorderColorFeaturesEXT::default().custom_border_colors(true);
        if is_asked("borders") {
            names.push(ext::custom_border_color::NAME);
            device_info = device_info.push_next(&mut borders);
        }
        let mut objects = vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true);
        if is_asked("object") {
            names.push(ext::shader_object::NAME);
            device_info = device_info.push_next(&mut objects);
        }
        if is_asked("rays") {
            names.extend([khr::acceleration_structure::NAME, khr::ray_tracing_pipeline::NAME]);
            names.push(khr::deferred_host_operations::NAME);
            device_info = device_info.push_next(&mut scenes).push_next(&mut rays);
            types.push(vk::DescriptorType::ACCELERATION_STRUCTURE_KHR);
        }
        let names: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();

        // SAFETY: each structure outlives its call and names only live objects, and the pointers
        // that are garbage are ones that Vulkan ignores.
        unsafe {
            let entry = ash::Entry::load().unwrap();
            let instance = entry.create_instance(&instance_info, None).unwrap();
            let physical = instance.enumerate_physical_devices().unwrap()[0];
            if is_asked("depth") {
                let has = instance
                    .get_physical_device_format_properties(physical, vk::Format::D24_UNORM_S8_UINT);
                eprintln!("24-bit depth: {}", !has.optimal_tiling_features.is_empty());
            }
            let device_info = device_info.enabled_extension_names(&names);
            let device = instance.create_device(physical, &device_info, None).unwrap();
            let sampler = device.create_sampler(&Default::default(), None).unwrap();
            let binding = |(binding, descriptor_type)| vk::DescriptorSetLayoutBinding {
                binding,
                descriptor_type,
                descriptor_count: 1,
                stage_flags: vk::ShaderStageFlags::ALL,
                p_immutable_samplers: if binding == 1 { &raw const sampler } else { garbage() },
                ..Default::default()
            };
            let bindings: Vec<_> = (0..).zip(types).map(binding).collect();
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let sets = [device.create_descriptor_set_layout(&set, None).unwrap()];
            let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets);
            let layout = device.create_pipeline_layout(&layout, None).unwrap();
            Self { instance, device, layout, _entry: entry }
        }
    }

    /// The stage is the one in the file's name, as in `sky.frag.spv`.
    pub fn stage(&self, file: &str) -> Stage {
        let stage = match file.rsplit('.').nth(1) {
            Some("vert") => vk::ShaderStageFlags::VERTEX,
            Some("frag") => vk::ShaderStageFlags::FRAGMENT,
            Some("rgen") => vk::ShaderStageFlags::RAYGEN_KHR,
            Some("rmiss") => vk::ShaderStageFlags::MISS_KHR,
            Some("rchit") => vk::ShaderStageFlags::CLOSEST_HIT_KHR,
            _ => vk::ShaderStageFlags::COMPUTE,
        };
        let code = code(file);
        let info = vk::ShaderModuleCreateInfo::default().code(&code);
        // SAFETY: the tests give valid SPIR-V.
        let module = unsafe { self.device.create_shader_module(&info, None) }.unwrap();
        Stage::default().stage(stage).module(module).name(c"main")
    }

    pub fn label(&self, object: impl vk::Handle, label: &str) {
        let label = CString::new(label).unwrap();
        let info =
            vk::DebugUtilsObjectNameInfoEXT::default().object_handle(object).object_name(&label);
        let utils = ash::ext::debug_utils::Device::new(&self.instance, &self.device);
        // SAFETY: the instance has the extension, and the object is this thread's.
        unsafe { utils.set_debug_utils_object_name(&info) }.unwrap();
    }
}
