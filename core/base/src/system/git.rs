//! Asks git, and changes nothing in the repository.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;

/// What `git ARGUMENTS` prints in `folder`. The error is git's own.
pub fn run(folder: &Path, arguments: &[&str], input: &[u8]) -> Result<Vec<u8>, String> {
    let mut git = Command::new("git");
    git.args(arguments).current_dir(folder).env("GIT_OPTIONAL_LOCKS", "0");
    // A hook sets these for its own repository, which is wrong in a subfolder or a submodule.
    git.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    git.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let output = git.spawn().and_then(|mut child| {
        let stdin = child.stdin.take();
        thread::scope(|scope| {
            scope.spawn(move || stdin.map(|mut stdin| stdin.write_all(input)));
            child.wait_with_output()
        })
    });
    match output.map_err(|error| format!("git cannot be run: {error}"))? {
        output if output.status.success() => Ok(output.stdout),
        output => Err(String::from_utf8_lossy(&output.stderr).trim().into()),
    }
}

/// Like [`run`], for an answer of one line.
pub fn ask(folder: &Path, arguments: &[&str]) -> Result<String, String> {
    Ok(String::from_utf8_lossy(&run(folder, arguments, &[])?).trim_end_matches(['\n', '\r']).into())
}

/// The full name of the commit that `revision` means.
pub fn commit(folder: &Path, revision: &str) -> Result<String, String> {
    ask(folder, &["rev-parse", "--verify", "--end-of-options", &format!("{revision}^{{commit}}")])
}

/// The records of an answer to a command with `-z`.
pub fn records(output: &[u8]) -> impl Iterator<Item = &[u8]> {
    output.split(|&byte| byte == 0).filter(|record| !record.is_empty())
}

pub fn path(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    String::from_utf8_lossy(bytes).into_owned().into()
}

/// The contents of the objects with these names, in order.
pub fn blobs(folder: &Path, names: &[&str]) -> Result<Vec<Vec<u8>>, String> {
    let input: String = names.iter().flat_map(|name| [name, "\n"]).collect();
    let output = run(folder, &["cat-file", "--batch"], input.as_bytes())?;
    let mut rest = &output[..];
    let mut next = || {
        let (header, after) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')?);
        let size: usize = str::from_utf8(header).ok()?.rsplit(' ').next()?.parse().ok()?;
        let (content, after) = after[1..].split_at_checked(size)?;
        rest = after.get(1..)?;
        Some(content.to_vec())
    };
    names.iter().map(|name| next().ok_or_else(|| format!("git lacks the object {name}"))).collect()
}
