//! Takes a job through its compilers and the planner. Nothing here depends on a GPU.

use std::sync::Arc;

use super::compiler::Compiler;
use super::counting;
use super::fingerprint::Fingerprint;
use super::pipeline::{CompiledShader, Pipeline};
use crate::collections::Map;
use crate::languages::{Lookup, Output};
use crate::model::amend;
use crate::model::finding::{Code, Fallible, Finding, Problems};
use crate::model::stage::Stage;
use crate::plan::{self, Plan, Planner, Robustness};
use crate::sources::Job;

/// A job, compiled and planned.
#[derive(Default)]
pub(crate) struct Prepared {
    pub pipelines: Vec<(Pipeline, Vec<Plan>)>,
    pub findings: Vec<Finding>,
    pub lookups: Vec<Lookup>,
    pub failed: bool,
    pub is_volatile: bool,
    pub unbuilt: Option<Unbuilt>,
}

/// A job whose compiler this machine lacks.
#[derive(Clone)]
pub(crate) struct Unbuilt {
    pub job: Job,
    pub fingerprint: Fingerprint,
    pub why: Finding,
}

/// Compiles and plans a job. `lines` adds line information.
pub(crate) fn prepare(compiler: &Compiler, job: &Job, lines: bool) -> Prepared {
    compiler.workshop().tally(|effort| effort.planned += 1);
    let compiled: Vec<_> =
        job.group.sources.iter().map(|source| compiler.compile(job, source, lines)).collect();
    let mut prepared = Prepared {
        lookups: compiled.iter().flat_map(|output| output.all_lookups().cloned()).collect(),
        is_volatile: compiled.iter().any(|output| output.is_volatile),
        ..Prepared::default()
    };
    if let Some(why) = compiled.iter().find_map(|output| output.missing_compiler.as_deref()) {
        let why = amend!(
            why.clone().in_pipeline(&job.group.name, &job.variant),
            is_as_strict_as_limits = true
        );
        prepared.unbuilt = Some(Unbuilt {
            job: job.clone(),
            fingerprint: Fingerprint::of(job, &compiled, &[]),
            why,
        });
        return prepared;
    }
    let notes = compiled.iter().flat_map(|output| output.notes.iter().cloned());
    prepared.findings.extend(notes.map(|note| note.in_pipeline(&job.group.name, &job.variant)));
    match plan_job(compiler, job, &compiled, lines, &mut prepared.findings) {
        Ok(pipelines) => prepared.pipelines = pipelines,
        Err(Problems(errors)) => {
            prepared.findings.extend(
                errors.into_iter().map(|error| error.in_pipeline(&job.group.name, &job.variant)),
            );
            prepared.pipelines = plan_survivors(compiler, job, &compiled);
            prepared.failed = true;
            for shader in
                prepared.pipelines.iter().flat_map(|(pipeline, _)| pipeline.shaders.first())
            {
                let message = format!(
                    "{} is measured without its partner, which does not compile",
                    shader.file
                );
                let note = Finding::note(Code::Unpaired, message).in_file(&shader.file);
                prepared.findings.push(note.in_pipeline(&job.group.name, &job.variant));
            }
        }
    }
    prepared
}

/// Why a job cannot be measured.
#[derive(Clone)]
pub struct Obstacle {
    /// The index of the source that is at fault, if one is.
    pub source: Option<usize>,
    pub finding: Finding,
}

/// The first error of each of a job's sources, or else of the job as a whole.
pub fn obstacles(compiler: &Compiler, job: &Job) -> Vec<Obstacle> {
    let of_source = |(index, source)| {
        let output = compiler.compile(job, source, false);
        let finding = output.missing_compiler.as_deref().or(output.errors.first())?.clone();
        Some(Obstacle { source: Some(index), finding })
    };
    let mut found: Vec<_> = job.group.sources.iter().enumerate().filter_map(of_source).collect();
    if found.is_empty() {
        let error = prepare(compiler, job, false).findings.into_iter().find(Finding::is_error);
        found.extend(error.map(|finding| Obstacle { source: None, finding }));
    }
    found
}

fn plan_job(
    compiler: &Compiler,
    job: &Job,
    compiled: &[Arc<Output>],
    keep_lines: bool,
    findings: &mut Vec<Finding>,
) -> Fallible<Vec<(Pipeline, Vec<Plan>)>> {
    if let Some(captured) = job.group.captured() {
        return super::captured::plan(compiler, job, captured, findings);
    }
    let errors: Vec<Finding> = compiled.iter().flat_map(|output| output.errors.clone()).collect();
    if !errors.is_empty() {
        return Err(Problems(errors));
    }
    let (group, entries) = (&job.group, plan::entries::reflect(job, compiled)?);
    let is_for_wgpu = group.sources.iter().any(|source| source.language.front_end().is_for_wgpu());
    let robustness =
        match (group.compile.settings.robust_buffers.unwrap_or(is_for_wgpu), is_for_wgpu) {
            (false, _) => Robustness::Off,
            (true, false) => Robustness::Buffers,
            (true, true) => Robustness::Wgpu,
        };
    let mut pipelines = Vec::new();
    let has_vertex_stage = entries.iter().any(|entry| entry.shader.stage == Stage::Vertex);
    for (name, entries) in plan::entries::pipelines(job, &entries) {
        let shader = |entry: &&plan::entries::Entry| CompiledShader {
            stage: entry.shader.stage,
            file: group.sources[entry.source].file.path.clone(),
            entry: entry.shader.entry.clone(),
            work: counting::count(
                compiler,
                job,
                &entry.shader,
                &compiled[entry.source].modules[entry.module],
            ),
            output: compiled[entry.source].clone(),
            module: entry.module,
            captured: None,
        };
        let shaders: Vec<_> = entries.iter().map(shader).collect();
        for (entry, shader) in entries.iter().zip(&shaders) {
            let located = counting::located(compiler, job, entry, &shader.work);
            let remarks = counting::remarks(compiler, &shader.file, shader, &located);
            findings
                .extend(remarks.into_iter().map(|remark| remark.in_pipeline(&name, &job.variant)));
        }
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
        if has_vertex_stage && shaders[0].stage == Stage::Fragment {
            let message = format!(
                "{name} is measured without its vertex shader, since none in its file writes what it reads"
            );
            planner.findings.push(
                Finding::note(Code::Unpaired, message).with_help("`[pipelines]` can name the pair"),
            );
        }
        findings.extend(planner.findings.into_iter().map(about));
        let fingerprint = Fingerprint::of(job, compiled, &entries);
        pipelines.push((
            Pipeline {
                name,
                job: job.clone(),
                fingerprint,
                is_whole: true,
                shaders,
                outcomes: Map::new(),
            },
            plans,
        ));
    }
    Ok(pipelines)
}

/// Plans the stages of a failed job that are sound, so that a broken shader hides no other.
fn plan_survivors(
    compiler: &Compiler,
    job: &Job,
    compiled: &[Arc<Output>],
) -> Vec<(Pipeline, Vec<Plan>)> {
    let plan = |indices: &[usize]| {
        let outputs: Vec<_> = indices.iter().map(|&index| compiled[index].clone()).collect();
        plan_job(compiler, &job.narrowed(indices), &outputs, false, &mut Vec::new())
            .unwrap_or_default()
    };
    let sound: Vec<usize> = (0..compiled.len())
        .filter(|&index| compiled.len() > 1 && !plan(&[index]).is_empty())
        .collect();
    let mut pipelines = if sound.is_empty() { Vec::new() } else { plan(&sound) };
    pipelines.iter_mut().for_each(|(pipeline, _)| pipeline.is_whole = false);
    pipelines
}
