//! `init`: writes a config that today's shaders pass, with headroom.

use std::path::Path;

use shader_budget_core::config::{self, Config};
use shader_budget_core::measure::Tools;
use shader_budget_core::model::finding::{Code, Fallible, Finding, Problems, Severity};
use shader_budget_core::report::Verdict;
use shader_budget_core::run::Run;
use shader_budget_core::sources::{self, Memory};
use shader_budget_core::system::files::{self, Durability};
use shader_budget_core::system::{paths, text};
use shader_budget_core::toml_reader::quoted;

use crate::adoption::{self, Draft, Tree};
use crate::context::{self, Context};
use crate::formats::Format;
use crate::terminal::{self, say};

#[derive(clap::Args)]
pub struct Init {
    /// Replace a config that exists
    #[arg(long)]
    force: bool,
    /// Keep what the config has, add new shaders, and fit the budgets that are exceeded
    #[arg(long, conflicts_with = "force")]
    update: bool,
}

impl Init {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("init", &[Format::Human])?;
        let (mut draft, config) = self.start(context)?;
        let tree = Tree::read(&config.root);
        adoption::find_shaders(&mut draft, &tree)?;
        adoption::settle(&mut draft, &tree, &context.environment()?)?;

        let config = draft.config()?;
        let sources = sources::collect_any(&config, &Memory::new())?;
        let run = if sources.jobs.is_empty() { None } else { Some(measure(context, &config)?) };
        let fitted =
            run.as_ref().map(|run| adoption::fit(&mut draft, &config, run)).unwrap_or_default();
        let summary = adoption::summary(&draft, &sources, run.as_ref());
        if run.is_none() && !draft.has_exclusions() {
            summary.iter().for_each(|line| say(line));
            return Err(no_shader(&config.root));
        }
        write(&draft, &config)?;
        let gpus = config.gpus.map_or(String::new(), |gpus| format!(" for {}", gpus.join(", ")));
        say(&format!("wrote {}{gpus}", config.name));
        fitted.iter().chain(&summary).for_each(|line| say(line));
        if run.is_none_or(|run| run.report.measurements.is_empty()) {
            say(
                "next: give them what they lack in the config, and run `cargo shader-budget init --update`",
            );
            return Ok(Verdict::CouldNotCheck);
        }
        say("next: `cargo shader-budget bless` records today's numbers; commit both files");
        Ok(Verdict::Passed)
    }

    fn start(&self, context: &Context) -> Fallible<(Draft, Config)> {
        if self.update {
            let config = context.load_config()?;
            let path = config.root.join(&config.name);
            let text = text::read(&path).map_err(|why| files::failure("read", &path, why))?;
            let tools = Tools::new(&config, &Memory::new(), &context.environment()?, &context.gpu)?;
            let able = Vec::from_iter(
                tools.gpus.iter().filter(|gpu| gpu.ready().is_ok()).map(|gpu| gpu.name.clone()),
            );
            return Ok((
                Draft::new(config.root.clone(), &config.name, &text)?.updating(&able),
                config,
            ));
        }
        let path = context::current_folder()?
            .join(context.config.as_deref().unwrap_or(config::FILE_NAME.as_ref()));
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if path.exists() && !self.force {
            let help = "`init --update` fits it to today's shaders, and `init --force` replaces it";
            return Err(Finding::error(Code::Config, format!("{name} already exists"))
                .with_help(help)
                .into());
        }
        let folder = path.parent().unwrap_or(&path);
        let config = Config::empty(
            paths::canonical(folder).map_err(|error| files::failure("use", folder, error))?,
        );
        let tools = Tools::new(&config, &Memory::new(), &context.environment()?, &context.gpu)?;
        terminal::say_findings(&tools.choice);
        let gpus = Vec::from_iter(tools.names.iter().map(|name| quoted(name))).join(", ");
        let text = format!(
            "gpus = [{gpus}]\n# A rule or a glob that matches nothing fails the check.\nunmatched = \"error\"\nshaders = []\n"
        );
        Ok((Draft::new(config.root.clone(), &name, &text)?, config))
    }
}

/// Budgets can be fitted only to a driver's numbers.
fn measure(context: &Context, config: &Config) -> Fallible<Run> {
    let run = context.survey(&context.project(config.clone())?)?;
    let is_excluded = |finding: &Finding| finding.gpu.is_some() && finding.pipeline.is_some();
    let mut findings = run.report.findings.clone();
    findings.retain(|finding| finding.severity != Severity::Note && !is_excluded(finding));
    if run.report.gpus.iter().all(|gpu| gpu.unavailable.is_some()) {
        findings.push(Finding::error(Code::Unchecked, "nothing was measured by a driver"));
    }
    if findings.iter().any(Finding::is_error) {
        return Err(Problems(findings));
    }
    terminal::say_findings(&findings);
    Ok(run)
}

fn write(draft: &Draft, config: &Config) -> Fallible<()> {
    draft.config()?;
    let path = config.root.join(&config.name);
    let had_crlf = files::read(&path).is_ok_and(|old| old.windows(2).any(|pair| pair == b"\r\n"));
    let text = if had_crlf { draft.text().replace('\n', "\r\n") } else { draft.text() };
    let path = path.canonicalize().unwrap_or(path);
    Ok(files::replace(&path, text.as_bytes(), Durability::Synced)
        .map_err(|error| files::failure("write", &path, error))?)
}

fn no_shader(root: &Path) -> Problems {
    Finding::error(Code::Config, format!("there is no shader in {} or below it", root.display()))
        .with_note("shaders are found by extension, such as .vert, .frag, .comp, .hlsl, .slang, .wgsl or .spv")
        .with_help("`cargo shader-budget capture` records the shaders that a program makes as it runs")
        .into()
}
