//! Traces each line of an explanation to the line that it was before an edit.

use super::explanation::{Before, Explanation};
use crate::collections::Map;
use crate::languages::scan;
use crate::work::Counts;

/// Two edited stretches whose lengths multiply to more than this are paired by position alone.
const MOST_CELLS: usize = 4_000_000;

/// The index of a line's predecessor, if it has one, and whether their code differs.
type Origin = (Option<usize>, bool);

/// `renamed` has the old names of files, by their new ones.
pub(super) fn annotate(now: &mut Explanation, old: &Explanation, renamed: Map<&String, &String>) {
    let mut kept: Map<&str, Vec<u32>> = Map::new();
    for (file, text) in now.all_sources.clone() {
        let old_file = renamed.get(&file).copied().unwrap_or(&file);
        let (old_file, old_text) =
            old.all_sources.get_key_value(old_file).map_or(("", ""), |(file, text)| (file, text));
        for (index, (origin, is_edited)) in trace(old_text, &text).into_iter().enumerate() {
            let (number, old_number) = (index as u32 + 1, origin.map(|index| index as u32 + 1));
            let before = old_number.and_then(|number| old.line(old_file, number));
            kept.entry(old_file).or_default().extend(before.map(|line| line.line));
            // All of a new file is new, and only what costs something there is worth showing.
            if before.is_none()
                && now.line(&file, number).is_none()
                && (!is_edited || old_file.is_empty())
            {
                continue;
            }
            let line = now.line_mut(&file, number);
            let costs = before.map(|line| Before { cost: line.cost, work: line.work });
            (line.before, line.is_edited) = (origin.map(|_| costs.unwrap_or_default()), is_edited);
            let mut earlier = old
                .loops
                .iter()
                .filter(|each| each.place.file == old_file && Some(each.place.line) == old_number);
            for each in now
                .loops
                .iter_mut()
                .filter(|each| each.place.file == file && each.place.line == number)
            {
                each.before = earlier.next().map(|old| old.iterations);
            }
        }
    }
    for line in
        old.lines.iter().filter(|line| line.work != Counts::default() || line.cost.instructions > 0)
    {
        if kept.get(line.file.as_str()).is_none_or(|numbers| !numbers.contains(&line.line)) {
            let text = old
                .all_sources
                .get(&line.file)
                .and_then(|text| text.lines().nth(line.line as usize - 1));
            now.removed.push((line.clone(), text.unwrap_or_default().into()));
        }
    }
    for (array, before) in &mut now.arrays {
        let same = old
            .arrays
            .iter()
            .filter(|(old, _)| (&old.name, old.is_shared) == (&array.name, array.is_shared));
        *before = same.map(|(old, _)| old.bytes).max();
    }
}

/// The origin of each line of `new`. Comments and spacing are no edits.
fn trace(old: &str, new: &str) -> Vec<Origin> {
    let code = |text: &str| -> Vec<String> {
        let code = scan::without_comments(text, false);
        code.lines().map(|line| line.trim_end_matches('\\').split_whitespace().collect()).collect()
    };
    let (old, new) = (code(old), code(new));
    let mut origins = common_lines(&old, &new);
    let mut is_taken: Vec<bool> = old.iter().map(String::is_empty).collect();
    origins.iter().flatten().for_each(|&index| is_taken[index] = true);
    let in_order = origins.clone();
    // A line that was only moved.
    for (origin, line) in
        origins.iter_mut().zip(&new).filter(|(origin, line)| origin.is_none() && line.len() > 8)
    {
        *origin = (0..old.len()).find(|&index| !is_taken[index] && old[index] == *line);
        origin.iter().for_each(|&index| is_taken[index] = true);
    }
    let mut traced: Vec<Origin> = origins
        .iter()
        .zip(&new)
        .map(|(&origin, line)| (origin, origin.is_none() && !line.is_empty()))
        .collect();
    // An edited line is the most similar of the old ones between the same unedited neighbours.
    for index in (0..new.len()).filter(|&index| origins[index].is_none() && !new[index].is_empty())
    {
        let start = in_order[..index].iter().rev().flatten().next().map_or(0, |before| before + 1);
        let end = in_order[index..].iter().flatten().next().map_or(old.len(), |&after| after);
        let likeness = |&other: &usize| likeness(&old[other], &new[index]);
        let best = (start..end).take(200).filter(|&other| !is_taken[other]).max_by_key(likeness);
        traced[index].0 =
            best.filter(|best| likeness(best) >= 40).inspect(|&best| is_taken[best] = true);
    }
    traced
}

/// How much of the shorter line the two share at their starts and ends, in percent.
fn likeness(a: &str, b: &str) -> usize {
    let start = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    let end = a.bytes().rev().zip(b.bytes().rev()).take_while(|(a, b)| a == b).count();
    (100 * (start + end) / a.len().min(b.len()).max(1)).min(100)
}

/// For each new line, its index in `old` if it is in a longest common subsequence.
fn common_lines(old: &[String], new: &[String]) -> Vec<Option<usize>> {
    let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let end = old[start..]
        .iter()
        .rev()
        .zip(new[start..].iter().rev())
        .take_while(|(a, b)| a == b)
        .count();
    let mut origins: Vec<Option<usize>> = (0..new.len())
        .map(|index| match index {
            _ if index < start => Some(index),
            _ => (index >= new.len() - end).then(|| index + old.len() - new.len()),
        })
        .collect();
    let (old, new) = (&old[start..old.len() - end], &new[start..new.len() - end]);
    let width = new.len() + 1;
    if old.len().saturating_mul(width) > MOST_CELLS {
        return origins;
    }
    let mut longest = vec![0u32; (old.len() + 1) * width];
    for (a, b) in (0..old.len()).rev().flat_map(|a| (0..new.len()).rev().map(move |b| (a, b))) {
        let at = a * width + b;
        longest[at] = if old[a] == new[b] {
            longest[at + width + 1] + 1
        } else {
            longest[at + width].max(longest[at + 1])
        };
    }
    let (mut a, mut b) = (0, 0);
    while a < old.len() && b < new.len() {
        if old[a] == new[b] {
            origins[start + b] = Some(start + a);
            (a, b) = (a + 1, b + 1);
        } else if longest[(a + 1) * width + b] >= longest[a * width + b + 1] {
            a += 1;
        } else {
            b += 1;
        }
    }
    origins
}

#[test]
fn edited_moved_and_new_lines_are_told_apart() {
    let old = "first(line);\nconst int TAPS = 4;\nmoves(down);\nstays(here);\nlast(line);\n";
    let new = "// new\nfirst( line ); // same\nconst int TAPS = 64;\nstays(here);\nx = y;\nlast(line);\nmoves(down);\n";
    let same = |index| (Some(index), false);
    assert_eq!(
        trace(old, new),
        [(None, false), same(0), (Some(1), true), same(3), (None, true), same(4), same(2)]
    );
}
