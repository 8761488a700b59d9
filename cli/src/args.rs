//! The command line's grammar. These comments are its `--help`.

use std::path::PathBuf;

use clap::{Parser, Subcommand};
use shader_budget::commands::{Format, Selection, Shard};

/// Checks shaders against their budgets on real Vulkan drivers, with no GPU.
#[derive(Parser)]
#[command(bin_name = "cargo shader-budget", version)]
#[command(
    after_help = "Exit status: 0 passed; 1 over budget or regressed; 2 could not do the job."
)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten, next_help_heading = "Shared options")]
    pub shared: Shared,
}

#[derive(clap::Args)]
pub struct Shared {
    /// The config [default: the nearest budgets.toml]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Use this GPU in place of the config's; repeat it for more
    #[arg(long, global = true, value_name = "NAME", value_delimiter = ',')]
    pub gpu: Vec<String>,
    /// human, json, markdown, github, junit, csv or html
    #[arg(long, global = true, default_value_t)]
    pub format: Format,
    /// Neither read nor write the cache
    #[arg(long, global = true)]
    pub no_cache: bool,
    /// Check only part I of N, counted from 1
    #[arg(long, global = true, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// Run the Khronos validation layer on every pipeline
    #[arg(long, global = true)]
    pub validate: bool,
    /// Put these shaders' source and assembly in an HTML report; repeat it for more
    #[arg(long, global = true, value_name = "GLOB")]
    pub detail: Vec<String>,
    /// Write what the run had to do, and how long it took, as JSON
    #[arg(long, global = true, value_name = "FILE")]
    pub timings: Option<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check every shader against its budgets and the lock
    Check,
    /// Show the statistics of these files, with no config needed
    Stats {
        /// Shader files or folders
        #[arg(required = true, value_name = "FILE")]
        files: Vec<String>,
        #[command(flatten)]
        narrow: Narrow,
    },
    /// Write a budgets.toml that fits today's shaders, with headroom
    Init {
        /// Replace a config that exists
        #[arg(long)]
        force: bool,
    },
    /// Record today's numbers in budgets.lock
    Bless {
        /// Take the numbers from this JSON report, such as one made by CI
        #[arg(long, value_name = "REPORT")]
        from: Option<PathBuf>,
    },
    /// Show what changed
    Diff {
        /// A lock file, a JSON report, or a git revision that has budgets.lock
        old: String,
        /// The same [default: the shaders as they are now]
        new: Option<String>,
    },
    /// Show the cost of each source line, on an AMD GPU
    Explain {
        /// A file, or a pipeline's name
        shader: String,
        #[command(flatten)]
        narrow: Narrow,
    },
    /// Write the driver's internal representations and assembly
    Dump {
        /// A file, or a pipeline's name
        shader: String,
        /// The folder to write into
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        narrow: Narrow,
    },
    /// Join the JSON reports of shards
    Merge {
        /// One report for each shard
        #[arg(required = true, value_name = "REPORT")]
        reports: Vec<PathBuf>,
    },
    /// List which GPUs work here, and what would make the rest work
    Gpus,
    /// Install the offline drivers into a user folder, with no root
    Setup {
        /// A Debian mirror [default: from this machine's apt or debootstrap]
        #[arg(long, value_name = "URL")]
        mirror: Option<String>,
        /// Debian's archive keyring [default: the package debian-archive-keyring]
        #[arg(long, value_name = "FILE")]
        keyring: Option<PathBuf>,
        /// Replace the installed drivers with the newest, which moves every number
        #[arg(long)]
        upgrade: bool,
    },
}

#[derive(clap::Args)]
pub struct Narrow {
    /// Only this stage, such as fragment
    #[arg(long)]
    stage: Option<String>,
    /// Only the variants with these values, such as SHADOWS=1
    #[arg(long)]
    variant: Option<String>,
    /// Define a macro
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// Also look for includes in this folder
    #[arg(short = 'I', long, value_name = "DIR")]
    include: Vec<PathBuf>,
}

impl Narrow {
    pub fn select(self, shaders: Vec<String>) -> Selection {
        Selection {
            shaders,
            stage: self.stage,
            variant: self.variant,
            defines: self.define,
            include: self.include,
        }
    }
}
