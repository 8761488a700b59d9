//! Reads the reports and locks that a command line names.

use std::path::Path;

use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::report::Report;
use shader_budget_core::system::{files, text};

/// The largest JSON report that is read.
const MAX_REPORT_BYTES: u64 = 2 << 30;

pub fn read_text(path: &Path) -> Fallible<String> {
    let text = files::read_at_most(path, MAX_REPORT_BYTES).and_then(|bytes| text::decode(&bytes));
    Ok(text.map_err(|why| {
        Finding::error(Code::BadFile, format!("cannot read {}: {why}", path.display()))
    })?)
}

pub fn read_report(path: &Path) -> Fallible<Report> {
    Report::parse(&path.display().to_string(), &read_text(path)?)
}
