//! The shaders that a command line names, and what it adds to the config for them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::context::Context;
use shader_budget_core::config::compile::Values;
use shader_budget_core::config::pattern::Pattern;
use shader_budget_core::config::{Config, ShaderGlob};
use shader_budget_core::languages::Define;
use shader_budget_core::measure::{Ask, Tools};
use shader_budget_core::model::finding::{Code, Fallible, Finding, Problems};
use shader_budget_core::model::named::{Named, suggest};
use shader_budget_core::model::stage::Stage;
use shader_budget_core::model::variant::Variant;
use shader_budget_core::report::Report;
use shader_budget_core::run::{Project, Run, Scope};
use shader_budget_core::sources::{self, Memory};
use shader_budget_core::system::paths;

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

/// A project, and the part of it that the command line names.
pub struct Selection {
    pub project: Project,
    /// The revision to compare with, in place of the lock.
    pub base: Option<String>,
    patterns: Vec<Pattern>,
    stage: Option<Stage>,
    variant: Variant,
}

pub fn wrong(message: String) -> Problems {
    Finding::error(Code::Config, message).into()
}

/// The project path of a file or folder named on the command line. A link to a file keeps its name.
fn project_path(config: &Config, path: &Path) -> Option<String> {
    let path = std::path::absolute(path).ok().filter(|path| path.exists())?;
    let within = path
        .strip_prefix(&config.root)
        .ok()
        .map(|rest| paths::join(&config.root, "", &rest.to_string_lossy()));
    let resolved = || {
        Some(paths::relative(
            &config.root,
            &paths::canonical(path.parent()?).ok()?.join(path.file_name()?),
        ))
    };
    within
        .or_else(resolved)
        .or_else(|| Some(paths::relative(&config.root, &paths::canonical(&path).ok()?)))
}

impl Narrow {
    /// `shaders` are files, folders, or globs on a pipeline's name or a file's path. They are
    /// measured as the config would, if there is one.
    pub fn select(&self, shaders: &[String], context: &Context) -> Fallible<Selection> {
        let stage = self.stage.as_ref().map(|name| {
            Stage::from_name(name).ok_or_else(|| {
                wrong(format!("unknown stage `{name}`: {}", suggest(name, &Stage::names())))
            })
        });
        let variant = self.variant.as_ref().map(|text| {
            Variant::parse(text).ok_or_else(|| wrong("--variant takes the form A=1,B=2".into()))
        });
        let (stage, variant) = (stage.transpose()?, variant.transpose()?.unwrap_or_default());
        let mut config = context.config_if_any()?;
        let patterns = self.apply(shaders, &mut config)?;
        check_all_match(&config, &patterns, &variant)?;
        Ok(Selection { project: context.project(config)?, base: None, patterns, stage, variant })
    }

    /// Extends `config` to cover `shaders`, and returns a pattern for each.
    fn apply(&self, shaders: &[String], config: &mut Config) -> Fallible<Vec<Pattern>> {
        let include = self.include.iter().map(|folder| {
            project_path(config, folder)
                .ok_or_else(|| wrong(format!("there is no folder {}", folder.display())))
        });
        config.additions.settings.include = include.collect::<Result<_, _>>()?;
        for (name, value) in
            self.define.iter().map(|define| define.split_once('=').unwrap_or((define, "1")))
        {
            config.additions.defines.insert(name.into(), Values::one(Define::Text(value.into())));
        }
        let mut patterns = Vec::new();
        for shader in shaders {
            let is_pipeline = config.pipelines.iter().any(|pipeline| pipeline.name == *shader);
            let path =
                project_path(config, shader.replace('\\', "/").as_ref()).filter(|_| !is_pipeline);
            let in_archive = (shader.rsplit_once('/'))
                .filter(|(file, _)| shader_budget_core::capture::is_archive(file))
                .and_then(|(file, name)| Some((project_path(config, file.as_ref())?, name)));
            let (found, selected) = match path {
                Some(path) if config.root.join(&path).is_dir() => {
                    let below = Pattern::new(&paths::join(
                        &config.root,
                        &glob::Pattern::escape(&path),
                        "**",
                    ))
                    .map_err(wrong)?;
                    (Some(below.clone()), below)
                }
                Some(path) => (Some(Pattern::literal(&path)), Pattern::literal(&path)),
                None if in_archive.is_some() => {
                    let (archive, name) = in_archive.unwrap_or_default();
                    let pattern = Pattern::new(&format!("{archive}/{name}")).map_err(wrong)?;
                    (Some(Pattern::literal(&archive)), pattern)
                }
                None => {
                    let pattern = Pattern::new(shader).map_err(wrong)?;
                    let is_configured = !config.pipelines.is_empty()
                        || !config.sources.is_empty()
                        || config.shaders.iter().any(|glob| glob.place.is_some());
                    if !is_configured && !Pattern::has_wildcards(shader) {
                        return Err(wrong(format!("there is no file {shader}")));
                    }
                    (Some(pattern.clone()).filter(|_| !is_configured), pattern)
                }
            };
            config.shaders.extend(found.map(|pattern| ShaderGlob {
                pattern,
                negated: false,
                place: None,
            }));
            patterns.push(selected);
        }
        Ok(patterns)
    }
}

impl Selection {
    /// The report has only the chosen shaders.
    pub fn measure(&self, context: &Context, wanted: Ask) -> Fallible<(Run, Tools)> {
        let tools = self.project.tools(&context.gpu)?;
        let measured = context.measure(&self.project, &tools, self.scope(), wanted);
        let mut run = measured.against(self.base.as_deref())?.survey().finish();
        context.write_timings(&tools)?;
        self.narrow(&mut run.report)?;
        // The work is an answer, unless a driver's numbers were asked for.
        if run.report.measurements.is_empty()
            || !context.gpu.is_empty()
            || wanted != Ask::Statistics
        {
            run.report.require_measurements();
        }
        Ok((run, tools))
    }

    fn scope(&self) -> Scope {
        // Only compiling finds the entry points after a `#`.
        let entries = self.patterns.iter().filter(|pattern| pattern.text.contains('#'));
        let groups = entries.map(|pattern| Pattern::literal(sources::group_name(&pattern.text)));
        Scope::Only(self.patterns.iter().cloned().chain(groups).collect(), self.variant.clone())
    }

    fn narrow(&self, report: &mut Report) -> Fallible<()> {
        let is_chosen = |name: &String| {
            self.patterns
                .iter()
                .any(|pattern| pattern.selects(name) || pattern.selects(sources::group_name(name)))
        };
        report.measurements.retain(|m| is_chosen(&m.pipeline) || m.files.iter().any(is_chosen));
        let stages = BTreeSet::from_iter(report.measurements.iter().flat_map(|m| m.stages.clone()));
        if let Some(stage) =
            self.stage.filter(|stage| !stages.is_empty() && !stages.contains(stage))
        {
            let stages: Vec<_> = stages.iter().map(|stage| format!("`{stage}`")).collect();
            return Err(wrong(format!(
                "there is no {stage} stage here, only {}",
                stages.join(", ")
            )));
        }
        report.measurements.retain(|m| self.stage.is_none_or(|stage| m.stages.contains(&stage)));
        report.findings.retain(|finding| {
            finding.code != Code::Unmatched
                && (finding.code != Code::NoStage || finding.file.iter().any(is_chosen))
        });
        Ok(())
    }
}

/// Fails, with what there is to choose from, if a pattern selects no shader or no `variant` of one.
fn check_all_match(config: &Config, patterns: &[Pattern], variant: &Variant) -> Fallible<()> {
    let sources = sources::collect(config, &Memory::new()).map_err(|Problems(mut findings)| {
        findings.retain(|finding| finding.code != Code::Config);
        findings.push(Finding::error(Code::Config, "there is no shader to measure"));
        Problems(findings)
    })?;
    let subjects = || sources.jobs.iter().flat_map(|job| job.subjects());
    let names = || subjects().flat_map(|subject| [subject.pipeline, subject.file]);
    let selects = |pattern: &Pattern, name: &str| {
        pattern.selects(name) || sources::group_name(&pattern.text) == name
    };
    let is_idle = |pattern: &&Pattern| !names().any(|name| selects(pattern, name));
    let Some(idle) = patterns.iter().find(is_idle) else {
        let is_chosen = |name| patterns.iter().any(|pattern| selects(pattern, name));
        let chosen = || subjects().filter(|s| is_chosen(s.pipeline) || is_chosen(s.file));
        if chosen().any(|subject| subject.variant.contains(variant)) {
            return Ok(());
        }
        let mut known = shader_budget_core::system::text::unique(
            chosen().map(|subject| subject.variant.to_string()),
        );
        known.retain(|name| !name.is_empty());
        let finding = Finding::error(Code::Config, format!("there is no variant `{variant}` here"));
        return Err(finding.with_help(suggest("", &known)).into());
    };
    let mut findings: Vec<_> = sources
        .findings
        .iter()
        .filter(|finding| finding.file.as_ref() == Some(&idle.text))
        .cloned()
        .collect();
    let known = shader_budget_core::system::text::unique(names().map(String::from));
    let help = if findings.is_empty() && sources.digests.contains_key(&idle.text) {
        "it is a header, or is excluded; a header is measured with the shaders that include it"
            .into()
    } else {
        suggest(&idle.text, &known)
    };
    let message = format!("`{}` names no shader and no pipeline", idle.text);
    findings.push(Finding::error(Code::Config, message).with_help(help));
    Err(Problems(findings))
}
