//! The vocabulary that every step shares. Nothing here imports from a step.

pub(crate) mod digest;
pub(crate) mod environment;
pub(crate) mod files;
pub(crate) mod finding;
pub(crate) mod named;
pub(crate) mod number;
pub(crate) mod paths;
pub(crate) mod stage;
pub(crate) mod statistic;
pub(crate) mod text;
pub(crate) mod toml_reader;
pub(crate) mod variant;

/// Drops repeats, and keeps the order.
pub(crate) fn unique(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::BTreeSet::new();
    names.into_iter().filter(|name| seen.insert(name.clone())).collect()
}
