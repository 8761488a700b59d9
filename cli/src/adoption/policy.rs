//! The rules that `init` writes. `scripts/bench verdict` measures how well they judge.

use std::collections::BTreeMap;
use std::fmt::Display;

use shader_budget_core::model::measurement::{Measurement, Origin};
use shader_budget_core::model::statistic::Statistic::{self, *};
use shader_budget_core::model::statistic::Stats;
use shader_budget_core::report::Report;
use shader_budget_core::toml_reader::quoted;

use super::list;

/// The reason of a budget that `init` made for one shader, by which `--update` knows its own.
pub const FITTED: &str = "fitted by `init`";

const ALLOWANCES: [(Statistic, &str); 11] = [
    (TextureReads, "{ percent = 10, ignore = 1 }"),
    (MemoryAccesses, "{ percent = 25, ignore = 6 }"),
    (Operations, "{ percent = 15, ignore = 24 }"),
    (HalfOperations, "{ percent = 15, ignore = 48 }"),
    (LateDepth, "0"),
    (Varyings, "2"),
    (Occupancy, "{ percent = 15, except_unrolling = true }"),
    (Spills, "\"10%\""),
    (Instructions, "{ percent = 25, ignore = 48, except_unrolling = true }"),
    (ScratchBytes, "\"10%\""),
    (SharedBytes, "{ percent = 25, ignore = 4096 }"),
];

/// Each budgeted statistic, with the least limit that it gets and the step that limits are rounded to.
const BUDGETED: [(Statistic, u32, u32); 3] =
    [(Registers, 128, 8), (Spills, 0, 10), (Instructions, 2000, 100)];

fn on_gpu<'a>(report: &'a Report, gpu: &'a str) -> impl Iterator<Item = &'a Measurement> {
    report.measurements.iter().filter(move |m| m.gpu == gpu && m.origin != Origin::Counted)
}

/// One rule for each set of GPUs that have the same statistics.
pub fn regression(report: &Report, gpus: &[&String]) -> String {
    if gpus.is_empty() {
        return String::new();
    }
    let all: Vec<&String> = report.gpus.iter().map(|gpu| &gpu.name).collect();
    let mut rules: Vec<(Vec<&String>, String)> = Vec::new();
    for (statistic, allowance) in ALLOWANCES {
        let has_it = |gpu: &&String| {
            let mut measured = on_gpu(report, gpu).peekable();
            statistic.is_work()
                || measured.peek().is_some() && measured.all(|m| m.stats.get(statistic).is_some())
        };
        let (gpus, line) = (
            Vec::from_iter(gpus.iter().copied().filter(has_it)),
            format!("{statistic} = {allowance}\n"),
        );
        match rules.iter_mut().find(|(others, _)| *others == gpus) {
            Some((_, lines)) => *lines += &line,
            None if gpus.is_empty() => {}
            None => rules.push((gpus, line)),
        }
    }
    let rule = |(gpus, lines): (Vec<&String>, String)| match gpus == all {
        true => format!("[[regression]]\n{lines}"),
        false => format!("[[regression]]\ngpu = {}\n{lines}", list(gpus)),
    };
    let rules: Vec<String> = rules.into_iter().map(rule).collect();
    format!(
        "\n# How much worse than the lock a shader may get before it needs another `bless`.\n\
         # With `percent` and `ignore`, it fails only past both.\n{}",
        rules.join("\n")
    )
}

/// Half as much again, rounded up to a multiple of `step`.
pub fn with_headroom(value: u32, step: u32) -> u32 {
    (value.min(1 << 30) * 3).div_ceil(2).next_multiple_of(step)
}

/// The worst numbers of each pipeline on a GPU. A name with no slash also selects in subfolders,
/// so it comes before theirs.
fn worst_by_pipeline<'a>(report: &'a Report, gpu: &'a str) -> Vec<(&'a String, Stats)> {
    let mut worst: BTreeMap<(bool, &String), Stats> = BTreeMap::new();
    for m in on_gpu(report, gpu) {
        let stats = worst.entry((m.pipeline.contains('/'), &m.pipeline)).or_insert(m.stats);
        *stats = stats.worst(m.stats);
    }
    worst.into_iter().map(|((_, name), stats)| (name, stats)).collect()
}

pub fn budget(
    shader: Option<&str>,
    gpu: &str,
    limits: impl IntoIterator<Item = (impl Display, impl Display)>,
) -> String {
    let limits: String =
        limits.into_iter().map(|(key, limit)| format!("{key} = {limit}\n")).collect();
    match shader.map(quoted) {
        Some(shader) => format!(
            "\n[[budget]]\nshader = {shader}\ngpu = {}\n{limits}reason = {}\n",
            quoted(gpu),
            quoted(FITTED)
        ),
        None => format!("\n[[budget]]\ngpu = {}\n{limits}", quoted(gpu)),
    }
}

/// A rule that nine in ten pipelines meet, and one for each of the rest.
pub fn budgets(report: &Report, gpu: &str, selector: impl Fn(&str) -> String) -> String {
    let worst = worst_by_pipeline(report, gpu);
    let typical = |(statistic, least, step): (Statistic, u32, u32)| {
        let mut values =
            worst.iter().map(|(_, stats)| stats.get(statistic)).collect::<Option<Vec<u32>>>()?;
        values.sort_unstable();
        let value = *values.get(values.len() * 9 / 10)?;
        Some((
            statistic,
            if statistic == Spills { 0 } else { with_headroom(value, step).max(least) },
            step,
        ))
    };
    let general: Vec<_> = BUDGETED.into_iter().filter_map(typical).collect();
    if general.is_empty() {
        return String::new();
    }
    let mut text =
        budget(None, gpu, general.iter().map(|(statistic, limit, _)| (statistic, limit)));
    for (name, stats) in worst {
        let own = |&(statistic, limit, step): &(Statistic, u32, u32)| {
            Some((statistic, with_headroom(stats.get(statistic)?, step)))
                .filter(|own| own.1 > limit)
        };
        let own: Vec<_> = general.iter().filter_map(own).collect();
        text.extend((!own.is_empty()).then(|| budget(Some(&selector(name)), gpu, own)));
    }
    text
}
