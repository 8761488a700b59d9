//! The device's functions that the layer stands in front of.
//!
//! Each is called as Vulkan specifies it, so its pointers are valid; and each passes them on to
//! the function of the same name in the next layer, which has the same type.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, Mutex};

use super::describe::{Pointer, read};
use super::format::{self, Event, Key};
use super::journal::{self, lock};
use super::recorder::{NameInfo, Recorder, ShaderInfo};
use super::schema::{Kind, Structure};
use super::structures::{COMPUTE, GRAPHICS, RAY_TRACING};

pub type Function = Option<unsafe extern "system" fn()>;
pub type LookUp = unsafe extern "system" fn(Pointer, *const c_char) -> Function;

pub const SUCCESS: i32 = 0;
pub const INITIALIZATION_FAILED: i32 = -3;
const OPERATION_NOT_DEFERRED: i32 = 1000268003;

pub struct Device {
    pub handle: usize,
    /// The next layer's `vkGetDeviceProcAddr`.
    pub look_up: LookUp,
    /// The next layer's function, which a loader may offer only through the instance.
    pub set_name: Function,
    pub recorder: Recorder,
}

/// By [`table_of`].
pub static DEVICES: Mutex<BTreeMap<usize, Arc<Device>>> = Mutex::new(BTreeMap::new());

/// The loader's table, which a device shares with its queues and an instance with its GPUs.
///
/// # Safety
/// `handle` must be a live dispatchable handle.
pub unsafe fn table_of(handle: Pointer) -> usize {
    // SAFETY: the loader puts that pointer at the start of every such object.
    unsafe { read(handle, 0) }
}

/// Runs `call` with the device of `handle`, and with the next layer's function of this name.
///
/// # Safety
/// `handle` must be a live device or queue, and `F` the type of the named function.
unsafe fn with_next<F: Copy>(
    handle: Pointer,
    names: &[&CStr],
    call: impl FnOnce(&Recorder, F) -> i32,
) -> i32 {
    // SAFETY: the caller's promise. All function pointers have one size.
    unsafe {
        let Some(device) = lock(&DEVICES).get(&table_of(handle)).cloned() else {
            return INITIALIZATION_FAILED;
        };
        let own = |name: &&CStr| (device.look_up)(device.handle as Pointer, name.as_ptr());
        let next = names.iter().find_map(own).or(device.set_name.filter(|_| names == [SET_NAME]));
        next.map_or(INITIALIZATION_FAILED, |next| {
            call(&device.recorder, std::mem::transmute_copy(&next))
        })
    }
}

pub const SET_NAME: &CStr = c"vkSetDebugUtilsObjectNameEXT";

type Create = unsafe extern "system" fn(Pointer, Pointer, Pointer, *mut u64) -> i32;
type CreateMany = unsafe extern "system" fn(Pointer, u64, u32, Pointer, Pointer, *mut u64) -> i32;
type CreateRays =
    unsafe extern "system" fn(Pointer, u64, u64, u32, Pointer, Pointer, *mut u64) -> i32;
type CreateShaders =
    unsafe extern "system" fn(Pointer, u32, *const ShaderInfo, Pointer, *mut u64) -> i32;
type SetName = unsafe extern "system" fn(Pointer, *const NameInfo) -> i32;
type Present = unsafe extern "system" fn(Pointer, Pointer) -> i32;

/// The functions that create one object, each with its other names.
const CREATORS: [&[&CStr]; 6] = [
    &[c"vkCreateSampler"],
    &[c"vkCreateDescriptorSetLayout"],
    &[c"vkCreatePipelineLayout"],
    &[c"vkCreateShaderModule"],
    &[c"vkCreateRenderPass"],
    &[c"vkCreateRenderPass2", c"vkCreateRenderPass2KHR"],
];
const PIPELINE_CREATORS: [(&CStr, &Structure); 2] =
    [(c"vkCreateGraphicsPipelines", &GRAPHICS), (c"vkCreateComputePipelines", &COMPUTE)];
const CREATE_RAYS: &CStr = c"vkCreateRayTracingPipelinesKHR";
const CREATE_SHADERS: &CStr = c"vkCreateShadersEXT";
const NAMERS: [&CStr; 2] = [SET_NAME, c"vkDebugMarkerSetObjectNameEXT"];
const PRESENT: &CStr = c"vkQueuePresentKHR";

/// Our function of this name.
pub fn find(name: &CStr) -> Function {
    let creators: [Create; 6] =
        [create::<0>, create::<1>, create::<2>, create::<3>, create::<4>, create::<5>];
    let others = [
        (PIPELINE_CREATORS[0].0, create_many::<0> as CreateMany as *const ()),
        (PIPELINE_CREATORS[1].0, create_many::<1> as CreateMany as *const ()),
        (CREATE_RAYS, create_rays as CreateRays as *const ()),
        (CREATE_SHADERS, create_shaders as CreateShaders as *const ()),
        (NAMERS[0], set_name::<0> as SetName as *const ()),
        (NAMERS[1], set_name::<1> as SetName as *const ()),
        (PRESENT, present as Present as *const ()),
    ];
    let creator = CREATORS.iter().position(|names| names.contains(&name));
    let other = || others.into_iter().find(|other| other.0 == name).map(|other| other.1);
    let found = creator.map(|index| creators[index] as *const ()).or_else(other)?;
    // SAFETY: this is a function, which its caller casts back to the type that its name has.
    unsafe { std::mem::transmute::<*const (), Function>(found) }
}

unsafe extern "system" fn create<const WHICH: usize>(
    device: Pointer,
    info: Pointer,
    allocator: Pointer,
    out: *mut u64,
) -> i32 {
    // SAFETY: see the module's comment.
    unsafe {
        with_next(device, CREATORS[WHICH], |recorder, next: Create| {
            let key = recorder.object(info);
            let result = next(device, info, allocator, out);
            if result == SUCCESS {
                recorder.created(key, *out);
            }
            result
        })
    }
}

/// Records pipelines, and notes the handles that `create` gives them. One that fails gets null.
///
/// # Safety
/// `infos` must lead to `count` valid structures, and `create` must write as many handles to `out`.
unsafe fn pipelines(
    recorder: &Recorder,
    (structure, infos, count): (&'static Structure, Pointer, u32),
    out: *mut u64,
    create: impl FnOnce() -> i32,
) -> i32 {
    let size = Kind::Inline(structure).layout().0;
    // SAFETY: the caller's promise.
    unsafe {
        let keys: Vec<Key> =
            (0..count as usize).map(|index| recorder.object(infos.add(index * size))).collect();
        let result = create();
        keys.into_iter()
            .enumerate()
            .for_each(|(index, key)| recorder.created(key, *out.add(index)));
        result
    }
}

unsafe extern "system" fn create_many<const WHICH: usize>(
    device: Pointer,
    cache: u64,
    count: u32,
    infos: Pointer,
    allocator: Pointer,
    out: *mut u64,
) -> i32 {
    let (name, structure) = PIPELINE_CREATORS[WHICH];
    // SAFETY: see the module's comment.
    unsafe {
        with_next(device, &[name], |recorder, next: CreateMany| {
            let create = || next(device, cache, count, infos, allocator, out);
            pipelines(recorder, (structure, infos, count), out, create)
        })
    }
}

/// The work is never deferred, which a driver is free to choose too: the handles are needed now.
unsafe extern "system" fn create_rays(
    device: Pointer,
    deferred: u64,
    cache: u64,
    count: u32,
    infos: Pointer,
    allocator: Pointer,
    out: *mut u64,
) -> i32 {
    // SAFETY: see the module's comment.
    let result = unsafe {
        with_next(device, &[CREATE_RAYS], |recorder, next: CreateRays| {
            let create = || next(device, 0, cache, count, infos, allocator, out);
            pipelines(recorder, (&RAY_TRACING, infos, count), out, create)
        })
    };
    if deferred != 0 && result == SUCCESS { OPERATION_NOT_DEFERRED } else { result }
}

unsafe extern "system" fn create_shaders(
    device: Pointer,
    count: u32,
    infos: *const ShaderInfo,
    allocator: Pointer,
    out: *mut u64,
) -> i32 {
    // SAFETY: see the module's comment.
    unsafe {
        with_next(device, &[CREATE_SHADERS], |recorder, next: CreateShaders| {
            let all = std::slice::from_raw_parts(infos, count as usize);
            let keys: Vec<Key> = all.iter().map(|info| recorder.shader_object(info)).collect();
            let result = next(device, count, infos, allocator, out);
            for (index, key) in keys.into_iter().enumerate().filter(|_| result == SUCCESS) {
                recorder.created(key, *out.add(index));
            }
            result
        })
    }
}

unsafe extern "system" fn set_name<const WHICH: usize>(
    device: Pointer,
    info: *const NameInfo,
) -> i32 {
    // SAFETY: see the module's comment.
    unsafe {
        with_next(device, &[NAMERS[WHICH]], |recorder, next: SetName| {
            recorder.named(&*info);
            next(device, info)
        })
    }
}

unsafe extern "system" fn present(queue: Pointer, info: Pointer) -> i32 {
    static LAST: LazyLock<Option<u64>> =
        LazyLock::new(|| std::env::var(format::FRAMES_VARIABLE).ok()?.parse().ok());
    static PRESENTED: AtomicU64 = AtomicU64::new(0);
    // SAFETY: see the module's comment.
    let result = unsafe { with_next(queue, &[PRESENT], |_, next: Present| next(queue, info)) };
    if *LAST == Some(PRESENTED.fetch_add(1, Ordering::Relaxed) + 1) {
        journal::tell(Event::Frames);
        journal::end_process();
    }
    result
}
