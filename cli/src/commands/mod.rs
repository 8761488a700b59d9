//! One file for each command. Each reads its arguments and composes steps that know nothing of it.

mod bless;
mod capture;
mod check;
mod completions;
mod diff;
mod dump;
mod explain;
mod gpus;
mod init;
mod merge;
mod serve;
mod setup;
mod stats;
mod watch;

use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;

use crate::context::Context;
use crate::output::or_report_problems;

// These comments, and those on each command's arguments, are the `--help`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Check every shader against its budgets and the lock
    Check(check::Check),
    /// Check again at each save, with the compilers and drivers kept warm
    Watch,
    /// Show the statistics of these files, with no config needed
    Stats(stats::Stats),
    /// Write a budgets.toml that fits today's shaders, with headroom
    Init(init::Init),
    /// Record today's numbers in budgets.lock
    Bless(bless::Bless),
    /// Show what changed
    Diff(diff::Diff),
    /// Show the cost of each source line, and what an edit changed
    Explain(explain::Explain),
    /// Write the driver's internal representations and assembly
    Dump(dump::Dump),
    /// Record the pipelines that a Vulkan program creates, as a .foz file
    Capture(capture::Capture),
    /// Join the JSON reports of shards
    Merge(merge::Merge),
    /// List which GPUs work here, and what would make the rest work
    Gpus,
    /// Install the offline drivers into a user folder, with no root
    Setup(setup::Setup),
    /// Print the completions for a shell
    Completions(completions::Completions),
    /// Measure for another machine, over standard input and output; a runner starts this
    #[command(hide = true)]
    Serve,
}

impl Command {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        match self {
            Self::Check(check) => or_report_problems(context, check.run(context)),
            Self::Stats(stats) => or_report_problems(context, stats.run(context)),
            Self::Bless(bless) => or_report_problems(context, bless.run(context)),
            Self::Diff(diff) => or_report_problems(context, diff.run(context)),
            Self::Merge(merge) => or_report_problems(context, merge.run(context)),
            Self::Watch => watch::run(context),
            Self::Completions(completions) => {
                completions.run(<crate::Line as clap::CommandFactory>::command())
            }
            Self::Init(init) => init.run(context),
            Self::Explain(explain) => explain.run(context),
            Self::Dump(dump) => dump.run(context),
            Self::Capture(capture) => capture.run(context),
            Self::Serve => serve::run(context),
            Self::Gpus => gpus::run(context),
            Self::Setup(setup) => setup.run(context),
        }
    }
}
