//! Seeded mutation fuzzing of reports, through every format.

use std::path::PathBuf;

use shader_budget_core::config::Config;
use shader_budget_core::model::named::Named;
use shader_budget_core::report::{Report, diagnostics};
use shader_budget_core::system::text;

use crate::formats::{self, Format, Page};
use crate::terminal::Screen;

#[test]
fn reports() {
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/stored/1/report.json");
    let mut report =
        crate::stored::parse_report("report", &text::read(stored.as_ref()).unwrap()).unwrap();
    report.measurements.truncate(2);
    report.measurements[0].baseline = Some(report.measurements[1].stats);
    report.findings =
        Config::parse(PathBuf::new(), "é.toml", "gpus = [\"é\"]\nshaderz = 1").unwrap_err().0;
    let page = Page { screen: Screen { width: 60, color: true }, folder: "", details: &[] };
    mutate::fuzz_bytes(&[report.to_json().as_bytes()], |bytes| {
        let Ok(text) = text::decode(bytes) else { return false };
        let report = crate::stored::parse_report("report", &text)
            .and_then(|report| Report::merge(vec![("report".into(), report)]));
        match &report {
            Ok(report) => {
                drop(report.to_string());
                Format::ALL.iter().for_each(|&format| drop(formats::render(format, report, &page)));
            }
            Err(problems) => assert!(diagnostics::render(&problems.0, false).starts_with("error[")),
        }
        report.is_ok()
    });
}
