//! `init`: writes a config that today's shaders pass, with headroom.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::adoption::{exact, list, policy};
use crate::context::{self, Context};
use crate::formats::Format;
use crate::terminal;
use shader_budget_core::config::{self, Config};
use shader_budget_core::languages::scan;
use shader_budget_core::measure::Gap;
use shader_budget_core::model::finding::{Code, Fallible, Finding, Problems};
use shader_budget_core::report::Verdict;
use shader_budget_core::run::Run;
use shader_budget_core::sources::{self, Memory};
use shader_budget_core::system::files::{self, Durability};
use shader_budget_core::system::paths;
use shader_budget_core::system::text::{self, plural};
use shader_budget_core::toml_reader::quoted;

#[derive(clap::Args)]
pub struct Init {
    /// Replace a config that exists
    #[arg(long)]
    force: bool,
}

impl Init {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("init", &[Format::Human])?;
        let path = context::current_folder()?
            .join(context.config.as_deref().unwrap_or(config::FILE_NAME.as_ref()));
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if path.exists() && !self.force {
            return Err(Finding::error(Code::Config, format!("{name} already exists"))
                .with_help("`init --force` replaces it")
                .into());
        }
        let folder = path.parent().unwrap_or(&path);
        let root =
            paths::canonical(folder).map_err(|error| files::failure("use", folder, error))?;
        let locations = locate(&Config::parse(root.clone(), &name, "shaders = [\"**\"]")?)?;
        let mut run = context.survey(&context.project(Config::parse(root, &name, &locations)?)?)?;
        run.report.require_measurements();
        if run.report.measurements.is_empty() {
            return Err(Problems(run.report.findings));
        }

        let gpus = list(run.report.gpus.iter().map(|gpu| &gpu.name));
        let text = format!(
            "gpus = {gpus}\n{locations}\n{}{}",
            policy::regression(&run.report),
            policy::budgets(&run.report) + &excludes(&run)
        );
        files::replace(&path, text.as_bytes(), Durability::Synced)
            .map_err(|error| files::failure("write", &path, error))?;
        terminal::say_findings(&run.report.findings);
        terminal::say(&format!(
            "wrote {name} for {} on {}",
            plural(run.pipelines.len(), "pipeline"),
            Vec::from_iter(run.report.gpus.iter().map(|gpu| &*gpu.name)).join(", ")
        ));
        terminal::say(if run.report.passed {
            "next: `cargo shader-budget bless` records today's numbers; commit both files"
        } else {
            "next: fix the errors above, or leave those files out with \"!path\" in `shaders`"
        });
        Ok(run.report.verdict())
    }
}

/// The `shaders` key and the include folders, from a config that matches everything.
fn locate(everything: &Config) -> Fallible<String> {
    let root = &everything.root;
    let found = sources::collect(everything, &Memory::new()).map_err(|_| {
        Finding::error(Code::Config, format!("there is no shader in {} or below it", root.display()))
            .with_note("shaders are found by extension, such as .vert, .frag, .comp, .frag.hlsl, .wgsl or .spv")
    })?;
    let shaders =
        found.jobs.iter().flat_map(|job| &job.group.sources).map(|source| &source.file.path);
    let glob = |path: &String| {
        let folders: Vec<&str> = paths::parent(path).split('/').collect();
        let depth =
            folders.iter().position(|folder| folder.to_lowercase().contains("shader")).unwrap_or(0);
        if path.contains('/') {
            format!("{}/**", exact(&folders[..=depth].join("/")))
        } else {
            "*".into()
        }
    };
    let mut text = format!("shaders = {}\n", list(&shaders.map(glob).collect::<BTreeSet<_>>()));

    // An include that is not beside its file names the folder that it must be relative to.
    let folders: Vec<String> =
        found.inputs.folders.iter().map(|folder| paths::relative(root, folder)).collect();
    let mut include = BTreeSet::new();
    for path in found.digests.keys() {
        for name in scan::included_paths(&text::read(&root.join(path)).unwrap_or_default()) {
            let has = |folder: &str| root.join(paths::join(root, folder, name)).is_file();
            if !has(paths::parent(path)) && !include.iter().any(|folder: &String| has(folder)) {
                include.extend(
                    folders
                        .iter()
                        .find(|folder| has(folder))
                        .map(|folder| if folder.is_empty() { ".".into() } else { folder.clone() }),
                );
            }
        }
    }
    if !include.is_empty() {
        text += &format!("\n[compile]\ninclude = {}\n", list(&include));
    }
    Ok(text)
}

/// What a GPU cannot run would else be unchecked there, and fail on CI.
fn excludes(run: &Run) -> String {
    let mut text = String::new();
    for pipeline in &run.pipelines {
        for (gpu, outcome) in &pipeline.outcomes {
            if let Some(Gap::Unsupported(need)) = outcome.gaps.values().next() {
                let [shader, gpu, reason] = [&exact(&pipeline.name), gpu, &format!("needs {need}")]
                    .map(|text| quoted(text));
                let _ = write!(
                    text,
                    "\n[[exclude]]\nshader = {shader}\ngpu = {gpu}\nreason = {reason}\n"
                );
            }
        }
    }
    text
}
