//! The caller's side: starts a worker, asks it things, and notices when it dies or hangs.

use std::io::{self, BufReader, Read};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, thread};

use crate::encoding::wire::wire;
use crate::model::finding::{Code, Finding};
use crate::protocol::{self, Frame};
use crate::system::lanes::lock;

const LAST_WORDS_BYTES: usize = 4096;
const LAST_WORDS_LINES: usize = 8;
const CLOCK_TICK: Duration = Duration::from_millis(200);

/// Why a worker gave no reply.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub timed_out: bool,
    /// Whether it ended by its own choice, as it does on a request that it cannot read.
    pub has_left: bool,
    /// Continues a sentence about the driver or the compiler: `crashed (signal: 11)`.
    pub what: String,
    pub last_words: Vec<String>,
}

wire!(Fault { timed_out, has_left, what, last_words });

impl Fault {
    pub(crate) fn new(what: impl Into<String>) -> Self {
        Self { timed_out: false, has_left: false, what: what.into(), last_words: Vec::new() }
    }

    /// `who` crashed or hung on `what`.
    pub(crate) fn finding(&self, who: &str, what: &str) -> Finding {
        let code = if self.timed_out { Code::Timeout } else { Code::Crash };
        let mut finding = Finding::error(code, format!("{who} {} on {what}", self.what));
        if let Some(last) = self.last_words.last() {
            finding.message += &format!(": {last}");
        }
        if self.last_words.len() > 1 {
            finding.notes.extend(self.last_words.iter().map(|line| format!("it said: {line}")));
        }
        if self.timed_out {
            finding.with_help("`timeout` in the config sets the limit, in seconds")
        } else {
            finding
        }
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
    fn end(&mut self) -> io::Result<ExitStatus> {
        drop(self.child.kill());
        self.child.wait()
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

struct Pipes {
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
}

impl Pipes {
    fn exchange(&mut self, request: &[u8], shared: &Mutex<Shared>) -> io::Result<Frame> {
        protocol::write_frame(&mut self.requests, request, Duration::ZERO)?;
        protocol::read_frame(&mut self.replies, |noise| lock(shared).note(noise))
    }
}

enum Link {
    /// The owner reads replies itself: a hand-over between threads costs as much as a small shader.
    Direct(Pipes),
    /// A thread does. A runner may have children that keep the pipes open after it is killed.
    Threaded(Sender<Vec<u8>>, Receiver<io::Result<Frame>>),
}

pub(crate) struct Worker {
    shared: Arc<Mutex<Shared>>,
    link: Link,
    /// Disconnects once all of standard error has been read.
    errors_read: Receiver<()>,
    pub served: u32,
    /// For a compiler's worker, the request that gave it its project.
    pub introduced: Option<Arc<[u8]>>,
    /// Its resident memory when it was first looked at.
    first_size: Option<u64>,
}

impl Worker {
    pub(crate) fn spawn(mut command: Command) -> Result<Self, Fault> {
        if env::var_os(protocol::VARIABLE).is_some() {
            return Err(Fault::new(
                "cannot start, because shader-budget is not linked into the executable itself",
            ));
        }
        command.env(protocol::VARIABLE, "1").env_remove("RUST_BACKTRACE");
        Self::start(command, |pipes, _| Ok(Link::Direct(pipes)))
    }

    /// Starts any command that speaks the protocol.
    pub(crate) fn spawn_runner(command: Command) -> Result<Self, Fault> {
        Self::start(command, |mut pipes, shared| {
            let ((to_thread, requests), (replies, from_thread)) =
                (mpsc::channel::<Vec<u8>>(), mpsc::channel());
            thread::Builder::new().spawn(move || {
                requests.iter().try_for_each(|each| replies.send(pipes.exchange(&each, &shared)))
            })?;
            Ok(Link::Threaded(to_thread, from_thread))
        })
    }

    fn start(
        mut command: Command,
        link: impl FnOnce(Pipes, Arc<Mutex<Shared>>) -> io::Result<Link>,
    ) -> Result<Self, Fault> {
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
        let pipes = Pipes { requests, replies: BufReader::with_capacity(1 << 16, stdout) };
        let link = link(pipes, shared.clone()).map_err(|error| failed(&error))?;
        let worker =
            Self { shared, link, errors_read, served: 0, introduced: None, first_size: None };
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
                    state.timed_out |= state.child.kill().is_ok();
                }
                drop(state);
                thread::sleep(CLOCK_TICK);
            }
        };
        thread::Builder::new().spawn(read_errors).map_err(|error| failed(&error))?;
        thread::Builder::new().spawn(watch_clock).map_err(|error| failed(&error))?;
        Ok(worker)
    }

    /// How many KiB it has grown by since this was first asked. Only Linux tells.
    pub(crate) fn growth(&mut self) -> Option<u64> {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", lock(&self.shared).child.id()))
                .ok()?;
        let size: u64 = status.split_once("RssAnon:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(size.saturating_sub(*self.first_size.get_or_insert(size)))
    }

    /// Dropping it then waits until it has ended.
    pub(crate) fn kill(&self) {
        drop(lock(&self.shared).child.kill());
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
        let reply = match &mut self.link {
            Link::Direct(pipes) => pipes.exchange(request, &self.shared).ok(),
            Link::Threaded(requests, replies) => {
                drop(requests.send(request.into()));
                let reply = replies.recv_timeout(limit);
                lock(&self.shared).timed_out |= reply.is_err();
                reply.ok().and_then(Result::ok)
            }
        };
        let mut state = lock(&self.shared);
        state.deadline = None;
        if let (Some(reply), false) = (reply, state.timed_out) {
            return Ok(reply);
        }

        let (status, timed_out) = (state.end(), state.timed_out);
        drop(state);
        let has_left = status.as_ref().is_ok_and(ExitStatus::success);
        let status = status.map_or_else(|error| error.to_string(), |status| status.to_string());
        let _ = self.errors_read.recv_timeout(Duration::from_secs(1));
        let last_words = lock(&self.shared).last_words();
        let is_about_memory = |line: &String| {
            ["memory allocation of", "bad_alloc", "out of memory", "Cannot allocate memory"]
                .iter()
                .any(|words| line.contains(words))
        };
        let what = if timed_out {
            format!("timed out after {} s", limit.as_secs())
        } else if last_words.iter().any(is_about_memory) {
            "ran out of memory".into()
        } else {
            format!("crashed ({status})")
        };
        Err(Fault { timed_out, has_left, what, last_words })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        drop(lock(&self.shared).end());
    }
}
