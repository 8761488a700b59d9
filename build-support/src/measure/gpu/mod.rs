//! From a GPU's name to a running driver.

mod host;
pub(crate) mod installed;
mod launch;

use std::path::PathBuf;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::Session;
use super::pool::Pool;
use crate::common::digest::{Digest, Fields};
use crate::common::files;
use crate::config::gpus::{self, Chip};
use crate::sources::Inputs;
use crate::worker::process::{Fault, Worker};
use crate::worker::protocol::{self, Device, Frame, Open, Opened, Request};
use launch::Launch;

/// Libraries up to this size are identified by content, and larger ones by size and date.
const HASHED_LIBRARY_BYTES: u64 = 1 << 20;

pub(crate) struct Gpu {
    pub name: String,
    /// The ways to start it, best first.
    launches: Vec<Launch>,
    /// What to do if none works.
    remedy: String,
    /// What decided `launches`.
    looked_at: Inputs,
    state: OnceLock<Result<Ready, Unavailable>>,
    /// Workers for ordinary compiles, and for compiles with line markers.
    pools: [Pool; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Unavailable {
    pub why: String,
    pub help: String,
    libraries: Vec<PathBuf>,
}

pub(crate) struct Ready {
    launch: usize,
    pub device: Device,
    /// Changes whenever the driver could give other numbers.
    pub(super) identity: Digest,
    libraries: Vec<PathBuf>,
}

/// What starting a driver showed. It is cached, so that a run with nothing to measure starts none.
#[derive(Serialize, Deserialize)]
struct Probe {
    opened: Opened,
    /// The stamp of each of `opened.libraries`.
    stamps: Vec<String>,
    identity: Digest,
}

impl Gpu {
    pub(super) fn new(name: &str, session: &Session) -> Self {
        let mut looked_at = Inputs::default();
        let (launches, remedy) =
            launch::candidates(name, &session.config, &session.environment, &mut looked_at);
        Self {
            name: name.into(),
            launches,
            remedy,
            looked_at,
            state: OnceLock::new(),
            pools: Default::default(),
        }
    }

    /// Starts the driver, or recalls that it starts, the first time that it is asked for.
    pub(crate) fn ready(&self, session: &Session) -> Result<&Ready, &Unavailable> {
        let find = || {
            let mut unavailable = Unavailable {
                why: "no driver for it is installed".into(),
                help: self.remedy.clone(),
                libraries: Vec::new(),
            };
            for (index, launch) in self.launches.iter().enumerate() {
                match self.probe(launch, session) {
                    Ok(Probe { opened: Opened { device, libraries }, identity, .. }) => {
                        match device {
                            Ok(device) => {
                                return Ok(Ready { launch: index, device, identity, libraries });
                            }
                            Err(why) => (unavailable.why, unavailable.libraries) = (why, libraries),
                        }
                    }
                    Err(fault) => {
                        unavailable.why = [format!("its driver {}", fault.what)]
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
    #[cfg(feature = "__cli")]
    pub(crate) fn provenance(&self, ready: &Ready) -> &'static str {
        self.launches[ready.launch].provenance
    }

    pub(super) fn add_inputs(&self, inputs: &mut Inputs) {
        inputs.extend(&self.looked_at);
        if let Some(Ok(Ready { libraries, .. }) | Err(Unavailable { libraries, .. })) =
            self.state.get()
        {
            inputs.files.extend(libraries.iter().cloned());
        }
    }

    fn probe(&self, launch: &Launch, session: &Session) -> Result<Probe, Fault> {
        let open = protocol::encode::<&[u8]>(&Request::Open(self.open_request(session)), &[]);
        let key =
            launch.key(&self.looked_at).map(|mut key| key.add(&self.name).add(&open).digest());
        let cached = key.and_then(|key| protocol::decode::<Probe>(&session.cache.get(key)?));
        if let Some((probe, _)) = cached
            && probe
                .opened
                .libraries
                .iter()
                .map(|path| files::stamp(path))
                .eq(probe.stamps.iter().cloned())
        {
            return Ok(probe);
        }

        let (worker, mut opened) = self.start(launch, session, false)?;
        opened.libraries.extend(launch.preload.iter().cloned());
        let mut identity = Fields::default();
        identity.add(protocol::encode(
            &(opened.device.as_ref().ok(), session.validate),
            &launch.settings,
        ));
        for path in &opened.libraries {
            let content = files::read_at_most(path, HASHED_LIBRARY_BYTES);
            identity.add(content.unwrap_or_else(|_| files::version(path).into()));
        }
        let stamps = opened.libraries.iter().map(|path| files::stamp(path)).collect();
        let probe = Probe { opened, stamps, identity: identity.digest() };
        // Having no GPU is a lasting state of a machine. An offline driver's failure need not be.
        if let Some(key) = key.filter(|_| probe.opened.device.is_ok() || self.name == gpus::HOST) {
            session.cache.put(key, &protocol::encode::<&[u8]>(&probe, &[]));
        }
        if probe.opened.device.is_ok() {
            self.pools[0].put(worker);
        }
        Ok(probe)
    }

    fn open_request(&self, session: &Session) -> Open {
        Open {
            device: session.environment.device.clone().filter(|_| self.name == gpus::HOST),
            validate: session.validate,
        }
    }

    fn start(
        &self,
        launch: &Launch,
        session: &Session,
        lines: bool,
    ) -> Result<(Worker, Opened), Fault> {
        let mut worker = Worker::spawn(launch.command(session.executable()?, lines))?;
        let request = protocol::encode::<&[u8]>(&Request::Open(self.open_request(session)), &[]);
        let reply = worker.call(&request, session.config.timeout)?;
        session.tally(|work| {
            (work.drivers_started, work.driver_seconds) =
                (work.drivers_started + 1, work.driver_seconds + reply.busy.as_secs_f64())
        });
        let (mut opened, _) = protocol::decode::<Opened>(&reply.body).ok_or_else(Fault::garbled)?;
        opened.device = opened.device.and_then(|device| match gpus::builtin(&self.name) {
            Some(gpu) if !is_chip(&gpu.chip, &device) => {
                Err(format!("its driver started another device, {}", device.name))
            }
            _ => Ok(device),
        });
        Ok((worker, opened))
    }

    /// Sends a request to a worker for this GPU. `lines` asks for one that marks source lines.
    pub(super) fn call(
        &self,
        ready: &Ready,
        session: &Session,
        request: &[u8],
        lines: bool,
    ) -> Result<Frame, Fault> {
        let start = || {
            let (worker, opened) = self.start(&self.launches[ready.launch], session, lines)?;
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
        self.pools[usize::from(lines)].call(start, request, session.config.timeout)
    }
}

/// A selector that a driver does not know may be ignored, leaving some other device.
fn is_chip(chip: &Chip, device: &Device) -> bool {
    let name = device.name.to_lowercase();
    let has_word = |word: &str| name.split(|c: char| !c.is_alphanumeric()).any(|part| part == word);
    match chip {
        Chip::Amd { families, .. } => families.iter().any(|family| has_word(family)),
        Chip::Nvidia { warps_per_sm, .. } => {
            device.driver == "NVK" && device.warps_per_sm == Some(*warps_per_sm)
        }
        Chip::Adreno(id) => has_word(id) || has_word(&format!("fd{id}")),
        Chip::Apple => has_word("m1"),
    }
}

/// `Mesa 26.1.6` for `Mesa 26.1.6-1~bpo13+1`: a distribution's rebuild is the same compiler.
pub(crate) fn driver_version(device: &Device) -> String {
    let info = device.driver_info.trim();
    match info.split_once('-') {
        Some((version, revision))
            if info.starts_with("Mesa") && revision.starts_with(|c: char| c.is_ascii_digit()) =>
        {
            version.into()
        }
        _ => info.into(),
    }
}

#[test]
fn another_device_than_the_one_asked_for_is_noticed() {
    let device = |name: &str, driver: &str, warps_per_sm| Device {
        name: name.into(),
        driver: driver.into(),
        warps_per_sm,
        ..Device::default()
    };
    let is = |gpu, device| is_chip(&gpus::builtin(gpu).unwrap().chip, &device);
    assert!(is("steam-deck", device("AMD Custom GPU 0405 (RADV VANGOGH)", "radv", None)));
    assert!(!is("steam-deck", device("AMD Radeon Graphics (RADV RENOIR)", "radv", None)));
    assert!(!is("adreno-740", device("Turnip Adreno (TM) 630", "turnip", None)));
    assert!(!is("nvidia-ampere", device("NVK", "NVK", Some(32))));
}
