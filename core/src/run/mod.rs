//! The steps of a run. Each command, and the build script, composes them:
//!
//! ```text
//! Project::load → Project::tools → measure → [Measured::against] → gate or survey → finish → Run
//! ```

mod assessed;
#[cfg(feature = "command-line")]
mod base;
mod gone;
mod kept;
mod measured;
mod project;
mod schedule;
#[cfg(feature = "command-line")]
mod session;

pub use assessed::{Assessed, Run, keep_only_obstacles};
pub use kept::{Keeper, Recalled};
pub use measured::{Measured, measure};
pub use project::{Project, Scope};
pub use schedule::Progress;
#[cfg(feature = "command-line")]
pub use session::Session;
