//! A Vulkan driver that passes everything to a real one, except what its [`script`] changes.
//!
//! It also aborts on a module that holds the word `0xDEADC0DE`, and hangs on `0xDEADBEA7`.

#![allow(unsafe_code, non_snake_case, clippy::missing_safety_doc)]

mod replies;
mod script;

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char};
use std::mem::transmute_copy;
use std::sync::{LazyLock, Mutex};

use ash::vk;
use script::SCRIPT;

type Function = unsafe extern "system" fn();

static REAL: LazyLock<libloading::Library> = LazyLock::new(|| {
    // SAFETY: the script names a Vulkan driver, whose initialisers are fit to run.
    unsafe { libloading::Library::new(&SCRIPT.real) }.expect("the real driver loads")
});
/// The real driver's versions of the commands that are replaced.
static REPLACED: Mutex<BTreeMap<String, Function>> = Mutex::new(BTreeMap::new());

/// `T` must be the type of the command called `name`.
unsafe fn real<T>(name: &str) -> T {
    // SAFETY: the caller's promise; all function pointers have one size.
    unsafe { transmute_copy(&REPLACED.lock().unwrap()[name]) }
}

unsafe fn replace(name: *const c_char, real: Option<Function>) -> Option<Function> {
    // SAFETY: the loader passes a C string.
    let name = unsafe { CStr::from_ptr(name) }.to_str().ok()?.trim_end_matches("KHR");
    let scripted = SCRIPT.executables.is_some();
    let ours = match name {
        "vkGetDeviceProcAddr" => device_proc_addr as *const (),
        "vkGetPhysicalDeviceProperties" => device_properties as *const (),
        "vkGetPhysicalDeviceProperties2" => device_properties2 as *const (),
        "vkEnumerateDeviceExtensionProperties" => extensions as *const (),
        "vkCreateShaderModule" => create_module as *const (),
        "vkGetPipelineExecutableProperties" if scripted => replies::properties as *const (),
        "vkGetPipelineExecutableStatistics" if scripted => replies::statistics as *const (),
        "vkGetPipelineExecutableInternalRepresentations" if scripted => {
            replies::representations as *const ()
        }
        _ => return real,
    };
    REPLACED.lock().unwrap().insert(name.into(), real?);
    // SAFETY: `ours` is a function with the signature of that command.
    Some(unsafe { transmute_copy(&ours) })
}

/// The loader's first call.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(
    version: &mut u32,
) -> vk::Result {
    type Negotiate = unsafe extern "system" fn(&mut u32) -> vk::Result;
    // SAFETY: every driver exports this function with this signature.
    unsafe { REAL.get::<Negotiate>(b"vk_icdNegotiateLoaderICDInterfaceVersion").unwrap()(version) }
}

/// How the loader finds everything else.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> Option<Function> {
    // SAFETY: every driver exports this function with this signature.
    unsafe {
        replace(
            name,
            REAL.get::<vk::PFN_vkGetInstanceProcAddr>(b"vk_icdGetInstanceProcAddr").unwrap()(
                instance, name,
            ),
        )
    }
}

unsafe extern "system" fn device_proc_addr(
    device: vk::Device,
    name: *const c_char,
) -> Option<Function> {
    // SAFETY: the arguments go on unchanged to the command of the same name.
    unsafe {
        replace(name, real::<vk::PFN_vkGetDeviceProcAddr>("vkGetDeviceProcAddr")(device, name))
    }
}

fn disguise(properties: &mut vk::PhysicalDeviceProperties) {
    SCRIPT.name.iter().for_each(|name| replies::set_text(&mut properties.device_name, name));
    properties.device_type = if SCRIPT.discrete {
        vk::PhysicalDeviceType::DISCRETE_GPU
    } else {
        vk::PhysicalDeviceType::INTEGRATED_GPU
    };
}

unsafe extern "system" fn device_properties(
    device: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceProperties,
) {
    // SAFETY: the arguments go on unchanged to the command of the same name.
    unsafe {
        real::<vk::PFN_vkGetPhysicalDeviceProperties>("vkGetPhysicalDeviceProperties")(device, out)
    };
    disguise(out);
}

unsafe extern "system" fn device_properties2(
    device: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceProperties2<'_>,
) {
    // SAFETY: as above; and each structure in the chain has the type that its header says.
    unsafe {
        real::<vk::PFN_vkGetPhysicalDeviceProperties2>("vkGetPhysicalDeviceProperties2")(
            device, out,
        );
        let next = out.p_next.cast::<vk::BaseOutStructure<'_>>();
        if let Some(id) = SCRIPT.driver_id
            && next.as_ref().is_some_and(|next| {
                next.s_type == vk::StructureType::PHYSICAL_DEVICE_DRIVER_PROPERTIES
            })
        {
            (*next.cast::<vk::PhysicalDeviceDriverProperties<'_>>()).driver_id =
                vk::DriverId::from_raw(id);
        }
    }
    disguise(&mut out.properties);
}

unsafe extern "system" fn extensions(
    device: vk::PhysicalDevice,
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    let (mut all, mut length) = (vec![vk::ExtensionProperties::default(); 512], 512);
    let is_shown = |extension: &vk::ExtensionProperties| {
        !SCRIPT.hidden_extensions.iter().any(|hidden| {
            extension
                .extension_name_as_c_str()
                .is_ok_and(|name| name.to_bytes() == hidden.as_bytes())
        })
    };
    // SAFETY: `all` has room for `length` elements, and the command's contract covers `out`.
    unsafe {
        let _ = real::<vk::PFN_vkEnumerateDeviceExtensionProperties>(
            "vkEnumerateDeviceExtensionProperties",
        )(device, layer, &mut length, all.as_mut_ptr());
        all.truncate(length as usize);
        all.retain(is_shown);
        replies::list(&all, None, (count, out), |slot, extension| {
            *slot = *extension;
            true
        })
    }
}

unsafe extern "system" fn create_module(
    device: vk::Device,
    info: &vk::ShaderModuleCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    out: *mut vk::ShaderModule,
) -> vk::Result {
    // SAFETY: the command's contract gives `p_code` that many bytes.
    let words = unsafe { std::slice::from_raw_parts(info.p_code, info.code_size / 4) };
    println!("fake: chatter on standard output");
    if words.contains(&0xDEAD_C0DE) {
        eprintln!("fake: register allocation fell over");
        std::process::abort();
    }
    if words.contains(&0xDEAD_BEA7) {
        eprintln!("fake: going round in circles");
        SCRIPT
            .hang_note
            .iter()
            .for_each(|path| std::fs::write(path, std::process::id().to_string()).unwrap());
        loop {
            std::thread::park();
        }
    }
    // SAFETY: the arguments go on unchanged to the command of the same name.
    unsafe {
        real::<vk::PFN_vkCreateShaderModule>("vkCreateShaderModule")(device, info, allocator, out)
    }
}
