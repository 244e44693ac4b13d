//! The cells of a table: a cube of 2^30 steps a side, halved again and again on every axis.

use super::entry::Entry;
use super::frame::Bounds;
use crate::geometry::exact::two_to;
use crate::geometry::space::Space;
use crate::geometry::sphere::AngleUnit;
use crate::search::trimmed_range;

pub(super) const STEP_BITS: u32 = 30;

/// The least and the greatest coordinate of the queries that the table serves, for each feature.
pub(in super::super) type Region = Vec<[f64; 2]>;

/// The part of space where the rows are, and so most queries: their box, less far outliers, with a margin.
pub(in super::super) fn region(space: Space, coordinates: &[f64], features: usize) -> Region {
    let rows = coordinates.len() / features;
    let interval = |axis: usize| {
        let value = |row: usize| wrapped(space, axis, coordinates[row * features + axis]);
        let [low, high] = trimmed_range(rows, value);
        let near = (0..rows).map(value).filter(|value| (2.0 * low - high..=2.0 * high - low).contains(value));
        near.fold([low, high], |[low, high], value| [low.min(value), high.max(value)])
    };
    let tight: Region = (0..features).map(interval).collect();
    let widest = tight.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let margin = |[low, high]: [f64; 2]| {
        let margin = (high - low).max(widest / 64.0) / 24.0;
        [(low - margin).max(f64::MIN), (high + margin).min(f64::MAX)]
    };
    match space {
        Space::Sphere(unit) if widest * unit.radians() > 2.0 => globe(unit).to_vec(),
        Space::Flat(_) | Space::Cosine | Space::Sphere(_) => tight.into_iter().map(margin).collect(),
    }
}

fn half_turn(unit: AngleUnit) -> f64 {
    match unit {
        AngleUnit::Degrees => 180.0,
        AngleUnit::Radians => std::f64::consts::PI,
    }
}

fn globe(unit: AngleUnit) -> [[f64; 2]; 2] {
    [half_turn(unit) / 2.0, half_turn(unit)].map(|most| [-most, most])
}

/// A coordinate as a grid takes it.
#[inline(always)]
pub(super) fn wrapped(space: Space, axis: usize, value: f64) -> f64 {
    match space {
        Space::Sphere(unit) if axis == 1 => wrap(value, unit),
        Space::Flat(_) | Space::Cosine | Space::Sphere(_) => value,
    }
}

/// Moves a longitude by at most one turn towards 0. In radians that errs by less than 2^-50.
#[inline(always)]
fn wrap(longitude: f64, unit: AngleUnit) -> f64 {
    let half = half_turn(unit);
    longitude - if longitude.abs() > half { (2.0 * half).copysign(longitude) } else { 0.0 }
}

/// A cube of 2^`bits` steps a side.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub corner: [u32; 3],
    pub bits: u32,
}

impl Cell {
    pub const ROOT: Self = Self { corner: [0; 3], bits: STEP_BITS };

    /// Bit i of `child` says which half of axis i it is in.
    pub fn child(self, child: u32) -> Self {
        let bits = self.bits - 1;
        Self { corner: [0, 1, 2].map(|axis| self.corner[axis] | (child >> axis & 1) << bits), bits }
    }
}

/// Where the cells lie. Those of 2^`tile_bits` steps, the *tiles*, are the entries of one flat array.
pub(super) struct Grid {
    pub features: usize,
    sphere: Option<AngleUnit>,
    low: [f64; 3],
    high: [f64; 3],
    steps_per_unit: f64,
    /// The step of `high`.
    last: [u32; 3],
    /// The index of the first tile among the entries. After the last comes one entry for all that lies outside.
    first: u32,
    pub tile_bits: u32,
    /// The number of tiles along each axis.
    pub tiles: [u32; 3],
}

impl Grid {
    /// A grid of at most `most` tiles, unless the region is too small or too large for squares to be normal floats.
    pub fn new(space: Space, region: &[[f64; 2]], first: usize, most: usize) -> Option<Self> {
        let (mut low, mut high, mut sphere) = ([0.0; 3], [0.0; 3], None);
        region.iter().enumerate().for_each(|(axis, ends)| [low[axis], high[axis]] = *ends);
        if let Space::Sphere(unit) = space {
            // So a query that the table serves has a latitude in range.
            for (axis, [least, most]) in globe(unit).into_iter().enumerate() {
                (low[axis], high[axis]) = (low[axis].clamp(least, most), high[axis].clamp(least, most));
            }
            sphere = Some(unit);
        }
        let widths = [0, 1, 2].map(|axis| high[axis] - low[axis]);
        let widest = widths.into_iter().fold(0.0, f64::max);
        if !(two_to(-400)..two_to(400)).contains(&widest) {
            return None;
        }
        // The number of tiles across the widest axis, found by bisection. Half a tile is spare.
        let tiles = |across: u32| widths.map(|width| (width / widest * (f64::from(across) - 0.5) + 1.25) as u32);
        let fits = |across: u32| tiles(across).map(f64::from).iter().product::<f64>() <= most as f64;
        let across =
            (0..24).rev().fold(1, |across, bit| if fits(across + (1 << bit)) { across + (1 << bit) } else { across });
        let tile_bits = STEP_BITS - across.next_power_of_two().ilog2();
        let steps_per_unit = (f64::from(across) - 0.5) * two_to(tile_bits as i32) / widest;
        let (features, first, tiles) = (region.len(), first as u32, tiles(across));
        let last = widths.map(|width| (width * steps_per_unit + two_to(52)).to_bits() as u32);
        Some(Self { features, sphere, low, high, steps_per_unit, last, first, tile_bits, tiles })
    }

    pub fn region(&self) -> Region {
        (0..self.features).map(|axis| [self.low[axis], self.high[axis]]).collect()
    }

    pub fn len(&self) -> usize {
        self.tiles.iter().product::<u32>() as usize
    }

    /// The nearest step to a query on each axis, and the index of its tile's entry. NaN lies outside.
    #[inline(always)]
    pub fn locate<const D: usize>(&self, mut query: [f64; D]) -> ([u32; D], u32) {
        if let (Some(unit), [_, longitude, ..]) = (self.sphere, &mut query[..]) {
            *longitude = wrap(*longitude, unit);
        }
        let (mut steps, mut tile, mut inside) = ([0; D], 0u32, true);
        for axis in (0..D).rev() {
            inside &= (self.low[axis] <= query[axis]) & (query[axis] <= self.high[axis]);
            // Adding 2^52 rounds to a whole number, and leaves it in the low bits.
            steps[axis] = ((query[axis] - self.low[axis]) * self.steps_per_unit + two_to(52)).to_bits() as u32;
            tile = tile.wrapping_mul(self.tiles[axis]).wrapping_add(steps[axis] >> self.tile_bits);
        }
        (steps, self.first + if inside { tile } else { self.len() as u32 })
    }

    /// The steps of a place in the region.
    #[inline]
    pub fn steps(&self, place: &[f64]) -> Option<[u32; 3]> {
        let (steps, tile) = self.locate([0, 1, 2].map(|axis| place.get(axis).copied().unwrap_or(0.0)));
        (tile < self.first + self.len() as u32).then_some(steps)
    }

    /// Whether any query is located in the cell. Rounding is monotone, so none has a step beyond the last.
    pub fn reaches(&self, cell: Cell) -> bool {
        (0..3).all(|axis| cell.corner[axis] <= self.last[axis])
    }

    /// Sets the tiles of a cell that is no smaller than one.
    pub fn fill(&self, entries: &mut [Entry], cell: Cell, entry: Entry) {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let start = cell.corner[axis] >> self.tile_bits;
            start as usize..self.tiles[axis].min(start + (1 << (cell.bits - self.tile_bits))) as usize
        });
        let [across, up, _] = self.tiles.map(|tiles| tiles as usize);
        for z in z {
            y.clone().for_each(|y| entries[self.first as usize + (z * up + y) * across..][x.clone()].fill(entry));
        }
    }

    /// The centre and the half-widths of a box that holds every query that is located in the cell.
    pub fn bounds(&self, cell: Cell) -> Bounds {
        let (mut centre, mut half, step) = ([0.0; 3], [0.0; 3], 1.0 / self.steps_per_unit);
        for axis in 0..self.features {
            // A query is less than 0.5 + 2^-20 steps from its own, and the products here err by less than 2^-20 steps.
            let start = f64::from(cell.corner[axis]) - 1.0;
            let ends = [start, start + two_to(cell.bits as i32) + 1.0];
            let [start, end] = ends.map(|end| (end * step).clamp(0.0, self.high[axis] - self.low[axis]));
            centre[axis] = self.low[axis] + start.midpoint(end);
            // The last term covers the rounding of the centre, and of the region's width.
            half[axis] = (end - start) / 2.0 + (centre[axis].abs() + end) * two_to(-50);
        }
        (centre, half)
    }
}
