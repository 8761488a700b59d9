//! The drivers as one file: a `.tar.gz` of the drivers folder.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use shader_budget_core::measure::gpu::installed::{ARM64, Installed, MANIFEST};
use shader_budget_core::model::finding::Finding;
use shader_budget_core::system::files;

use super::folder::SET_PREFIX;
use super::{mirror, unpack};

/// Returns the file's SHA-256. It appears whole or not at all.
pub(super) fn write(installed: &Installed, path: &Path) -> io::Result<String> {
    let beside = std::path::absolute(path)?.parent().map(PathBuf::from).unwrap_or_default();
    let file = tempfile::Builder::new().make_in(beside, |path| File::create_new(path))?;
    let mut archive = tar::Builder::new(GzEncoder::new(file, Compression::fast()));
    archive.follow_symlinks(false);
    let emulated = Installed::find(&installed.folder.join(ARM64));
    for (below, each) in [("", Some(installed)), (ARM64, emulated.as_ref())] {
        let Some(each) = each else { continue };
        archive
            .append_path_with_name(each.folder.join(MANIFEST), Path::new(below).join(MANIFEST))?;
        archive.append_dir_all(Path::new(below).join(&each.manifest.set), each.set())?;
    }
    let file = archive.into_inner()?.finish()?;
    file.as_file().sync_all()?;
    file.persist(path)?;

    let (mut file, mut buffer) = (File::open(path)?, vec![0; 1 << 20]);
    let mut digest = ring::digest::Context::new(&ring::digest::SHA256);
    while let length @ 1.. = file.read(&mut buffer)? {
        digest.update(&buffer[..length]);
    }
    Ok(mirror::sha256(digest.finish()))
}

/// Unpacks into `staging`. Returns the set, and the one for arm64 if the file has that too.
pub(super) fn read(path: &Path, staging: &Path) -> Result<(Installed, Option<Installed>), Finding> {
    let unreadable = |why: &dyn std::fmt::Display| {
        files::failure("read", path, why)
            .with_help("--from takes a file that `setup --export` wrote")
    };
    File::open(path)
        .and_then(|file| unpack::tar(GzDecoder::new(file), staging, |_| true))
        .map_err(|error| unreadable(&error))?;
    // The set is about to be moved by this name, so the name must lead nowhere else.
    let is_inside = |found: &Installed| {
        let name = &found.manifest.set;
        name.starts_with(SET_PREFIX)
            && !name.contains('/')
            && !found.folder.is_symlink()
            && found.set().symlink_metadata().is_ok_and(|set| set.is_dir())
    };
    let find = |folder: &Path| Installed::find(folder).filter(is_inside);
    let own = find(staging).ok_or_else(|| unreadable(&"it holds no drivers"))?;
    if own.is_foreign() {
        return Err(unreadable(&format!("its drivers are for {}", own.manifest.triplet)));
    }
    Ok((own, find(&staging.join(ARM64))))
}
