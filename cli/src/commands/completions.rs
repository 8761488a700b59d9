//! `completions`: a script with which a shell completes this tool's commands and flags.

use clap_complete::Shell;
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;

#[derive(clap::Args)]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut line: clap::Command) -> Fallible<Verdict> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut line, env!("CARGO_BIN_NAME"), &mut script);
        // For bash, the generator spells a name with hyphens in two ways, and then knows no subcommand.
        let script = String::from_utf8_lossy(&script)
            .replace("cargo__subcmd__shader__subcmd__budget", "cargo__shader__budget");
        crate::terminal::print(&script).map(|()| Verdict::Passed)
    }
}
