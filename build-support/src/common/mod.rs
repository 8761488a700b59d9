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

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Drops repeats, and keeps the order.
pub(crate) fn unique(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::BTreeSet::new();
    names.into_iter().filter(|name| seen.insert(name.clone())).collect()
}

/// None of our locks guards a state that a panic could leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
