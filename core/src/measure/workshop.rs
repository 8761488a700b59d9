//! What compilers and GPUs share: the cache, the way to start a worker, and the account of work.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::cache::{Cache, Memo};
use super::pool::Pool;
use super::worker::Fault;
use crate::encoding::json::json_object;
use crate::model::finding::Finding;
use crate::system::environment::Environment;
use crate::system::lanes::lock;
use crate::system::program::Program;
use crate::work::Counted;

/// What a run had to do, and the time spent inside compilers and drivers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub planned: u32,
    pub compiled: u32,
    pub measured: u32,
    pub drivers_started: u32,
    pub counted: u32,
    pub compiler_seconds: f64,
    pub driver_seconds: f64,
    pub analysis_seconds: f64,
}

json_object!(Effort {
    planned,
    compiled,
    measured,
    drivers_started,
    counted,
    compiler_seconds,
    driver_seconds,
    analysis_seconds
});

pub struct Workshop {
    pub(crate) cache: Cache,
    pub(super) work: Memo<Counted>,
    /// The project and its earlier revisions share these, since glslang is slow to start.
    pub(super) compilers: Pool,
    /// How long a worker may take for one request.
    pub(super) timeout: Duration,
    program: Result<Program, Fault>,
    effort: Mutex<Effort>,
}

impl Workshop {
    pub fn new(environment: &Environment, timeout: Duration) -> Arc<Self> {
        Arc::new(Self {
            cache: Cache::new(environment.cache.as_deref(), environment.cache_bytes),
            work: Memo::default(),
            compilers: Pool::default(),
            timeout,
            program: Program::current()
                .map_err(|error| Fault::new(format!("could not be started ({error})"))),
            effort: Mutex::default(),
        })
    }

    pub(super) fn program(&self) -> Result<&Program, Fault> {
        self.program.as_ref().map_err(Clone::clone)
    }

    pub(super) fn tally(&self, update: impl FnOnce(&mut Effort)) {
        update(&mut lock(&self.effort));
    }

    /// The work done, and the time that it all `took`, as JSON.
    pub fn timings(&self, took: Duration) -> String {
        let mut timings = serde_json::json!(*lock(&self.effort));
        timings["seconds"] = took.as_secs_f64().into();
        format!("{timings:#}\n")
    }

    /// Keeps the cache within its limit, and says if it could not be written.
    pub(crate) fn settle_cache(&self) -> Option<Finding> {
        self.cache.finish()
    }
}

impl Drop for Workshop {
    /// Explanations may have been cached since the run was reported.
    fn drop(&mut self) {
        self.settle_cache();
    }
}
