//! The machine that a run is on: its files, variables, cores and processes.

pub mod environment;
pub mod files;
pub mod git;
pub mod inputs;
pub mod lanes;
pub mod os;
pub mod paths;
pub(crate) mod process;
pub(crate) mod program;
pub(crate) mod scratch;
pub mod text;
