//! Turns the files that globs find into groups: `sky.vert` and `sky.frag` form one.

use super::classify::{Included, classify, other_entry_points, unclaimed};
use std::sync::Arc;

use super::file::{Files, Name};
use super::job::{Group, Source};
use super::search::{self, Found};
use super::walk::Walk;
use super::{Sources, captures, inline};
use crate::capture::is_archive;
use crate::collections::{Map, Set, Sort};
use crate::config::pattern::Pattern;
use crate::languages::{Language, Modules, Taken, scan, wgsl};
use crate::model::finding::{Code, Finding};
use crate::model::stage::Stage;
use crate::model::variant::Variant;
use crate::system::{paths, text};

/// Appends the discovered groups to the named ones.
pub(super) fn add_groups(files: &mut Files<'_>, groups: &mut Vec<Group>, out: &mut Sources) {
    let config = files.config;
    let (mut found, dropped) = search::find(config, out);
    found.extend(files.memory.keys().map(|path| (path.clone(), Found::ByExtension)));
    let mut taken: Map<String, Vec<Taken>> = Map::new();
    for source in groups.iter().flat_map(|group| &group.sources) {
        taken
            .entry(source.file.path.clone())
            .or_default()
            .extend(source.stage.map(|stage| (stage, source.entry.clone())));
    }
    groups.extend(captures::groups(
        config,
        &Vec::from_iter(found.keys().filter(|path| is_archive(path))),
        out,
    ));
    found.retain(|path, _| !is_archive(path));
    let mut sets = inline::sets(files, &mut found, out);

    let candidates: Vec<_> = found
        .iter()
        .map(|(path, &how)| (Source::new(files.get(path, None), files.options(path)), how))
        .collect();
    let included = Included::among(files, candidates.iter().map(|(source, _)| source));
    let mut by_name: Map<String, Vec<Source>> = Map::new();
    for (source, how) in candidates {
        let source = match taken.get(&source.file.path) {
            Some(taken) => other_entry_points(source, taken),
            None => classify(source, how, &included, files, out),
        };
        source
            .into_iter()
            .for_each(|source| by_name.entry(shared_name(&source)).or_default().push(source));
    }
    out.findings.extend(dropped.iter().filter_map(|path| lost_partner(path, &by_name)));
    sets.extend(by_name.into_iter().flat_map(|(name, sources)| split(name, sources)));

    let mut names: Set<String> = groups.iter().map(|group| group.name.clone()).collect();
    for (mut name, sources) in sets {
        if names.contains(&name) && !name.contains("::") {
            name.clone_from(&sources[0].file.path);
        }
        while !names.insert(name.clone()) {
            name.push('+');
        }
        groups.push(Group::new(name, sources));
    }
    out.findings.extend(unclaimed(groups, &found));
    add_modules(files, groups, &dropped, out);
}

/// Says if a file that `!` took away leaves the other stages of its pipeline alone.
fn lost_partner(path: &str, by_name: &Map<String, Vec<Source>>) -> Option<Finding> {
    let name = Name::of(path);
    name.stage.filter(|stage| stage.is_graphics())?;
    let suffix = name.language.map_or(String::new(), |language| format!(".{language}"));
    let (pipeline, left) = by_name.get_key_value(&format!("{}{suffix}", name.stem))?;
    let file = &left[0].file.path;
    let message =
        format!("{file} is measured without its partner {path}, which `shaders` leaves out");
    Some(
        Finding::note(Code::Unpaired, message)
            .in_file(file)
            .in_pipeline(pipeline, &Variant::default()),
    )
}

/// Tells each WGSL file that imports which files declare naga_oil's paths: any that a glob finds,
/// or that is in a folder of `include` or beside a shader.
fn add_modules(files: &Files<'_>, groups: &mut [Group], dropped: &Set<String>, out: &mut Sources) {
    let imports =
        |source: &&mut Source| source.language.is_wgsl() && source.file.code.contains("#import");
    let importing: Vec<&mut Source> =
        groups.iter_mut().flat_map(|group| &mut group.sources).filter(imports).collect();
    let mut globs = Set::new();
    for source in &importing {
        let beside = (paths::parent(&source.file.path), "*");
        let included =
            source.options.compile.settings.include.iter().map(|folder| (folder.as_str(), "**"));
        globs.extend(included.chain([beside]).map(|(folder, below)| {
            paths::join(&files.config.root, &glob::Pattern::escape(folder), below)
        }));
    }
    let (root, mut others) =
        (&files.config.root, if importing.is_empty() { Set::new() } else { dropped.clone() });
    for pattern in globs.iter().filter_map(|glob| Pattern::new(glob).ok()) {
        others.extend(Walk::new(root, &mut out.inputs, &mut Vec::new()).find(&pattern));
    }
    others
        .retain(|path| !files.has(path) && Name::of(path).language.is_some_and(Language::is_wgsl));
    out.inputs.files.extend(others.iter().map(|path| root.join(path)));
    let mut modules = Modules::new();
    let mut add = |path: &String, code: &str| {
        wgsl::import_path(code)
            .into_iter()
            .for_each(|name| modules.entry(name.into()).or_default().push(path.clone()));
    };
    files.all().filter(|_| !importing.is_empty()).for_each(|file| add(&file.path, &file.code));
    others.iter().for_each(|path| {
        add(path, &scan::without_comments(&text::read(&root.join(path)).unwrap_or_default(), true))
    });
    let modules = Arc::new(modules);
    importing.into_iter().for_each(|source| source.modules = modules.clone());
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
    sources.order_by_key(|source| source.stage);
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
