//! Finds Debian's archive and its keys from what this machine knows.
//!
//! Ubuntu's apt names neither, but its own signed archive has the `debootstrap` and
//! `debian-archive-keyring` packages that do.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::Origin;
use super::package::{self, Package, problem};
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::system::files;

const DEBIAN_SUITES: [&str; 9] = [
    "oldstable",
    "stable",
    "testing",
    "unstable",
    "bullseye",
    "bookworm",
    "trixie",
    "forky",
    "sid",
];

/// Those of `paths` that are on this machine, or else in `package`.
fn find(package: &str, paths: &[&str], scratch: &Path) -> Vec<PathBuf> {
    let below = |root: &Path| {
        paths.iter().map(|path| root.join(path)).filter(|path| path.is_file()).collect::<Vec<_>>()
    };
    let installed = below("/".as_ref());
    if !installed.is_empty() {
        return installed;
    }
    let unpacked = scratch.join(package);
    if package::run("apt-get", &["download", package].map(OsStr::new), scratch).is_ok() {
        Package::all_in(scratch)
            .iter()
            .filter(|found| found.name == package)
            .for_each(|found| drop(found.unpack(&unpacked)));
    }
    below(&unpacked)
}

pub(super) fn keyring(origin: &Origin, scratch: &Path) -> Fallible<PathBuf> {
    let paths = [
        "usr/share/keyrings/debian-archive-keyring.gpg",
        "usr/share/keyrings/debian-archive-keyring.pgp",
    ];
    let found = origin
        .keyring
        .clone()
        .or_else(|| find("debian-archive-keyring", &paths, scratch).into_iter().next());
    let help = "install the package debian-archive-keyring, or name its keyring with --keyring";
    Ok(found
        .ok_or_else(|| problem("Debian's signing keys are not on this machine").with_help(help))?)
}

/// The mirrors to try, best first.
pub(super) fn mirrors(origin: &Origin, scratch: &Path) -> Fallible<Vec<String>> {
    if let Some(mirror) = &origin.mirror {
        if !mirror.contains(":/") || mirror.contains(char::is_whitespace) || mirror.starts_with('[')
        {
            return Err(problem(format!("--mirror takes a URL, not `{mirror}`")).into());
        }
        return Ok(vec![mirror.clone()]);
    }
    let targets = |filters: &[&str]| {
        let arguments = [&["indextargets", "--format", "$(RELEASE) $(REPO_URI)"], filters].concat();
        let listing =
            package::run("apt-get", &arguments.iter().map(OsStr::new).collect::<Vec<_>>(), scratch)
                .unwrap_or_default();
        let sources = listing.lines().filter_map(|line| line.split_once(' '));
        sources
            .filter(|(suite, _)| DEBIAN_SUITES.contains(suite))
            .map(|(_, mirror)| mirror.to_owned())
            .collect::<Vec<_>>()
    };
    let mut mirrors = targets(&["Origin: Debian"]);
    let is_debian = files::read("/etc/os-release".as_ref())
        .is_ok_and(|text| String::from_utf8_lossy(&text).lines().any(|line| line == "ID=debian"));
    if mirrors.is_empty() && is_debian {
        // Before the first `apt-get update`, only the suites' names tell.
        mirrors = targets(&["--no-release-info", "Component: main"]);
    }
    if mirrors.is_empty() {
        let scripts = find(
            "debootstrap",
            &["usr/sbin/debootstrap", "usr/share/debootstrap/functions"],
            scratch,
        );
        mirrors.extend(
            scripts.iter().filter_map(|path| default_mirror(&std::fs::read_to_string(path).ok()?)),
        );
    }
    Ok(shader_budget_core::system::text::unique(mirrors))
}

/// debootstrap's default, which is Debian's mirror on Ubuntu too.
fn default_mirror(script: &str) -> Option<String> {
    let values = script.lines().filter_map(|line| line.trim().strip_prefix("DEF_MIRROR="));
    values
        .map(|value| value.trim_matches(['"', '\'']))
        .find(|value| value.contains("://") && !value.contains('$'))
        .map(String::from)
}

#[test]
fn the_mirror_is_read_from_debootstraps_script() {
    let script = "f() {\n\tDEF_MIRROR=\"$1\"\n}\nDEF_MIRROR=\"http://mirror.example/debian\"\n";
    assert_eq!(default_mirror(script).as_deref(), Some("http://mirror.example/debian"));
}
