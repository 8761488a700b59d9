//! A passing run, kept for a build script that Cargo reruns though nothing has changed, as it does
//! after a checkout.
//!
//! No date is trusted. The shaders are found and read as in any run, and the drivers and compilers
//! are identified as for the cache. Only if all of that is as it was does the report stand.

use super::assessed::Run;
use super::project::Project;
use crate::encoding::wire::{self, wire};
use crate::lock::Lock;
use crate::measure::{Includes, Tools};
use crate::model::digest::{Digest, Fields};
use crate::model::measurement::Origin;
use crate::report::Report;
use crate::system::inputs::Inputs;

/// Where one caller keeps its latest run.
pub struct Keeper<'a> {
    tools: &'a Tools,
    key: Digest,
    /// Of the project and its compilers, before the lock is read.
    project: Digest,
}

struct Kept {
    project: Digest,
    gpus: Digest,
    lock: Option<Digest>,
    includes: Includes,
    report: Vec<u8>,
    /// Writing it anew would be a third of an unoptimised run.
    json: Vec<u8>,
    note: String,
}

wire!(Kept { project, gpus, lock, includes, report, json, note });

/// What a kept run gives in place of a [`Run`].
pub struct Recalled {
    pub report: Report,
    /// The report, as its file has it.
    pub json: Vec<u8>,
    pub inputs: Inputs,
    /// What the caller kept with it.
    pub note: String,
}

impl<'a> Keeper<'a> {
    /// `project` is [without its lock](Project::without_lock). Nothing is kept of one with a
    /// `command` or a capture, which have inputs that are checked only as they are measured.
    pub fn new(caller: &[u8], project: &Project, tools: &'a Tools) -> Option<Self> {
        let (sources, mut fields) = (&project.sources, Fields::default());
        fields.add(project.digest().bytes()).add(format!("{:?}", project.environment));
        fields.add(format!(
            "{:?}",
            (&project.config.root, &project.config.name, &tools.names, &tools.defaults)
        ));
        fields.add(wire::to_bytes(&(&sources.findings, &sources.passed_over, &tools.choice)));
        fields.add(wire::to_bytes(&Vec::from_iter(project.memory.keys())));
        for job in sources.jobs.iter().chain(&sources.excluded) {
            fields
                .add(wire::to_bytes(&(&job.group.name, &job.variant)))
                .add(job.signature().bytes());
            for source in &job.group.sources {
                if source.options.command.is_some() || job.group.captured().is_some() {
                    return None;
                }
                fields.add(source.language.front_end().identity(&job.request(source)));
            }
        }
        let key = Fields::default().add("kept run").add(caller).digest();
        Some(Self { tools, key, project: fields.digest() })
    }

    pub fn recall(&self, project: &Project) -> Option<Recalled> {
        let kept: Kept = wire::from_bytes(&self.tools.workshop.cache.get(self.key)?)?;
        let holds = kept.project == self.project
            && kept.lock == Lock::digest(&project.config)
            && self.tools.compiler.finds_again(&kept.includes)
            && kept.gpus == self.gpus();
        let mut report: Report = wire::from_bytes(holds.then_some(&kept.report)?)?;
        for measurement in report.measurements.iter_mut().filter(|m| m.origin == Origin::Measured) {
            measurement.origin = Origin::Cached;
        }
        Some(Recalled {
            report,
            json: kept.json,
            inputs: project.inputs(self.tools, &kept.includes),
            note: kept.note,
        })
    }

    /// `project` now has its lock, and `json` is the run's report. A run that cannot be reused still
    /// takes the earlier one's place.
    pub fn keep(&self, project: &Project, run: &Run, json: &str, note: String) {
        let includes = run.repeatable_with.clone().filter(|_| run.report.passed);
        let kept = includes.map(|includes| {
            let (lock, report) = (project.lock_digest, wire::to_bytes(&run.report));
            wire::to_bytes(&Kept {
                project: self.project,
                gpus: self.gpus(),
                lock,
                includes,
                report,
                json: as_cached(json).into(),
                note,
            })
        });
        self.tools.workshop.cache.put(self.key, &kept.unwrap_or_default());
    }

    fn gpus(&self) -> Digest {
        let mut fields = Fields::default();
        for gpu in &self.tools.gpus {
            match gpu.ready() {
                Ok(ready) => fields.add(ready.identity.bytes()),
                Err(unavailable) => fields.add(&unavailable.why).add(&unavailable.help),
            };
        }
        fields.digest()
    }
}

/// No string holds a bare line break, and only a measurement has this field at this depth.
fn as_cached(json: &str) -> String {
    json.replace("\n      \"origin\": \"measured\"", "\n      \"origin\": \"cached\"")
}
