//! The instance, with the Khronos validation layer on request.

use std::ffi::{CStr, c_void};
use std::ptr::null;
use std::sync::Mutex;

use crate::system::lanes::lock;
use crate::vk;

use super::outputs::one;

/// Newer features come through their extensions, which drivers keep offering.
pub(super) const API_VERSION: u32 = vk::API_VERSION_1_3;
const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

static VALIDATION_ERRORS: Mutex<Vec<String>> = Mutex::new(Vec::new());

pub(super) fn take_validation_errors() -> Vec<String> {
    std::mem::take(&mut lock(&VALIDATION_ERRORS))
}

pub(super) fn has_validation_errors() -> bool {
    !lock(&VALIDATION_ERRORS).is_empty()
}

/// # Safety
/// `data` must be what the layer passes to a debug messenger.
unsafe extern "system" fn record(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    _: *mut c_void,
) -> u32 {
    // SAFETY: the layer keeps `data` and its strings valid during the call.
    let [id, message] = unsafe {
        [(*data).p_message_id_name, (*data).p_message]
            .map(|text| if text.is_null() { c"" } else { CStr::from_ptr(text) }.to_string_lossy())
    };
    lock(&VALIDATION_ERRORS).push(format!("{id}: {message}"));
    vk::FALSE
}

pub(super) struct Instance {
    pub handle: vk::Instance,
    pub calls: vk::InstanceFunctions,
    messenger: Option<vk::DebugUtilsMessengerEXT>,
    _loader: vk::Loader,
}

impl Instance {
    pub(super) fn new(validate: bool) -> Result<Self, String> {
        // SAFETY: this loads the system's Vulkan loader, in a process that exists to run it.
        let loader = unsafe { vk::Loader::load() }
            .map_err(|error| format!("there is no Vulkan loader ({error})"))?;
        let application = vk::ApplicationInfo {
            p_application_name: c"shader-budget".as_ptr(),
            api_version: API_VERSION,
            ..Default::default()
        };
        let mut info =
            vk::InstanceCreateInfo { p_application_info: Some(&application), ..Default::default() };
        let layers = [VALIDATION_LAYER.as_ptr()];
        let extensions = [c"VK_EXT_debug_utils".as_ptr(), c"VK_EXT_validation_features".as_ptr()];
        // That cache is a file in the user's home or in the temporary folder.
        let disabled = [vk::ValidationFeatureDisableEXT::SHADER_VALIDATION_CACHE];
        let mut features =
            vk::ValidationFeaturesEXT::default().p_disabled_validation_features(&disabled);
        if validate {
            info = info.pp_enabled_layer_names(&layers).pp_enabled_extension_names(&extensions);
            info.p_next = (&raw mut features).cast();
        }
        // SAFETY: `info` and all that it points to outlive the call, and `Self` keeps the loader.
        let (handle, calls) =
            unsafe { loader.create_instance(&info) }.map_err(|result| match result {
                vk::Result::ERROR_INCOMPATIBLE_DRIVER => "no Vulkan driver could be loaded".into(),
                vk::Result::ERROR_LAYER_NOT_PRESENT => {
                    "the Khronos validation layer is not installed".into()
                }
                other => format!("vkCreateInstance failed: {other}"),
            })?;
        let mut instance = Self { handle, calls, messenger: None, _loader: loader };
        if validate {
            let info = vk::DebugUtilsMessengerCreateInfoEXT {
                message_severity: vk::DebugUtilsMessageSeverityFlagsEXT::ERROR,
                message_type: vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION,
                pfn_user_callback: Some(record),
                ..Default::default()
            };
            // SAFETY: the instance has the extension, and `record` is a static function.
            let messenger =
                one(|out| unsafe { instance.calls.create_messenger(handle, &info, null(), out) })
                    .map_err(|result| format!("vkCreateDebugUtilsMessengerEXT failed: {result}"))?;
            instance.messenger = Some(messenger);
        }
        Ok(instance)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: every device holds a reference to this instance, so none is left.
        unsafe {
            if let Some(messenger) = self.messenger {
                self.calls.destroy_messenger(self.handle, messenger, null());
            }
            self.calls.destroy_instance(self.handle, null());
        }
    }
}
