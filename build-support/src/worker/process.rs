//! The caller's side: starts a worker, asks it things, and notices when it dies or hangs.

use std::ffi::OsString;
use std::io::{BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use super::entry;
use super::protocol::{self, Frame};
use crate::common::lock;

const LAST_WORDS_BYTES: usize = 4096;
const LAST_WORDS_LINES: usize = 8;
const CLOCK_TICK: Duration = Duration::from_millis(200);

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

/// What a worker's threads share with its owner.
struct Shared {
    child: Child,
    /// The end of what the worker printed.
    output: Vec<u8>,
    /// When the request under way runs out of time.
    deadline: Option<Instant>,
    timed_out: bool,
}

impl Shared {
    fn note(&mut self, printed: &[u8]) {
        self.output.extend(printed.iter().filter(|&&byte| byte != protocol::HEARTBEAT));
        self.output.drain(..self.output.len().saturating_sub(LAST_WORDS_BYTES));
    }

    /// Kills the process if it lives, and says how it ended.
    fn end(&mut self) -> String {
        drop(self.child.kill());
        self.child.wait().map_or_else(|error| error.to_string(), |status| status.to_string())
    }

    /// Without the shims' chatter, or the advice that ends a Rust panic.
    fn last_words(&self) -> Vec<String> {
        let output = String::from_utf8_lossy(&self.output);
        let telling = |line: &&str| {
            let noise = ["DRM_SHIM", "not a conformant", "RUST_BACKTRACE"];
            !line.is_empty() && !noise.iter().any(|noise| line.contains(noise))
        };
        let lines: Vec<_> =
            output.lines().map(str::trim).filter(telling).map(String::from).collect();
        lines[lines.len().saturating_sub(LAST_WORDS_LINES)..].to_vec()
    }
}

/// Its owner reads replies itself: a hand-over between threads costs as much as a small shader.
pub(crate) struct Worker {
    shared: Arc<Mutex<Shared>>,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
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

        let shared = Arc::new(Mutex::new(Shared {
            child,
            output: Vec::new(),
            deadline: None,
            timed_out: false,
        }));
        let (for_errors, for_clock) = (shared.clone(), Arc::downgrade(&shared));
        let (reading, errors_read) = mpsc::channel();
        let worker = Self {
            shared,
            requests,
            replies: BufReader::with_capacity(1 << 16, stdout),
            errors_read,
            served: 0,
        };
        let read_errors = move || {
            let (_reading, mut buffer) = (reading, [0; 4096]);
            while let Ok(length @ 1..) = stderr.read(&mut buffer) {
                lock(&for_errors).note(&buffer[..length]);
            }
        };
        let watch_clock = move || {
            while let Some(shared) = for_clock.upgrade() {
                let mut state = lock(&shared);
                if state.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                    state.timed_out = state.child.kill().is_ok();
                }
                drop(state);
                thread::sleep(CLOCK_TICK);
            }
        };
        thread::Builder::new().spawn(read_errors).map_err(|error| failed(&error))?;
        thread::Builder::new().spawn(watch_clock).map_err(|error| failed(&error))?;
        Ok(worker)
    }

    /// After a fault the worker is dead.
    pub(crate) fn call(&mut self, request: &[u8], limit: Duration) -> Result<Frame, Fault> {
        let mut state = lock(&self.shared);
        state.deadline = Instant::now().checked_add(limit);
        if self.served > 0 {
            state.output.clear();
        }
        drop(state);
        self.served += 1;
        let reply =
            protocol::write_frame(&mut self.requests, request, Duration::ZERO).and_then(|()| {
                protocol::read_frame(&mut self.replies, |noise| lock(&self.shared).note(noise))
            });
        let mut state = lock(&self.shared);
        state.deadline = None;
        if let (Ok(reply), false) = (reply, state.timed_out) {
            return Ok(reply);
        }

        let (status, timed_out) = (state.end(), state.timed_out);
        drop(state);
        let _ = self.errors_read.recv_timeout(Duration::from_secs(1));
        let what = if timed_out {
            format!("timed out after {} s", limit.as_secs())
        } else {
            format!("crashed ({status})")
        };
        Err(Fault { timed_out, what, last_words: lock(&self.shared).last_words() })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        lock(&self.shared).end();
    }
}
