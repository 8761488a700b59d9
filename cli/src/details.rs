//! The source and the assembly that an HTML report shows.

use shader_budget_core::config::pattern::Pattern;
use shader_budget_core::explain::{self, Explanation};
use shader_budget_core::measure::{Pipeline, Tools};
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::run::Run;
use shader_budget_core::system::lanes;

use crate::formats::html;
use crate::selection::wrong;

/// An HTML report of up to this many measurements has the source and assembly of all of them.
const DETAIL_ALL_UP_TO: usize = 100;
const MAX_DETAILS: usize = 200;

fn pipeline_of<'a>(run: &'a Run, measurement: &Measurement) -> Result<&'a Pipeline, String> {
    let is_it = |pipeline: &&Pipeline| {
        pipeline.name == measurement.pipeline && pipeline.job.variant == measurement.variant
    };
    run.pipelines.iter().find(is_it).ok_or_else(|| "it was not compiled here".into())
}

pub fn explanation(
    run: &Run,
    tools: &Tools,
    measurement: &Measurement,
) -> Result<Explanation, String> {
    explain::explain(tools, &run.history, pipeline_of(run, measurement)?, measurement)
}

/// Source and assembly for an HTML report: of what fails, of what `chosen` selects, and of all
/// the rest if there is little.
pub fn collect(run: &Run, tools: &Tools, chosen: &[String]) -> Fallible<Vec<html::Detail>> {
    let patterns = chosen
        .iter()
        .map(|glob| Pattern::new(glob).map_err(wrong))
        .collect::<Result<Vec<_>, _>>()?;
    let (all, failing) = (&run.report.measurements, html::failing(&run.report));
    let is_chosen = |m: &Measurement| {
        patterns
            .iter()
            .any(|pattern| m.files.iter().chain([&m.pipeline]).any(|name| pattern.selects(name)))
    };
    let mut indices: Vec<usize> = (0..all.len())
        .filter(|&index| is_chosen(&all[index]) || all.len() <= DETAIL_ALL_UP_TO)
        .collect();
    let unchosen: Vec<usize> =
        failing.into_iter().filter(|index| !indices.contains(index)).take(MAX_DETAILS).collect();
    indices.extend(unchosen);
    let detail = |&index: &usize| {
        let measurement = &all[index];
        let assembly = || {
            let captured =
                explain::recapture(tools, pipeline_of(run, measurement).ok()?, &measurement.gpu)
                    .ok()?;
            let same =
                captured.into_iter().find(|again| again.executable == measurement.executable)?;
            let assembly = same
                .representations
                .iter()
                .find(|found| found.is_text && found.name.to_lowercase().contains("assembly"))?;
            Some(String::from_utf8_lossy(&assembly.data).into_owned())
        };
        html::Detail {
            measurement: index,
            explanation: explanation(run, tools, measurement),
            assembly: assembly(),
        }
    };
    Ok(lanes::map(&indices, tools.lanes, detail))
}
