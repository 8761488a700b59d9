//! One run, from a config to a report. `build.rs` and the command line both come through here.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::common::digest::Fields;
use crate::common::environment::{Environment, Mode};
use crate::common::finding::{Code, Fallible, Finding, Severity};
use crate::common::variant::Variant;
use crate::config::pattern::Pattern;
use crate::config::{Config, Unchecked, gpus};
use crate::judge::regression::Baseline;
use crate::judge::{self, Absence, Judge, idle};
use crate::lock::{Key, Lock};
use crate::measure::gpu::driver_version;
use crate::measure::{Capture, Outcome, Pipeline, Session, lanes};
use crate::report::shard::{Part, Shard};
use crate::report::{Gpu, PipelineId, Report};
use crate::sources::{self, Inputs, Job, Memory};

#[derive(Default)]
pub(crate) struct Options<'a> {
    /// In place of the config's GPUs, unless it is empty.
    pub gpus: Vec<String>,
    pub shard: Option<Shard>,
    /// Only the pipelines with a file or a name that one of these selects, unless it is empty.
    pub only: Vec<Pattern>,
    /// Only the variants that have these values.
    pub only_variant: Variant,
    /// Measures, and reports what kept it from that, but judges nothing.
    pub measure_only: bool,
    pub representations: bool,
    /// Called with the jobs done and their total.
    pub progress: Option<&'a (dyn Fn(usize, usize) + Sync)>,
}

pub(crate) struct Run {
    pub report: Report,
    pub pipelines: Vec<Pipeline>,
    pub inputs: Inputs,
    pub session: Session,
}

impl Run {
    /// The work that the run did and the time since `start`, as JSON.
    pub(crate) fn timings(&self, start: std::time::Instant) -> String {
        let mut timings = serde_json::json!(self.session.work());
        timings["seconds"] = start.elapsed().as_secs_f64().into();
        format!("{timings:#}\n")
    }
}

/// What measuring gave, before it is judged.
#[derive(Default)]
struct Measured {
    pipelines: Vec<Pipeline>,
    findings: Vec<Finding>,
    /// The groups that did not compile.
    failed: BTreeSet<String>,
    includes: BTreeMap<String, Option<crate::common::digest::Digest>>,
    excludes_used: BTreeSet<usize>,
}

/// Fails only if the run cannot reach the shaders. Anything later is a finding in the report.
pub(crate) fn run(
    config: Config,
    environment: Environment,
    memory: &Memory,
    options: &Options<'_>,
) -> Fallible<Run> {
    let lock_name = config.lock_name();
    let (lock, lock_digest) = Lock::load(&config.root, &lock_name)?.unzip();
    let mut sources = sources::collect(&config, memory)?;
    let mut inputs = std::mem::take(&mut sources.inputs);
    inputs.files.extend([&config.name, &lock_name].map(|name| config.root.join(name)));
    inputs.variables.extend(environment.watched.iter().map(|&name| name.into()));
    let mode = if options.measure_only { Mode::On } else { environment.mode };

    let mut session = Session::new(config, environment, memory);
    let mut findings = std::mem::take(&mut sources.findings);
    let (defaults, names) = choose_gpus(&mut session, options, mode, &mut findings)?;
    let selected = |job: &&Job| {
        let is_chosen = |glob: &Pattern| {
            job.subjects()
                .any(|subject| glob.selects(subject.pipeline) || glob.selects(subject.file))
        };
        options.shard.is_none_or(|shard| shard.owns(&job.group.name, &job.variant))
            && job.variant.contains(&options.only_variant)
            && (options.only.is_empty() || options.only.iter().any(is_chosen))
    };
    let jobs: Vec<&Job> = sources.jobs.iter().filter(selected).collect();
    let mut measured = measure(&session, &jobs, (&defaults, &names), options, mode);
    findings.append(&mut measured.findings);
    let on_disk = measured.includes.keys().filter(|path| !memory.contains_key(*path));
    inputs.files.extend(on_disk.map(|path| session.config.root.join(path)));

    let mut report = Report::new(Vec::new());
    report.gpus = names.iter().map(|name| describe(&session, name, lock.as_ref(), mode)).collect();
    report.partial = !options.only.is_empty();
    report.judged = !options.measure_only && mode != Mode::Off;
    let mut unmatched = Vec::new();
    if mode == Mode::Off {
        findings.retain(Finding::is_error);
        findings.push(Finding::warning(
            Code::Off,
            "no budget is checked, because SHADER_BUDGET=off or DOCS_RS is set",
        ));
        for pipeline in &mut measured.pipelines {
            for name in &names {
                let recorded = judge::recorded(lock.as_ref(), pipeline, name).map(<[_]>::to_vec);
                pipeline.outcomes.extend(recorded.map(|measurements| {
                    (name.clone(), Outcome { measurements, ..Outcome::default() })
                }));
            }
        }
    } else {
        let judgement = judge(&session, lock.as_ref(), &report.gpus, &mut measured.pipelines);
        findings.extend(judgement.findings);
        if !report.partial {
            let (removed, notes) =
                removed(&session.config, lock.as_ref(), &report.gpus, &measured, options.shard);
            report.removed = removed;
            findings.extend(notes);
            // A rule may be for a shader that did not compile.
            if measured.failed.is_empty() {
                let excludes_used = &sources.excludes_used | &measured.excludes_used;
                unmatched = idle::unmatched(
                    &session.config,
                    &names,
                    &sources.jobs,
                    &judgement.rules_used,
                    &excludes_used,
                );
            }
            findings.extend(idle::replaced(&session.config, &names));
        }
    }

    if options.measure_only {
        keep_only_obstacles(&mut findings);
    } else {
        crate::explain::blame::add_lines(&session, &measured.pipelines, &mut findings);
        match options.shard {
            None => findings.append(&mut unmatched),
            Some(shard) => {
                let mut run = Fields::default();
                run.add(env!("CARGO_PKG_VERSION"))
                    .add(session.config.digest.bytes())
                    .add(lock_digest.unwrap_or_default().bytes());
                run.add(format!(
                    "{:?}",
                    (mode, unchecked_severity(&session), session.config.validate)
                ));
                sources
                    .digests
                    .iter()
                    .for_each(|(path, digest)| _ = run.add(path).add(digest.bytes()));
                report.shard =
                    Some(Part { shard, run: run.digest(), includes: measured.includes, unmatched });
            }
        }
    }
    findings.extend(session.finish(&mut inputs));
    if mode == Mode::Warn {
        findings.iter_mut().for_each(soften);
    }

    let id = |p: &Pipeline| PipelineId {
        name: p.name.clone(),
        variant: p.job.variant.clone(),
        fingerprint: p.fingerprint,
    };
    report.pipelines = measured.pipelines.iter().map(id).collect();
    let outcomes =
        measured.pipelines.iter_mut().flat_map(|pipeline| pipeline.outcomes.values_mut());
    report.measurements =
        outcomes.flat_map(|outcome| std::mem::take(&mut outcome.measurements)).collect();
    report.findings = findings;
    report.settle();
    Ok(Run { report, pipelines: measured.pipelines, inputs, session })
}

/// Returns the GPUs for pipelines that name none, and all GPUs of the run.
fn choose_gpus(
    session: &mut Session,
    options: &Options<'_>,
    mode: Mode,
    findings: &mut Vec<Finding>,
) -> Fallible<(Vec<String>, Vec<String>)> {
    let asked = session.config.resolve_gpus(&options.gpus)?;
    let defaults = match session.config.gpus.clone() {
        _ if !asked.is_empty() => asked.clone(),
        Some(configured) => configured,
        None if mode == Mode::Off => vec![gpus::FALLBACK.into()],
        None => vec![default_gpu(session, findings).into()],
    };
    let own = session.config.pipeline_gpus().filter(|_| asked.is_empty());
    let names = crate::common::unique(defaults.iter().chain(own).cloned());
    names.iter().for_each(|name| session.add_gpu(name));
    Ok((defaults, names))
}

fn default_gpu(session: &mut Session, findings: &mut Vec<Finding>) -> &'static str {
    session.add_gpu(gpus::HOST);
    let (name, which, why) = match session.gpus[0].ready(session) {
        Ok(ready) => (gpus::HOST, format!("this machine's {}", ready.device.name), None),
        // Whoever chose a device does not want another in its place.
        Err(_) if session.environment.device.is_some() => return gpus::HOST,
        Err(unavailable) => (
            gpus::FALLBACK,
            "as this machine has no usable GPU".into(),
            Some(unavailable.why.clone()),
        ),
    };
    let mut finding = Finding::note(Code::DefaultGpu, format!("measuring on {name}, {which}"));
    finding.notes.extend(why);
    findings.push(finding.on_gpu(name).with_help("`gpus` in the config, or --gpu, chooses"));
    name
}

fn measure(
    session: &Session,
    jobs: &[&Job],
    (defaults, names): (&[String], &[String]),
    options: &Options<'_>,
    mode: Mode,
) -> Measured {
    let capture =
        if options.representations { Capture::Representations } else { Capture::Statistics };
    let done = AtomicUsize::new(0);
    let run_job = |job: &&Job| {
        let prepared = session.prepare(job, false);
        let includes = prepared
            .lookups
            .into_iter()
            .map(|lookup| (lookup.path, lookup.found.map(|found| found.text)));
        let mut measured = Measured {
            findings: prepared.findings,
            includes: includes.collect(),
            ..Measured::default()
        };
        if prepared.failed {
            measured.failed.insert(sources::group_name(&job.group.name).into());
        }
        for (mut pipeline, plans) in prepared.pipelines {
            let excludes = session.config.excludes.iter().enumerate();
            let excludes: Vec<_> = excludes
                .filter(|(_, exclude)| pipeline.subjects().any(|subject| exclude.selects(subject)))
                .collect();
            measured.excludes_used.extend(excludes.iter().map(|(index, _)| index));
            let wanted = job
                .group
                .gpus
                .as_deref()
                .unwrap_or(defaults)
                .iter()
                .filter(|name| names.contains(name) && mode != Mode::Off);
            for name in
                wanted.filter(|name| !excludes.iter().any(|(_, exclude)| exclude.selects_gpu(name)))
            {
                let outcome =
                    session.gpu(name).map(|gpu| session.measure(&pipeline, &plans, gpu, capture));
                pipeline.outcomes.extend(outcome.map(|outcome| (name.clone(), outcome)));
            }
            measured.pipelines.push(pipeline);
        }
        options
            .progress
            .iter()
            .for_each(|progress| progress(done.fetch_add(1, Ordering::Relaxed) + 1, jobs.len()));
        measured
    };

    // Drivers start in lanes of their own, while other lanes already compile.
    enum Task<'a> {
        Start(&'a str),
        Run(&'a Job),
    }
    let starts = names.iter().filter(|_| mode != Mode::Off).map(|name| Task::Start(name));
    let tasks: Vec<Task<'_>> = starts.chain(jobs.iter().map(|job| Task::Run(job))).collect();
    let results = lanes::map(&tasks, session.environment.jobs, |task| match task {
        Task::Start(name) => session
            .gpu(name)
            .map(|gpu| gpu.ready(session))
            .map(|_| Measured::default())
            .unwrap_or_default(),
        Task::Run(job) => run_job(job),
    });
    results.into_iter().fold(Measured::default(), |mut all, one| {
        all.pipelines.extend(one.pipelines);
        all.findings.extend(one.findings);
        all.failed.extend(one.failed);
        all.includes.extend(one.includes);
        all.excludes_used.extend(one.excludes_used);
        all
    })
}

fn describe(session: &Session, name: &str, lock: Option<&Lock>, mode: Mode) -> Gpu {
    let (texts, unavailable) =
        match session.gpu(name).filter(|_| mode != Mode::Off).map(|gpu| gpu.ready(session)) {
            Some(Ok(ready)) => (
                Some([
                    ready.device.name.clone(),
                    ready.device.driver.clone(),
                    driver_version(&ready.device),
                ]),
                None,
            ),
            absent => {
                let recorded = lock
                    .and_then(|lock| lock.gpus.get(name))
                    .map(|old| [&old.device, &old.name, &old.version].map(String::clone));
                (
                    recorded,
                    Some(
                        absent
                            .and_then(Result::err)
                            .map_or("the gate is off".into(), |unavailable| {
                                unavailable.why.clone()
                            }),
                    ),
                )
            }
        };
    let [device, driver, driver_version] =
        texts.map_or([None, None, None], |texts| texts.map(Some));
    Gpu { name: name.into(), device, driver, driver_version, unavailable }
}

fn unchecked_severity(session: &Session) -> Severity {
    let is_error = session
        .config
        .unchecked
        .map_or(session.environment.ci, |unchecked| unchecked == Unchecked::Error);
    if is_error { Severity::Error } else { Severity::Warning }
}

fn judge(
    session: &Session,
    lock: Option<&Lock>,
    gpus: &[Gpu],
    pipelines: &mut [Pipeline],
) -> judge::Judgement {
    let unavailable =
        session.gpus.iter().filter_map(|gpu| Some((gpu.name.as_str(), gpu.ready(session).err()?)));
    let absences = unavailable
        .map(|(name, absent)| (name, Absence { why: &absent.why, help: &absent.help }))
        .collect();
    Judge { config: &session.config, lock, gpus, absences, unchecked: unchecked_severity(session) }
        .judge(pipelines)
}

fn removed(
    config: &Config,
    lock: Option<&Lock>,
    gpus: &[Gpu],
    measured: &Measured,
    shard: Option<Shard>,
) -> (Vec<crate::Measurement>, Vec<Finding>) {
    let present: BTreeSet<_> =
        measured.pipelines.iter().map(|pipeline| (&pipeline.name, &pipeline.job.variant)).collect();
    let is_gone = |key: &Key| {
        !present.contains(&(&key.pipeline, &key.variant))
            && !measured.failed.contains(sources::group_name(&key.pipeline))
            && shard.is_none_or(|shard| shard.owns(&key.pipeline, &key.variant))
    };
    Baseline { lock, name: &config.lock_name(), config: None, unchecked: Severity::Note }
        .removed(gpus, is_gone)
}

/// Drops what budgets and the lock have to say, and keeps why something was not measured.
pub(crate) fn keep_only_obstacles(findings: &mut Vec<Finding>) {
    use Code::*;
    findings.retain(|finding| {
        finding.statistic.is_none()
            && !matches!(finding.code, Growth | New | Removed | NoBaseline | DriverChanged)
    });
    findings
        .iter_mut()
        .filter(|finding| finding.code == Unchecked)
        .for_each(|finding| finding.severity = Severity::Warning);
}

/// `SHADER_BUDGET=warn`. A shader with no SPIR-V still fails the build, which would need it.
fn soften(finding: &mut Finding) {
    if finding.is_error() && finding.gpu.is_some() {
        finding.severity = Severity::Warning;
        finding.notes.push("this is a warning only because SHADER_BUDGET=warn".into());
    }
}
