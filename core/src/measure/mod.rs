//! Takes jobs through the compilers and the drivers, and gives measurements.

mod attribution;
mod cache;
mod captured;
mod command;
mod compiler;
mod counting;
mod fingerprint;
pub mod gpu;
mod pipeline;
mod pool;
mod prepare;
mod tools;
mod worker;
mod workshop;

pub use compiler::{Compiler, Includes};
pub use fingerprint::Fingerprint;
pub use gpu::{Ask, Gpu};
pub use pipeline::{CompiledShader, Gap, Outcome, Pipeline};
pub use prepare::{Obstacle, obstacles};
pub(crate) use prepare::{Prepared, Unbuilt, prepare};
pub use tools::Tools;
pub use workshop::{Effort, Workshop};
