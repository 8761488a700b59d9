//! What differs from the baseline.

use std::collections::BTreeMap;

use shader_budget_core::model::finding::{Code, Finding};
use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::model::named::Named;
use shader_budget_core::model::statistic::Statistic;
use shader_budget_core::report::Report;
use shader_budget_core::system::text::unique;

#[derive(Clone, Copy)]
pub(super) struct Delta {
    pub statistic: Statistic,
    pub before: u64,
    pub after: u64,
}

impl Delta {
    /// The loss as a share of the old value. A gain is negative, and growth from 0 is infinite.
    pub(super) fn loss(self) -> f64 {
        let growth = if self.before == self.after {
            0.0
        } else {
            (self.after as f64 - self.before as f64) / self.before as f64
        };
        if self.statistic.higher_is_better() { -growth } else { growth }
    }

    /// `40 -> 56 (+40%)`.
    pub(super) fn describe(self, arrow: &str) -> String {
        let percent = (self.after as f64 / self.before as f64 - 1.0) * 100.0;
        match (self.before, self.after) {
            (before, after) if before == after => before.to_string(),
            (0, after) => format!("0 {arrow} {after}"),
            (before, after) => format!(
                "{before} {arrow} {after} ({percent:+.0$}%)",
                usize::from(percent.abs() < 10.0)
            ),
        }
    }
}

pub(super) struct Change<'a> {
    pub measurement: &'a Measurement,
    /// Only the statistics that differ.
    pub deltas: Vec<Delta>,
}

impl Change<'_> {
    /// Its worst loss, or if it has none, its best gain.
    pub(super) fn loss(&self) -> f64 {
        let losses = || self.deltas.iter().map(|delta| delta.loss());
        Some(losses().fold(0.0, f64::max))
            .filter(|&loss| loss > 0.0)
            .unwrap_or_else(|| losses().fold(0.0, f64::min))
    }

    fn adds_spills(&self) -> bool {
        self.deltas
            .iter()
            .any(|delta| delta.statistic == Statistic::Spills && delta.after > delta.before)
    }
}

/// A statistic's sum on one GPU, over the executables that have a baseline.
pub(super) struct Total<'a> {
    pub gpu: &'a str,
    pub sum: Delta,
    pub helped: usize,
    pub hurt: usize,
}

fn delta(measurement: &Measurement, statistic: Statistic) -> Option<Delta> {
    Some(Delta {
        statistic,
        before: measurement.baseline?.get(statistic)?.into(),
        after: measurement.stats.get(statistic)?.into(),
    })
}

/// The worst first.
pub(super) fn changes(report: &Report) -> Vec<Change<'_>> {
    let change = |measurement| {
        let deltas = Statistic::ALL.iter().filter_map(|&statistic| delta(measurement, statistic));
        Change { measurement, deltas: deltas.filter(|delta| delta.before != delta.after).collect() }
    };
    let mut changes: Vec<_> =
        report.measurements.iter().map(change).filter(|change| !change.deltas.is_empty()).collect();
    changes
        .sort_by(|a, b| b.adds_spills().cmp(&a.adds_spills()).then(b.loss().total_cmp(&a.loss())));
    changes
}

/// Only the statistics that changed somewhere on that GPU.
pub(super) fn totals(report: &Report) -> Vec<Total<'_>> {
    let mut totals = Vec::new();
    for gpu in &report.gpus {
        for &statistic in Statistic::ALL {
            let mut total = Total {
                gpu: &gpu.name,
                sum: Delta { statistic, before: 0, after: 0 },
                helped: 0,
                hurt: 0,
            };
            for delta in report
                .measurements
                .iter()
                .filter(|m| m.gpu == gpu.name)
                .filter_map(|m| delta(m, statistic))
            {
                (total.sum.before, total.sum.after) =
                    (total.sum.before + delta.before, total.sum.after + delta.after);
                (total.helped, total.hurt) = (
                    total.helped + usize::from(delta.loss() < 0.0),
                    total.hurt + usize::from(delta.loss() > 0.0),
                );
            }
            totals.extend((total.helped + total.hurt > 0).then_some(total));
        }
    }
    totals
}

/// The pipelines that are [`Code::New`] or [`Code::Removed`], with those whose place a new one takes.
pub(super) fn listed(report: &Report, code: Code) -> Vec<String> {
    let mut predecessors = BTreeMap::<_, Vec<_>>::new();
    for m in &report.measurements {
        let others = m.predecessor.iter().filter(|old| old.name != m.pipeline);
        others.for_each(|old| {
            let names = predecessors.entry((&m.pipeline, &m.variant)).or_default();
            names.push(old.variant.label(&old.name));
        });
    }
    let describe = |finding: &Finding| {
        let pipeline = finding.pipeline.as_ref()?;
        let name = finding.variant.label(pipeline);
        Some(match predecessors.get(&(pipeline, &finding.variant)) {
            Some(old) => format!("{name}, compared with {}", unique(old.clone()).join(" and ")),
            None => name,
        })
    };
    unique(report.findings.iter().filter(|finding| finding.code == code).filter_map(describe))
}

/// `1 hurt, 2 helped, 5 unchanged, 1 new, 0 removed`, or nothing if there is no baseline.
pub(super) fn tally(report: &Report, changes: &[Change<'_>]) -> Option<String> {
    let compared =
        report.measurements.iter().filter(|measurement| measurement.baseline.is_some()).count();
    let hurt = changes.iter().filter(|change| change.loss() > 0.0).count();
    let [new, removed] = [Code::New, Code::Removed].map(|code| listed(report, code).len());
    let (helped, unchanged) = (changes.len() - hurt, compared - changes.len());
    (compared + new + removed > 0).then(|| {
        format!("{hurt} hurt, {helped} helped, {unchanged} unchanged, {new} new, {removed} removed")
    })
}
