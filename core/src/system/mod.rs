//! The machine that a run is on: its files, variables, cores and processes.

pub mod environment;
pub mod files;
pub mod inputs;
pub mod lanes;
pub mod os;
pub mod paths;
pub(crate) mod program;
pub mod text;
