//! The numbers to compare with, and which of them belong to a measurement.

use super::succession::Entry;
use crate::collections::Set;
use crate::drivers;
use crate::lock::{Driver, Key, Lock, Recorded};
use crate::model::finding::{Code, Finding};
use crate::model::measurement::Measurement;
use crate::model::statistic::Stats;
use crate::model::variant::Variant;
use crate::report::Gpu;

#[derive(Clone, Copy)]
pub(crate) struct Baseline<'a> {
    pub lock: Option<&'a Lock>,
    /// What to call it in messages.
    pub name: &'a str,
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

impl<'a> Baseline<'a> {
    pub(crate) fn driver(&self, gpu: &Gpu) -> Option<&'a Driver> {
        self.lock?.gpus.get(&gpu.name)
    }

    pub(crate) fn has_other_driver(&self, gpu: &Gpu) -> bool {
        self.driver(gpu).is_some_and(|old| has_changed(old, gpu))
    }

    pub(crate) fn entry(&self, key: &Key) -> Option<Entry<'a>> {
        self.lock?.entries.get_key_value(key)
    }

    /// Says if the driver of `gpu` is not the baseline's.
    pub(crate) fn driver_change(&self, gpu: &Gpu) -> Option<Finding> {
        let old = self.driver(gpu).filter(|old| has_changed(old, gpu))?;
        let [device, driver, version] = [&gpu.device, &gpu.driver, &gpu.driver_version]
            .map(|text| text.as_deref().unwrap_or_default());
        let message = format!(
            "the driver changed on {}: {} has {} {}, and this is {driver} {version}",
            gpu.name, self.name, old.name, old.version
        );
        let finding = Finding::warning(Code::DriverChanged, message).on_gpu(&gpu.name);
        Some(match old.version == version {
            true => finding.with_note(format!("the device was {}, and is {device}", old.device)),
            false => finding,
        })
    }

    /// Says that a measurement has no baseline. `is_whole` if its whole pipeline has none.
    pub(crate) fn is_new(&self, now: &Measurement, is_whole: bool) -> Finding {
        if is_whole {
            return self
                .listed(Code::New, &now.pipeline, &now.variant, "is new: it is not in")
                .in_file(&now.files[0]);
        }
        let message = format!("{} is new: it is not in {}", now.label(), self.name);
        Finding::note(Code::New, message).in_pipeline(&now.pipeline, &now.variant)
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
}

/// The executable in `recorded` that corresponds to `now`, which is one of those called `names`.
pub(crate) fn counterpart<'a>(
    recorded: &'a Recorded,
    now: &Measurement,
    names: &Set<String>,
) -> Option<&'a Measurement> {
    // Drivers rename executables between versions, and a new stage may merge with an old one.
    let all = || recorded.measurements.iter();
    let kin = || all().filter(|old| old.stages.iter().any(|stage| now.stages.contains(stage)));
    (all().find(|old| old.executable == now.executable))
        .or_else(|| kin().find(|old| !names.contains(&old.executable)))
        .or_else(|| kin().next())
}

/// The statistics of `old` in today's terms.
///
/// A lock from before work was counted also has numbers that were corrected since. Each is moved
/// by as much as the correction moves today's, so that only a change in the shader shows.
pub(crate) fn comparable(recorded: &Recorded, old: &Measurement, now: &Measurement) -> Stats {
    let mut stats = old.stats;
    for (statistic, uncorrected) in now.uncorrected.iter().flat_map(Stats::iter) {
        if let (true, Some(before), Some(corrected)) =
            (recorded.predates_work(), old.stats.get(statistic), now.stats.get(statistic))
        {
            stats
                .set(statistic, Some(before.saturating_add(corrected).saturating_sub(uncorrected)));
        }
    }
    stats
}
