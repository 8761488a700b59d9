//! `diff`: what changed between two sets of numbers. It judges nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use super::{Cli, Exit, read_text};
use crate::common::finding::{Code, Fallible, Finding, Severity};
use crate::common::text;
use crate::gate::Options;
use crate::judge::regression::Baseline;
use crate::lock::{Driver, Key, Lock, Recorded};
use crate::measure::measurement::{Measurement, Origin};
use crate::report::{Gpu, Report};

impl Cli {
    /// Each side is a lock file, a JSON report or a git revision. Without `new`, it is measured now.
    pub fn diff(&self, old: &str, new: Option<&str>) -> Exit {
        self.reporting(|| {
            self.takes_only("diff", &[])?;
            let baseline = Lock::of_report(&self.side(old)?, |_| true);
            let mut report = match new {
                Some(new) => self.side(new)?,
                None => {
                    self.run(
                        self.load_config()?,
                        Options { measure_only: true, ..Options::default() },
                    )?
                    .report
                }
            };
            if !self.gpus.is_empty() {
                let is_chosen =
                    |gpu: &str| self.gpus.iter().any(|name| name.eq_ignore_ascii_case(gpu));
                report.gpus.retain(|gpu| is_chosen(&gpu.name));
                report.measurements.retain(|measurement| is_chosen(&measurement.gpu));
            }
            crate::gate::keep_only_obstacles(&mut report.findings);
            for gpu in report.gpus.iter().filter(|gpu| !baseline.gpus.contains_key(&gpu.name)) {
                report.findings.push(
                    Finding::warning(
                        Code::NoBaseline,
                        format!("{old} has no numbers for {}", gpu.name),
                    )
                    .on_gpu(&gpu.name),
                );
            }
            compare(Some(&baseline), old, &mut report);
            self.present_changes(&report)?;
            Ok(report.verdict())
        })
    }

    fn side(&self, name: &str) -> Fallible<Report> {
        let text = if Path::new(name).is_file() {
            read_text(name.as_ref())?
        } else {
            self.lock_at_revision(name)?
        };
        if text.trim_start().starts_with('{') {
            Report::parse(name, &text)
        } else {
            Ok(Lock::parse(name, &text)?.into_report())
        }
    }

    fn lock_at_revision(&self, revision: &str) -> Fallible<String> {
        let config = self.config_if_any()?;
        let lock = config.lock_name();
        let mut git = Command::new("git");
        git.args(["show", "--end-of-options", &format!("{revision}:./{lock}")])
            .current_dir(&config.root);
        let text = git.output().map_err(|error| format!("git cannot be run: {error}")).and_then(
            |output| match output.status.success() {
                true => text::decode(&output.stdout),
                false => Err(String::from_utf8_lossy(&output.stderr).trim().into()),
            },
        );
        let message = format!("`{revision}` is neither a file nor a git revision that has {lock}");
        Ok(text.map_err(|why| Finding::error(Code::BadFile, message).with_note(why))?)
    }
}

/// Makes `lock`, which is called `name`, the baseline of `report`.
pub(super) fn compare(lock: Option<&Lock>, name: &str, report: &mut Report) {
    let baseline = Baseline { lock, name, config: None, unchecked: Severity::Note };
    report.judged = false;
    report.measurements.iter_mut().for_each(|measurement| measurement.baseline = None);
    report.settle();
    let driver_changes = report.gpus.iter().filter_map(|gpu| baseline.about_gpu(gpu));
    report.findings.extend(driver_changes.map(|finding| Finding {
        notes: Vec::new(),
        help: None,
        ..finding
    }));
    for measurements in report.measurements.chunk_by_mut(|a, b| key(a) == key(b)) {
        let gpu = report.gpus.iter().find(|gpu| gpu.name == measurements[0].gpu);
        report.findings.extend(
            gpu.into_iter().flat_map(|gpu| baseline.compare(gpu, Default::default(), measurements)),
        );
    }
    let present: BTreeSet<_> =
        report.pipelines.iter().map(|pipeline| (&pipeline.name, &pipeline.variant)).collect();
    let measured: BTreeSet<_> = report
        .measurements
        .iter()
        .map(|measurement| (&measurement.pipeline, &measurement.variant))
        .collect();
    let is_whole = report.passed && !report.partial && report.shard.is_none();
    let is_gone = |key: &Key| {
        is_whole
            && ![&present, &measured].iter().any(|set| set.contains(&(&key.pipeline, &key.variant)))
    };
    let (removed, findings) = baseline.removed(&report.gpus, is_gone);
    report.removed = removed;
    report.findings.extend(findings);
    report.settle();
}

fn key(measurement: &Measurement) -> Key {
    Key::new(&measurement.pipeline, &measurement.variant, &measurement.gpu)
}

impl Lock {
    /// The report's numbers for the `chosen` GPUs. Of the drivers' own values it keeps those that
    /// a budget names, which a machine with no driver will need.
    pub(super) fn of_report(report: &Report, chosen: impl Fn(&Gpu) -> bool) -> Self {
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
                .entry(key(measurement))
                .or_insert(Recorded { fingerprint, measurements: Vec::new() })
                .measurements
                .push(kept);
        }
        lock
    }

    fn into_report(self) -> Report {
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
