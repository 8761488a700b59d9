//! The worker process, in which compilers and drivers run.
//!
//! Drivers abort on bad input and are chosen by process-wide environment, so they cannot run in
//! the caller. A worker is the caller's own executable, started again and taken over before
//! `main`. All `unsafe` code but a few system calls and the capture layer is in this crate.
//!
//! This is a part of `shader-budget`, and its API changes without notice.

#![allow(unsafe_code)]

mod entry;
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod kernel;
mod serve;
mod vk;
mod vulkan;

use shader_budget_base::{collections, drivers, encoding, model, spirv, system};
use shader_budget_plan::{capture, config, languages, plan, protocol};

/// Makes this executable able to be a worker. Whoever uses the core calls it: the core does not
/// depend on this crate, so that the two compile side by side.
pub fn link() {
    // Naming the constructor keeps every linker from dropping it.
    std::hint::black_box(&entry::CONSTRUCTOR);
}
