//! A compiled pipeline, and what became of it on each GPU.

use std::sync::Arc;

use super::fingerprint::Fingerprint;
use crate::collections::Map;
use crate::config::rules::Subject;
use crate::languages::Output;
use crate::model::amend;
use crate::model::finding::Finding;
use crate::model::measurement::{Measurement, Origin, PipelineId};
use crate::model::named::Named;
use crate::model::stage::Stage;
use crate::model::statistic::{Statistic, Stats};
use crate::sources::Job;
use crate::spirv::Module;
use crate::work::{Counted, Uncounted, Work};

/// A pipeline in one variant.
#[derive(Clone)]
pub struct Pipeline {
    pub name: String,
    pub job: Job,
    pub fingerprint: Fingerprint,
    /// Whether it has all of its files. One that lacks a broken file has no baseline to compare with.
    pub is_whole: bool,
    pub shaders: Vec<CompiledShader>,
    /// For each GPU on which it is to be measured.
    pub outcomes: Map<String, Outcome>,
}

#[derive(Clone)]
pub struct CompiledShader {
    pub stage: Stage,
    pub file: String,
    pub entry: String,
    pub work: Counted,
    pub(super) output: Arc<Output>,
    pub(super) module: usize,
    /// In place of those two: a capture's modules are too many to keep, so each is read again.
    pub(super) captured: Option<(crate::capture::Captured, u64)>,
}

impl CompiledShader {
    pub fn spirv(&self) -> std::borrow::Cow<'_, [u8]> {
        match &self.captured {
            Some((captured, module)) => captured.code(*module).unwrap_or_default().into(),
            None => self.output.modules[self.module].as_slice().into(),
        }
    }

    /// Its statistics of work. There are none if that cannot be counted.
    pub fn work_stats(&self) -> Stats {
        self.work.as_ref().as_ref().map(Work::stats).unwrap_or_default()
    }

    /// Its file, and those that it includes.
    pub fn files(&self) -> impl Iterator<Item = &String> {
        let found = self.output.all_lookups().filter(|lookup| lookup.found.is_some());
        [&self.file].into_iter().chain(found.map(|lookup| &lookup.path))
    }

    pub(crate) fn module(&self) -> Option<Module> {
        Module::parse(&self.spirv()).ok()
    }
}

impl Pipeline {
    /// A pipeline that could not be compiled here, as a lock's `measurements` of it tell.
    pub(crate) fn recalled(
        name: &str,
        job: &Job,
        fingerprint: Fingerprint,
        measurements: &[Measurement],
    ) -> Self {
        let mut shaders: Vec<CompiledShader> = Vec::new();
        for (measurement, (index, &stage)) in
            measurements.iter().flat_map(|m| m.stages.iter().enumerate().map(move |each| (m, each)))
        {
            let file = measurement.files.get(index).unwrap_or(&measurement.files[0]).clone();
            if !shaders.iter().any(|shader| (shader.stage, &shader.file) == (stage, &file)) {
                shaders.push(CompiledShader {
                    stage,
                    file,
                    entry: name.split_once('#').map_or("main", |(_, entry)| entry).into(),
                    work: Arc::new(Err(Uncounted {
                        why: "its compiler is missing".into(),
                        place: None,
                    })),
                    output: Arc::new(Output { modules: vec![Vec::new()], ..Output::default() }),
                    module: 0,
                    captured: None,
                });
            }
        }
        Self {
            name: name.into(),
            job: job.clone(),
            fingerprint,
            is_whole: true,
            shaders,
            outcomes: Map::new(),
        }
    }

    pub fn id(&self) -> PipelineId {
        let (name, variant) = (self.name.clone(), self.job.variant.clone());
        let in_memory = self.job.group.sources.iter().any(|source| source.file.is_in_memory);
        PipelineId { name, variant, fingerprint: self.fingerprint.current, in_memory }
    }

    pub(crate) fn shaders_of(&self, measurement: &Measurement) -> Vec<&CompiledShader> {
        self.shaders
            .iter()
            .filter(|shader| measurement.covers(shader.stage, &shader.file))
            .collect()
    }

    /// Gives an executable the sum of its shaders' work.
    pub(crate) fn add_work(&self, measurement: &mut Measurement) {
        let shaders = self.shaders_of(measurement);
        for &statistic in Statistic::ALL.iter().filter(|statistic| statistic.is_work()) {
            let add = |sum: u32, shader: &&CompiledShader| {
                Some(sum.saturating_add(shader.work_stats().get(statistic)?))
            };
            measurement.stats.set(statistic, shaders.iter().try_fold(0, add));
        }
        let repeated =
            shaders.iter().flat_map(|shader| shader.work.as_ref()).map(|work| work.repeated);
        measurement.repeated_work =
            repeated.fold(0, u64::saturating_add).try_into().unwrap_or(u32::MAX);
    }

    /// The work alone, for a GPU with no driver. Shaders are grouped as in `earlier` executables.
    pub(crate) fn counted(&self, gpu: &str, earlier: &[Measurement]) -> Vec<Measurement> {
        let mut all: Vec<Measurement> = Vec::new();
        for shader in &self.shaders {
            let holds = |m: &&Measurement| m.covers(shader.stage, &shader.file);
            if all.iter().any(|m| holds(&m)) {
                continue;
            }
            let (executable, stages, files) = match earlier.iter().find(holds) {
                Some(old) => (old.executable.clone(), old.stages.clone(), old.files.clone()),
                None => (shader.stage.to_string(), vec![shader.stage], vec![shader.file.clone()]),
            };
            all.push(amend!(
                Measurement::default(),
                gpu = gpu.into(),
                pipeline = self.name.clone(),
                variant = self.job.variant.clone(),
                executable = executable,
                stages = stages,
                files = files,
                origin = Origin::Counted
            ));
        }
        all.iter_mut().for_each(|measurement| self.add_work(measurement));
        all
    }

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
#[derive(Clone, Default)]
pub struct Outcome {
    pub measurements: Vec<Measurement>,
    /// By the shader's index.
    pub gaps: Map<usize, Gap>,
    pub failures: Vec<Finding>,
}

#[derive(Clone)]
pub enum Gap {
    /// What the GPU lacks.
    Unsupported(String),
    /// One of the outcome's failures says why.
    Failed,
}
