//! Reads the files that a compile asks for, and records every path that it tried.

use std::path::Path;

use super::request::Included;
use super::{Lookup, Project};
use crate::collections::Map;

pub(crate) struct Reader<'a> {
    project: &'a Project,
    nests_comments: bool,
    pub lookups: Vec<Lookup>,
    /// The files that were looked for and not read.
    pub markers: Vec<Lookup>,
    /// Each file is read once, so that one compile sees one version of it.
    texts: Map<String, Option<String>>,
}

impl<'a> Reader<'a> {
    /// `text` is that of the shader itself, at `path`.
    pub fn new(project: &'a Project, path: &str, text: &str, nests_comments: bool) -> Self {
        Self {
            project,
            nests_comments,
            lookups: Vec::new(),
            markers: Vec::new(),
            texts: [(path.into(), Some(text.into()))].into(),
        }
    }

    pub fn root(&self) -> &Path {
        &self.project.root
    }

    /// The text of a file that was read.
    pub fn text(&self, path: &str) -> Option<&str> {
        self.texts.get(path)?.as_deref()
    }

    /// Returns whether there is such a file.
    pub fn read(&mut self, path: &str) -> Result<bool, String> {
        if let Some(text) = self.texts.get(path) {
            return Ok(text.is_some());
        }
        let text = self.project.read(path).transpose();
        let found = match &text {
            Ok(text) => text.as_deref().map(|text| Included::of(text, self.nests_comments)),
            Err(_) => self.project.digest(path).map(Included::of_bytes),
        };
        self.lookups.push(Lookup { path: path.into(), found });
        let text = text.map_err(|why| format!("cannot read {path}: {why}"))?;
        Ok(self.texts.entry(path.into()).or_insert(text).is_some())
    }

    /// Whether there is such a file, for one that matters only by being there.
    #[cfg(feature = "wgsl")]
    pub fn exists(&mut self, path: &str) -> bool {
        if let Some(known) = self.markers.iter().find(|marker| marker.path == path) {
            return known.found.is_some();
        }
        let found = self.project.digest(path).map(Included::of_bytes);
        self.markers.push(Lookup { path: path.into(), found });
        found.is_some()
    }

    /// Reads the files of `prepend`, which must all exist.
    pub(crate) fn read_all(&mut self, paths: &[String]) -> Result<(), String> {
        for path in paths {
            if !self.read(path)? {
                return Err(format!("there is no file {path} to prepend"));
            }
        }
        Ok(())
    }
}
