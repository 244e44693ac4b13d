//! The label that a 1-NN classifier gives each pixel. Floats are good enough here: nothing but a picture depends on it.

use rectvis::Metric;

/// Sites in a leaf of the search tree.
const LEAF: usize = 8;
/// The side of the blocks that are taken to have one label if their corners have.
const BLOCK: usize = 3;

pub type Site = ([f64; 2], u32);

/// The label nearest to each crossing of `xs` and `ys`, row after row. There must be a site.
pub fn predict(mut sites: Vec<Site>, metric: Metric, xs: &[f64], ys: &[f64]) -> Vec<u32> {
    let mut boxes = vec![[[0.0; 2]; 2]; 2 * sites.len().div_ceil(LEAF).next_power_of_two()];
    build(&mut sites, 1, &mut boxes);
    let tree = Tree { boxes, metric };
    let mut labels = vec![None; xs.len() * ys.len()];
    let mut all = Vec::with_capacity(labels.len());
    let mut exact = |column: usize, row: usize| {
        *labels[row * xs.len() + column].get_or_insert_with(|| {
            let mut best = (f64::INFINITY, sites[0].1);
            tree.search(&sites, 1, [xs[column], ys[row]], &mut best);
            best.1
        })
    };
    let around = |index: usize, len: usize| [index - index % BLOCK, (index - index % BLOCK + BLOCK).min(len - 1)];
    for row in 0..ys.len() {
        for column in 0..xs.len() {
            let ([left, right], [top, bottom]) = (around(column, xs.len()), around(row, ys.len()));
            let label = exact(left, top);
            let is_even = exact(right, top) == label && exact(left, bottom) == label && exact(right, bottom) == label;
            all.push(if is_even { label } else { exact(column, row) });
        }
    }
    all
}

/// Arranges the sites as a kd-tree, in which the children of node `i` are `2i` and `2i + 1`.
fn build(sites: &mut [Site], node: usize, boxes: &mut [[[f64; 2]; 2]]) {
    let extent = |axis: usize| {
        sites.iter().fold([f64::MAX, f64::MIN], |[low, high], (at, _)| [low.min(at[axis]), high.max(at[axis])])
    };
    let [x, y] = [0, 1].map(extent);
    boxes[node] = [x, y];
    if sites.len() > LEAF {
        let (axis, middle) = (usize::from(y[1] - y[0] > x[1] - x[0]), sites.len() / 2);
        sites.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        build(&mut sites[..middle], 2 * node, boxes);
        build(&mut sites[middle..], 2 * node + 1, boxes);
    }
}

struct Tree {
    /// The low and the high side of each node, on each axis.
    boxes: Vec<[[f64; 2]; 2]>,
    metric: Metric,
}

impl Tree {
    /// Grows with the distance that has these differences.
    fn distance(&self, x: f64, y: f64) -> f64 {
        match self.metric {
            Metric::Manhattan => x.abs() + y.abs(),
            Metric::Chebyshev { .. } => x.abs().max(y.abs()),
            _ => x * x + y * y,
        }
    }

    fn search(&self, sites: &[Site], node: usize, query @ [x, y]: [f64; 2], best: &mut (f64, u32)) {
        if sites.len() <= LEAF {
            for &(at, label) in sites {
                let distance = self.distance(at[0] - x, at[1] - y);
                if distance < best.0 {
                    *best = (distance, label);
                }
            }
            return;
        }
        let child = |sites, node: usize| {
            let [[left, right], [bottom, top]] = self.boxes[node];
            (self.distance(x.max(left).min(right) - x, y.max(bottom).min(top) - y), sites, node)
        };
        let (low, high) = sites.split_at(sites.len() / 2);
        let (low, high) = (child(low, 2 * node), child(high, 2 * node + 1));
        for (distance, sites, node) in if low.0 <= high.0 { [low, high] } else { [high, low] } {
            if distance < best.0 {
                self.search(sites, node, query, best);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::random::for_seeds;

    use super::*;

    #[test]
    fn the_corners_of_blocks_get_the_nearest_label() {
        for_seeds(30, |rng| {
            let sites: Vec<Site> = (0..rng.u32(1..200)).map(|label| ([rng.f64(), rng.f64()], label)).collect();
            let grid: Vec<f64> = (0..20).map(|index| f64::from(index) / 19.0).collect();
            type Norm = fn([f64; 2]) -> f64;
            let norms: [(Metric, Norm); 3] = [
                (Metric::Euclidean, |[x, y]| x.hypot(y)),
                (Metric::Manhattan, |[x, y]| x.abs() + y.abs()),
                (Metric::Chebyshev { stretch: 1.0 }, |[x, y]| x.abs().max(y.abs())),
            ];
            for (metric, norm) in norms {
                let labels = predict(sites.clone(), metric, &grid, &grid);
                let (column, row) = (BLOCK * rng.usize(..7), BLOCK * rng.usize(..7));
                let distance = |(at, _): &Site| norm([at[0] - grid[column], at[1] - grid[row]]);
                let nearest = sites.iter().map(distance).fold(f64::MAX, f64::min);
                assert_eq!(distance(&sites[labels[row * 20 + column] as usize]), nearest);
            }
        });
    }
}
