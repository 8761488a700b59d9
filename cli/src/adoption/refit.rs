//! Gives a draft the rules that it lacks, and raises the budgets that its shaders exceed.

use std::collections::BTreeMap;

use shader_budget_core::config::Config;
use shader_budget_core::model::measurement::{AppliedLimit, Measurement};
use shader_budget_core::model::named::Named;
use shader_budget_core::model::statistic::Statistic;
use shader_budget_core::run::Run;
use shader_budget_core::toml_reader::quoted;
use toml_edit::{Item, Table};

use super::policy::{self, FITTED};
use super::{Draft, only};

/// Returns a line for each limit that was raised. `config` is what `run` was measured with.
pub fn fit(draft: &mut Draft, config: &Config, run: &Run) -> Vec<String> {
    let report = &run.report;
    draft.leave_out_unmeasured(run);
    let names = Vec::from_iter(report.pipelines.iter().map(|pipeline| &pipeline.name));
    let selector = |name: &str| only(name, names.iter().copied());
    let selectors = Vec::from_iter(names.iter().map(|name| selector(name)));
    draft.document.retain("budget", |rule| {
        !is_fitted(rule) || selectors.iter().any(|known| text(rule, "shader") == known)
    });

    let lacking = |has_rule: &dyn Fn(&str) -> bool| {
        Vec::from_iter(report.gpus.iter().map(|gpu| &gpu.name).filter(|gpu| !has_rule(gpu)))
    };
    draft.rules = policy::regression(
        report,
        &lacking(&|gpu| config.regression.iter().any(|rule| rule.selector.selects_gpu(gpu))),
    );
    for gpu in lacking(&|gpu| config.rules.iter().any(|rule| rule.selector.selects_gpu(gpu))) {
        draft.rules += &policy::budgets(report, gpu, selector);
    }

    // The new limits of each pipeline on each GPU, by their keys.
    let mut raised: BTreeMap<(&String, &String), BTreeMap<String, Bound>> = BTreeMap::new();
    for m in &report.measurements {
        for (key, bound) in m.limits.iter().filter_map(|limit| fitting(m, limit)) {
            let known =
                raised.entry((&m.pipeline, &m.gpu)).or_default().entry(key).or_insert(bound);
            *known = known.looser(bound);
        }
    }
    let mut lines = Vec::new();
    for ((name, gpu), mut limits) in raised {
        lines.extend(
            limits
                .iter()
                .map(|(key, bound)| format!("fitted {name} on {gpu}: {key} = {}", bound.text())),
        );
        let shader = selector(name);
        let tables =
            draft.document.tables("budget").into_iter().flat_map(|tables| tables.iter_mut());
        // A rule that a later one replaces whole is an error, so that one is edited.
        for rule in tables.filter(|rule| text(rule, "shader") == shader && text(rule, "gpu") == gpu)
        {
            limits.retain(|key, bound| {
                rule.get_mut(key).and_then(|item| bound.write(item)).is_none()
            });
        }
        if !limits.is_empty() {
            draft.rules += &policy::budget(
                Some(&shader),
                gpu,
                limits.iter().map(|(key, bound)| (key, bound.text())),
            );
        }
    }
    lines
}

fn text<'a>(rule: &'a Table, key: &str) -> &'a str {
    rule.get(key).and_then(Item::as_str).unwrap_or_default()
}

fn is_fitted(rule: &Table) -> bool {
    text(rule, "reason") == FITTED
}

#[derive(Clone, Copy)]
enum Bound {
    Most(u32),
    Least(u32),
}

impl Bound {
    fn looser(self, other: Self) -> Self {
        match (self, other) {
            (Self::Most(a), Self::Most(b)) => Self::Most(a.max(b)),
            (Self::Least(a), Self::Least(b)) => Self::Least(a.min(b)),
            _ => self,
        }
    }

    fn text(self) -> String {
        match self {
            Self::Most(limit) => limit.to_string(),
            Self::Least(limit) => format!("{{ min = {limit} }}"),
        }
    }

    /// Changes the number in `item`, and keeps its comment.
    fn write(self, item: &mut Item) -> Option<()> {
        let (key, limit) = match self {
            Self::Most(limit) => ("max", limit),
            Self::Least(limit) => ("min", limit),
        };
        let value = if item.is_table_like() { item.get_mut(key)? } else { item }.as_value_mut()?;
        let decor = value.decor().clone();
        *value = i64::from(limit).into();
        *value.decor_mut() = decor;
        Some(())
    }
}

/// The key and the value with which `measurement` would meet `limit`, if it does not.
fn fitting(measurement: &Measurement, limit: &AppliedLimit) -> Option<(String, Bound)> {
    let statistic = Statistic::from_name(&limit.statistic).filter(|_| !limit.driver);
    let (key, value) = match statistic {
        Some(statistic) => (limit.statistic.clone(), f64::from(measurement.stats.get(statistic)?)),
        None => (
            format!("driver.{}", quoted(&limit.statistic)),
            measurement.driver_value(&limit.statistic)?.as_f64(),
        ),
    };
    if limit.min.is_some_and(|min| value < min.as_f64()) {
        return Some((key, Bound::Least(value as u32)));
    }
    limit.max.filter(|max| value > max.as_f64())?;
    let value = value.ceil() as u32;
    Some((
        key,
        Bound::Most(if statistic == Some(Statistic::LateDepth) {
            value
        } else {
            policy::with_headroom(value, 1)
        }),
    ))
}
