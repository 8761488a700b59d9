//! Fossilize archives (`.foz`): the pipelines that a running program created.
//!
//! An archive is untrusted and may be huge. Opening one keeps only an index and the pipelines'
//! names; a pipeline's state and code are read again when its turn comes.

mod archive;
mod contents;
pub mod format;
mod held;
pub mod memory;
mod names;
mod recording;
pub mod schema;
#[allow(dead_code, reason = "the layer uses the rest")]
pub mod structures;
#[cfg(feature = "command-line")]
mod tidy;

#[cfg(all(test, feature = "command-line"))]
pub mod tests;

pub use contents::Captured;
pub(crate) use contents::Contents;
pub use names::STATE;
pub use recording::{Gathered, Object, Recording, edit_flags, number, visit};
#[cfg(feature = "command-line")]
pub use tidy::{Tidied, tidy};

/// The Vulkan layer that records a program, as a shared library for this system.
#[cfg(feature = "command-line")]
pub static LAYER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/layer.library"));

/// Whether a path has an archive's extension.
pub fn is_archive(path: &str) -> bool {
    crate::system::paths::split_extension(path)
        .is_some_and(|(_, extension)| extension.eq_ignore_ascii_case("foz"))
}
