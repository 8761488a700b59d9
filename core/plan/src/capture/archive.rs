//! An index of an archive's records, and the way to read each.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use super::format::{self, HEAD_BYTES, HEADER, Key, Storage, Tag, VERSION};
use super::held::{Document, Held};
use crate::collections::Map;
use crate::model::digest::Digest;

const OLDEST_VERSION: u8 = 5;
/// The most that one record may inflate to: a module, or anything else.
pub(super) const MAX_MODULE_BYTES: u32 = 64 << 20;
const MAX_JSON_BYTES: u32 = 8 << 20;
/// All records together may inflate to this much, and to a hundred times the file's size.
const ALLOWED_BYTES: u64 = 256 << 20;
/// After this many damaged records, the rest of the file is not searched for sound ones.
const MAX_DAMAGED: usize = 64;

const TAGS: [Tag; 12] = {
    use Tag::*;
    [
        Application,
        Sampler,
        SetLayout,
        PipelineLayout,
        Module,
        RenderPass,
        Graphics,
        Compute,
        Link,
        RayTracing,
        Label,
        ShaderObject,
    ]
};
/// Fossilize's note of the device that an archive is for.
const BUCKET_TAG: u64 = 10;

pub(super) fn tag(number: u64) -> Option<Tag> {
    TAGS.into_iter().find(|&tag| tag as u64 == number)
}

/// A part of the file that gave no record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flaw {
    /// The file ends inside the record that starts at this byte.
    CutShort(u64),
    Damaged(u64),
    UnknownTag(u64),
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Where the payload starts.
    offset: u64,
    stored_bytes: u32,
    raw_bytes: u32,
    storage: Storage,
    crc: u32,
}

#[derive(Debug)]
pub(super) struct Archive {
    /// It is opened for each read, so that a project can have more archives than descriptors.
    path: PathBuf,
    entries: Map<Key, Entry>,
    held: Held,
    pub flaws: Vec<Flaw>,
    /// Of all sound records.
    pub digest: Digest,
}

impl Archive {
    /// The error says why, without naming the file.
    pub(super) fn open(path: &Path) -> Result<Self, String> {
        // Checked before opening, because opening a pipe can block forever.
        let file = path.metadata().map_err(|error| error.to_string())?;
        if !file.is_file() {
            return Err("it is not a regular file".into());
        }
        let mut reader = BufReader::new(File::open(path).map_err(|error| error.to_string())?);
        let mut header = Vec::new();
        reader.by_ref().take(16).read_to_end(&mut header).map_err(|error| error.to_string())?;
        check_header(&header)?;
        let mut archive = Self {
            path: path.into(),
            entries: Map::new(),
            held: Held::default(),
            flaws: Vec::new(),
            digest: Digest::default(),
        };
        archive.index(&mut reader, file.len()).map_err(|error| error.to_string())?;

        let raw_bytes: u64 = archive.entries.values().map(|entry| u64::from(entry.raw_bytes)).sum();
        if raw_bytes > ALLOWED_BYTES.max(file.len().saturating_mul(100)) {
            return Err(format!(
                "it inflates to {} MiB, past the limit of 256 MiB or 100 times its size",
                raw_bytes >> 20
            ));
        }
        Ok(archive)
    }

    /// After a flaw it looks for the next sound record, since a process that was killed while it
    /// wrote does not stop the others.
    fn index(&mut self, reader: &mut BufReader<File>, length: u64) -> io::Result<()> {
        let (mut at, mut payload) = (HEADER.len() as u64, Vec::new());
        let (mut unsound_since, mut damaged) = (None, 0);
        let mut is_cut_short = true;
        while length.saturating_sub(at) >= HEAD_BYTES as u64 && damaged < MAX_DAMAGED {
            let mut head = [0; HEAD_BYTES];
            reader.read_exact(&mut head)?;
            let parsed = parse_head(&head, at);
            let whole = parsed.filter(|(.., entry)| entry.end() <= length);
            payload.clear();
            if let Some((number, hash, mut entry)) = whole {
                entry.check_size(tag(number)).map_err(io::Error::other)?;
                reader.by_ref().take(entry.stored_bytes.into()).read_to_end(&mut payload)?;
                let crc = format::crc(&payload);
                // Zero stands for no checksum.
                if entry.crc == crc || entry.crc == 0 {
                    entry.crc = crc;
                    self.flaws.extend(unsound_since.take().map(Flaw::Damaged));
                    self.add(number, hash, entry, &payload);
                    let content = Digest::of(&payload).bytes();
                    self.digest = Digest::of([&self.digest.bytes()[..], &head, &content].concat());
                    at = entry.end();
                    continue;
                }
                damaged += 1;
            }
            if unsound_since.is_none() {
                (unsound_since, is_cut_short) = (Some(at), parsed.is_some() && whole.is_none());
            }
            reader.seek_relative(1 - (HEAD_BYTES + payload.len()) as i64)?;
            at += 1;
        }
        self.flaws.extend(match unsound_since {
            Some(since) if !is_cut_short => Some(Flaw::Damaged(since)),
            since => since.or((at < length).then_some(at)).map(Flaw::CutShort),
        });
        Ok(())
    }

    fn add(&mut self, number: u64, hash: u64, entry: Entry, payload: &[u8]) {
        match tag(number) {
            Some(tag) if self.entries.contains_key(&(tag, hash)) => {}
            Some(tag) => {
                self.entries.insert((tag, hash), entry);
                self.held.offer_stored((tag, hash), payload);
            }
            None if number == BUCKET_TAG
                || self.flaws.last() == Some(&Flaw::UnknownTag(number)) => {}
            None => self.flaws.push(Flaw::UnknownTag(number)),
        }
    }

    /// The records with this tag, sorted.
    pub(super) fn keys(&self, tag: Tag) -> impl Iterator<Item = Key> {
        self.entries.range((tag, 0)..=(tag, u64::MAX)).map(|(key, _)| *key)
    }

    pub(super) fn all_keys(&self) -> impl Iterator<Item = Key> {
        self.entries.keys().copied()
    }

    pub(super) fn raw_bytes(&self, key: Key) -> Option<u32> {
        self.entries.get(&key).map(|entry| entry.raw_bytes)
    }

    /// Each error here completes a sentence about a pipeline that needs the record.
    pub(super) fn payload(&self, key: Key) -> Result<Vec<u8>, String> {
        let entry = self.entries.get(&key).ok_or_else(|| flawed(key, "is not in the archive"))?;
        let stored =
            self.held.stored(key).map_or_else(|| self.read(key, entry), |held| Ok(held.into()))?;
        let length = entry.raw_bytes as usize;
        let raw = match entry.storage {
            Storage::Raw => Some(stored),
            Storage::Zlib => {
                miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&stored, length).ok()
            }
        };
        raw.filter(|raw| raw.len() == length).ok_or_else(|| {
            flawed(key, &format!("does not inflate to the {length} bytes it claims"))
        })
    }

    fn read(&self, key: Key, entry: &Entry) -> Result<Vec<u8>, String> {
        let mut stored = vec![0; entry.stored_bytes as usize];
        let mut read = || {
            let mut file = File::open(&self.path)?;
            file.seek(SeekFrom::Start(entry.offset))?;
            file.read_exact(&mut stored)
        };
        read().map_err(|error| flawed(key, &format!("cannot be read: {error}")))?;
        if format::crc(&stored) != entry.crc {
            return Err(flawed(key, "changed while the archive was being read"));
        }
        Ok(stored)
    }

    pub(super) fn document(&self, key: Key) -> Result<Arc<Document>, String> {
        if let Some(held) = self.held.document(key) {
            return Ok(held);
        }
        let mut payload = self.payload(key)?;
        let end = payload.iter().position(|&byte| byte == 0).unwrap_or(payload.len());
        // Only a module of version 5 has its code inside, as one string.
        if payload[..end].iter().filter(|&&byte| byte == b',').count() > MAX_JSON_BYTES as usize / 2
        {
            return Err(flawed(key, "has too many values"));
        }
        let json: Value = serde_json::from_slice(&payload[..end])
            .map_err(|error| flawed(key, &format!("is damaged: {error}")))?;
        match json["version"].as_u64() {
            Some(version) if (OLDEST_VERSION.into()..=VERSION.into()).contains(&version) => {}
            Some(version) => return Err(flawed(key, &wrong_version(version))),
            None => return Err(flawed(key, "is damaged: it has no version")),
        }
        payload.drain(..payload.len().min(end + 1));
        let document = Arc::new(Document { json, rest: payload });
        // A link is read once.
        if key.0 != Tag::Link {
            self.held.offer_document(key, &document, end);
        }
        Ok(document)
    }
}

impl Entry {
    fn end(&self) -> u64 {
        self.offset + u64::from(self.stored_bytes)
    }

    fn check_size(&self, tag: Option<Tag>) -> Result<(), String> {
        let limit = if tag == Some(Tag::Module) { MAX_MODULE_BYTES } else { MAX_JSON_BYTES };
        let bytes = self.raw_bytes.max(self.stored_bytes);
        if bytes <= limit {
            return Ok(());
        }
        Err(format!(
            "the record at byte {} inflates to {bytes} bytes, past the limit of {} MiB",
            self.offset - HEAD_BYTES as u64,
            limit >> 20
        ))
    }
}

/// `its module 00ab… is not in the archive`.
pub(super) fn flawed((tag, hash): Key, what: &str) -> String {
    let noun = match tag {
        Tag::Sampler => "sampler",
        Tag::SetLayout => "descriptor set layout",
        Tag::PipelineLayout => "layout",
        Tag::Module => "module",
        Tag::RenderPass => "render pass",
        _ => "record",
    };
    format!("its {noun} {hash:016x} {what}")
}

fn wrong_version(version: u64) -> String {
    let advice = if version > VERSION.into() { "upgrade shader-budget" } else { "capture again" };
    format!("has version {version} of the format, and versions 5 and 6 can be read; {advice}")
}

fn check_header(header: &[u8]) -> Result<(), String> {
    Err(match header {
        [] => "it is empty".into(),
        [start @ .., version] if start == &HEADER[..15] => {
            if (OLDEST_VERSION..=VERSION).contains(version) {
                return Ok(());
            }
            format!("it {}", wrong_version((*version).into()))
        }
        _ if HEADER.starts_with(header) => format!("it is cut short, at {} bytes", header.len()),
        b"version https://" => {
            "it is a Git LFS pointer, not the file itself; run `git lfs pull`".into()
        }
        [0x1F, 0x8B, ..] | [b'P', b'K', 3, 4, ..] => "it is compressed; unpack it first".into(),
        _ => "it is not a Fossilize archive; if it was one, it may have been converted as text"
            .into(),
    })
}

/// The tag's number, the hash and the entry of the record at `offset`, if it looks like one.
fn parse_head(head: &[u8; HEAD_BYTES], offset: u64) -> Option<(u64, u64, Entry)> {
    let (name, numbers) = head.split_at(40);
    let name =
        name.strip_prefix(&[b'0'; 16]).filter(|name| name.iter().all(u8::is_ascii_hexdigit))?;
    let (tag, hash) = str::from_utf8(name).ok()?.split_at(8);
    let [stored_bytes, storage, crc, raw_bytes] =
        [0, 1, 2, 3].map(|index| u32::from_le_bytes(numbers.as_chunks().0[index]));
    let storage =
        [Storage::Raw, Storage::Zlib].into_iter().find(|&known| known as u32 == storage)?;
    let entry = Entry { offset: offset + HEAD_BYTES as u64, stored_bytes, raw_bytes, storage, crc };
    Some((u64::from_str_radix(tag, 16).ok()?, u64::from_str_radix(hash, 16).ok()?, entry))
}
