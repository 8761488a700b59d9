//! What `init` works out about a project, and how it writes that down.

pub mod policy;

use shader_budget_core::toml_reader::quoted;

pub fn list<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", items.into_iter().map(|item| quoted(item)).collect::<Vec<_>>().join(", "))
}

/// A glob for exactly `name`, or nearly: a brace cannot be escaped.
pub fn exact(name: &str) -> String {
    glob::Pattern::escape(name).replace(['{', '}'], "?")
}
