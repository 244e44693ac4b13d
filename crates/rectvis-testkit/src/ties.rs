//! The ways in which a tie among neighbours can fall.

use std::collections::BTreeSet;

/// Every sorted list of labels that the `j` nearest rows can have, for distances that are exact.
pub fn ways(distances: &[i128], labels: &[u32], j: usize) -> BTreeSet<Vec<u32>> {
    let mut ways = BTreeSet::from([Vec::new()]);
    let mut rows: Vec<(i128, u32)> = distances.iter().copied().zip(labels.iter().copied()).collect();
    rows.sort_unstable();
    let Some(&(last, _)) = rows.get(j - 1) else { return BTreeSet::new() };
    for (distance, label) in rows.into_iter().take_while(|row| row.0 <= last) {
        let with = ways.iter().map(|way| [way, &[label][..]].concat()).collect::<Vec<_>>();
        if distance < last {
            ways.clear();
        }
        ways.extend(with.into_iter().filter(|way| way.len() <= j));
    }
    let sorted = |mut way: Vec<u32>| {
        way.sort_unstable();
        way
    };
    ways.into_iter().filter(|way| way.len() == j).map(sorted).collect()
}
