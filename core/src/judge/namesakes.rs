//! The baseline of a captured pipeline, among those of its name.
//!
//! Its variant says little: an edit can change its state, or its rank among those of one state. So
//! it is matched by what is unchanged, then by elimination, and else with the costliest.

use super::regression::chosen_width;
use crate::capture::STATE;
use crate::lock::{Key, Lock, Recorded};
use crate::measure::Pipeline;
use crate::model::measurement::Measurement;

/// Nothing if the pipeline is not captured, or `lock` has none of its name.
pub(super) fn baseline(lock: &Lock, pipeline: &Pipeline, gpu: &str) -> Option<(Key, Recorded)> {
    let namesakes = &pipeline.job.group.captured()?.namesakes;
    let from = Key { pipeline: pipeline.name.clone(), ..Key::default() };
    let old = lock.entries.range(from..).take_while(|(key, _)| key.pipeline == pipeline.name);
    let old: Vec<_> = old.filter(|(key, _)| key.gpu == gpu).collect();
    let unedited =
        |(_, recorded): &&(_, &Recorded)| pipeline.fingerprint.matches(recorded.fingerprint);
    if let Some(&(key, recorded)) = old.iter().find(unedited) {
        return Some((key.clone(), recorded.clone()));
    }

    // What is left on each side, once the unchanged pipelines have found each other.
    let gone = old.iter().filter(|(_, recorded)| !namesakes.contains_key(&recorded.fingerprint));
    let gone: Vec<_> = gone.copied().collect();
    let known = std::collections::BTreeSet::from_iter(old.iter().map(|(_, it)| it.fingerprint));
    let came = namesakes.iter().filter(|(fingerprint, _)| !known.contains(fingerprint));
    let came: Vec<&str> = came.map(|(_, state)| state.as_str()).collect();

    let own = pipeline.job.variant.get(STATE);
    let of_own_state = |(key, _): &&(&Key, _)| own.is_some() && key.variant.get(STATE) == own;
    let alike: Vec<_> = gone.iter().filter(of_own_state).copied().collect();
    let rivals = came.iter().filter(|&&state| Some(state) == own).count();
    // Where more came than went, one is new, and may be any of them.
    costliest(match () {
        () if !alike.is_empty() && rivals <= alike.len() => &alike,
        () if !gone.is_empty() && came.len() <= gone.len() => &gone,
        () => &old,
    })
}

/// An entry with the worst value of each statistic, under the name of the largest.
fn costliest(entries: &[(&Key, &Recorded)]) -> Option<(Key, Recorded)> {
    let size = |(_, recorded): &&(_, &Recorded)| {
        let values = recorded.measurements.iter().flat_map(|old| old.stats.iter());
        values.map(|(_, value)| u64::from(value)).sum::<u64>()
    };
    let &(key, largest) = entries.iter().max_by_key(size)?;
    let mut worst: Vec<Measurement> = largest.measurements.clone();
    for old in entries.iter().flat_map(|(_, recorded)| &recorded.measurements) {
        match worst.iter_mut().find(|known| known.executable == old.executable) {
            Some(known) => known.stats = known.stats.worst(old.stats),
            None => worst.push(old.clone()),
        }
    }
    // The worst of several widths is the narrowest.
    worst.retain(|known| {
        entries.iter().all(|(_, recorded)| {
            let same = recorded.measurements.iter().filter(|old| old.stages == known.stages);
            same.filter_map(chosen_width)
                .max()
                .is_none_or(|widest| chosen_width(known) <= Some(widest))
        })
    });
    Some((key.clone(), Recorded { measurements: worst, ..largest.clone() }))
}
