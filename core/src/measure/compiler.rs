//! Gets a job's SPIR-V: from this run's memo, from the cache, or from a front end.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::cache::Memo;
use super::pipeline::Pipeline;
use super::worker::{Fault, Worker};
use super::workshop::Workshop;
use crate::collections::Map;
use crate::encoding::wire;
use crate::languages::{self, Language, Lookup, Output, Project};
use crate::model::digest::{Digest, Fields};
use crate::protocol::{Frame, Request};
use crate::sources::{Content, Job, Memory, Source};
use crate::system::lanes;

/// The digest of each file that was looked for. Nothing stands for an absent one.
pub type Includes = Map<String, Option<Digest>>;

/// The compilers of one project.
pub struct Compiler {
    workshop: Arc<Workshop>,
    project: Project,
    /// The request that gives a worker `project`.
    introduction: Arc<[u8]>,
    outputs: Memo<Arc<Output>>,
    /// The digest of each include's text: nothing if it is absent.
    includes: Memo<Option<Digest>>,
}

impl Compiler {
    pub(crate) fn new(workshop: &Arc<Workshop>, root: &Path, memory: &Memory) -> Self {
        let text = |(path, content): (&String, &Content)| match content {
            Content::Text(text) => Some((path.clone(), text.clone())),
            _ => None,
        };
        let project =
            Project { root: root.into(), memory: memory.iter().filter_map(text).collect() };
        Self {
            workshop: workshop.clone(),
            introduction: Request::Project(&project).to_bytes().into(),
            project,
            outputs: Memo::default(),
            includes: Memo::default(),
        }
    }

    pub(super) fn workshop(&self) -> &Workshop {
        &self.workshop
    }

    pub(crate) fn root(&self) -> &Path {
        &self.project.root
    }

    /// The text of a project's file, as the compilers see it.
    pub(crate) fn text(&self, path: &str) -> Option<String> {
        self.project.read(path)?.ok()
    }

    pub(super) fn project(&self) -> &Project {
        &self.project
    }

    pub(super) fn compile(&self, job: &Job, source: &Source, lines: bool) -> Arc<Output> {
        let request = languages::Request { lines, ..job.request(source) };
        if let Some(command) = &source.options.command {
            return self.compile_generated(command, source, &request);
        }
        match &source.file.content {
            Content::Text(text) => self.compile_text(source.language, &request, text),
            Content::Spirv(bytes) => {
                Arc::new(Output { modules: vec![bytes.to_vec()], ..Output::default() })
            }
            Content::Captured(_) => Arc::default(),
            Content::Broken(finding) => Arc::new(Output::failed((**finding).clone())),
        }
    }

    pub(super) fn compile_text(
        &self,
        language: Language,
        request: &languages::Request,
        text: &str,
    ) -> Arc<Output> {
        let message = Request::Compile(language, request, text).to_bytes();
        let key =
            Fields::default().add(language.front_end().identity(request)).add(&message).digest();
        let compile = || {
            let reply = if crate::protocol::HOSTS_COMPILERS {
                self.workshop
                    .compilers
                    .with_worker(|| self.start(), |worker| self.ask(worker, &message))
            } else {
                self.compile_here(language, request, text)
            };
            reply.and_then(|reply| self.record(key, &reply)).unwrap_or_else(|fault| {
                let who = format!("the {language} compiler");
                Output::failed(fault.finding(&who, &request.path).in_file(&request.path))
            })
        };
        self.recall_or(key, compile)
    }

    /// What this run or the cache has under `key`, if its files are as they were; else `make`'s.
    pub(super) fn recall_or(&self, key: Digest, make: impl FnOnce() -> Output) -> Arc<Output> {
        self.outputs.get(key, || Arc::new(self.cached(key).unwrap_or_else(make)))
    }

    fn cached(&self, key: Digest) -> Option<Output> {
        let output: Output = wire::from_bytes(&self.workshop.cache.get(key)?)?;
        let is_current = output.all_lookups().all(|lookup| self.is_current(lookup));
        is_current.then_some(output)
    }

    fn record(&self, key: Digest, reply: &Frame) -> Result<Output, Fault> {
        let output: Output = wire::from_bytes(&reply.body).ok_or_else(Fault::garbled)?;
        self.workshop.tally(|effort| {
            effort.compiled += 1;
            effort.compiler_seconds += reply.busy.as_secs_f64();
        });
        if output.errors.is_empty() && !output.is_volatile && output.missing_compiler.is_none() {
            self.workshop.cache.put(key, &reply.body);
        }
        Ok(output)
    }

    fn start(&self) -> Result<Worker, Fault> {
        let program = self.workshop.program()?;
        Worker::spawn(program.command(&program.loader))
    }

    fn ask(&self, worker: &mut Worker, request: &[u8]) -> Result<Frame, Fault> {
        if !worker.introduced.as_ref().is_some_and(|known| Arc::ptr_eq(known, &self.introduction)) {
            worker.call(&self.introduction, self.workshop.timeout)?;
            worker.introduced = Some(self.introduction.clone());
        }
        worker.call(request, self.workshop.timeout)
    }

    fn compile_here(
        &self,
        language: Language,
        request: &languages::Request,
        text: &str,
    ) -> Result<Frame, Fault> {
        let (_turn, start) = (lanes::turn(), Instant::now());
        let compile = || language.front_end().compile(&self.project, request, text);
        let output = std::panic::catch_unwind(std::panic::AssertUnwindSafe(compile))
            .map_err(|_| Fault::new("panicked"))?;
        Ok(Frame { body: wire::to_bytes(&output), busy: start.elapsed() })
    }

    /// Whether each of a pipeline's includes would be found here as it was for `pipeline`.
    pub(crate) fn has_includes_of(&self, pipeline: &Pipeline) -> bool {
        let mut outputs = pipeline.shaders.iter().map(|shader| &shader.output);
        outputs.all(|output| {
            !output.is_volatile && output.all_lookups().all(|lookup| self.is_current(lookup))
        })
    }

    /// Whether each would be found as it was.
    pub(crate) fn finds_again(&self, includes: &Includes) -> bool {
        includes.iter().all(|(path, digest)| self.digest(path) == *digest)
    }

    /// Whether looking for an include would still end the same way.
    fn is_current(&self, lookup: &Lookup) -> bool {
        self.digest(&lookup.path) == lookup.found.map(|found| found.text)
    }

    /// The digest of an include's text as this run first saw it, or nothing if it is absent.
    fn digest(&self, path: &str) -> Option<Digest> {
        self.includes.get(Digest::of(path), || self.project.digest(path))
    }

    pub(super) fn forget(&self) {
        self.outputs.clear();
        self.includes.clear();
    }
}
