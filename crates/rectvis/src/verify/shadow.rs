//! The regions that the friends of a row hide from it, which saves a projection for each foreign site in them.
//!
//! Take d friends in d features. Every ball that has the row on its surface and reaches a point that is in their cone,
//! and beyond the sphere through them and the row, holds one of them. That region is their *shadow*.

use super::distance::dot;

/// The shadows that are remembered for each neighbour. Trying more would cost as much as a projection.
const REMEMBERED: usize = 32;
/// A point this near to the sphere, relatively, is in the shadow: it could have only a wall that rounding would miss.
const ON_THE_SPHERE: f64 = 1e-9;

struct Shadow {
    friends: Vec<usize>,
    /// The fewest copies that any of them has.
    rows: usize,
    /// The inward normals of the sides of the cone, row after row.
    sides: Vec<f64>,
    /// Twice the centre of the sphere.
    diameter: Vec<f64>,
}

/// The last shadows of one row, the most useful last. All coordinates are offsets from the row.
pub(super) struct Shadows {
    shadows: Vec<Shadow>,
    neighbors: usize,
    /// Whether all sites lie on one sphere, so that none is inside that of a shadow.
    cospherical: bool,
    used: Vec<usize>,
    /// The dot products so far.
    pub work: u64,
}

impl Shadows {
    pub fn new(neighbors: usize, cospherical: bool) -> Self {
        Self { shadows: Vec::new(), neighbors, cospherical, used: Vec::new(), work: 0 }
    }

    /// The dot products that one shadow takes to make.
    pub fn cost(features: usize) -> u64 {
        2 * (features as u64).pow(2) + 32
    }

    /// Remembers the shadow of as many friends as there are features, if they span a cone.
    pub fn add(&mut self, friends: &[usize], offsets: Vec<f64>, rows: usize) {
        let features = friends.len();
        self.work += Self::cost(features);
        let squares: Vec<f64> = offsets.chunks(features).map(|offset| dot(offset, offset)).collect();
        let Some(sides) = dual_basis(offsets, features) else { return };
        let along = |axis: usize| sides.chunks(features).zip(&squares).map(|(side, square)| side[axis] * square).sum();
        let diameter = (0..features).map(along).collect();
        if self.shadows.len() >= REMEMBERED * self.neighbors {
            self.shadows.remove(0);
        }
        self.shadows.push(Shadow { friends: friends.to_vec(), rows, sides, diameter });
    }

    /// Whether a box lies in shadows of different friends, so many that every such ball holds k rows.
    pub fn hide(&mut self, low: &[f64], high: &[f64]) -> bool {
        self.used.clear();
        let mut rows = 0;
        for index in (0..self.shadows.len()).rev() {
            let shadow = &self.shadows[index];
            self.work += 2;
            if shadow.cone_holds(low, high) && (self.cospherical || shadow.sphere_misses(low, high)) {
                self.work += (low.len() + (self.used.len() + self.shadows.len() - index) / 8) as u64;
                if shadow.friends.iter().any(|friend| self.used.contains(friend)) {
                    continue;
                }
                rows += shadow.rows;
                self.used.extend(&shadow.friends);
                self.shadows[index..].rotate_left(1);
                if rows >= self.neighbors {
                    return true;
                }
            }
        }
        false
    }
}

impl Shadow {
    #[inline]
    fn cone_holds(&self, low: &[f64], high: &[f64]) -> bool {
        self.sides.chunks_exact(low.len()).all(|side| {
            let ends = side.iter().zip(low).zip(high).map(|((side, low), high)| (side * low, side * high));
            ends.map(|(a, b)| if a < b { a } else { b }).sum::<f64>() >= 0.0
        })
    }

    fn sphere_misses(&self, low: &[f64], high: &[f64]) -> bool {
        let power = self.diameter.iter().zip(low).zip(high).map(|((diameter, &low), &high)| {
            let nearest = (diameter / 2.0).max(low).min(high);
            nearest * (nearest * (1.0 + ON_THE_SPHERE) - diameter)
        });
        power.sum::<f64>() >= 0.0
    }
}

/// The vectors whose dot product is 1 with one of `vectors` each, and 0 with the others.
///
/// Exchanges the axes for `vectors` one by one, each for the axis that it leans on most.
fn dual_basis(vectors: Vec<f64>, features: usize) -> Option<Vec<f64>> {
    let mut duals = vec![0.0; features * features];
    duals.iter_mut().step_by(features + 1).for_each(|value| *value = 1.0);
    let (mut products, mut pivot_row) = (vec![0.0; features], vec![0.0; features]);
    for (done, vector) in vectors.chunks(features).enumerate() {
        products.iter_mut().zip(duals.chunks(features)).for_each(|(product, dual)| *product = dot(dual, vector));
        let pivot = (done..features).max_by(|&a, &b| products[a].abs().total_cmp(&products[b].abs()))?;
        if products[pivot].abs() <= ON_THE_SPHERE * dot(vector, vector).sqrt() {
            return None;
        }
        products.swap(done, pivot);
        (0..features).for_each(|axis| duals.swap(done * features + axis, pivot * features + axis));
        pivot_row.iter_mut().zip(&duals[done * features..]).for_each(|(to, from)| *to = from / products[done]);
        for (dual, product) in duals.chunks_mut(features).zip(&products) {
            dual.iter_mut().zip(&pivot_row).for_each(|(value, pivot)| *value -= product * pivot);
        }
        duals[done * features..][..features].copy_from_slice(&pivot_row);
    }
    Some(duals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shadow_is_in_the_cone_and_beyond_the_circle() {
        let mut shadows = Shadows::new(1, false);
        shadows.add(&[0, 1], vec![0.0, 2.0, 2.0, 0.0], 1);
        let hidden = [[2.1, 2.0], [1.9, 1.9], [-0.1, 9.0], [0.1, 9.0]].map(|point| shadows.hide(&point, &point));
        assert_eq!(hidden, [true, false, false, true]);
        assert!(shadows.hide(&[2.5, 0.5], &[4.0, 3.0]) && !shadows.hide(&[2.3, 0.5], &[4.0, 3.0]));
    }
}
