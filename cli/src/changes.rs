//! Waits until something that a run read has changed.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use notify::event::{AccessKind, AccessMode};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::system::inputs::Inputs;

/// An editor's save is several steps, which follow each other within this time.
const QUIET: Duration = Duration::from_millis(2);
/// How long to wait for a file that has been written to be closed.
const UNTIL_CLOSED: Duration = Duration::from_millis(30);

/// Folders are watched, and never files: an editor that saves by renaming replaces the file.
pub struct Changes {
    watcher: RecommendedWatcher,
    events: Receiver<notify::Result<Event>>,
    watched: BTreeSet<PathBuf>,
    inputs: Inputs,
    /// Whether a folder or a link has changed since they were followed.
    is_outdated: bool,
    /// The same, with links resolved, as events name them.
    files: BTreeSet<PathBuf>,
    folders: BTreeSet<PathBuf>,
}

/// `path` with the links on the way to it resolved, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let below = || Some(resolved(path.parent()?).join(path.file_name()?));
    path.canonicalize().ok().or_else(below).unwrap_or_else(|| path.into())
}

fn failure(error: notify::Error) -> Finding {
    Finding::error(Code::Io, format!("cannot watch files: {error}"))
}

impl Changes {
    pub fn new() -> Fallible<Self> {
        let (sender, events) = mpsc::channel();
        // Our own reading is an event too.
        let is_reading = |event: &Event| {
            event.kind.is_access()
                && event.kind != EventKind::Access(AccessKind::Close(AccessMode::Write))
        };
        let forward = move |event: notify::Result<Event>| {
            if !event.as_ref().is_ok_and(is_reading) {
                drop(sender.send(event));
            }
        };
        let watcher = notify::recommended_watcher(forward).map_err(failure)?;
        let (watched, inputs, files, folders) = Default::default();
        Ok(Self { watcher, events, watched, inputs, is_outdated: false, files, folders })
    }

    /// Returns whether a folder is newly watched, in which a change may have been missed.
    pub fn follow(&mut self, inputs: Inputs) -> Fallible<bool> {
        if inputs == self.inputs && !std::mem::take(&mut self.is_outdated) {
            return Ok(false);
        }
        // A link is watched where it stands and where it leads.
        let paths = || inputs.files.iter().chain(&inputs.folders);
        let links = BTreeSet::from_iter(paths().flat_map(|path| path.ancestors()))
            .into_iter()
            .filter(|part| part.is_symlink());
        let standing =
            links.filter_map(|link| Some(resolved(link.parent()?).join(link.file_name()?)));
        self.files = standing.chain(paths().map(|path| resolved(path))).collect();
        self.folders = inputs.folders.iter().map(|folder| resolved(folder)).collect();
        let holders = BTreeSet::from_iter(self.files.iter().filter_map(|file| file.parent()));
        let existing = holders
            .into_iter()
            .filter_map(|holder| holder.ancestors().find(|folder| folder.is_dir()));
        let wanted: BTreeSet<PathBuf> =
            existing.map(PathBuf::from).chain(self.folders.iter().cloned()).collect();
        self.watched.difference(&wanted).for_each(|folder| drop(self.watcher.unwatch(folder)));
        self.watched.retain(|folder| wanted.contains(folder));
        let before = self.watched.len();
        for folder in
            wanted.into_iter().filter(|folder| !self.watched.contains(folder)).collect::<Vec<_>>()
        {
            match self.watcher.watch(&folder, RecursiveMode::NonRecursive) {
                Ok(()) => drop(self.watched.insert(folder)),
                Err(error) if matches!(error.kind, notify::ErrorKind::MaxFilesWatch) => {
                    return Err(failure(error).into());
                }
                // It has just gone, or is closed to us.
                Err(_) => {}
            }
        }
        self.inputs = inputs;
        Ok(self.watched.len() > before)
    }

    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// The paths that changed. There are none if `patience` ran out, or if events were lost.
    pub fn wait(&mut self, patience: Duration) -> Vec<PathBuf> {
        let (mut changed, mut limit) = (Vec::new(), patience);
        while let Ok(event) = self.events.recv_timeout(limit) {
            let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
                self.is_outdated = true;
                return Vec::new();
            };
            // A folder that is made anew needs a new watch.
            event
                .paths
                .iter()
                .filter(|_| !event.kind.is_access())
                .for_each(|path| _ = self.watched.remove(path));
            self.is_outdated |= event
                .paths
                .iter()
                .any(|path| !path.symlink_metadata().is_ok_and(|file| file.is_file()));
            let before = changed.len();
            changed.extend(event.paths.into_iter().filter(|path| self.matters(path)));
            if changed.len() > before {
                let is_open = cfg!(target_os = "linux")
                    && matches!(event.kind, EventKind::Modify(notify::event::ModifyKind::Data(_)));
                limit = if is_open { UNTIL_CLOSED } else { QUIET };
            }
        }
        changed
    }

    fn matters(&self, path: &Path) -> bool {
        let leads_to_input =
            self.files.range(path.to_owned()..).next().is_some_and(|input| input.starts_with(path));
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_entry = path.parent().is_some_and(|folder| self.folders.contains(folder));
        let may_be_shader = || {
            path.is_dir() || !name.contains('.') || name.ends_with(".rs") || self.has_one_like(path)
        };
        leads_to_input || is_entry && !name.starts_with('.') && may_be_shader()
    }

    /// A log that is written beside the shaders must not start a run.
    fn has_one_like(&self, path: &Path) -> bool {
        shader_budget_core::sources::Name::of(&path.to_string_lossy()).is_shader()
            || self.files.iter().any(|input| input.extension() == path.extension())
    }
}
