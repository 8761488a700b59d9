//! Whether a measurement meets its limits.

use super::selected::Applying;
use super::{Judge, about};
use crate::config::rules::{Limit, Quantity};
use crate::measure::CompiledShader;
use crate::model::amend;
use crate::model::finding::{Code, Finding, Severity};
use crate::model::measurement::{AppliedLimit, Measurement, Origin};
use crate::model::named::suggest;
use crate::model::number::Number;
use crate::model::statistic::Statistic;

/// Judges a measurement by the limits of each shader in it.
pub(super) fn judge(
    measurement: &mut Measurement,
    shaders: &[(&CompiledShader, &Applying<'_, Limit>)],
    judge: &Judge<'_>,
) -> Vec<Finding> {
    let (mut findings, mut seen) = (Vec::new(), Vec::<&Limit>::new());
    for (shader, applying) in shaders {
        // Work is judged as the shader's own, whatever stages a driver merges.
        let own = (shaders.len() > 1).then(|| {
            amend!(
                measurement.clone(),
                stats = shader.work_stats(),
                stages = vec![shader.stage],
                files = vec![shader.file.clone()],
                baseline = None
            )
        });
        for &(limit, rule) in &applying.terms {
            let (name, is_work) = (limit.quantity.name(), limit.quantity.is_work());
            let is_repeat = seen.iter().any(|earlier| std::ptr::eq(*earlier, limit));
            if !is_work && (is_repeat || measurement.origin == Origin::Counted) {
                continue;
            }
            seen.push(limit);
            if own.is_none() || !is_work {
                measurement.limits.push(AppliedLimit {
                    statistic: name.into(),
                    driver: matches!(limit.quantity, Quantity::Driver(_)),
                    max: limit.max,
                    min: limit.min,
                    warn: limit.warn,
                });
            }
            let judged = own.as_ref().filter(|_| is_work).unwrap_or(measurement);
            let value = limit.quantity.of(judged);
            let finding = match value {
                Some(value) => breach(judged, limit, value, judge),
                None => Some(missing(judged, limit, judge)),
            };
            findings.extend(finding.map(|finding| {
                amend!(
                    about(measurement, &shader.file, finding),
                    statistic = Some(name.into()),
                    value = value,
                    reason = rule.selector.reason.clone()
                )
            }));
        }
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
        Quantity::Portable(Statistic::LateDepth) if value.as_f64() > 0.0 => {
            "tests depth late".into()
        }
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
        label += &format!("; {} has {before}", judge.baseline.name);
    }
    let mut finding = Finding::new(
        severity,
        code,
        format!("{} {amount}{}", measurement.label(), super::on_gpu(measurement, &limit.quantity)),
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
        quantity if quantity.is_work() => (
            "its work cannot be counted".into(),
            "simplify the loop, or give the rule a `shader` that leaves this one out".into(),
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
