//! Step 7: takes jobs through the compilers and the drivers, and gives measurements.

mod cache;
mod compiler;
mod fingerprint;
pub(crate) mod gpu;
pub(crate) mod lanes;
pub(crate) mod measurement;
mod pool;
pub(crate) mod statistics;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use serde::Serialize;

use crate::common::digest::{Digest, Fields};
use crate::common::environment::Environment;
use crate::common::finding::{Code, Fallible, Finding, Problems};
use crate::common::lock;
use crate::common::stage::Stage;
use crate::compile::{Lookup, Output, Project};
use crate::config::Config;
use crate::config::pipeline::Language;
use crate::config::rules::Subject;
use crate::plan::{self, Plan, Planner, Robustness};
use crate::sources::{Content, Inputs, Job, Memory};
use crate::spirv::Module;
use crate::worker::process::{Executable, Fault};
use crate::worker::protocol::{self, Answer, Request};
use cache::{Cache, Memo};
use gpu::{Gpu, Ready};
use measurement::{Measurement, Origin};

/// What a run had to do, and the time spent inside compilers and drivers.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Work {
    pub compiled: u32,
    pub measured: u32,
    pub drivers_started: u32,
    pub compiler_seconds: f64,
    pub driver_seconds: f64,
}

/// A pipeline in one variant.
pub(crate) struct Pipeline {
    pub name: String,
    pub job: Job,
    pub fingerprint: Digest,
    /// Whether it has all of its files. One that lacks a broken file has no baseline to compare with.
    pub is_whole: bool,
    pub shaders: Vec<CompiledShader>,
    /// For each GPU on which it is to be measured.
    pub outcomes: BTreeMap<String, Outcome>,
}

pub(crate) struct CompiledShader {
    pub stage: Stage,
    pub file: String,
    pub entry: String,
    output: Arc<Output>,
    module: usize,
}

impl CompiledShader {
    pub(crate) fn spirv(&self) -> &[u8] {
        &self.output.modules[self.module]
    }

    pub(crate) fn module(&self) -> Option<Module> {
        Module::parse(self.spirv()).ok()
    }
}

impl Pipeline {
    pub(crate) fn subjects(&self) -> impl Iterator<Item = Subject<'_>> {
        let (pipeline, variant) = (self.name.as_str(), &self.job.variant);
        self.shaders.iter().map(move |shader| Subject {
            pipeline,
            variant,
            file: &shader.file,
            stage: Some(shader.stage),
        })
    }
}

/// What became of a pipeline on one GPU. A shader with no measurement and no entry in `gaps` had
/// no driver, or got no executable from it.
#[derive(Default)]
pub(crate) struct Outcome {
    pub measurements: Vec<Measurement>,
    /// By the shader's index.
    pub gaps: BTreeMap<usize, Gap>,
    pub failures: Vec<Finding>,
}

#[derive(Clone)]
pub(crate) enum Gap {
    /// What the GPU lacks.
    Unsupported(String),
    /// One of the outcome's failures says why.
    Failed,
}

/// A job, compiled and planned.
#[derive(Default)]
pub(crate) struct Prepared {
    pub pipelines: Vec<(Pipeline, Vec<Plan>)>,
    pub findings: Vec<Finding>,
    pub lookups: Vec<Lookup>,
    pub failed: bool,
}

/// What to ask a driver for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Capture {
    Statistics,
    Representations,
    /// Representations with line markers, which spoil the statistics.
    Lines,
}

/// A driver's encoded answer.
type Reply = Result<(Arc<Vec<u8>>, Origin), Fault>;

/// The workers and caches of one run.
pub(crate) struct Session {
    pub config: Config,
    pub environment: Environment,
    validate: bool,
    executable: Result<Executable, Fault>,
    cache: Cache,
    compiler: compiler::Compiler,
    pub gpus: Vec<Gpu>,
    answers: Memo<Reply>,
    work: Mutex<Work>,
}

impl Session {
    pub(crate) fn new(config: Config, environment: Environment, memory: &Memory) -> Self {
        let text = |(path, content): (&String, &Content)| match content {
            Content::Text(text) => Some((path.clone(), text.clone())),
            _ => None,
        };
        Self {
            validate: config.validate,
            executable: Executable::current()
                .map_err(|error| Fault::new(format!("could not be started ({error})"))),
            cache: Cache::new(environment.cache.as_deref(), environment.cache_bytes),
            compiler: compiler::Compiler::new(Project {
                root: config.root.clone(),
                memory: memory.iter().filter_map(text).collect(),
            }),
            gpus: Vec::new(),
            answers: Memo::default(),
            work: Mutex::default(),
            config,
            environment,
        }
    }

    /// Adds a GPU, without starting it.
    pub(crate) fn add_gpu(&mut self, name: &str) {
        if self.gpu(name).is_none() {
            let gpu = Gpu::new(name, self);
            self.gpus.push(gpu);
        }
    }

    pub(crate) fn gpu(&self, name: &str) -> Option<&Gpu> {
        self.gpus.iter().find(|gpu| gpu.name == name)
    }

    fn executable(&self) -> Result<&Executable, Fault> {
        self.executable.as_ref().map_err(Clone::clone)
    }

    fn tally(&self, update: impl FnOnce(&mut Work)) {
        update(&mut lock(&self.work));
    }

    pub(crate) fn work(&self) -> Work {
        *lock(&self.work)
    }

    /// The text of a project's file, as the compilers see it.
    pub(crate) fn text(&self, path: &str) -> Option<String> {
        self.compiler.project.read(path)?.ok()
    }

    /// Adds what the drivers depend on to `inputs`, and settles the cache.
    pub(crate) fn finish(&self, inputs: &mut Inputs) -> Option<Finding> {
        self.gpus.iter().for_each(|gpu| gpu.add_inputs(inputs));
        self.cache.finish()
    }

    /// Compiles and plans a job. `lines` adds line information.
    pub(crate) fn prepare(&self, job: &Job, lines: bool) -> Prepared {
        let compiled: Vec<_> = job
            .group
            .sources
            .iter()
            .map(|source| self.compiler.compile(self, job, source, lines))
            .collect();
        let mut prepared = Prepared {
            lookups: compiled.iter().flat_map(|output| output.lookups.clone()).collect(),
            ..Prepared::default()
        };
        match plan_job(job, &compiled, lines, &mut prepared.findings) {
            Ok(pipelines) => prepared.pipelines = pipelines,
            Err(Problems(errors)) => {
                prepared.findings.extend(
                    errors
                        .into_iter()
                        .map(|error| error.in_pipeline(&job.group.name, &job.variant)),
                );
                prepared.pipelines = plan_survivors(job, &compiled);
                prepared.failed = true;
            }
        }
        prepared
    }

    pub(crate) fn measure(
        &self,
        pipeline: &Pipeline,
        plans: &[Plan],
        gpu: &Gpu,
        capture: Capture,
    ) -> Outcome {
        let mut outcome = Outcome::default();
        let Ok(ready) = gpu.ready(self) else { return outcome };
        for plan in plans {
            let shaders = || plan.stages.iter().filter_map(|stage| stage.shader);
            let files =
                crate::common::unique(shaders().map(|index| pipeline.shaders[index].file.clone()));
            let what = || pipeline.job.variant.label(&files.join(" + "));
            let driver = || format!("the driver of {}", gpu.name);
            let failure = match self.ask(gpu, ready, plan, capture) {
                Ok((Answer::Measured(executables), origin)) => {
                    measurement::add(
                        &mut outcome.measurements,
                        (pipeline, plan),
                        (&gpu.name, &ready.device),
                        &executables,
                        origin,
                    );
                    continue;
                }
                Ok((Answer::Unsupported(need), _)) => {
                    outcome
                        .gaps
                        .extend(shaders().map(|index| (index, Gap::Unsupported(need.clone()))));
                    continue;
                }
                Ok((Answer::Refused(why), _)) => {
                    Finding::error(Code::Crash, format!("{} refused {}: {why}", driver(), what()))
                        .with_help(
                            "`--validate`, or `validate = true`, may show what is wrong with it",
                        )
                }
                Ok((Answer::Invalid(errors), _)) => {
                    let message =
                        format!("the validation layer rejects {} on {}", what(), gpu.name);
                    errors
                        .into_iter()
                        .fold(Finding::error(Code::Validation, message), Finding::with_note)
                }
                Err(fault) => fault_finding(&fault, &driver(), &what()),
            };
            outcome.gaps.extend(shaders().map(|index| (index, Gap::Failed)));
            outcome.failures.push(
                failure
                    .on_gpu(&gpu.name)
                    .in_pipeline(&pipeline.name, &pipeline.job.variant)
                    .in_file(&files[0]),
            );
        }
        outcome
    }

    /// Identical plans are measured once, whichever files and variants they come from.
    fn ask(
        &self,
        gpu: &Gpu,
        ready: &Ready,
        plan: &Plan,
        capture: Capture,
    ) -> Result<(Answer, Origin), Fault> {
        let request = protocol::encode(
            &Request::Measure { plan, representations: capture != Capture::Statistics },
            &plan.modules,
        );
        let key = Fields::default()
            .add(ready.identity.bytes())
            .add([capture as u8])
            .add(&request)
            .digest();
        let mut decoded = None;
        let mut work = || {
            if let Some(body) = self.cache.get(key) {
                return Ok((Arc::new(body), Origin::Cached));
            }
            let reply = gpu.call(ready, self, &request, capture == Capture::Lines)?;
            self.tally(|work| {
                (work.measured, work.driver_seconds) =
                    (work.measured + 1, work.driver_seconds + reply.busy.as_secs_f64())
            });
            decoded = Answer::decode(&reply.body);
            // A refusal may be for want of memory, and so not be the answer next time.
            if matches!(decoded, Some(Answer::Measured(_) | Answer::Unsupported(_))) {
                self.cache.put(key, &reply.body);
            }
            Ok((Arc::new(reply.body), Origin::Measured))
        };
        // Representations are too large to keep for the whole run.
        let (body, origin) =
            if capture == Capture::Statistics { self.answers.get(key, work) } else { work() }?;
        Ok((decoded.or_else(|| Answer::decode(&body)).ok_or_else(Fault::garbled)?, origin))
    }
}

impl Drop for Session {
    /// Explanations may have been cached since `finish`.
    fn drop(&mut self) {
        self.cache.finish();
    }
}

fn plan_job(
    job: &Job,
    compiled: &[Arc<Output>],
    keep_lines: bool,
    findings: &mut Vec<Finding>,
) -> Fallible<Vec<(Pipeline, Vec<Plan>)>> {
    let errors: Vec<Finding> = compiled.iter().flat_map(|output| output.errors.clone()).collect();
    if !errors.is_empty() {
        return Err(Problems(errors));
    }
    let (group, entries) = (&job.group, plan::entries::reflect(job, compiled)?);
    let is_wgsl = group.sources.iter().any(|source| source.language == Language::Wgsl);
    let robustness = match (group.compile.robust_buffers.unwrap_or(is_wgsl), is_wgsl) {
        (false, _) => Robustness::Off,
        (true, false) => Robustness::Buffers,
        (true, true) => Robustness::Wgpu,
    };
    let mut pipelines = Vec::new();
    for (name, entries) in plan::entries::pipelines(job, &entries) {
        let shader = |entry: &&plan::entries::Entry| CompiledShader {
            stage: entry.shader.stage,
            file: group.sources[entry.source].file.path.clone(),
            entry: entry.shader.entry.clone(),
            output: compiled[entry.source].clone(),
            module: entry.module,
        };
        let shaders: Vec<_> = entries.iter().map(shader).collect();
        let about = |finding: Finding| {
            let finding = finding.in_pipeline(&name, &job.variant).in_file(&shaders[0].file);
            group.place.iter().cloned().fold(finding, Finding::at)
        };
        let mut planner = Planner {
            name: &name,
            named: group.place.is_some(),
            state: &group.state,
            robustness,
            keep_lines,
            findings: Vec::new(),
        };
        let plans = planner
            .plan(&entries.iter().map(|entry| &entry.shader).collect::<Vec<_>>())
            .map_err(|why| {
                about(Finding::error(
                    Code::Pipeline,
                    format!("cannot make a pipeline of {name}: {why}"),
                ))
            })?;
        findings.extend(planner.findings.into_iter().map(about));
        let fingerprint = fingerprint::of(job, compiled, &entries);
        pipelines.push((
            Pipeline {
                name,
                job: job.clone(),
                fingerprint,
                is_whole: true,
                shaders,
                outcomes: BTreeMap::new(),
            },
            plans,
        ));
    }
    Ok(pipelines)
}

/// Plans the stages of a failed job that are sound, so that a broken shader hides no other.
fn plan_survivors(job: &Job, compiled: &[Arc<Output>]) -> Vec<(Pipeline, Vec<Plan>)> {
    let plan = |indices: &[usize]| {
        let outputs: Vec<_> = indices.iter().map(|&index| compiled[index].clone()).collect();
        plan_job(&job.narrowed(indices), &outputs, false, &mut Vec::new()).unwrap_or_default()
    };
    let sound: Vec<usize> = (0..compiled.len())
        .filter(|&index| compiled.len() > 1 && !plan(&[index]).is_empty())
        .collect();
    let mut pipelines = if sound.is_empty() { Vec::new() } else { plan(&sound) };
    pipelines.iter_mut().for_each(|(pipeline, _)| pipeline.is_whole = false);
    pipelines
}

/// `who` crashed or hung on `what`.
fn fault_finding(fault: &Fault, who: &str, what: &str) -> Finding {
    let code = if fault.timed_out { Code::Timeout } else { Code::Crash };
    let mut finding = Finding::error(code, format!("{who} {} on {what}", fault.what));
    if let Some(last) = fault.last_words.last() {
        finding.message += &format!(": {last}");
    }
    if fault.last_words.len() > 1 {
        finding.notes.extend(fault.last_words.iter().map(|line| format!("it said: {line}")));
    }
    if fault.timed_out {
        finding.with_help("`timeout` in the config sets the limit, in seconds")
    } else {
        finding
    }
}
