//! Long-lived workers of one kind, started as they are needed.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::worker::process::{Fault, Worker};
use crate::worker::protocol::Frame;

/// A worker is replaced after this many requests, which bounds what a driver or glslang leaks.
const MAX_REQUESTS: u32 = 2500;

#[derive(Default)]
pub(super) struct Pool(Mutex<Vec<Worker>>);

/// None of our locks guards a state that a panic could leave half changed.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    pub(super) fn put(&self, worker: Worker) {
        if worker.served < MAX_REQUESTS {
            lock(&self.0).push(worker);
        }
    }

    /// A crash is blamed on the request only if it also happens in a new worker: an earlier
    /// request may have left the damage.
    pub(super) fn call(
        &self,
        start: impl Fn() -> Result<Worker, Fault>,
        request: &[u8],
        limit: Duration,
    ) -> Result<Frame, Fault> {
        let ask = |mut worker: Worker| worker.call(request, limit).inspect(|_| self.put(worker));
        let idle = lock(&self.0).pop();
        match idle.map(ask) {
            Some(Ok(reply)) => Ok(reply),
            Some(Err(fault)) if fault.timed_out => Err(fault),
            _ => ask(start()?),
        }
    }
}
