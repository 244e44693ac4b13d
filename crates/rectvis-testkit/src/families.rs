//! The benchmark inputs, each in random order.

use fastrand::Rng;

use crate::Table;

/// Low structural entropy: few rows participate.
pub const EASY: [&str; 2] = ["apart", "blobs"];
/// Most rows participate.
pub const MIXED: [&str; 5] = ["halves", "diagonal", "disc", "checker", "noise"];
/// Each defeats a tempting shortcut.
pub const HOSTILE: [&str; 5] = ["facing", "hidden", "lattice", "tails", "classes"];

pub fn all() -> impl Iterator<Item = &'static str> {
    EASY.into_iter().chain(MIXED).chain(HOSTILE)
}

/// `rows` rows of the named family. Panics on an unknown name.
pub fn make(name: &str, rows: usize, seed: u64) -> Table {
    let mut rng = Rng::with_seed(seed);
    let side = (rows as f64).sqrt();
    Table::planar((0..rows).map(|row| {
        let (u, v, coin) = (uniform(&mut rng), uniform(&mut rng), rng.u32(0..2));
        let shift = f64::from(coin);
        let in_disc = u32::from((u - 0.5).powi(2) + (v - 0.5).powi(2) < 0.09);
        match name {
            "apart" => (u + shift, v + shift, coin),
            "blobs" => (normal(&mut rng) + 10.0 * shift, normal(&mut rng) + 10.0 * shift, coin),
            "halves" => (u, v, u32::from(u > 0.5)),
            "diagonal" => (u, v, u32::from(u > v)),
            "disc" => (u, v, in_disc),
            "checker" => (u, v, ((u * 8.0) as u32 + (v * 8.0) as u32) % 2),
            "noise" => (u, v, coin),
            // Two antichains, each in full view of the other: n²/4 visible pairs.
            "facing" => (u + 2.0 * shift, 1.0 - u + 2.0 * shift, coin),
            // The same pairs, but few of them with different labels.
            "hidden" => (u + 2.0 * shift, 1.0 - u + 2.0 * shift, u32::from(row == 0)),
            // Ties and duplicates everywhere.
            "lattice" => ((u * side).floor(), (v * side).floor(), in_disc),
            // Bins of equal width put nearly every row in one cell.
            "tails" => ((60.0 * u).exp(), (60.0 * v).exp(), in_disc),
            "classes" => (u, v, (u * 32.0) as u32 * 32 + (v * 32.0) as u32),
            _ => panic!("no family is called {name}"),
        }
    }))
}

/// Uniform rows in the unit cube, labelled by the ball around its centre that holds a quarter of them.
pub fn ball(rows: usize, features: usize, seed: u64) -> Table {
    let mut rng = Rng::with_seed(seed);
    let values: Vec<f64> = (0..rows * features).map(|_| uniform(&mut rng)).collect();
    let distances: Vec<f64> = values.chunks(features).map(|row| row.iter().map(|v| (v - 0.5).powi(2)).sum()).collect();
    let radius = *distances.clone().select_nth_unstable_by(rows / 4, f64::total_cmp).1;
    Table { values, features, labels: distances.iter().map(|&distance| u32::from(distance < radius)).collect() }
}

/// A multiple of 2^-53 in [0, 1), as NumPy draws them.
pub fn uniform(rng: &mut Rng) -> f64 {
    (rng.u64(..) >> 11) as f64 / (1u64 << 53) as f64
}

/// A standard normal value, by the Box-Muller transform.
pub fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - uniform(rng)).ln()).sqrt() * (std::f64::consts::TAU * uniform(rng)).cos()
}
