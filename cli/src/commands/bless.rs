//! `bless`: the only writer of `budgets.lock`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::context::Context;
use crate::formats::rows;
use crate::terminal::say;
use crate::{output, stored};
use shader_budget_core::judge::changes;
use shader_budget_core::lock::Lock;
use shader_budget_core::model::finding::{Code, Fallible, Finding, Problems};
use shader_budget_core::report::{Report, Verdict};
use shader_budget_core::run;
use shader_budget_core::system::files::{self, Durability};
use shader_budget_core::system::text::{self, plural};

#[derive(clap::Args)]
pub struct Bless {
    /// Take the numbers from this JSON report, such as one made by CI
    #[arg(long, value_name = "REPORT")]
    from: Option<PathBuf>,
}

impl Bless {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("bless", &[])?;
        let config = context.load_config()?;
        let (name, path) = (config.lock_name(), config.root.join(config.lock_name()));
        let old = Lock::load(&config.root, &name)?.map(|(lock, _)| lock);
        let mut report = match &self.from {
            Some(path) => stored::read_report(path)?,
            None => context.survey(&context.project(config.clone())?)?.report,
        };
        report.gpus.retain(|gpu| self.from.is_none() || context.wants_gpu(&gpu.name));
        check_complete(&report, &name)?;

        let lock = old.clone().unwrap_or_default().updated(&report, &config);
        if lock.gpus.is_empty() {
            let message = format!("nothing was measured, so {name} was not written");
            report.findings.push(Finding::error(Code::Unchecked, message));
            return Err(Problems(report.findings));
        }
        let text = lock.to_string();
        let is_changed = text::read(&path).ok().is_none_or(|before| before != text);
        if is_changed {
            write(&path, &text)?;
        }

        run::keep_only_obstacles(&mut report.findings);
        changes::compare(old.as_ref(), &name, &mut report);
        report.findings.retain(|finding| finding.code != Code::Recorded);
        output::changes(context, &report)?;
        Ok(conclude(&report, &lock, &name, is_changed))
    }
}

fn conclude(report: &Report, lock: &Lock, name: &str, is_changed: bool) -> Verdict {
    for gpu in report
        .gpus
        .iter()
        .filter(|gpu| gpu.unavailable.is_some() && lock.gpus.contains_key(&gpu.name))
    {
        say(&format!("{} is unavailable, so its entries were kept as they were", gpu.name));
    }
    let outdated = lock.outdated_keys(report);
    let outdated: BTreeSet<_> = outdated.iter().map(|key| (&key.pipeline, &key.variant)).collect();
    let outcome = match (is_changed, outdated.is_empty()) {
        (true, _) => format!("wrote {name}"),
        (false, true) => format!("{name} is up to date"),
        (false, false) => format!("{name} was left as it is"),
    };
    let pipelines: BTreeSet<_> =
        lock.entries.keys().map(|key| (&key.pipeline, &key.variant)).collect();
    say(&format!(
        "{outcome}: {} on {}",
        plural(pipelines.len(), "pipeline"),
        plural(lock.gpus.len(), "GPU")
    ));
    if let count @ 1.. = rows::exceeded(report) {
        say(&format!(
            "`check` still fails on {}: blessing accepts growth, and raises no budget",
            plural(count, "limit")
        ));
    }
    if outdated.is_empty() {
        return Verdict::Passed;
    }
    say(&format!(
        "it has no current numbers for {}: bless where the drivers are, or with `--from` CI's report",
        plural(outdated.len(), "edited or new pipeline")
    ));
    if report.gpus.iter().any(|gpu| gpu.unavailable.is_none()) {
        Verdict::Passed
    } else {
        Verdict::CouldNotCheck
    }
}

/// A pipeline that a report lacks is dropped from the lock, so the report must lack none by accident.
fn check_complete(report: &Report, name: &str) -> Fallible<()> {
    let refusal =
        |why: &str| Finding::error(Code::BadFile, format!("{name} was not written, because {why}"));
    let is_failure = |finding: &&Finding| match finding.code {
        Code::Crash | Code::Timeout | Code::Validation => {
            finding.is_error() || finding.was_softened()
        }
        Code::OverBudget | Code::Regression | Code::Unchecked | Code::NoBaseline => false,
        Code::Unmatched | Code::NoStage | Code::StaleLock => false,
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

fn write(path: &Path, text: &str) -> Fallible<()> {
    // If the lock is a link, the file that it leads to is what others share.
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    files::replace(&path, text.as_bytes(), Durability::Synced)
        .map_err(|error| files::failure("write", &path, error))?;
    // A `bless` that was killed leaves its temporary file.
    let prefix = format!("{}.", path.display());
    let is_leftover = |other: &&PathBuf| {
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
