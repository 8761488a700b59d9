//! Rules that can never fail, which their author is unlikely to have meant.

use std::collections::BTreeSet;

use crate::config::Config;
use crate::config::rules::{Rule, Selector};
use crate::model::finding::{Code, Finding};
use crate::sources::Job;

/// A rule for a configured GPU is not at fault when --gpu leaves that one out of the `run`.
fn known_gpus<'a>(config: &'a Config, run: &'a [String]) -> Vec<&'a String> {
    run.iter().chain(config.gpus.iter().flatten()).chain(config.pipeline_gpus()).collect()
}

/// Budgets and exclusions that match nothing. The sets hold the indices of those that select a shader.
pub(crate) fn unmatched(
    config: &Config,
    gpus: &[String],
    jobs: &[Job],
    rules_used: &BTreeSet<usize>,
    excludes_used: &BTreeSet<usize>,
) -> Vec<Finding> {
    let gpus = known_gpus(config, gpus);
    let rules = (config.rules.iter().enumerate())
        .map(|(index, rule)| ("budget", &rule.selector, rules_used.contains(&index)));
    let excludes = (config.excludes.iter().enumerate())
        .map(|(index, exclude)| ("exclude", exclude, excludes_used.contains(&index)));
    let finding = |(kind, selector, used): (&str, &Selector, bool)| {
        let (what, help) = match (used, gpus.iter().any(|gpu| selector.selects_gpu(gpu))) {
            (true, true) => return None,
            (true, false) => ("GPU of this run", None),
            (false, _) => {
                let subjects = jobs.iter().flat_map(Job::subjects);
                let names: BTreeSet<_> = subjects.flat_map(|s| [s.pipeline, s.file]).collect();
                ("shader", selector.correction(&Vec::from_iter(names)))
            }
        };
        let finding =
            Finding::warning(Code::Unmatched, format!("this `[[{kind}]]` matches no {what}"));
        Some(Finding { help, ..finding.at(selector.place.clone()) })
    };
    rules.chain(excludes).filter_map(finding).collect()
}

/// Limits that later rules replace on every GPU. Only selectors are compared, so all shards agree.
pub(crate) fn replaced(config: &Config, gpus: &[String]) -> Vec<Finding> {
    let gpus = known_gpus(config, gpus);
    let mut findings = Vec::new();
    for (index, rule) in config.rules.iter().enumerate() {
        let wider: Vec<&Rule> = (config.rules[index + 1..].iter())
            .filter(|later| later.selector.covers(&rule.selector))
            .collect();
        let own: Vec<_> = gpus.iter().filter(|gpu| rule.selector.selects_gpu(gpu)).collect();
        for limit in rule.limits.iter().filter(|_| !own.is_empty()) {
            let replaces = |later: &Rule, gpu: &str| {
                later.selector.selects_gpu(gpu)
                    && later.limits.iter().any(|other| other.quantity == limit.quantity)
            };
            if own.iter().all(|gpu| wider.iter().any(|later| replaces(later, gpu))) {
                let name = limit.quantity.name();
                let message =
                    format!("this limit on `{name}` never applies: a later rule replaces it");
                let help = "put rules for all shaders first, and their exceptions after them";
                findings.push(
                    Finding::warning(Code::Unmatched, message)
                        .at(limit.place.clone())
                        .with_help(help),
                );
            }
        }
    }
    findings
}
