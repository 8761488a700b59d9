//! The cost of each source line: its work on every GPU, and its machine code where a driver tells.

pub(crate) mod aco;
pub(crate) mod blame;
mod compare;
mod explanation;
mod liveness;
pub(crate) mod machine;
mod marks;

use crate::collections::Map;
use crate::history::History;
use crate::languages::Language;
use crate::measure::{self, Ask, CompiledShader, Compiler, Pipeline, Tools};
use crate::model::amend;
use crate::model::finding::Finding;
use crate::model::measurement::{Measurement, Origin};
use crate::plan::Plan;
use crate::spirv::Module;
use crate::system::{paths, text};
pub use explanation::{Before, Cost, Explanation, Line, Loop};

fn first_error(findings: Vec<Finding>) -> Option<String> {
    findings.into_iter().find(Finding::is_error).map(|finding| finding.message)
}

fn prepare_again(
    compiler: &Compiler,
    pipeline: &Pipeline,
    lines: bool,
) -> Result<(Pipeline, Vec<Plan>), String> {
    let prepared = measure::prepare(compiler, &pipeline.job, lines);
    let again = prepared.pipelines.into_iter().find(|(again, _)| again.name == pipeline.name);
    again.ok_or_else(|| first_error(prepared.findings).unwrap_or_default())
}

/// Measures `pipeline` again, with its representations.
pub fn recapture(
    tools: &Tools,
    pipeline: &Pipeline,
    gpu: &str,
) -> Result<Vec<Measurement>, String> {
    let (again, plans) = prepare_again(&tools.compiler, pipeline, false)?;
    let gpu = tools.gpu(gpu).ok_or("its GPU is not of this run")?;
    gpu.ready().map_err(|unavailable| unavailable.why.clone())?;
    let outcome = gpu.measure(&again, &plans, Ask::Representations);
    first_error(outcome.failures).map_or(Ok(outcome.measurements), Err)
}

/// It is a comparison if the pipeline was edited since its baseline, and git has the old source.
/// The error says why there are no lines.
pub fn explain(
    tools: &Tools,
    history: &History,
    pipeline: &Pipeline,
    measurement: &Measurement,
) -> Result<Explanation, String> {
    let mut now = explain_alone(tools, &tools.compiler, pipeline, measurement)?;
    let before = || {
        let (past, old) = history.find(measurement.predecessor.as_ref()?)?;
        let own = old.shaders.iter().filter(|shader| measurement.stages.contains(&shader.stage));
        let files = text::unique(own.map(|shader| shader.file.clone()));
        let then = amend!(measurement.clone(), files = files, stats = measurement.baseline?);
        let explanation = explain_alone(tools, &past.compiler, &old, &then).ok()?;
        Some((past, explanation, then.files))
    };
    if let Some((past, old, old_files)) = before() {
        compare::annotate(&mut now, &old, measurement.files.iter().zip(&old_files).collect());
        now.compared_with = Some(past.name.clone());
    }
    let files = now.lines.iter().map(|line| &line.file);
    now.sources =
        files.filter_map(|file| Some((file.clone(), now.all_sources.get(file)?.clone()))).collect();
    Ok(now)
}

fn explain_alone(
    tools: &Tools,
    compiler: &Compiler,
    pipeline: &Pipeline,
    measurement: &Measurement,
) -> Result<Explanation, String> {
    let (marked, plans) = prepare_again(compiler, pipeline, true)?;
    let shaders = marked.shaders_of(measurement);
    let modules: Vec<_> =
        shaders.iter().filter_map(|shader| Some((*shader, shader.module()?))).collect();
    if !modules.iter().any(|(_, module)| module.has_lines()) {
        return Err("the SPIR-V has no line information; compile it with -g".into());
    }
    let gpu = tools
        .gpu(&measurement.gpu)
        .filter(|_| matches!(measurement.origin, Origin::Measured | Origin::Cached));
    let mut explanation =
        gpu.and_then(|gpu| machine::explain(gpu, &marked, &plans, measurement)).unwrap_or_default();
    for (shader, module) in &modules {
        add_work(&mut explanation, shader);
        explanation.arrays.extend(module.arrays().into_iter().map(|array| (array, None)));
    }
    let is_prebuilt =
        pipeline.job.group.sources.iter().any(|source| source.language == Language::SPIRV);
    explanation.all_sources = sources(compiler, &explanation, &modules, is_prebuilt);
    Ok(explanation)
}

fn add_work(explanation: &mut Explanation, shader: &CompiledShader) {
    let work = match &*shader.work {
        Ok(work) => work,
        Err(uncounted) => return explanation.uncounted = Some(uncounted.why.clone()),
    };
    for (place, counts) in &work.lines {
        let line = explanation.line_mut(&place.file, place.line);
        line.work = line.work.plus(*counts);
    }
    for (cause, place) in
        work.late_depth.iter().filter_map(|(cause, at)| Some((*cause, at.clone()?)))
    {
        explanation.line_mut(&place.file, place.line);
        explanation.late_depth.push((cause, place));
    }
    for each in work.loops.iter().filter(|each| each.iterations > 0) {
        let Some(place) = each.place.clone() else { continue };
        explanation.line_mut(&place.file, place.line);
        explanation.loops.push(Loop {
            place,
            iterations: each.iterations,
            is_assumed: each.is_assumed,
            before: None,
        });
    }
}

fn sources(
    compiler: &Compiler,
    explanation: &Explanation,
    modules: &[(&CompiledShader, Module)],
    is_prebuilt: bool,
) -> Map<String, String> {
    // A ready module was built from the text that it carries, not from today's file.
    let carried: Map<_, _> = modules
        .iter()
        .filter(|_| is_prebuilt)
        .flat_map(|(_, module)| module.embedded_sources())
        .collect();
    let named = modules.iter().flat_map(|(shader, _)| shader.files());
    let files = text::unique(named.chain(explanation.lines.iter().map(|line| &line.file)).cloned());
    let find = |file: String| {
        let beside = |(shader, _): &(&CompiledShader, _)| {
            paths::join(compiler.root(), paths::parent(&shader.file), paths::file_name(&file))
        };
        let mut candidates = [file.clone()].into_iter().chain(modules.iter().map(beside));
        let text = carried.get(&file).map(|text| without_preamble(text));
        Some((file.clone(), text.or_else(|| candidates.find_map(|path| compiler.text(&path)))?))
    };
    files.into_iter().filter_map(find).collect()
}

/// glslang puts its options, and then `#line 1`, before the text that it embeds.
fn without_preamble(embedded: &str) -> String {
    let source =
        embedded.split_once("#line 1\n").filter(|_| embedded.starts_with("// OpModuleProcessed"));
    text::normalize(source.map_or(embedded, |(_, source)| source).into())
}
