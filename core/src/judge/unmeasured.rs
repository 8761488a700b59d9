//! Shaders that no driver measured, or that no rule is about.

use super::{Absence, Judge, Rules, recorded};
use crate::lock::Key;
use crate::measure::{Gap, Outcome, Pipeline};
use crate::model::amend;
use crate::model::finding::{Code, Finding, Severity};
use crate::model::measurement::{Measurement, Origin};
use crate::report::Gpu;

impl Judge<'_> {
    /// Takes the lock's numbers if they are of these very sources and settings, and else the work.
    pub(super) fn stand_in(
        &self,
        pipeline: &Pipeline,
        gpu: &Gpu,
        absence: &Absence<'_>,
        rules: &Rules<'_>,
        outcome: &mut Outcome,
    ) -> Option<Finding> {
        let Some(recorded) = recorded(self.lock, pipeline, &gpu.name) else {
            let is_asked = rules.limits.iter().any(|limits| limits.any(true))
                || rules.guards.iter().any(|guards| guards.any(true));
            if is_asked || self.shows_work {
                let key = Key::new(&pipeline.name, &pipeline.job.variant, &gpu.name);
                let earlier = self.baseline.entry(&key).map(|(_, old)| &old.measurements[..]);
                outcome.measurements = pipeline.counted(&gpu.name, earlier.unwrap_or_default());
            }
            return None;
        };
        outcome.measurements = recorded;
        let (lock, version) =
            (self.config.lock_name(), gpu.driver_version.as_deref().unwrap_or_default());
        let message = format!(
            "{} is unavailable, so its numbers are those recorded in {lock} ({version})",
            gpu.name
        );
        let finding = Finding::note(Code::Recorded, message).on_gpu(&gpu.name);
        Some(finding.with_note(absence.why).with_help(absence.help))
    }

    /// Says if a config with rules has none for a shader.
    pub(super) fn unguarded(
        &self,
        pipeline: &Pipeline,
        index: usize,
        gpu: &str,
        rules: &Rules<'_>,
    ) -> Option<Finding> {
        let has_rules = !self.config.rules.is_empty() || !self.config.regression.is_empty();
        if !has_rules || rules.limits[index].is_selected || rules.guards[index].is_selected {
            return None;
        }
        let (shader, variant) = (&pipeline.shaders[index], &pipeline.job.variant);
        let message = format!("no rule covers {} on {gpu}", label(pipeline, index));
        let finding = Finding::note(Code::Unguarded, message).on_gpu(gpu).in_file(&shader.file);
        Some(
            finding
                .in_pipeline(&pipeline.name, variant)
                .with_help("a rule with no selector covers every shader"),
        )
    }

    /// Says why a shader has no measurement, if it has none.
    pub(super) fn unmeasured(
        &self,
        pipeline: &Pipeline,
        index: usize,
        gpu: &str,
        outcome: &Outcome,
        rules: &Rules<'_>,
    ) -> Option<Finding> {
        let shader = &pipeline.shaders[index];
        if outcome
            .measurements
            .iter()
            .any(|m| m.origin != Origin::Counted && m.covers(shader.stage, &shader.file))
        {
            return None;
        }
        let variant = &pipeline.job.variant;
        let recorded =
            self.lock.and_then(|lock| lock.entries.get(&Key::new(&pipeline.name, variant, gpu)));
        // Rules on the work alone are met without a driver, but not where the shader cannot run.
        let (limits, guards) = (&rules.limits[index], &rules.guards[index]);
        let is_limited = match self.absences.contains_key(gpu) {
            true => {
                limits.any(false) || guards.any(false) || guards.is_selected && !guards.any(true)
            }
            false => limits.is_selected || guards.is_selected,
        };
        let severity = if is_limited { self.unchecked } else { Severity::Warning };
        let lock = self.config.lock_name();
        let (why, help) = match (outcome.gaps.get(&index), self.absences.get(gpu)) {
            (Some(Gap::Failed), _) => return None,
            (Some(Gap::Unsupported(need)), _) => (
                format!("its pipeline needs {need}, which is not available there"),
                "an `[[exclude]]` with this `shader` and `gpu` accepts that",
            ),
            (None, None) => {
                ("the driver reports no executable for it".into(), "an `[[exclude]]` accepts that")
            }
            (None, Some(absence)) if self.lock.is_none_or(|lock| !lock.gpus.contains_key(gpu)) => {
                let message = format!("every shader is unchecked on {gpu}: {}", absence.why);
                return Some(
                    Finding::new(severity, Code::Unchecked, message)
                        .on_gpu(gpu)
                        .with_help(absence.help),
                );
            }
            (None, Some(absence)) => match recorded {
                Some(recorded) if !pipeline.fingerprint.matches(recorded.fingerprint) => (
                    format!("it has changed since {lock} was written, and {}", absence.why),
                    absence.help,
                ),
                _ => (format!("it is not in {lock}, and {}", absence.why), absence.help),
            },
        };
        let label = label(pipeline, index);
        let finding = Finding::new(
            severity,
            Code::Unchecked,
            format!("{label} is unchecked on {gpu}: {why}"),
        );
        Some(
            finding
                .on_gpu(gpu)
                .in_pipeline(&pipeline.name, variant)
                .in_file(&shader.file)
                .with_help(help),
        )
    }
}

fn label(pipeline: &Pipeline, index: usize) -> String {
    let (shader, variant) = (&pipeline.shaders[index], pipeline.job.variant.clone());
    let (files, stages) = (vec![shader.file.clone()], vec![shader.stage]);
    amend!(
        Measurement::default(),
        pipeline = pipeline.name.clone(),
        files = files,
        stages = stages,
        variant = variant
    )
    .label()
}
