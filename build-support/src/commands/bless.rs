//! `bless`: the only writer of `budgets.lock`.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Cli, Exit, Format, read_report};
use crate::common::files::{self, Durability};
use crate::common::finding::{Code, Fallible, Finding, Problems};
use crate::common::text::plural;
use crate::config::Config;
use crate::gate::Options;
use crate::lock::Lock;
use crate::report::{Report, Verdict};

impl Cli {
    /// Records today's numbers, or those of the JSON report at `from`.
    pub fn bless(&self, from: Option<&Path>) -> Exit {
        self.reporting(|| {
            self.takes_only("bless", &[])?;
            let config = self.load_config()?;
            let (name, path) = (config.lock_name(), config.root.join(config.lock_name()));
            let old = Lock::load(&config.root, &name)?.map(|(lock, _)| lock);
            let mut report = match from {
                Some(path) => read_report(path)?,
                None => {
                    self.run(config.clone(), Options { measure_only: true, ..Options::default() })?
                        .report
                }
            };
            if from.is_some() && !self.gpus.is_empty() {
                report.gpus.retain(|gpu| {
                    self.gpus.iter().any(|name| name.eq_ignore_ascii_case(&gpu.name))
                });
            }
            check_complete(&report, &name)?;

            let lock = updated(old.clone().unwrap_or_default(), &report, &config);
            if lock.gpus.is_empty() {
                report.findings.push(Finding::error(
                    Code::Unchecked,
                    format!("nothing was measured, so {name} was not written"),
                ));
                return Err(Problems(report.findings));
            }
            let text = lock.to_string();
            let unchanged = crate::common::text::read(&path).is_ok_and(|before| before == text);
            if !unchanged {
                write(&path, &text)?;
            }

            let kept = report
                .gpus
                .iter()
                .filter(|gpu| gpu.unavailable.is_some() && lock.gpus.contains_key(&gpu.name));
            let kept: Vec<_> = kept
                .map(|gpu| {
                    format!("{} is unavailable, so its entries were kept as they were", gpu.name)
                })
                .collect();
            crate::gate::keep_only_obstacles(&mut report.findings);
            super::diff::compare(old.as_ref(), &name, &mut report);
            report.findings.retain(|finding| finding.code != Code::Recorded);
            self.present_changes(&report)?;
            kept.iter().for_each(|line| self.say(line));
            let pipelines: BTreeSet<_> =
                lock.entries.keys().map(|key| (&key.pipeline, &key.variant)).collect();
            let what = format!(
                "{} on {}",
                plural(pipelines.len(), "pipeline"),
                plural(lock.gpus.len(), "GPU")
            );
            self.say(&if unchanged {
                format!("{name} is up to date: {what}")
            } else {
                format!("wrote {name}: {what}")
            });
            if let count @ 1.. = crate::output::formats::rows::exceeded(&report) {
                self.say(&format!(
                    "`check` still fails on {}: blessing accepts growth, and raises no budget",
                    plural(count, "limit")
                ));
            }
            Ok(Verdict::Passed)
        })
    }

    /// Like `present`, but people see only what changed.
    pub(super) fn present_changes(&self, report: &Report) -> Fallible<()> {
        if self.format != Format::Human {
            return self.present(report, None);
        }
        let changes = crate::output::formats::table::changes(report, self.screen);
        self.print(&crate::output::defuse(changes.trim_start()))?;
        let others = report
            .findings
            .iter()
            .filter(|finding| !matches!(finding.code, Code::New | Code::Removed));
        self.say_findings(&others.cloned().collect::<Vec<_>>());
        Ok(())
    }
}

/// A pipeline that a report lacks is dropped from the lock, so the report must lack none by accident.
fn check_complete(report: &Report, name: &str) -> Fallible<()> {
    let refusal =
        |why: &str| Finding::error(Code::BadFile, format!("{name} was not written, because {why}"));
    let is_failure = |finding: &&Finding| match finding.code {
        Code::Crash | Code::Timeout | Code::Validation => true,
        Code::OverBudget | Code::Regression | Code::Unchecked => false,
        _ => finding.is_error(),
    };
    let mut failures: Vec<Finding> = report.findings.iter().filter(is_failure).cloned().collect();
    if !failures.is_empty() {
        failures.push(refusal("not every shader could be measured"));
        Err(Problems(failures))
    } else if report.shard.is_some() {
        Err(refusal("the report is of one shard")
            .with_help("`cargo shader-budget merge --format json` joins the shards")
            .into())
    } else if report.partial || report.pipelines.is_empty() && !report.measurements.is_empty() {
        Err(refusal("the report covers only some shaders")
            .with_help("use a report of `check`")
            .into())
    } else {
        Ok(())
    }
}

/// GPUs that the report measured are replaced. The others keep their entries, for the pipelines
/// that still exist and for as long as the config may use them.
fn updated(mut lock: Lock, report: &Report, config: &Config) -> Lock {
    let mut new = Lock::of_report(report, |gpu| gpu.unavailable.is_none());
    let own = config.pipeline_gpus();
    let configured: Option<BTreeSet<&String>> =
        config.gpus.as_ref().map(|names| names.iter().chain(own).collect());
    let is_in_use = |name: &String| {
        configured.as_ref().is_none_or(|names| names.contains(name))
            || report.gpus.iter().any(|gpu| gpu.name == *name)
    };
    lock.gpus.retain(|name, _| !new.gpus.contains_key(name) && is_in_use(name));
    let existing: BTreeSet<_> =
        report.pipelines.iter().map(|pipeline| (&pipeline.name, &pipeline.variant)).collect();
    lock.entries.retain(|key, _| {
        lock.gpus.contains_key(&key.gpu) && existing.contains(&(&key.pipeline, &key.variant))
    });
    new.gpus.append(&mut lock.gpus);
    new.entries.append(&mut lock.entries);
    new
}

fn write(path: &Path, text: &str) -> Fallible<()> {
    // If the lock is a link, the file that it leads to is what others share.
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    files::replace(&path, text.as_bytes(), Durability::Synced)
        .map_err(|error| files::failure("write", &path, error))?;
    // A `bless` that was killed leaves its temporary file.
    let prefix = format!("{}.", path.display());
    let is_leftover = |other: &&std::path::PathBuf| {
        let other = other.to_string_lossy();
        let serial = other.strip_prefix(&prefix).and_then(|rest| rest.strip_suffix(".tmp"));
        serial.is_some_and(|serial| {
            serial.contains('-') && serial.chars().all(|c| c.is_ascii_digit() || c == '-')
        })
    };
    path.parent()
        .map(files::list)
        .iter()
        .flatten()
        .filter(is_leftover)
        .for_each(|leftover| drop(std::fs::remove_file(leftover)));
    Ok(())
}
