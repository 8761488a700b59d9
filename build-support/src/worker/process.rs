//! The caller's side: starts a worker, asks it things, and notices when it dies or hangs.

use std::ffi::OsString;
use std::io::{BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{env, fs, io, thread};

use super::entry;
use super::protocol::{self, Frame};

const LAST_WORDS_BYTES: usize = 4096;
const LAST_WORDS_LINES: usize = 8;

/// How this process was started.
pub(crate) struct Executable {
    pub path: PathBuf,
    /// The dynamic loader and its options, if it was run as `ld.so OPTIONS PROGRAM`.
    pub loader: Vec<OsString>,
}

impl Executable {
    pub(crate) fn current() -> io::Result<Self> {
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
    pub(crate) fn command(&self, loader: &[OsString]) -> Command {
        let Some((program, options)) = loader.split_first() else {
            return Command::new(&self.path);
        };
        let mut command = Command::new(program);
        command.args(options).arg(&self.path);
        command
    }
}

/// Why a worker gave no reply.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub timed_out: bool,
    /// Continues a sentence about the driver or the compiler: `crashed (signal: 11)`.
    pub what: String,
    pub last_words: Vec<String>,
}

impl Fault {
    pub(crate) fn new(what: impl Into<String>) -> Self {
        Self { timed_out: false, what: what.into(), last_words: Vec::new() }
    }

    pub(crate) fn garbled() -> Self {
        Self::new("sent a reply that cannot be read")
    }
}

#[derive(Clone, Default)]
struct Tail(Arc<Mutex<Vec<u8>>>);

impl Tail {
    fn push(&self, bytes: &[u8]) {
        let mut tail = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        tail.extend_from_slice(bytes);
        let excess = tail.len().saturating_sub(LAST_WORDS_BYTES);
        tail.drain(..excess);
    }

    fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

pub(crate) struct Worker {
    child: Child,
    requests: ChildStdin,
    replies: Receiver<Frame>,
    output: Tail,
    /// Disconnects once all of standard error has been read.
    errors_read: Receiver<()>,
    pub served: u32,
}

impl Worker {
    pub(crate) fn spawn(mut command: Command) -> Result<Self, Fault> {
        // Naming the constructor keeps every linker from dropping it.
        std::hint::black_box(&entry::CONSTRUCTOR);
        if env::var_os(entry::VARIABLE).is_some() {
            return Err(Fault::new(
                "cannot start, because shader-budget is not linked into the executable itself",
            ));
        }
        command.env(entry::VARIABLE, "1").env_remove("RUST_BACKTRACE");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let failed =
            |why: &dyn std::fmt::Display| Fault::new(format!("could not be started ({why})"));
        let mut child = command.spawn().map_err(|error| failed(&error))?;
        let (Some(requests), Some(stdout), Some(mut stderr)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            return Err(failed(&"no pipes"));
        };

        let output = Tail::default();
        let (frames, replies) = mpsc::channel();
        let (reading, errors_read) = mpsc::channel();
        let (noise, errors) = (output.clone(), output.clone());
        let worker = Self { child, requests, replies, output, errors_read, served: 0 };
        let read_replies = move || {
            let mut stdout = BufReader::with_capacity(1 << 16, stdout);
            while protocol::read_frame(&mut stdout, |bytes| noise.push(bytes))
                .is_ok_and(|frame| frames.send(frame).is_ok())
            {}
        };
        let read_errors = move || {
            let (_reading, mut buffer) = (reading, [0; 4096]);
            while let Ok(length @ 1..) = stderr.read(&mut buffer) {
                errors.push(&buffer[..length]);
            }
        };
        thread::Builder::new().spawn(read_replies).map_err(|error| failed(&error))?;
        thread::Builder::new().spawn(read_errors).map_err(|error| failed(&error))?;
        Ok(worker)
    }

    /// After a fault the worker is dead.
    pub(crate) fn call(&mut self, request: &[u8], limit: Duration) -> Result<Frame, Fault> {
        if self.served > 0 {
            self.output.take();
        }
        self.served += 1;
        // If the worker has died, that shows as the end of its replies.
        drop(protocol::write_frame(&mut self.requests, request, Duration::ZERO));
        self.replies.recv_timeout(limit).map_err(|error| {
            drop(self.child.kill());
            let status = self
                .child
                .wait()
                .map_or_else(|error| error.to_string(), |status| status.to_string());
            let _ = self.errors_read.recv_timeout(Duration::from_secs(1));
            let timed_out = error == RecvTimeoutError::Timeout;
            let what = if timed_out {
                format!("timed out after {} s", limit.as_secs())
            } else {
                format!("crashed ({status})")
            };
            Fault { timed_out, what, last_words: self.last_words() }
        })
    }

    /// The end of what the worker printed since the last request, without the shims' chatter.
    fn last_words(&self) -> Vec<String> {
        let output = self.output.take();
        let output = String::from_utf8_lossy(&output);
        let telling = |line: &&str| {
            !line.is_empty() && !line.contains("DRM_SHIM") && !line.contains("not a conformant")
        };
        let lines: Vec<_> =
            output.lines().map(str::trim).filter(telling).map(String::from).collect();
        lines[lines.len().saturating_sub(LAST_WORDS_LINES)..].to_vec()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}
