//! Rules that can never fail, which their author is unlikely to have meant.

use crate::collections::{Map, Set};
use crate::config::Config;
use crate::config::pattern::Pattern;
use crate::config::rules::{Rule, Selector, Term};
use crate::measure::Pipeline;
use crate::model::amend;
use crate::model::finding::{Code, Finding};
use crate::model::named::suggest;
use crate::model::variant::Variant;
use crate::sources::Job;

/// Looking for the name that was meant takes long among thousands, and few read further.
const MOST_SUGGESTIONS: usize = 20;

/// A rule for a configured GPU is not at fault when --gpu leaves that one out of the `run`.
fn known_gpus<'a>(config: &'a Config, run: &'a [String]) -> Vec<&'a str> {
    let all = run.iter().chain(config.gpus.iter().flatten()).chain(config.pipeline_gpus());
    all.map(String::as_str).collect()
}

/// What there is for selectors to match.
struct Known<'a> {
    gpus: Vec<&'a str>,
    /// The names of files and pipelines that every shard knows.
    names: Vec<&'a str>,
    /// Those of this run's entry points.
    more_names: Vec<&'a str>,
    variants: Set<&'a Variant>,
}

/// Rules, and members of their selectors, that match nothing. `used` has the indices of the budgets,
/// the regression rules and the exclusions that select a shader. `jobs` include the excluded ones.
pub(crate) fn unmatched<'a>(
    config: &'a Config,
    gpus: &'a [String],
    (jobs, pipelines): (impl Iterator<Item = &'a Job> + Clone, &'a [Pipeline]),
    passed_over: &'a Set<String>,
    used: [&Set<usize>; 3],
) -> Vec<Finding> {
    let names = jobs.clone().flat_map(Job::subjects).flat_map(|s| [s.pipeline, s.file]);
    // An exclusion may be of a file whose stage is unknown.
    let is_excluded = |path: &&String| {
        config.excludes.iter().flat_map(|exclude| &exclude.shaders).any(|glob| glob.selects(path))
    };
    let names = names.chain(passed_over.iter().filter(is_excluded).map(String::as_str));
    let known = Known {
        gpus: known_gpus(config, gpus),
        names: Vec::from_iter(Set::from_iter(names)),
        more_names: pipelines
            .iter()
            .map(|p| p.name.as_str())
            .filter(|name| name.contains('#'))
            .collect(),
        variants: jobs.map(|job| &job.variant).collect(),
    };
    let tables: [(&str, Vec<&Selector>); 3] = [
        ("budget", config.rules.iter().map(|rule| &rule.selector).collect()),
        ("regression", config.regression.iter().map(|rule| &rule.selector).collect()),
        ("exclude", config.excludes.iter().collect()),
    ];
    let (mut findings, mut position) = (Vec::new(), 0);
    for ((table, selectors), used) in tables.into_iter().zip(used) {
        for (index, selector) in selectors.into_iter().enumerate() {
            // By position and not by findings, so that all shards give the same help.
            position += usize::from(selector.shaders.iter().any(|glob| !known.has_file(glob)));
            let suggests = position <= MOST_SUGGESTIONS;
            findings.extend(known.judge(table, selector, used.contains(&index), suggests));
        }
    }
    findings
}

impl Known<'_> {
    fn has_file(&self, glob: &Pattern) -> bool {
        self.names.binary_search(&glob.text.as_str()).is_ok()
            || self.names.iter().any(|name| glob.selects(name))
    }

    fn judge(
        &self,
        table: &str,
        selector: &Selector,
        is_used: bool,
        suggests: bool,
    ) -> Vec<Finding> {
        let finding = |message: String, help: Option<String>| {
            amend!(
                Finding::warning(Code::Unmatched, message).at(selector.place.clone()),
                help = help
            )
        };
        let help = |glob: &Pattern| suggests.then(|| suggest(&glob.text, &self.names));
        let shaders: Vec<Pattern> = selector.shaders.iter().flat_map(Pattern::choices).collect();
        let mut findings = Vec::new();
        if !is_used {
            let help = shaders
                .iter()
                .filter(|_| suggests)
                .find(|glob| !self.has_file(glob))
                .and_then(help);
            findings.push(finding(format!("this `[[{table}]]` matches no shader"), help));
        } else if !self.gpus.iter().any(|gpu| selector.selects_gpu(gpu)) {
            return vec![finding(format!("this `[[{table}]]` matches no GPU of this run"), None)];
        }
        let member = |text: &str, what: &str, help| {
            finding(format!("`{text}` in this `[[{table}]]` matches no {what}"), help)
        };
        for glob in shaders.iter().filter(|_| shaders.len() > 1) {
            if !self.has_file(glob) && !self.more_names.iter().any(|name| glob.selects(name)) {
                findings.push(member(&glob.text, "shader", help(glob)));
            }
        }
        // A GPU's plain name is checked when the config is read.
        let gpus: Vec<Pattern> = selector.gpus.iter().flat_map(Pattern::choices).collect();
        let all_gpus = crate::config::gpus::names(&[]);
        for glob in gpus.iter().filter(|_| gpus.len() > 1) {
            if !self.gpus.iter().chain(&all_gpus).any(|gpu| glob.matches(gpu)) {
                findings.push(member(&glob.text, "GPU", Some(suggest(&glob.text, &all_gpus))));
            }
        }
        for wanted in selector.variants.iter().filter(|_| selector.variants.len() > 1) {
            if !self.variants.iter().any(|variant| variant.contains(wanted)) {
                findings.push(member(&wanted.to_string(), "variant", None));
            }
        }
        findings
    }
}

/// Limits that later rules replace on every GPU. Only selectors are compared, so all shards agree.
pub(crate) fn replaced<T: Term>(
    config: &Config,
    rules: &[Rule<T>],
    gpus: &[String],
) -> Vec<Finding> {
    let gpus = known_gpus(config, gpus);
    // A rule can cover another only if it is for every shader, or shares that one's first `shader`.
    let mut later: Map<Option<&str>, Vec<&Rule<T>>> = Map::new();
    let mut findings = Vec::new();
    for rule in rules.iter().rev() {
        let shaders = rule.selector.shaders.iter().map(|glob| Some(glob.text.as_str()));
        let candidates = shaders.clone().take(1).chain([None]).filter_map(|key| later.get(&key));
        let wider: Vec<_> =
            candidates.flatten().filter(|later| later.selector.covers(&rule.selector)).collect();
        let own: Vec<_> = gpus.iter().filter(|gpu| rule.selector.selects_gpu(gpu)).collect();
        for term in rule.terms.iter().filter(|_| !own.is_empty()) {
            let replaces = |later: &Rule<T>, gpu: &str| {
                later.selector.selects_gpu(gpu)
                    && later.terms.iter().any(|other| other.quantity() == term.quantity())
            };
            if own.iter().all(|gpu| wider.iter().any(|later| replaces(later, gpu))) {
                let name = term.quantity().name();
                let message =
                    format!("this limit on `{name}` never applies: a later rule replaces it");
                let help = "put rules for all shaders first, and their exceptions after them";
                findings.push(
                    Finding::warning(Code::Unmatched, message)
                        .at(term.place().clone())
                        .with_help(help),
                );
            }
        }
        for key in shaders.chain(rule.selector.shaders.is_empty().then_some(None)) {
            later.entry(key).or_default().push(rule);
        }
    }
    findings
}
