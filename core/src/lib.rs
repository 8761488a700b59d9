//! The work of `shader-budget`, from a config to findings.
//!
//! This crate serves `shader-budget` and `cargo-shader-budget`, which depend on exactly this
//! version. Its API changes without notice: use those two instead.

#![allow(
    missing_docs,
    reason = "what `shader-budget` exports is documented; the rest, where a name is not enough"
)]
#![cfg_attr(
    not(feature = "command-line"),
    allow(dead_code, reason = "the command line uses the rest")
)]

pub use shader_budget_base::{collections, drivers, encoding, model, spirv, system};
pub use shader_budget_plan::{capture, config, languages, sources, toml_reader};
use shader_budget_plan::{plan, protocol};
pub use shader_budget_work as work;

// In the order in which data flows. A module imports only from those above it.
pub mod measure;

pub mod report;

pub mod lock;

pub mod judge;

pub mod history;

pub mod explain;

pub mod run;

#[cfg(all(test, feature = "glsl", feature = "command-line"))]
mod fuzz;
