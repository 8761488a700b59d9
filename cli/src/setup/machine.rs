//! What this machine knows of Debian's archive. None of it need be there.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use shader_budget_core::system::files;
use shader_budget_core::system::text::unique;

fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// Debian's name for this processor.
pub(super) fn architecture() -> Option<&'static str> {
    [("x86_64", "amd64"), ("aarch64", "arm64")]
        .into_iter()
        .find_map(|(rust, debian)| (rust == env::consts::ARCH).then_some(debian))
}

pub(super) fn keyring() -> Option<Vec<u8>> {
    let path = |extension| format!("/usr/share/keyrings/debian-archive-keyring.{extension}");
    ["gpg", "pgp"].into_iter().find_map(|extension| fs::read(path(extension)).ok())
}

/// apt's options of the form `Name "value";`, by their names in lower case.
pub(super) struct AptOptions(BTreeMap<String, String>);

impl AptOptions {
    pub(super) fn read() -> Self {
        let own = ["/etc/apt/apt.conf".into()].into_iter().chain(env::var_os("APT_CONFIG"));
        let paths =
            files::list("/etc/apt/apt.conf.d".as_ref()).into_iter().chain(own.map(Into::into));
        let option = |line: &str| {
            let mut parts = line.split('"');
            Some((parts.next()?.trim().to_lowercase(), parts.next()?.into()))
        };
        let texts: Vec<String> = paths.map(read).collect();
        Self(texts.iter().flat_map(|text| text.lines()).filter_map(option).collect())
    }

    /// A mirror that is a snapshot is out of date on purpose, and apt is told so.
    pub(super) fn checks_dates(&self) -> bool {
        let is_off =
            |name| self.0.get(name).is_some_and(|it| ["false", "no", "0"].contains(&&**it));
        !is_off("acquire::check-valid-until") && !is_off("acquire::check-date")
    }

    pub(super) fn proxy(&self, scheme: &str) -> Option<String> {
        self.0.get(&format!("acquire::{scheme}::proxy")).filter(|it| it.contains("://")).cloned()
    }
}

/// The mirrors to try, best first. Signatures show which of them are Debian's.
pub(super) fn mirrors(scratch: &Path) -> Vec<String> {
    let lists = files::list("/etc/apt/sources.list.d".as_ref());
    let is_list =
        |path: &PathBuf| path.extension().is_some_and(|it| it == "list" || it == "sources");
    let paths = ["/etc/apt/sources.list".into()].into_iter().chain(lists).filter(is_list);
    let mut mirrors: Vec<String> = paths.flat_map(|path| debian_sources(&read(path))).collect();
    if mirrors.is_empty() {
        let default = |root: &Path| {
            let scripts = ["usr/sbin/debootstrap", "usr/share/debootstrap/functions"];
            scripts.iter().find_map(|script| default_mirror(&read(root.join(script))))
        };
        mirrors.extend(default("/".as_ref()).or_else(|| default(&borrow_debootstrap(scratch)?)));
    }
    unique(mirrors)
}

/// The addresses in a list of apt's sources, in either of its formats, that seem to be Debian's.
fn debian_sources(list: &str) -> Vec<String> {
    const SUITES: &str = "oldstable stable testing unstable sid bullseye bookworm trixie forky";
    let own = read("/etc/os-release");
    let own = own.lines().any(|line| line == "ID=debian").then(|| {
        own.lines().find_map(|line| line.strip_prefix("VERSION_CODENAME=")).unwrap_or_default()
    });
    let is_codename =
        |word: &str| Some(word) == own || SUITES.split(' ').skip(4).any(|it| it == word);
    let mut entries = Vec::new();
    for paragraph in list.split("\n\n") {
        let lines = paragraph.lines().map(str::trim).filter(|line| !line.starts_with('#'));
        let (one_liners, fields): (Vec<_>, Vec<_>) = lines.partition(|it| it.starts_with("deb "));
        entries.extend(one_liners.into_iter().map(String::from).chain([fields.join(" ")]));
    }
    let mut found = Vec::new();
    for entry in entries {
        let words = || entry.split_whitespace();
        // Anyone calls a suite `stable`, so there the address must say Debian too.
        let is_debians = |address: &&str| {
            words().any(is_codename)
                || address.contains("debian")
                    && SUITES.split(' ').any(|it| words().any(|w| w == it))
        };
        let has_main = words().any(|word| word == "main");
        for address in words().filter(|word| has_main && word.contains(":/")).filter(is_debians) {
            match address.strip_prefix("mirror+file:") {
                Some(path) => found.extend(listed_mirrors(&read(path))),
                None => found.push(address.into()),
            }
        }
    }
    found
}

fn listed_mirrors(list: &str) -> Vec<String> {
    let addresses = list.lines().filter_map(|line| line.split_whitespace().next());
    addresses.filter(|word| !word.starts_with('#')).map(String::from).collect()
}

/// Ubuntu's apt names no mirror of Debian, but its own signed archive has the package that does.
fn borrow_debootstrap(scratch: &Path) -> Option<PathBuf> {
    let folder = scratch.join("debootstrap");
    fs::create_dir_all(&folder).ok()?;
    Command::new("apt-get").args(["download", "debootstrap"]).current_dir(&folder).output().ok()?;
    let package = files::list(&folder).into_iter().next()?;
    Command::new("dpkg-deb").arg("--extract").args([&package, &folder]).output().ok()?;
    Some(folder)
}

/// debootstrap's default, which is Debian's mirror on every system.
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

#[test]
fn mirrors_are_read_from_both_forms_of_apts_sources() {
    let list = "deb [arch=amd64] http://a.example/d bookworm main\n\
                # deb http://off.example/debian sid main\n\
                deb http://browser.example/deb stable main\n\n\
                Types: deb\nURIs: http://b.example/debian\nSuites: stable\nComponents: main\n\n\
                URIs: http://c.example/debian-security\nSuites: trixie-security\nComponents: main";
    assert_eq!(debian_sources(list), ["http://a.example/d", "http://b.example/debian"]);
}
