//! Runs one of the user's programs, with no shell and within a time limit.

use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use super::scratch::Scratch;
use super::{files, os};

pub struct Done {
    pub is_success: bool,
    pub output: Vec<u8>,
    pub errors: String,
}

/// The error says why it did not run to its end.
pub fn run(command: &mut Command, limit: Duration) -> Result<Done, String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let failed = |error: std::io::Error| format!("cannot run `{name}`: {error}");
    // Files, unlike pipes, need no reader, and do not stay open through a child that it left behind.
    let scratch = Scratch::new().map_err(failed)?;
    let [output, errors] = ["output", "errors"].map(|name| scratch.path().join(name));
    command.stdin(Stdio::null()).env_remove("SHADER_BUDGET_WORKER");
    command
        .stdout(File::create(&output).map_err(failed)?)
        .stderr(File::create(&errors).map_err(failed)?);
    let (mut child, start) =
        (os::tie_to_this_thread(command).spawn().map_err(failed)?, Instant::now());
    let status = loop {
        match child.try_wait().map_err(failed)? {
            Some(status) => break status,
            None if start.elapsed() > limit => {
                drop(child.kill().and_then(|()| child.wait()));
                return Err(format!("`{name}` did not end within {} s", limit.as_secs()));
            }
            None => thread::sleep(
                (start.elapsed() / 16).clamp(Duration::from_micros(200), Duration::from_millis(20)),
            ),
        }
    };
    let mut errors = String::from_utf8_lossy(&fs::read(errors).map_err(failed)?).into_owned();
    if !status.success() && (errors.trim().is_empty() || status.code().is_none()) {
        errors += &format!("it ended with {status}\n");
    }
    let output =
        files::read(&output).map_err(|why| format!("cannot read what `{name}` printed: {why}"))?;
    Ok(Done { is_success: status.success(), output, errors })
}
