//! Reads the reports and locks that a command line names.

use std::path::Path;

use shader_budget_core::encoding::json::json_object;
use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::report::{FORMAT, Report};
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
    parse_report(&path.display().to_string(), &read_text(path)?)
}

pub fn parse_report(name: &str, text: &str) -> Fallible<Report> {
    struct Header {
        format: u32,
    }
    json_object!(Header { format });
    let unreadable =
        |why: String| Finding::error(Code::BadFile, format!("{name} {why}")).in_file(name);
    let malformed =
        |error: serde_json::Error| unreadable(format!("is not a shader-budget report: {error}"));
    match serde_json::from_str::<Header>(text).map_err(malformed)?.format {
        FORMAT => Ok(serde_json::from_str(text).map_err(malformed)?),
        other => Err(unreadable(format!("has format {other}, from a newer version of shader-budget; this one reads format {FORMAT}")).into()),
    }
}
