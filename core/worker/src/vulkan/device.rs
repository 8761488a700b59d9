//! A logical device, and the objects that it owns.

use std::ffi::CString;
use std::ptr::null;
use std::rc::Rc;

use super::Stop;
use super::features::{self, Flags, Need};
use super::outputs::one;
use super::physical::Physical;
use crate::collections::{Map, Set};
use crate::vk;

pub(super) struct Device {
    pub handle: vk::Device,
    pub calls: vk::DeviceFunctions,
    pub physical: Rc<Physical>,
    /// Whether `VK_KHR_pipeline_executable_properties` is enabled.
    pub has_executables: bool,
    /// Whether `VK_AMD_shader_info` is.
    pub has_amd_info: bool,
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
        let queues = [vk::DeviceQueueCreateInfo::default().p_queue_priorities(&[1.0])];
        let mut info = vk::DeviceCreateInfo::default()
            .p_queue_create_infos(&queues)
            .pp_enabled_extension_names(&extensions);
        for structure in by_type.values_mut() {
            structure.p_next = info.p_next;
            info.p_next = std::ptr::from_mut(structure).cast();
        }
        let instance = &physical.instance.calls;
        // SAFETY: the chain has each feature structure once, with only supported features set and
        // with its extension enabled; `by_type` and `names` are not touched until the call returns.
        let handle =
            one(|out| unsafe { instance.create_device(physical.handle, &info, null(), out) })
                .map_err(Stop::refused("vkCreateDevice"))?;
        let has = |need| physical.baseline.contains(&need);
        Ok(Self {
            handle,
            // SAFETY: this is `vkGetDeviceProcAddr`, for a device that is alive.
            calls: unsafe { vk::DeviceFunctions::load(|name| instance.look_up(handle, name)) },
            physical: physical.clone(),
            has_executables: has(features::EXECUTABLE_INFO),
            has_amd_info: has(features::AMD_SHADER_INFO),
        })
    }

    /// The flags with which a pipeline can be asked about.
    pub(super) fn capture_flags(&self, representations: bool) -> vk::PipelineCreateFlags {
        use vk::PipelineCreateFlags as Flags;
        match (self.has_executables, representations) {
            (false, _) => Flags::empty(),
            // Without this flag RADV answers all the same, with zeros.
            (true, false) => Flags::CAPTURE_STATISTICS_KHR,
            (true, true) => {
                Flags::CAPTURE_STATISTICS_KHR | Flags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR
            }
        }
    }

    /// Takes over the object that `create` makes on this device with `call`.
    pub(super) fn own<H: Handle>(
        &self,
        call: &str,
        create: impl FnOnce(*mut H) -> vk::Result,
    ) -> Result<Owned<'_, H>, Stop> {
        one(create).map(|handle| Owned { device: self, handle }).map_err(Stop::refused(call))
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: every `Owned` borrows the device, so none is left; and nothing was submitted.
        unsafe { self.calls.destroy_device(self.handle, null()) };
    }
}

pub(super) trait Handle: Copy + Default {
    /// # Safety
    /// `self` must belong to `device`, and must not be used again.
    unsafe fn destroy(self, device: &Device);
}

macro_rules! handles {
    ($($handle:ident => $destroy:ident),*) => {$(
        impl Handle for vk::$handle {
            unsafe fn destroy(self, device: &Device) {
                // SAFETY: the caller's promise is what this call requires.
                unsafe { device.calls.$destroy(device.handle, self, null()) }
            }
        }
    )*};
}
handles!(
    Sampler => destroy_sampler,
    ShaderModule => destroy_shader_module,
    DescriptorSetLayout => destroy_set_layout,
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
        unsafe { self.handle.destroy(self.device) };
    }
}

/// What every kind of pipeline is created from.
pub(super) struct Common<'a> {
    pub flags: vk::PipelineCreateFlags,
    pub stages: &'a [vk::PipelineShaderStageCreateInfo<'a>],
    pub layout: vk::PipelineLayout,
}

pub(super) type Created<'a> = Result<Owned<'a, vk::Pipeline>, Stop>;
