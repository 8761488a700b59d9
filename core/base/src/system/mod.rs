//! The machine that a run is on: its files, variables, cores and processes.

pub mod environment;
pub mod files;
pub mod git;
pub mod inputs;
pub mod lanes;
pub mod os;
pub mod paths;
pub mod process;
pub mod program;
pub mod scratch;
pub mod text;
