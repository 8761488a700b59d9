//! Each is held to the standard library's.

#![allow(clippy::disallowed_types, clippy::disallowed_methods)]

use std::collections::BTreeMap;
use std::ops::Bound;

use super::{Map, Sort};

#[test]
fn a_map_acts_as_a_b_tree_does() {
    let mut random = fastrand::Rng::with_seed(1);
    for (keys, removals) in [(3, 50), (300, 50), (3000, 10), (3000, 45)] {
        let (mut ours, mut theirs) = (Map::new(), BTreeMap::new());
        for step in 0..6000 {
            let key = random.u32(..keys);
            match random.u32(..100) {
                chance if chance < removals => assert_eq!(ours.remove(&key), theirs.remove(&key)),
                98 => assert_eq!(ours.pop_first(), theirs.pop_first()),
                90.. => {
                    assert_eq!(ours.entry(key).or_insert(step), theirs.entry(key).or_insert(step))
                }
                _ => assert_eq!(ours.insert(key, step), theirs.insert(key, step)),
            }
            assert_eq!((ours.get(&(key / 2)), ours.len()), (theirs.get(&(key / 2)), theirs.len()));
            let [start, end] = [key, key + random.u32(1..200)].map(|key| {
                [Bound::Included(key), Bound::Excluded(key), Bound::Unbounded][random.usize(..3)]
            });
            let (mut range, mut expected) = (ours.range((start, end)), theirs.range((start, end)));
            for _ in 0..150 {
                match random.bool() {
                    true => assert_eq!(range.next(), expected.next()),
                    false => assert_eq!(range.next_back(), expected.next_back()),
                }
            }
        }
        assert_eq!(format!("{ours:?}"), format!("{theirs:?}"));
        assert_eq!(ours, Map::from_iter(theirs.clone()));
        ours.retain(|key, _| key % 1000 < 300);
        theirs.retain(|key, _| key % 1000 < 300);
        assert!(ours.into_iter().eq(theirs));
    }
}

#[test]
fn equal_items_keep_their_order() {
    let mut random = fastrand::Rng::with_seed(2);
    for count in [0, 1, 2, 9, 500] {
        let mut expected = Vec::from_iter((0..count).map(|index| (random.u8(..7), index)));
        let (mut by_key, mut compared) = (expected.clone(), expected.clone());
        expected.sort_by_key(|item| item.0);
        by_key.order_by_key(|item| item.0);
        compared.order_by(|a, b| a.0.cmp(&b.0));
        assert_eq!([by_key, compared], [expected.clone(), expected]);
    }
}
