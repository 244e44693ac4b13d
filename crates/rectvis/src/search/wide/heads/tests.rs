//! The margins of codes of every shape, and sweeps of trees of every height.

use std::cell::RefCell;
use std::collections::BTreeSet;

use fastrand::Rng;
use rectvis_testkit::Table;
use rectvis_testkit::families::normal;
use rectvis_testkit::neighbors::{self, voters};
use rectvis_testkit::random::{self, for_seeds};

use super::Heads;
use super::code::{BEYOND, PARTS};
use super::plan::Plan;
use crate::Options;
use crate::geometry::distance::FAST;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::runtime::Run;
use crate::search::tests::assert_found;
use crate::search::wide::tests::{BACKENDS, among, query};
use crate::search::wide::{Index, MAX_QUERIES, Open, Wide};
use crate::search::{Nearest, Search};

const EUCLIDEAN: Space = Space::Flat(Norm::Euclidean);

/// The squared length of a point in the ball, and its code.
fn encode(heads: &Heads, point: &[f64], run: &Run) -> (f64, Vec<i16>) {
    let coder = &heads.coder;
    let (mut inside, mut turned, mut code) =
        (vec![0.0; point.len()], vec![0.0; coder.axes.columns], vec![0; coder.slots()]);
    let square = coder.ball.draw_in(run.level, point, &mut inside);
    coder.axes.multiply(run.level, &inside, &mut turned);
    coder.write(run.level, &turned, square, &mut code);
    (square, code)
}

/// Heads whose code has parts of random lengths.
fn any_heads(rng: &mut Rng, search: &Search, run: &Run) -> Option<Heads> {
    let index = Index::unbuilt(search).unwrap();
    let trials = Wide { search, index: &index }.trials(8, 20, run).unwrap();
    let plan = Plan::new(&search.sites, &index.prefilter, &trials, run).unwrap()?;
    let last = plan.shares.len() - 1;
    let steps = BTreeSet::from([rng.usize(..=last), rng.usize(..=last), [last, rng.usize(..=last)][rng.usize(..2)]]);
    Some(Heads::with(plan.coder(&Vec::from_iter(steps)).unwrap(), &search.sites, run).unwrap())
}

/// Pairs that nearly coincide have nothing but the margin to spare.
#[test]
fn codes_of_every_shape_keep_to_their_margins_and_find_the_nearest_rows() {
    let shapes = RefCell::new(BTreeSet::new());
    for_seeds(90, |rng| {
        let features = [4, 19, 40, 64, 70, 129, 200, 400][rng.usize(..8)];
        let table = Table { labels: (0..600).collect(), ..random::wide_table(rng, 600, features) };
        let runs = [(); 2].map(|()| Run::new(&Options::new().threads(1).backend(BACKENDS[rng.usize(..3)])));
        let (search, members) = among(&table, EUCLIDEAN, &runs[0]);
        let Some(heads) = any_heads(rng, &search, &runs[0]) else { return };
        let parts = &heads.coder.parts;
        shapes.borrow_mut().insert((parts.len(), parts[parts.len() - 1].has_rest));
        for _ in 0..200 {
            let (own, other, share) = (query(rng, &table), query(rng, &table), [1.0, 0.1, 1e-3, 1e-5][rng.usize(..4)]);
            let other = Vec::from_iter(own.iter().zip(other).map(|(own, other)| own + (other - own) * share));
            let ((square, a), (_, b)) = (encode(&heads, &own, &runs[0]), encode(&heads, &other, &runs[1]));
            let reach = Norm::Euclidean.between::<FAST>(&own, &other).sqrt() * heads.coder.ball.factor;
            let (gap, mut distance) = (|slot: usize| (i64::from(a[slot]) - i64::from(b[slot])).pow(2), 0);
            for (part, margin) in parts.iter().zip(heads.coder.margins()) {
                distance += part.slots.clone().map(gap).sum::<i64>();
                assert!(distance < BEYOND.into() && (distance as f64).sqrt() <= margin.widen(square.sqrt(), reach));
                distance -= if part.has_rest { gap(part.slots.end - 1) } else { 0 };
            }
        }
        let (queries, k) = (Vec::from_iter((0..12).flat_map(|_| query(rng, &table))), [1, 4, 30][rng.usize(..3)]);
        let index = &Index { heads: Some(heads), ..Index::unbuilt(&search).unwrap() };
        let check = &mut |_, nearest: &mut Nearest| {
            assert_found(nearest, &members, &voters(&table, nearest.position, k, neighbors::Norm::Euclidean));
            Ok(())
        };
        Wide { search: &search, index }
            .each_nearest(runs[1].level, (0, &queries), (k as u32, None), &mut |_| Ok(()), check)
            .unwrap();
    });
    assert!(shapes.borrow().len() == 2 * PARTS || std::env::var("RECTVIS_SEED").is_ok(), "{shapes:?}");
}

/// The sizes straddle those at which the tree gets a level. The heads answer by themselves, and measure few rows.
#[test]
fn full_sweeps_find_the_nearest_rows() {
    let rng = &mut Rng::with_seed(0);
    for (rows, features, backend) in [(512, 6, 0), (513, 24, 1), (8192, 5, 2), (8193, 70, 0), (20_000, 12, 1)] {
        let mut table = Table { features, labels: (0..rows).collect(), ..Table::default() };
        let size = |at: usize| 30.0 * 0.95f64.powi((at % features) as i32);
        table.values.extend((0..rows as usize * features).map(|at| (size(at) * normal(rng)).round()));
        let run = Run::new(&Options::new().threads(2).backend(BACKENDS[backend]));
        let (search, members) = among(&table, EUCLIDEAN, &run);
        let heads = Index::new(&search, 3, 0, &run).unwrap().heads.unwrap();
        let mut queries = Vec::from_iter(table.values.chunks(features).take(MAX_QUERIES).map(<[f64]>::to_vec));
        queries.iter_mut().flatten().for_each(|value| *value = (*value * 0.9).round() + 0.5);
        queries[77].fill(1e4);
        let mut all = Vec::from_iter(queries.iter().map(|at| Nearest::new(&search.sites, at, at, 3)));
        let mut open = Open::from_iter(&mut all);
        heads.search(run.level, &mut open, true, &mut |_| Ok(())).unwrap();
        assert!(open.len() == 1 && open[0].point == queries[77]);
        drop(open);
        for (nearest, query) in all.iter_mut().zip(&queries).filter(|pair| *pair.1 != queries[77]) {
            assert_found(nearest, &members, &voters(&table, query, 3, neighbors::Norm::Euclidean));
        }
    }
}
