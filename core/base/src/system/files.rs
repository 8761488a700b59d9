//! Reading within limits, and writing all or nothing.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::UNIX_EPOCH;

use crate::collections::Sort;
use crate::model::finding::{Code, Finding};

/// The largest shader, include, module, config or lock file.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// Reads an input file. The error says why, without naming the file.
pub fn read(path: &Path) -> Result<Vec<u8>, String> {
    read_at_most(path, MAX_FILE_BYTES)
}

pub fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    // Checked before opening, because opening a pipe can block forever.
    let metadata = fs::metadata(path).map_err(|error| error.to_string())?;
    if !metadata.is_file() {
        return Err("it is not a regular file".into());
    }
    if metadata.len() > limit {
        return Err(format!("it is larger than the limit of {} MiB", limit >> 20));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
    File::open(path)
        .and_then(|file| file.take(limit).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.starts_with(b"version https://git-lfs") {
        return Err("it is a Git LFS pointer, not the file itself; run `git lfs pull`".into());
    }
    Ok(bytes)
}

/// Whether a write must also survive a power cut, or only the death of this process.
#[derive(Clone, Copy, PartialEq)]
pub enum Durability {
    Synced,
    Rebuildable,
}

/// Replaces `path` in one step: a reader sees the old content or the new, whatever happens.
pub fn replace(path: &Path, bytes: &[u8], durability: Durability) -> io::Result<()> {
    static SERIAL: AtomicU32 = AtomicU32::new(0);
    let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
    let mut temporary = path.as_os_str().to_owned();
    temporary.push(format!(".{}-{serial}.tmp", std::process::id()));
    let temporary = PathBuf::from(temporary);
    let write = || {
        let mut file = File::create(&temporary)?;
        file.write_all(bytes)?;
        if durability == Durability::Synced {
            file.sync_all()?;
        }
        drop(file);
        fs::rename(&temporary, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&temporary)))
}

/// The error for a file operation that failed: `cannot write x: No space left on device`.
pub fn failure(verb: &str, path: &Path, error: impl std::fmt::Display) -> Finding {
    Finding::error(Code::Io, format!("cannot {verb} {}: {error}", path.display()))
}

/// A file's size and date, which change when a package manager or a build replaces it.
pub fn version(path: &Path) -> String {
    let Ok(file) = fs::metadata(path) else { return "absent".into() };
    let modified = file.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    format!("{} {}", file.len(), modified.unwrap_or_default().as_nanos())
}

/// Like [`version`], but it also changes when a file is replaced by one of the same size and date.
pub fn stamp(path: &Path) -> String {
    #[cfg(unix)]
    if let Ok(file) = fs::metadata(path) {
        use std::os::unix::fs::MetadataExt;
        return format!("{} {} {}.{}", file.len(), file.ino(), file.ctime(), file.ctime_nsec());
    }
    version(path)
}

/// The entries of a folder, sorted. A folder that cannot be read has none.
pub fn list(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.order();
    paths
}
