//! Gets a job's SPIR-V: from this run's memo, from the cache, or from a compiler.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::Session;
use super::cache::Memo;
use super::pool::Pool;
use crate::common::digest::{Digest, Fields};
use crate::common::files;
use crate::common::finding::Finding;
use crate::compile::{self, FrontEnd, Lookup, Output, Project};
use crate::config::pipeline::Language;
use crate::sources::{Content, Job, Source};
use crate::worker::process::{Executable, Fault, Worker};
use crate::worker::protocol::{self, Frame, Request};
use crate::worker::{self, os};

pub(super) struct Compiler {
    pub project: Project,
    pool: Pool,
    outputs: Memo<Arc<Output>>,
    /// The digest of each include's text: nothing if it is absent, and zero if it is unreadable.
    includes: Memo<Option<Digest>>,
}

impl Compiler {
    pub(super) fn new(project: Project) -> Self {
        Self { project, pool: Pool::default(), outputs: Memo::default(), includes: Memo::default() }
    }

    pub(super) fn compile(
        &self,
        session: &Session,
        job: &Job,
        source: &Source,
        lines: bool,
    ) -> Arc<Output> {
        let text = match &source.file.content {
            Content::Text(text) => text,
            Content::Spirv(bytes) => {
                return Arc::new(Output { modules: vec![bytes.to_vec()], ..Output::default() });
            }
            Content::Broken(finding) => return failed((**finding).clone()),
        };
        if source.language == Language::Spirv {
            return Arc::new(Output { modules: vec![text.clone().into()], ..Output::default() });
        }
        let request = request(job, source, lines);
        let message = protocol::encode(&Request::Compile(&request), &[text]);
        let key = Fields::default().add(identity(source.language)).add(&message).digest();
        self.outputs.get(key, || {
            let cached = session.cache.get(key).and_then(|body| decode(&body));
            if let Some(output) =
                cached.filter(|output| output.lookups.iter().all(|lookup| self.is_current(lookup)))
            {
                return Arc::new(output);
            }
            let reply = if worker::HOSTS_COMPILERS {
                self.pool.call(|| self.start(session), &message, session.config.timeout)
            } else {
                self.compile_here(&request, text)
            };
            match reply
                .and_then(|reply| Ok((decode(&reply.body).ok_or_else(Fault::garbled)?, reply)))
            {
                Ok((output, reply)) => {
                    session.tally(|work| {
                        (work.compiled, work.compiler_seconds) =
                            (work.compiled + 1, work.compiler_seconds + reply.busy.as_secs_f64())
                    });
                    if output.errors.is_empty() {
                        session.cache.put(key, &reply.body);
                    }
                    Arc::new(output)
                }
                Err(fault) => failed(
                    super::fault_finding(
                        &fault,
                        &format!("the {} compiler", source.language),
                        &request.path,
                    )
                    .in_file(&request.path),
                ),
            }
        })
    }

    fn start(&self, session: &Session) -> Result<Worker, Fault> {
        let executable = session.executable()?;
        let mut worker = Worker::spawn(executable.command(&executable.loader))?;
        worker.call(
            &protocol::encode::<&[u8]>(&Request::Project(&self.project), &[]),
            session.config.timeout,
        )?;
        Ok(worker)
    }

    fn compile_here(&self, request: &compile::Request, text: &str) -> Result<Frame, Fault> {
        let start = Instant::now();
        let output = std::panic::catch_unwind(|| compile::compile(&self.project, request, text))
            .map_err(|_| Fault::new("panicked"))?;
        Ok(Frame { body: protocol::encode(&output, &output.modules), busy: start.elapsed() })
    }

    /// Whether looking for an include would still end the same way.
    fn is_current(&self, lookup: &Lookup) -> bool {
        let read =
            || self.project.read(&lookup.path).map(|text| text.map(Digest::of).unwrap_or_default());
        self.includes.get(Digest::of(&lookup.path), read) == lookup.found.map(|found| found.text)
    }
}

fn failed(finding: Finding) -> Arc<Output> {
    Arc::new(Output { errors: vec![finding], ..Output::default() })
}

fn decode(body: &[u8]) -> Option<Output> {
    protocol::decode(body).map(|(output, modules)| Output { modules, ..output })
}

fn request(job: &Job, source: &Source, lines: bool) -> compile::Request {
    let options = &job.group.compile;
    compile::Request {
        path: source.file.path.clone(),
        language: source.language,
        stage: source.stage,
        entry: source.entry.clone(),
        vulkan: options.vulkan,
        lines,
        options: match source.language {
            Language::Wgsl => FrontEnd::Naga {
                bounds_checks: options.bounds_checks,
                loop_bounding: options.loop_bounding,
                robust: options.robust_buffers.unwrap_or(true),
                overrides: job.constants.clone(),
            },
            _ => FrontEnd::Shaderc {
                defines: job.defines.clone(),
                include: options.include.clone(),
                optimize: options.optimize,
                list_constants: !job.constants.is_empty() && options.optimize != Default::default(),
            },
        },
    }
}

/// Identifies the exact build of a language's compiler.
///
/// A system's shaderc is known by its libraries, so every executable that links it shares cache
/// entries. naga and a shaderc built from source have no version that can be asked for at run
/// time, so they are known by the executable that they are part of.
fn identity(language: Language) -> &'static str {
    static EXECUTABLE: OnceLock<String> = OnceLock::new();
    static SHADERC: OnceLock<String> = OnceLock::new();
    let shaderc = || {
        let is_compiler = |name: &str| {
            ["libshaderc", "libglslang", "libSPIRV"].iter().any(|part| name.contains(part))
        };
        let libraries =
            os::loaded_libraries().into_iter().filter(|path| is_compiler(&path.to_string_lossy()));
        libraries
            .map(|path| files::stamp(&path))
            .chain([env!("SHADER_BUDGET_SHADERC_ARCHIVES").into()])
            .collect()
    };
    match SHADERC.get_or_init(shaderc) {
        known if language != Language::Wgsl && !known.is_empty() => known,
        _ => EXECUTABLE.get_or_init(|| match Executable::current() {
            Ok(executable) => files::stamp(&executable.path),
            Err(_) => format!("{:?}", std::time::SystemTime::now()),
        }),
    }
}
