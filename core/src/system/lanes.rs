//! Runs tasks side by side, within Cargo's jobserver.
//!
//! A lane is a thread that waits on one worker at a time, so each lane keeps one core busy.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;

use crate::collections::Sort;
use crate::system::os;

/// Each lane may hold a worker for every GPU, so this bounds the memory on a large machine.
const MAX_LANES: usize = 16;

/// Applies `work` to every task, and returns the results in the tasks' order.
pub fn map<T: Sync, R: Send>(tasks: &[T], most: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let extra_lanes = most.min(tasks.len()).min(MAX_LANES).saturating_sub(1);
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(tasks.len())));
    let lane = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(task) = tasks.get(index) else { break };
            let result = work(task);
            lock(&results).push((index, result));
        }
    };

    // This thread holds the process's own token. Each other lane waits for one more, and gives
    // up when the helper is dropped.
    let (sender, tokens) = mpsc::channel();
    let tokens = Mutex::new(tokens);
    let jobserver = os::jobserver().filter(|_| extra_lanes > 0);
    let helper = jobserver.and_then(|client| {
        client.clone().into_helper_thread(move |token| drop(sender.send(token))).ok()
    });
    thread::scope(|scope| {
        let helper = helper;
        for _ in 0..extra_lanes {
            helper.iter().for_each(jobserver::HelperThread::request_token);
            // With no thread to spare, the other lanes do the work.
            drop(thread::Builder::new().spawn_scoped(scope, || {
                let token = jobserver.map(|_| lock(&tokens).recv());
                if matches!(token, None | Some(Ok(Ok(_)))) {
                    lane();
                }
            }));
        }
        lane();
    });
    let mut results = std::mem::take(&mut *lock(&results));
    results.order_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// None of our locks guards a state that a panic could leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
