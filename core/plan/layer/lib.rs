//! The Vulkan layer of `capture`, which appends a program's pipelines to a Fossilize archive.
//!
//! `build.rs` compiles it with one call of rustc, so it uses nothing but `std`. It is also an
//! example of this crate, by which rustfmt and Clippy see it.

#![allow(
    clippy::disallowed_types,
    clippy::disallowed_methods,
    reason = "the lists are for the library"
)]
#![allow(unsafe_code)]

#[allow(dead_code, reason = "the reader uses the rest")]
#[path = "../src/capture/format.rs"]
mod format;
#[path = "../src/capture/schema.rs"]
mod schema;
#[path = "../src/capture/structures.rs"]
mod structures;

mod depth;
mod describe;
mod hooks;
mod ignored;
mod journal;
mod json;
mod loader;
mod recorder;
