//! A report by shader rather than by executable, so that GPUs can stand side by side.

use std::collections::BTreeMap;

use shader_budget_core::model::measurement::{AppliedLimit, Measurement};
use shader_budget_core::model::named::Named;
use shader_budget_core::model::stage::Stage;
use shader_budget_core::model::statistic::{Statistic, Stats};
use shader_budget_core::model::variant::Variant;
use shader_budget_core::report::Report;
use shader_budget_core::report::diagnostics::is_telling;

pub(super) struct Row<'a> {
    pub pipeline: &'a str,
    pub variant: &'a Variant,
    pub stage: Stage,
    pub file: String,
    /// For each of the report's GPUs, the executables that hold this shader.
    pub cells: Vec<Vec<&'a Measurement>>,
}

pub(super) fn rows(report: &Report) -> Vec<Row<'_>> {
    let mut rows = BTreeMap::new();
    for measurement in &report.measurements {
        let Some(gpu) = report.gpus.iter().position(|gpu| gpu.name == measurement.gpu) else {
            continue;
        };
        let Measurement { pipeline, variant, stages, files, .. } = measurement;
        for (index, &stage) in stages.iter().enumerate() {
            let file =
                if files.len() == stages.len() { files[index].clone() } else { files.join(" + ") };
            let row = || Row {
                pipeline,
                variant,
                stage,
                file: file.clone(),
                cells: vec![Vec::new(); report.gpus.len()],
            };
            rows.entry((pipeline, variant, stage, file.clone())).or_insert_with(row).cells[gpu]
                .push(measurement);
        }
    }
    rows.into_values().collect()
}

/// The worst of each statistic among a cell's executables.
pub(super) fn worst(cell: &[&Measurement], stats: fn(&Measurement) -> Option<Stats>) -> Stats {
    cell.iter()
        .map(|measurement| stats(measurement).unwrap_or_default())
        .reduce(Stats::worst)
        .unwrap_or_default()
}

/// How much of a limit a measurement uses.
#[derive(Clone, Copy)]
pub(super) struct Usage<'a> {
    pub limit: &'a AppliedLimit,
    pub bound: shader_budget_core::model::number::Number,
    /// 1 is all of it. Passing a limit of 0 is infinite.
    pub share: f64,
}

impl Usage<'_> {
    pub(super) fn percent(self) -> String {
        match self.share * 100.0 {
            1000.0.. => "over".into(),
            // Only what is over shows as more than 100%, and all that is over does.
            percent if percent > 100.0 => format!("{}%", percent.ceil()),
            percent => format!("{}%", percent.floor()),
        }
    }
}

pub(super) fn usages(measurement: &Measurement) -> impl Iterator<Item = Usage<'_>> {
    measurement.limits.iter().filter_map(|limit| {
        let portable = Statistic::from_name(&limit.statistic).filter(|_| !limit.driver);
        let value = match portable {
            Some(statistic) => f64::from(measurement.stats.get(statistic)?),
            None => measurement.driver_value(&limit.statistic)?.as_f64(),
        };
        let warn = limit
            .warn
            .filter(|_| limit.max.or(limit.min).is_none())
            .map(|warn| (warn, portable.is_some_and(Statistic::higher_is_better)));
        let usage = |(bound, is_floor): (shader_budget_core::model::number::Number, bool)| {
            let (used, allowed) =
                if is_floor { (bound.as_f64(), value) } else { (value, bound.as_f64()) };
            let share = if allowed > 0.0 {
                used.max(0.0) / allowed
            } else if used > allowed {
                f64::INFINITY
            } else {
                0.0
            };
            Usage { limit, bound, share }
        };
        tightest(
            [limit.max.map(|max| (max, false)), limit.min.map(|min| (min, true)), warn]
                .into_iter()
                .flatten()
                .map(usage),
        )
    })
}

/// How many limits that fail the gate are exceeded. This reads the limits and not the findings,
/// which a report that was not judged lacks.
pub fn exceeded(report: &Report) -> usize {
    let fails =
        |usage: &Usage<'_>| usage.share > 1.0 && usage.limit.max.or(usage.limit.min).is_some();
    report.measurements.iter().flat_map(usages).filter(fails).count()
}

pub(super) fn tightest<'a>(usages: impl Iterator<Item = Usage<'a>>) -> Option<Usage<'a>> {
    usages.max_by(|a, b| a.share.total_cmp(&b.share))
}

/// A shader's name in a table: its file, after its pipeline if that has a name of its own.
pub(super) fn name(pipeline: &str, variant: &Variant, file: &str) -> String {
    let name = match pipeline.split_once('#') {
        Some((group, _)) if group == file => pipeline.into(),
        _ if pipeline.strip_prefix(file).is_some_and(|name| name.starts_with("::")) => {
            pipeline.into()
        }
        _ if shader_budget_core::model::measurement::is_captured_in(pipeline, file) => {
            pipeline.into()
        }
        _ if shader_budget_core::report::diagnostics::is_named_after(pipeline, file) => file.into(),
        _ => format!("{pipeline}: {file}"),
    };
    variant.label(&name)
}

/// Its stages, or the driver's name for it where that says more.
pub(super) fn stage(m: &Measurement) -> String {
    if is_telling(&m.executable) {
        return m.executable.clone();
    }
    Vec::from_iter(m.stages.iter().map(|stage| stage.name())).join(" + ")
}
