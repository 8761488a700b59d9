//! The baseline of a captured pipeline, among those of its name.
//!
//! Its variant says little: an edit can change its state, or its rank among those of one state. So
//! it is matched by what is unchanged, then by elimination, and else with the costliest.

use std::cell::RefCell;

use super::regression::chosen_width;
use crate::capture::STATE;
use crate::collections::Map;
use crate::lock::{Key, Lock, Recorded};
use crate::measure::Pipeline;
use crate::model::digest::Digest;
use crate::model::measurement::Measurement;

/// Thousands of pipelines may share a name, so each name is worked out once for each GPU.
#[derive(Default)]
pub(crate) struct Namesakes(RefCell<Map<(String, String), Matches>>);

struct Matches {
    unedited: Map<Digest, Key>,
    by_state: Map<String, (Key, Recorded)>,
    otherwise: Option<(Key, Recorded)>,
}

impl Namesakes {
    /// Nothing if the pipeline is not captured, or `lock` has none of its name.
    pub(super) fn baseline(
        &self,
        lock: &Lock,
        pipeline: &Pipeline,
        gpu: &str,
    ) -> Option<(Key, Recorded)> {
        let (captured, mut known) = (pipeline.job.group.captured()?, self.0.borrow_mut());
        let matches = known.entry((pipeline.name.clone(), gpu.into())).or_insert_with(|| {
            let from = Key { pipeline: pipeline.name.clone(), ..Key::default() };
            let old =
                lock.entries.range(from..).take_while(|(key, _)| key.pipeline == pipeline.name);
            Matches::new(
                &Vec::from_iter(old.filter(|(key, _)| key.gpu == gpu)),
                &captured.namesakes,
            )
        });
        if let Some(key) = matches.unedited.get(&captured.fingerprint) {
            return Some((key.clone(), lock.entries.get(key)?.clone()));
        }
        let alike = captured.variant.get(STATE).and_then(|state| matches.by_state.get(state));
        alike.or(matches.otherwise.as_ref()).cloned()
    }
}

impl Matches {
    /// `now` has the state of each of today's pipelines, by its fingerprint.
    fn new(old: &[(&Key, &Recorded)], now: &Map<Digest, String>) -> Self {
        // What is left on each side, once the unchanged pipelines have found each other.
        let (kept, gone): (Vec<_>, Vec<_>) =
            old.iter().copied().partition(|(_, recorded)| now.contains_key(&recorded.fingerprint));
        let unedited = kept.into_iter().map(|(key, recorded)| (recorded.fingerprint, key.clone()));
        let unedited = Map::from_iter(unedited);
        let came = now.iter().filter(|(fingerprint, _)| !unedited.contains_key(fingerprint));

        let mut states = Map::<&str, (usize, Vec<_>)>::new();
        came.clone().for_each(|(_, state)| states.entry(state).or_default().0 += 1);
        for &entry in &gone {
            let own = entry.0.variant.get(STATE).and_then(|state| states.get_mut(state));
            own.into_iter().for_each(|(_, went)| went.push(entry));
        }
        // Where more came than went, one is new, and may be any of them.
        let by_state = (states.into_iter().filter(|(_, (came, went))| *came <= went.len()))
            .filter_map(|(state, (_, went))| Some((state.into(), costliest(&went)?)))
            .collect();
        let otherwise = costliest(if came.count() <= gone.len() { &gone } else { old });
        Self { unedited, by_state, otherwise }
    }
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
