//! Measurements against a baseline.

use std::collections::BTreeSet;

use super::about;
use crate::config::Config;
use crate::config::rules::Allowance;
use crate::drivers;
use crate::lock::{Driver, Key, Lock};
use crate::model::digest::Digest;
use crate::model::finding::{Code, Finding, Severity};
use crate::model::measurement::Measurement;
use crate::model::number::Number;
use crate::model::statistic::{Statistic, Stats};
use crate::model::variant::Variant;
use crate::report::Gpu;

pub(crate) struct Baseline<'a> {
    pub lock: Option<&'a Lock>,
    /// What to call the baseline in messages.
    pub name: &'a str,
    /// Without a config, growth is only noted in the measurements.
    pub config: Option<&'a Config>,
    pub unchecked: Severity,
}

/// Whether the numbers of `gpu` come from another compiler than `old`.
fn has_changed(old: &Driver, gpu: &Gpu) -> bool {
    // A built-in GPU's device name varies with how its driver is started.
    let other_device = !drivers::is_offline(&gpu.name) && gpu.device.as_ref() != Some(&old.device);
    gpu.driver.is_some()
        && (other_device
            || (gpu.driver.as_ref(), gpu.driver_version.as_ref())
                != (Some(&old.name), Some(&old.version)))
}

impl Baseline<'_> {
    fn allowances(&self) -> Option<&[Allowance]> {
        self.config?.regression.as_deref()
    }

    /// Says if a GPU's regressions cannot be judged.
    pub(crate) fn about_gpu(&self, gpu: &Gpu) -> Option<Finding> {
        let name = &gpu.name;
        let finding = match self.lock.and_then(|lock| lock.gpus.get(name)) {
            Some(old) if has_changed(old, gpu) => {
                let [device, driver, version] = [&gpu.device, &gpu.driver, &gpu.driver_version]
                    .map(|text| text.as_deref().unwrap_or_default());
                let message = format!(
                    "the driver changed on {name}: {} has {} {}, and this is {driver} {version}",
                    self.name, old.name, old.version
                );
                let note = "a driver moves every number, so regressions are not judged on this GPU; budgets still are";
                let finding = Finding::warning(Code::DriverChanged, message).with_note(note).with_help(
                    "if this machine's driver is the odd one, `cargo shader-budget setup` installs the \
                     offline drivers; if the change is meant, `cargo shader-budget bless` records it",
                );
                if old.version == version {
                    finding.with_note(format!("the device was {}, and is {device}", old.device))
                } else {
                    finding
                }
            }
            None if self.allowances().is_some() && gpu.unavailable.is_none() => Finding::warning(
                Code::NoBaseline,
                format!(
                    "regressions are not judged on {name}, because {} has no numbers for it",
                    self.name
                ),
            )
            .with_help("`cargo shader-budget bless` records today's numbers"),
            _ => return None,
        };
        Some(finding.on_gpu(name))
    }

    /// Gives the measurements of one pipeline on one GPU their baselines, and judges their growth.
    pub(crate) fn compare(
        &self,
        gpu: &Gpu,
        fingerprint: Digest,
        measurements: &mut [Measurement],
    ) -> Vec<Finding> {
        let (Some(lock), Some(first)) = (self.lock, measurements.first()) else {
            return Vec::new();
        };
        let Some(driver) = lock.gpus.get(&gpu.name) else { return Vec::new() };
        let Some(recorded) =
            lock.entries.get(&Key::new(&first.pipeline, &first.variant, &gpu.name))
        else {
            return vec![
                self.listed(Code::New, &first.pipeline, &first.variant, "is new: it is not in")
                    .in_file(&first.files[0]),
            ];
        };
        let names: BTreeSet<String> =
            measurements.iter().map(|measurement| measurement.executable.clone()).collect();
        let mut findings = Vec::new();
        for measurement in measurements {
            // Drivers rename executables between versions, and a new stage may merge with an old one.
            let same_name =
                recorded.measurements.iter().find(|old| old.executable == measurement.executable);
            let shares_stage = |old: &&Measurement| {
                old.stages.iter().any(|stage| measurement.stages.contains(stage))
            };
            let unclaimed = || {
                recorded
                    .measurements
                    .iter()
                    .filter(shares_stage)
                    .find(|old| !names.contains(&old.executable))
            };
            let Some(old) = same_name
                .or_else(unclaimed)
                .or_else(|| recorded.measurements.iter().find(shares_stage))
            else {
                let message = format!("{} is new: it is not in {}", measurement.label(), self.name);
                findings.push(
                    Finding::note(Code::New, message)
                        .in_pipeline(&measurement.pipeline, &measurement.variant),
                );
                continue;
            };
            measurement.baseline = Some(old.stats);
            if self.config.is_some() && !has_changed(driver, gpu) {
                let unedited = (recorded.fingerprint == fingerprint)
                    .then_some("its sources have not changed, so the shader compiler may have");
                let judged = self.judge(measurement, old.stats).into_iter();
                findings.extend(judged.map(|finding| {
                    unedited
                        .into_iter()
                        .filter(|_| finding.code != Code::Unchecked)
                        .fold(finding.clone(), Finding::with_note)
                }));
            }
        }
        findings
    }

    /// The baseline's measurements of pipelines that `is_gone`, with a finding for each pipeline.
    pub(crate) fn removed(
        &self,
        gpus: &[Gpu],
        is_gone: impl Fn(&Key) -> bool,
    ) -> (Vec<Measurement>, Vec<Finding>) {
        let entries = self.lock.into_iter().flat_map(|lock| &lock.entries);
        let gone: Vec<_> = entries
            .filter(|(key, _)| gpus.iter().any(|gpu| gpu.name == key.gpu) && is_gone(key))
            .collect();
        let findings = gone.iter().map(|(key, _)| {
            self.listed(Code::Removed, &key.pipeline, &key.variant, "was removed: it is only in")
        });
        (
            gone.iter().flat_map(|(_, recorded)| recorded.measurements.clone()).collect(),
            findings.collect(),
        )
    }

    fn listed(&self, code: Code, pipeline: &str, variant: &Variant, what: &str) -> Finding {
        Finding::note(code, format!("{} {what} {}", variant.label(pipeline), self.name))
            .in_pipeline(pipeline, variant)
    }

    fn judge(&self, now: &Measurement, old: Stats) -> Vec<Finding> {
        let allowances = self.allowances().unwrap_or_default();
        let (mut findings, mut grown) = (Vec::new(), Vec::new());
        for &statistic in <Statistic as crate::model::named::Named>::ALL {
            let allowance = allowances.iter().rfind(|allowance| allowance.statistic == statistic);
            let (Some(before), Some(after)) = (old.get(statistic), now.stats.get(statistic)) else {
                // A driver that only proves the absence of spills falls silent when they begin.
                let began_to_hide = statistic == Statistic::Spills
                    && old.get(statistic) == Some(0)
                    && self.allowances().is_some();
                if allowance.is_some() || began_to_hide {
                    findings.push(self.unknown(now, statistic, allowance));
                }
                continue;
            };
            let loss = statistic.loss(before, after);
            let first_spills =
                statistic == Statistic::Spills && before == 0 && self.allowances().is_some();
            let slack = if first_spills {
                Some(0)
            } else {
                allowance.map(|allowance| allowance.slack(before))
            };
            match slack {
                Some(slack) if loss > slack => findings.push(self.regression(
                    now,
                    statistic,
                    (before, after),
                    slack,
                    allowance,
                )),
                _ if loss > 0 => grown.push(format!("{statistic} {before} -> {after}")),
                _ => {}
            }
        }
        if !grown.is_empty() && !findings.iter().any(|finding| finding.code == Code::Regression) {
            let severity =
                if self.allowances().is_some() { Severity::Note } else { Severity::Warning };
            let message = format!(
                "{} grew on {} since {}: {}",
                now.label(),
                now.gpu,
                self.name,
                grown.join(", ")
            );
            findings.push(Finding::new(severity, Code::Growth, message));
        }
        findings.into_iter().map(|finding| about(now, &now.files[0], finding)).collect()
    }

    fn regression(
        &self,
        now: &Measurement,
        statistic: Statistic,
        (before, after): (u32, u32),
        slack: i64,
        allowance: Option<&Allowance>,
    ) -> Finding {
        let message = format!(
            "{} regressed on {}: {statistic} went from {before} to {after}",
            now.label(),
            now.gpu
        );
        let mut finding = Finding::error(Code::Regression, message)
            .with_help("if that is intended, `cargo shader-budget bless` accepts it");
        let limit = i64::from(before).saturating_add(if statistic.higher_is_better() {
            -slack
        } else {
            slack
        });
        (finding.statistic, finding.value, finding.limit) =
            (Some(statistic.to_string()), Some(Number::count(after)), Some(Number::integer(limit)));
        if statistic == Statistic::Spills && before == 0 {
            return finding.with_note("going from no spills to some always counts");
        }
        finding.excerpts.extend(allowance.map(|allowance| {
            allowance.place.labelled(format!("this allows {limit}; {} has {before}", self.name))
        }));
        finding
    }

    fn unknown(
        &self,
        now: &Measurement,
        statistic: Statistic,
        allowance: Option<&Allowance>,
    ) -> Finding {
        let why = if now.stats.get(statistic).is_none() {
            "its driver does not report that".into()
        } else {
            format!("{} lacks it", self.name)
        };
        let message = format!(
            "the growth in `{statistic}` of {} is unchecked on {}: {why}",
            now.label(),
            now.gpu
        );
        let mut finding = Finding::new(self.unchecked, Code::Unchecked, message);
        finding.statistic = Some(statistic.to_string());
        finding.excerpts.extend(
            allowance.map(|allowance| allowance.place.labelled("this limit cannot be judged")),
        );
        finding
    }
}
