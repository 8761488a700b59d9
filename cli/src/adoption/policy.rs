//! The rules that `init` writes. `scripts/bench verdict` measures how well they judge.

use std::collections::BTreeMap;

use shader_budget_core::model::measurement::{Measurement, Origin};
use shader_budget_core::model::statistic::Statistic::{self, *};
use shader_budget_core::model::statistic::Stats;
use shader_budget_core::report::Report;
use shader_budget_core::toml_reader::quoted;

use super::{exact, list};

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
pub fn regression(report: &Report) -> String {
    let all: Vec<&String> = report.gpus.iter().map(|gpu| &gpu.name).collect();
    let mut rules: Vec<(Vec<&String>, String)> = Vec::new();
    for (statistic, allowance) in ALLOWANCES {
        let has_it = |gpu: &&String| {
            let mut measured = on_gpu(report, gpu).peekable();
            statistic.is_work()
                || measured.peek().is_some() && measured.all(|m| m.stats.get(statistic).is_some())
        };
        let (gpus, line) = (
            Vec::from_iter(all.iter().copied().filter(has_it)),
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
        "# How much worse than the lock a shader may get before it needs another `bless`.\n\
         # With `percent` and `ignore`, it fails only past both.\n{}",
        rules.join("\n")
    )
}

/// Half as much again, rounded up to a tidy number.
pub fn with_headroom(statistic: Statistic, value: u32) -> Option<u32> {
    let (_, least, step) = BUDGETED.into_iter().find(|(budgeted, ..)| *budgeted == statistic)?;
    Some((value.min(1 << 30) * 3).div_ceil(2).next_multiple_of(step).max(least))
}

/// The worst numbers of each pipeline on a GPU. A name with no slash also selects in subfolders,
/// so it comes before theirs.
pub fn worst_by_pipeline<'a>(report: &'a Report, gpu: &'a str) -> Vec<(&'a String, Stats)> {
    let mut worst: BTreeMap<(bool, &String), Stats> = BTreeMap::new();
    for m in on_gpu(report, gpu) {
        let stats = worst.entry((m.pipeline.contains('/'), &m.pipeline)).or_insert(m.stats);
        *stats = stats.worst(m.stats);
    }
    worst.into_iter().map(|((_, name), stats)| (name, stats)).collect()
}

pub fn budget(shader: Option<&str>, gpu: &str, limits: &[(Statistic, u32)]) -> String {
    let shader =
        shader.map_or(String::new(), |name| format!("shader = {}\n", quoted(&exact(name))));
    let limits: String =
        limits.iter().map(|(statistic, limit)| format!("{statistic} = {limit}\n")).collect();
    format!("\n[[budget]]\n{shader}gpu = {}\n{limits}", quoted(gpu))
}

/// For each GPU, a rule that nine in ten pipelines meet, and one for each of the rest.
pub fn budgets(report: &Report) -> String {
    let mut text = String::new();
    for gpu in &report.gpus {
        let worst = worst_by_pipeline(report, &gpu.name);
        let typical = |(statistic, ..): (Statistic, u32, u32)| {
            let mut values = worst
                .iter()
                .map(|(_, stats)| stats.get(statistic))
                .collect::<Option<Vec<u32>>>()?;
            values.sort_unstable();
            let value = *values.get(values.len() * 9 / 10)?;
            Some((
                statistic,
                with_headroom(statistic, if statistic == Spills { 0 } else { value })?,
            ))
        };
        let general: Vec<(Statistic, u32)> = BUDGETED.into_iter().filter_map(typical).collect();
        if !general.is_empty() {
            text += &budget(None, &gpu.name, &general);
        }
        for (name, stats) in worst {
            let own = |&(statistic, limit): &(Statistic, u32)| {
                Some((
                    statistic,
                    with_headroom(statistic, stats.get(statistic)?).filter(|&own| own > limit)?,
                ))
            };
            let own: Vec<_> = general.iter().filter_map(own).collect();
            if !own.is_empty() {
                text += &budget(Some(name), &gpu.name, &own);
            }
        }
    }
    text
}
