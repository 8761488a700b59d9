//! A compiled pipeline, and what became of it on each GPU.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::config::rules::Subject;
use crate::languages::Output;
use crate::model::digest::Digest;
use crate::model::finding::Finding;
use crate::model::measurement::Measurement;
use crate::model::stage::Stage;
use crate::sources::Job;
use crate::spirv::Module;

/// A pipeline in one variant.
pub struct Pipeline {
    pub name: String,
    pub job: Job,
    pub fingerprint: Digest,
    /// Whether it has all of its files. One that lacks a broken file has no baseline to compare with.
    pub is_whole: bool,
    pub shaders: Vec<CompiledShader>,
    /// For each GPU on which it is to be measured.
    pub outcomes: BTreeMap<String, Outcome>,
}

pub struct CompiledShader {
    pub stage: Stage,
    pub file: String,
    pub entry: String,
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

    pub(crate) fn module(&self) -> Option<Module> {
        Module::parse(&self.spirv()).ok()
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
pub struct Outcome {
    pub measurements: Vec<Measurement>,
    /// By the shader's index.
    pub gaps: BTreeMap<usize, Gap>,
    pub failures: Vec<Finding>,
}

#[derive(Clone)]
pub enum Gap {
    /// What the GPU lacks.
    Unsupported(String),
    /// One of the outcome's failures says why.
    Failed,
}
