//! The part of Vulkan's C interface that a worker uses.
//!
//! `ash` declares all of it, and would add a quarter to a user's first build. Types here have `ash`'s names,
//! and each comes with a test that holds its values, offsets and size to `ash`'s.

#![allow(dead_code, reason = "a structure must have the fields that nothing reads")]

mod declare;
mod features;
mod functions;
mod replies;
mod requests;
mod values;

pub use declare::Tagged;
pub use features::*;
pub use functions::{DeviceFunctions, InstanceFunctions, Loader};
pub use replies::*;
pub use requests::*;
pub use values::*;

pub const FALSE: u32 = 0;
pub const TRUE: u32 = 1;
pub const ATTACHMENT_UNUSED: u32 = !0;
pub const SHADER_UNUSED_KHR: u32 = !0;
pub const API_VERSION_1_2: u32 = 1 << 22 | 2 << 12;
pub const API_VERSION_1_3: u32 = 1 << 22 | 3 << 12;
