//! Whether an executable got worse than its rules allow.

use super::selected::Applying;
use super::{about, on_gpu};
use crate::config::regression::Allowance;
use crate::config::rules::{Quantity, Rule};
use crate::drivers;
use crate::model::amend;
use crate::model::finding::{Code, Finding, Severity};
use crate::model::measurement::{Measurement, Origin};
use crate::model::named::Named;
use crate::model::number::Number;
use crate::model::statistic::Statistic::{self, *};

/// The most machine instructions that unrolling is taken to make of one unit of work.
const INSTRUCTIONS_PER_WORK: f64 = 6.0;

/// How to accept growth over the baseline of this name, which is a lock or a revision.
pub(super) fn acceptance(baseline: &str) -> &'static str {
    match baseline.ends_with(".lock") {
        true => "if that is intended, `cargo shader-budget bless` accepts it",
        false => {
            "if that is intended, commit it; against `--base HEAD`, only budgets can then fail"
        }
    }
}

type Guard<'a> = (&'a Allowance, &'a Rule<Allowance>);

/// One executable, and its counterpart in the baseline.
pub(super) struct Pair<'a> {
    pub now: &'a Measurement,
    pub old: &'a Measurement,
    /// The rules of each shader in it.
    pub guards: &'a [&'a Applying<'a, Allowance>],
    pub is_edited: bool,
    /// Whether the numbers of the driver, and not only the work, can be compared.
    pub is_same_code: bool,
    pub baseline: &'a str,
    pub unchecked: Severity,
    /// Whether the config has any regression rule.
    pub has_rules: bool,
}

impl<'a> Pair<'a> {
    fn is_guarded(&self) -> bool {
        self.guards.iter().any(|applying| applying.is_selected)
    }

    fn all_guards(&self) -> impl Iterator<Item = Guard<'a>> {
        self.guards.iter().flat_map(|applying| applying.terms.iter().copied())
    }

    pub(super) fn judge(&self) -> Vec<Finding> {
        let mut quantities: Vec<_> =
            Statistic::ALL.iter().copied().map(Quantity::Portable).collect();
        for (allowance, _) in self.all_guards() {
            if !quantities.contains(&allowance.quantity) {
                quantities.push(allowance.quantity.clone());
            }
        }
        let (mut findings, mut worse) = (Vec::new(), Vec::new());
        for quantity in quantities.iter().filter(|quantity| quantity.is_work() || self.is_same_code)
        {
            let guards =
                || self.all_guards().filter(|(allowance, _)| allowance.quantity == *quantity);
            let is_first_spill = *quantity == Quantity::Portable(Spills)
                && self.old.stats.get(Spills) == Some(0)
                && self.is_guarded();
            let (Some(before), Some(after)) = (quantity.of(self.old), quantity.of(self.now)) else {
                // A driver that only proves the absence of spills falls silent when they begin.
                let is_asked = guards().next().is_some() || is_first_spill;
                // Work that never could be counted has not grown while its shader is as it was.
                let is_lacking = quantity.of(self.now).is_none() && !quantity.is_work();
                let is_told = quantity.is_work()
                    && findings.iter().any(|told: &Finding| {
                        told.code == Code::Unchecked
                            && told
                                .statistic
                                .as_deref()
                                .and_then(Statistic::from_name)
                                .is_some_and(Statistic::is_work)
                    });
                if is_asked && (self.is_edited || is_lacking) && !is_told {
                    findings.push(self.unknown(quantity, guards().next()));
                }
                continue;
            };
            let loss = (after.as_f64() - before.as_f64()) * direction(quantity);
            if loss <= 0.0 {
                continue;
            }
            let slack = |(allowance, _): &Guard<'_>| self.slack(allowance, before.as_f64());
            let strictest = guards().min_by(|a, b| slack(a).total_cmp(&slack(b)));
            let guard = strictest.filter(|_| !is_first_spill);
            match guard.as_ref().map(slack).or(is_first_spill.then_some(0.0)) {
                Some(slack) if loss > slack => {
                    findings.push(self.regression(quantity, [before, after], slack, guard));
                }
                _ => worse.push(format!("{} {before} -> {after}", quantity.name())),
            }
        }
        if !worse.is_empty() && !findings.iter().any(|finding| finding.code == Code::Regression) {
            let severity = if self.has_rules { Severity::Note } else { Severity::Warning };
            let (label, gpu, worse) = (self.now.label(), &self.now.gpu, worse.join(", "));
            let message = format!("{label} got costlier on {gpu} since {}: {worse}", self.baseline);
            findings.push(Finding::new(severity, Code::Growth, message));
        }
        for finding in findings.iter_mut().filter(|f| !self.is_edited && f.code != Code::Unchecked)
        {
            let is_work = finding
                .statistic
                .as_deref()
                .and_then(Statistic::from_name)
                .is_some_and(Statistic::is_work);
            let suspect = if is_work {
                "`assume_loops` or the shader compiler"
            } else {
                "the shader compiler"
            };
            finding.notes.push(format!("its sources have not changed, so {suspect} may have"));
        }
        findings.into_iter().map(|finding| about(self.now, &self.now.files[0], finding)).collect()
    }

    fn growth(&self, statistic: Statistic) -> f64 {
        let [before, after] = [self.old, self.now].map(|m| m.stats.get(statistic).map(f64::from));
        after.zip(before).map_or(0.0, |(after, before)| after - before)
    }

    fn slack(&self, allowance: &Allowance, before: f64) -> f64 {
        let slack = allowance.slack(before);
        match allowance.quantity {
            // Arithmetic that moves to half precision is no new work.
            Quantity::Portable(HalfOperations) => slack + (-self.growth(Operations)).max(0.0),
            Quantity::Portable(Instructions) if allowance.except_unrolling => {
                slack + self.unrolled()
            }
            // Longer code takes other registers, and only its length shows that it was unrolled.
            _ if allowance.except_unrolling && self.looks_unrolled() => f64::INFINITY,
            _ => slack,
        }
    }

    /// The most instructions that unrolling can have added.
    fn unrolled(&self) -> f64 {
        if self.has_the_same_loops() {
            return 0.0;
        }
        // A loop that was shorter than its work was a loop in the machine's code.
        let work = [TextureReads, MemoryAccesses, Operations, HalfOperations];
        let done: f64 =
            work.iter().filter_map(|&each| self.old.stats.get(each)).map(f64::from).sum();
        let was_rolled =
            self.old.stats.get(Instructions).is_some_and(|size| f64::from(size) < 1.5 * done);
        let repeated = self.old.repeated_work.max(self.now.repeated_work);
        if was_rolled { f64::from(repeated) * INSTRUCTIONS_PER_WORK } else { 0.0 }
    }

    /// Whether the driver's own count shows that no loop of the old code is gone.
    fn has_the_same_loops(&self) -> bool {
        let before = self.old.driver.iter().find(|(name, _)| drivers::counts_loops(name));
        before.is_some_and(|(name, count)| {
            count.as_f64() == 0.0 || self.now.driver.get(name) == Some(count)
        })
    }

    /// Whether the code got much longer with no more work, by no more than unrolling explains.
    fn looks_unrolled(&self) -> bool {
        let share = |statistic| {
            self.growth(statistic) / f64::from(self.old.stats.get(statistic).unwrap_or(0).max(1))
        };
        share(Instructions) > 0.5
            && self.growth(Instructions) <= self.unrolled()
            && [TextureReads, MemoryAccesses, Operations].into_iter().all(|work| share(work) < 0.1)
    }

    fn regression(
        &self,
        quantity: &Quantity,
        [before, after]: [Number; 2],
        slack: f64,
        guard: Option<Guard<'_>>,
    ) -> Finding {
        let (label, name, place) = (self.now.label(), quantity.name(), on_gpu(self.now, quantity));
        let verb = if direction(quantity) < 0.0 { "fell" } else { "went" };
        let message = format!("{label} regressed{place}: {name} {verb} from {before} to {after}");
        let limit = Number::rounded(before.as_f64() + slack * direction(quantity));
        let mut finding =
            Finding::error(Code::Regression, message).with_help(acceptance(self.baseline));
        (finding.statistic, finding.value, finding.limit) =
            (Some(name.into()), Some(after), Some(limit));
        if (&self.old.pipeline, &self.old.variant) != (&self.now.pipeline, &self.now.variant) {
            let predecessor = self.old.variant.label(&self.old.pipeline);
            finding.notes.push(format!("it is compared with {predecessor}, whose place it takes"));
        }
        let Some((allowance, rule)) = guard else {
            return finding.with_note("going from no spills to some always counts");
        };
        let label = format!("this allows {limit}; {} has {before}", self.baseline);
        finding.excerpts.push(allowance.place.labelled(label));
        amend!(finding, reason = rule.selector.reason.clone())
    }

    fn unknown(&self, quantity: &Quantity, guard: Option<Guard<'_>>) -> Finding {
        let (why, help) = match quantity.of(self.now) {
            None if quantity.is_work() => ("its work cannot be counted".into(), None),
            None if self.now.origin == Origin::Recorded => (
                format!("{} does not record it", self.baseline),
                Some("bless again where the driver is"),
            ),
            None => (
                "its driver does not report that".into(),
                Some("give the rule a `gpu` that leaves this one out"),
            ),
            Some(_) => (
                format!("{} lacks it", self.baseline),
                Some("bless the unedited shader first, or use `check --base`"),
            ),
        };
        let (name, label, gpu) = (quantity.name(), self.now.label(), &self.now.gpu);
        let message = format!("the growth in `{name}` of {label} is unchecked on {gpu}: {why}");
        let mut finding = Finding::new(self.unchecked, Code::Unchecked, message);
        (finding.statistic, finding.help) = (Some(name.into()), help.map(String::from));
        let place =
            guard.map(|(allowance, _)| allowance.place.labelled("this limit cannot be judged"));
        finding.excerpts.extend(place);
        finding
    }
}

/// 1 if more is worse, and -1 if less is.
fn direction(quantity: &Quantity) -> f64 {
    let higher_is_better = match quantity {
        Quantity::Portable(statistic) => statistic.higher_is_better(),
        Quantity::Driver(name) => drivers::higher_is_better(name),
    };
    if higher_is_better { -1.0 } else { 1.0 }
}

/// The width of an executable whose driver chose it by what fits, as Intel's does.
pub(super) fn chosen_width(measurement: &Measurement) -> Option<u32> {
    measurement.subgroup_size.filter(|_| measurement.executable.contains("SIMD"))
}

/// Says if a shader's widest executable, `now`, is narrower than the widest among `old`.
pub(super) fn narrowing(now: &Measurement, old: &[Measurement], baseline: &str) -> Option<Finding> {
    let before =
        old.iter().filter(|old| old.stages == now.stages).filter_map(chosen_width).max()?;
    let after = chosen_width(now).filter(|&after| after < before)?;
    let message = format!(
        "{} regressed on {}: its widest executable fell from SIMD{before} to SIMD{after}",
        now.label(),
        now.gpu
    );
    let note = "the driver drops a width that needs too many registers, so each instruction now serves fewer invocations";
    let mut finding =
        Finding::error(Code::Regression, message).with_note(note).with_help(acceptance(baseline));
    finding.statistic = Some("subgroup_size".into());
    (finding.value, finding.limit) = (Some(Number::count(after)), Some(Number::count(before)));
    Some(about(now, &now.files[0], finding))
}
