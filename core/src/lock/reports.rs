//! From a report to a lock, and back.

use std::collections::{BTreeMap, BTreeSet};

use super::{Driver, Key, Lock, Recorded};
use crate::config::Config;
use crate::model::measurement::{Measurement, Origin};
use crate::report::{Gpu, Report};

impl Lock {
    /// The report's numbers for the `chosen` GPUs. Of the drivers' own values it keeps those that
    /// a budget names, which a machine with no driver will need.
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
        let fingerprints: BTreeMap<_, _> =
            report.pipelines.iter().map(|id| ((&id.name, &id.variant), id.fingerprint)).collect();
        for measurement in report
            .measurements
            .iter()
            .filter(|measurement| lock.gpus.contains_key(&measurement.gpu))
        {
            let mut kept =
                Measurement { origin: Origin::Recorded, baseline: None, ..measurement.clone() };
            let limits = std::mem::take(&mut kept.limits);
            kept.driver.retain(|name, _| {
                limits
                    .iter()
                    .any(|limit| limit.driver && limit.statistic.eq_ignore_ascii_case(name))
            });
            let fingerprint = fingerprints
                .get(&(&measurement.pipeline, &measurement.variant))
                .copied()
                .unwrap_or_default();
            lock.entries
                .entry(Key::of(measurement))
                .or_insert(Recorded { fingerprint, measurements: Vec::new() })
                .measurements
                .push(kept);
        }
        lock
    }

    /// GPUs that the report measured are replaced. The others keep their entries, for the pipelines
    /// that still exist and for as long as the config may use them.
    pub fn updated(mut self, report: &Report, config: &Config) -> Self {
        let mut new = Self::of_report(report, |gpu| gpu.unavailable.is_none());
        let own = config.pipeline_gpus();
        let configured: Option<BTreeSet<&String>> =
            config.gpus.as_ref().map(|names| names.iter().chain(own).collect());
        let is_in_use = |name: &String| {
            configured.as_ref().is_none_or(|names| names.contains(name))
                || report.gpus.iter().any(|gpu| gpu.name == *name)
        };
        self.gpus.retain(|name, _| !new.gpus.contains_key(name) && is_in_use(name));
        let existing: BTreeSet<_> =
            report.pipelines.iter().map(|pipeline| (&pipeline.name, &pipeline.variant)).collect();
        self.entries.retain(|key, _| {
            self.gpus.contains_key(&key.gpu) && existing.contains(&(&key.pipeline, &key.variant))
        });
        new.gpus.append(&mut self.gpus);
        new.entries.append(&mut self.entries);
        new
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
}
