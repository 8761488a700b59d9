//! The shaders that a command line names, and what it adds to the config for them.

use std::path::{Path, PathBuf};

use crate::common::finding::{Code, Excerpt, Fallible, Finding, Problems};
use crate::common::named::suggest;
use crate::common::paths;
use crate::common::variant::Variant;
use crate::config::pattern::Pattern;
use crate::config::pipeline::Values;
use crate::config::{Config, ShaderGlob};
use crate::sources::{self, Memory};

/// Which shaders to look at, and what to add to the config for them.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// Files, folders, or globs on a pipeline's name or a file's path.
    pub shaders: Vec<String>,
    /// `--stage`.
    pub stage: Option<String>,
    /// `--variant`.
    pub variant: Option<String>,
    /// `-D`, each `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// `-I`.
    pub include: Vec<PathBuf>,
}

pub(super) fn wrong(message: String) -> Problems {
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

impl Selection {
    /// Extends `config` to cover the selection, and returns a pattern for each shader in it.
    pub(super) fn apply(&self, config: &mut Config) -> Fallible<Vec<Pattern>> {
        let include = self.include.iter().map(|folder| {
            project_path(config, folder)
                .ok_or_else(|| wrong(format!("there is no folder {}", folder.display())))
        });
        let include: Vec<String> = include.collect::<Result<_, _>>()?;
        for options in config
            .pipelines
            .iter_mut()
            .map(|pipeline| &mut pipeline.compile)
            .chain([&mut config.compile])
        {
            options.include.extend(include.iter().cloned());
            for (name, value) in
                self.defines.iter().map(|define| define.split_once('=').unwrap_or((define, "1")))
            {
                options.defines.insert(
                    name.into(),
                    Values {
                        values: vec![value.into()],
                        is_list: false,
                        place: Excerpt::default(),
                    },
                );
            }
        }
        let mut patterns = Vec::new();
        for shader in &self.shaders {
            let is_pipeline = config.pipelines.iter().any(|pipeline| pipeline.name == *shader);
            let path =
                project_path(config, shader.replace('\\', "/").as_ref()).filter(|_| !is_pipeline);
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
                None => {
                    let pattern = Pattern::new(shader).map_err(wrong)?;
                    let is_configured = !config.pipelines.is_empty()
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

/// Fails, with what there is to choose from, if a pattern selects no shader or no `variant` of one.
pub(super) fn check_all_match(
    config: &Config,
    patterns: &[Pattern],
    variant: &Variant,
) -> Fallible<()> {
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
        let mut known = crate::common::unique(chosen().map(|subject| subject.variant.to_string()));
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
    let known = crate::common::unique(names().map(String::from));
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
