//! Stands in for the kernel's side of a driver, inside the worker.
//!
//! A preloaded library could do the same, but would have to be built, shipped and kept in step.
//! Here the driver's own imports are pointed at functions of this program.

mod i915;
mod imports;
mod nouveau;

use std::ffi::{c_int, c_ulong, c_void};

use crate::drivers::kernel::Kernel;

/// `ioctl` is variadic. On x86-64 and on arm64 Linux, its third argument travels as a fixed one.
type Ioctl = unsafe extern "C" fn(c_int, c_ulong, *mut c_void) -> c_int;

/// To be called once the driver is loaded, and before it looks for devices.
pub(super) fn stand_in(kernel: &Kernel) -> Result<(), String> {
    let replacements = match *kernel {
        Kernel::Intel { device } => i915::functions(device),
        Kernel::Nouveau { classes } => nouveau::functions(classes),
    };
    // SAFETY: each replacement has the type of the function that it is named for.
    unsafe { imports::replace(&["libvulkan_", "libdrm"], &replacements) }
}

/// The number of a request to a graphics driver, and the bytes of its argument.
///
/// # Safety
/// `argument` must be valid for `request`, and not be used otherwise while the result is.
unsafe fn drm_request<'a>(request: c_ulong, argument: *mut c_void) -> Option<(u8, &'a mut [u8])> {
    let ([number, kind, ..], size) = (request.to_le_bytes(), (request >> 16 & 0x3FFF) as usize);
    (kind == b'd').then(|| match argument.is_null() {
        true => (number, &mut [][..]),
        // SAFETY: a request's number holds the size of its argument.
        false => (number, unsafe { std::slice::from_raw_parts_mut(argument.cast(), size) }),
    })
}

/// Writes what fits.
fn put<const N: usize>(bytes: &mut [u8], offset: usize, value: [u8; N]) {
    if let Some(place) = bytes.get_mut(offset..).and_then(|rest| rest.first_chunk_mut()) {
        *place = value;
    }
}

/// Zeros for what is not there.
fn get<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    bytes.get(offset..).and_then(|rest| rest.first_chunk().copied()).unwrap_or([0; N])
}
