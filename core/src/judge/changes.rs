//! What changed between a lock and a report. It judges nothing.

use super::baseline::{Baseline, comparable, counterpart};
use crate::collections::Set;
use crate::lock::{Key, Lock};
use crate::report::Report;

/// Makes `lock`, which is called `name`, the baseline of `report`.
pub fn compare(lock: Option<&Lock>, name: &str, report: &mut Report) {
    let baseline = Baseline { lock, name };
    report.judged = false;
    report.settle();
    report.findings.extend(report.gpus.iter().filter_map(|gpu| baseline.driver_change(gpu)));
    for measurements in report.measurements.chunk_by_mut(|a, b| Key::of(a) == Key::of(b)) {
        let entry = baseline.entry(&Key::of(&measurements[0])).map(|(_, recorded)| recorded);
        let names = measurements.iter().map(|m| m.executable.clone()).collect();
        for now in measurements {
            now.baseline =
                entry.and_then(|old| Some(comparable(old, counterpart(old, now, &names)?, now)));
            if now.baseline.is_none() && lock.is_some_and(|lock| lock.gpus.contains_key(&now.gpu)) {
                report.findings.push(baseline.is_new(now, entry.is_none()));
            }
        }
    }
    let present: Set<_> =
        report.pipelines.iter().map(|pipeline| (&pipeline.name, &pipeline.variant)).collect();
    let measured: Set<_> = report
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
