//! This very program, to be started again.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, io};

/// How this process was started.
pub struct Program {
    pub path: PathBuf,
    /// The dynamic loader and its options, if it was run as `ld.so OPTIONS PROGRAM`.
    pub loader: Vec<OsString>,
}

impl Program {
    pub fn current() -> io::Result<Self> {
        let path = env::current_exe()?;
        if !path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("ld-linux")) {
            return Ok(Self { path, loader: Vec::new() });
        }
        // The kernel's list has the loader's arguments in front of those that the program sees.
        let line = String::from_utf8_lossy(&fs::read("/proc/self/cmdline")?).into_owned();
        let mut loader: Vec<OsString> = line.split_terminator('\0').map(OsString::from).collect();
        loader.truncate(loader.len().saturating_sub(env::args_os().len()).max(1));
        loader[0] = path.into();
        Ok(Self { path: std::path::absolute(env::args_os().next().unwrap_or_default())?, loader })
    }

    /// A command that starts this executable again, under `loader` if that is not empty.
    pub fn command(&self, loader: &[OsString]) -> Command {
        let Some((program, options)) = loader.split_first() else {
            return Command::new(&self.path);
        };
        let mut command = Command::new(program);
        command.args(options).arg(&self.path);
        command
    }
}

/// Identifies this build of the program, and so of each compiler that is a part of it.
pub fn identity() -> &'static str {
    static IDENTITY: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    IDENTITY.get_or_init(|| match Program::current() {
        Ok(program) => super::files::stamp(&program.path),
        Err(_) => format!("{:?}", std::time::SystemTime::now()),
    })
}
