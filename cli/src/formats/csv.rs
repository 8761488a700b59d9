//! A row for each measurement. A statistic that the driver lacks is an empty field.

use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::model::named::Named;
use shader_budget_core::model::statistic::Statistic;
use shader_budget_core::report::Report;
use shader_budget_core::system::text::one_line;

fn field(text: &str) -> String {
    let text = one_line(text);
    // A spreadsheet would run this as a formula.
    let text =
        if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text };
    // In many locales the separator is a semicolon.
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

pub(super) fn render(report: &Report) -> String {
    let header =
        ["gpu", "pipeline", "variant", "executable", "stages", "files", "subgroup_size", "origin"];
    let row = |m: &Measurement| {
        let number = |value: Option<u32>| value.map_or(String::new(), |value| value.to_string());
        let stages: Vec<_> = m.stages.iter().map(|stage| stage.name()).collect();
        let texts = [
            &m.gpu,
            &m.pipeline,
            &m.variant.to_string(),
            &m.executable,
            &stages.join(" + "),
            &m.files.join(" + "),
        ]
        .map(|text| field(text));
        let stats = Statistic::ALL.iter().map(|&statistic| number(m.stats.get(statistic)));
        texts
            .into_iter()
            .chain([number(m.subgroup_size), m.origin.to_string()])
            .chain(stats)
            .collect::<Vec<_>>()
            .join(",")
    };
    let header = [&header[..], &Statistic::names()].concat().join(",");
    [header]
        .into_iter()
        .chain(report.measurements.iter().map(row))
        .map(|line| line + "\n")
        .collect()
}
