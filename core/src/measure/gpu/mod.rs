//! From a GPU's name to a running driver.

mod asking;
mod host;
pub mod installed;
mod launch;
#[cfg(feature = "command-line")]
mod relay;
mod runner;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::cache::Memo;
use super::pool::Pool;
use super::workshop::Workshop;
use crate::config::{Config, gpus};
use crate::drivers;
use crate::encoding::wire::{self, Decode, wire};
use crate::measure::worker::{Fault, Worker};
use crate::model::device::Device;
use crate::model::digest::{Digest, Fields};
use crate::model::measurement::Origin;
use crate::protocol::{self, Frame, Open, Opened, Request};
use crate::system::environment::Environment;
use crate::system::files;
use crate::system::inputs::Inputs;
use crate::system::lanes;
pub use asking::Ask;
use launch::Launch;
#[cfg(feature = "command-line")]
pub use relay::relay;
use runner::Runner;

/// Libraries up to this size are identified by content, and larger ones by size and date.
const HASHED_LIBRARY_BYTES: u64 = 1 << 20;

pub struct Gpu {
    pub name: String,
    workshop: Arc<Workshop>,
    open: Open,
    /// The ways to start it, best first.
    launches: Vec<Launch>,
    /// What to do if none works.
    remedy: String,
    /// What decided `launches`.
    looked_at: Inputs,
    state: OnceLock<Result<Ready, Unavailable>>,
    /// Workers for ordinary compiles, and for compiles with line markers.
    pools: [Pool; 2],
    answers: Memo<Reply>,
}

/// A driver's encoded answer.
type Reply = Result<(Arc<Vec<u8>>, Origin), Fault>;

#[derive(Clone, Debug)]
pub struct Unavailable {
    pub why: String,
    pub help: String,
    /// Whether there is a device all the same, on which a program could run.
    pub has_devices: bool,
    libraries: Vec<PathBuf>,
}

pub struct Ready {
    launch: usize,
    pub device: Device,
    /// Changes whenever the driver could give other numbers.
    pub(crate) identity: Digest,
    libraries: Vec<PathBuf>,
}

/// What starting a driver showed. It is cached, so that a run with nothing to measure starts none.
struct Probe {
    opened: Opened,
    /// The stamp of each of `opened.libraries`.
    stamps: Vec<String>,
    identity: Digest,
}

wire!(Probe { opened, stamps, identity });

impl Gpu {
    /// Finds the ways to start it, and starts nothing.
    pub fn new(
        name: &str,
        config: &Config,
        environment: &Environment,
        workshop: &Arc<Workshop>,
    ) -> Self {
        let mut looked_at = Inputs::default();
        let (launches, remedy) = launch::candidates(name, config, environment, &mut looked_at);
        let device = environment.device.clone().filter(|_| name == gpus::HOST);
        Self {
            name: name.into(),
            workshop: workshop.clone(),
            open: Open { device, validate: config.validate, kernel: None },
            launches,
            remedy,
            looked_at,
            state: OnceLock::new(),
            pools: Default::default(),
            answers: Memo::default(),
        }
    }

    /// Starts the driver, or recalls that it starts, the first time that it is asked for.
    pub fn ready(&self) -> Result<&Ready, &Unavailable> {
        let find = || {
            let mut unavailable = Unavailable {
                why: "no driver for it is installed".into(),
                help: self.remedy.clone(),
                has_devices: false,
                libraries: Vec::new(),
            };
            for (index, launch) in self.launches.iter().enumerate() {
                match self.probe(launch) {
                    Ok(Probe {
                        opened: Opened { device, has_devices, libraries, .. },
                        identity,
                        ..
                    }) => {
                        unavailable.has_devices = has_devices;
                        match device {
                            Ok(device) => {
                                return Ok(Ready { launch: index, device, identity, libraries });
                            }
                            Err(why) => (unavailable.why, unavailable.libraries) = (why, libraries),
                        }
                    }
                    Err(fault) => {
                        let who = launch.runner.as_ref().map_or("its driver".into(), Runner::name);
                        unavailable.why = [format!("{who} {}", fault.what)]
                            .into_iter()
                            .chain(fault.last_words)
                            .collect::<Vec<_>>()
                            .join(": ");
                    }
                }
            }
            Err(unavailable)
        };
        self.state.get_or_init(find).as_ref()
    }

    /// Where the driver comes from, for people.
    pub fn provenance(&self, ready: &Ready) -> &'static str {
        self.launches[ready.launch].provenance
    }

    pub(super) fn dismiss(&self) {
        self.pools.iter().for_each(Pool::dismiss);
    }

    pub(super) fn forget(&self) {
        self.answers.clear();
        self.pools.iter().for_each(Pool::retire_grown);
    }

    pub(crate) fn add_inputs(&self, inputs: &mut Inputs) {
        inputs.extend(&self.looked_at);
        if let Some(Ok(Ready { libraries, .. }) | Err(Unavailable { libraries, .. })) =
            self.state.get()
        {
            inputs.files.extend(libraries.iter().cloned());
        }
    }

    fn open_request(&self, launch: &Launch) -> Vec<u8> {
        let open = Open { kernel: launch.kernel.clone(), ..self.open.clone() };
        Request::Open(open).to_bytes()
    }

    fn probe(&self, launch: &Launch) -> Result<Probe, Fault> {
        let open = self.open_request(launch);
        let key =
            launch.key(&self.looked_at).map(|mut key| key.add(&self.name).add(&open).digest());
        let cached = key.and_then(|key| wire::from_bytes::<Probe>(&self.workshop.cache.get(key)?));
        if let Some(probe) = cached
            && probe
                .opened
                .libraries
                .iter()
                .map(|path| files::stamp(path))
                .eq(probe.stamps.iter().cloned())
        {
            return Ok(probe);
        }

        let _turn = lanes::turn();
        let (worker, mut opened) = self.start(launch, None)?;
        opened.libraries.extend(launch.preload.iter().cloned());
        let mut identity = Fields::default();
        identity.add(wire::to_bytes(&(
            opened.device.as_ref().ok(),
            self.open.validate,
            &launch.kernel,
        )));
        identity.add(wire::to_bytes(&launch.settings));
        for path in &opened.libraries {
            let content = files::read_at_most(path, HASHED_LIBRARY_BYTES);
            identity.add(content.unwrap_or_else(|_| files::version(path).into()));
        }
        let stamps = opened.libraries.iter().map(|path| files::stamp(path)).collect();
        let probe = Probe { opened, stamps, identity: identity.digest() };
        // Having no GPU is a lasting state of a machine. An offline driver's failure need not be.
        if let Some(key) = key.filter(|_| probe.opened.device.is_ok() || self.name == gpus::HOST) {
            self.workshop.cache.put(key, &wire::to_bytes(&probe));
        }
        if probe.opened.device.is_ok() {
            self.pools[0].put(worker);
        }
        Ok(probe)
    }

    fn start(
        &self,
        launch: &Launch,
        markers: Option<(&str, &str)>,
    ) -> Result<(Worker, Opened), Fault> {
        let (timeout, validate) = (launch.limit(self.workshop.timeout), self.open.validate);
        let outdated = || Fault::new("has a worker from another version of shader-budget");
        let (worker, reply) = match &launch.runner {
            Some(runner) => runner.start(validate, markers.is_some(), timeout)?,
            None => {
                let mut worker = Worker::spawn(launch.command(self.workshop.program()?, markers))?;
                match worker.call(&self.open_request(launch), timeout) {
                    Err(fault) if fault.has_left && launch.emulated().is_some() => {
                        return Err(outdated());
                    }
                    reply => (worker, reply?),
                }
            }
        };
        self.workshop.tally(|effort| {
            effort.drivers_started += 1;
            effort.driver_seconds += reply.busy.as_secs_f64();
        });
        if String::decode(&mut &*reply.body).is_some_and(|version| version != protocol::VERSION) {
            return Err(outdated());
        }
        let mut opened: Opened = wire::from_bytes(&reply.body).ok_or_else(Fault::garbled)?;
        opened.device = opened.device.and_then(|device| match drivers::for_gpu(&self.name) {
            Some(driver) if !driver.is_device_of(&self.name, &device) => {
                Err(format!("its driver started another device, {}", device.name))
            }
            _ => Ok(device),
        });
        Ok((worker, opened))
    }

    /// Sends a request to a worker for this GPU. `lines` asks for one that marks source lines.
    fn call(&self, ready: &Ready, request: &[u8], lines: bool) -> Result<Frame, Fault> {
        let markers = drivers::of(&ready.device).line_markers().filter(|_| lines);
        let launch = &self.launches[ready.launch];
        let start = || {
            let (worker, opened) = self.start(launch, markers)?;
            match opened.device {
                // Line markers are a debug option, which changes the driver's UUID.
                Ok(device)
                    if device == ready.device || lines && device.name == ready.device.name =>
                {
                    Ok(worker)
                }
                Ok(_) => Err(Fault::new(
                    "changed since it was last started; run again with an empty cache",
                )),
                Err(why) => Err(Fault::new(format!("did not start again: {why}"))),
            }
        };
        let (pool, limit) = (&self.pools[usize::from(lines)], launch.limit(self.workshop.timeout));
        match &launch.runner {
            Some(runner) => runner.call(pool, start, request, limit),
            None => pool.with_worker(start, |worker| worker.call(request, limit)),
        }
    }
}
