//! Runs tasks side by side, within Cargo's jobserver.
//!
//! A lane stands for one token, and keeps one core busy.

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;

use crate::collections::Sort;
use crate::system::os;

/// Each lane may hold a worker for every GPU, so this bounds the memory on a large machine.
const MAX_LANES: usize = 16;

/// Applies `work` to every task, and returns the results in the tasks' order.
pub fn map<T: Sync, R: Send>(tasks: &[T], most: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    gather(tasks, work, &|lane| in_lanes(most.min(tasks.len()), lane))
}

/// Does two things, side by side if there is a lane for each.
pub fn join<A: Send, B: Send>(
    most: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (first, second) = (Mutex::new(Some(first)), Mutex::new(Some(second)));
    let (a, b) = (Mutex::new(None), Mutex::new(None));
    in_lanes(most.min(2), &|| {
        let work = lock(&second).take();
        work.into_iter().for_each(|work| *lock(&b) = Some(work()));
        let work = lock(&first).take();
        work.into_iter().for_each(|work| *lock(&a) = Some(work()));
    });
    let both = lock(&a).take().zip(lock(&b).take());
    both.expect("the first lane does whatever no other has taken")
}

/// Like [`map`], for work that mostly waits for other processes, each time with a [`turn`].
///
/// A lane has two threads, so that one has the next request ready when the other gets its reply.
pub fn map_waiting<T: Sync, R: Send>(
    tasks: &[T],
    most: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    gather(tasks, work, &|lane| {
        let turns = Arc::new(Turns::default());
        let taking_turns = || {
            let outer = TURNS.replace(Some(turns.clone()));
            lane();
            TURNS.set(outer);
        };
        in_lanes(most.min(tasks.len()), &|| {
            turns.add();
            thread::scope(|scope| {
                // With one core, the second thread would only take it from the first.
                if most > 1 && tasks.len() > most {
                    drop(thread::Builder::new().spawn_scoped(scope, taking_turns));
                }
                taking_turns();
            });
            turns.take();
        });
    })
}

/// To hold while another process works. Within [`map_waiting`], there are as many as lanes.
#[must_use]
pub fn turn() -> Option<impl Drop> {
    TURNS.with_borrow(Clone::clone).inspect(|turns| turns.take()).map(Turn)
}

type Lane<'a> = &'a (dyn Fn() + Sync);

/// `run` is to call its argument on any number of threads.
fn gather<T: Sync, R: Send>(
    tasks: &[T],
    work: impl Fn(&T) -> R + Sync,
    run: &dyn Fn(Lane<'_>),
) -> Vec<R> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(tasks.len())));
    run(&|| {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(task) = tasks.get(index) else { break };
            let result = work(task);
            lock(&results).push((index, result));
        }
    });
    let mut results = std::mem::take(&mut *lock(&results));
    results.order_by(|a, b| a.0.cmp(&b.0));
    results.into_iter().map(|(_, result)| result).collect()
}

fn in_lanes(most: usize, lane: Lane<'_>) {
    let extra_lanes = most.min(MAX_LANES).saturating_sub(1);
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
}

thread_local! {
    static TURNS: RefCell<Option<Arc<Turns>>> = const { RefCell::new(None) };
}

/// A count of the lanes for which no process is at work.
#[derive(Default)]
struct Turns {
    free: Mutex<usize>,
    freed: Condvar,
}

impl Turns {
    fn add(&self) {
        *lock(&self.free) += 1;
        self.freed.notify_one();
    }

    fn take(&self) {
        let free = self.freed.wait_while(lock(&self.free), |free| *free == 0);
        *free.unwrap_or_else(PoisonError::into_inner) -= 1;
    }
}

struct Turn(Arc<Turns>);

impl Drop for Turn {
    fn drop(&mut self) {
        self.0.add();
    }
}

/// None of our locks guards a state that a panic could leave half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
