//! A drivers folder, held against other runs of `setup`.
//!
//! A set is put together and tried in a staging folder. Only then is the manifest replaced, so an
//! interrupted run leaves the earlier drivers in use.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use shader_budget_core::measure::gpu::installed::{Installed, MANIFEST, Manifest};
use shader_budget_core::model::finding::Finding;
use shader_budget_core::system::files::{self, Durability};

use super::problem::problem;
use crate::terminal;

/// Sets and staging folders start with these. Nothing else in the folder is ever deleted.
pub(super) const SET_PREFIX: &str = "mesa-set-";
const STAGING_PREFIX: &str = "mesa-staging-";

pub(super) struct Folder {
    pub path: PathBuf,
    /// It has the layout of a drivers folder, and is deleted with this value.
    pub staging: PathBuf,
    /// A name for a new set.
    pub set: String,
    lock: File,
}

impl Folder {
    pub(super) fn hold(path: &Path) -> Result<Self, Finding> {
        if path.to_string_lossy().contains([':', ';']) {
            return Err(problem(format!(
                "libraries cannot be loaded from {}, which has `:` or `;` in it",
                path.display()
            )));
        }
        let io = |error| files::failure("write to", path, error);
        let lock = fs::create_dir_all(path).and_then(|()| File::create(path.join("setup.lock")));
        let lock = lock.map_err(io)?;
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            terminal::say("waiting for another `setup` to finish");
            lock.lock().map_err(io)?;
        }
        let serial = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        let (staging, set) =
            (path.join(format!("{STAGING_PREFIX}{serial}")), format!("{SET_PREFIX}{serial}"));
        let folder = Self { path: path.into(), staging, set, lock };
        folder.sweep();
        fs::create_dir(&folder.staging).map_err(io)?;
        Ok(folder)
    }

    /// Moves `staged` here, and makes it the set in use.
    pub(super) fn adopt(&self, staged: &Installed) -> Result<(), Finding> {
        let io = |error| files::failure("write to", &self.path, error);
        let mut manifest = staged.manifest.clone();
        if self.path.join(&manifest.set).exists() {
            manifest.set.clone_from(&self.set);
        }
        // The files must be on the disk before the manifest that names them.
        rustix::fs::syncfs(&self.lock).map_err(|error| io(error.into()))?;
        fs::rename(staged.set(), self.path.join(&manifest.set)).map_err(io)?;
        write_manifest(&self.path, &manifest)
    }

    /// Deletes what earlier runs left: every set and staging folder but the set in use.
    fn sweep(&self) {
        let in_use = Installed::find(&self.path).map(|installed| installed.set());
        for path in files::list(&self.path).into_iter().filter(|it| Some(it) != in_use.as_ref()) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if [SET_PREFIX, STAGING_PREFIX].iter().any(|prefix| name.starts_with(prefix)) {
                drop(fs::remove_dir_all(&path));
            }
        }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.sweep();
    }
}

pub(super) fn write_manifest(folder: &Path, manifest: &Manifest) -> Result<(), Finding> {
    let (path, json) =
        (folder.join(MANIFEST), serde_json::to_vec_pretty(manifest).unwrap_or_default());
    files::replace(&path, &json, Durability::Synced)
        .map_err(|error| files::failure("write", &path, error))
}
