//! What is kept in memory of archives, within one allowance for all of them.
//!
//! Pipelines share records, and each pipeline is read twice: to name it, and to measure it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use super::format::Key;
use crate::collections::Map;
use crate::system::lanes::lock;

static FREE_BYTES: AtomicUsize = AtomicUsize::new(6 << 20);

/// About how many times its text a parsed value takes.
const GROWTH: usize = 12;

/// A record's JSON, and the bytes that follow it.
#[derive(Debug)]
pub(super) struct Document {
    pub json: Value,
    pub rest: Vec<u8>,
}

/// Of one archive.
#[derive(Debug, Default)]
pub(super) struct Held {
    /// Payloads as the file stores them.
    stored: Map<Key, Vec<u8>>,
    documents: Mutex<Map<Key, Arc<Document>>>,
    bytes: AtomicUsize,
}

impl Held {
    fn makes_room(&self, bytes: usize) -> bool {
        let has_room = FREE_BYTES.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(bytes));
        has_room.map(|_| self.bytes.fetch_add(bytes, Relaxed)).is_ok()
    }

    pub(super) fn stored(&self, key: Key) -> Option<&[u8]> {
        self.stored.get(&key).map(Vec::as_slice)
    }

    pub(super) fn offer_stored(&mut self, key: Key, payload: &[u8]) {
        if self.makes_room(payload.len() + size_of::<(Key, Vec<u8>)>()) {
            self.stored.insert(key, payload.into());
        }
    }

    pub(super) fn document(&self, key: Key) -> Option<Arc<Document>> {
        lock(&self.documents).get(&key).cloned()
    }

    pub(super) fn offer_document(&self, key: Key, document: &Arc<Document>, text_bytes: usize) {
        if self.makes_room(text_bytes.saturating_mul(GROWTH).saturating_add(document.rest.len())) {
            lock(&self.documents).insert(key, document.clone());
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        FREE_BYTES.fetch_add(*self.bytes.get_mut(), Relaxed);
    }
}
