//! The steps of a run. Each command, and the build script, composes them:
//!
//! ```text
//! Project::load → Project::tools → measure → Measured::gate or survey → Assessed::finish → Run
//! ```

mod assessed;
mod measured;
mod project;

pub use assessed::{Assessed, Run, keep_only_obstacles};
pub use measured::{Measured, Progress, measure};
pub use project::{Project, Scope};
