//! The decision regions of one neighbour in two features, as polygons.
//!
//! The `diagram` has the exact Voronoi edges between classes, and `bisector` rounds their ends. `plane` and `sphere` draw them as an
//! `outline` within the `bounds`. Rounded segments may touch or cross, so `untangle` repeats a `sweep` that joins them, with the help of `mend`, into a
//! `subdivision`, whose faces are the polygons. Those that are too large for a feature are `split`.

mod area;
mod bisector;
mod bounds;
mod diagram;
mod mend;
mod outline;
mod plane;
mod request;
mod sides;
mod sphere;
mod split;
mod status;
mod subdivision;
mod sweep;
mod untangle;

use std::fmt;

use request::Request;
use sides::{OUTSIDE, Sides};
use subdivision::Subdivision;

use crate::classify::{Winners, number};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, with_default_floats};
use crate::{Classifier, Metric, Options, Points, Result};

/// Where a classifier gives each label. The regions cover their bounds without gap or overlap.
///
/// In the plane a vertex is the two features in their order, before any scale. On the sphere it is a longitude and a latitude in degrees,
/// and the regions are cut at the antimeridian and closed along the poles.
#[derive(Clone)]
pub struct Regions<L> {
    labels: Vec<L>,
    bounds: [f64; 4],
    is_sphere: bool,
    /// One for each side of the antimeridian that the bounds reach.
    maps: Vec<Subdivision>,
    /// The label of each class of the maps. There are more than labels where faces were split.
    classes: Vec<u32>,
    most_vertices: usize,
}

/// The polygons of one label.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Region<L> {
    /// What a query inside gets.
    pub label: L,
    /// In the square of the features' units, or on the sphere in square kilometres. Infinite if a float cannot hold it.
    pub area: f64,
    /// Each is an anticlockwise shell and then its clockwise holes, and each ring ends in its first vertex. They are a valid multipolygon by
    /// the rules of the Simple Features standard.
    pub polygons: Vec<Vec<Vec<[f64; 2]>>>,
}

/// A line of the boundary between two labels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge<L> {
    /// The label on its left, which is the earlier among the classes.
    pub left: L,
    /// The label on its right.
    pub right: L,
    /// It ends where it meets the bounds, another line or its own start.
    pub line: Vec<[f64; 2]>,
}

/// The decision regions of the nearest row: [`Classifier::regions`], without the cost of a classifier.
///
/// ```
/// use rectvis::{Metric, Options, Points};
/// let (points, bounds) = (Points::new(&[1.0, 1.0, 3.0, 1.0], 2)?, Some([0.0, 0.0, 5.0, 2.0]));
/// let regions = rectvis::regions(&points, &["west", "east"], Metric::Euclidean, bounds, &Options::new())?;
///
/// let west = &regions.polygons()?[1];
/// assert_eq!((west.label, west.area), ("west", 4.0));
/// assert_eq!(west.polygons, [[[[0.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0], [0.0, 0.0]]]]);
/// assert_eq!(regions.edges()?[0].line, [[2.0, 2.0], [2.0, 0.0]]);
/// # Ok::<(), rectvis::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`Classifier::new`] and of [`Classifier::regions`].
pub fn regions<L: Ord + Clone>(
    points: &Points,
    labels: &[L],
    metric: Metric,
    bounds: Option<[f64; 4]>,
    options: &Options,
) -> Result<Regions<L>> {
    let (labels, numbers) = number(labels)?;
    of_table(points, (&numbers, labels), metric, (None, bounds), options)
}

/// The same for labels among which every number up to the greatest occurs, and for points that were multiplied by a `scale`.
#[doc(hidden)]
pub fn regions_of_numbers(
    points: &Points,
    labels: &[u32],
    metric: Metric,
    scale: Option<&[f64]>,
    bounds: Option<[f64; 4]>,
    options: &Options,
) -> Result<Regions<u32>> {
    let classes = memory::collect(0..=labels.iter().fold(0, |most, &label| most.max(label)))?;
    of_table(points, (labels, classes), metric, (scale, bounds), options)
}

fn of_table<L>(
    points: &Points,
    (numbers, labels): (&[u32], Vec<L>),
    metric: Metric,
    (scale, bounds): (Option<&[f64]>, Option<[f64; 4]>),
    options: &Options,
) -> Result<Regions<L>> {
    Run::call("regions", &Winners::SETTINGS, options, |run| {
        let request = Request::new(metric, points.features(), options.neighbors, scale, bounds)?;
        request.answer(Winners::of_table(request.space, points, (numbers, labels.len()), options, run)?, labels, run)
    })
}

/// Refuses, before any work, a classifier that has no regions and bounds that are none. Tells whether it is on the sphere.
#[doc(hidden)]
pub fn check_regions(metric: Metric, features: usize, neighbors: usize, bounds: Option<[f64; 4]>) -> Result<bool> {
    with_default_floats(|| Request::new(metric, features, neighbors, None, bounds).map(|request| request.is_sphere()))
}

impl<L: Clone> Classifier<L> {
    /// Where it gives each label, within `bounds`: west, south, east and north.
    ///
    /// A label's region is the closure of the interior of the queries that get it. Which regions meet is decided exactly, and each vertex is
    /// rounded once. Where that makes two segments cross, one is bent through an end of the other. On the sphere, segments stay within 0.001
    /// degrees of the true arcs.
    ///
    /// Without bounds they are the box of all the rows and a twentieth more on each side, or the whole sphere. On the sphere they are in
    /// degrees, for either metric, and west may exceed east. Of `options` it takes the threads and the progress.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let (poles, options) = (Points::new(&[90.0, 0.0, -90.0, 0.0], 2)?, Options::new());
    /// let model = Classifier::new(&poles, &['N', 'S'], Metric::GreatCircle, &options)?;
    /// assert_eq!(model.regions(None, &options)?.polygons()?[0].area.round(), 255_032_940.0);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Cost
    ///
    /// O(n log n) expected for n stored rows, and about a microsecond for each vertex.
    ///
    /// # Errors
    ///
    /// Other than two features and one neighbour; a metric other than the Euclidean and those of the sphere; a scale factor that is not positive; bounds that
    /// are empty, not finite or not on the sphere; no bounds, where the rows' box is flat or a model file lacks it; lack of memory;
    /// cancellation.
    pub fn regions(&self, bounds: Option<[f64; 4]>, options: &Options) -> Result<Regions<L>> {
        self.regions_in_parts(bounds, request::MOST_VERTICES, options)
    }

    /// The same with another limit on the vertices of a feature, for tests.
    #[doc(hidden)]
    pub fn regions_in_parts(&self, bounds: Option<[f64; 4]>, most: usize, options: &Options) -> Result<Regions<L>> {
        self.call(options, |run| {
            let request = Request::new(self.metric(), self.features(), self.neighbors(), self.scale(), bounds)?;
            let (winners, labels) =
                (Winners::of_classifier(self, run)?, memory::collect(self.classes().iter().cloned())?);
            Request { most_vertices: most, ..request }.answer(winners, labels, run)
        })
    }
}

impl<L: Clone> Regions<L> {
    /// West, south, east and north.
    pub fn bounds(&self) -> [f64; 4] {
        self.bounds
    }

    /// One region for each label that has any area within the bounds, in the order of the classes.
    ///
    /// A label with more than 800,000 vertices gets several, since GDAL refuses much larger features. A polygon of that size is cut.
    ///
    /// # Errors
    ///
    /// Lack of memory.
    pub fn polygons(&self) -> Result<Vec<Region<L>>> {
        with_default_floats(|| {
            let mut by_class: Vec<Vec<(usize, Region<L>)>> = memory::filled(Vec::new(), self.classes.len())?;
            for map in &self.maps {
                for (class, polygon) in map.polygons()? {
                    let (own, size) = (&mut by_class[class as usize], polygon.iter().map(Vec::len).sum::<usize>());
                    if own.last().is_none_or(|last| last.0 + size > self.most_vertices) {
                        let label = self.labels[self.classes[class as usize] as usize].clone();
                        own.try_push((0, Region { label, area: 0.0, polygons: Vec::new() }))?;
                    }
                    let last = own.len() - 1;
                    let (vertices, region) = &mut own[last];
                    *vertices += size;
                    region.area += if self.is_sphere { area::spherical(&polygon) } else { area::flat(&polygon) };
                    region.polygons.try_push(polygon)?;
                }
            }
            let mut order = memory::collect(0..self.classes.len())?;
            order.sort_unstable_by_key(|&class| (self.classes[class], class));
            memory::collect(order.into_iter().flat_map(|class| std::mem::take(&mut by_class[class])).map(|own| own.1))
        })
    }

    /// The boundary between the regions, as lines with the vertices of the [`polygons`](Self::polygons). They come in the order of their two
    /// classes. The bounds are no part of it, and neither is the antimeridian, unless the label changes there.
    ///
    /// # Errors
    ///
    /// Lack of memory.
    pub fn edges(&self) -> Result<Vec<Edge<L>>> {
        with_default_floats(|| {
            let label = |class: u32| if class == OUTSIDE { class } else { self.classes[class as usize] };
            let mut lines = Vec::new();
            self.maps.iter().try_for_each(|map| lines.try_extend(map.lines(label)?))?;
            if self.is_sphere && (self.maps.len() == 2 || [self.bounds[0], self.bounds[2]] == [-180.0, 180.0]) {
                lines.try_extend(self.along_antimeridian(label)?)?;
            }
            let mut order = memory::collect(lines.iter().map(|own| own.0).zip(0..))?;
            order.sort_unstable();
            let mut edges = memory::with_capacity(lines.len())?;
            for (sides, index) in order {
                let ([left, right], index): ([&L; 2], usize) = (sides.map(|side| &self.labels[side as usize]), index);
                let mut line = std::mem::take(&mut lines[index].1);
                while !line.is_empty() {
                    let rest = line.get(self.most_vertices - 1..).filter(|rest| rest.len() > 1).unwrap_or_default();
                    let rest = memory::collect(rest.iter().copied())?;
                    line.truncate(self.most_vertices);
                    edges.try_push(Edge { left: left.clone(), right: right.clone(), line })?;
                    line = rest;
                }
            }
            Ok(edges)
        })
    }

    /// The lines on which the labels differ at 180 degrees east and west.
    fn along_antimeridian(&self, label: impl Fn(u32) -> u32) -> Result<Vec<(Sides, Vec<[f64; 2]>)>> {
        let mut west = self.maps[0].frame_at(180.0).peekable();
        let mut east = self.maps[self.maps.len() - 1].frame_at(-180.0).peekable();
        let (mut lines, mut from) = (Vec::new(), self.bounds[1]);
        while let (Some(&(west_end, left)), Some(&(east_end, right))) = (west.peek(), east.peek()) {
            let (to, [left, right]) = (west_end.min(east_end), [left, right].map(&label));
            if left != right {
                let ends = if left < right { [from, to] } else { [to, from] };
                lines.try_push(([left.min(right), left.max(right)], memory::collect(ends.map(|at| [180.0, at]))?))?;
            }
            (from, _, _) = (to, west.next_if(|own| own.0 == to), east.next_if(|own| own.0 == to));
        }
        Ok(lines)
    }
}

impl<L> fmt::Debug for Regions<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Regions").field("bounds", &self.bounds).finish_non_exhaustive()
    }
}
