//! Gets a shader's work: from this run's memo, from the cache, or from the analysis.

use std::sync::Arc;

use super::compiler::Compiler;
use super::pipeline::CompiledShader;
use crate::encoding::wire;
use crate::model::amend;
use crate::model::digest::Fields;
use crate::model::finding::{Code, Excerpt, Finding};
use crate::plan::entries::Entry;
use crate::sources::Job;
use crate::spirv::Module;
use crate::spirv::shader::Shader;
use crate::system::text::plural;
use crate::work::{self, Counted, Place, Uncounted};

/// The work of `shader`'s entry point in `module`. `reflect` gives that, if it must be analysed.
fn cached<S: std::borrow::Borrow<Shader>>(
    compiler: &Compiler,
    job: &Job,
    (shader, module): (&Shader, &[u8]),
    reflect: impl FnOnce() -> Result<S, String>,
) -> Counted {
    let assumed = job.group.compile.assume_loops();
    let settings =
        format!("work {} {} {assumed} {:?}", shader.stage, shader.entry, shader.constants);
    let key = Fields::default().add(settings).add(module).digest();
    let workshop = compiler.workshop();
    let count = || {
        let start = std::time::Instant::now();
        let counted = match reflect() {
            Ok(shader) => work::count(shader.borrow(), assumed),
            Err(why) => Err(Uncounted { why, place: None }),
        };
        workshop.tally(|effort| {
            effort.counted += 1;
            effort.analysis_seconds += start.elapsed().as_secs_f64();
        });
        workshop.cache.put(key, &wire::to_bytes(&counted));
        counted
    };
    let stored = || wire::from_bytes(&workshop.cache.get(key)?);
    workshop.work.get(key, || Arc::new(stored().unwrap_or_else(count)))
}

pub(super) fn count(compiler: &Compiler, job: &Job, shader: &Shader, module: &[u8]) -> Counted {
    cached(compiler, job, (shader, module), || Ok(shader))
}

/// The same work with its places, which takes a second compile.
fn with_places(compiler: &Compiler, job: &Job, entry: &Entry) -> Option<Counted> {
    let output = compiler.compile(job, &job.group.sources[entry.source], true);
    let (bytes, shader) = (output.modules.get(entry.module)?, &entry.shader);
    Some(cached(compiler, job, (shader, bytes), || {
        let module = Arc::new(Module::parse(bytes)?);
        let mut all = module.entry_points.iter();
        let same = all.find(|other| (&other.name, other.stage) == (&shader.entry, shader.stage));
        Shader::reflect(
            &module,
            same.ok_or("its entry point is missing")?,
            shader.constants.clone(),
        )
    }))
}

/// `work`, with its places if there will be remarks on them.
pub(super) fn located(compiler: &Compiler, job: &Job, entry: &Entry, work: &Counted) -> Counted {
    let is_plain =
        work.as_ref().as_ref().is_ok_and(|work| work.loops.iter().all(|each| !each.is_assumed));
    let again = (!is_plain).then(|| with_places(compiler, job, entry)).flatten();
    again.filter(|again| again.is_ok() == work.is_ok()).unwrap_or_else(|| work.clone())
}

/// Names each loop whose count was assumed, or says why nothing was counted.
pub(super) fn remarks(
    compiler: &Compiler,
    name: &str,
    shader: &CompiledShader,
    work: &Counted,
) -> Vec<Finding> {
    let file = &shader.file;
    let at = |mut finding: Finding, place: &Option<Place>| {
        let Some(Place { file, line }) = place else { return finding.in_file(file) };
        let source = compiler.text(file);
        finding.excerpts.extend(source.and_then(|source| Excerpt::of_line(file, &source, *line)));
        amend!(finding.in_file(file), line = Some(*line))
    };
    match &**work {
        Ok(work) => {
            let assumed = work.loops.iter().enumerate().filter(|(_, each)| each.is_assumed);
            let remark = |(index, each): (usize, &work::Loop)| {
                let name = match &each.place {
                    Some(Place { file, line }) => format!("the loop at {file}:{line}"),
                    None => format!("loop {} of {name} ({})", index + 1, shader.entry),
                };
                let count = plural(each.iterations.try_into().unwrap_or(usize::MAX), "iteration");
                let message = format!("{name} has a run-time bound, and counts as {count}");
                let help =
                    "`assume_loops` sets that count; a bound such as `min(n, 64)` is followed";
                at(Finding::note(Code::AssumedLoop, message).with_help(help), &each.place)
            };
            let coarse = work.is_coarse.then(|| {
                let message = format!("the work of {name} ({}) is an upper bound", shader.stage);
                let why = "a loop is too long to follow one iteration at a time, so each takes the costlier branches";
                Finding::note(Code::Assumed, message).with_note(why).in_file(file)
            });
            assumed.map(remark).chain(coarse).collect()
        }
        Err(Uncounted { why, place }) => {
            let message = format!("the work of {name} ({}) is unchecked: {why}", shader.stage);
            vec![at(Finding::note(Code::Unchecked, message), place)]
        }
    }
}
