//! Tells NVK of the engines of a chip that Mesa's shim does not know.

use std::ffi::{CStr, c_int, c_ulong, c_void};
use std::sync::OnceLock;

use super::{Ioctl, drm_request, get, put};

const NVIF: u8 = 0x47;
const LIST_CLASSES: u8 = 1;

static CLASSES: OnceLock<[u16; 5]> = OnceLock::new();

pub(super) fn functions(classes: [u16; 5]) -> Vec<(&'static CStr, usize)> {
    CLASSES.get_or_init(|| classes);
    vec![(c"ioctl", ioctl as Ioctl as usize)]
}

unsafe extern "C" fn ioctl(file: c_int, request: c_ulong, argument: *mut c_void) -> c_int {
    // SAFETY: the driver's arguments go unchanged to the preloaded shim, which is then done with
    // them.
    let (result, request) =
        unsafe { (libc::ioctl(file, request as _, argument), drm_request(request, argument)) };
    if let (Some((NVIF, bytes)), Some(classes)) = (request, CLASSES.get())
        && get(bytes, 1) == [LIST_CLASSES]
    {
        put(bytes, 25, [classes.len() as u8]);
        for (index, &class) in classes.iter().enumerate() {
            put(bytes, 32 + 8 * index, i32::from(class).to_ne_bytes());
        }
    }
    result
}
