//! Turns the files that globs find into groups: `sky.vert` and `sky.frag` form one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::file::{Content, Files, Name, SourceFile};
use super::job::{Group, Source};
use super::search::{self, Found};
use super::walk::{self, Walk};
use super::{Sources, captures, inline};
use crate::capture::is_archive;
use crate::config::pattern::Pattern;
use crate::config::rules::Subject;
use crate::languages::{Language, Modules, Role, Taken, scan, wgsl};
use crate::model::finding::{Code, Finding};
use crate::model::stage::Stage;
use crate::model::variant::Variant;
use crate::spirv::Module;
use crate::system::{paths, text};

/// Appends the discovered groups to the named ones.
pub(super) fn add_groups(files: &mut Files<'_>, groups: &mut Vec<Group>, out: &mut Sources) {
    let config = files.config;
    let (mut found, dropped) = search::find(config, out);
    found.extend(files.memory.keys().map(|path| (path.clone(), Found::ByExtension)));
    let mut taken: BTreeMap<String, Vec<Taken>> = BTreeMap::new();
    for source in groups.iter().flat_map(|group| &group.sources) {
        taken
            .entry(source.file.path.clone())
            .or_default()
            .extend(source.stage.map(|stage| (stage, source.entry.clone())));
    }
    for path in found.keys().filter(|path| is_archive(path)) {
        groups.extend(captures::groups(config, path, out));
    }
    found.retain(|path, _| !is_archive(path));
    let mut sets = inline::sets(files, &mut found, out);

    let candidates: Vec<_> = found
        .iter()
        .map(|(path, &how)| (Source::new(files.get(path, None), files.options(path)), how))
        .collect();
    let included = Included::among(files, candidates.iter().map(|(source, _)| source));
    let mut by_name: BTreeMap<String, Vec<Source>> = BTreeMap::new();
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

    let mut names: BTreeSet<String> = groups.iter().map(|group| group.name.clone()).collect();
    for (mut name, sources) in sets {
        if names.contains(&name) && !name.contains("::") {
            name.clone_from(&sources[0].file.path);
        }
        while !names.insert(name.clone()) {
            name.push('+');
        }
        groups.push(Group::new(name, sources));
    }
    add_modules(files, groups, &dropped, out);
}

/// Which files other files include.
struct Included {
    /// By the last part of what an `#include` says, and by the path that it leads to.
    names: BTreeSet<String>,
    paths: BTreeSet<String>,
}

impl Included {
    fn among<'a>(files: &Files<'_>, sources: impl Iterator<Item = &'a Source>) -> Self {
        let (config, mut paths) = (files.config, BTreeSet::new());
        let mut folders = BTreeSet::from_iter(
            config.pipelines.iter().flat_map(|named| &named.compile.settings.include),
        );
        for settings in sources.map(|source| &source.options.compile.settings) {
            paths.extend(settings.prepend.iter().cloned());
            folders.extend(&settings.include);
        }
        let mut names = BTreeSet::new();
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
fn classify(
    source: Source,
    how: Found,
    included: &Included,
    files: &Files<'_>,
    out: &mut Sources,
) -> Option<Source> {
    let (file, name) = (source.file.clone(), Name::of(&source.file.path));
    let is_included = included.has(&file);
    let named = source.stage.or(name.stage);
    let role = match &file.content {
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

/// What is left of a file that `[pipelines]` takes entry points from.
fn other_entry_points(source: Source, taken: &[Taken]) -> Option<Source> {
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
            let unnamed = BTreeSet::from_iter(taken.iter().filter(|(_, entry)| entry.is_none()));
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

fn no_stage(path: &str) -> Finding {
    Finding::warning(Code::NoStage, format!("{path} is not measured, because its stage is unknown"))
        .in_file(path)
        .with_help(format!(
            "give it a `stage` in `[[sources]]`, name it like `sky.frag.glsl`, add `#pragma shader_stage(…)`, \
             or add \"!{path}\" to `shaders`"
        ))
}

/// Says if a file that `!` took away leaves the other stages of its pipeline alone.
fn lost_partner(path: &str, by_name: &BTreeMap<String, Vec<Source>>) -> Option<Finding> {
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
fn add_modules(
    files: &Files<'_>,
    groups: &mut [Group],
    dropped: &BTreeSet<String>,
    out: &mut Sources,
) {
    let imports =
        |source: &&mut Source| source.language.is_wgsl() && source.file.code.contains("#import");
    let importing: Vec<&mut Source> =
        groups.iter_mut().flat_map(|group| &mut group.sources).filter(imports).collect();
    let mut globs = BTreeSet::new();
    for source in &importing {
        let beside = (paths::parent(&source.file.path), "*");
        let included =
            source.options.compile.settings.include.iter().map(|folder| (folder.as_str(), "**"));
        globs.extend(included.chain([beside]).map(|(folder, below)| {
            paths::join(&files.config.root, &glob::Pattern::escape(folder), below)
        }));
    }
    let (root, mut others) =
        (&files.config.root, if importing.is_empty() { BTreeSet::new() } else { dropped.clone() });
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
