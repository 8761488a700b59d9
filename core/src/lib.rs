//! The work of `shader-budget`, from a config to findings.
//!
//! This crate serves `shader-budget` and `cargo-shader-budget`, which depend on exactly this
//! version. Its API changes without notice: use those two instead.

#![allow(
    missing_docs,
    reason = "what `shader-budget` exports is documented; the rest, where a name is not enough"
)]

// In the order in which data flows. A module imports only from those above it.
pub mod collections;

pub mod encoding;

pub mod model;

pub mod system;

pub mod toml_reader;

mod vk;

pub mod drivers;

pub mod spirv;

pub mod capture;

pub mod work;

pub mod languages;

pub mod config;

pub mod sources;

mod plan;

mod worker;

pub mod measure;

pub mod report;

pub mod lock;

pub mod judge;

pub mod history;

pub mod explain;

pub mod run;

#[cfg(all(test, feature = "glsl"))]
mod fuzz;
