//! The paths for `rerun-if-changed`.
//!
//! Cargo reruns a script if a path is missing, or if anything below a folder is newer than the
//! last run. Neither is what we mean by "when this file appears" or "when this folder gets a new
//! entry", and with `target/` below the folder the second would rerun every build. On Unix both
//! can be said exactly, as below. Should Cargo ever read these paths differently, or on another
//! system, the script reruns more often than it must, and never less.

use std::path::{Path, PathBuf};

use shader_budget_core::collections::{Set, Sort};
use shader_budget_core::system::files;
use shader_budget_core::system::inputs::Inputs;

/// `links` is a folder of ours, for the stand-ins of absent files.
pub(super) fn paths(inputs: &Inputs, links: &Path) -> Vec<PathBuf> {
    let (mut paths, absent): (Vec<PathBuf>, Vec<PathBuf>) =
        inputs.files.iter().cloned().partition(|path| path.exists());
    // A folder where an include was looked for is no more than a file's absence.
    paths.iter_mut().filter(|path| path.is_dir()).for_each(|path| *path = shallow(path));
    for folder in &inputs.folders {
        let only_inputs = files::list(folder).iter().all(|entry| inputs.files.contains(entry));
        paths.push(if only_inputs { folder.clone() } else { shallow(folder) });
    }
    // A link that is pointed elsewhere changes the folder that holds it, and nothing else. So does
    // an older file that is moved over an input.
    let on_the_way: Set<&Path> =
        inputs.files.iter().chain(&inputs.folders).flat_map(|path| path.ancestors()).collect();
    let can_be_swapped = |path: &&Path| {
        cfg!(unix) && (path.is_symlink() || inputs.files.contains(*path) && path.is_file())
    };
    let holders: Set<&Path> =
        on_the_way.into_iter().filter(can_be_swapped).filter_map(Path::parent).collect();
    let holders = holders.into_iter().filter(|holder| !inputs.folders.contains(*holder));
    paths.extend(holders.filter(|holder| holder.parent().is_some()).map(shallow));
    paths.extend(inputs.trees.iter().cloned());
    match link_absent(&absent, links) {
        Some(()) => paths.push(links.into()),
        None => paths.extend(absent.iter().map(|path| stand_in(path, links))),
    }
    paths.order_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    paths.dedup_by(|a, b| a.as_os_str() == b.as_os_str());
    paths
}

/// The nearest folder that would change if `path` appeared, unless every build changes it.
fn stand_in(path: &Path, output: &Path) -> PathBuf {
    let folder = path.ancestors().find(|folder| folder.exists());
    folder.filter(|folder| !output.starts_with(folder)).unwrap_or(path).into()
}

/// Fills `links` with a dangling link to each absent path. Cargo skips a dangling link, and counts
/// it as new once it leads somewhere.
#[cfg(unix)]
fn link_absent(absent: &[PathBuf], links: &Path) -> Option<()> {
    use std::fs;
    drop(fs::remove_dir_all(links));
    fs::create_dir_all(links).ok()?;
    for (index, path) in absent.iter().enumerate() {
        std::os::unix::fs::symlink(path, links.join(index.to_string())).ok()?;
    }
    // The folder itself must not look newer than the start of this run.
    fs::File::open(links).ok()?.set_modified(std::time::UNIX_EPOCH).ok()
}

#[cfg(not(unix))]
fn link_absent(_: &[PathBuf], _: &Path) -> Option<()> {
    None
}

/// A path by which Cargo sees the folder's own date, and none of its entries: `folder/..////name`,
/// as long as a path may be. Any entry's path is then too long, and Cargo skips those.
#[cfg(unix)]
fn shallow(folder: &Path) -> PathBuf {
    let padded = || {
        let real = folder.canonicalize().ok()?;
        let (start, name) = (folder.to_str()?.trim_end_matches('/'), real.file_name()?.to_str()?);
        let slashes =
            (libc::PATH_MAX as usize - 1).checked_sub(start.len() + "/..".len() + name.len())?;
        Some(PathBuf::from(format!("{start}/..{}{name}", "/".repeat(slashes))))
            .filter(|path| path.is_dir())
    };
    padded().unwrap_or_else(|| folder.into())
}

#[cfg(not(unix))]
fn shallow(folder: &Path) -> PathBuf {
    folder.into()
}
