//! A revision's files, in a folder of their own. The work tree and the index stay as they are.
//!
//! What differs from the work tree is written out, and the rest is linked to, file by file: a link
//! to a folder would lead `..` back into the work tree.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use crate::collections::Set;
use crate::model::finding::{Code, Fallible, Finding};
use crate::system::scratch::Scratch;
use crate::system::{git, paths};

pub(super) struct Tree {
    scratch: Scratch,
    /// The repository's top folder.
    top: PathBuf,
    /// The files and folders of the work tree that git ignores.
    ignored: Vec<PathBuf>,
}

/// A line of `git ls-tree`.
struct Listed<'a> {
    mode: &'a str,
    object: &'a str,
    path: PathBuf,
}

const LINK: &str = "120000";
const PROGRAM: &str = "100755";
const SUBMODULE: &str = "160000";

impl Tree {
    pub(super) fn check_out(folder: &Path, revision: &str) -> Fallible<Self> {
        let failed = |why: String| {
            Finding::error(Code::Io, format!("cannot read revision `{revision}`")).with_note(why)
        };
        let top = git::ask(folder, &["rev-parse", "--show-toplevel"]).map_err(failed)?;
        let top = paths::canonical(top.as_ref()).map_err(|error| failed(error.to_string()))?;
        let commit = git::commit(&top, revision).map_err(|_| missing(&top, revision))?;
        let scratch = Scratch::new().map_err(|error| failed(error.to_string()))?;
        let mut tree = Self { scratch, top: top.clone(), ignored: Vec::new() };
        tree.add_repository(&top, &commit).map_err(failed)?;
        Ok(tree)
    }

    /// Where a path of this machine is in the tree. All of it is kept, so that `..` can leave the
    /// repository.
    pub(super) fn place(&self, real: &Path) -> PathBuf {
        let mut place = self.scratch.path().to_owned();
        for part in real.components() {
            match part {
                Component::Normal(name) => place.push(name),
                Component::ParentDir if place != self.scratch.path() => drop(place.pop()),
                _ => {}
            }
        }
        place
    }

    /// Whether git knows no version of this file, in any revision.
    pub(super) fn is_untracked(&self, real: &Path) -> bool {
        let place = self.place(real);
        !place.starts_with(self.place(&self.top))
            || self.ignored.iter().any(|ignored| place.starts_with(ignored))
    }

    /// Lends the tree today's version of a file.
    pub(super) fn borrow(&self, real: &Path) -> io::Result<()> {
        let place = self.place(real);
        place.parent().map_or(Ok(()), fs::create_dir_all)?;
        link(real, &place)
    }

    fn add_repository(&mut self, top: &Path, commit: &str) -> Result<(), String> {
        let listing = git::run(top, &["ls-tree", "-r", "-z", commit], &[])?;
        let differing = git::run(
            top,
            &["diff-index", "-z", "--name-only", "--ignore-submodules", commit],
            &[],
        )?;
        let differing: Set<PathBuf> = git::records(&differing).map(git::path).collect();
        let ignored =
            git::run(top, &["ls-files", "-z", "-oi", "--exclude-standard", "--directory"], &[])?;
        let base = self.place(top);
        self.ignored.extend(git::records(&ignored).map(|path| base.join(git::path(path))));

        let (mut written, mut folders) = (Vec::new(), Set::new());
        for listed in git::records(&listing).filter_map(Listed::parse) {
            let (real, place) = (top.join(&listed.path), base.join(&listed.path));
            let failed = |error: io::Error| format!("{}: {error}", listed.path.display());
            if let Some(folder) = place.parent().filter(|&folder| folders.insert(folder.to_owned()))
            {
                fs::create_dir_all(folder).map_err(failed)?;
            }
            match listed.mode {
                SUBMODULE if real.join(".git").exists() => self.add_submodule(&real, &listed)?,
                SUBMODULE => {}
                LINK => written.push((listed, place)),
                // A script finds its neighbours by its own real path. A sparse checkout may lack it.
                PROGRAM if real.exists() => written.push((listed, place)),
                _ if differing.contains(&listed.path) => written.push((listed, place)),
                _ => link(&real, &place).map_err(failed)?,
            }
        }
        let objects: Vec<&str> = written.iter().map(|(listed, _)| listed.object).collect();
        for ((listed, place), content) in written.iter().zip(git::blobs(top, &objects)?) {
            let path = format!("--path={}", listed.path.display());
            let filtered =
                || git::run(top, &["cat-file", "--filters", &path, listed.object], &[]).ok();
            let large = content.starts_with(b"version https://git-lfs").then(filtered).flatten();
            write(place, listed.mode, &large.unwrap_or(content))
                .map_err(|error| format!("{}: {error}", listed.path.display()))?;
        }
        Ok(())
    }

    fn add_submodule(&mut self, folder: &Path, listed: &Listed<'_>) -> Result<(), String> {
        let (path, commit) = (listed.path.display(), listed.object);
        git::commit(folder, commit).map_err(|_| {
            format!("submodule {path} lacks its commit of that time: run `git -C {path} fetch --depth=1 origin {commit}`")
        })?;
        self.add_repository(folder, commit)
    }
}

impl<'a> Listed<'a> {
    fn parse(record: &'a [u8]) -> Option<Self> {
        let (fields, path) = record.split_at(record.iter().position(|&byte| byte == b'\t')?);
        let mut fields = str::from_utf8(fields).ok()?.split(' ');
        let path = git::path(&path[1..]);
        let is_inside = path.components().all(|part| matches!(part, Component::Normal(_)));
        Some(Self { mode: fields.next()?, object: fields.nth(1)?, path }).filter(|_| is_inside)
    }
}

fn missing(top: &Path, revision: &str) -> Finding {
    let is_shallow =
        git::ask(top, &["rev-parse", "--is-shallow-repository"]).is_ok_and(|is| is == "true");
    let depth = if is_shallow { " --depth=1" } else { "" };
    let is_hash = revision.len() >= 40 && revision.chars().all(|c| c.is_ascii_hexdigit());
    let fetch = match revision.split_once('/') {
        _ if revision.contains(['~', '^']) => "git fetch --unshallow".into(),
        _ if is_hash => format!("git fetch{depth} origin {revision}"),
        Some((remote, branch)) if git::ask(top, &["remote", "get-url", remote]).is_ok() => {
            format!("git fetch{depth} {remote} {branch}:refs/remotes/{revision}")
        }
        _ => format!("git fetch{depth} origin {revision}:{revision}"),
    };
    let (clone, help) = match is_shallow {
        true => ("this shallow clone", format!("run `{fetch}` first")),
        false if fetch.ends_with("unshallow") => {
            ("this repository", "`git log` shows what there is".into())
        }
        false => ("this repository", format!("check its spelling, or run `{fetch}`")),
    };
    Finding::error(Code::Config, format!("{clone} has no revision `{revision}`")).with_help(help)
}

#[cfg(unix)]
fn link(real: &Path, place: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(real, place)
}

#[cfg(not(unix))]
fn link(real: &Path, place: &Path) -> io::Result<()> {
    if real.is_file() { fs::copy(real, place).map(drop) } else { Ok(()) }
}

#[cfg(unix)]
fn write(place: &Path, mode: &str, content: &[u8]) -> io::Result<()> {
    use std::io::Write;
    use std::os::unix::fs::OpenOptionsExt;
    if mode == LINK {
        return link(&git::path(content), place);
    }
    let permissions = if mode == PROGRAM { 0o755 } else { 0o644 };
    fs::File::options()
        .write(true)
        .create_new(true)
        .mode(permissions)
        .open(place)?
        .write_all(content)
}

#[cfg(not(unix))]
fn write(place: &Path, _: &str, content: &[u8]) -> io::Result<()> {
    fs::write(place, content)
}
