//! Hides a software device's 24-bit depth formats.
//!
//! lavapipe has them and AMD's and Apple's GPUs do not, so a pipeline with one would be unchecked
//! there. A program that asks first falls back to 32 bits, as it would on those GPUs.
//!
//! The loader calls each function here as Vulkan specifies it, so its pointers are valid.

use std::ffi::CStr;
use std::mem::transmute;

use super::describe::{self, Pointer};
use super::format;
use super::hooks::Function;
use super::recorder::Head;

const DEPTH_24: [u32; 2] = [125, 129];
const SOFTWARE: u32 = 4;
const PROPERTIES_3: u32 = 1000360000;

pub const QUERIES: [&CStr; 3] = [
    c"vkGetPhysicalDeviceFormatProperties",
    c"vkGetPhysicalDeviceFormatProperties2",
    c"vkGetPhysicalDeviceFormatProperties2KHR",
];

pub const DESCRIBE: &CStr = c"vkGetPhysicalDeviceProperties";

pub type Query = unsafe extern "system" fn(Pointer, u32, *mut u8);
type Describe = unsafe extern "system" fn(Pointer, *mut [u64; 256]);

/// Answers the query of this `name`. `next` finds the next layer's functions.
///
/// # Safety
/// The arguments must be valid for that query.
pub unsafe fn answer(
    name: &CStr,
    next: impl Fn(&CStr) -> Function,
    (device, format, out): (Pointer, u32, *mut u8),
) {
    // SAFETY: the caller's promise; and each function has the type that its name says. The
    // device's properties fit in `properties`, and have its type as their fifth word.
    unsafe {
        let Some(query) = transmute::<Function, Option<Query>>(next(name)) else { return };
        query(device, format, out);
        if !DEPTH_24.contains(&format) || std::env::var_os(format::ALL_FORMATS_VARIABLE).is_some() {
            return;
        }
        let mut properties = [0; 256];
        let describe = next(DESCRIBE);
        let Some(describe) = transmute::<Function, Option<Describe>>(describe) else { return };
        describe(device, &mut properties);
        if describe::read::<u32>(properties.as_ptr().cast(), 16) != SOFTWARE {
            return;
        }
        // Each of these structures has three sets of flags.
        if name == QUERIES[0] {
            return out.write_bytes(0, 3 * 4);
        }
        out.add(size_of::<Head>()).write_bytes(0, 3 * 4);
        for (_, wide) in describe::chain(out).filter(|(ty, _)| *ty == PROPERTIES_3) {
            wide.cast_mut().add(size_of::<Head>()).write_bytes(0, 3 * 8);
        }
    }
}
