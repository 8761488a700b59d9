//! The folder of offline drivers that `setup` makes.
//!
//! ```text
//! drivers.json       names the set in use; replacing it is what switches sets
//! <set>/mesa/        Mesa, the shims, the validation layer and their libraries
//! <set>/runtime/     the C and C++ runtimes that those were built for
//! arm64/             for Mali on another processor: such a folder again, whose set also has
//!                    `emulator/` and `worker`
//! ```
//!
//! Nothing in it holds an absolute path, so it can be moved.

use std::path::{Path, PathBuf};

use crate::encoding::json::json_object;
use crate::system::os;

pub const MANIFEST: &str = "drivers.json";
pub const ARM64: &str = "arm64";

/// Where this crate was built from, and from where a worker for arm64 can be.
pub const SOURCE_FOLDER: &str = env!("CARGO_MANIFEST_DIR");

#[derive(Clone, Debug)]
pub struct Manifest {
    /// The name of the set's folder.
    pub set: String,
    /// The version of Debian's package.
    pub mesa: String,
    pub glibc: String,
    /// Such as `x86_64-linux-gnu`.
    pub triplet: String,
    /// The dynamic loader's file name.
    pub loader: String,
}

json_object!(Manifest { set, mesa, glibc, triplet, loader });

#[derive(Clone, Debug)]
pub struct Installed {
    pub folder: PathBuf,
    pub manifest: Manifest,
}

impl Installed {
    pub fn find(folder: &Path) -> Option<Self> {
        let manifest = serde_json::from_slice(&std::fs::read(folder.join(MANIFEST)).ok()?).ok()?;
        Some(Self { folder: folder.into(), manifest })
    }

    pub fn set(&self) -> PathBuf {
        self.folder.join(&self.manifest.set)
    }

    /// Whether it is for another processor than this one.
    pub fn is_foreign(&self) -> bool {
        !self.manifest.triplet.starts_with(std::env::consts::ARCH)
    }

    /// What runs a foreign set's programs.
    pub(super) fn emulator(&self) -> PathBuf {
        self.set().join("emulator/usr/bin/qemu-aarch64")
    }

    /// A foreign set's stand-in for this executable.
    pub fn worker(&self) -> PathBuf {
        self.set().join("worker")
    }

    pub fn libraries_of(&self, part: &str) -> PathBuf {
        self.set().join(part).join("usr/lib").join(&self.manifest.triplet)
    }

    pub(super) fn libraries(&self) -> PathBuf {
        self.libraries_of("mesa")
    }

    pub(super) fn share(&self) -> PathBuf {
        self.set().join("mesa/usr/share")
    }

    /// The manifest of lavapipe and the folder of its libraries, if a program can load them
    /// beside this system's C library.
    pub fn lavapipe(&self) -> Option<(PathBuf, PathBuf)> {
        let system = numbers(&os::glibc_version()?);
        let icd = self.icd("lvp").filter(|_| system >= numbers(&self.manifest.glibc))?;
        Some((icd, self.libraries()))
    }

    /// The manifest of the driver that has this name in Mesa's files.
    pub(super) fn icd(&self, driver: &str) -> Option<PathBuf> {
        let architecture = self.manifest.triplet.split('-').next()?;
        find_icd(&self.share().join("vulkan/icd.d"), driver, architecture)
    }

    /// The folder of the runtime to use in place of the system's. The worker is the user's own
    /// executable, so the newer of the two runtimes is the one that can run both it and Mesa.
    pub(super) fn runtime(&self) -> Option<PathBuf> {
        let system_is_newer = os::glibc_version()
            .is_some_and(|system| numbers(&system) > numbers(&self.manifest.glibc));
        (!system_is_newer || self.is_foreign()).then(|| self.libraries_of("runtime"))
    }
}

fn numbers(version: &str) -> Vec<u32> {
    version.split('.').map(|part| part.parse().unwrap_or(0)).collect()
}

pub(super) fn find_icd(folder: &Path, driver: &str, architecture: &str) -> Option<PathBuf> {
    let names = [format!("{driver}_icd.json"), format!("{driver}_icd.{architecture}.json")];
    names.into_iter().map(|name| folder.join(name)).find(|path| path.is_file())
}
