//! What changed between a lock and a report. It judges nothing.

use std::collections::BTreeSet;

use super::regression::Baseline;
use crate::lock::{Key, Lock};
use crate::model::finding::{Finding, Severity};
use crate::report::Report;

/// Makes `lock`, which is called `name`, the baseline of `report`.
pub fn compare(lock: Option<&Lock>, name: &str, report: &mut Report) {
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
    for measurements in report.measurements.chunk_by_mut(|a, b| Key::of(a) == Key::of(b)) {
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
