//! The content-addressed cache on disk, and the memo in front of it.
//!
//! An entry is a file that holds a body and a checksum, which also covers the key. One that is
//! damaged, or that another build is still writing, is a miss; so builds need no lock.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use crate::collections::{Map, Sort};
use crate::model::digest::{Digest, Fields};
use crate::model::finding::{Code, Finding};
use crate::system::files::{self, Durability};
use crate::system::lanes::lock;

/// A file takes at least this much of a disk.
const BLOCK_BYTES: u64 = 4096;

pub(crate) struct Cache {
    /// Only this subfolder is ever emptied, whatever else the user keeps in the cache folder.
    folder: Option<PathBuf>,
    limit: u64,
    written: AtomicU64,
    failure: OnceLock<String>,
}

impl Cache {
    pub(super) fn new(folder: Option<&Path>, limit: u64) -> Self {
        Self {
            folder: folder.map(|folder| folder.join("entries-v1")),
            limit,
            written: AtomicU64::new(0),
            failure: OnceLock::new(),
        }
    }

    /// The entry's file, and its name as a digest.
    fn locate(&self, key: Digest) -> Option<(PathBuf, Digest)> {
        // Another version of this crate may plan or encode differently.
        let digest = Fields::default().add(crate::protocol::VERSION).add(key.bytes()).digest();
        let name = digest.to_string();
        Some((self.folder.as_ref()?.join(&name[..1]).join(name), digest))
    }

    pub(crate) fn get(&self, key: Digest) -> Option<Vec<u8>> {
        let (path, name) = self.locate(key)?;
        let mut body = fs::read(path).ok()?;
        let stored = body.split_off(body.len().checked_sub(16)?);
        (stored == checksum(name, &body)).then_some(body)
    }

    pub(crate) fn put(&self, key: Digest, body: &[u8]) {
        let Some((path, name)) = self.locate(key).filter(|_| self.failure.get().is_none()) else {
            return;
        };
        let entry = [body, &checksum(name, body)].concat();
        let replace = || files::replace(&path, &entry, Durability::Rebuildable);
        // Nearly every entry is new, and a rename would double what it costs.
        let written = File::create_new(&path).and_then(|mut file| file.write_all(&entry));
        let written = written.or_else(|_| replace()).or_else(|_| {
            // A folder in an entry's place is damage like any other.
            drop(fs::remove_dir_all(&path));
            path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| replace())
        });
        match written {
            Ok(()) => {
                let blocks = (entry.len() as u64).next_multiple_of(BLOCK_BYTES);
                self.written.fetch_add(blocks, Ordering::Relaxed);
            }
            // Another build has just trimmed the cache.
            Err(error)
                if error.kind() == io::ErrorKind::NotFound
                    && path.parent().is_some_and(Path::is_dir) => {}
            Err(error) => drop(self.failure.set(error.to_string())),
        }
    }

    /// Keeps the cache within its limit, and says if it could not be written.
    pub(super) fn finish(&self) -> Option<Finding> {
        let folder = self.folder.as_ref()?;
        let written = self.written.swap(0, Ordering::Relaxed);
        if let Some(Err(error)) = (written > 0).then(|| self.account(folder, written)) {
            drop(self.failure.set(error.to_string()));
        }
        let message =
            format!("cannot write the cache in {}: {}", folder.display(), self.failure.get()?);
        let help = "the results stand, but the next run repeats the work; SHADER_BUDGET_CACHE names another folder";
        Some(Finding::warning(Code::Cache, message).with_help(help))
    }

    /// A ledger holds the size, so that only a cache that may be too large is ever listed.
    fn account(&self, folder: &Path, written: u64) -> io::Result<()> {
        let mut ledger = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(folder.join("size"))?;
        // Without locks, as on some network drives, the size is merely less exact.
        drop(ledger.lock());
        let mut text = Vec::new();
        ledger.read_to_end(&mut text)?;
        let known = str::from_utf8(&text)
            .ok()
            .and_then(|text| text.parse::<u64>().ok())
            .map(|size| size.saturating_add(written));
        let size =
            known.filter(|&size| size <= self.limit).unwrap_or_else(|| trim(folder, self.limit));
        ledger.rewind()?;
        ledger.set_len(0)?;
        ledger.write_all(size.to_string().as_bytes())
    }
}

fn checksum(name: Digest, body: &[u8]) -> [u8; 16] {
    Digest::of([name.bytes(), Digest::of(body).bytes()].as_flattened()).bytes()
}

/// If the entries pass `limit`, deletes the oldest down to three quarters of it. Returns the size.
fn trim(folder: &Path, limit: u64) -> u64 {
    let describe = |path: PathBuf| {
        let file = path.metadata().ok()?;
        Some((file.modified().ok()?, file.len().next_multiple_of(BLOCK_BYTES), path))
    };
    let mut entries: Vec<_> = files::list(folder)
        .iter()
        .flat_map(|bucket| files::list(bucket))
        .filter_map(describe)
        .collect();
    entries.order();
    let mut size: u64 = entries.iter().map(|(_, bytes, _)| bytes).sum();
    let goal = if size > limit { limit / 4 * 3 } else { size };
    for (_, bytes, path) in entries {
        if size > goal && fs::remove_file(path).is_ok() {
            size -= bytes;
        }
    }
    size
}

/// Does each piece of work once in a run, however many lanes ask for it.
pub(super) struct Memo<T>(Mutex<Map<Digest, Arc<OnceLock<T>>>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Memo<T> {
    pub(super) fn clear(&self) {
        lock(&self.0).clear();
    }

    pub(super) fn get(&self, key: Digest, work: impl FnOnce() -> T) -> T {
        let cell = lock(&self.0).entry(key).or_default().clone();
        cell.get_or_init(work).clone()
    }
}
