//! What the layer tells of its progress.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

use shader_budget_core::capture::format::Event;

pub(super) struct Events {
    pub path: PathBuf,
    text: String,
}

impl Events {
    pub(super) fn create(path: PathBuf) -> io::Result<Self> {
        File::create(&path).map(|_| Self { path, text: String::new() })
    }

    pub(super) fn refresh(&mut self) {
        if let Ok(text) = fs::read_to_string(&self.path) {
            self.text = text;
        }
    }

    /// The ids of the processes that told of `event`.
    pub(super) fn senders(&self, event: Event) -> impl Iterator<Item = u32> {
        let letter = char::from(event as u8);
        self.text.lines().filter_map(move |line| line.strip_prefix(letter)?.parse().ok())
    }

    pub(super) fn has(&self, event: Event) -> bool {
        self.senders(event).next().is_some()
    }
}
