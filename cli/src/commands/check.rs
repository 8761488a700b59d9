//! `check`: the gate.

use shader_budget_core::measure::Ask;
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;
use shader_budget_core::run::Scope;

use crate::context::Context;
use crate::{formats, output, terminal};

#[derive(clap::Args)]
pub struct Check {}

impl Check {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        let project = context.project(context.load_config()?)?;
        let tools = project.gate_tools(&context.gpu)?;
        let scope = context.shard.map_or(Scope::All, Scope::Shard);
        let run = context.measure(&project, &tools, scope, Ask::Statistics).gate().finish();
        context.write_timings(&tools)?;
        output::run(context, &run, &tools)?;
        terminal::say(&formats::summary(&run.report));
        Ok(run.report.verdict())
    }
}
