//! What a file that a glob found is: a shader, a header, or one to warn of.

use super::wrapper::Inclusions;
use crate::collections::{Map, Set};
use crate::languages::semantics;

use super::Sources;
use super::file::{Content, Files, Name, SourceFile};
use super::job::{Group, Source};
use super::search::Found;
use super::walk::{self};
use crate::config::rules::Subject;
use crate::languages::{Language, Role, Taken, scan};
use crate::model::finding::{Code, Finding};
use crate::model::variant::Variant;
use crate::spirv::Module;
use crate::system::{paths, text};

/// Which files other files include.
pub(super) struct Included {
    /// By the last part of what an `#include` says, and by the path that it leads to.
    names: Set<String>,
    paths: Set<String>,
}

impl Included {
    pub(super) fn among<'a>(files: &Files<'_>, sources: impl Iterator<Item = &'a Source>) -> Self {
        let (config, mut paths) = (files.config, Set::new());
        let mut folders = Set::from_iter(
            config.pipelines.iter().flat_map(|named| &named.compile.settings.include),
        );
        for settings in sources.map(|source| &source.options.compile.settings) {
            paths.extend(settings.prepend.iter().cloned());
            folders.extend(&settings.include);
        }
        let mut names = Set::new();
        for file in files.all() {
            names.extend(scan::included_names(&file.code).map(String::from));
            for name in scan::included_paths(&file.code) {
                let folders = [paths::parent(&file.path)]
                    .into_iter()
                    .chain(folders.iter().map(|folder| folder.as_str()));
                let mut candidates = folders.map(|folder| paths::join(&config.root, folder, name));
                paths.extend(candidates.find(|path| files.has(path)));
            }
        }
        Self { names, paths }
    }

    /// A file with an entry point is not taken for a header by its name alone.
    fn has(&self, file: &SourceFile) -> bool {
        self.paths.contains(&file.path)
            || self.names.contains(paths::file_name(&file.path))
                && !scan::has_entry_point(&file.code)
    }
}

/// Nothing for a file that is no shader by itself.
pub(super) fn classify(
    mut source: Source,
    how: Found,
    included: &Included,
    files: &Files<'_>,
    out: &mut Sources,
) -> Option<Source> {
    let file = source.file.clone();
    let name = Name::of(&file.path);
    let is_included = included.has(&file);
    let wrapped = ((!is_included || source.language.has_semantics()) && name.stage.is_none())
        .then(|| wrapped(&mut source, is_included, files, out))
        .flatten();
    let named = source.stage.or(name.stage);
    let role = match &file.content {
        _ if wrapped.is_some() => wrapped?,
        _ if source.options.command.is_some() => Role::Shader(named),
        // A rule for a whole folder also meets its headers, and what is no text.
        Content::Broken(_) if how == Found::ByRule && named.is_none() && !name.is_shader() => {
            return None;
        }
        Content::Text(_)
            if name.stage.is_none()
                && !source.language.is_wgsl()
                && source.entry.is_none()
                && !scan::has_entry_point(&file.code)
                && !scan::has_version(&file.code) =>
        {
            source.language.front_end().role(&file.code, None, is_included)
        }
        Content::Text(_) => source.language.front_end().role(&file.code, named, is_included),
        _ => Role::Shader(named),
    };
    let is_new_kind =
        !name.is_shader() || [Language::WESL, Language::SLANG].contains(&source.language);
    match role {
        Role::Shader(stage) => {
            return Some(Source {
                stage,
                is_tentative: how == Found::InFolder && is_new_kind,
                ..source
            });
        }
        Role::Declared => return Some(Source { is_tentative: how != Found::ByRule, ..source }),
        Role::Header | Role::Unknown => drop(out.passed_over.insert(file.path.clone())),
    }
    let subject = Subject {
        pipeline: &file.path,
        variant: &Variant::default(),
        file: &file.path,
        stage: None,
    };
    let mut excludes = files.config.excludes.iter();
    if let Some(index) =
        excludes.position(|exclude| exclude.is_for_every_gpu() && exclude.selects(subject))
    {
        out.excludes_used.insert(index);
    } else if let Some(link) = walk::broken_link(&files.config.root, &file.path) {
        out.findings.push(link);
    } else if matches!(role, Role::Unknown) || file.is_in_memory && !is_included {
        out.findings.push(no_stage(&file.path));
    } else if matches!(&file.content, Content::Text(text) if text.trim().is_empty())
        && name.is_shader()
        && !is_included
    {
        out.findings.push(
            Finding::warning(
                Code::NoStage,
                format!("{} is not measured, because it is empty", file.path),
            )
            .in_file(&file.path),
        );
    }
    None
}

/// What a file is that has no entry point in its own text, if one is in what it includes.
fn wrapped(
    source: &mut Source,
    is_included: bool,
    files: &Files<'_>,
    out: &mut Sources,
) -> Option<Role> {
    let (file, front_end) = (&source.file, source.language.front_end());
    let has_own = scan::has_main(&file.code)
        || source.entry.is_some()
        || source.language.has_semantics() && !front_end.declared(&file.code).is_empty();
    if has_own
        || source.language.is_wgsl()
        || source.options.command.is_some()
        || scan::included_paths(&file.code).next().is_none()
    {
        return None;
    }
    let inclusions = Inclusions::of(
        &files.config.root,
        &file.path,
        &file.code,
        &source.options.compile.settings.include,
    );
    out.inputs.files.extend(inclusions.looked_at.iter().map(|path| files.config.root.join(path)));
    let code = format!("{}{}", inclusions.code, file.code);
    let is_main = scan::has_main(&code);
    let declared = if is_main || source.language.has_semantics() {
        front_end.declared(&code)
    } else {
        Vec::new()
    };
    let is_only_directives = || {
        file.code.lines().all(|line| line.trim().is_empty() || line.trim_start().starts_with('#'))
    };
    match &declared[..] {
        _ if is_included && !is_main => None,
        _ if is_main && source.stage.is_some() => Some(Role::Shader(source.stage)),
        _ if is_main
            && scan::directives(&file.code, "pragma")
                .any(|rest| rest.starts_with("shader_stage")) =>
        {
            None
        }
        [(stage, entry)] => {
            (source.stage, source.entry) = (Some(*stage), Some(entry.clone()));
            Some(Role::Declared)
        }
        [] if !is_main && semantics::entry_points(&code).is_empty() => {
            // It may be one whose body is in a folder that `include` lacks.
            (!inclusions.is_whole && is_only_directives() && file.code.contains("#define"))
                .then_some(Role::Unknown)
        }
        _ => Some(Role::Unknown),
    }
}

/// Says which entry points that only their semantics tell are in no pipeline of their file.
pub(super) fn unclaimed(groups: &[Group], found: &Map<String, Found>) -> Vec<Finding> {
    let mut by_file: Map<&String, (&Source, Set<&str>)> = Map::new();
    for source in groups
        .iter()
        .flat_map(|group| &group.sources)
        .filter(|source| source.language.has_semantics())
    {
        let entry = source.entry.as_deref().or(source.stage.map(|_| "main"));
        by_file.entry(&source.file.path).or_insert((source, Set::new())).1.extend(entry);
    }
    by_file.retain(|path, _| found.contains_key(*path) && Name::of(path).stage.is_none());
    let finding = |(path, (source, claimed)): (&String, (&Source, Set<&str>))| {
        let (_, name) = semantics::entry_points(&source.file.code)
            .into_iter()
            .find(|(_, name)| !claimed.contains(&**name))?;
        let message = format!("`{name}` in {path} is not measured, because no pipeline names it");
        Some(
            Finding::warning(Code::NoStage, message)
                .in_file(path)
                .with_help("`cargo shader-budget init --update` adds it to `[pipelines]`"),
        )
    };
    by_file.into_iter().filter_map(finding).collect()
}

/// What is left of a file that `[pipelines]` takes entry points from.
pub(super) fn other_entry_points(source: Source, taken: &[Taken]) -> Option<Source> {
    let has_others = match &source.file.content {
        Content::Spirv(bytes) => Module::parse(bytes).is_ok_and(|module| {
            module
                .entry_points
                .iter()
                .any(|entry| !crate::languages::is_taken(taken, entry.stage, &entry.name))
        }),
        _ => {
            let names = source.language.front_end().entry_names(&source.file.code);
            let is_named =
                |name: &&String| taken.iter().any(|(_, entry)| entry.as_ref() == Some(*name));
            let unnamed = Set::from_iter(taken.iter().filter(|(_, entry)| entry.is_none()));
            text::unique(names.iter().filter(|name| !is_named(name)).cloned()).len() > unnamed.len()
        }
    };
    has_others.then(|| Source {
        stage: None,
        entry: None,
        taken: taken.to_vec(),
        is_tentative: true,
        ..source
    })
}

/// For a file that looks like a shader.
pub fn no_stage(path: &str) -> Finding {
    Finding::warning(Code::NoStage, format!("{path} is not measured, because its stage is unknown"))
        .in_file(path)
        .with_help(format!(
            "give it a `stage` in `[[sources]]`, name it like `sky.frag.glsl`, add `#pragma shader_stage(…)`, \
             or add \"!{path}\" to `shaders`"
        ))
}
