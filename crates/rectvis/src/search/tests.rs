//! Each way to search, on each back end, against exact distances.

use std::collections::BTreeMap;

use rectvis_testkit::neighbors::{self, voters};
use rectvis_testkit::random::{self, for_seeds};

use super::nearest::Neighbor;
use super::{Nearest, Search, Sites};
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::runtime::Run;
use crate::{Backend, Options};

const NORMS: [(Norm, neighbors::Norm); 3] = [
    (Norm::Euclidean, neighbors::Norm::Euclidean),
    (Norm::Manhattan, neighbors::Norm::Manhattan),
    (Norm::Chebyshev, neighbors::Norm::Chebyshev),
];

#[test]
fn the_tree_and_the_scan_find_the_nearest_rows() {
    let far_queries = std::cell::Cell::new(0);
    for_seeds(100, |rng| {
        let (rows, features) = (rng.usize(1..600), [1, 2, 3, 4, 7, 21, 64, 130, 300][rng.usize(..9)]);
        // Tenths and a large offset make distances that tie on paper differ in their last bits.
        let (factor, offset) = ([1.0, 0.1, 1e-310, 1e290][rng.usize(..4)], [0.0, 0.0, 1e9][rng.usize(..3)]);
        let mut table = random::table(rng, rows, features).map(|value| (value + offset) * factor);
        table.values[0] += factor * [0.0, 1e9][rng.usize(..2)];
        table.labels = (0..rows as u32).collect();
        let ((norm, oracle), k) = (NORMS[rng.usize(..3)], [1, 2, 5, 70][rng.usize(..4)].min(rows));
        let query = |_| {
            let (a, b) = (table.row(rng.usize(..rows)), table.row(rng.usize(..rows)));
            let shift = factor * [0.0, 0.0, 0.5, 1e9, -1e15][rng.usize(..5)];
            Vec::from_iter(a.iter().zip(b).map(|(a, b)| a / 2.0 + b / 2.0 + shift))
        };
        let queries = Vec::from_iter((0..9).map(query));
        let expected = Vec::from_iter(queries.iter().map(|query| voters(&table, query, k, oracle)));

        for backend in [Backend::Widest, Backend::Avx2, Backend::Portable] {
            let run = Run::new(&Options::new().backend(backend));
            let (sites, members, order) = Sites::new(Space::Flat(norm), features, &table.values, |_| 1, &run).unwrap();
            let search = Search::new(sites, &order).unwrap();
            far_queries.update(|count| count + queries.iter().filter_map(|query| search.far_from(query)).count());
            let [mut by_tree, mut by_scan] = [(); 2]
                .map(|()| Vec::from_iter(queries.iter().map(|at| Nearest::new(&search.sites, at, at, k as u32))));
            by_tree.iter_mut().for_each(|nearest| search.by_tree(run.level, nearest));
            search.by_scan(run.level, &mut by_scan).unwrap();
            for (nearest, expected) in by_tree.iter_mut().chain(&mut by_scan).zip(expected.iter().cycle()) {
                for strict in [false, true] {
                    let split = nearest.split(strict);
                    let rows = |sites: &[Neighbor], kind| {
                        Vec::from_iter(sites.iter().flat_map(|at| members.at(at.site as usize)).map(|&row| (row, kind)))
                    };
                    let found = BTreeMap::from_iter([rows(split.nearer, [1, 0]), rows(split.tied, [0, 1])].concat());
                    assert!(found.keys().eq(expected.keys()), "{backend:?}, {norm:?}, {k}");
                    assert!(found == *expected || (!strict && found.len() == k), "{backend:?}, {norm:?}, {k}");
                }
            }
        }
    });
    assert!(far_queries.get() > 100 || std::env::var("RECTVIS_SEED").is_ok());
}
