//! Ordered collections and sorting, in little code for each type of item.
//!
//! Every user's first build compiles this crate unoptimised, and with the standard B-trees and
//! sorts nearly half of its machine code was their copies. `clippy.toml` keeps them out.

mod map;
mod set;
mod sort;
#[cfg(test)]
mod tests;

pub use map::Map;
pub use set::Set;
pub use sort::Sort;

/// A map in a type that `shader-budget` exports.
#[allow(clippy::disallowed_types)]
pub type PublicMap<K, V> = std::collections::BTreeMap<K, V>;
