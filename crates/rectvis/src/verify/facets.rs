//! The regions that sites hide from a row, under the norms whose balls are polytopes.
//!
//! A ball bounds the height of its points along the normal of each facet. So if it holds the row inside and a target at
//! least on its surface, then it holds inside every site that, along each normal, is no higher than the row or lower
//! than the target. The targets for which that is so are the site's *shadow*. No stretch turns the facets of a box.

use super::distance::Norm;

/// The shadows that are remembered for each neighbour, and in all. Trying more would cost as much as a ball.
const REMEMBERED: usize = 32;
const MAX_REMEMBERED: usize = 512;
/// A Manhattan ball has 2^d facets. Beyond this many features, no shadows are kept.
const MAX_MANHATTAN_FEATURES: usize = 7;
/// In more features a shadow is too narrow to meet a target.
const MAX_CHEBYSHEV_FEATURES: usize = 64;

struct Shadow {
    /// The site, if it is one of the other table.
    site: Option<usize>,
    rows: usize,
    /// For each normal, the height that a target must exceed.
    heights: Vec<f64>,
}

/// The last shadows of one row, the most useful last.
pub(super) struct Shadows {
    shadows: Vec<Shadow>,
    norm: Norm,
    neighbors: usize,
    capacity: usize,
    heights: Vec<f64>,
}

impl Shadows {
    pub fn new(norm: Norm, features: usize, neighbors: usize) -> Self {
        let most = if norm == Norm::Manhattan { MAX_MANHATTAN_FEATURES } else { MAX_CHEBYSHEV_FEATURES };
        let capacity = if features > most { 0 } else { REMEMBERED.saturating_mul(neighbors).min(MAX_REMEMBERED) };
        Self { shadows: Vec::new(), norm, neighbors, capacity, heights: Vec::new() }
    }

    /// Remembers the shadow of a site that counts for so many rows. Returns the work done.
    pub fn add(&mut self, site: Option<usize>, centre: &[f64], point: &[f64], rows: usize) -> u64 {
        let work = self.shadows.len() as u64 / 4;
        if self.capacity == 0 || site.is_some() && self.shadows.iter().any(|shadow| shadow.site == site) {
            return work;
        }
        self.measure(centre, (centre, centre));
        let mut heights = self.heights.clone();
        self.measure(centre, (point, point));
        // Manhattan heights are rounded sums, and a target that may tie with the site must not be hidden.
        let highest = self.heights.iter().copied().fold(0.0, f64::max);
        let doubt = if self.norm == Norm::Manhattan { 4.0 * centre.len() as f64 * f64::EPSILON * highest } else { 0.0 };
        for (height, &own) in heights.iter_mut().zip(&self.heights) {
            *height = if own > *height { own + doubt } else { f64::NEG_INFINITY };
        }
        if self.shadows.len() == self.capacity {
            self.shadows.remove(0);
        }
        self.shadows.push(Shadow { site, rows, heights });
        work + 16 + self.heights.len() as u64
    }

    /// Whether a box lies in the shadows of k rows. Adds to the `work` done.
    pub fn hide(&mut self, centre: &[f64], corners: (&[f64], &[f64]), work: &mut u64) -> bool {
        if self.shadows.is_empty() {
            return false;
        }
        self.measure(centre, corners);
        *work += 2 + self.heights.len() as u64 / 4;
        let mut rows = 0;
        for index in (0..self.shadows.len()).rev() {
            let shadow = &self.shadows[index];
            let passed = shadow.heights.iter().zip(&self.heights).take_while(|(least, height)| least < height).count();
            *work += 1 + passed as u64 / 8;
            if passed == self.heights.len() {
                rows += shadow.rows;
                if rows >= self.neighbors {
                    self.shadows[index..].rotate_left(1);
                    return true;
                }
            }
        }
        false
    }

    /// Sets `heights` to the least that a box has along each normal: under Manhattan, above the row.
    fn measure(&mut self, centre: &[f64], (low, high): (&[f64], &[f64])) {
        self.heights.clear();
        if self.norm != Norm::Manhattan {
            return self.heights.extend(low.iter().zip(high).flat_map(|(&low, &high)| [low, -high]));
        }
        self.heights.resize(1 << centre.len(), 0.0);
        for (axis, centre) in centre.iter().enumerate() {
            let (rising, falling) = self.heights.split_at_mut(1 << axis);
            for (rising, falling) in rising.iter_mut().zip(falling) {
                (*rising, *falling) = (*rising + (low[axis] - centre), *rising + (centre - high[axis]));
            }
        }
    }
}
