//! A grid that every machine can lay over its own rows, and how far a cell reaches under each metric.

use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};

use crate::geometry::metric::{Geometry, Norm};
use crate::runtime::memory;
use crate::{MAX_ROWS, Metric, Result};

/// Equal cells, numbered column by column. The outermost ring of them stands for everything beyond.
///
/// In the plane the cells are square. On the sphere a column is a band of latitude, and cells are square where they
/// are widest.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    /// Where the second column and the second row begin.
    pub start: [f64; 2],
    /// The cells to a unit of each coordinate.
    pub scale: [f64; 2],
    /// The columns and the rows, the ring included.
    pub size: [usize; 2],
}

/// Rounding moves a place on the sphere by far less than this, and so does a latitude that overshoots the pole.
const LEAST_RADIANS: f64 = 2e-7;

impl Grid {
    /// With so many rows to a cell, fewer than one cell in fifty has too few by chance, so voids stay small.
    pub fn rows_per_cell(neighbors: usize) -> usize {
        neighbors.saturating_add(1).saturating_mul(2)
    }

    /// About `cells` cells over the bulk of a sample, if such a grid can be laid.
    ///
    /// All but the ring lies strictly inside the sample's bounding box. The longitudes of all rows that will be placed
    /// must lie within one turn.
    pub fn fit(sample: [&[f64]; 2], cells: usize, metric: Metric) -> Result<Option<Self>> {
        let cells = cells.min(MAX_ROWS / 4) as f64;
        let (Some(across), Some(along)) = (bulk(sample[0])?, bulk(sample[1])?) else { return Ok(None) };
        let (narrowing, least) = match Geometry::of(metric)? {
            Geometry::Flat(_) | Geometry::Stretched(_) | Geometry::Ordinal => (1.0, 0.0),
            Geometry::Sphere(unit) => (widest(across.map(|at| at * unit.radians())), LEAST_RADIANS / unit.radians()),
        };
        let (width, height) = (across[1] - across[0], (along[1] - along[0]) * narrowing);
        let side = (width.sqrt() * height.sqrt() / cells.sqrt()).max(least);
        let scale = [side.recip(), narrowing / side];
        let start = [across[0] + 0.5 / scale[0], along[0] + 0.5 / scale[1]];
        // The ring begins half a cell or more before the bulk ends.
        let inner = [(across[1] - start[0]) * scale[0] - 0.5, (along[1] - start[1]) * scale[1] - 0.5];
        let is_sound = scale.iter().all(|scale| scale.is_normal())
            && inner.iter().all(|&inner| (1.0..=cells).contains(&inner))
            && start[0] > across[0]
            && start[1] > along[0];
        Ok(is_sound.then(|| Self { start, scale, size: inner.map(|inner| inner as usize + 2) }))
    }

    /// The cell of each point.
    pub fn cells(&self, points: impl Iterator<Item = [f64; 2]>) -> Result<Vec<u32>> {
        // Three roundings move a point by less than 2^-51 of its distance from the start: far less than a cell.
        let place = |at: [f64; 2], axis: usize| {
            (((at[axis] - self.start[axis]) * self.scale[axis] + 1.0) as u32).min(self.size[axis] as u32 - 1)
        };
        memory::collect(points.map(|at| place(at, 0) * self.size[1] as u32 + place(at, 1)))
    }

    /// The grid with four of these cells to one. Column or row `i` becomes `i.div_ceil(2)`, so the ring stays the ring.
    pub(super) fn coarser(&self) -> Self {
        Self { start: self.start, scale: self.scale.map(|scale| scale / 2.0), size: self.size.map(|size| size / 2 + 1) }
    }

    /// How many cells a *margin* spans: a distance such that a ball, shrunk by it, meets only cells inside the ball.
    pub(super) fn reach(&self, geometry: Geometry) -> Reach {
        let cells = match geometry {
            // The diameter of a cell.
            Geometry::Flat(Norm::Euclidean) => SQRT_2,
            Geometry::Flat(Norm::Manhattan) => 2.0,
            Geometry::Flat(Norm::Chebyshev) => 1.0,
            // A box that is too thin to lose a cell on each side lies within `stretch` cells of its centre.
            Geometry::Stretched(stretch) => stretch,
            Geometry::Ordinal => f64::INFINITY,
            Geometry::Sphere(unit) => return self.reach_on_sphere(unit.radians()),
        };
        Reach { columns: whole(cells), rows: vec![whole(cells); self.size[0]] }
    }

    fn reach_on_sphere(&self, radians: f64) -> Reach {
        let [height, width] = self.scale.map(|scale| radians / scale);
        let edge = |column: usize| self.start[0] * radians + (column as f64 - 1.0) * height;
        // Two points of a cell are joined by a path that is straight in latitude and longitude, and no longer than this.
        let margin = height.hypot(width * widest([edge(1), edge(self.size[0] - 1)]));
        // An arc of that length from a column stays below this latitude, so it gains at most `margin / cos` of longitude.
        let latitude = |column| (edge(column).abs().max(edge(column + 1).abs()) + SLACK * margin).min(FRAC_PI_2);
        let rows = (0..self.size[0]).map(|column| whole(margin / latitude(column).cos() / width));
        Reach { columns: whole(margin / height), rows: rows.collect() }
    }
}

/// Two points that are a margin apart lie at most so many columns apart, and, by the column of either, so many rows.
pub(super) struct Reach {
    pub columns: usize,
    pub rows: Vec<usize>,
}

/// Widens the margin, so that "inside" is strict, and by far more than all rounding.
const SLACK: f64 = 1.05;

/// The most by which the cell numbers of two points differ, if they are so many cells apart.
fn whole(cells: f64) -> usize {
    ((SLACK * cells) as usize).saturating_add(1)
}

/// The greatest cosine between two latitudes.
fn widest([south, north]: [f64; 2]) -> f64 {
    south.max(north.min(0.0)).cos()
}

/// Whether longitudes, if there are any, lie within one turn, and so near 0 that they are as precise as the grid needs.
pub(super) fn is_unwound(points: &[[f64; 2]], geometry: Geometry) -> bool {
    let Geometry::Sphere(unit) = geometry else { return true };
    let (least, most) = points.iter().fold((f64::MAX, f64::MIN), |(a, b), at| (a.min(at[1]), b.max(at[1])));
    (most - least).max(least.abs()) * unit.radians() <= TAU
}

/// The range of some values, without those that lie far outside the rest.
fn bulk(values: &[f64]) -> Result<Option<[f64; 2]>> {
    let mut values = memory::collect(values.iter().copied())?;
    values.sort_unstable_by(f64::total_cmp);
    Ok(values.len().checked_sub(1).map(|last| {
        let (low, high) = (values[last / 64], values[last - last / 64]);
        let spare = (high - low) / 2.0;
        [values[0].max(low - spare), values[last].min(high + spare)]
    }))
}
