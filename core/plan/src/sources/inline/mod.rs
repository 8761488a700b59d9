//! Shaders that Rust source holds or names, in vulkano's `shader!`.

#[cfg(feature = "vulkano")]
mod parse;

use std::path::Path;
use std::sync::Arc;

use super::Sources;
use super::file::{Content, Files, Name, SourceFile};
use super::job::Source;
use super::search::{Found, is_rust};
use crate::collections::{Map, Sort};
use crate::config::compile::Values;
use crate::languages::{Define, Language, VulkanVersion};
use crate::model::finding::{Code, Finding};
use crate::model::stage::{Stage, theme};
use crate::system::{paths, text};

/// One shader of a `shader!`.
#[derive(Clone, Default)]
struct Inline {
    /// The modules around it, and its key in `shaders`.
    name: Vec<String>,
    stage: Option<Stage>,
    /// Its text, after as many empty lines as stand before it in the file; or else its file.
    text: Option<String>,
    path: Option<String>,
    language: Option<Language>,
    defines: Vec<(String, String)>,
    include: Vec<String>,
    vulkan: Option<VulkanVersion>,
}

pub(super) fn may_have_shaders(root: &Path, path: &str) -> bool {
    text::read(&root.join(path)).is_ok_and(|text| mentions_shaders(&text))
}

fn mentions_shaders(text: &str) -> bool {
    let is_call = |(at, _)| !text[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
    text.match_indices("shader!").any(is_call)
        && ["ty:", "bytes:"].iter().any(|key| text.contains(key))
}

#[cfg(feature = "vulkano")]
use parse::parse;

#[cfg(not(feature = "vulkano"))]
fn parse(_: &str) -> Result<Vec<Inline>, String> {
    Err("this build of shader-budget cannot read Rust: add `features = [\"vulkano\"]` to the dependency".into())
}

/// The sets of shaders that can form pipelines, with their names. It takes the Rust files out of
/// `found`, and the files of no stage that they name.
pub(super) fn sets(
    files: &mut Files<'_>,
    found: &mut Map<String, Found>,
    out: &mut Sources,
) -> Vec<(String, Vec<Source>)> {
    let rust: Vec<_> = found
        .iter()
        .filter(|(path, _)| is_rust(path))
        .map(|(path, how)| (path.clone(), *how))
        .collect();
    let (root, mut sets) = (&files.config.root, Vec::new());
    for (path, how) in rust {
        if files.options(&path).command.is_some() {
            continue;
        }
        found.remove(&path);
        // A glob for a whole folder must not have every edit of the program rerun the check.
        out.inputs.files.extend((how != Found::InFolder).then(|| root.join(&path)));
        if !files.memory.contains_key(&path) && !may_have_shaders(root, &path) {
            continue;
        }
        let Content::Text(text) = &files.get(&path, None).content else { continue };
        let shaders = parse(text).unwrap_or_else(|why| {
            let message = format!("the shaders in {path} are not measured: {why}");
            let finding = if how == Found::InFolder {
                Finding::warning(Code::NoStage, message)
            } else {
                Finding::error(Code::Compile, message)
            };
            out.findings.push(finding.in_file(&path));
            out.passed_over.insert(path.clone());
            Vec::new()
        });
        let mut sources = Vec::new();
        for shader in shaders {
            let source =
                Source { is_tentative: how == Found::InFolder, ..shader.source(&path, files) };
            // A file that a glob finds by its name has always been measured as that.
            let file = &source.file.path;
            if !(found.contains_key(file)
                && (Name::of(file).stage.is_some() || source.language == Language::SPIRV))
            {
                sources.push((shader.name.join("::"), source));
            }
        }
        sets.extend(pair(&path, sources));
    }
    sets.iter()
        .flat_map(|(_, sources)| sources)
        .for_each(|source| _ = found.remove(&source.file.path));
    sets
}

impl Inline {
    fn source(&self, rust: &str, files: &mut Files<'_>) -> Source {
        let root = &files.config.root;
        // Paths start at the Rust file, or before vulkano 0.36 at its crate.
        let package = paths::ancestors(paths::parent(rust))
            .find(|folder| root.join(folder).join("Cargo.toml").exists());
        let resolve = |path: &String| {
            let [beside, in_package] = [paths::parent(rust), package.unwrap_or_default()]
                .map(|folder| paths::join(root, folder, path));
            if !root.join(&beside).exists() && root.join(&in_package).exists() {
                in_package
            } else {
                beside
            }
        };
        let mut options = (*files.options(rust)).clone();
        let compile = &mut options.compile;
        compile.language = self.language.or(compile.language).or(Some(Language::GLSL));
        compile.settings.vulkan =
            compile.settings.vulkan.or(self.vulkan).or(Some(VulkanVersion::V1_0));
        compile.settings.include.splice(..0, self.include.iter().map(resolve));
        for (name, value) in &self.defines {
            compile
                .defines
                .entry(name.clone())
                .or_insert_with(|| Values::one(Define::Text(value.clone())));
        }
        let file = match &self.path {
            Some(path) => files.get(&resolve(path), None),
            None => Arc::new(SourceFile::new(
                rust,
                Content::Text(self.text.clone().unwrap_or_default()),
                false,
            )),
        };
        Source { stage: self.stage, ..Source::new(file, Arc::new(options)) }
    }
}

/// A file's graphics stages form one pipeline, or if a stage comes twice, those with like names do.
fn pair(rust: &str, shaders: Vec<(String, Source)>) -> Vec<(String, Vec<Source>)> {
    let fit = |sources: &[&Source]| {
        let stages: Vec<Stage> = sources.iter().filter_map(|source| source.stage).collect();
        let has = |test: fn(Stage) -> bool| stages.iter().copied().any(test);
        (1..stages.len()).all(|at| !stages[..at].contains(&stages[at]))
            && !(has(Stage::is_mesh_shading) && has(Stage::is_vertex_shading))
    };
    let graphics: Vec<_> =
        shaders.iter().filter(|(_, source)| source.stage.is_some_and(Stage::is_graphics)).collect();
    let theme = |name: &str| {
        Vec::from_iter(name.split("::").map(theme).filter(|part| !part.is_empty())).join("::")
    };
    let mut sets: Map<String, Vec<&(String, Source)>> = Map::new();
    for (index, shader @ (name, source)) in shaders.iter().enumerate() {
        let among = |is_in: &dyn Fn(&str) -> bool| {
            fit(&Vec::from_iter(
                graphics.iter().filter(|other| is_in(&other.0)).map(|other| &other.1),
            ))
        };
        let key = match source.stage.is_some_and(Stage::is_graphics) {
            true if among(&|_| true) => String::new(),
            true if among(&|other| theme(other) == theme(name)) => theme(name),
            _ => format!("{name} {index}"),
        };
        sets.entry(key).or_default().push(shader);
    }
    let named = |mut set: Vec<&(String, Source)>| {
        set.order_by_key(|(_, source)| source.stage);
        let (names, sources): (Vec<String>, Vec<Source>) = set.into_iter().cloned().unzip();
        (
            format!(
                "{rust}::{}",
                names.last().filter(|name| !name.is_empty()).map_or("shader", |name| name)
            ),
            sources,
        )
    };
    sets.into_values().map(named).collect()
}
