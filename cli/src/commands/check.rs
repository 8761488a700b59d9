//! `check`: the gate.

use shader_budget_core::measure::Ask;
use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::report::{Report, Verdict};
use shader_budget_core::run::{Project, Scope};
use shader_budget_core::system::text::{plural, unique};

use crate::context::Context;
use crate::{formats, output, terminal};

#[derive(clap::Args)]
pub struct Check {
    /// Compare with this git revision's shaders, measured now, in place of the lock
    #[arg(long, value_name = "REV")]
    base: Option<String>,
    /// Fail unless the lock is what `bless` would write
    #[arg(long)]
    locked: bool,
}

impl Check {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        let mut project = context.project(context.load_config()?)?;
        if self.base.is_none() {
            project = project.on_the_locks_terms();
        }
        let tools = project.gate_tools(&context.gpu)?;
        let scope = context.shard.map_or(Scope::All, Scope::Shard);
        let measured = context.measure(&project, &tools, scope, Ask::Statistics);
        let mut run = measured.against(self.base.as_deref())?.gate().finish();
        if let Some(finding) = self.locked.then(|| stale_lock(&project, &run.report)).flatten() {
            run.report.add(finding);
        }
        tools.dismiss();
        context.write_timings(&tools)?;
        output::run(context, &run, &tools)?;
        terminal::say(&formats::summary(&run.report));
        Ok(run.report.verdict())
    }
}

fn stale_lock(project: &Project, report: &Report) -> Option<Finding> {
    let name = project.config.lock_name();
    let message = match &project.lock {
        None => format!("there is no {name}"),
        Some(lock) => {
            let keys = lock
                .stale_keys(report, &project.config)
                .into_iter()
                .chain(lock.outdated_keys(report));
            let stale = unique(keys.map(|key| key.variant.label(&key.pipeline)));
            let count = plural(stale.len(), "pipeline");
            format!("{name} is out of date for {count}, such as {}", stale.first()?)
        }
    };
    let finding = Finding::error(Code::StaleLock, message);
    Some(finding.with_help("`cargo shader-budget bless` writes it; commit the result"))
}
