//! From a report to a lock, and back.

use super::{Driver, Key, Lock, Recorded};
use crate::collections::{Map, Set};
use crate::config::Config;
use crate::model::amend;
use crate::model::finding::Code;
use crate::model::measurement::Origin;
use crate::report::{Gpu, Report};
use crate::sources;

impl Lock {
    /// The report's numbers for the `chosen` GPUs. Of the drivers' own values it keeps those that
    /// a rule needs, as a baseline or on a machine with no driver.
    pub fn of_report(report: &Report, chosen: impl Fn(&Gpu) -> bool) -> Self {
        let driver = |gpu: &Gpu| {
            let driver = Driver {
                device: gpu.device.clone().unwrap_or_default(),
                name: gpu.driver.clone()?,
                version: gpu.driver_version.clone()?,
            };
            Some((gpu.name.clone(), driver))
        };
        let mut lock = Self {
            gpus: report.gpus.iter().filter(|gpu| chosen(gpu)).filter_map(driver).collect(),
            ..Self::default()
        };
        let ids: Map<_, _> =
            report.pipelines.iter().map(|id| ((&id.name, &id.variant), id)).collect();
        for measurement in report
            .measurements
            .iter()
            .filter(|measurement| lock.gpus.contains_key(&measurement.gpu))
        {
            let mut kept = amend!(
                measurement.clone(),
                origin = Origin::Recorded,
                baseline = None,
                uncorrected = None,
                predecessor = None
            );
            let limited = std::mem::take(&mut kept.limits).into_iter().filter(|limit| limit.driver);
            let mut named = std::mem::take(&mut kept.guarded);
            named.extend(limited.map(|limit| limit.statistic));
            kept.driver
                .retain(|name, _| named.iter().any(|other| other.eq_ignore_ascii_case(name)));
            let id = ids.get(&(&measurement.pipeline, &measurement.variant));
            let (fingerprint, in_memory) =
                id.map(|id| (id.fingerprint, id.in_memory)).unwrap_or_default();
            lock.entries
                .entry(Key::of(measurement))
                .or_insert(Recorded { fingerprint, in_memory, measurements: Vec::new() })
                .measurements
                .push(kept);
        }
        lock
    }

    /// GPUs that the report measured are replaced. The others keep their entries, for the pipelines
    /// that still exist and for as long as the config may use them. So do the shaders that a
    /// build script supplies, unless the report is from one.
    pub fn updated(mut self, report: &Report, config: &Config) -> Self {
        let new = Self::of_report(report, |gpu| gpu.unavailable.is_none());
        let own = config.pipeline_gpus();
        let configured: Option<Set<&String>> =
            config.gpus.as_ref().map(|names| names.iter().chain(own).collect());
        let is_in_use = |name: &String| {
            configured.as_ref().is_none_or(|names| names.contains(name))
                || report.gpus.iter().any(|gpu| gpu.name == *name)
        };
        self.gpus.retain(|name, _| is_in_use(name));
        let existing: Set<_> =
            report.pipelines.iter().map(|pipeline| (&pipeline.name, &pipeline.variant)).collect();
        self.entries.retain(|key, recorded| {
            let is_kept = match existing.contains(&(&key.pipeline, &key.variant)) {
                true => !new.gpus.contains_key(&key.gpu),
                false
                    if report
                        .unbuilt
                        .iter()
                        .any(|name| name == sources::group_name(&key.pipeline)) =>
                {
                    true
                }
                false => !report.from_builder && recorded.is_from_builder(config),
            };
            self.gpus.contains_key(&key.gpu) && is_kept
        });
        self.gpus.extend(new.gpus);
        self.entries.extend(new.entries);
        self
    }

    /// Its numbers, as a report that judges nothing.
    pub fn into_report(self) -> Report {
        let mut report = Report::new(Vec::new());
        for (name, Driver { device, name: driver, version }) in self.gpus {
            report.gpus.push(Gpu {
                name,
                device: Some(device),
                driver: Some(driver),
                driver_version: Some(version),
                unavailable: None,
            });
        }
        // It lists no pipelines, so it cannot be blessed: a report has one fingerprint for all GPUs,
        // and a lock's GPUs may have been blessed at different times.
        report.measurements =
            self.entries.into_values().flat_map(|recorded| recorded.measurements).collect();
        report
    }

    /// The keys of the entries that `bless` would add, drop or change for `report`.
    pub fn stale_keys(&self, report: &Report, config: &Config) -> Set<Key> {
        let mut blessed = self.clone().updated(report, config);
        // A count of loops only sharpens a rule, so a lock is current without one.
        for (key, new) in blessed.entries.iter_mut().filter(|_| !config.names_driver_values()) {
            let old = self.entries.get(key).into_iter().flat_map(|old| &old.measurements);
            for (_, new) in old.zip(&mut new.measurements).filter(|(old, _)| old.driver.is_empty())
            {
                new.driver.clear();
            }
        }
        let is_ours = |key: &&Key| {
            report.shard.as_ref().is_none_or(|part| part.shard().owns(&key.pipeline, &key.variant))
        };
        let differs = |key: &&Key| {
            self.entries.get(key) != blessed.entries.get(key)
                || self.gpus.get(&key.gpu) != blessed.gpus.get(&key.gpu)
        };
        self.entries
            .keys()
            .chain(blessed.entries.keys())
            .filter(is_ours)
            .filter(differs)
            .cloned()
            .collect()
    }

    /// The keys that a GPU with no driver should have, but lacks or has of other sources.
    pub fn outdated_keys(&self, report: &Report) -> Vec<Key> {
        let is_absent = |name: &String| {
            report.gpus.iter().any(|gpu| gpu.name == *name && gpu.unavailable.is_some())
        };
        let unchecked = report
            .findings
            .iter()
            .filter(|finding| finding.code == Code::Unchecked && finding.statistic.is_none());
        let keys = unchecked.filter_map(|finding| {
            Some(Key::new(finding.pipeline.as_ref()?, &finding.variant, finding.gpu.as_ref()?))
        });
        keys.filter(|key| self.gpus.contains_key(&key.gpu) && is_absent(&key.gpu)).collect()
    }
}
