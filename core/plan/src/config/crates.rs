//! `cargo:NAME/FOLDER` in a list of paths: a folder of a dependency, in the version that `Cargo.lock` has.

use std::env;
use std::path::{Path, PathBuf};

use crate::system::{files, paths, text};

pub const PREFIX: &str = "cargo:";

pub fn lock_file(root: &Path) -> Option<PathBuf> {
    root.ancestors().map(|folder| folder.join("Cargo.lock")).find(|path| path.is_file())
}

/// The name and the folder of each dependency that Cargo has downloaded from a registry.
pub fn downloaded(root: &Path) -> Vec<(String, PathBuf)> {
    let home = env::var_os("CARGO_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".cargo")));
    let registries = home.map(|home| files::list(&home.join("registry/src"))).unwrap_or_default();
    let lock = lock_file(root).and_then(|path| text::read(&path).ok()).unwrap_or_default();
    let folder = |package: &str| {
        let field = |key: &str| {
            package
                .lines()
                .find_map(|line| line.strip_prefix(key)?.strip_prefix(" = \"")?.strip_suffix('"'))
        };
        field("source").filter(|source| !source.starts_with("git+"))?;
        let (name, version) = (field("name")?, field("version")?);
        let mut candidates =
            registries.iter().map(|registry| registry.join(format!("{name}-{version}")));
        Some((name.to_owned(), candidates.find(|folder| folder.is_dir())?))
    };
    // Of two versions, the newer comes first.
    lock.rsplit("[[package]]").filter_map(folder).collect()
}

/// The project paths that `written` means. If it means none it is kept, for errors to show.
pub(super) fn resolve(root: &Path, written: &str) -> Vec<String> {
    let Some(rest) = written.strip_prefix(PREFIX) else {
        return vec![paths::join(root, "", written)];
    };
    let (name, below) = rest.split_once('/').unwrap_or((rest, ""));
    let wanted = glob::Pattern::new(name).unwrap_or_default();
    let crates = downloaded(root).into_iter().filter(|(name, _)| wanted.matches(name));
    let folders = Vec::from_iter(
        crates.map(|(_, folder)| paths::join(root, &paths::relative(root, &folder), below)),
    );
    if folders.is_empty() { vec![written.into()] } else { folders }
}
