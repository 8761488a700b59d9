//! Makes shader cost a build error.
//!
//! Call [`enforce`] from `build.rs`. It compiles the shaders that `budgets.toml` names with real
//! Vulkan drivers, reads the drivers' statistics, and fails the build if a budget is exceeded.
//!
//! ```no_run
//! // In `fn main()` of build.rs:
//! shader_budget::enforce();
//! ```
//!
//! ```toml
//! # budgets.toml
//! gpus = ["steam-deck", "adreno-740"]
//! shaders = ["shaders/**"]
//!
//! [[budget]]
//! spills = 0
//! registers = 96
//! ```
//!
//! The `shader-stats` crate then embeds the numbers and the SPIR-V in the program, and
//! `cargo shader-budget` installs the offline drivers, keeps a baseline and explains costs.
//!
//! # Features
//!
//! - `glsl` (default): GLSL and HLSL, through shaderc.
//! - `wgsl`: WGSL, through naga.
//!
//! Ready SPIR-V needs neither.

// In the order in which data flows. A module imports only from those above it.
mod common;

mod config;

mod sources;

mod spirv;

mod compile;

mod plan;

mod worker;

mod measure;

mod lock;

mod report;

mod judge;

mod explain;

mod gate;

mod output;

mod cargo;

mod builder;

#[cfg(feature = "__cli")]
#[doc(hidden)]
pub mod commands;

#[cfg(all(test, feature = "__cli", feature = "glsl"))]
mod fuzz;

pub use builder::{Builder, Error, enforce, try_enforce};
pub use common::finding::{Code, Finding, Severity};
pub use common::number::Number;
pub use common::stage::Stage;
pub use common::statistic::{Statistic, Stats};
pub use common::variant::Variant;
pub use measure::measurement::{Measurement, Origin};
pub use report::{Gpu, Report};
pub use worker::protocol::Representation;
