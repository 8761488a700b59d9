//! `stats`, `explain` and `dump`: a closer look at chosen shaders, with or without a config.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::selection::{Selection, check_all_match, wrong};
use super::{Cli, Exit, Format, require_measurements};
use crate::common::files;
use crate::common::finding::{Code, Fallible, Finding, Problems};
use crate::common::named::{Named, suggest};
use crate::common::stage::Stage;
use crate::common::statistic::Statistic;
use crate::common::variant::Variant;
use crate::config::pattern::Pattern;
use crate::explain::{self, NoLines};
use crate::gate::{Options, Run};
use crate::measure::measurement::{Measurement, Origin};
use crate::measure::{Capture, Pipeline, lanes};
use crate::output::defuse;
use crate::output::formats::{self, html};
use crate::report::Verdict;
use crate::sources;

/// An HTML report of up to this many measurements has the source and assembly of all of them.
const DETAIL_ALL_UP_TO: usize = 100;
const MAX_DETAILS: usize = 200;

impl Cli {
    /// Measures a selection, as the config would if there is one.
    fn measure(&self, selection: &Selection, representations: bool) -> Fallible<Run> {
        let stage = selection.stage.as_ref().map(|name| {
            Stage::from_name(name).ok_or_else(|| {
                wrong(format!("unknown stage `{name}`: {}", suggest(name, &Stage::names())))
            })
        });
        let variant = selection.variant.as_ref().map(|text| {
            Variant::parse(text).ok_or_else(|| wrong("--variant takes the form A=1,B=2".into()))
        });
        let (stage, variant) = (stage.transpose()?, variant.transpose()?.unwrap_or_default());
        let mut config = self.config_if_any()?;
        let patterns = selection.apply(&mut config)?;
        check_all_match(&config, &patterns, &variant)?;

        // Only compiling finds the entry points after a `#`.
        let groups = patterns
            .iter()
            .filter(|pattern| pattern.text.contains('#'))
            .map(|pattern| Pattern::literal(sources::group_name(&pattern.text)));
        let only = patterns.iter().cloned().chain(groups).collect();
        let mut run = self.run(
            config,
            Options {
                only,
                only_variant: variant,
                measure_only: true,
                representations,
                ..Options::default()
            },
        )?;
        let is_chosen = |name: &String| {
            patterns
                .iter()
                .any(|pattern| pattern.selects(name) || pattern.selects(sources::group_name(name)))
        };
        let report = &mut run.report;
        report.measurements.retain(|m| is_chosen(&m.pipeline) || m.files.iter().any(is_chosen));
        let stages = BTreeSet::from_iter(report.measurements.iter().flat_map(|m| m.stages.clone()));
        if let Some(stage) = stage.filter(|stage| !stages.is_empty() && !stages.contains(stage)) {
            let stages: Vec<_> = stages.iter().map(|stage| format!("`{stage}`")).collect();
            return Err(wrong(format!(
                "there is no {stage} stage here, only {}",
                stages.join(", ")
            )));
        }
        report.measurements.retain(|m| stage.is_none_or(|stage| m.stages.contains(&stage)));
        report.findings.retain(|finding| {
            finding.code != Code::Unmatched
                && (finding.code != Code::NoStage || finding.file.iter().any(is_chosen))
        });
        require_measurements(report);
        Ok(run)
    }

    /// A table for these shaders. It judges nothing.
    pub fn stats(&self, selection: &Selection) -> Exit {
        self.reporting(|| {
            self.takes_only("stats", &[])?;
            let run = self.measure(selection, false)?;
            self.present(&run.report, Some(&run))?;
            Ok(run.report.verdict())
        })
    }

    /// Writes the drivers' internal representations into `out`.
    pub fn dump(&self, selection: &Selection, out: &Path) -> Exit {
        Exit(self.takes_only("dump", &[Format::Human]).and_then(|()| {
            let run = self.measure(selection, true)?;
            self.say_findings(&run.report.findings);
            let mut written = BTreeSet::new();
            for m in &run.report.measurements {
                let mut folder = out
                    .join(&m.gpu)
                    .join(file_name(&m.variant.label(&m.pipeline)))
                    .join(file_name(&m.executable));
                while written.contains(&folder) {
                    folder.as_mut_os_string().push("+");
                }
                for (index, representation) in m.representations.iter().enumerate() {
                    let extension = if representation.is_text { "txt" } else { "bin" };
                    let path = folder.join(format!(
                        "{:02}-{}.{extension}",
                        index + 1,
                        file_name(&representation.name)
                    ));
                    let write = std::fs::create_dir_all(&folder)
                        .and_then(|()| std::fs::write(&path, &representation.data));
                    write.map_err(|error| files::failure("write", &path, error))?;
                    self.print(&format!("{}\n", path.display()))?;
                    written.insert(folder.clone());
                }
                if m.representations.is_empty() {
                    self.say(&format!("{} gives no representation of {}", m.gpu, m.label()));
                }
            }
            Ok(if written.is_empty() { Verdict::CouldNotCheck } else { run.report.verdict() })
        }))
    }

    /// The cost of each source line.
    pub fn explain(&self, selection: &Selection) -> Exit {
        Exit(self.takes_only("explain", &[Format::Human, Format::Json, Format::Html]).and_then(
            |()| {
                let run = self.measure(selection, false)?;
                if self.format == Format::Html {
                    return self.present(&run.report, Some(&run)).map(|()| run.report.verdict());
                }
                self.say_findings(&run.report.findings);
                if run.report.measurements.is_empty() {
                    return Ok(Verdict::CouldNotCheck);
                }
                let explained =
                    self.explain_on_first_able_gpu(&run, &selection.shaders.join(" "))?;
                let pages = || {
                    explained.iter().map(|(measurement, explanation)| {
                        formats::explain::human(measurement, explanation, self.screen)
                    })
                };
                self.print(&if self.format == Format::Json {
                    formats::explain::json(&explained)
                } else {
                    defuse(&pages().collect::<Vec<_>>().join("\n"))
                })?;
                Ok(run.report.verdict())
            },
        ))
    }

    fn explain_on_first_able_gpu(
        &self,
        run: &Run,
        shader: &str,
    ) -> Fallible<Vec<(Measurement, explain::Explanation)>> {
        let mut problems = Vec::new();
        for gpu in &run.report.gpus {
            let all: Vec<_> =
                run.report.measurements.iter().filter(|m| m.gpu == gpu.name).collect();
            let cost = |m: &Measurement| {
                [Statistic::Registers, Statistic::Spills, Statistic::Instructions]
                    .map(|statistic| m.stats.get(statistic))
            };
            let mut costliest: BTreeMap<_, &Measurement> = BTreeMap::new();
            for &m in &all {
                let same_shader = (
                    m.pipeline.split_once('#').map(|split| split.1),
                    &m.stages,
                    &m.files,
                    &m.executable,
                );
                costliest
                    .entry(same_shader)
                    .and_modify(|best| *best = if cost(m) > cost(best) { m } else { best })
                    .or_insert(m);
            }
            let chosen: Vec<_> = costliest.into_values().collect();
            let results =
                lanes::map(&chosen, run.session.environment.jobs, |&m| explanation(run, m));
            let (mut explained, mut failures) = (Vec::new(), Vec::new());
            for (&m, result) in chosen.iter().zip(results) {
                match result {
                    Ok(explanation) => explained.push((m.clone(), explanation)),
                    Err(why) => failures.push(no_lines(m, &why, shader)),
                }
            }
            if explained.is_empty() {
                problems.extend(failures.into_iter().take(1));
                continue;
            }
            self.say_findings(
                &failures
                    .into_iter()
                    .map(|failure| Finding { severity: crate::Severity::Warning, ..failure })
                    .collect::<Vec<_>>(),
            );
            if chosen.len() < all.len() {
                self.say("showing the costliest variant and pipeline of each shader; --variant, or a pipeline's name, chooses another");
            }
            return Ok(explained);
        }
        Err(Problems(problems))
    }
}

fn no_lines(measurement: &Measurement, why: &NoLines, shader: &str) -> Finding {
    let gpu = &measurement.gpu;
    let assembly =
        format!("`cargo shader-budget dump {shader} --gpu {gpu} --out DIR` writes the assembly");
    let help = match why {
        NoLines::Driver => format!(
            "{assembly}; `--gpu steam-deck`, with the drivers of `setup`, shows the lines on AMD"
        ),
        _ => assembly,
    };
    Finding::error(
        Code::Unchecked,
        format!("cannot explain {} on {gpu}: {why}", measurement.label()),
    )
    .with_help(help)
}

fn pipeline_of<'a>(run: &'a Run, measurement: &Measurement) -> Result<&'a Pipeline, String> {
    let is_it = |pipeline: &&Pipeline| {
        pipeline.name == measurement.pipeline && pipeline.job.variant == measurement.variant
    };
    let live = run.pipelines.iter().find(is_it).filter(|_| measurement.origin != Origin::Recorded);
    live.ok_or_else(|| "its driver is unavailable here".into())
}

fn explanation(run: &Run, measurement: &Measurement) -> Result<explain::Explanation, NoLines> {
    explain::explain(
        &run.session,
        pipeline_of(run, measurement).map_err(NoLines::Failed)?,
        measurement,
    )
}

/// Source and assembly for an HTML report: of what fails, of what `chosen` selects, and of all
/// the rest if there is little.
pub(super) fn details(run: &Run, chosen: &[String]) -> Fallible<Vec<html::Detail>> {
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
            let (_, captured) = explain::recapture(
                &run.session,
                pipeline_of(run, measurement).ok()?,
                &measurement.gpu,
                Capture::Representations,
            )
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
            explanation: explanation(run, measurement).map_err(|why| why.to_string()),
            assembly: assembly(),
        }
    };
    Ok(lanes::map(&indices, run.session.environment.jobs, detail))
}

/// `name` as one segment of a path on any system.
fn file_name(name: &str) -> String {
    let safe: String = name
        .chars()
        .map(|c| if c.is_alphanumeric() || ".=-".contains(c) { c } else { '_' })
        .take(100)
        .collect();
    Some(safe.trim_matches(['_', '.'])).filter(|name| !name.is_empty()).unwrap_or("unnamed").into()
}
