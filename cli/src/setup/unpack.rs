//! Unpacks archives, so that nothing is written outside the folder that they are given.

use std::fs;
use std::io::{self, Read};
use std::path::{Component, Path};

use flate2::read::GzDecoder;
use liblzma::read::XzDecoder;

/// Unpacks the entries that are `wanted`, and reads on to the checksum at the end.
pub(super) fn tar(
    source: impl Read,
    into: &Path,
    wanted: impl Fn(&Path) -> bool,
) -> io::Result<()> {
    fs::create_dir_all(into)?;
    let mut archive = tar::Archive::new(source);
    for entry in archive.entries()? {
        let mut entry = entry?;
        let path = entry.path()?.into_owned();
        if !path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
            let message = format!("`{}` leads outside its folder", path.display());
            return Err(io::Error::other(message));
        }
        // Folders are made as files need them, and so can always be written and deleted.
        if !entry.header().entry_type().is_dir() && wanted(&path) {
            // This also refuses a path, or a hard link's target, that leaves by a symbolic link.
            entry.unpack_in(into).map_err(|error| io::Error::other(with_causes(&error)))?;
        }
    }
    io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop)
}

fn with_causes(error: &dyn std::error::Error) -> String {
    error.source().map_or(error.to_string(), |cause| format!("{error}: {}", with_causes(cause)))
}

/// Unpacks the files of a Debian package. None of its scripts is run.
pub(super) fn package(bytes: &[u8], into: &Path, wanted: impl Fn(&Path) -> bool) -> io::Result<()> {
    let mut archive = ar::Archive::new(bytes);
    while let Some(member) = archive.next_entry().transpose()? {
        match member.header().identifier() {
            b"data.tar.xz" => return tar(XzDecoder::new(member), into, wanted),
            b"data.tar.gz" => return tar(GzDecoder::new(member), into, wanted),
            b"data.tar" => return tar(member, into, wanted),
            _ => {}
        }
    }
    Err(io::Error::other("its files are packed in an unknown way"))
}
