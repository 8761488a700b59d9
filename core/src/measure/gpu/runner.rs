//! The near end of a runner: a command that starts this tool somewhere else.
//!
//! The two ends greet each other, and then exchange a worker's frames. Only pipelines and answers
//! cross, and never a path.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::encoding::wire::{self, Decode, wire};
use crate::measure::pool::Pool;
use crate::measure::worker::{Fault, Worker};
use crate::protocol::{Frame, VERSION};

/// How long the far end may take beyond the time limit, which it keeps itself.
const TRAVEL_TIME: Duration = Duration::from_secs(5);

/// What each end says first: its version as `{"Hello":"…"}` or `{"Welcome":"…"}`, and then bytes
/// that only the same version can read. Every version has this form, so any two can tell that they differ.
#[derive(Clone, Copy, Debug)]
pub(super) enum Greeting {
    Hello,
    Welcome,
}

impl Greeting {
    pub(super) fn say(self, rest: &[u8]) -> Vec<u8> {
        wire::to_bytes(&(format!(r#"{{"{self:?}":"{VERSION}"}}"#), rest))
    }

    /// The other end's version, and the rest.
    pub(super) fn hear(self, mut body: &[u8]) -> Option<(String, Vec<u8>)> {
        let json = String::decode(&mut body)?;
        let version = json.strip_prefix(&format!(r#"{{"{self:?}":""#))?.strip_suffix(r#""}"#)?;
        Some((version.into(), wire::from_bytes(body).unwrap_or_default()))
    }
}

/// What follows a hello. What follows a welcome is a worker's `Opened`.
pub(super) struct Wish {
    pub gpu: String,
    pub validate: bool,
    /// Whether the driver is to mark source lines.
    pub lines: bool,
    pub timeout: Duration,
}

wire!(Wish { gpu, validate, lines, timeout });

/// Each later reply holds the worker's own.
pub(super) type Relayed = Result<Vec<u8>, Fault>;

#[derive(Clone, Debug)]
pub(super) struct Runner {
    command: Vec<String>,
    /// The GPU's name over there.
    gpu: String,
    folder: Option<PathBuf>,
    /// Why it could not be started again. Waiting that out for each pipeline could take hours.
    given_up: Arc<OnceLock<Fault>>,
}

impl Runner {
    /// It runs in `folder`, to which a program's path is relative.
    pub(super) fn new(command: &[String], gpu: &str, folder: &Path) -> Self {
        let (command, folder) = (command.into(), Some(folder.into()));
        Self { command, gpu: gpu.into(), folder, given_up: Arc::default() }
    }

    pub(super) fn from_line(line: &str, gpu: &str) -> Self {
        Self { command: words(line), gpu: gpu.into(), folder: None, given_up: Arc::default() }
    }

    pub(super) fn name(&self) -> String {
        format!("its runner `{}`", self.command.join(" "))
    }

    fn command(&self) -> Command {
        let (program, arguments) = self.command.split_first().unzip();
        let program = Path::new(program.map_or("", String::as_str));
        let mut command = match &self.folder {
            Some(folder) if program.components().count() > 1 => Command::new(folder.join(program)),
            _ => Command::new(program),
        };
        command.args(arguments.unwrap_or_default()).arg("serve");
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        command
    }

    /// Returns the far end, with its worker's reply to being opened.
    pub(super) fn start(
        &self,
        validate: bool,
        lines: bool,
        timeout: Duration,
    ) -> Result<(Worker, Frame), Fault> {
        let wish = Wish { gpu: self.gpu.clone(), validate, lines, timeout };
        let hello = Greeting::Hello.say(&wire::to_bytes(&wish));
        let mut worker = Worker::spawn_runner(self.command())?;
        let reply = worker.call(&hello, timeout.saturating_add(TRAVEL_TIME)).map_err(|fault| {
            let what = match fault.timed_out {
                true => format!("never answered, and {}", fault.what),
                false => fault.what.replace("crashed", "ended without an answer"),
            };
            Fault { what, ..fault }
        })?;
        match Greeting::Welcome.hear(&reply.body) {
            Some((version, _)) if version != VERSION => Err(Fault::new(format!(
                "has shader-budget {version}, and this is {VERSION}; install the same one at both ends"
            ))),
            Some((_, body)) => Ok((worker, Frame { body, ..reply })),
            _ => Err(Fault::new(
                "does not pass bytes through as they are; it must not use a terminal",
            )),
        }
    }

    /// A runner that drops or hangs is replaced, and costs at most the pipeline that it had.
    pub(super) fn call(
        &self,
        pool: &Pool,
        start: impl Fn() -> Result<Worker, Fault>,
        request: &[u8],
        timeout: Duration,
    ) -> Result<Frame, Fault> {
        let start = || match self.given_up.get() {
            Some(fault) => Err(fault.clone()),
            None => start().inspect_err(|fault| drop(self.given_up.set(fault.clone()))),
        };
        let limit = timeout.saturating_add(TRAVEL_TIME);
        let reply =
            pool.with_worker(start, |worker| worker.call(request, limit)).map_err(|fault| {
                let what = fault.what.replace("crashed", "dropped");
                Fault { what: format!("was out of reach, since {} {what},", self.name()), ..fault }
            })?;
        let outcome: Relayed = wire::from_bytes(&reply.body).ok_or_else(Fault::garbled)?;
        outcome.map(|body| Frame { body, ..reply })
    }
}

/// Splits at spaces outside quotes. A backslash is an ordinary character, as in Windows' paths.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    for character in line.chars() {
        match (character, quote) {
            ('"' | '\'', None) => (quote, _) = (Some(character), word.get_or_insert_default()),
            _ if quote == Some(character) => quote = None,
            (_, None) if character.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

#[test]
fn a_line_is_split_as_a_shell_would_but_for_backslashes() {
    let line = r#""C:\Program Files\ssh.exe"  -o 'A="b c"' "" deck"#;
    assert_eq!(words(line), [r"C:\Program Files\ssh.exe", "-o", r#"A="b c""#, "", "deck"]);
}

#[test]
fn the_greeting_of_an_earlier_version_is_understood() {
    let earlier = b"\x15\0\0\0\0\0\0\0{\"Welcome\":\"0.1.0+a\"}";
    assert_eq!(Greeting::Welcome.hear(earlier), Some(("0.1.0+a".into(), Vec::new())));
    assert_eq!(Greeting::Hello.hear(earlier), None);
}
