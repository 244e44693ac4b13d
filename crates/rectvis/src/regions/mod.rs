//! The decision regions of one neighbour in two features, as polygons.
//!
//! A `request` goes through these steps. The `diagram` has the exact Voronoi edges between classes, and `bisector` rounds
//! their ends. `plane` and `sphere` draw them as an `outline` within the `bounds`. Rounded segments may touch or cross, so
//! `untangle` repeats a `sweep`, with the help of `mend`, until they form a `subdivision`. Its faces are the polygons of
//! the `features`, and those that are too large for one are `split`.

mod area;
mod bisector;
mod bounds;
mod diagram;
mod features;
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

pub use features::{Edge, Region, Regions};
use request::Request;

use crate::classify::{Winners, number, up_to_greatest};
use crate::runtime::{Run, memory, with_default_floats};
use crate::{Classifier, Metric, Options, Points, Result};

type Point = [f64; 2];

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

/// The same for labels among which every number up to the greatest occurs, and for points that were multiplied by a
/// `scale`.
#[doc(hidden)]
pub fn regions_of_numbers(
    points: &Points,
    labels: &[u32],
    metric: Metric,
    scale: Option<&[f64]>,
    bounds: Option<[f64; 4]>,
    options: &Options,
) -> Result<Regions<u32>> {
    of_table(points, (labels, up_to_greatest(labels)?), metric, (scale, bounds), options)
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

/// Refuses, before any work, a classifier that has no regions and bounds that are none. Tells whether it is on the
/// sphere.
#[doc(hidden)]
pub fn check_regions(metric: Metric, features: usize, neighbors: usize, bounds: Option<[f64; 4]>) -> Result<bool> {
    with_default_floats(|| Request::new(metric, features, neighbors, None, bounds).map(|request| request.is_sphere()))
}

impl<L: Clone> Classifier<L> {
    /// Where it gives each label, within `bounds`: west, south, east and north.
    ///
    /// A label's region is the closure of the interior of the queries that get it. Which regions meet is decided
    /// exactly, and each vertex is rounded once. Where that makes two segments cross, one is bent through an end of the
    /// other. On the sphere, segments stay within 0.001 degrees of the true arcs.
    ///
    /// Without bounds they are the box of all the rows and a twentieth more on each side, or the whole sphere. On the
    /// sphere they are in degrees, for either metric, and west may exceed east. Of `options` it takes the threads and
    /// the progress.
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
    /// Other than two features and one neighbour; a metric other than the Euclidean and those of the sphere; a scale
    /// factor that is not positive; bounds that are empty, not finite or not on the sphere; no bounds, where the rows'
    /// box is flat or a model file lacks it; lack of memory; cancellation.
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
