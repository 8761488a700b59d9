//! What a result depends on, for whoever watches for changes.

use std::path::{Path, PathBuf};

use super::files;
use crate::collections::Set;

/// What a run read or looked for. When none of it has changed, neither has the result.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Inputs {
    /// These need not exist.
    pub files: Set<PathBuf>,
    /// Folders in which a new entry matters.
    pub folders: Set<PathBuf>,
    /// Files, and folders in which any change matters.
    pub trees: Set<PathBuf>,
    pub variables: Set<String>,
}

impl Inputs {
    pub fn extend(&mut self, other: &Self) {
        self.files.extend(other.files.iter().cloned());
        self.folders.extend(other.folders.iter().cloned());
        self.trees.extend(other.trees.iter().cloned());
        self.variables.extend(other.variables.iter().cloned());
    }

    /// Adds all of a package but its hidden files and its build output.
    pub fn add_sources_of(&mut self, package: &Path) {
        let is_hidden = |path: &PathBuf| {
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        };
        self.trees.extend(
            files::list(package)
                .into_iter()
                .filter(|path| !is_hidden(path) && !is_build_output(path)),
        );
        self.folders.insert(package.into());
    }

    /// Adds a file, or a folder with all that is in it.
    pub fn add_all_of(&mut self, path: PathBuf) {
        self.files.extend(files::list(&path));
        if path.is_dir() {
            self.folders.insert(path)
        } else {
            self.files.insert(path)
        };
    }
}

/// Cargo's target folder holds copies of the compiled shaders.
pub fn is_build_output(folder: &Path) -> bool {
    ["CACHEDIR.TAG", ".rustc_info.json", ".cargo-lock"]
        .iter()
        .any(|mark| folder.join(mark).exists())
}
