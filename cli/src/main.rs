//! `cargo shader-budget`: reads the arguments and the terminal, and hands over to the library.

mod args;

use std::env;
use std::io::{IsTerminal, stderr, stdout};
use std::process::ExitCode;

use args::{Args, Command};
use clap::Parser;
use shader_budget::commands::{Cli, Screen, Setup};

/// For a log or a pipe, where nothing should be cut for want of room.
const UNBOUNDED_WIDTH: usize = 220;

fn main() -> ExitCode {
    // Cargo passes the subcommand's name as the first argument.
    let arguments =
        env::args_os().enumerate().filter(|(index, word)| *index != 1 || word != "shader-budget");
    let Args { command, shared } = Args::parse_from(arguments.map(|(_, word)| word));
    let cli = Cli {
        config: shared.config,
        gpus: shared.gpu,
        format: shared.format,
        no_cache: shared.no_cache,
        shard: shared.shard,
        validate: shared.validate,
        detail: shared.detail,
        timings: shared.timings,
        screen: Screen { width: width(), color: takes_color(&stdout()) },
        color_errors: takes_color(&stderr()),
        show_progress: stderr().is_terminal() && !is_dumb(),
    };
    let exit = match command {
        Command::Check => cli.check(),
        Command::Stats { files, narrow } => cli.stats(&narrow.select(files)),
        Command::Init { force } => cli.init(force),
        Command::Bless { from } => cli.bless(from.as_deref()),
        Command::Diff { old, new } => cli.diff(&old, new.as_deref()),
        Command::Explain { shader, narrow } => cli.explain(&narrow.select(vec![shader])),
        Command::Dump { shader, out, narrow } => cli.dump(&narrow.select(vec![shader]), &out),
        Command::Merge { reports } => cli.merge(&reports),
        Command::Gpus => cli.gpus(),
        Command::Setup { mirror, keyring, upgrade } => {
            cli.setup(&Setup { mirror, keyring, upgrade })
        }
    };
    ExitCode::from(cli.conclude(exit))
}

fn width() -> usize {
    let window = terminal_size::terminal_size_of(stdout()).map(|(width, _)| width.0.into());
    let columns = env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    columns.or(window).filter(|&width| width > 0).unwrap_or(UNBOUNDED_WIDTH)
}

fn is_dumb() -> bool {
    env::var_os("TERM").is_some_and(|term| term == "dumb")
}

fn takes_color(stream: &impl IsTerminal) -> bool {
    match env::var("CARGO_TERM_COLOR").as_deref() {
        _ if env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty()) => false,
        Ok("always") => true,
        Ok("never") => false,
        _ => stream.is_terminal() && !is_dumb(),
    }
}
