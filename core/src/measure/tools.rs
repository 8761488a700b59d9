//! The compilers and the GPUs of a run.

use std::sync::Arc;

use super::compiler::Compiler;
use super::gpu::Gpu;
use super::workshop::Workshop;
use crate::config::{Config, gpus};
use crate::model::finding::{Code, Fallible, Finding};
use crate::sources::Memory;
use crate::system::environment::Environment;
use crate::system::text::unique;

pub struct Tools {
    pub workshop: Arc<Workshop>,
    pub compiler: Compiler,
    /// The names of all GPUs of the run, in the config's order.
    pub names: Vec<String>,
    /// Those of them on which pipelines that name none are measured.
    pub defaults: Vec<String>,
    /// A GPU for each name, or none at all in a run that starts no driver.
    pub gpus: Vec<Gpu>,
    /// The most processes that may work at once.
    pub lanes: usize,
    /// Says which GPU was chosen, if the user chose none.
    pub choice: Option<Finding>,
}

impl Tools {
    /// `asked` are GPUs in place of the config's, unless it is empty.
    pub fn new(
        config: &Config,
        memory: &Memory,
        environment: &Environment,
        asked: &[String],
    ) -> Fallible<Self> {
        let mut tools = Self::without_drivers(config, memory, environment, asked)?;
        let gpu = |name: &str| Gpu::new(name, config, environment, &tools.workshop);
        let mut host = (asked.is_empty() && config.gpus.is_none()).then(|| gpu(gpus::HOST));
        if let Some(host) = &host {
            let (name, choice) = default_gpu(host, environment);
            (tools.defaults, tools.choice) = (vec![name.into()], choice);
            tools.names =
                unique(tools.defaults.iter().cloned().chain(config.pipeline_gpus().cloned()));
        }
        let named =
            |name: &String| host.take_if(|host| host.name == *name).unwrap_or_else(|| gpu(name));
        tools.gpus = tools.names.iter().map(named).collect();
        // A host that was tried and passed over stays, since a change in it changes the choice.
        tools.gpus.extend(host);
        Ok(tools)
    }

    /// For a run that only compiles.
    pub fn without_drivers(
        config: &Config,
        memory: &Memory,
        environment: &Environment,
        asked: &[String],
    ) -> Fallible<Self> {
        let asked = config.resolve_gpus(asked)?;
        let own = config.pipeline_gpus().filter(|_| asked.is_empty());
        let defaults = match &config.gpus {
            _ if !asked.is_empty() => asked.clone(),
            Some(configured) => configured.clone(),
            None => vec![gpus::FALLBACK.into()],
        };
        let names = unique(defaults.iter().cloned().chain(own.cloned()));
        let workshop = Workshop::new(environment, config.timeout);
        Ok(Self {
            compiler: Compiler::new(&workshop, &config.root, memory),
            workshop,
            names,
            defaults,
            gpus: Vec::new(),
            lanes: environment.jobs,
            choice: None,
        })
    }

    /// Ends their workers, which takes a while, beside whatever the caller does next. A later
    /// request starts new ones.
    pub fn dismiss(&self) {
        self.workshop.compilers.dismiss();
        self.gpus.iter().for_each(Gpu::dismiss);
    }

    /// Readies them for another run. Their workers stay.
    pub(crate) fn forget(&self) {
        self.compiler.forget();
        self.workshop.compilers.retire_grown();
        self.workshop.work.clear();
        self.gpus.iter().for_each(Gpu::forget);
    }

    /// Whether a GPU's driver ties machine code to source lines.
    pub fn gives_lines(&self, name: &str) -> bool {
        let ready = self.gpu(name).and_then(|gpu| gpu.ready().ok());
        ready.is_some_and(|ready| crate::drivers::of(&ready.device).line_markers().is_some())
    }

    /// The GPU of this run that is called `name`.
    pub fn gpu(&self, name: &str) -> Option<&Gpu> {
        self.gpus.iter().take(self.names.len()).find(|gpu| gpu.name == name)
    }
}

fn default_gpu(host: &Gpu, environment: &Environment) -> (&'static str, Option<Finding>) {
    let (name, which, why) = match host.ready() {
        Ok(ready) => (gpus::HOST, format!("this machine's {}", ready.device.name), None),
        // Whoever chose a device does not want another in its place.
        Err(_) if environment.device.is_some() => return (gpus::HOST, None),
        Err(unavailable) => (
            gpus::FALLBACK,
            "as this machine has no usable GPU".into(),
            Some(unavailable.why.clone()),
        ),
    };
    let mut finding = Finding::note(Code::DefaultGpu, format!("measuring on {name}, {which}"));
    finding.notes.extend(why);
    (name, Some(finding.on_gpu(name).with_help("`gpus` in the config, or --gpu, chooses")))
}
