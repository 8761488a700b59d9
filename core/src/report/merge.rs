//! Joins the reports of shards into the report that one run would have given.

use super::Report;
use crate::collections::Map;
use crate::model::finding::{Code, Fallible, Finding};

impl Report {
    /// Each report comes with its file's name.
    #[doc(hidden)]
    pub fn merge(mut reports: Vec<(String, Self)>) -> Fallible<Self> {
        let refuse = |message: String| Err(Finding::error(Code::BadFile, message).into());
        for (name, report) in
            reports.iter_mut().filter(|(_, report)| report.passed && !report.judged)
        {
            let message = format!("{name} judged nothing, so it cannot pass");
            report.add(
                Finding::error(Code::Unchecked, message)
                    .with_help("use a report of `check`, with the gate on"),
            );
        }
        if let [(_, Self { shard: None, .. })] = &reports[..] {
            return Ok(reports.remove(0).1);
        }
        let mut parts = Vec::new();
        for (name, report) in &mut reports {
            match report.shard.take() {
                Some(part) => parts.push((name.clone(), part)),
                None => {
                    return refuse(format!(
                        "{name} is not the report of a shard: it was made without --shard"
                    ));
                }
            }
        }
        let Some((first_name, first)) = parts.first() else {
            return refuse("there is no report to merge".into());
        };

        let (mut seen, mut includes) = (Map::new(), Map::new());
        for ((name, part), (_, report)) in parts.iter().zip(&reports) {
            let mismatch = |what: &str| {
                refuse(format!(
                    "{first_name} and {name} are mismatched shards: they differ in {what}"
                ))
            };
            if part.count != first.count {
                return mismatch("the number of shards");
            } else if report.gpus != reports[0].1.gpus {
                return mismatch("their GPUs or driver versions");
            } else if part.run != first.run {
                return mismatch(
                    "their shaders, config, lock, settings or version of shader-budget",
                );
            } else if let Some(other) = seen.insert(part.index, name) {
                return refuse(format!(
                    "{other} and {name} are both shard {}/{}",
                    part.index, part.count
                ));
            }
            for (path, digest) in &part.includes {
                if *includes.entry(path).or_insert(digest) != digest {
                    return refuse(format!("the shards are mismatched: {name} saw another {path}"));
                }
            }
        }
        let count = first.count;
        let missing: Vec<_> = (1..=count)
            .filter(|index| !seen.contains_key(index))
            .take(20)
            .map(|index| format!("{index}/{count}"))
            .collect();
        if !missing.is_empty() {
            return refuse(format!("missing shards: {}", missing.join(", ")));
        }

        let everywhere =
            |finding: &&Finding| parts.iter().all(|(_, part)| part.unmatched.contains(finding));
        let mut merged = Self::new(first.unmatched.iter().filter(everywhere).cloned().collect());
        for (_, report) in reports {
            (merged.gpus, merged.judged) = (report.gpus, report.judged);
            merged.measurements.extend(report.measurements);
            merged.findings.extend(report.findings);
            merged.pipelines.extend(report.pipelines);
            merged.unbuilt.extend(report.unbuilt);
            merged.removed.extend(report.removed);
        }
        merged.settle();
        Ok(merged)
    }
}
