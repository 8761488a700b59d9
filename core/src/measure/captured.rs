//! Reads a captured pipeline from its archive, and plans it.

use std::sync::Arc;

use super::compiler::Compiler;
use super::counting;
use super::pipeline::{CompiledShader, Pipeline};
use crate::capture::{Captured, Gathered};
use crate::collections::Map;
use crate::model::finding::{Code, Fallible, Finding};
use crate::plan::{self, Plan};
use crate::sources::Job;
use crate::spirv::shader::Shader;
use crate::spirv::{self, Module};

pub(super) fn plan(
    compiler: &Compiler,
    job: &Job,
    captured: &Captured,
    findings: &mut Vec<Finding>,
) -> Fallible<Vec<(Pipeline, Vec<Plan>)>> {
    let (name, file) = (&job.group.name, &job.group.sources[0].file.path);
    let unreadable = |why| {
        let message = format!("cannot read {}: {why}", job.variant.label(name));
        Finding::error(Code::BadFile, message).in_file(file)
    };
    let gathered = captured.gather().map_err(unreadable)?;
    let shaders = reflect(captured, &gathered).map_err(unreadable)?;
    let compiled = gathered.stages.iter().zip(&shaders).map(|(stage, shader)| CompiledShader {
        work: counting::count(compiler, job, shader, &spirv::to_bytes(&shader.module.words)),
        stage: stage.stage,
        file: file.clone(),
        entry: stage.entry.clone(),
        output: Arc::default(),
        module: 0,
        captured: Some((captured.clone(), stage.module)),
    });
    let compiled: Vec<_> = compiled.collect();
    for shader in &compiled {
        let remarks = counting::remarks(compiler, name, shader, &shader.work).into_iter();
        findings.extend(remarks.map(|remark| remark.in_pipeline(name, &job.variant)));
    }

    let plan = plan::recorded::plan(gathered.recording, &shaders);
    let pipeline = Pipeline {
        name: name.clone(),
        job: job.clone(),
        fingerprint: captured.fingerprint.into(),
        is_whole: true,
        shaders: compiled,
        outcomes: Map::new(),
    };
    Ok(vec![(pipeline, vec![plan])])
}

fn reflect(captured: &Captured, gathered: &Gathered) -> Result<Vec<Shader>, String> {
    let (mut modules, mut shaders) = (Map::new(), Vec::new());
    for stage in &gathered.stages {
        let invalid = |why| format!("its {} stage is not valid SPIR-V: {why}", stage.stage);
        if !modules.contains_key(&stage.module) {
            let module = Module::parse(&captured.code(stage.module)?).map_err(invalid)?;
            modules.insert(stage.module, Arc::new(module));
        }
        let module = &modules[&stage.module];
        let mut entries = module.entry_points.iter();
        let entry = entries
            .find(|entry| entry.stage == stage.stage && entry.name == stage.entry)
            .ok_or_else(|| invalid(format!("it has no entry point `{}`", stage.entry)))?;
        shaders.push(Shader::reflect(module, entry, stage.constants.clone()).map_err(invalid)?);
    }
    Ok(shaders)
}
