//! Finds the files that a glob could match.

use std::fs;
use std::path::{Path, PathBuf};

use super::file::Name;
use crate::config::pattern::Pattern;
use crate::model::finding::Finding;
use crate::system::files;
use crate::system::inputs::{Inputs, is_build_output};

pub(super) struct Walk<'a> {
    pub root: &'a Path,
    pub inputs: &'a mut Inputs,
    pub problems: &'a mut Vec<Finding>,
}

impl Walk<'_> {
    /// The project paths that match `pattern` and have a shader's extension.
    pub(super) fn find(&mut self, pattern: &Pattern) -> Vec<String> {
        // A path that exists is taken as it is, even if it has a glob's characters.
        let literal = self.root.join(&pattern.text);
        if literal.is_file() {
            return vec![pattern.text.clone()];
        }
        let mut found = Vec::new();
        if literal.is_dir() {
            self.visit(&pattern.text, None, &mut Vec::new(), &mut found);
            return found;
        }
        for (base, depth) in pattern.bases() {
            self.visit(&base, depth, &mut Vec::new(), &mut found);
        }
        found.retain(|path| pattern.matches(path));
        found
    }

    fn visit(
        &mut self,
        folder: &str,
        depth: Option<usize>,
        above: &mut Vec<PathBuf>,
        found: &mut Vec<String>,
    ) {
        let full = self.root.join(folder);
        let Some(real) = full.canonicalize().ok().filter(|real| real.is_dir()) else {
            self.inputs.files.insert(full);
            return;
        };
        if above.contains(&real) || !above.is_empty() && is_build_output(&real) {
            return;
        }
        let entries = match fs::read_dir(&full).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
            Ok(entries) => entries,
            Err(error) => return self.problems.push(files::failure("list", &full, error)),
        };
        self.inputs.folders.insert(full);
        above.push(real);
        for entry in entries {
            let name = entry.file_name();
            let name = name.to_string_lossy();
            // Editors and macOS leave files such as `.#sky.frag` and `._sky.frag`.
            if name.starts_with('.') {
                continue;
            }
            let path =
                if folder.is_empty() { name.into_owned() } else { format!("{folder}/{name}") };
            let is_folder =
                |kind: fs::FileType| kind.is_dir() || kind.is_symlink() && entry.path().is_dir();
            if !entry.file_type().is_ok_and(is_folder) {
                found.extend(Name::of(&path).is_shader().then_some(path));
            } else if depth != Some(1) {
                self.visit(&path, depth.map(|depth| depth - 1), above, found);
            }
        }
        above.pop();
    }
}
