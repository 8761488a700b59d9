//! The worker process, in which compilers and drivers run.
//!
//! Drivers abort on bad input and are chosen by process-wide environment, so they cannot run in
//! the caller. A worker is the caller's own executable, started again and taken over before
//! `main` (see [`entry`]). All `unsafe` code but a few system calls is in this module.

#![allow(unsafe_code)]

mod entry;
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod kernel;
pub(crate) mod process;
pub(crate) mod protocol;
mod serve;
mod vulkan;

/// Names the constructor, which keeps every linker from dropping it.
pub fn link() {
    std::hint::black_box(&entry::CONSTRUCTOR);
}

/// Whether compilers can run in a worker. Only on Linux can [`entry`] be sure that glslang's
/// static constructors have run; elsewhere they run in the caller.
pub(crate) const HOSTS_COMPILERS: bool = cfg!(target_os = "linux");
