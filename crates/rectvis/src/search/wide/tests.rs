//! Each index, on each back end, against exact distances.

use std::cell::RefCell;
use std::collections::BTreeMap;

use fastrand::Rng;
use rectvis_testkit::Table;
use rectvis_testkit::neighbors::{cosine_voters, voters};
use rectvis_testkit::random::{self, for_seeds};

use super::{Index, KdIndex, Wide, keep_distinct};
use crate::geometry::hilbert_sites::Members;
use crate::geometry::space::Space;
use crate::input::{FloatVec, Floats};
use crate::runtime::Run;
use crate::search::tests::{NORMS, assert_found, copies};
use crate::search::{Nearest, Search};
use crate::{Backend, Options};

pub(super) const BACKENDS: [Backend; 3] = [Backend::Widest, Backend::Avx2, Backend::Portable];

pub(super) fn among(table: &Table, space: Space, run: &Run) -> (Search, Members) {
    let (mut doubles, mut singles) = (table.values.clone(), Vec::from_iter(table.values.iter().map(|&at| at as f32)));
    let ((members, bounds), positions) = match Floats::Double(&table.values).are_single() {
        true => (keep_distinct(&mut singles, table.features, run).unwrap(), FloatVec::Single(singles)),
        false => (keep_distinct(&mut doubles, table.features, run).unwrap(), FloatVec::Double(doubles)),
    };
    (Search::wide(space, positions, &bounds, copies(&members)).unwrap(), members)
}

/// At a row, halfway between two, beyond them, very far out, or at the origin.
pub(super) fn query(rng: &mut Rng, table: &Table) -> Vec<f64> {
    let (a, b, style) = (table.row(rng.usize(..table.rows())), table.row(rng.usize(..table.rows())), rng.usize(..16));
    let share = [0.0, 0.5, 0.5, -3.0, 1e9].get(style).copied().unwrap_or(0.4 * rng.f64());
    let value = |(a, b): (&f64, &f64)| if style == 5 { 0.0 } else { (a + (b - a) * share).clamp(f64::MIN, f64::MAX) };
    a.iter().zip(b).map(value).collect()
}

#[test]
fn every_index_finds_the_nearest_rows() {
    let seen = RefCell::new(BTreeMap::<&str, usize>::new());
    let count = |what: &'static str, times: usize| *seen.borrow_mut().entry(what).or_default() += times;
    for_seeds(150, |rng| {
        let features = [4, 5, 9, 16, 17, 32, 33, 47, 64, 100, 128, 130, 260, 384, 1000][rng.usize(..15)];
        let rows = if rng.u8(..8) == 0 { rng.usize(1..130) } else { rng.usize(130..300 + 30_000 / features) };
        let factor = [1.0, 1.0, 1.0, 1.0, 1.0, 0.1, 1e-30, 1e-310, 1e280][rng.usize(..9)];
        let mut table = random::wide_table(rng, rows, features).map(|value| value * factor);
        table.labels = (0..rows as u32).collect();
        let (norm, k) = ([0, 0, 0, 0, 1, 2, 3, 3][rng.usize(..8)], [1, 1, 2, 5, 5, 70][rng.usize(..6)].min(rows));
        let (norm, queries) = (NORMS.get(norm), Vec::from_iter((0..11).map(|_| query(rng, &table))));
        let oracle =
            |at: &Vec<f64>| norm.map_or_else(|| cosine_voters(&table, at, k), |norm| voters(&table, at, k, norm.1));
        let (expected, space) =
            (Vec::from_iter(queries.iter().map(oracle)), norm.map_or(Space::Cosine, |norm| Space::Flat(norm.0)));

        let built = Run::new(&Options::new().threads(1).backend(BACKENDS[rng.usize(..3)]));
        let (search, members) = among(&table, space, &built);
        let unbuilt = || Index::unbuilt(&search).unwrap();
        let tree = Some(KdIndex::new(&search.sites, &unbuilt().prefilter, &built).unwrap());
        let indices = [unbuilt(), Index { tree, ..unbuilt() }, Index::new(&search, k as u32, 0, &built).unwrap()];
        count(["no heads", "heads"][usize::from(indices[2].heads.is_some())], 1);
        count("far", queries.iter().filter_map(|query| search.far_from(query)).count());
        for (index, backend) in indices.iter().flat_map(|index| BACKENDS.map(|backend| (index, backend))) {
            let (wide, level) = (Wide { search: &search, index }, Run::new(&Options::new().backend(backend)).level);
            let answer = &mut |at: usize, nearest: &mut Nearest| {
                assert_found(nearest, &members, &expected[at]);
                Ok(())
            };
            wide.each_nearest(level, (0, &queries.concat()), (k as u32, None), &mut |_| Ok(()), answer).unwrap();
            let at = rng.usize(..queries.len());
            wide.nearest(level, &queries[at], k as u32, |nearest| assert_found(nearest, &members, &expected[at]))
                .unwrap();
        }
    });
    assert!(seen.borrow().values().all(|&count| count > 40) || std::env::var("RECTVIS_SEED").is_ok(), "{seen:?}");
}

#[test]
fn copies_are_joined_in_the_order_of_the_rows() {
    let mut values = [[3.0, 0.0], [1.0, 2.0], [3.0, -0.0], [2.0, 1.0], [1.0, 2.0], [3.0, 0.0]].concat();
    let (members, bounds) = keep_distinct::<f32>(&mut values, 2, &Run::new(&Options::new())).unwrap();
    assert_eq!((values, bounds), (vec![3.0, 0.0, 1.0, 2.0, 2.0, 1.0], vec![1.0, 0.0, 3.0, 2.0]));
    assert_eq!((members.indices, members.starts), (vec![0, 2, 5, 1, 4, 3], vec![0, 3, 5, 6]));
}

/// Among so many rows some hashes of 32 bits are equal.
#[test]
fn rows_that_only_hash_alike_stay_apart() {
    let mut rng = Rng::with_seed(0);
    let mut values = Vec::from_iter((0..400_000).flat_map(|row| [f64::from(row % 300_000), 0.0]));
    (0..300_000).for_each(|row| values[2 * row + 1] = rng.f64());
    values.copy_within(..200_000, 600_000);
    let (members, _) = keep_distinct(&mut values, 2, &Run::new(&Options::new().threads(2))).unwrap();
    assert_eq!((members.len(), members.at(7), members.at(200_000)), (300_000, &[7, 300_007][..], &[200_000][..]));
}
