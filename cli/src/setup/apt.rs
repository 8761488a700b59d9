//! apt and dpkg with private state, so that they need no root and leave the system alone.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::package::{Package, command, finish, problem, run};
use super::{Origin, archive};
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::system::files;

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

pub(super) struct Apt {
    folder: PathBuf,
    architecture: String,
}

impl Apt {
    /// Reads the package lists of the first mirror whose signatures are Debian's.
    pub(super) fn new(folder: &Path, origin: &Origin) -> Fallible<Self> {
        let io = |error| files::failure("write to", folder, error);
        for part in ["lists/partial", "archives/partial", "empty", "keys"] {
            fs::create_dir_all(folder.join(part)).map_err(io)?;
        }
        fs::write(folder.join("status"), "")
            .and_then(|()| fs::write(folder.join("apt.conf"), CONFIGURATION))
            .map_err(io)?;
        let architecture = run("dpkg", &["--print-architecture".as_ref()], folder)?.trim().into();
        let apt = Self { folder: folder.into(), architecture };

        let keyring = archive::keyring(origin, folder)?;
        let keys = fs::read(&keyring).map_err(|error| files::failure("read", &keyring, error))?;
        let name = if keys.starts_with(b"-----") { "keys/debian.asc" } else { "keys/debian.gpg" };
        fs::write(folder.join(name), keys).map_err(io)?;
        let mut first_failure = None;
        for mirror in archive::mirrors(origin, folder)? {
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
