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
//! - `wgsl`: WGSL and WESL, through naga.
//! - `vulkano`: the shaders in vulkano's `shader!`.
//!
//! Ready SPIR-V needs none, and nor do Slang and DXC.

mod builder;
mod cargo;

pub use builder::{Builder, Error, enforce, try_enforce};
pub use shader_budget_core::model::device::Representation;
pub use shader_budget_core::model::finding::{Code, Finding, Severity};
pub use shader_budget_core::model::measurement::{Measurement, Origin};
pub use shader_budget_core::model::number::Number;
pub use shader_budget_core::model::stage::Stage;
pub use shader_budget_core::model::statistic::{Statistic, Stats};
pub use shader_budget_core::model::variant::Variant;
pub use shader_budget_core::report::{Gpu, Report};
