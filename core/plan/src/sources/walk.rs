//! Finds the files that a glob matches, and says where it could not look.

use std::fs::{self, DirEntry, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::file::Name;
use crate::collections::{Map, Sort};
use crate::config::pattern::Pattern;
use crate::model::finding::Finding;
use crate::system::inputs::{Inputs, is_build_output};
use crate::system::{files, paths};

/// Links can give one folder any number of names. Its shaders are found under this many of them.
const MOST_NAMES: u32 = 8;
/// No link's target is longer.
const LONGEST_LINK: u64 = 1024;

pub(super) struct Walk<'a> {
    root: &'a Path,
    inputs: &'a mut Inputs,
    problems: &'a mut Vec<Finding>,
    visits: Map<PathBuf, u32>,
    /// The folders that are being listed.
    above: Vec<PathBuf>,
    found: Vec<String>,
}

/// The project paths of all files below `root` that a glob could find.
pub fn all_files(root: &Path) -> Vec<String> {
    let (mut inputs, mut problems) = (Inputs::default(), Vec::new());
    Walk::new(root, &mut inputs, &mut problems).find(&Pattern::literal(""))
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        root: &'a Path,
        inputs: &'a mut Inputs,
        problems: &'a mut Vec<Finding>,
    ) -> Self {
        Self { root, inputs, problems, visits: Map::new(), above: Vec::new(), found: Vec::new() }
    }

    /// The project paths that match `pattern`, whatever their extensions.
    pub(super) fn find(mut self, pattern: &Pattern) -> Vec<String> {
        // A path that exists is taken as it is, even if it has a glob's characters.
        let literal = self.root.join(&pattern.text);
        if literal.is_file() {
            return vec![pattern.text.clone()];
        }
        if literal.is_dir() {
            self.visit(&pattern.text, None);
            return self.found;
        }
        let mut bases = pattern.bases();
        bases.order();
        bases.dedup();
        for (base, depth) in bases {
            self.visit(&base, depth);
        }
        self.found.retain(|path| pattern.matches(path));
        self.found
    }

    fn visit(&mut self, folder: &str, depth: Option<usize>) {
        let full = self.root.join(folder);
        let Some(real) = full.canonicalize().ok().filter(|real| real.is_dir()) else {
            let on_the_way = std::iter::successors(Some(folder), |path| {
                path.rsplit_once('/').map(|(parent, _)| parent)
            });
            self.problems.extend(on_the_way.filter_map(|path| broken_link(self.root, path)));
            self.inputs.files.insert(full);
            return;
        };
        let visits = self.visits.entry(real.clone()).or_default();
        if *visits >= MOST_NAMES
            || self.above.contains(&real)
            || !self.above.is_empty() && is_build_output(&real)
        {
            return;
        }
        *visits += 1;
        let mut entries = match fs::read_dir(&full).and_then(Iterator::collect::<Result<Vec<_>, _>>)
        {
            Ok(entries) => entries,
            Err(error) => return self.problems.push(files::failure("list", &full, error)),
        };
        entries.order_by_key(DirEntry::file_name);
        self.inputs.folders.insert(full);
        self.above.push(real);
        entries.iter().for_each(|entry| self.take(folder, entry, depth));
        self.above.pop();
    }

    fn take(&mut self, folder: &str, entry: &DirEntry, depth: Option<usize>) {
        let name = entry.file_name();
        let (is_utf8, name) = (name.to_str().is_some(), name.to_string_lossy());
        // Editors and macOS leave files such as `.#sky.frag` and `._sky.frag`.
        if name.starts_with('.') {
            return;
        }
        let has_extension = name.contains('.');
        let path = if folder.is_empty() { name.into_owned() } else { format!("{folder}/{name}") };
        let is_folder =
            |kind: fs::FileType| kind.is_dir() || kind.is_symlink() && entry.path().is_dir();
        if !entry.file_type().is_ok_and(is_folder) {
            let link = (!has_extension && depth != Some(1))
                .then(|| broken_link(self.root, &path))
                .flatten();
            self.inputs.files.extend(link.is_some().then(|| entry.path()));
            self.problems.extend(link);
            self.found.push(path);
        } else if depth == Some(1) {
        } else if is_utf8 {
            self.visit(&path, depth.map(|depth| depth - 1));
        } else if holds_a_shader(&entry.path(), 8) {
            let message =
                format!("the shaders in {path} are unchecked: the folder's name is not UTF-8");
            self.problems.push(Finding::unchecked(message).in_file(&path).with_help("rename it"));
        }
    }
}

fn holds_a_shader(folder: &Path, depth: u32) -> bool {
    let holds = |path: &PathBuf| {
        Name::of(&path.to_string_lossy()).is_shader()
            || depth > 0 && !path.is_symlink() && holds_a_shader(path, depth - 1)
    };
    files::list(folder).iter().any(holds)
}

/// Says if `path` is a link that leads nowhere, or one that git wrote as a file with the target's name.
pub(super) fn broken_link(root: &Path, path: &str) -> Option<Finding> {
    let full = root.join(path);
    let (why, help) = match fs::metadata(&full) {
        Err(_) if full.is_symlink() => (
            "it is a link that leads nowhere",
            "mend the link, or check out the submodule that it leads into",
        ),
        Ok(file) if file.is_file() && (1..=LONGEST_LINK).contains(&file.len()) => {
            let target = fs::read_to_string(&full)
                .ok()
                .filter(|text| !text.contains('\n') && !text.trim().is_empty())?;
            root.join(paths::parent(path)).join(target).exists().then_some(())?;
            (
                "it is a link that git checked out as text",
                "run `git config core.symlinks true`, and check it out again",
            )
        }
        _ => return None,
    };
    let finding =
        Finding::unchecked(format!("what {path} stands for is unchecked: {why}")).in_file(path);
    Some(finding.with_help(format!("{help}; or add \"!{path}\" to `shaders`")))
}

/// Whether a file that has no extension is a module.
pub(super) fn is_bare_spirv(root: &Path, path: &str) -> bool {
    let (full, mut start) = (root.join(path), [0; 4]);
    !paths::file_name(path).contains('.')
        && full.is_file()
        && File::open(full).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && crate::spirv::has_magic_number(&start)
}
