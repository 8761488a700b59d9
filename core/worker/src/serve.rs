//! The worker's side: answers requests until its input ends.

use std::io::{self, Write};
use std::thread;
use std::time::{Duration, Instant};

use super::vulkan;
use crate::encoding::wire;
use crate::languages;
use crate::protocol::{self, Message, Opened, Received};
use crate::system::os;

/// Compilers recurse once for each level of an expression.
const STACK_BYTES: usize = 64 << 20;

const HEARTBEAT: Duration = Duration::from_millis(100);

pub(super) fn serve() -> ! {
    os::forbid_core_files();
    os::keep_freed_memory();
    let work = || {
        let mut state = State::default();
        let answer_all = std::panic::AssertUnwindSafe(|| -> Option<()> {
            loop {
                let request = protocol::read_frame(&mut io::stdin().lock(), |_| {}).ok()?;
                let (reply, busy) = state.answer(&request.body)?;
                protocol::write_frame(&mut io::stdout().lock(), &reply, busy).ok()?;
            }
        });
        os::exit_now(std::panic::catch_unwind(answer_all).is_err().into())
    };
    let started = thread::Builder::new().name("worker".into()).stack_size(STACK_BYTES).spawn(work);
    // Once the caller is dead this write fails, which ends the worker even while a driver hangs.
    while started.is_ok() && io::stderr().write_all(&[protocol::HEARTBEAT]).is_ok() {
        thread::sleep(HEARTBEAT);
    }
    os::exit_now(1)
}

#[derive(Default)]
struct State {
    project: Option<languages::Project>,
    gpu: Option<vulkan::Gpu>,
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (work(), start.elapsed())
}

impl State {
    /// Nothing if the request is malformed or out of order.
    fn answer(&mut self, request: &[u8]) -> Option<(Vec<u8>, Duration)> {
        Some(match wire::from_bytes::<Received>(request)? {
            Message::Project(project) => {
                self.project = Some(project);
                (Vec::new(), Duration::ZERO)
            }
            Message::Compile(language, request, text) => {
                let project = self.project.as_ref()?;
                let (output, busy) =
                    timed(|| language.front_end().compile(project, &request, &text));
                (wire::to_bytes(&output), busy)
            }
            Message::Open(open) => {
                let before = os::loaded_libraries();
                // The loader unloads a driver that offers no device, so `open` looks while it can.
                let (mut loaded, mut has_devices) = (before.clone(), false);
                let look = |any| (loaded, has_devices) = (os::loaded_libraries(), any);
                let (gpu, busy) = timed(|| vulkan::Gpu::open(&open, look));
                let device = gpu.as_ref().map(vulkan::Gpu::describe).map_err(Clone::clone);
                self.gpu = gpu.ok();
                let opened = Opened {
                    version: protocol::VERSION.into(),
                    device,
                    has_devices,
                    libraries: loaded.into_iter().filter(|path| !before.contains(path)).collect(),
                };
                (wire::to_bytes(&opened), busy)
            }
            Message::Measure { mut plan, representations } => {
                let gpu = self.gpu.as_mut()?;
                let (answer, busy) = timed(|| gpu.measure(&mut plan, representations));
                (wire::to_bytes(&answer), busy)
            }
        })
    }
}
