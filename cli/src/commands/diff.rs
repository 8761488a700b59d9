//! `diff`: what changed between two sets of numbers. It judges nothing.

use std::path::Path;

use shader_budget_core::judge::changes;
use shader_budget_core::lock::Lock;
use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::report::{Report, Verdict};
use shader_budget_core::run;
use shader_budget_core::system::{git, text};

use crate::context::Context;
use crate::output;
use crate::stored::read_text;

#[derive(clap::Args)]
pub struct Diff {
    /// A lock file, a JSON report, or a git revision that has budgets.lock
    old: String,
    /// The same [default: the shaders as they are now]
    new: Option<String>,
}

impl Diff {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("diff", &[])?;
        let baseline = Lock::of_report(&side(context, &self.old)?, |_| true);
        let mut report = match &self.new {
            Some(new) => side(context, new)?,
            None => {
                context
                    .survey(&context.project(context.load_config()?)?.on_the_locks_terms())?
                    .report
            }
        };
        report.gpus.retain(|gpu| context.wants_gpu(&gpu.name));
        report.measurements.retain(|measurement| context.wants_gpu(&measurement.gpu));
        run::keep_only_obstacles(&mut report.findings);
        for gpu in report.gpus.iter().filter(|gpu| !baseline.gpus.contains_key(&gpu.name)) {
            let message = format!("{} has no numbers for {}", self.old, gpu.name);
            report.findings.push(Finding::warning(Code::NoBaseline, message).on_gpu(&gpu.name));
        }
        changes::compare(Some(&baseline), &self.old, &mut report);
        output::changes(context, &report)?;
        Ok(report.verdict())
    }
}

fn side(context: &Context, name: &str) -> Fallible<Report> {
    let text = if Path::new(name).is_file() {
        read_text(name.as_ref())?
    } else {
        lock_at_revision(context, name)?
    };
    if text.trim_start().starts_with('{') {
        crate::stored::parse_report(name, &text)
    } else {
        Ok(Lock::parse(name, &text)?.into_report())
    }
}

fn lock_at_revision(context: &Context, revision: &str) -> Fallible<String> {
    let config = context.config_if_any()?;
    let lock = config.lock_name();
    let show = ["show", "--end-of-options", &format!("{revision}:./{lock}")];
    let text = git::run(&config.root, &show, &[]).and_then(|bytes| text::decode(&bytes));
    let message = format!("`{revision}` is neither a file nor a git revision that has {lock}");
    Ok(text.map_err(|why| Finding::error(Code::BadFile, message).with_note(why))?)
}
