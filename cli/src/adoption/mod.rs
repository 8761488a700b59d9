//! What `init` works out about a project, and how it writes that down.

mod document;
mod draft;
mod exclusions;
mod mend;
mod policy;
mod refit;
mod search;
mod stages;
mod summary;
mod unmeasured;

use shader_budget_core::toml_reader::quoted;

pub use draft::Draft;
pub use mend::settle;
pub use refit::fit;
pub use search::{Tree, find_shaders};
pub use summary::summary;

/// A list of more than this many characters gets a line for each item.
const LONGEST_LIST: usize = 90;

fn list<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| quoted(item)).collect();
    match items.join(", ") {
        line if line.len() <= LONGEST_LIST || items.len() == 1 => format!("[{line}]"),
        _ => format!("[\n    {},\n]", items.join(",\n    ")),
    }
}

/// A glob for exactly `name`, or nearly: a brace cannot be escaped.
fn exact(name: &str) -> String {
    let glob = glob::Pattern::escape(name).replace(['{', '}'], "?");
    glob.strip_prefix('!').map_or(glob.clone(), |rest| format!("?{rest}"))
}

/// A selector for `name` and none of the `others`. One with no slash would match in any folder.
fn only<'a>(name: &str, others: impl IntoIterator<Item = &'a String>) -> String {
    let suffix = format!("/{name}");
    let has_namesake =
        !name.contains('/') && others.into_iter().any(|other| other.ends_with(&suffix));
    match name.chars().next().filter(|first| has_namesake && first.is_alphanumeric()) {
        Some(first) => format!("[{first}/]{}", exact(&name[first.len_utf8()..])),
        None => exact(name),
    }
}
