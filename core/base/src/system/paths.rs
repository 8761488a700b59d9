//! Project paths: relative to the config's folder and with forward slashes on every system, so
//! that reports, locks and cache keys hold nothing of the machine.

use std::path::{Component, Path};

/// Resolves `path`, as a user wrote it, against the project path `folder`.
pub fn join(root: &Path, folder: &str, path: &str) -> String {
    let path = path.replace('\\', "/");
    if Path::new(&path).is_absolute() {
        return relative(root, Path::new(&path));
    }
    let mut parts: Vec<&str> = Vec::new();
    if folder.starts_with('/') {
        parts.push("");
    }
    for part in folder.split('/').chain(path.split('/')) {
        match part {
            "" | "." => {}
            // `link/..` is the parent of the link's target, so it cannot be cancelled.
            ".." if parts.last().is_some_and(|last| !matches!(*last, "" | ".."))
                && !root.join(parts.join("/")).is_symlink() =>
            {
                parts.pop();
            }
            part => parts.push(part),
        }
    }
    parts.join("/")
}

/// The project path of an absolute path. `root` must be canonical.
pub fn relative(root: &Path, path: &Path) -> String {
    let shared = root.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        // Another drive.
        return path.to_string_lossy().replace('\\', "/");
    }
    let up = root.components().skip(shared).map(|_| Component::ParentDir);
    let parts = up.chain(path.components().skip(shared));
    parts.map(|part| part.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/")
}

/// `path` with its links resolved, in a form to which a project path can be joined.
pub fn canonical(path: &Path) -> std::io::Result<std::path::PathBuf> {
    // Windows would answer with a `\\?\` path, in which `..` is not understood.
    if cfg!(windows) { std::path::absolute(path) } else { path.canonicalize() }
}

pub fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

pub fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// Splits `a/b.c.d` into `a/b.c` and `d`.
pub fn split_extension(path: &str) -> Option<(&str, &str)> {
    path.rsplit_once('.').filter(|(_, extension)| !extension.contains('/'))
}

/// A folder and those above it, as far as the project's own.
pub fn ancestors(folder: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(folder), |last| {
        (!last.is_empty() && !last.ends_with("..")).then(|| parent(last))
    })
}

/// For how many bytes two paths agree.
pub fn shared_start(a: &str, b: &str) -> usize {
    a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count()
}
