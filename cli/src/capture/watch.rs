//! Runs the program until it ends, or until it is to be stopped.

use std::io;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use shader_budget_core::capture::format::Event;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::events::Events;
use super::processes;

const TICK: Duration = Duration::from_millis(20);
/// How long what a launcher leaves behind has to start Vulkan. After that it is taken for a
/// daemon, such as a compiler's cache, and is left alone.
const LAUNCH_TIME: Duration = Duration::from_secs(3);

pub(super) enum Ending {
    Exited(ExitStatus),
    /// By a limit, or by Ctrl-C.
    Stopped,
    /// This process was told to end.
    Cancelled,
}

impl Ending {
    /// Continues a sentence about the program, if it did not run as far as was meant.
    pub(super) fn failure(&self) -> Option<String> {
        match self {
            Self::Exited(status) if !status.success() => Some(format!("failed ({status})")),
            Self::Cancelled => Some("was stopped, because this command was".into()),
            _ => None,
        }
    }
}

/// `on_first_pipeline` is called once there is something to keep.
pub(super) fn run(
    command: &mut Command,
    time: Option<Duration>,
    events: &mut Events,
    on_first_pipeline: impl FnOnce(),
) -> io::Result<Ending> {
    let signal = Arc::new(AtomicUsize::new(0));
    for number in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(number, signal.clone(), number as usize)?;
    }
    let is_cargo = |word| Path::new(word).file_stem().is_some_and(|name| name == "cargo");
    let builds_first = is_cargo(command.get_program()) || command.get_args().any(is_cargo);
    processes::adopt_orphans();
    let mut child = command.spawn()?;

    // The time counts from the start of Vulkan. A program that never gets there has as long
    // again, unless it may be Cargo that is still building.
    let mut clock = (!builds_first).then(Instant::now);
    let (mut has_started, mut exited) = (false, None);
    let mut on_first_pipeline = Some(on_first_pipeline);
    let ending = loop {
        if exited.is_none() {
            exited = child.try_wait()?.map(|status| (status, Instant::now()));
        }
        let left = exited.map(|_| processes::descendants());
        events.refresh();
        if !has_started && events.has(Event::Loaded) {
            (has_started, clock) = (true, Some(Instant::now()));
        }
        if let Some(call) = on_first_pipeline.take_if(|_| events.has(Event::Pipeline)) {
            call();
        }
        let is_late = clock.zip(time).is_some_and(|(start, time)| start.elapsed() >= time);
        match signal.load(Ordering::Relaxed) as i32 {
            SIGTERM => break Ending::Cancelled,
            SIGINT => break Ending::Stopped,
            _ if events.has(Event::Frames) => break Ending::Stopped,
            _ => {}
        }
        if let Some(((status, since), left)) = exited.zip(left) {
            let uses_vulkan = events.senders(Event::Loaded).any(|id| left.contains(&id));
            if left.is_empty() || !uses_vulkan && since.elapsed() >= LAUNCH_TIME {
                return Ok(Ending::Exited(status));
            }
        }
        if is_late {
            break exited.map_or(Ending::Stopped, |(status, _)| Ending::Exited(status));
        }
        std::thread::sleep(TICK);
    };
    processes::stop(&mut child);
    events.refresh();
    Ok(ending)
}
