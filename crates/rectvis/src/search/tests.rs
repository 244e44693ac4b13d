//! Each way to search, on each back end, against exact distances.

use std::collections::BTreeMap;

use rectvis_testkit::neighbors::{self, voters};
use rectvis_testkit::random::{self, for_seeds};

use super::nearest::Neighbor;
use super::tree::{LEAF_SIZE, LEVELS};
use super::{AlongCurve, Nearest, Search};
use crate::geometry::hilbert_sites::Members;
use crate::geometry::kd_tree::ROOT;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::runtime::{Cancellation, Run};
use crate::{Backend, Options};

pub(super) const NORMS: [(Norm, neighbors::Norm); 3] = [
    (Norm::Euclidean, neighbors::Norm::Euclidean),
    (Norm::Manhattan, neighbors::Norm::Manhattan),
    (Norm::Chebyshev, neighbors::Norm::Chebyshev),
];

fn among(values: &[f64], features: usize, norm: Norm) -> (Search, Members) {
    let AlongCurve { positions, members, depths } =
        AlongCurve::new(values, features, &Run::new(&Options::new())).unwrap();
    (Search::along_curve(Space::Flat(norm), (positions, &depths), copies(&members)).unwrap(), members)
}

pub(super) fn copies(members: &Members) -> Vec<u32> {
    (0..members.len()).map(|site| members.at(site).len() as u32).chain([0]).collect()
}

/// Asserts that a search has found these voters, where each row is its own label.
pub(super) fn assert_found(nearest: &mut Nearest, members: &Members, expected: &BTreeMap<u32, [usize; 2]>) {
    let k = nearest.neighbors as usize;
    for strict in [false, true] {
        let split = nearest.split(strict);
        let rows = |sites: &[Neighbor], kind| {
            Vec::from_iter(sites.iter().flat_map(|at| members.at(at.site as usize)).map(|&row| (row, kind)))
        };
        let found = BTreeMap::from_iter([rows(split.nearer, [1, 0]), rows(split.tied, [0, 1])].concat());
        assert!(found.keys().eq(expected.keys()), "{found:?}, not {expected:?}");
        assert!(found == *expected || (!strict && found.len() == k), "{found:?}, not {expected:?}");
    }
}

#[test]
fn the_tree_finds_the_nearest_rows() {
    let far_queries = std::cell::Cell::new(0);
    for_seeds(100, |rng| {
        let (rows, features) = (rng.usize(1..600), rng.usize(1..4));
        // Tenths and a large offset make distances that tie on paper differ in their last bits.
        let (factor, offset) = ([1.0, 0.1, 1e-310, 1e290][rng.usize(..4)], [0.0, 0.0, 1e9][rng.usize(..3)]);
        let mut table = random::table(rng, rows, features).map(|value| (value + offset) * factor);
        table.values[0] += factor * [0.0, 1e9][rng.usize(..2)];
        table.labels = (0..rows as u32).collect();
        let ((norm, oracle), k) = (NORMS[rng.usize(..3)], [1, 2, 5, 70][rng.usize(..4)].min(rows));
        let (search, members) = among(&table.values, features, norm);
        for _ in 0..9 {
            let (a, b) = (table.row(rng.usize(..rows)), table.row(rng.usize(..rows)));
            let shift = factor * [0.0, 0.0, 0.5, 1e9, -1e15][rng.usize(..5)];
            let query = Vec::from_iter(a.iter().zip(b).map(|(a, b)| a / 2.0 + b / 2.0 + shift));
            far_queries.update(|count| count + usize::from(search.far_from(&query).is_some()));
            let expected = voters(&table, &query, k, oracle);
            search.nearest(&query, k as u32, None, |nearest| assert_found(nearest, &members, &expected));
        }
    });
    assert!(far_queries.get() > 50 || std::env::var("RECTVIS_SEED").is_ok());
}

/// Lattices tie, and from afar distances agree in all bits that a key has. Both need the second descent.
#[test]
fn packets_find_every_voter_and_leave_few_queries() {
    let (asked, left) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    for_seeds(150, |rng| {
        let (rows, features) = (rng.usize(1..1500), rng.usize(1..4));
        let factor = [1.0, 1.0, 0.1, 0.1, 1e-160, 1e150][rng.usize(..6)];
        let mut table = random::table(rng, rows, features).map(|value| value * factor);
        table.labels = (0..rows as u32).collect();
        let ((norm, oracle), k) = (NORMS[rng.usize(..3)], [1, 1, 2, 5, 70][rng.usize(..5)].min(rows));
        let mut queries = Vec::new();
        for _ in 0..rng.usize(1..40) {
            let (row, far) = (table.row(rng.usize(..rows)), [0.0, 0.5, 1.0, 1e6, 1e11][rng.usize(..5)]);
            queries.extend(row.iter().map(|value| value + factor * far * f64::from(rng.i8(-1..=1))));
        }
        let run =
            Run::new(&Options::new().backend([Backend::Widest, Backend::Avx2, Backend::Portable][rng.usize(..3)]));
        let (search, members) = among(&table.values, features, norm);
        let mut answered = Vec::new();
        let check = |index: usize, candidates: Option<&[u32]>| {
            answered.push(index);
            if norm == Norm::Euclidean && (1e-9..1e9).contains(&factor) {
                asked.update(|count| count + 1);
                left.update(|count| count + usize::from(candidates.is_none()));
            }
            let Some(candidates) = candidates else { return Ok(0) };
            let mut found = Vec::from_iter(candidates.iter().flat_map(|&site| members.at(site as usize)));
            found.sort();
            assert!(found.windows(2).all(|pair| pair[0] != pair[1]));
            let voters = voters(&table, &queries[index * features..][..features], k, oracle);
            assert!(voters.keys().all(|row| found.binary_search(&row).is_ok()), "{norm:?}, {k}");
            Ok(0)
        };
        search.each_candidates(run.level, &queries, k as u32, &mut Cancellation::new(&run), check).unwrap();
        answered.sort();
        assert_eq!(answered, Vec::from_iter(0..queries.len() / features));
    });
    assert!(10 * left.get() < asked.get() || std::env::var("RECTVIS_SEED").is_ok(), "{left:?} of {asked:?}");
}

/// Each halving of the curve's cube parts only one of these points from the others.
#[test]
fn a_tree_has_few_levels_and_small_leaves_at_every_magnitude() {
    fn levels(search: &Search, node: usize) -> usize {
        let Some(first) = search.tree.first_child(node) else {
            assert!((1..=LEAF_SIZE).contains(&search.tree.range(node).len()));
            return 1;
        };
        1 + levels(search, first).max(levels(search, first + 1))
    }
    let values = Vec::from_iter((-2000..2000).map(|half| 2f64.powf(0.5 * f64::from(half))));
    for features in [1, 2] {
        assert!((40..=LEVELS).contains(&levels(&among(&values, features, Norm::Euclidean).0, ROOT)));
    }
}

#[test]
fn the_tree_does_not_depend_on_the_threads() {
    let mut rng = fastrand::Rng::with_seed(0);
    let values = Vec::from_iter((0..200_000).map(|_| (rng.f64().powi(5) * 1e3).round()));
    let [one, five] = [1, 5].map(|threads| {
        let curve = AlongCurve::new(&values, 2, &Run::new(&Options::new().threads(threads))).unwrap();
        (curve.members.indices, curve.depths)
    });
    assert!(one == five);
}
