//! The panel, which is the area between the axes: its size, its two axes, and where each point lies in it.

use super::axis::{Axis, MARGIN};
use super::text;
use crate::table::Table;

/// The greatest width and height, in pixels.
pub const LARGEST: [usize; 2] = [660, 504];
/// The least width or height.
const SHORTEST: usize = 336;
/// Both sides are multiples of this, so that the cells of a raster fit.
pub const LARGEST_CELL: usize = 12;
/// Rows that one scale would squeeze into fewer pixels than this get a scale for each axis.
const THINNEST: f64 = 96.0;

/// How the features become the two axes.
#[derive(Clone, Copy)]
pub enum Projection<'a> {
    /// Only order matters, so each axis fills the panel.
    Free,
    /// Distances matter, after each feature is multiplied by its factor. No factors mean 1.
    Flat { factors: &'a [f64] },
    /// Latitude and longitude, in units of which `turn` go round the globe.
    Sphere { turn: f64 },
}

pub struct Panel<'a> {
    pub table: &'a Table,
    /// Across, and up.
    pub axes: [Axis; 2],
    /// The feature on each axis.
    pub features: [usize; 2],
    pub projection: Projection<'a>,
    /// What the reader must know about the axes.
    pub notes: Vec<String>,
    /// The longitude at which the map is cut open, unless longitudes are drawn as they are given.
    west: Option<f64>,
}

impl<'a> Panel<'a> {
    pub fn new(table: &'a Table, projection: Projection<'a>) -> Self {
        let (features, west) = match projection {
            Projection::Sphere { turn } => ([1, 0], western_edge(table.values().iter().skip(1).step_by(2), turn)),
            Projection::Free | Projection::Flat { .. } => ([0, 1], None),
        };
        let axes = LARGEST.map(|length| Axis::linear("", [0.0, 1.0].into_iter(), length));
        let mut panel = Self { table, axes, features, projection, notes: Vec::new(), west };
        panel.axes = [0, 1].map(|axis| panel.fitted_axis(axis));
        panel.take_notes();
        let measured = if table.features() == 1 { Projection::Free } else { projection };
        panel.notes.extend(fit_to_page(&mut panel.axes, measured));
        panel
    }

    pub fn size(&self) -> [usize; 2] {
        self.axes.each_ref().map(|axis| axis.length as usize)
    }

    /// Where a point lies, in pixels from the top left.
    pub fn place(&self, point: usize) -> [f64; 2] {
        let [x, y] = [0, 1].map(|axis| self.axes[axis].place(self.value(point, axis)));
        [x, self.axes[1].length - y]
    }

    /// A point's value on an axis. A lone feature is drawn against the row number, so that rows do not hide each other.
    fn value(&self, point: usize, axis: usize) -> f64 {
        let (table, feature) = (self.table, self.features[axis]);
        if feature >= table.features() {
            return table.row(point) as f64;
        }
        let value = table.values()[point * table.features() + feature];
        match (self.projection, self.west) {
            (Projection::Sphere { turn }, Some(west)) if axis == 0 => east_of(west, value, turn),
            _ => value,
        }
    }

    fn fitted_axis(&self, axis: usize) -> Axis {
        let (names, feature) = (self.table.feature_names(), self.features[axis]);
        let name = names.get(feature).map_or("row number", String::as_str);
        let values = (0..self.table.len()).map(|point| self.value(point, axis));
        match self.projection {
            Projection::Sphere { .. } => Axis::linear(name, values, LARGEST[axis]),
            _ => Axis::new(name, values, self.table.is_date(feature), LARGEST[axis]),
        }
    }

    fn take_notes(&mut self) {
        match self.table.features() {
            1 => self.notes.push("There is one feature; the row number only spreads the rows out.".into()),
            2 => {}
            features => self.notes.push(format!("The plot shows the first two of {features} features.")),
        }
        if (0..self.table.len()).any(|point| self.value(point, 0).is_infinite() || self.value(point, 1).is_infinite()) {
            self.notes.push("Infinite values lie on the frame.".into());
        }
        if matches!(self.projection, Projection::Sphere { turn } if self.west.is_some() && self.axes[0].range[1] > turn / 2.0)
        {
            self.notes.push("Longitudes run on past the date line.".into());
        }
    }
}

/// Cuts the titles to their axes, and where distances matter, makes a pixel the same distance on both. Gives a note if
/// that cannot be.
pub fn fit_to_page(axes: &mut [Axis; 2], projection: Projection) -> Option<String> {
    let is_true = match projection {
        Projection::Free => true,
        Projection::Flat { factors } => {
            share_scale(axes, [0, 1].map(|axis| factors.get(axis).copied().unwrap_or(1.0)), f64::MAX)
        }
        // The map is true to scale along its middle parallel, unless that is close to a pole.
        Projection::Sphere { turn } => {
            share_scale(axes, [(axes[1].middle() / turn * std::f64::consts::TAU).cos().max(0.2), 1.0], turn / 4.0)
        }
    };
    axes.iter_mut().for_each(|axis| axis.title = text::fit(&axis.title, axis.length - 20.0));
    (!is_true).then(|| "The axes have different scales, so distances look distorted.".into())
}

/// Cuts the panel and widens a range, up to the `pole` on the second axis. One unit of each stands for a distance among
/// the `units`.
fn share_scale(axes: &mut [Axis; 2], units: [f64; 2], pole: f64) -> bool {
    let spans = [0, 1].map(|axis| (axes[axis].range[1] - axes[axis].range[0]) * units[axis]);
    let [across, up] = [0, 1].map(|axis| spans[axis] / (axes[axis].length - 2.0 * MARGIN));
    let pixel = across.max(up);
    if !axes.iter().all(Axis::is_linear) || !pixel.is_normal() || spans[0].min(spans[1]) < THINNEST * pixel {
        return false;
    }
    for (axis, limit) in [f64::MAX, pole].into_iter().enumerate() {
        let needed = (spans[axis] / pixel + 2.0 * MARGIN).ceil() as usize;
        let length = needed.next_multiple_of(LARGEST_CELL).clamp(SHORTEST, LARGEST[axis]);
        axes[axis].resize(length, pixel / units[axis], limit);
    }
    true
}

/// The same longitude, less than a turn east of `west`.
fn east_of(west: f64, longitude: f64, turn: f64) -> f64 {
    west + (longitude.rem_euclid(turn) - west).rem_euclid(turn)
}

/// Where to cut the globe open so that the rows lie together. `None` if they do so as given.
fn western_edge<'a>(longitudes: impl Iterator<Item = &'a f64> + Clone, turn: f64) -> Option<f64> {
    const SECTORS: usize = 360;
    let sector = turn / SECTORS as f64;
    let mut is_taken = [false; SECTORS];
    for &longitude in longitudes.clone() {
        is_taken[((east_of(-turn / 2.0, longitude, turn) + turn / 2.0) / sector) as usize % SECTORS] = true;
    }
    let gap_before =
        |first: &usize| (1..SECTORS).take_while(|back| !is_taken[(first + SECTORS - back) % SECTORS]).count();
    let first = (0..SECTORS).filter(|&first| is_taken[first]).max_by_key(gap_before)?;
    let tightest = (first as f64 - 0.5) * sector - turn / 2.0;

    let span = |west: Option<f64>| {
        let drawn = longitudes.clone().map(|&longitude| west.map_or(longitude, |west| east_of(west, longitude, turn)));
        drawn.clone().fold(f64::MIN, f64::max) - drawn.fold(f64::MAX, f64::min)
    };
    // A familiar map is worth some empty space.
    let enough = (1.25 * span(Some(tightest)) + sector).min(turn);
    [None, Some(-turn / 2.0)].into_iter().find(|&west| span(west) <= enough).unwrap_or(Some(tightest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_globe_is_cut_where_no_rows_are() {
        let drawn = |longitudes: &[f64]| -> Vec<f64> {
            let west = western_edge(longitudes.iter(), 360.0);
            longitudes.iter().map(|&longitude| west.map_or(longitude, |west| east_of(west, longitude, 360.0))).collect()
        };
        assert_eq!(drawn(&[177.0, -178.0]), [177.0, 182.0]);
        assert_eq!(drawn(&[355.0, 5.0, 725.0]), [-5.0, 5.0, 5.0]);
        assert_eq!(drawn(&[200.0, 250.0]), [200.0, 250.0]);
        let world: Vec<f64> = (-17..18).map(|step| f64::from(10 * step)).filter(|&east| east != -30.0).collect();
        assert_eq!(drawn(&world), world);
    }
}
