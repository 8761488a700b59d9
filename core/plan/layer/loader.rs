//! The layer's side of the Vulkan loader's interface, version 2.
//!
//! The loader calls each function here as that interface specifies, so its pointers are valid.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char};
use std::mem::transmute;
use std::sync::{Arc, Mutex};

use super::depth::{self, QUERIES, Query};
use super::describe::{self, Pointer};
use super::format::Event;
use super::hooks::{self, DEVICES, Device, Function, INITIALIZATION_FAILED, LookUp, SUCCESS};
use super::journal::{self, lock};
use super::json::Json;
use super::recorder::{self, ApplicationInfo, DeviceInfo, Head, Recorder};

const INSTANCE_LINKS: u32 = 47;
const DEVICE_LINKS: u32 = 48;

#[repr(C)]
struct Negotiation {
    head: Head,
    version: u32,
    instance_look_up: LookUp,
    device_look_up: LookUp,
    physical_look_up: Option<LookUp>,
}

#[repr(C)]
struct Links {
    head: Head,
    /// Zero where `first` is a link, and not something else of the loader's.
    function: u32,
    first: *mut Link,
}

#[repr(C)]
#[derive(Clone, Copy)]
struct Link {
    next: *mut Link,
    instance_look_up: LookUp,
    /// Only in a device's link is this `vkGetDeviceProcAddr`.
    device_look_up: Option<LookUp>,
}

#[repr(C)]
struct InstanceInfo {
    head: Head,
    flags: u32,
    application: *const ApplicationInfo,
}

#[derive(Clone)]
struct Instance {
    handle: usize,
    look_up: LookUp,
    application: Json,
    /// The next layer's functions. Asked for any later, the loader answers with the first layer's.
    next: Arc<[(&'static CStr, Function)]>,
}

impl Instance {
    fn next(&self, name: &CStr) -> Function {
        self.next.iter().find(|known| known.0 == name)?.1
    }
}

/// By [`hooks::table_of`]. A table's address that is used again replaces its entry.
static INSTANCES: Mutex<BTreeMap<usize, Instance>> = Mutex::new(BTreeMap::new());

type CreateInstance = unsafe extern "system" fn(*const InstanceInfo, Pointer, *mut Pointer) -> i32;
type CreateDevice =
    unsafe extern "system" fn(Pointer, *const DeviceInfo, Pointer, *mut Pointer) -> i32;

#[unsafe(export_name = "vkNegotiateLoaderLayerInterfaceVersion")]
unsafe extern "system" fn negotiate(negotiation: *mut Negotiation) -> i32 {
    // SAFETY: see the module's comment. The fields are written, and not read.
    unsafe {
        if (*negotiation).version < 2 {
            return INITIALIZATION_FAILED;
        }
        (&raw mut (*negotiation).version).write(2);
        (&raw mut (*negotiation).instance_look_up).write(instance_look_up);
        (&raw mut (*negotiation).device_look_up).write(device_look_up);
        (&raw mut (*negotiation).physical_look_up).write(None);
    }
    SUCCESS
}

/// Takes our link off the list, which leaves the next layer its own.
///
/// # Safety
/// `info` must be the loader's structure that creates an instance or a device.
unsafe fn take_link(info: Pointer, s_type: u32) -> Option<Link> {
    // SAFETY: the caller's promise. The loader's structures are there to be changed so.
    unsafe {
        let all = describe::chain(info).filter(|(ty, _)| *ty == s_type);
        let links = all.map(|(_, at)| at as *mut Links).find(|&links| (*links).function == 0)?;
        let link = *(*links).first.as_ref()?;
        (*links).first = link.next;
        Some(link)
    }
}

unsafe extern "system" fn create_instance(
    info: *const InstanceInfo,
    allocator: Pointer,
    out: *mut Pointer,
) -> i32 {
    journal::tell(Event::Loaded);
    // SAFETY: see the module's comment. The next function has the type that its name says.
    unsafe {
        let Some(link) = take_link(info.cast(), INSTANCE_LINKS) else {
            return INITIALIZATION_FAILED;
        };
        let next = (link.instance_look_up)(std::ptr::null(), c"vkCreateInstance".as_ptr());
        let next = transmute::<Function, Option<CreateInstance>>(next);
        let result = next.map_or(INITIALIZATION_FAILED, |next| next(info, allocator, out));
        if result == SUCCESS {
            let application = recorder::describe_application((*info).application);
            let look_up = link.instance_look_up;
            let names = QUERIES.into_iter().chain([depth::DESCRIBE, hooks::SET_NAME]);
            let next = names.map(|name| (name, look_up(*out, name.as_ptr()))).collect();
            let instance = Instance { handle: *out as usize, look_up, application, next };
            lock(&INSTANCES).insert(hooks::table_of(*out), instance);
            journal::tell(Event::Instance);
        }
        result
    }
}

unsafe extern "system" fn create_device(
    physical: Pointer,
    info: *const DeviceInfo,
    allocator: Pointer,
    out: *mut Pointer,
) -> i32 {
    // SAFETY: see the module's comment. The next function has the type that its name says.
    unsafe {
        let instance = lock(&INSTANCES).get(&hooks::table_of(physical)).cloned();
        let (Some(instance), Some(Link { instance_look_up, device_look_up: Some(look_up), .. })) =
            (instance, take_link(info.cast(), DEVICE_LINKS))
        else {
            return INITIALIZATION_FAILED;
        };
        let find = |name: &CStr| instance_look_up(instance.handle as Pointer, name.as_ptr());
        let next = transmute::<Function, Option<CreateDevice>>(find(c"vkCreateDevice"));
        let result =
            next.map_or(INITIALIZATION_FAILED, |next| next(physical, info, allocator, out));
        if result == SUCCESS {
            let recorder = Recorder::new(&instance.application, info);
            let device = Device {
                handle: *out as usize,
                look_up,
                set_name: instance.next(hooks::SET_NAME),
                recorder,
            };
            lock(&DEVICES).insert(hooks::table_of(*out), Arc::new(device));
            journal::tell(Event::Device);
        }
        result
    }
}

unsafe extern "system" fn query_format<const WHICH: usize>(
    device: Pointer,
    format: u32,
    out: *mut u8,
) {
    // SAFETY: see the module's comment.
    unsafe {
        let instance = lock(&INSTANCES).get(&hooks::table_of(device)).cloned();
        if let Some(instance) = instance {
            depth::answer(QUERIES[WHICH], |name| instance.next(name), (device, format, out));
        }
    }
}

unsafe extern "system" fn instance_look_up(instance: Pointer, name: *const c_char) -> Function {
    // SAFETY: see the module's comment. The caller casts a function back to its own type.
    unsafe {
        let text = CStr::from_ptr(name);
        let own = match text.to_bytes() {
            b"vkGetInstanceProcAddr" => instance_look_up as LookUp as *const (),
            b"vkGetDeviceProcAddr" => device_look_up as LookUp as *const (),
            b"vkCreateInstance" => create_instance as CreateInstance as *const (),
            b"vkCreateDevice" => create_device as CreateDevice as *const (),
            _ if instance.is_null() => return None,
            _ => {
                let look_up = lock(&INSTANCES).get(&hooks::table_of(instance))?.look_up;
                // A function that the driver lacks must stay absent.
                let next = look_up(instance, name)?;
                let queries: [Query; 3] = [query_format::<0>, query_format::<1>, query_format::<2>];
                match QUERIES.iter().position(|&query| query == text) {
                    Some(index) => queries[index] as *const (),
                    None => return hooks::find(text).or(Some(next)),
                }
            }
        };
        transmute::<*const (), Function>(own)
    }
}

unsafe extern "system" fn device_look_up(device: Pointer, name: *const c_char) -> Function {
    // SAFETY: see the module's comment. The caller casts a function back to its own type.
    unsafe {
        let text = CStr::from_ptr(name);
        if text == c"vkGetDeviceProcAddr" {
            return Some(transmute::<LookUp, unsafe extern "system" fn()>(device_look_up));
        }
        let look_up = lock(&DEVICES).get(&hooks::table_of(device))?.look_up;
        let next = look_up(device, name)?;
        hooks::find(text).or(Some(next))
    }
}
