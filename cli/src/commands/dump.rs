//! `dump`: the drivers' internal representations, as files.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use shader_budget_core::measure::Ask;
use shader_budget_core::model::device::Representation;
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;
use shader_budget_core::system::files;

use crate::context::Context;
use crate::formats::Format;
use crate::selection::Narrow;
use crate::terminal;

#[derive(clap::Args)]
pub struct Dump {
    /// A file, or a pipeline's name
    shader: String,
    /// The folder to write into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    narrow: Narrow,
}

impl Dump {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("dump", &[Format::Human])?;
        let (run, _) =
            self.narrow.select(&[self.shader], context)?.measure(context, Ask::Representations)?;
        terminal::say_findings(&run.report.findings);
        let mut written = BTreeSet::new();
        for m in &run.report.measurements {
            if m.representations.is_empty() {
                terminal::say(&format!("{} gives no representation of {}", m.gpu, m.label()));
                continue;
            }
            let mut folder = self
                .out
                .join(&m.gpu)
                .join(file_name(&m.variant.label(&m.pipeline)))
                .join(file_name(&m.executable));
            while !written.insert(folder.clone()) {
                folder.as_mut_os_string().push("+");
            }
            write(&folder, &m.representations)?;
        }
        Ok(if written.is_empty() { Verdict::CouldNotCheck } else { run.report.verdict() })
    }
}

fn write(folder: &Path, representations: &[Representation]) -> Fallible<()> {
    for (number, representation) in (1..).zip(representations) {
        let extension = if representation.is_text { "txt" } else { "bin" };
        let path =
            folder.join(format!("{number:02}-{}.{extension}", file_name(&representation.name)));
        let written =
            fs::create_dir_all(folder).and_then(|()| fs::write(&path, &representation.data));
        written.map_err(|error| files::failure("write", &path, error))?;
        terminal::print(&format!("{}\n", path.display()))?;
    }
    Ok(())
}

/// `name` as one segment of a path on any system.
fn file_name(name: &str) -> String {
    let safe: String = name
        .chars()
        .map(|c| if c.is_alphanumeric() || ".=-".contains(c) { c } else { '_' })
        .take(100)
        .collect();
    Some(safe.trim_matches(['_', '.'])).filter(|name| !name.is_empty()).unwrap_or("unnamed").into()
}
