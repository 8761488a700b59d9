//! Turns the files that `shaders` matches into groups: `sky.vert` and `sky.frag` form one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::file::{Content, Files, Name, SourceFile};
use super::walk::Walk;
use super::{Group, Source, Sources};
use crate::config::Config;
use crate::config::pipeline::State;
use crate::languages::{Language, Role, scan};
use crate::model::finding::{Code, Finding};
use crate::model::stage::Stage;
use crate::system::paths;

/// Appends the discovered groups to the named ones.
pub(super) fn add_groups(
    config: &Config,
    files: &mut Files<'_>,
    groups: &mut Vec<Group>,
    out: &mut Sources,
) {
    let mut paths = matching_paths(config, out);
    for path in paths.iter().filter(|path| crate::capture::is_archive(path)) {
        groups.extend(super::captures::groups(config, path, out));
    }
    paths.retain(|path| !crate::capture::is_archive(path));
    paths.extend(files.memory.keys().cloned());
    for source in groups.iter().flat_map(|group| &group.sources) {
        paths.remove(&source.file.path);
    }
    let found: Vec<_> = paths.iter().map(|path| files.get(path, None)).collect();
    let included: BTreeSet<&str> =
        files.all().flat_map(|file| scan::included_names(&file.code)).collect();

    let mut by_name: BTreeMap<String, Vec<Source>> = BTreeMap::new();
    for file in found {
        let is_included = included.contains(paths::file_name(&file.path));
        let language = file.language(config.compile.language);
        let role = role(&file, language, is_included);
        if !matches!(role, Role::Shader(_)) {
            out.passed_over.insert(file.path.clone());
        }
        match role {
            Role::Shader(stage) => {
                let source = Source { file, language, stage, entry: None };
                by_name.entry(shared_name(&source)).or_default().push(source);
            }
            Role::Header if is_included || !files.memory.contains_key(&file.path) => {}
            Role::Header | Role::Unknown => out.findings.push(no_stage(&file.path)),
        }
    }

    let compile = Arc::new(config.compile.clone());
    let mut taken: BTreeSet<String> = groups.iter().map(|group| group.name.clone()).collect();
    for (mut name, sources) in by_name.into_iter().flat_map(|(name, sources)| split(name, sources))
    {
        if taken.contains(&name) {
            name.clone_from(&sources[0].file.path);
        }
        while !taken.insert(name.clone()) {
            name.push('+');
        }
        groups.push(Group {
            name,
            place: None,
            sources,
            compile: compile.clone(),
            constants: BTreeMap::new(),
            state: State::default(),
            gpus: None,
        });
    }
}

fn matching_paths(config: &Config, out: &mut Sources) -> BTreeSet<String> {
    let mut paths = BTreeSet::new();
    for glob in &config.shaders {
        let matched = if glob.negated {
            let (before, folder) = (paths.len(), format!("{}/", glob.pattern.text));
            paths.retain(|path: &String| !glob.pattern.selects(path) && !path.starts_with(&folder));
            paths.len() < before
        } else {
            let mut walk =
                Walk { root: &config.root, inputs: &mut out.inputs, problems: &mut out.findings };
            let found = walk.find(&glob.pattern);
            paths.extend(found.iter().cloned());
            !found.is_empty()
        };
        if !matched {
            let message = format!("`{}` matches no shader", glob.pattern.text);
            let finding = Finding::warning(Code::Unmatched, message).with_note(format!(
                "paths are relative to {}, and shaders are found by extension, such as .frag, .hlsl, .wgsl or .spv",
                config.name
            ));
            out.findings.push(glob.place.iter().cloned().fold(finding, Finding::at));
        }
    }
    paths
}

fn role(file: &SourceFile, language: Language, is_included: bool) -> Role {
    let named = Name::of(&file.path).stage;
    match file.content {
        Content::Text(_) => language.front_end().role(&file.code, named, is_included),
        _ => Role::Shader(named),
    }
}

fn no_stage(path: &str) -> Finding {
    Finding::warning(Code::NoStage, format!("{path} is not measured, because its stage is unknown"))
        .in_file(path)
        .with_help(format!(
            "name it like `sky.frag.glsl` or `sky.frag.hlsl`, add `#pragma shader_stage(…)`, list it in `[pipelines]`, \
             or add \"!{path}\" to `shaders`"
        ))
}

/// The name under which files meet: the path without the stage's extension.
fn shared_name(source: &Source) -> String {
    let name = Name::of(&source.file.path);
    let suffix = name.language.map_or(String::new(), |language| format!(".{language}"));
    match name.stage.and(source.stage) {
        Some(stage) if stage.is_graphics() => format!("{}{suffix}", name.stem),
        Some(stage) if stage.is_ray_tracing() => format!("{}.rt{suffix}", name.stem),
        _ => source.file.path.clone(),
    }
}

/// Splits files that share a name into sets that can form a pipeline.
fn split(name: String, mut sources: Vec<Source>) -> Vec<(String, Vec<Source>)> {
    sources.sort_by_key(|source| source.stage);
    let is = |source: &Source, test: fn(Stage) -> bool| source.stage.is_some_and(test);
    let has = |test| sources.iter().any(|source| is(source, test));
    if sources.windows(2).any(|pair| pair[0].stage == pair[1].stage || pair[0].stage.is_none()) {
        return sources
            .into_iter()
            .map(|source| (source.file.path.clone(), vec![source]))
            .collect();
    }
    if has(Stage::is_mesh_shading) && has(Stage::is_vertex_shading) {
        let without =
            |test| sources.iter().filter(|source| !is(source, test)).cloned().collect::<Vec<_>>();
        let mesh = without(Stage::is_vertex_shading);
        return vec![(name, without(Stage::is_mesh_shading)), (mesh[0].file.path.clone(), mesh)];
    }
    vec![(name, sources)]
}
