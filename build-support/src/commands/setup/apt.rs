//! apt and dpkg with private state, so that they need no root and leave the system alone.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::{Setup, archive, problem};
use crate::common::files;
use crate::common::finding::Fallible;
use crate::worker::os;

/// The last one is for `validate`.
pub(super) const PACKAGES: [&str; 3] =
    ["mesa-vulkan-drivers", "mesa-drm-shim", "vulkan-validationlayers"];
/// Mesa comes from this suite's backports, which have the shims.
const SUITE: &str = "trixie";

/// Read after the machine's own configuration, whose proxies and credentials stay in force. Its
/// hooks would act on the system, and its extra indices are of no use here.
const CONFIGURATION: &str = r#"
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Install;
#clear AptCli::Hooks;
#clear Binary::apt-get::AptCli::Hooks;
#clear APT::Default-Release;
#clear APT::Snapshot;
#clear Acquire::IndexTargets::deb::DEP-11;
#clear Acquire::IndexTargets::deb::DEP-11-icons-small;
#clear Acquire::IndexTargets::deb::DEP-11-icons;
#clear Acquire::IndexTargets::deb::CNF;
#clear Acquire::IndexTargets::deb::Contents-deb;
Acquire::Languages "none";
Acquire::Retries "3";
Acquire::AllowInsecureRepositories "false";
APT::Get::AllowUnauthenticated "false";
APT::Install-Recommends "false";
APT::Install-Suggests "false";
APT::Update::Error-Mode "any";
APT::Sandbox::User "root";
Debug::NoLocking "true";
"#;

fn command(program: &str, folder: &Path) -> Command {
    let mut command = Command::new(program);
    os::tie_to_this_thread(&mut command)
        .current_dir(folder)
        .stdin(Stdio::null())
        .env("LC_ALL", "C");
    command
}

/// Returns what the command printed. The error has the end of its complaints.
fn finish(command: &mut Command) -> Fallible<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let help = "`setup` needs apt-get and dpkg-deb. Elsewhere, copy a drivers folder here, or install Mesa with its drm-shim";
    let output = command
        .output()
        .map_err(|error| problem(format!("cannot run {program}: {error}")).with_help(help))?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let errors = String::from_utf8_lossy(&output.stderr);
    let last: Vec<&str> = errors.lines().rev().take(5).collect();
    Err(last
        .into_iter()
        .rev()
        .fold(problem(format!("{program} failed ({})", output.status)), |finding, line| {
            finding.with_note(line)
        })
        .into())
}

pub(super) fn run(program: &str, arguments: &[&OsStr], folder: &Path) -> Fallible<String> {
    finish(command(program, folder).args(arguments))
}

pub(super) struct Package {
    pub name: String,
    pub version: String,
    file: PathBuf,
}

impl Package {
    /// The packages in `folder`, whose files are named `name_version_architecture.deb`.
    pub(super) fn all_in(folder: &Path) -> Vec<Self> {
        let package = |file: PathBuf| {
            let name = super::name_of(&file);
            let mut parts = name.strip_suffix(".deb")?.split('_');
            Some(Self {
                name: parts.next()?.into(),
                version: parts.next()?.replace("%3a", ":"),
                file,
            })
        };
        files::list(folder).into_iter().filter_map(package).collect()
    }

    pub(super) fn unpack(&self, into: &Path) -> Fallible<()> {
        fs::create_dir_all(into).map_err(|error| files::failure("create", into, error))?;
        run("dpkg-deb", &["--extract".as_ref(), self.file.as_ref(), into.as_ref()], into).map(drop)
    }
}

pub(super) struct Apt {
    folder: PathBuf,
    architecture: String,
}

impl Apt {
    /// Reads the package lists of the first mirror whose signatures are Debian's.
    pub(super) fn new(folder: &Path, setup: &Setup) -> Fallible<Self> {
        let io = |error| files::failure("write to", folder, error);
        for part in ["lists/partial", "archives/partial", "empty", "keys"] {
            fs::create_dir_all(folder.join(part)).map_err(io)?;
        }
        fs::write(folder.join("status"), "")
            .and_then(|()| fs::write(folder.join("apt.conf"), CONFIGURATION))
            .map_err(io)?;
        let architecture = run("dpkg", &["--print-architecture".as_ref()], folder)?.trim().into();
        let apt = Self { folder: folder.into(), architecture };

        let keyring = archive::keyring(setup, folder)?;
        let keys = fs::read(&keyring).map_err(|error| files::failure("read", &keyring, error))?;
        let name = if keys.starts_with(b"-----") { "keys/debian.asc" } else { "keys/debian.gpg" };
        fs::write(folder.join(name), keys).map_err(io)?;
        let mut first_failure = None;
        for mirror in archive::mirrors(setup, folder)? {
            fs::write(
                folder.join("sources.list"),
                format!("deb {mirror} {SUITE} main\ndeb {mirror} {SUITE}-backports main\n"),
            )
            .map_err(io)?;
            match finish(apt.command().arg("update")) {
                Ok(_) => return Ok(apt),
                Err(failure) => first_failure = first_failure.or(Some(failure)),
            }
        }
        let help =
            "--mirror names a Debian mirror, and --keyring a current debian-archive-keyring.gpg";
        let mut problems = first_failure.unwrap_or_else(|| {
            problem("this machine's configuration names no Debian mirror").into()
        });
        problems.0.iter_mut().for_each(|finding| finding.help = Some(help.into()));
        Err(problems)
    }

    fn command(&self) -> Command {
        let places = [
            ("Dir::State", ""),
            ("Dir::State::lists", "lists"),
            ("Dir::State::status", "status"),
            ("Dir::Cache", ""),
            ("Dir::Cache::archives", "archives"),
            ("Dir::Log", ""),
            ("Dir::Etc::sourcelist", "sources.list"),
            ("Dir::Etc::sourceparts", "empty"),
            ("Dir::Etc::preferences", "none"),
            ("Dir::Etc::preferencesparts", "empty"),
            ("Dir::Etc::trusted", "none"),
            ("Dir::Etc::trustedparts", "keys"),
        ];
        let mut command = command("apt-get", &self.folder);
        command.args([
            "--config-file",
            "apt.conf",
            "-o",
            &format!("APT::Architectures={}", self.architecture),
        ]);
        for (option, place) in places {
            command.arg("-o").arg(OsString::from_iter([
                option.as_ref(),
                "=".as_ref(),
                self.folder.join(place).as_os_str(),
            ]));
        }
        command
    }

    /// Fetches Mesa with all that it depends on. With `show`, apt draws its own progress.
    pub(super) fn download(&self, show: bool) -> Fallible<Vec<Package>> {
        let mut command = self.command();
        command
            .args([
                "install",
                "--yes",
                "--download-only",
                "--target-release",
                &format!("{SUITE}-backports"),
            ])
            .args(PACKAGES);
        if show {
            command.stdout(std::io::stderr());
        }
        finish(&mut command)?;
        Ok(Package::all_in(&self.folder.join("archives")))
    }
}
