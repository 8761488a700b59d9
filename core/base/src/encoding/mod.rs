//! The two forms in which values leave a process.
//!
//! A type names its members in a macro, which fails to compile if one is left out. Derives would
//! say the same, and add a procedural macro's crates to every user's first build.

pub mod json;
pub mod wire;
