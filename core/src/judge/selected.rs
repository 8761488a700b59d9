//! Which rules apply to a shader.

use crate::config::rules::{Rule, Subject, Term};

/// The rules that select each shader of a pipeline.
pub(super) struct Selected<'a, T> {
    rules: &'a [Rule<T>],
    by_shader: Vec<Vec<usize>>,
}

/// What applies to one shader on one GPU.
pub(super) struct Applying<'a, T> {
    /// Whether any rule does, even one with no terms.
    pub is_selected: bool,
    pub terms: Vec<(&'a T, &'a Rule<T>)>,
}

impl<'a, T: Term> Selected<'a, T> {
    pub(super) fn new<'s>(
        rules: &'a [Rule<T>],
        subjects: impl Iterator<Item = Subject<'s>>,
    ) -> Self {
        let select = |subject| {
            (0..rules.len()).filter(|&index| rules[index].selector.selects(subject)).collect()
        };
        Self { rules, by_shader: subjects.map(select).collect() }
    }

    pub(super) fn rules_used(&self) -> impl Iterator<Item = usize> {
        self.by_shader.iter().flatten().copied()
    }

    /// For each shader. A later rule replaces an earlier one, statistic by statistic.
    pub(super) fn on_gpu(&self, gpu: &str) -> Vec<Applying<'a, T>> {
        let resolve = |selected: &Vec<usize>| {
            let mut applying = Applying { is_selected: false, terms: Vec::<(&T, _)>::new() };
            let rules = selected.iter().map(|&index| &self.rules[index]);
            for rule in rules.filter(|rule| rule.selector.selects_gpu(gpu)) {
                applying.is_selected = true;
                applying.terms.retain(|(earlier, _)| {
                    rule.terms.iter().all(|term| term.quantity() != earlier.quantity())
                });
                applying.terms.extend(rule.terms.iter().map(|term| (term, rule)));
            }
            applying
        };
        self.by_shader.iter().map(resolve).collect()
    }
}

impl<T: Term> Applying<'_, T> {
    pub(super) fn any(&self, is_work: bool) -> bool {
        self.terms.iter().any(|(term, _)| term.quantity().is_work() == is_work)
    }
}

#[cfg(test)]
mod tests;
