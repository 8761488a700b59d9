//! Debian's package files, and the programs that handle them.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::system::{files, os};

pub(super) fn problem(message: impl Into<String>) -> Finding {
    Finding::error(Code::Io, message)
}

pub(super) fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn command(program: &str, folder: &Path) -> Command {
    let mut command = Command::new(program);
    os::tie_to_this_thread(&mut command)
        .current_dir(folder)
        .stdin(Stdio::null())
        .env("LC_ALL", "C");
    command
}

/// Returns what the command printed. The error has the end of its complaints.
pub(super) fn finish(command: &mut Command) -> Fallible<String> {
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
            let name = name_of(&file);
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
