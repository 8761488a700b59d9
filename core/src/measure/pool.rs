//! Long-lived workers of one kind, started as they are needed.

use std::sync::Mutex;

use super::worker::{Fault, Worker};
use crate::protocol::Frame;
use crate::system::lanes::{self, lock};

/// A worker is replaced after this many requests, which bounds what a driver or glslang leaks.
const MAX_REQUESTS: u32 = 2500;

/// Between runs, one is also replaced once it has grown by this much. Honeykrisp leaks 200 KiB a pipeline.
const MAX_GROWTH_KIB: u64 = 16 << 10;

#[derive(Default)]
pub(super) struct Pool {
    idle: Mutex<Vec<Worker>>,
    /// Those that were told to end, and have yet to be waited for.
    ending: Mutex<Vec<Worker>>,
}

impl Pool {
    pub(super) fn put(&self, worker: Worker) {
        if worker.served < MAX_REQUESTS {
            lock(&self.idle).push(worker);
        }
    }

    pub(super) fn dismiss(&self) {
        let mut all = std::mem::take(&mut *lock(&self.idle));
        all.iter().for_each(Worker::kill);
        lock(&self.ending).append(&mut all);
    }

    pub(super) fn retire_grown(&self) {
        lock(&self.idle)
            .retain_mut(|worker| worker.growth().is_none_or(|growth| growth < MAX_GROWTH_KIB));
    }

    /// A crash is blamed on the request only if it also happens in a new worker: an earlier
    /// request may have left the damage.
    pub(super) fn with_worker(
        &self,
        start: impl Fn() -> Result<Worker, Fault>,
        ask: impl Fn(&mut Worker) -> Result<Frame, Fault>,
    ) -> Result<Frame, Fault> {
        let _turn = lanes::turn();
        let ask = |mut worker: Worker| ask(&mut worker).inspect(|_| self.put(worker));
        let idle = lock(&self.idle).pop();
        match idle.map(ask) {
            Some(Ok(reply)) => Ok(reply),
            Some(Err(fault)) if fault.timed_out => Err(fault),
            _ => ask(start()?),
        }
    }
}
