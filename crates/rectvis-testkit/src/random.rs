//! Seeded inputs for property tests.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use fastrand::Rng;

use crate::Table;
use crate::families::normal;

/// Runs `test` once for each seed below `cases`. A failure prints its seed; `RECTVIS_SEED=n` runs that one alone.
pub fn for_seeds(cases: u64, test: impl Fn(&mut Rng)) {
    let chosen = std::env::var("RECTVIS_SEED").ok().map(|seed| seed.parse::<u64>().expect("RECTVIS_SEED is a number"));
    for seed in chosen.map_or(0..cases, |seed| seed..seed + 1) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| test(&mut Rng::with_seed(seed)))) {
            eprintln!("replay this failure with RECTVIS_SEED={seed}");
            resume_unwind(panic);
        }
    }
}

/// Whole-number coordinates in a random style: from nearly all ties to nearly none, uniform or clustered, with few
/// labels or many, in regions or at random.
pub fn table(rng: &mut Rng, rows: usize, features: usize) -> Table {
    let root = (rows as f64).powf(1.0 / features as f64).ceil() + 1.0;
    let side = |rng: &mut Rng| [2.0, 5.0, root, 3.0 * root, 10.0 * rows as f64, 1e7][rng.usize(..6)];
    let common = side(rng);
    let sides: Vec<f64> = (0..features).map(|_| if rng.u8(..5) == 0 { side(rng) } else { common }).collect();
    let labels = [1, 2, 2, 2, 3, 5, 40][rng.usize(..7)];
    let diagonal = rng.u8(..3) == 0;
    let centres: Vec<(Vec<f64>, u32)> = (0..rng.u32(2..9))
        .map(|index| {
            let along = rng.f64();
            ((0..features).map(|_| if diagonal { along } else { rng.f64() }).collect(), index % labels)
        })
        .collect();
    let spread = [None, None, Some(0.01), Some(0.08)][rng.usize(..4)];
    let noise = [0.0, 0.0, 2.0 / (rows + 1) as f64, 0.05, 1.0][rng.usize(..5)];

    let mut table = Table { features, ..Table::default() };
    for _ in 0..rows {
        let home = &centres[rng.usize(..centres.len())].0;
        let at: Vec<f64> = home.iter().map(|c| spread.map_or(rng.f64(), |spread| c + spread * normal(rng))).collect();
        let distance = |centre: &[f64]| centre.iter().zip(&at).map(|(c, v)| (c - v).powi(2)).sum::<f64>();
        let nearest = centres.iter().min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0))).expect("two or more");
        table.labels.push(if rng.f64() < noise { rng.u32(..labels) } else { nearest.1 });
        table.values.extend(at.iter().zip(&sides).map(|(v, side)| (v * side).floor() - (side / 3.0).floor()));
    }
    table
}

/// Whole coordinates at distinct locations, with two or three labels: on a small lattice, or log-uniform over eight
/// decades, or close together with a few far outliers.
pub fn uneven_table(rng: &mut Rng, rows: usize, features: usize) -> Table {
    let (style, side, labels) = (rng.u8(..4), rng.u32(3..8), rng.u32(2..4));
    let mut table = Table { features, ..Table::default() };
    for _ in 0..rows {
        let is_outlier = rng.u8(..4) == 0;
        let mut coordinate = || match style {
            0 => f64::from(rng.u32(..side)),
            1 => 1e8f64.powf(rng.f64()).floor(),
            2 => 1e8f64.powf(rng.f64()).floor() * if rng.bool() { 1.0 } else { -1.0 },
            _ => (rng.f64() * if is_outlier { 1e9 } else { 100.0 }).floor(),
        };
        let at: Vec<f64> = (0..features).map(|_| coordinate()).collect();
        if table.values.chunks(features).all(|other| other != at) {
            table.values.extend(at);
            table.labels.push(rng.u32(..2 * labels).saturating_sub(labels));
        }
    }
    table
}

/// Rows of many features, in a random style. They are noise, of low rank, near a few directions, sparse counts, or tight
/// clusters. Some have columns of unlike sizes, an outlier, or lie far from the origin; and some rows are copies, multiples
/// of others, or zeros. Half of the tables fit in 32 bits.
pub fn wide_table(rng: &mut Rng, rows: usize, features: usize) -> Table {
    let style = rng.u8(..8);
    let (rank, decay) = if style < 2 { (rng.usize(1..7), 1.0) } else { (features.min(100), 0.85 + 0.14 * rng.f64()) };
    let mixing = Vec::from_iter((0..rank * features).map(|at| normal(rng) * f64::powi(decay, (at / features) as i32)));
    let unlike = [0.0, 0.0, 0.0, 1.0, 6.0][rng.usize(..5)];
    let sizes = Vec::from_iter((0..features).map(|_| 10f64.powf(unlike * rng.f64()).floor()));
    let (offset, is_whole) = ([0.0, 0.0, 0.0, 2e4, 1e8][rng.usize(..5)], rng.u8(..3) == 0);
    let mut table = Table { features, ..Table::default() };
    for index in 0..rows {
        let mut row = vec![0.0; features];
        match style {
            0..5 => mixing.chunks(features).for_each(|axis| {
                let along = normal(rng);
                row.iter_mut().zip(axis).for_each(|(value, axis)| *value += along * axis);
            }),
            5 => row.fill_with(|| normal(rng)),
            6 => (0..4).for_each(|_| row[rng.usize(..features.min(50))] += 1.0),
            _ => row.iter_mut().zip(&mixing[index % 3 * features..]).for_each(|(to, at)| *to = 1e5 * at + normal(rng)),
        }
        row.iter_mut()
            .zip(&sizes)
            .for_each(|(at, size)| *at = (if is_whole { at.round() } else { *at } + offset) * size);
        match rng.u8(..40) {
            factor @ 0..4 if index > 0 => {
                let other = table.row(rng.usize(..index));
                row = Vec::from_iter(other.iter().map(|value| value * [1.0, 1.0, 3.0, 0.0][usize::from(factor)]));
            }
            4 if rng.u8(..10) == 0 => row[0] = 1e12,
            _ => {}
        }
        table.values.extend(row);
        table.labels.push(rng.u32(..5));
    }
    if rng.bool() { table.map(|value| f64::from(value as f32)) } else { table }
}
