//! Turns what the layer appended into the archive that is kept.

use std::io::{self, Write};
use std::path::Path;

use super::archive::{Archive, Flaw};
use super::contents::PIPELINES;
use super::format::{self, HEADER, Storage, Tag};
use super::recording::Gathered;
use crate::collections::Set;

/// What an archive was left with.
#[derive(Debug, Default, PartialEq)]
pub struct Tidied {
    /// Libraries count too.
    pub pipelines: usize,
    /// How many records a process did not finish.
    pub torn: usize,
}

/// Writes each record of `appended` once, compressed and in order, so that the order of a
/// program's threads leaves no trace. Objects that no pipeline uses are left out.
pub fn tidy(appended: &Path, out: &mut impl Write) -> io::Result<Tidied> {
    let archive = Archive::open(appended).map_err(io::Error::other)?;
    let pipelines: Vec<_> = PIPELINES.into_iter().flat_map(|tag| archive.keys(tag)).collect();
    let mut used = Set::new();
    let mut are_all_whole = true;
    for &key in &pipelines {
        match Gathered::new(&archive, key) {
            Ok(gathered) => {
                used.extend(gathered.stages.iter().map(|stage| (Tag::Module, stage.module)));
                used.extend(gathered.keys);
            }
            Err(_) => are_all_whole = false,
        }
    }
    out.write_all(&HEADER)?;
    for key in archive.all_keys() {
        let is_note = matches!(key.0, Tag::Application | Tag::Link | Tag::Label);
        if is_note || !are_all_whole || used.contains(&key) {
            let raw = archive.payload(key).map_err(io::Error::other)?;
            let packed = miniz_oxide::deflate::compress_to_vec_zlib(&raw, 6);
            let (storage, stored) = if packed.len() < raw.len() {
                (Storage::Zlib, &packed)
            } else {
                (Storage::Raw, &raw)
            };
            out.write_all(&format::record(key, storage, stored, raw.len()))?;
        }
    }
    let torn = archive.flaws.iter().filter(|flaw| !matches!(flaw, Flaw::UnknownTag(_))).count();
    Ok(Tidied { pipelines: pipelines.len(), torn })
}
