//! Turns this executable into a worker before its `main` runs, so that the user's code in a
//! `build.rs` runs once, and a test harness is never started twice.

#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
#[cfg_attr(all(unix, not(target_vendor = "apple")), unsafe(link_section = ".init_array"))]
pub(super) static CONSTRUCTOR: extern "C" fn() = take_over;

extern "C" fn take_over() {
    if std::env::var_os(crate::protocol::VARIABLE).is_some() {
        #[cfg(target_os = "linux")]
        run_later_constructors();
        super::serve::serve();
    }
}

/// Constructors run in link order, which puts those of a static glslang after ours. Ours never
/// returns, so it runs them itself.
#[cfg(target_os = "linux")]
fn run_later_constructors() {
    use std::ffi::{c_char, c_int};

    type Constructor =
        Option<unsafe extern "C" fn(c_int, *const *const c_char, *const *const c_char)>;
    unsafe extern "C" {
        static __init_array_start: [Constructor; 0];
        static __init_array_end: [Constructor; 0];
    }
    let table =
        (&raw const __init_array_start).addr()..(&raw const __init_array_end).expose_provenance();
    let ours = (&raw const CONSTRUCTOR).addr();
    // In a shared library, the table would be another module's.
    if !table.contains(&ours) {
        return;
    }
    let none = [std::ptr::null::<c_char>()];
    for slot in (ours..table.end).step_by(size_of::<Constructor>()).skip(1) {
        // SAFETY: `slot` is an aligned element of the linker's table of constructors, which is
        // mapped for the life of the process. Each later one is called once and in order, as the C
        // library would have, with an empty argument list and environment.
        unsafe {
            if let Some(constructor) = std::ptr::with_exposed_provenance::<Constructor>(slot).read()
            {
                constructor(0, none.as_ptr(), none.as_ptr());
            }
        }
    }
}
