//! `stats`: a table for chosen shaders. It judges nothing.

use shader_budget_core::measure::Ask;
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;

use crate::context::Context;
use crate::output;
use crate::selection::Narrow;

#[derive(clap::Args)]
pub struct Stats {
    /// Shader files or folders
    #[arg(required = true, value_name = "FILE")]
    files: Vec<String>,
    #[command(flatten)]
    narrow: Narrow,
}

impl Stats {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("stats", &[])?;
        let (run, tools) =
            self.narrow.select(&self.files, context)?.measure(context, Ask::Statistics)?;
        output::run(context, &run, &tools)?;
        Ok(run.report.verdict())
    }
}
