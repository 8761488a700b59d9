//! A map that is sorted by key. Its methods mean what those of `BTreeMap` do.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Bound, Index, RangeBounds};

/// A longer run is halved, which bounds what an insertion moves.
const LONGEST_RUN: usize = 128;

#[derive(Clone)]
pub struct Map<K, V> {
    /// In order, and none is empty.
    runs: Vec<Vec<(K, V)>>,
}

/// A run, and an index in it. That may be one past its end.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Place(usize, usize);

impl<K, V> Map<K, V> {
    pub const fn new() -> Self {
        Self { runs: Vec::new() }
    }

    pub fn len(&self) -> usize {
        let mut count = 0;
        for run in &self.runs {
            count += run.len();
        }
        count
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn clear(&mut self) {
        self.runs.clear();
    }

    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter { runs: &self.runs, front: Place(0, 0), back: Place(self.runs.len(), 0) }
    }

    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &K> + Clone {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = &V> + Clone {
        self.iter().map(|(_, value)| value)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&K, &mut V)> {
        self.runs.iter_mut().flatten().map(|(key, value)| (&*key, value))
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.runs.iter_mut().flatten().map(|(_, value)| value)
    }

    pub fn into_values(self) -> impl Iterator<Item = V> {
        self.into_iter().map(|(_, value)| value)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        for run in &mut self.runs {
            run.retain_mut(|(key, value)| keep(key, value));
        }
        self.runs.retain(|run| !run.is_empty());
    }

    /// Indexing a slice is built in, and indexing a `Vec` is three more functions for each type.
    fn run(&self, run: usize) -> &[(K, V)] {
        self.runs.as_slice()[run].as_slice()
    }

    fn value_mut(&mut self, Place(run, index): Place) -> &mut V {
        &mut self.runs.as_mut_slice()[run].as_mut_slice()[index].1
    }

    /// Where `key` is, or else where it belongs.
    fn find<Q: Ord + ?Sized>(&self, key: &Q) -> Result<Place, Place>
    where
        K: Borrow<Q>,
    {
        if self.runs.is_empty() {
            return Err(Place(0, 0));
        }
        let (mut run, mut last) = (0, self.runs.len() - 1);
        while run < last {
            let middle = (run + last).div_ceil(2);
            if self.run(middle)[0].0.borrow() <= key { run = middle } else { last = middle - 1 }
        }
        let entries = self.run(run);
        let (mut start, mut end) = (0, entries.len());
        while start < end {
            let middle = (start + end) / 2;
            match entries[middle].0.borrow().cmp(key) {
                Ordering::Less => start = middle + 1,
                Ordering::Equal => return Ok(Place(run, middle)),
                Ordering::Greater => end = middle,
            }
        }
        Err(Place(run, start))
    }

    fn insert_at(&mut self, Place(mut run, mut index): Place, key: K, value: V) -> &mut V {
        if self.runs.is_empty() {
            self.runs.insert(0, Vec::new());
        } else if self.run(run).len() == LONGEST_RUN {
            let upper = self.runs.as_mut_slice()[run].split_off(LONGEST_RUN / 2);
            self.runs.insert(run + 1, upper);
            if index > LONGEST_RUN / 2 {
                (run, index) = (run + 1, index - LONGEST_RUN / 2);
            }
        }
        self.runs.as_mut_slice()[run].insert(index, (key, value));
        self.value_mut(Place(run, index))
    }

    fn remove_at(&mut self, Place(run, index): Place) -> (K, V) {
        let entry = self.runs[run].remove(index);
        if self.runs[run].is_empty() {
            self.runs.remove(run);
        }
        entry
    }

    pub fn pop_first(&mut self) -> Option<(K, V)> {
        if self.is_empty() { None } else { Some(self.remove_at(Place(0, 0))) }
    }
}

impl<K: Ord, V> Map<K, V> {
    pub fn get_key_value<Q: Ord + ?Sized>(&self, key: &Q) -> Option<(&K, &V)>
    where
        K: Borrow<Q>,
    {
        let Ok(Place(run, index)) = self.find(key) else { return None };
        let (key, value) = &self.run(run)[index];
        Some((key, value))
    }

    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let Ok(Place(run, index)) = self.find(key) else { return None };
        Some(&self.run(run)[index].1)
    }

    pub fn get_mut<Q: Ord + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        let Ok(place) = self.find(key) else { return None };
        Some(self.value_mut(place))
    }

    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find(key).is_ok()
    }

    pub fn remove<Q: Ord + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let Ok(place) = self.find(key) else { return None };
        Some(self.remove_at(place).1)
    }

    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        match self.find(&key) {
            Ok(place) => {
                return Some(std::mem::replace(self.value_mut(place), value));
            }
            Err(place) => self.insert_at(place, key, value),
        };
        None
    }

    pub fn entry(&mut self, key: K) -> Entry<'_, K, V> {
        Entry { map: self, key }
    }

    pub fn range(&self, keys: impl RangeBounds<K>) -> Iter<'_, K, V> {
        let place = |key, is_after| match self.find(key) {
            Ok(Place(run, index)) if is_after => Place(run, index + 1),
            Ok(place) | Err(place) => place,
        };
        let mut range = self.iter();
        match keys.start_bound() {
            Bound::Included(key) => range.front = place(key, false),
            Bound::Excluded(key) => range.front = place(key, true),
            Bound::Unbounded => {}
        }
        match keys.end_bound() {
            Bound::Included(key) => range.back = place(key, true),
            Bound::Excluded(key) => range.back = place(key, false),
            Bound::Unbounded => {}
        }
        range
    }
}

pub struct Entry<'a, K, V> {
    map: &'a mut Map<K, V>,
    key: K,
}

impl<'a, K: Ord, V> Entry<'a, K, V> {
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> &'a mut V {
        match self.map.find(&self.key) {
            Ok(place) => self.map.value_mut(place),
            Err(place) => self.map.insert_at(place, self.key, make()),
        }
    }

    pub fn or_insert(self, value: V) -> &'a mut V {
        self.or_insert_with(|| value)
    }

    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }
}

pub struct Iter<'a, K, V> {
    runs: &'a [Vec<(K, V)>],
    front: Place,
    back: Place,
}

impl<'a, K, V> Iterator for Iter<'a, K, V> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let Place(run, index) = self.front;
            if run > self.back.0 || run == self.back.0 && index >= self.back.1 {
                return None;
            }
            let entries = self.runs[run].as_slice();
            if index < entries.len() {
                self.front.1 += 1;
                return Some((&entries[index].0, &entries[index].1));
            }
            self.front = Place(run + 1, 0);
        }
    }
}

impl<K, V> DoubleEndedIterator for Iter<'_, K, V> {
    fn next_back(&mut self) -> Option<Self::Item> {
        while self.front < self.back {
            let Place(run, index) = self.back;
            if index > 0 {
                self.back.1 -= 1;
                let (key, value) = &self.runs[run][index - 1];
                return Some((key, value));
            }
            self.back = Place(run - 1, self.runs[run - 1].len());
        }
        None
    }
}

impl<K, V> Clone for Iter<'_, K, V> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a, K, V> IntoIterator for &'a Map<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K, V> IntoIterator for Map<K, V> {
    type Item = (K, V);
    type IntoIter = std::vec::IntoIter<(K, V)>;

    fn into_iter(mut self) -> Self::IntoIter {
        let mut all = Vec::new();
        for run in &mut self.runs {
            all.append(run);
        }
        all.into_iter()
    }
}

impl<K: Ord, V> Extend<(K, V)> for Map<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<K: Ord, V> FromIterator<(K, V)> for Map<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl<K: Ord, V, const N: usize> From<[(K, V); N]> for Map<K, V> {
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}

impl<K: Ord + Borrow<Q>, Q: Ord + ?Sized, V> Index<&Q> for Map<K, V> {
    type Output = V;

    fn index(&self, key: &Q) -> &V {
        self.get(key).expect("the map has the key")
    }
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: PartialEq, V: PartialEq> PartialEq for Map<K, V> {
    fn eq(&self, other: &Self) -> bool {
        let mut others = other.iter();
        for entry in self {
            if others.next() != Some(entry) {
                return false;
            }
        }
        others.next().is_none()
    }
}

impl<K: Eq, V: Eq> Eq for Map<K, V> {}

impl<K: Hash, V: Hash> Hash for Map<K, V> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.len().hash(state);
        self.iter().for_each(|entry| entry.hash(state));
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Map<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}
