//! `setup`: installs the offline drivers, unless they are there.

use std::path::PathBuf;

use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;
use shader_budget_core::system::environment::Environment;

use crate::context::Context;
use crate::formats::Format;
use crate::setup::{self, Origin};

#[derive(clap::Args)]
pub struct Setup {
    /// A Debian mirror [default: from this machine's apt or debootstrap]
    #[arg(long, value_name = "URL")]
    mirror: Option<String>,
    /// Debian's archive keyring [default: the package debian-archive-keyring]
    #[arg(long, value_name = "FILE")]
    keyring: Option<PathBuf>,
    /// Replace the installed drivers with the newest, which moves every number
    #[arg(long)]
    upgrade: bool,
}

impl Setup {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("setup", &[Format::Human])?;
        let environment = Environment { cache: None, ..context.environment()? };
        setup::install(
            &Origin { mirror: self.mirror, keyring: self.keyring },
            self.upgrade,
            &environment,
        )?;
        Ok(Verdict::Passed)
    }
}
