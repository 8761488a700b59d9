//! A suite of Debian on a mirror. A signature vouches for its lists, and the lists for each package.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use indicatif::ProgressBar;
use liblzma::read::XzDecoder;
use shader_budget_core::model::finding::Finding;
use shader_budget_core::system::files;

use super::index::{Index, Package, field};
use super::machine::{self, AptOptions};
use super::mirror::{Listed, Mirror};
use super::problem::problem;
use super::signature::Keyring;
use super::unpack;

/// Not every mirror has the name that moves on with Debian.
const SUITES: [&str; 2] = ["stable", "trixie"];
const MAX_UNLISTED_BYTES: u64 = 32 << 20;
const MAX_LIST_BYTES: u64 = 512 << 20;
/// How far this machine's clock may lag.
const CLOCK_SLACK: Duration = Duration::from_secs(600);

/// Where the packages come from, as far as the user says.
pub struct Origin {
    pub mirror: Option<String>,
    pub keyring: Option<PathBuf>,
    pub suite: Option<String>,
}

pub(super) struct Debian {
    mirror: Mirror,
    /// Each suite's name with its signed text: the backports, if there are any, and their base.
    releases: Vec<(String, String)>,
}

impl Debian {
    /// Takes the first mirror whose signatures are Debian's.
    pub(super) fn find(origin: &Origin, scratch: &Path) -> Result<Self, Finding> {
        let apt = AptOptions::read();
        let named = origin.mirror.clone().or_else(|| std::env::var("DEBIAN_MIRROR").ok());
        let mut first_failure = None;
        for address in named.map_or_else(|| machine::mirrors(scratch), |named| vec![named]) {
            match Mirror::new(&address, &apt).and_then(|it| Self::open(it, origin, &apt, scratch)) {
                Ok(debian) => return Ok(debian),
                Err(failure) => first_failure = first_failure.or(Some(failure)),
            }
        }
        let none = || problem("this machine's configuration names no Debian mirror");
        let help = "--mirror names a Debian mirror, any from Debian's list of them; \
                    --keyring names a current debian-archive-keyring.gpg";
        Err(first_failure.unwrap_or_else(none).with_help(help))
    }

    fn open(
        mirror: Mirror,
        origin: &Origin,
        apt: &AptOptions,
        scratch: &Path,
    ) -> Result<Self, Finding> {
        let suites = origin.suite.as_deref().map_or(SUITES.into(), |suite| vec![suite]);
        let mut present = suites.iter().filter_map(|&suite| {
            Some(signed_release(&mirror, suite).transpose()?.map(|message| (suite, message)))
        });
        let absent = || problem(format!("there is no {}", mirror.name(&release_path(suites[0]))));
        let (suite, message) = present.next().ok_or_else(absent)??;

        let keyring = match &origin.keyring {
            Some(path) => {
                Keyring::parse(&files::read(path).map_err(|why| files::failure("read", path, why))?)
            }
            None => {
                let own = machine::keyring().map(|bytes| Keyring::parse(&bytes));
                let own = own.filter(|keyring| keyring.verify(&message).is_ok());
                own.or_else(|| keys_from(&mirror, suite, scratch)).unwrap_or_default()
            }
        };
        let check = |suite: &str, message: &[u8]| {
            let text = keyring.verify(message).map_err(String::from);
            let text = text.and_then(|text| check_release(&text, suite, apt).map(|()| text));
            let name = mirror.name(&release_path(suite));
            text.map(|text| (suite.to_owned(), text))
                .map_err(|why| problem(format!("{name} {why}")))
        };
        let base = check(suite, &message)?;
        let backports = format!("{}-backports", field(&base.1, "Codename").unwrap_or(suite));
        let newer = signed_release(&mirror, &backports)?.map(|it| check(&backports, &it));
        let releases = newer.transpose()?.into_iter().chain([base]).collect();
        Ok(Self { mirror, releases })
    }

    /// The lists of packages, the preferred one first.
    pub(super) fn lists(&self, architecture: &str) -> Result<Vec<String>, Finding> {
        let read = |(suite, release): &(String, String)| {
            let (folder, name) = (format!("main/binary-{architecture}"), "Packages.xz");
            let path = format!("dists/{suite}/{folder}/{name}");
            let absent = || problem(format!("there is no {}", self.mirror.name(&path)));
            let listed = listed(release, &format!("{folder}/{name}")).ok_or_else(absent)?;
            // A file under its hash stays the same while the mirror is updated.
            let by_hash = format!("dists/{suite}/{folder}/by-hash/SHA256/{}", listed.sha256);
            let fetch = |path: &str| self.mirror.verified(path, &listed, &ProgressBar::hidden());
            let packed = match fetch(&by_hash) {
                Ok(Some(packed)) => packed,
                _ => fetch(&path)?.ok_or_else(absent)?,
            };
            inflate(&packed).map_err(|error| problem(format!("cannot read {path}: {error}")))
        };
        self.releases.iter().map(read).collect()
    }

    pub(super) fn download(
        &self,
        package: &Package,
        progress: &ProgressBar,
    ) -> Result<Vec<u8>, Finding> {
        let path = &package.file.path;
        let absent = || problem(format!("there is no {}", self.mirror.name(path)));
        self.mirror.verified(path, &package.file, progress)?.ok_or_else(absent)
    }
}

fn release_path(suite: &str) -> String {
    format!("dists/{suite}/InRelease")
}

/// Nothing if the mirror lacks the suite.
fn signed_release(mirror: &Mirror, suite: &str) -> Result<Option<Vec<u8>>, Finding> {
    let message = mirror.unlisted(&release_path(suite), MAX_UNLISTED_BYTES)?;
    let plain = format!("dists/{suite}/Release");
    if message.is_none() && mirror.unlisted(&plain, MAX_UNLISTED_BYTES)?.is_some() {
        return Err(problem(format!("{} is not signed", mirror.name(&plain))));
    }
    Ok(message)
}

/// A mirror must not pass off another suite, or an old state with known flaws, as this one.
fn check_release(text: &str, suite: &str, apt: &AptOptions) -> Result<(), String> {
    if !["Suite", "Codename"].iter().any(|name| field(text, name) == Some(suite)) {
        return Err(format!("is not that of {suite}"));
    }
    let date = |name| {
        let Some(date) = field(text, name).filter(|_| apt.checks_dates()) else { return Ok(None) };
        let parsed = httpdate::parse_http_date(&date.replace("UTC", "GMT").replace("+0000", "GMT"));
        parsed.map(|time| Some((date, time))).map_err(|_| format!("has the invalid date {date}"))
    };
    let now = SystemTime::now();
    match (date("Date")?, date("Valid-Until")?) {
        (Some((date, time)), _) if time > now + CLOCK_SLACK => {
            Err(format!("is from {date}, which by this machine's clock is yet to come"))
        }
        (_, Some((date, time))) if time < now => Err(format!("expired on {date}")),
        _ => Ok(()),
    }
}

fn listed(release: &str, path: &str) -> Option<Listed> {
    field(release, "SHA256")?.lines().find_map(|line| {
        let [sha256, bytes, own] = Vec::from_iter(line.split_whitespace())[..] else { return None };
        let bytes = bytes.parse().ok().filter(|_| own == path)?;
        Some(Listed { path: path.into(), bytes, sha256: sha256.into() })
    })
}

fn inflate(packed: &[u8]) -> std::io::Result<String> {
    let mut text = String::new();
    XzDecoder::new(packed).take(MAX_LIST_BYTES).read_to_string(&mut text).map(|_| text)
}

/// Debian's keys, from its own package of them. Nothing vouches for that package yet, so only keys
/// with known fingerprints are taken from it.
fn keys_from(mirror: &Mirror, suite: &str, scratch: &Path) -> Option<Keyring> {
    let list = format!("dists/{suite}/main/binary-{}/Packages.xz", machine::architecture()?);
    let lists = [inflate(&mirror.unlisted(&list, MAX_UNLISTED_BYTES).ok()??).ok()?];
    let package = Index::new(&lists).one("debian-archive-keyring").ok()?;
    let bytes = mirror.unlisted(&package.file.path, MAX_UNLISTED_BYTES).ok()??;
    let folder = scratch.join("keys");
    let is_keyring =
        |path: &Path| path.file_stem().is_some_and(|it| it == "debian-archive-keyring");
    unpack::package(&bytes, &folder, is_keyring).ok()?;
    let found = files::list(&folder.join("usr/share/keyrings"));
    let file = found.iter().find(|path| !path.is_symlink())?;
    Some(Keyring::parse(&files::read(file).ok()?).only_debians())
}
