//! The files that the layer appends to. Every process of the program shares them.
//!
//! A record goes to the system in one call before the driver sees its object, so a crash or a
//! kill loses nothing that came before.

use std::collections::BTreeSet;
use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::Write;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use super::format::{self, Event, Key, Storage, Tag, VERSION};

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What this process has written. The lock is held while it writes.
static WRITTEN: Mutex<BTreeSet<Key>> = Mutex::new(BTreeSet::new());

static ARCHIVE: LazyLock<Option<File>> = LazyLock::new(|| open(format::ARCHIVE_VARIABLE));
static EVENTS: LazyLock<Option<File>> = LazyLock::new(|| open(format::EVENTS_VARIABLE));

fn open(variable: &str) -> Option<File> {
    File::options().append(true).open(std::env::var_os(variable)?).ok()
}

/// Returns whether all was written.
fn append(file: &Option<File>, bytes: &[u8]) -> bool {
    file.as_ref().is_some_and(|mut file| file.write_all(bytes).is_ok())
}

pub fn tell(event: Event) {
    let line = format!("{}{}\n", char::from(event as u8), std::process::id());
    append(&EVENTS, line.as_bytes());
}

/// Records what has the `content`, unless that was done before, and returns its hash. `members`
/// is given that hash, and makes the rest of the record's JSON and what follows it.
pub fn write(tag: Tag, content: &[u8], members: impl FnOnce(u64) -> (String, Vec<u8>)) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(content);
    // Zero is the null handle.
    let key = (tag, hasher.finish().max(1));
    if lock(&WRITTEN).contains(&key) {
        return key.1;
    }
    let (members, rest) = members(key.1);
    let payload = [format!("{{\"version\":{VERSION},{members}}}").into_bytes(), rest].concat();
    let record = format::record(key, Storage::Raw, &payload, payload.len());
    let mut written = lock(&WRITTEN);
    if written.insert(key) && !append(&ARCHIVE, &record) {
        tell(Event::WriteFailed);
    }
    key.1
}

/// Ends the process between two records, and without exit handlers that its threads could upset.
pub fn end_process() -> ! {
    unsafe extern "C" {
        fn _exit(status: std::ffi::c_int) -> !;
    }
    let _no_more_records = lock(&WRITTEN);
    // SAFETY: `_exit` has no preconditions.
    unsafe { _exit(0) }
}
