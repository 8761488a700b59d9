//! Physical devices: what each has, and which one to use.

use std::cell::RefCell;
use std::ptr::null;
use std::rc::Rc;

use super::capabilities::{CAPABILITIES, Requirement};
use super::features::{self, Feature, Flags, Need, need};
use super::instance::{API_VERSION, Instance};
use super::outputs::{list, one, until_complete};
use super::text;
use crate::collections::{Map, Set, Sort};
use crate::config::format::Format;
use crate::model::device::Device;
use crate::vk;

pub(super) struct Physical {
    pub instance: Rc<Instance>,
    pub handle: vk::PhysicalDevice,
    pub properties: vk::PhysicalDeviceProperties,
    extensions: Set<String>,
    features: RefCell<Map<i32, Flags>>,
    /// What every logical device enables.
    pub baseline: Set<Need>,
}

impl Physical {
    pub(super) fn all(instance: &Rc<Instance>) -> Result<Vec<Self>, String> {
        // SAFETY: the instance is alive; see `list` for the pointer.
        let call =
            |count: &mut u32, out| unsafe { instance.calls.devices(instance.handle, count, out) };
        let handles = match until_complete(|| list(call)) {
            // The loader's answer when no driver finds its hardware.
            Err(vk::Result::ERROR_INITIALIZATION_FAILED) => Vec::new(),
            other => {
                other.map_err(|result| format!("vkEnumeratePhysicalDevices failed: {result}"))?
            }
        };
        handles.into_iter().map(|handle| Self::new(instance, handle)).collect()
    }

    fn new(instance: &Rc<Instance>, handle: vk::PhysicalDevice) -> Result<Self, String> {
        let mut properties = vk::PhysicalDeviceProperties::default();
        // SAFETY: `handle` came from this instance.
        unsafe { instance.calls.properties(handle, &mut properties) };
        // SAFETY: as above; see `list` for the pointer.
        let call =
            |count: &mut u32, out| unsafe { instance.calls.extensions(handle, null(), count, out) };
        let extensions = until_complete(|| list(call))
            .map_err(|result| format!("vkEnumerateDeviceExtensionProperties failed: {result}"))?;
        let mut this = Self {
            instance: instance.clone(),
            handle,
            properties,
            extensions: extensions
                .iter()
                .map(|extension| text(&extension.extension_name))
                .collect(),
            features: RefCell::default(),
            baseline: Set::new(),
        };
        if this.api_version() >= vk::API_VERSION_1_2 {
            let named = CAPABILITIES.iter().flat_map(|(_, needs)| {
                if let Requirement::AnyOf(any) = needs { *any } else { &[] }
            });
            // With this one, a stage that emits points would have to write their size.
            let point_size = need!(shader_tessellation_and_geometry_point_size);
            let core = named.filter(|&&need| need.extension().is_none() && need != point_size);
            this.baseline =
                core.chain(features::BASELINE).copied().filter(|&need| this.has(need)).collect();
        }
        Ok(this)
    }

    pub(super) fn api_version(&self) -> u32 {
        self.properties.api_version.min(API_VERSION)
    }

    pub(super) fn name(&self) -> String {
        text(&self.properties.device_name).trim().into()
    }

    pub(super) fn has_extension(&self, name: &str) -> bool {
        self.extensions.contains(name)
    }

    /// The device must have Vulkan 1.2.
    pub(super) fn has(&self, need: Need) -> bool {
        need.extension().is_none_or(|name| self.has_extension(name))
            && match need {
                Need::Feature(feature) => self.has_feature(feature),
                Need::Extension(_) => true,
            }
    }

    fn has_feature(&self, feature: Feature) -> bool {
        let query = || {
            let mut head = Flags::new(<vk::PhysicalDeviceFeatures2 as vk::Tagged>::STRUCTURE_TYPE);
            let mut wanted = Flags::new(feature.structure);
            let is_head = feature.structure == head.s_type;
            if !is_head {
                head.p_next = (&raw mut wanted).cast();
            }
            // SAFETY: `Flags` is laid out like, and is larger than, every feature structure; and
            // the device has the version or the extension that defines this one.
            unsafe { self.instance.calls.features2(self.handle, (&raw mut head).cast()) };
            if is_head { head } else { wanted }
        };
        self.features.borrow_mut().entry(feature.structure).or_insert_with(query).flags
            [feature.index]
            != vk::FALSE
    }

    /// The properties that `extension` adds, or those of Vulkan 1.2 if it is absent.
    pub(super) fn query<T: vk::Tagged + Default>(&self, extension: Option<&str>) -> Option<T> {
        if extension.is_some_and(|name| !self.has_extension(name)) {
            return None;
        }
        let mut wanted = T::default();
        let mut head = vk::PhysicalDeviceProperties2 {
            p_next: (&raw mut wanted).cast(),
            ..Default::default()
        };
        // SAFETY: the chain is valid, and the device has what defines its structure.
        unsafe { self.instance.calls.properties2(self.handle, &mut head) };
        Some(wanted)
    }

    pub(super) fn core<T: vk::Tagged + Default>(&self) -> T {
        self.query(None).unwrap_or_default()
    }

    pub(super) fn subgroup_sizes(&self) -> Option<vk::PhysicalDeviceSubgroupSizeControlProperties> {
        self.query(features::SUBGROUP_SIZE_CONTROL.extension())
    }

    pub(super) fn has_format(
        &self,
        format: i32,
        usable: impl Fn(vk::FormatProperties) -> bool,
    ) -> bool {
        let mut properties = vk::FormatProperties::default();
        // SAFETY: `format` is one of Vulkan 1.0's.
        unsafe {
            self.instance.calls.format_properties(
                self.handle,
                vk::Format::from_raw(format),
                &mut properties,
            )
        };
        usable(properties)
    }

    /// The device's limits give only the counts that all formats share, which on RADV is 1 for integers.
    pub(super) fn attachment_samples(&self, format: &Format) -> vk::SampleCountFlags {
        self.samples(format.raw)
    }

    pub(super) fn samples(&self, format: i32) -> vk::SampleCountFlags {
        let depth = vk::Format::D16_UNORM.as_raw()..=vk::Format::D32_SFLOAT_S8_UINT.as_raw();
        let usage = if depth.contains(&format) {
            vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT
        } else {
            vk::ImageUsageFlags::COLOR_ATTACHMENT
        };
        // SAFETY: `format` is one of Vulkan 1.0's, and `usage` is not empty.
        let properties = one(|out| unsafe {
            self.instance.calls.image_format_properties(
                self.handle,
                vk::Format::from_raw(format),
                vk::ImageType::TYPE_2D,
                vk::ImageTiling::OPTIMAL,
                usage,
                0,
                out,
            )
        });
        properties.unwrap_or_default().sample_counts
    }

    fn why_unusable(&self) -> Option<&'static str> {
        if self.api_version() < vk::API_VERSION_1_2 {
            Some("is older than Vulkan 1.2")
        } else if !self.has(features::EXECUTABLE_INFO) && !self.has(features::AMD_SHADER_INFO) {
            Some(
                "gives no statistics (it has neither VK_KHR_pipeline_executable_properties nor VK_AMD_shader_info)",
            )
        } else {
            None
        }
    }

    pub(super) fn describe(&self) -> Device {
        let driver: vk::PhysicalDeviceDriverProperties = self.core();
        let ids: vk::PhysicalDeviceIDProperties = self.core();
        let sm: Option<vk::PhysicalDeviceShaderSMBuiltinsPropertiesNV> =
            self.query(Some("VK_NV_shader_sm_builtins"));
        let own = &self.properties;
        let uuids = [own.pipeline_cache_uuid, ids.driver_uuid].map(u128::from_be_bytes);
        let info = text(&driver.driver_info);
        Device {
            name: self.name(),
            driver_id: driver.driver_id.as_raw(),
            driver: text(&driver.driver_name),
            driver_info: if info.trim().is_empty() { own.driver_version.to_string() } else { info },
            build: format!("{:x?} {uuids:x?}", [own.vendor_id, own.device_id, own.driver_version]),
            min_subgroup_size: self.subgroup_sizes().map(|sizes| sizes.min_subgroup_size),
            warps_per_sm: sm.map(|sm| sm.shader_warps_per_sm),
            alternatives: Vec::new(),
        }
    }
}

/// Picks the device that `wanted` names, or else a discrete one. Also returns the names of all
/// usable devices, in the order that an index refers to.
pub(super) fn choose(
    all: Vec<Physical>,
    wanted: Option<&str>,
) -> Result<(Physical, Vec<String>), String> {
    let excuses: Vec<_> = all
        .iter()
        .filter_map(|device| Some(format!("{} {}", device.name(), device.why_unusable()?)))
        .collect();
    let mut usable: Vec<_> =
        all.into_iter().filter(|device| device.why_unusable().is_none()).collect();
    if usable.is_empty() {
        return Err(if excuses.is_empty() {
            "Vulkan finds no device".into()
        } else {
            excuses.join("; ")
        });
    }
    let kinds = [vk::PhysicalDeviceType::DISCRETE_GPU, vk::PhysicalDeviceType::INTEGRATED_GPU];
    usable.order_by_key(|device| {
        kinds.iter().position(|&kind| kind == device.properties.device_type).unwrap_or(kinds.len())
    });
    let names: Vec<String> = usable.iter().map(Physical::name).collect();
    let index = wanted.map_or(Some(0), |wanted| {
        let by_name =
            || names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase()));
        // A number of one digit is an index; a longer one, such as 6800, is part of a name.
        if let Ok(index @ 0..10) = wanted.parse::<usize>() {
            (index < names.len()).then_some(index)
        } else {
            by_name()
        }
    });
    let index = index.ok_or_else(|| {
        let listed: Vec<_> =
            names.iter().enumerate().map(|(index, name)| format!("{index}: {name}")).collect();
        format!(
            "SHADER_BUDGET_DEVICE={} matches no usable device ({})",
            wanted.unwrap_or_default(),
            listed.join(", ")
        )
    })?;
    Ok((usable.swap_remove(index), names))
}
