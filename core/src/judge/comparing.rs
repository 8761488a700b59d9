//! Gives measurements their baselines, and says where one is lost.

use super::baseline::{comparable, counterpart};
use super::regression::{Pair, acceptance, chosen_width, narrowing};
use super::selected::Applying;
use super::{Judge, about};
use crate::collections::Set;
use crate::config::regression::Allowance;
use crate::config::rules::Quantity;
use crate::drivers;
use crate::lock::Key;
use crate::measure::Pipeline;
use crate::model::amend;
use crate::model::finding::{Code, Finding};
use crate::model::measurement::{Measurement, Origin, PipelineId};
use crate::report::Gpu;

impl Judge<'_> {
    /// Says if a GPU has no baseline, or one from another driver.
    pub(super) fn lost_baseline(&self, gpu: &Gpu) -> Option<Finding> {
        if let Some(change) = self.baseline.driver_change(gpu) {
            let note = "a driver moves every number, so on this GPU an edited shader can be compared only by its work; budgets still hold";
            return Some(change.with_note(note).with_help(
                "if this machine's driver is the odd one, `cargo shader-budget setup` installs the \
                 offline drivers; if the change is meant, `cargo shader-budget bless` records it",
            ));
        }
        let is_guarded =
            self.config.regression.iter().any(|rule| rule.selector.selects_gpu(&gpu.name));
        (is_guarded && self.baseline.driver(gpu).is_none()).then(|| {
            let (name, baseline) = (&gpu.name, self.baseline.name);
            let message = format!("regressions are unchecked on {name}, because {baseline} has no numbers for it");
            let help = "`cargo shader-budget bless` records today's numbers, and `check --base REV` needs none";
            Finding::new(self.unchecked, Code::NoBaseline, message).on_gpu(name).with_help(help)
        })
    }

    /// Judges the growth of one pipeline on one GPU. `guards` has an element for each shader.
    pub(super) fn compare(
        &self,
        pipeline: &Pipeline,
        gpu: &Gpu,
        guards: &[Applying<'_, Allowance>],
        measurements: &mut [Measurement],
    ) -> Vec<Finding> {
        let own = self.baseline.entry(&Key::new(&pipeline.name, &pipeline.job.variant, &gpu.name));
        let namesake =
            self.baseline.lock.and_then(|it| self.namesakes.baseline(it, pipeline, &gpu.name));
        let own = namesake.as_ref().map(|(key, recorded)| (key, recorded)).or(own);
        let names: Set<String> = measurements.iter().map(|m| m.executable.clone()).collect();
        let widths: Vec<_> =
            measurements.iter().map(|m| (m.stages.clone(), chosen_width(m))).collect();
        let mut findings = Vec::new();
        for now in measurements {
            let covered = pipeline.shaders.iter().zip(guards);
            let covered = covered.filter(|(shader, _)| now.covers(shader.stage, &shader.file));
            let guards: Vec<_> = covered.map(|(_, guards)| guards).collect();
            let is_guarded = guards.iter().any(|applying| applying.is_selected);
            now.guarded = driver_statistics(&guards, now);
            if self.baseline.driver(gpu).is_none() {
                continue;
            }
            let entries = own.into_iter().chain(
                std::iter::once_with(|| self.succession.predecessor(pipeline, now)).flatten(),
            );
            let found =
                { entries }.find_map(|entry| Some((entry, counterpart(entry.1, now, &names)?)));
            if found.is_none() || own.is_none() {
                findings.push(self.baseline.is_new(now, own.is_none()));
            }
            let Some(((key, recorded), old)) = found else {
                findings.extend(self.untraced(pipeline, now).filter(|_| is_guarded));
                continue;
            };
            let old = &amend!(old.clone(), stats = comparable(recorded, old, now));
            let is_edited = !pipeline.fingerprint.matches(recorded.fingerprint);
            now.baseline = Some(old.stats);
            now.predecessor = is_edited.then(|| PipelineId {
                name: key.pipeline.clone(),
                variant: key.variant.clone(),
                fingerprint: recorded.fingerprint,
                in_memory: recorded.in_memory,
            });

            let has_numbers = now.origin != Origin::Counted && old.origin != Origin::Counted;
            let is_same_driver = has_numbers && !self.baseline.has_other_driver(gpu);
            if is_guarded && is_edited && now.origin != Origin::Counted && !is_same_driver {
                findings.push(self.other_driver(now, old));
            }
            let is_widest = widths
                .iter()
                .all(|(stages, width)| *stages != now.stages || *width <= chosen_width(now));
            if is_guarded && is_same_driver && is_widest {
                findings.extend(narrowing(now, &recorded.measurements, self.baseline.name));
            }
            let pair = Pair {
                now,
                old,
                guards: &guards,
                is_edited,
                // A wider executable is longer, and is a gain.
                is_same_code: is_same_driver && chosen_width(now) <= chosen_width(old),
                baseline: self.baseline.name,
                unchecked: self.unchecked,
                has_rules: !self.config.regression.is_empty(),
            };
            findings.extend(pair.judge());
        }
        findings
    }

    fn unchecked_growth(&self, now: &Measurement, why: &str, help: &str) -> Finding {
        let message = format!("the growth of {} is unchecked on {}: {why}", now.label(), now.gpu);
        let finding = Finding::new(self.unchecked, Code::Unchecked, message).with_help(help);
        amend!(about(now, &now.files[0], finding), is_about_baseline = true)
    }

    fn other_driver(&self, now: &Measurement, old: &Measurement) -> Finding {
        if old.origin == Origin::Counted {
            let why = format!(
                "it was edited, and there is no driver here to measure {}",
                self.baseline.name
            );
            return self.unchecked_growth(
                now,
                &why,
                "`cargo shader-budget gpus` says what would give one",
            );
        }
        let why = format!("it was edited, and {} is from another driver", self.baseline.name);
        self.unchecked_growth(
            now,
            &why,
            "`check --base REV` compares with that revision on today's driver",
        )
    }

    /// Says if a pipeline with no baseline may not be new.
    fn untraced(&self, pipeline: &Pipeline, now: &Measurement) -> Option<Finding> {
        let (lock, name) = (self.baseline.lock?, self.baseline.name);
        if let Some(why) = lock.gaps.get(crate::sources::group_name(&pipeline.name)) {
            return Some(self.unchecked_growth(
                now,
                why,
                "compare with another revision, or with the lock",
            ));
        }
        let elsewhere =
            |gpu: &String| lock.entries.get(&Key::new(&pipeline.name, &now.variant, gpu));
        let mut others = lock.gpus.keys().filter(|gpu| **gpu != now.gpu).filter_map(elsewhere);
        let was_edited = others.any(|old| {
            !pipeline.fingerprint.matches(old.fingerprint)
                && counterpart(old, now, &Set::new()).is_some()
        });
        let suspects = Vec::from_iter(self.succession.suspects(now).into_iter().take(3));
        let why = match () {
            () if was_edited => format!("it was edited, and {name} has it only for other GPUs"),
            () if suspects.is_empty() => return None,
            () => {
                format!("it came as {} went, and may be that shader, edited", suspects.join(", "))
            }
        };
        let help =
            format!("rename a shader and edit it in separate changes; or, {}", acceptance(name));
        Some(self.unchecked_growth(now, &why, &help))
    }
}

/// The driver's own values that these rules will need of a baseline.
fn driver_statistics(guards: &[&Applying<'_, Allowance>], now: &Measurement) -> Vec<String> {
    let allowances = || guards.iter().flat_map(|applying| &applying.terms).map(|(term, _)| term);
    let own = allowances().filter(|term| matches!(term.quantity, Quantity::Driver(_)));
    let may_unroll = now.repeated_work > 0 && allowances().any(|term| term.except_unrolling);
    let loops = now.driver.keys().filter(|name| may_unroll && drivers::counts_loops(name));
    own.map(|term| term.quantity.name().to_owned()).chain(loops.cloned()).collect()
}
