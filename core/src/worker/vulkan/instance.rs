//! The instance, with the Khronos validation layer on request.

use std::ffi::{CStr, c_void};
use std::sync::Mutex;

use ash::vk;

use crate::system::lanes::lock;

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
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    _: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer keeps `data` and its strings valid during the call.
    let (id, message) = unsafe { ((*data).message_id_name_as_c_str(), (*data).message_as_c_str()) };
    let [id, message] = [id, message].map(|text| text.unwrap_or_default().to_string_lossy());
    lock(&VALIDATION_ERRORS).push(format!("{id}: {message}"));
    vk::FALSE
}

pub(super) struct Instance {
    pub raw: ash::Instance,
    messenger: Option<(ash::ext::debug_utils::Instance, vk::DebugUtilsMessengerEXT)>,
    /// It also keeps the loader's library loaded.
    pub entry: ash::Entry,
}

impl Instance {
    pub(super) fn new(validate: bool) -> Result<Self, String> {
        // SAFETY: this loads the system's Vulkan loader, in a process that exists to run it.
        let entry = unsafe { ash::Entry::load() }
            .map_err(|error| format!("there is no Vulkan loader ({error})"))?;
        let application = vk::ApplicationInfo::default()
            .application_name(c"shader-budget")
            .api_version(API_VERSION);
        let mut info = vk::InstanceCreateInfo::default().application_info(&application);
        let layers = [VALIDATION_LAYER.as_ptr()];
        let extensions =
            [ash::ext::debug_utils::NAME.as_ptr(), ash::ext::validation_features::NAME.as_ptr()];
        // That cache is a file in the user's home or in the temporary folder.
        let disabled = [vk::ValidationFeatureDisableEXT::SHADER_VALIDATION_CACHE];
        let mut features =
            vk::ValidationFeaturesEXT::default().disabled_validation_features(&disabled);
        if validate {
            info = info
                .enabled_layer_names(&layers)
                .enabled_extension_names(&extensions)
                .push_next(&mut features);
        }
        // SAFETY: `info` and all that it points to outlive the call.
        let raw = unsafe { entry.create_instance(&info, None) }.map_err(|result| match result {
            vk::Result::ERROR_INCOMPATIBLE_DRIVER => "no Vulkan driver could be loaded".into(),
            vk::Result::ERROR_LAYER_NOT_PRESENT => {
                "the Khronos validation layer is not installed".into()
            }
            other => format!("vkCreateInstance failed: {other}"),
        })?;
        let utils = validate.then(|| ash::ext::debug_utils::Instance::new(&entry, &raw));
        let mut instance = Self { raw, messenger: None, entry };
        if let Some(utils) = utils {
            let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
                .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
                .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
                .pfn_user_callback(Some(record));
            // SAFETY: the instance has the extension, and `record` is a static function.
            let messenger = unsafe { utils.create_debug_utils_messenger(&info, None) }
                .map_err(|result| format!("vkCreateDebugUtilsMessengerEXT failed: {result}"))?;
            instance.messenger = Some((utils, messenger));
        }
        Ok(instance)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: every device holds a reference to this instance, so none is left.
        unsafe {
            if let Some((utils, messenger)) = &self.messenger {
                utils.destroy_debug_utils_messenger(*messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}
