//! Globs: `*`, `?` and `[a-z]` within a path's segment, `**` across segments, and `{a,b}`.

use std::path::Path;

use crate::model::finding::Excerpt;
use crate::system::paths;
use crate::toml_reader::Entry;

const MAX_ALTERNATIVES: usize = 1024;

#[derive(Clone, Debug)]
pub struct Pattern {
    pub text: String,
    alternatives: Vec<glob::Pattern>,
    is_plain: bool,
    has_slash: bool,
}

impl Pattern {
    pub fn new(text: &str) -> Result<Self, String> {
        let slashed = text.replace('\\', "/");
        let text = slashed.trim_start_matches("./");
        let wrong = |why: &str| format!("`{text}` is not a valid glob: {why}");
        let alternatives = expand(&lower_extensions(text))
            .map_err(wrong)?
            .iter()
            .map(|glob| glob::Pattern::new(glob).map_err(|error| wrong(error.msg)))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            text: text.into(),
            alternatives,
            is_plain: !Self::has_wildcards(text),
            has_slash: text.contains('/'),
        })
    }

    /// A pattern for exactly this path, whatever characters it has.
    pub fn literal(path: &str) -> Self {
        let glob = glob::Pattern::escape(&lower_extensions(path));
        let alternatives = glob::Pattern::new(&glob).into_iter().collect();
        Self { text: path.into(), alternatives, is_plain: true, has_slash: true }
    }

    pub fn matches(&self, path: &str) -> bool {
        // Most selectors are plain names, and each is tried on every shader.
        if self.is_plain && path.len() != self.text.len() {
            return false;
        }
        let options =
            glob::MatchOptions { require_literal_separator: true, ..glob::MatchOptions::new() };
        let lowered = lower_extensions(path);
        path == self.text
            || self.alternatives.iter().any(|glob| glob.matches_with(&lowered, options))
    }

    /// Matches as a selector does: a pattern with no slash also matches in any folder.
    pub fn selects(&self, name: &str) -> bool {
        self.matches(name) || !self.has_slash && self.matches(paths::file_name(name))
    }

    /// A pattern for each choice that its braces give.
    pub fn choices(&self) -> Vec<Self> {
        let choices = expand(&self.text).unwrap_or_default();
        choices.iter().rev().filter_map(|choice| Self::new(choice).ok()).collect()
    }

    pub fn has_wildcards(text: &str) -> bool {
        text.contains(['*', '?', '[', '{'])
    }

    /// Where matches can be: each folder to search, with how many levels down, if that is bounded.
    pub fn bases(&self) -> Vec<(String, Option<usize>)> {
        let base = |glob: &String| {
            let segments: Vec<&str> = glob.split('/').collect();
            let fixed = segments.iter().take_while(|segment| !Self::has_wildcards(segment)).count();
            let fixed = fixed.min(segments.len() - 1);
            (segments[..fixed].join("/"), (!glob.contains("**")).then(|| segments.len() - fixed))
        };
        expand(&self.text).unwrap_or_default().iter().map(base).collect()
    }
}

/// An element of `shaders`, or of a source rule's `files`.
#[derive(Clone, Debug)]
pub struct ShaderGlob {
    pub pattern: Pattern,
    /// It starts with `!`, and takes files away.
    pub negated: bool,
    pub place: Option<Excerpt>,
}

impl ShaderGlob {
    pub(super) fn read(entry: &Entry<'_>, root: &Path) -> Option<Self> {
        let text = entry.path()?;
        let glob = paths::join(root, "", text.strip_prefix('!').unwrap_or(text));
        let pattern = Pattern::new(&glob).map_or_else(|why| entry.fail(why, None), Some)?;
        Some(Self { pattern, negated: text.starts_with('!'), place: Some(entry.excerpt()) })
    }

    /// Whether it finds `path`, or takes it away.
    pub fn takes(&self, path: &str) -> bool {
        let is_below =
            path.strip_prefix(&self.pattern.text).is_some_and(|rest| rest.starts_with('/'));
        is_below
            || if self.negated { self.pattern.selects(path) } else { self.pattern.matches(path) }
    }
}

/// Extensions match in any letter case.
fn lower_extensions(path: &str) -> String {
    let name = path.len() - paths::file_name(path).len();
    let dot = path[name..].find('.').map_or(path.len(), |dot| name + dot);
    format!("{}{}", &path[..dot], path[dot..].to_ascii_lowercase())
}

/// Multiplies out the braces, innermost first.
fn expand(text: &str) -> Result<Vec<String>, &'static str> {
    let (mut done, mut pending) = (Vec::new(), vec![text.to_owned()]);
    while let Some(glob) = pending.pop() {
        let Some(open) = glob.rfind('{') else {
            done.push(glob);
            continue;
        };
        let close = open + glob[open..].find('}').ok_or("a `{` is never closed")?;
        for choice in glob[open + 1..close].split(',') {
            pending.push(format!("{}{choice}{}", &glob[..open], &glob[close + 1..]));
        }
        if done.len() + pending.len() > MAX_ALTERNATIVES {
            return Err("its braces give more than 1,024 alternatives");
        }
    }
    Ok(done)
}
