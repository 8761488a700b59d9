//! How `setup` fails.

use shader_budget_core::model::finding::{Code, Finding};

pub(super) fn problem(message: impl Into<String>) -> Finding {
    Finding::error(Code::Io, message)
}
