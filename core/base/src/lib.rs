//! What the other crates of the core share: the types of results, the machine, drivers and SPIR-V.
//!
//! This is a part of `shader-budget`, and its API changes without notice.

#![allow(
    missing_docs,
    reason = "what `shader-budget` exports is documented; the rest, where a name is not enough"
)]

// In the order in which data flows. A module imports only from those above it.
pub mod collections;

pub mod encoding;

pub mod model;

pub mod system;

pub mod vk;

pub mod drivers;

pub mod spirv;
