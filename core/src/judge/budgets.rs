//! Which limits apply to a shader, and whether a measurement meets them.

use super::{Judge, about};
use crate::config::rules::{Limit, Quantity, Rule, Subject};
use crate::model::finding::{Code, Finding, Severity};
use crate::model::measurement::{AppliedLimit, Measurement, Origin};
use crate::model::named::suggest;
use crate::model::number::Number;
use crate::model::statistic::Statistic;

/// The rules that select each shader of a pipeline.
pub(super) struct Budgets<'a> {
    rules: &'a [Rule],
    selected: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
pub(super) struct Applying<'a> {
    pub limit: &'a Limit,
    rule: &'a Rule,
}

impl<'a> Budgets<'a> {
    pub(super) fn select<'s>(
        rules: &'a [Rule],
        subjects: impl Iterator<Item = Subject<'s>>,
    ) -> Self {
        let select = |subject| {
            (0..rules.len()).filter(|&index| rules[index].selector.selects(subject)).collect()
        };
        Self { rules, selected: subjects.map(select).collect() }
    }

    pub(super) fn rules_used(&self) -> impl Iterator<Item = usize> {
        self.selected.iter().flatten().copied()
    }

    /// Each shader's limits. A later rule replaces an earlier one, statistic by statistic.
    pub(super) fn on_gpu(&self, gpu: &str) -> Vec<Vec<Applying<'a>>> {
        let resolve = |selected: &Vec<usize>| {
            let mut limits: Vec<Applying<'a>> = Vec::new();
            for rule in selected
                .iter()
                .map(|&index| &self.rules[index])
                .filter(|rule| rule.selector.selects_gpu(gpu))
            {
                limits.retain(|earlier| {
                    rule.limits.iter().all(|limit| limit.quantity != earlier.limit.quantity)
                });
                limits.extend(rule.limits.iter().map(|limit| Applying { limit, rule }));
            }
            limits
        };
        self.selected.iter().map(resolve).collect()
    }
}

/// Judges a measurement by the limits of each shader in it, given with that shader's file.
pub(super) fn judge(
    measurement: &mut Measurement,
    applying: &[(&str, Applying<'_>)],
    judge: &Judge<'_>,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (index, &(file, Applying { limit, rule })) in applying.iter().enumerate() {
        if applying[..index].iter().any(|(_, earlier)| std::ptr::eq(earlier.limit, limit)) {
            continue;
        }
        let name = limit.quantity.name();
        let value = match &limit.quantity {
            Quantity::Portable(statistic) => measurement.stats.get(*statistic).map(Number::count),
            Quantity::Driver(name) => measurement.driver_value(name),
        };
        let driver = matches!(limit.quantity, Quantity::Driver(_));
        measurement.limits.push(AppliedLimit {
            statistic: name.into(),
            driver,
            max: limit.max,
            min: limit.min,
            warn: limit.warn,
        });
        let finding = match value {
            Some(value) => breach(measurement, limit, value, judge),
            None => Some(missing(measurement, limit, judge)),
        };
        findings.extend(finding.map(|finding| {
            let located = about(measurement, file, finding);
            Finding {
                statistic: Some(name.into()),
                value,
                reason: rule.selector.reason.clone(),
                ..located
            }
        }));
    }
    findings
}

fn breach(
    measurement: &Measurement,
    limit: &Limit,
    value: Number,
    judge: &Judge<'_>,
) -> Option<Finding> {
    let bounds = [
        (limit.max, false, Severity::Error),
        (limit.min, true, Severity::Error),
        (limit.warn, limit.warns_below(), Severity::Warning),
    ];
    let (bound, is_floor, severity, excess) =
        bounds.into_iter().find_map(|(bound, is_floor, severity)| {
            let excess = (value.as_f64() - bound?.as_f64()) * if is_floor { -1.0 } else { 1.0 };
            (excess > 0.0).then_some((bound?, is_floor, severity, excess))
        })?;

    let amount = match &limit.quantity {
        Quantity::Portable(Statistic::Occupancy) => format!("has an occupancy of {value}"),
        Quantity::Portable(statistic) => format!("uses {value} {statistic}"),
        Quantity::Driver(name) => format!("has {name} = {value}"),
    };
    let (code, kind) = if severity == Severity::Error {
        (Code::OverBudget, "limit")
    } else {
        (Code::NearBudget, "warning level")
    };
    let mut label = format!(
        "{} {} this {kind}",
        Number::rounded(excess),
        if is_floor { "under" } else { "over" }
    );
    if let Quantity::Portable(statistic) = limit.quantity
        && let Some(before) = measurement.baseline.and_then(|baseline| baseline.get(statistic))
    {
        label += &format!("; {} has {before}", judge.config.lock_name());
    }
    let mut finding = Finding::new(
        severity,
        code,
        format!("{} {amount} on {}", measurement.label(), measurement.gpu),
    );
    finding.limit = Some(bound);
    finding.excerpts.push(limit.place.labelled(label));
    Some(finding)
}

fn missing(measurement: &Measurement, limit: &Limit, judge: &Judge<'_>) -> Finding {
    let (name, gpu) = (limit.quantity.name(), &measurement.gpu);
    let (why, help) = match &limit.quantity {
        Quantity::Driver(_) if measurement.origin == Origin::Recorded => (
            format!("{} does not record it", judge.config.lock_name()),
            "bless again where the driver is".into(),
        ),
        Quantity::Driver(_) => (
            "its driver has no such statistic".into(),
            suggest(name, &Vec::from_iter(measurement.driver.keys())),
        ),
        Quantity::Portable(_) => (
            "its driver does not report that".into(),
            "give the rule a `gpu` that leaves this one out".into(),
        ),
    };
    let message = format!("`{name}` of {} is unchecked on {gpu}: {why}", measurement.label());
    let mut finding = Finding::new(judge.unchecked, Code::Unchecked, message).with_help(help);
    finding.excerpts.push(limit.place.labelled("this limit cannot be judged"));
    finding
}

#[cfg(test)]
mod tests;
