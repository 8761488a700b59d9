//! As much of Linux's `i915` and of libdrm as ANV needs to compile. Nothing is ever run.

use std::ffi::{CStr, c_char, c_int, c_ulong, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use super::{Ioctl, drm_request, get, put};

const INTEL: u16 = 0x8086;
const MEMORY_BYTES: u64 = 8 << 30;

/// libdrm's `drmDevice`.
#[repr(C)]
struct Device {
    nodes: *const [*const c_char; 3],
    available_nodes: c_int,
    bus_type: c_int,
    /// The domain, and then the bus, the device and the function.
    bus: *const [u16; 3],
    /// The vendor and the device, the same for the subsystem, and the revision.
    ids: *const [u16; 5],
}

/// The address of the one device, which is never freed.
static DEVICE: OnceLock<usize> = OnceLock::new();

pub(super) fn functions(id: u16) -> Vec<(&'static CStr, usize)> {
    DEVICE.get_or_init(|| {
        // The render node only has to open, and to give memory when it is mapped.
        let device = Device {
            nodes: Box::leak(Box::new([c"", c"", c"/dev/zero"].map(CStr::as_ptr))),
            available_nodes: 1 << 2,
            bus_type: 0,
            bus: &[0; 3],
            ids: Box::leak(Box::new([INTEL, id, INTEL, 0, 0])),
        };
        Box::into_raw(Box::new(device)).expose_provenance()
    });
    vec![
        (c"ioctl", ioctl as Ioctl as usize),
        (c"drmGetDevices2", list_devices as *const () as usize),
        (c"drmGetDevice2", device_of as *const () as usize),
        (c"drmFreeDevice", keep as *const () as usize),
        (c"drmFreeDevices", keep as *const () as usize),
    ]
}

unsafe extern "C" fn list_devices(_flags: u32, out: *mut usize, room: c_int) -> c_int {
    if !out.is_null() && room > 0 {
        // SAFETY: the caller has room for one.
        unsafe { device_of(0, 0, out) };
    }
    1
}

unsafe extern "C" fn device_of(_file: c_int, _flags: u32, out: *mut usize) -> c_int {
    // SAFETY: the caller gives a place for the pointer.
    unsafe { out.write(DEVICE.get().copied().unwrap_or(0)) };
    0
}

extern "C" fn keep() {}

/// The memory that the pointer at `offset` of a request leads to.
///
/// # Safety
/// That pointer must be null or lead to `length` bytes that nothing else uses meanwhile.
unsafe fn pointee<'a>(bytes: &[u8], offset: usize, length: usize) -> &'a mut [u8] {
    let start =
        std::ptr::with_exposed_provenance_mut::<u8>(usize::from_ne_bytes(get(bytes, offset)));
    // SAFETY: the caller's promise.
    if start.is_null() { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(start, length) } }
}

unsafe extern "C" fn ioctl(file: c_int, request: c_ulong, argument: *mut c_void) -> c_int {
    const VERSION: u8 = 0x00;
    const CAPABILITY: u8 = 0x0C;
    const EXPORT: u8 = 0x2D;
    const PARAMETER: u8 = 0x46;
    const CREATE_BUFFER: u8 = 0x5B;
    const CREATE_CONTEXT: u8 = 0x6D;
    const CONTEXT_PARAMETER: u8 = 0x74;
    const QUERY: u8 = 0x79;
    const CREATE_BUFFER_WITH_REGIONS: u8 = 0x7C;
    const CREATE_FENCE: u8 = 0xBF;
    static HANDLES: AtomicU32 = AtomicU32::new(1);
    let fresh = || HANDLES.fetch_add(1, Ordering::Relaxed).to_ne_bytes();

    // SAFETY: the driver passes what the kernel's interface says, so each pointer in a request
    // leads to as much as the length beside it. `errno` is this thread's own.
    unsafe {
        let Some((number, bytes)) = drm_request(request, argument) else {
            return libc::ioctl(file, request as _, argument);
        };
        match number {
            VERSION => {
                // The name, a date and a description. The first call asks only for their lengths.
                for (offset, text) in [(16, "i915"), (32, "0"), (48, "offline")] {
                    let room = usize::from_ne_bytes(get(bytes, offset)).min(text.len());
                    let place = pointee(bytes, offset + 8, room);
                    place.copy_from_slice(&text.as_bytes()[..place.len()]);
                    put(bytes, offset, text.len().to_ne_bytes());
                }
            }
            CAPABILITY => put(bytes, 8, 1u64.to_ne_bytes()),
            PARAMETER => {
                let value = parameter(i32::from_ne_bytes(get(bytes, 0)));
                put(pointee(bytes, 8, 4), 0, value.to_ne_bytes());
            }
            CONTEXT_PARAMETER => {
                const ADDRESS_SPACE: u64 = 3;
                let is_size = u64::from_ne_bytes(get(bytes, 8)) == ADDRESS_SPACE;
                put(bytes, 16, (u64::from(is_size) << 48).to_ne_bytes());
            }
            CREATE_BUFFER | CREATE_BUFFER_WITH_REGIONS => put(bytes, 8, fresh()),
            CREATE_CONTEXT | CREATE_FENCE => put(bytes, 0, fresh()),
            QUERY => {
                let count = u32::from_ne_bytes(get(bytes, 0)) as usize;
                for item in pointee(bytes, 8, 24 * count).chunks_mut(24) {
                    let answer = query(u64::from_ne_bytes(get(item, 0)));
                    let room = usize::try_from(i32::from_ne_bytes(get(item, 8))).unwrap_or(0);
                    let length = answer.as_ref().map_or(-libc::EINVAL, |data| data.len() as i32);
                    if let Some(data) = answer.filter(|data| data.len() <= room) {
                        let place = pointee(item, 16, data.len());
                        place.copy_from_slice(&data[..place.len()]);
                    }
                    put(item, 8, length.to_ne_bytes());
                }
            }
            EXPORT => {
                *libc::__errno_location() = libc::EINVAL;
                return -1;
            }
            _ => {}
        }
    }
    0
}

/// Whatever else is asked about, the kernel has it.
fn parameter(which: i32) -> i32 {
    const REVISION: i32 = 32;
    const MAPPING_VERSION: i32 = 40;
    const TIMESTAMP_HERTZ: i32 = 51;
    match which {
        REVISION => 8,
        MAPPING_VERSION => 4,
        TIMESTAMP_HERTZ => 19_200_000,
        _ => 1,
    }
}

fn query(which: u64) -> Option<Vec<u8>> {
    const TOPOLOGY: u64 = 1;
    const MEMORY_REGIONS: u64 = 4;
    const GEOMETRY_TOPOLOGY: u64 = 6;
    match which {
        TOPOLOGY | GEOMETRY_TOPOLOGY => {
            // No flags; one slice, one subslice and 16 units; then each mask's offset and stride.
            let header = [0u16, 1, 1, 16, 1, 1, 2, 2].map(u16::to_ne_bytes);
            Some([header.as_flattened(), &[1, 1, 0xFF, 0xFF]].concat())
        }
        MEMORY_REGIONS => {
            // The system's memory and the device's, all free and all visible.
            let mut data = vec![0; 16 + 2 * 88];
            put(&mut data, 0, 2u32.to_ne_bytes());
            for (class, region) in (0u16..).zip(data[16..].chunks_mut(88)) {
                put(region, 0, class.to_ne_bytes());
                (1..5).for_each(|field| put(region, 8 * field, MEMORY_BYTES.to_ne_bytes()));
            }
            Some(data)
        }
        _ => None,
    }
}
