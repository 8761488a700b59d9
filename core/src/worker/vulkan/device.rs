//! A logical device, and the objects that it owns.

use std::ffi::CString;
use std::rc::Rc;

use ash::vk;

use super::Stop;
use super::features::{self, Flags, Need};
use super::physical::Physical;
use crate::collections::{Map, Set};

pub(super) struct Device {
    pub raw: ash::Device,
    pub physical: Rc<Physical>,
    pub executables: Option<ash::khr::pipeline_executable_properties::Device>,
    pub amd_info: Option<ash::amd::shader_info::Device>,
}

impl Device {
    /// Enables the baseline and `needs`, all of which the device has.
    pub(super) fn new(physical: &Rc<Physical>, needs: &Set<Need>) -> Result<Self, Stop> {
        let all = || physical.baseline.iter().chain(needs);
        let names: Set<CString> =
            all().filter_map(|need| CString::new(need.extension()?).ok()).collect();
        let extensions: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        let mut by_type = Map::new();
        for need in all() {
            if let Need::Feature(feature) = need {
                by_type.entry(feature.structure).or_insert(Flags::new(feature.structure)).flags
                    [feature.index] = vk::TRUE;
            }
        }
        // Every device has a queue family 0, and none of its queues is ever used.
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        for structure in by_type.values_mut() {
            structure.p_next = info.p_next.cast_mut();
            info.p_next = std::ptr::from_mut(structure).cast();
        }
        let instance = &physical.instance.raw;
        // SAFETY: the chain has each feature structure once, with only supported features set and
        // with its extension enabled; `by_type` and `names` are not touched until the call returns.
        let raw = unsafe { instance.create_device(physical.handle, &info, None) }
            .map_err(Stop::refused("vkCreateDevice"))?;
        let has = |need| physical.baseline.contains(&need);
        Ok(Self {
            executables: has(features::EXECUTABLE_INFO)
                .then(|| ash::khr::pipeline_executable_properties::Device::new(instance, &raw)),
            amd_info: has(features::AMD_SHADER_INFO)
                .then(|| ash::amd::shader_info::Device::new(instance, &raw)),
            physical: physical.clone(),
            raw,
        })
    }

    /// The flags with which a pipeline can be asked about.
    pub(super) fn capture_flags(&self, representations: bool) -> vk::PipelineCreateFlags {
        use vk::PipelineCreateFlags as Flags;
        match (&self.executables, representations) {
            (None, _) => Flags::empty(),
            // Without this flag RADV answers all the same, with zeros.
            (Some(_), false) => Flags::CAPTURE_STATISTICS_KHR,
            (Some(_), true) => {
                Flags::CAPTURE_STATISTICS_KHR | Flags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR
            }
        }
    }

    /// Takes over the object that `call` just created on this device.
    pub(super) fn own<H: Handle>(
        &self,
        call: &str,
        created: Result<H, vk::Result>,
    ) -> Result<Owned<'_, H>, Stop> {
        created.map(|handle| Owned { device: self, handle }).map_err(Stop::refused(call))
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: every `Owned` borrows the device, so none is left; and nothing was submitted.
        unsafe { self.raw.destroy_device(None) };
    }
}

pub(super) trait Handle: Copy {
    /// # Safety
    /// `self` must belong to `device`, and must not be used again.
    unsafe fn destroy(self, device: &ash::Device);
}

macro_rules! handles {
    ($($handle:ident => $destroy:ident),*) => {$(
        impl Handle for vk::$handle {
            unsafe fn destroy(self, device: &ash::Device) {
                // SAFETY: the caller's promise is what this call requires.
                unsafe { device.$destroy(self, None) }
            }
        }
    )*};
}
handles!(
    Sampler => destroy_sampler,
    ShaderModule => destroy_shader_module,
    DescriptorSetLayout => destroy_descriptor_set_layout,
    PipelineLayout => destroy_pipeline_layout,
    RenderPass => destroy_render_pass,
    Pipeline => destroy_pipeline
);

pub(super) struct Owned<'a, H: Handle> {
    device: &'a Device,
    pub handle: H,
}

impl<H: Handle> Drop for Owned<'_, H> {
    fn drop(&mut self) {
        // SAFETY: `own` was given the handle as this device created it, and this is its one owner.
        unsafe { self.handle.destroy(&self.device.raw) };
    }
}

/// What every kind of pipeline is created from.
pub(super) struct Common<'a> {
    pub flags: vk::PipelineCreateFlags,
    pub stages: &'a [vk::PipelineShaderStageCreateInfo<'a>],
    pub layout: vk::PipelineLayout,
}

pub(super) type Created = Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>;
