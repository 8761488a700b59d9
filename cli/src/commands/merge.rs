//! `merge`: joins the reports of shards into the report that one run would have given.

use std::path::PathBuf;

use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::{Report, Verdict};

use crate::context::Context;
use crate::{formats, output, stored, terminal};

#[derive(clap::Args)]
pub struct Merge {
    /// One report for each shard
    #[arg(required = true, value_name = "REPORT")]
    reports: Vec<PathBuf>,
}

impl Merge {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        let read = |path: &PathBuf| Ok((path.display().to_string(), stored::read_report(path)?));
        let report = Report::merge(self.reports.iter().map(read).collect::<Fallible<_>>()?)?;
        output::report(context, &report)?;
        terminal::say(&formats::summary(&report));
        Ok(report.verdict())
    }
}
