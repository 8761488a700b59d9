//! Permutations that set some defines, and include the file that has the entry point.

use std::path::Path;

use crate::collections::Set;
use crate::languages::scan;
use crate::system::{paths, text};

/// No more includes are looked into.
const MOST_FILES: usize = 256;

/// What a file includes, directly or not.
#[derive(Default)]
pub struct Inclusions {
    /// Their code, joined.
    pub code: String,
    /// Each project path at which one was looked for.
    pub looked_at: Set<String>,
    pub is_whole: bool,
}

impl Inclusions {
    /// `code` is that of the file at `path`, and `folders` are its `include`.
    pub fn of(root: &Path, path: &str, code: &str, folders: &[String]) -> Self {
        let mut all = Self { is_whole: true, ..Self::default() };
        let (mut pending, mut seen) = (vec![(path.to_owned(), code.to_owned())], Set::new());
        while let Some((from, code)) = pending.pop().filter(|_| seen.len() < MOST_FILES) {
            for name in scan::included_paths(&code) {
                let places =
                    [paths::parent(&from)].into_iter().chain(folders.iter().map(String::as_str));
                let mut candidates = places
                    .map(|folder| paths::join(root, folder, name))
                    .inspect(|path| _ = all.looked_at.insert(path.clone()));
                let found = candidates.find(|path| root.join(path).is_file());
                all.is_whole &= found.is_some();
                if let Some(path) = found.filter(|path| seen.insert(path.clone())) {
                    let code = scan::without_comments(
                        &text::read(&root.join(&path)).unwrap_or_default(),
                        false,
                    );
                    all.code += &code;
                    pending.push((path, code));
                }
            }
        }
        all
    }
}
