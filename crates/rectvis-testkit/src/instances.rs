//! Planar instances for the paper's bounds, without ties and in random order.

use fastrand::Rng;

use crate::Table;
use crate::families::uniform;

/// `clusters` separated squares on a diagonal, with two labels in turn. From one cluster to one for each row, the
/// entropy sweeps from 0 to log n.
pub fn clusters(rows: usize, clusters: usize, seed: u64) -> Table {
    let mut rng = Rng::with_seed(seed);
    // Ranks stand in for coordinates, since adding a large offset to a random fraction would round some into ties.
    let mut heights: Vec<usize> = (0..rows).collect();
    let cluster = |rank: usize| rank * clusters / rows;
    heights.chunk_by_mut(|&a, &b| cluster(a) == cluster(b)).for_each(|square| rng.shuffle(square));
    let mut all: Vec<_> = (0..rows).map(|x| (x as f64, heights[x] as f64, cluster(x) as u32 % 2)).collect();
    rng.shuffle(&mut all);
    Table::planar(all)
}

/// An instance from the paper's last section, and the row of its point p.
///
/// Three lines fall with slope -1: `size` red points on the top one, `size` blue points on the middle one, and one of
/// each far below. The red point p dominates them all. Every row but p participates; p does exactly when `gap` holds,
/// which lets one blue point look out between two red ones.
pub fn three_lines(size: usize, gap: bool, seed: u64) -> (Table, usize) {
    const RED: u32 = 0;
    const BLUE: u32 = 1;
    let mut rng = Rng::with_seed(seed);
    let (end, looker) = (8.0 * size as f64, gap.then(|| rng.usize(..size)));
    let mut all = vec![(-20.0, -10.0, RED), (-10.0, -20.0, BLUE), (2.0 * end + 20.0, 2.0 * end + 20.0, RED)];
    for index in 0..size {
        // A red point hides the stretch of the middle line that lies up to 4 to its left.
        let x = 8.0 * index as f64;
        let left = (1.0 + (uniform(&mut rng) * 64.0).floor() / 32.0) + if looker == Some(index) { 4.0 } else { 0.0 };
        all.extend([(x, end - x, RED), (x - left, end - 4.0 - (x - left), BLUE)]);
    }
    rng.shuffle(&mut all);
    let p = all.iter().position(|&(x, ..)| x > end).expect("p is among the rows");
    (Table::planar(all), p)
}
