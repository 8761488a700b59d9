//! Resolves `#include`, and records every path that it tried.

use super::request::Included;
use super::{Lookup, Project};
use crate::languages::scan;
use crate::model::digest::Digest;
use crate::system::paths;

const MAX_DEPTH: usize = 64;
/// Bounds headers that each include the next one twice.
const MAX_INCLUDES: usize = 100_000;

pub(super) struct Includes<'a> {
    project: &'a Project,
    folders: &'a [String],
    /// The files being read, from the shader down.
    stack: Vec<String>,
    count: usize,
    pub lookups: Vec<Lookup>,
    /// Each file is read once, so that one compile sees one version of it.
    texts: Vec<(String, String)>,
    /// The first failure, which answers all later requests: the compiler would else go on.
    failure: Option<String>,
}

impl<'a> Includes<'a> {
    pub(super) fn new(project: &'a Project, folders: &'a [String], path: &str, text: &str) -> Self {
        Self {
            project,
            folders,
            stack: vec![path.into()],
            count: 0,
            lookups: Vec::new(),
            texts: vec![(path.into(), text.into())],
            failure: None,
        }
    }

    pub(super) fn text(&self, path: &str) -> Option<&str> {
        self.texts.iter().find(|(known, _)| known == path).map(|(_, text)| text.as_str())
    }

    /// Returns the project path and the text. `"name"` is `relative`, and `<name>` is not.
    pub(super) fn resolve(
        &mut self,
        name: &str,
        relative: bool,
        depth: usize,
    ) -> Result<(String, String), String> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.find(name, relative, depth).inspect_err(|why| self.failure = Some(why.clone()))
    }

    fn find(
        &mut self,
        name: &str,
        relative: bool,
        depth: usize,
    ) -> Result<(String, String), String> {
        self.stack.truncate(depth.max(1));
        self.count += 1;
        if self.count > MAX_INCLUDES {
            return Err("one shader has more than 100,000 includes".into());
        }
        if depth > MAX_DEPTH {
            return Err(self.too_deep());
        }
        let beside =
            self.stack.last().filter(|_| relative).map(|from| paths::parent(from).to_owned());
        let folders: Vec<String> = beside.into_iter().chain(self.folders.iter().cloned()).collect();
        for folder in &folders {
            let path = paths::join(&self.project.root, folder, name);
            if let Some(text) = self.read(&path)? {
                self.stack.push(path.clone());
                return Ok((path, text));
            }
        }
        let shown: Vec<_> =
            folders.iter().map(|folder| if folder.is_empty() { "." } else { folder }).collect();
        let place =
            if shown.is_empty() { String::new() } else { format!(" in [{}]", shown.join(", ")) };
        Err(format!("cannot find `{name}`{place}; `include` in `[compile]` adds folders"))
    }

    fn read(&mut self, path: &str) -> Result<Option<String>, String> {
        if self.lookups.iter().any(|lookup| lookup.path == path) {
            return Ok(self.text(path).map(String::from));
        }
        let text = self.project.read(path).transpose();
        let found = text.as_ref().ok().and_then(Option::as_ref).map(|text| Included {
            text: Digest::of(text),
            code: scan::CodeDigests::of(&scan::without_comments(text, false)),
        });
        self.lookups.push(Lookup { path: path.into(), found });
        let text = text.map_err(|why| format!("cannot read {path}: {why}"))?;
        self.texts.extend(text.clone().map(|text| (path.into(), text)));
        Ok(text)
    }

    /// A cycle is allowed while guards end it, so it shows only as depth.
    fn too_deep(&self) -> String {
        let cycle = self.stack.iter().enumerate().find_map(|(end, path)| {
            let start = self.stack[..end].iter().position(|earlier| earlier == path)?;
            Some(self.stack[start..=end].join(" -> "))
        });
        match cycle {
            Some(cycle) => format!("include cycle: {cycle}"),
            None => format!("includes nest deeper than the limit of {MAX_DEPTH}"),
        }
    }
}
