//! `setup`: installs the offline drivers, unless they are there.

use std::path::PathBuf;

use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;
use shader_budget_core::system::environment::Environment;

use crate::context::Context;
use crate::formats::Format;

#[derive(clap::Args)]
pub struct Setup {
    /// A Debian mirror [default: from this machine's apt or debootstrap]
    #[arg(long, value_name = "URL")]
    mirror: Option<String>,
    /// The keys to trust [default: Debian's]
    #[arg(long, value_name = "FILE")]
    keyring: Option<PathBuf>,
    /// The suite of Debian, which is taken with its backports [default: stable]
    #[arg(long, value_name = "NAME")]
    suite: Option<String>,
    /// Replace the installed drivers with the newest, which moves every number
    #[arg(long)]
    upgrade: bool,
    /// Also install Mali's driver, which on x86-64 needs an emulator
    #[arg(long)]
    mali: bool,
    /// Then write the drivers to one file
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
    /// Install the drivers of a file that --export wrote
    #[arg(long, value_name = "FILE", conflicts_with = "upgrade")]
    from: Option<PathBuf>,
}

impl Setup {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("setup", &[Format::Human])?;
        self.install(&Environment { cache: None, ..context.environment()? })?;
        Ok(Verdict::Passed)
    }

    #[cfg(target_os = "linux")]
    fn install(self, environment: &Environment) -> Fallible<()> {
        use crate::setup::{self, Origin};

        let origin = Origin { mirror: self.mirror, keyring: self.keyring, suite: self.suite };
        match &self.from {
            Some(file) => setup::import(file, environment)?,
            None => setup::install(&origin, self.upgrade, environment)?,
        }
        if self.mali {
            setup::install_mali(&origin, self.upgrade, environment)?;
        }
        self.export.map_or(Ok(()), |file| setup::export(&file, environment))
    }

    #[cfg(not(target_os = "linux"))]
    fn install(self, _: &Environment) -> Fallible<()> {
        use shader_budget_core::model::finding::{Code, Finding};

        let help = "`cargo shader-budget gpus` shows how to reach them from here";
        Err(Finding::error(Code::Io, "the offline drivers run only on Linux")
            .with_help(help)
            .into())
    }
}
