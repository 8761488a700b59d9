//! Shader files, each read once.

use std::sync::{Arc, OnceLock};

use super::Memory;
use crate::collections::Map;
use crate::config::Config;
use crate::config::sources::SourceOptions;
use crate::languages::Language;
use crate::languages::scan::{self, CodeDigests};
use crate::model::digest::Digest;
use crate::model::finding::{Code, Excerpt, Finding};
use crate::model::named::Named;
use crate::model::stage::Stage;
use crate::system::files;
use crate::system::paths;
use crate::system::text;

#[derive(Clone, Debug)]
pub enum Content {
    Text(String),
    Spirv(Arc<[u8]>),
    /// The file cannot be read. That fails its own jobs and no others.
    Broken(Box<Finding>),
    /// One pipeline of an archive.
    Captured(Box<crate::capture::Captured>),
}

#[derive(Debug)]
pub struct SourceFile {
    pub path: String,
    pub content: Content,
    pub digest: Digest,
    pub is_in_memory: bool,
    /// The text without its comments. It is empty for anything but text.
    pub code: String,
    /// Without and with nested comments.
    code_digests: [OnceLock<CodeDigests>; 2],
}

/// What a file's name says: `sky.frag.hlsl` has the stem `sky`, a stage and a language.
pub struct Name<'a> {
    pub stem: &'a str,
    pub stage: Option<Stage>,
    pub language: Option<Language>,
}

impl<'a> Name<'a> {
    pub fn of(path: &'a str) -> Self {
        fn strip<T>(path: &str, parse: fn(&str) -> Option<T>) -> (&str, Option<T>) {
            let split = paths::split_extension(path);
            split.and_then(|(stem, last)| Some((stem, Some(parse(last)?)))).unwrap_or((path, None))
        }
        let (rest, language) = strip(path, Language::from_name);
        let (stem, stage) = strip(rest, Stage::from_extension);
        Self { stem, stage, language }
    }

    fn nests_comments(&self) -> bool {
        self.language.is_some_and(|language| language.front_end().nests_comments())
    }

    pub fn is_shader(&self) -> bool {
        self.stage.is_some() || self.language.is_some() || crate::capture::is_archive(self.stem)
    }
}

impl SourceFile {
    pub(super) fn new(path: &str, content: Content, is_in_memory: bool) -> Self {
        let (digest, code) = match &content {
            Content::Text(text) => {
                (Digest::of(text), scan::without_comments(text, Name::of(path).nests_comments()))
            }
            Content::Spirv(bytes) => (Digest::of(bytes), String::new()),
            Content::Broken(_) | Content::Captured(_) => (Digest::default(), String::new()),
        };
        Self {
            path: path.into(),
            content,
            digest,
            is_in_memory,
            code,
            code_digests: Default::default(),
        }
    }

    /// The content decides, then the extension, then the config, then the look of the code.
    /// What a command writes need not be what its input is called.
    pub(super) fn language(&self, options: &SourceOptions) -> Language {
        let (named, configured) = (Name::of(&self.path).language, options.compile.language);
        options.front_end_for(match self.content {
            _ if options.command.is_some() => configured.or(named).unwrap_or(Language::GLSL),
            Content::Spirv(_) => Language::SPIRV,
            _ => named.or(configured).unwrap_or_else(|| Language::guess(&self.code)),
        })
    }

    /// The digests of what a compiler acts on, which comments and line ends do not change.
    pub fn code_digests(&self, language: Language) -> CodeDigests {
        let nests = language.front_end().nests_comments();
        *self.code_digests[usize::from(nests)].get_or_init(|| match &self.content {
            Content::Text(_) if !nests && !Name::of(&self.path).nests_comments() => {
                CodeDigests::of(&self.code)
            }
            Content::Text(text) => CodeDigests::of_text(text, nests),
            _ => CodeDigests { by_line: self.digest, dense: Some(self.digest) },
        })
    }
}

/// Files that have been read, each with its stamp of just before.
pub type Known = Map<String, (String, Arc<SourceFile>)>;

pub(super) struct Files<'a> {
    pub config: &'a Config,
    pub memory: &'a Memory,
    pub read: Known,
    /// What an earlier run read.
    earlier: Known,
    /// By the indices of the source rules that apply.
    options: Map<Vec<usize>, Arc<SourceOptions>>,
}

impl<'a> Files<'a> {
    pub(super) fn new(config: &'a Config, memory: &'a Memory, earlier: Known) -> Self {
        Self { config, memory, read: Known::new(), earlier, options: Map::new() }
    }

    pub(super) fn rules(&self, path: &str) -> Vec<usize> {
        (0..self.config.sources.len())
            .filter(|&index| self.config.sources[index].applies_to(path))
            .collect()
    }

    pub(super) fn options(&mut self, path: &str) -> Arc<SourceOptions> {
        let (rules, config) = (self.rules(path), self.config);
        self.options
            .entry(rules.clone())
            .or_insert_with(|| Arc::new(config.options(&rules, None)))
            .clone()
    }

    /// `place` is where the config names the file, for the error if it cannot be read.
    pub(super) fn get(&mut self, path: &str, place: Option<&Excerpt>) -> Arc<SourceFile> {
        if let Some((_, file)) = self.read.get(path) {
            return file.clone();
        }
        let stamp = files::stamp(&self.config.root.join(path));
        let same = self
            .earlier
            .remove(path)
            .filter(|(was, file)| *was == stamp && !matches!(file.content, Content::Broken(_)));
        let file = same.map_or_else(|| self.read_anew(path, place), |(_, file)| file);
        self.read.insert(path.into(), (stamp, file.clone()));
        file
    }

    fn read_anew(&self, path: &str, place: Option<&Excerpt>) -> Arc<SourceFile> {
        let broken = |why: String| {
            let mut finding = Finding::error(Code::Compile, format!("cannot read {path}: {why}"));
            finding.excerpts.extend(place.cloned());
            Content::Broken(Box::new(finding.in_file(path)))
        };
        let content = self
            .memory
            .get(path)
            .cloned()
            .unwrap_or_else(|| self.load(path).unwrap_or_else(broken));
        Arc::new(SourceFile::new(path, content, self.memory.contains_key(path)))
    }

    fn load(&self, path: &str) -> Result<Content, String> {
        let bytes = files::read(&self.config.root.join(path))?;
        if Name::of(path).language == Some(Language::SPIRV)
            || crate::spirv::has_magic_number(&bytes)
        {
            return Ok(Content::Spirv(bytes.into()));
        }
        text::decode(&bytes).map(Content::Text)
    }

    /// Whether it has been read.
    pub(super) fn has(&self, path: &str) -> bool {
        self.read.contains_key(path)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Arc<SourceFile>> {
        self.read.values().map(|(_, file)| file)
    }
}
