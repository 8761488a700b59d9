//! Counts of work, which saturate and never wrap.

use crate::encoding::wire::wire;
use crate::model::statistic::Statistic;

/// What is counted along a path, in the order of a [`Counts`].
pub const COUNTED: [Statistic; 4] = [
    Statistic::TextureReads,
    Statistic::MemoryAccesses,
    Statistic::Operations,
    Statistic::HalfOperations,
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Counter {
    Texture,
    Memory,
    Full,
    Half,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts(pub [u64; 4]);

wire!(Counts(inner));

impl Counts {
    /// Nothing for a statistic that is not one of [`COUNTED`].
    pub fn get(&self, statistic: Statistic) -> Option<u64> {
        Some(self.0[COUNTED.iter().position(|&counted| counted == statistic)?])
    }

    pub fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index].saturating_add(other.0[index])))
    }

    fn sum(&self) -> u64 {
        self.0.into_iter().fold(0, u64::saturating_add)
    }

    /// Adds what grew from `start` to `end`, that many times.
    fn repeat(&mut self, start: &Self, end: &Self, times: u64) {
        for (index, count) in self.0.iter_mut().enumerate() {
            let once = end.0[index].saturating_sub(start.0[index]);
            *count = count.saturating_add(once.saturating_mul(times));
        }
    }
}

/// The work on the costliest path so far. Each count has its own such path.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub total: Counts,
    /// By place. It is empty for a module with no lines.
    pub places: Vec<Counts>,
    /// The sum of the counts in all but the first iteration of each loop with a known bound.
    pub repeated: u64,
}

impl Tally {
    pub fn add(&mut self, counter: Counter, amount: u64, place: u32) {
        let total = &mut self.total.0[counter as usize];
        *total = total.saturating_add(amount);
        if (place as usize) < self.places.len() {
            let here = &mut self.places[place as usize].0[counter as usize];
            *here = here.saturating_add(amount);
        }
    }

    pub fn take_costlier(&mut self, other: &Self) {
        self.repeated = self.repeated.max(other.repeated);
        for index in 0..COUNTED.len() {
            if other.total.0[index] > self.total.0[index] {
                self.total.0[index] = other.total.0[index];
                for (own, other) in self.places.iter_mut().zip(&other.places) {
                    own.0[index] = other.0[index];
                }
            }
        }
    }

    /// Adds the iteration that went from `start` to `end`, that many times.
    pub fn repeat(&mut self, start: &Self, end: &Self, times: u64) {
        self.total.repeat(&start.total, &end.total, times);
        for (own, (start, end)) in self.places.iter_mut().zip(start.places.iter().zip(&end.places))
        {
            own.repeat(start, end, times);
        }
    }

    /// Closes a loop whose first iteration ended at `first`.
    pub fn close_loop(&mut self, first: &Self, is_bound_known: bool) {
        let later = self.total.sum().saturating_sub(first.total.sum());
        self.repeated = first.repeated.saturating_add(if is_bound_known { later } else { 0 });
    }
}
