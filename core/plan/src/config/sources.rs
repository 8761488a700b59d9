//! `[[sources]]`: what the files of a glob are, and how they are compiled.

use std::path::Path;

use super::compile::{CompileOptions, Values, define_name, define_value, read_paths};
use super::pattern::ShaderGlob;
use crate::collections::{Map, Set};
use crate::languages::{Define, Language};
use crate::model::finding::Excerpt;
use crate::model::named::named;
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::toml_reader::Entry;

named! {
    pub enum Compiler {
        Glslang = "glslang",
        Dxc = "dxc",
        Slang = "slang",
    }
}

/// Defines that belong together.
pub type DefineSet = Map<String, Define>;

/// All that the config says of a file.
#[derive(Clone, Debug, Default)]
pub struct SourceOptions {
    pub compile: CompileOptions,
    pub stage: Option<Stage>,
    pub entry: Option<String>,
    pub compiler: Option<Compiler>,
    /// A program and its arguments, which make the shader of the file.
    pub command: Option<Vec<String>>,
    pub variants: Option<Vec<DefineSet>>,
    pub constants: Map<String, Values<Number>>,
}

#[derive(Clone, Debug)]
pub struct SourceRule {
    pub files: Vec<ShaderGlob>,
    pub place: Excerpt,
    pub options: SourceOptions,
}

impl SourceOptions {
    pub(super) fn overlay(&mut self, later: &Self) {
        self.compile.overlay(&later.compile);
        self.stage = later.stage.or(self.stage);
        self.entry = later.entry.clone().or(self.entry.take());
        self.compiler = later.compiler.or(self.compiler);
        self.command = later.command.clone().or(self.command.take());
        self.variants = later.variants.clone().or(self.variants.take());
        self.constants.extend(later.constants.clone());
    }

    /// The front end for code in `language`.
    pub(crate) fn front_end_for(&self, language: Language) -> Language {
        match self.compiler {
            _ if language == Language::SPIRV => language,
            Some(Compiler::Dxc) => Language::DXC,
            Some(Compiler::Slang) => Language::SLANG,
            Some(Compiler::Glslang) if language == Language::SLANG => Language::HLSL,
            Some(Compiler::Glslang) | None => language,
        }
    }
}

impl SourceRule {
    const KEYS: &[&str] = &[
        "files",
        "stage",
        "entry",
        "variants",
        "constants",
        "prepend",
        "compiler",
        "arguments",
        "command",
    ];

    pub(super) fn read(table: &Entry<'_>, root: &Path) -> Self {
        let mut rule =
            Self { files: Vec::new(), place: table.excerpt(), options: SourceOptions::default() };
        let entries = table.table();
        entries.iter().for_each(|entry| rule.read_key(entry, root));
        if entries.iter().all(|entry| entry.key != "files") {
            table.fail::<()>(
                "this rule has no `files`",
                Some("add a glob, such as `files = \"shaders/*.glsl\"`".into()),
            );
        }
        rule
    }

    fn read_key(&mut self, entry: &Entry<'_>, root: &Path) {
        let options = &mut self.options;
        match entry.key {
            "files" => {
                (self.files, self.place) =
                    (entry.each(|glob| ShaderGlob::read(glob, root)), entry.excerpt())
            }
            "stage" => options.stage = entry.choice(),
            "entry" => options.entry = entry.owned(),
            "compiler" => options.compiler = entry.choice(),
            "command" => options.command = read_command(entry),
            "variants" => options.variants = Some(read_variants(entry)),
            "constants" => {
                let constant = |entry: &Entry<'_>| {
                    (entry.key.into(), Values::read(entry, |value| value.number()))
                };
                options.constants = entry.table().iter().map(constant).collect();
            }
            "prepend" => options.compile.settings.prepend = read_paths(entry, root),
            "arguments" => {
                options.compile.settings.arguments =
                    entry.list().iter().filter_map(Entry::owned).collect()
            }
            _ if options.compile.read_key(entry, root) => {}
            _ => entry.unknown_key(&[Self::KEYS, CompileOptions::KEYS].concat()),
        }
        if matches!(entry.key, "prepend" | "arguments") {
            options.compile.given.insert(entry.key.into(), entry.excerpt());
        }
    }

    pub(crate) fn applies_to(&self, path: &str) -> bool {
        self.files.iter().rfind(|glob| glob.takes(path)).is_some_and(|glob| !glob.negated)
    }
}

fn read_command(entry: &Entry<'_>) -> Option<Vec<String>> {
    const PLACEHOLDERS: [&str; 4] = ["input", "output", "depfile", "defines"];
    if !entry.value.is_array() {
        return entry.expected("a list of a program and its arguments, since no shell runs it");
    }
    let argument = |argument: &Entry<'_>| {
        let text = argument.owned()?;
        let whole = text.strip_prefix('{').and_then(|text| text.strip_suffix('}'));
        match whole.filter(|name| {
            name.chars().all(char::is_alphabetic)
                && !name.is_empty()
                && !PLACEHOLDERS.contains(name)
        }) {
            Some(name) => argument.fail(
                format!("`{text}` stands for nothing"),
                Some(crate::model::named::suggest(name, &PLACEHOLDERS)),
            ),
            None if whole.is_none() && text.contains("{defines}") => {
                argument.fail("`{defines}` must be an argument by itself", None)
            }
            None => Some(text),
        }
    };
    Some(entry.each(argument))
}

fn read_variants(entry: &Entry<'_>) -> Vec<DefineSet> {
    let define = |define: &Entry<'_>| Some((define_name(define), define_value(define)?));
    let sets: Vec<DefineSet> =
        entry.each(|set| Some(set.table().iter().filter_map(define).collect()));
    let name =
        |set: &DefineSet| Vec::from_iter(set.iter().map(|(name, value)| format!("{name}={value}")));
    if Set::from_iter(sets.iter().map(name)).len() < sets.len() {
        entry.fail::<()>("`variants` lists a set twice", None);
    }
    sets
}
