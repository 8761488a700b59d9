//! `cargo shader-budget`: the commands and the report formats.

mod adoption;
mod capture;
mod changes;
mod commands;
mod context;
mod details;
mod formats;
mod output;
mod selection;
#[cfg(target_os = "linux")]
mod setup;
mod stored;
mod terminal;

#[cfg(test)]
mod fuzz;

use std::env;
use std::process::ExitCode;

use clap::Parser;
use commands::Command;
use context::Context;
use shader_budget_core::model::finding::Problems;
use shader_budget_core::report::Verdict;

/// Checks shaders against their budgets on real Vulkan drivers, with no GPU.
#[derive(Parser)]
#[command(bin_name = "cargo shader-budget", version)]
#[command(
    after_help = "Exit status: 0 passed; 1 over budget or regressed; 2 could not do the job."
)]
struct Line {
    #[command(subcommand)]
    command: Command,
    #[command(flatten, next_help_heading = "Shared options")]
    context: Context,
}

fn main() -> ExitCode {
    shader_budget_worker::link();
    shader_budget_core::system::os::keep_freed_memory();
    // Cargo passes the subcommand's name as the first argument.
    let arguments =
        env::args_os().enumerate().filter(|(index, word)| *index != 1 || word != "shader-budget");
    let Line { command, context } = Line::parse_from(arguments.map(|(_, word)| word));
    let verdict = command.run(&context).unwrap_or_else(|Problems(findings)| {
        terminal::say_findings(&findings);
        Verdict::CouldNotCheck
    });
    ExitCode::from(verdict as u8)
}
