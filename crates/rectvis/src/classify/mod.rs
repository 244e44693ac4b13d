//! A nearest-neighbour classifier that answers as all the rows would, mostly without a search.
//!
//! `fit` chooses the rows, and the `model` holds them in a `stage`, each of which has its `price`. Before the last, a `batch`
//! is `sorted` along a curve and searched for. In the last a query finds its cell in the `table`, which
//! lists every site that can vote anywhere in the cell, or their class if they agree. The `shortlist` of those candidates
//! usually shows the winner beyond any rounding error. What is left goes to `search` and `vote`, which are exact. In many
//! features there is no curve and no table, and the last stage has an index for `search` instead.
//!
//! A model with all rows also has a `roster` of them, for which a `ranked` search names `neighbors`, takes a `poll`
//! or gives a `score`. The `electorate` is the rows that may vote, with their `weights`.

mod batch;
mod electorate;
mod file;
mod fit;
mod labels;
mod model;
mod neighbors;
mod poll;
mod predict;
mod price;
mod ranked;
mod roster;
mod rows;
mod rule;
mod score;
mod shortlist;
mod sorted;
mod stage;
mod stored;
mod table;
mod value;
mod vote;
mod weights;
mod winners;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

pub(crate) use fit::{number, up_to_greatest};
use labels::ByRow;
use model::{Model, State};
pub use neighbors::Neighbors;
pub use poll::{Outputs, Poll, Weighting};
use rows::Rows;
use rule::{DecisionRule, Extent};
pub use score::{Confusion, Scores, Scoring, Validation, score};
use smallvec::SmallVec;
use stage::Stage;
pub use stage::{Preparation, QueryPath};
pub use value::{StoredLabel, Value};
use weights::Weighing;
pub(crate) use winners::Winners;

use crate::error::check_count;
use crate::geometry::space::Space;
use crate::input::schema::Schema;
use crate::input::{Float, with_floats};
use crate::options::{Setting, check_neighbors};
use crate::runtime::{Run, memory, with_default_floats};
use crate::{Error, Metric, Options, Points, Result, Weights};

const WEIGHTS: [Setting; 3] = [Setting::Weights, Setting::SampleWeights, Setting::ClassWeights];

/// A k-nearest-neighbour classifier that stores only the rows that can matter, and answers as all of them would.
///
/// Each row nearer than the k-th distance has one vote, and the rows at exactly that distance share the votes that are
/// left. A vote is multiplied by any [weights](Options::sample_weights) of its row and class. The label with the most
/// votes wins, and among equals the first of [`classes`](Self::classes). Distances are
/// compared exactly, so no answer depends on the order of the rows, on threads or on the processor. Votes are too, except
/// for distance weights on the sphere: those are added in floats, so two labels whose sums agree to about twelve digits
/// may come out in either order.
///
/// ```
/// use rectvis::{Classifier, Metric, Options, Points};
/// let rows = [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [9.0, 0.0]];
/// let (labels, options) = (["near", "near", "near", "far"], Options::new());
/// let model = Classifier::new(&Points::new(rows.as_flattened(), 2)?, &labels, Metric::Euclidean, &options)?;
///
/// assert_eq!(model.rows()?, [2, 3]);
/// assert_eq!(model.predict_one(&[5.0, 7.0])?, &"near");
/// // Halfway, the two nearest rows share the vote.
/// assert_eq!(model.predict_proba(&Points::new(&[5.5, 0.0], 2)?, &options)?, [0.5, 0.5]);
/// # Ok::<(), rectvis::Error>(())
/// ```
///
/// A clone shares the rows and the table, and any number of threads may predict at once.
#[derive(Clone)]
pub struct Classifier<L> {
    model: Arc<Model>,
    classes: Vec<L>,
    schema: Arc<Schema>,
    metadata: Vec<(String, String)>,
    /// With all rows, the number of each. Empty if they count up from 0.
    row_numbers: Arc<Vec<u32>>,
    extent: Option<Extent>,
}

impl<L: Ord + Clone> Classifier<L> {
    /// Fits a classifier with the [`neighbors`](Options::neighbors) of `options`, and with its weights: by
    /// [distance](Options::weights), of [rows](Options::sample_weights) and of [classes](Options::class_weights).
    /// It is exact everywhere and counts every row, so a radius and a rule for conflicts only draw a warning.
    ///
    /// # Cost
    ///
    /// In up to three features, that of [`condense`](crate::condense), and some microseconds for each stored row. In
    /// more, and where the metric has no reduction, it stores every distinct row. Beyond three features, and for the cosine,
    /// it stores them in 32 bits if those hold them, and its index costs about as much as 500 scans of them. A
    /// [deferred](Options::deferred) classifier costs at first some tens of nanoseconds a row, or a copy of the rows.
    ///
    /// # Errors
    ///
    /// Labels that are not one for each row; NaN, an infinity, or an integer that a float would round; a latitude out of
    /// range; a stretch; no neighbours, or more than rows; weights that are not one positive, finite number for each row or
    /// class; lack of memory; cancellation.
    pub fn new(points: &Points, labels: &[L], metric: Metric, options: &Options) -> Result<Self> {
        Self::fitted(points, labels.len(), metric, options, None, || Self::number(labels))
    }

    /// The same, held at a stage until something needs a later one: for tests, and for a model that is only saved.
    #[doc(hidden)]
    pub fn held(points: &Points, labels: &[L], metric: Metric, options: &Options, at: Preparation) -> Result<Self> {
        Self::fitted(points, labels.len(), metric, options, Some(at), || Self::number(labels))
    }

    fn number(labels: &[L]) -> Result<(Vec<L>, Cow<'static, [u32]>)> {
        fit::number(labels).map(|(classes, numbers)| (classes, numbers.into()))
    }
}

impl Classifier<u32> {
    /// [`new`](Self::new) for labels among which every number up to the greatest occurs. That spares numbering them.
    #[doc(hidden)]
    pub fn numbered(points: &Points, labels: &[u32], metric: Metric, options: &Options) -> Result<Self> {
        Self::fitted(points, labels.len(), metric, options, None, || Ok((up_to_greatest(labels)?, labels.into())))
    }
}

impl<L> Classifier<L> {
    fn fitted<'n>(
        points: &Points,
        labels: usize,
        metric: Metric,
        options: &Options,
        held: Option<Preparation>,
        number: impl FnOnce() -> Result<(Vec<L>, Cow<'n, [u32]>)>,
    ) -> Result<Self> {
        let heeded = [Setting::Neighbors, Setting::Deferred, Setting::AllRows];
        Run::call("Classifier::new", &[heeded, WEIGHTS].concat(), options, |run| {
            let space = Space::of_metric(metric)?.ok_or(Error::Unsupported {
                what: "a classifier with a stretch",
                instead: "a prediction needs one fixed metric, so scale the features as you want them and leave it out",
            })?;
            if labels != points.rows() {
                return Err(Error::LabelCount { rows: points.rows(), labels });
            }
            check_neighbors(options.neighbors, labels)?;
            let rule = DecisionRule {
                space,
                features: points.features(),
                neighbors: options.neighbors as u32,
                weights: options.weights,
            };
            let (classes, numbers) = number()?;
            let weighing = Weighing::of(options, &numbers, classes.len())?;
            let first = if options.deferred { Preparation::AllRows } else { Preparation::Tabulated };
            let (mut stage, roster) =
                fit::staged(rule, (points, numbers, weighing), held.unwrap_or(first), options.all_rows, run)?;
            stage.price = stage.price.filter(|_| held.is_none());
            let model = Model::new(State::Indexed(stage.into()), roster, options, run).into();
            let (schema, extent) = (rule.schema().into(), rule.extent(points)?);
            Ok(Self { model, classes, schema, metadata: Vec::new(), row_numbers: Arc::default(), extent })
        })
    }

    /// Condenses the rows and builds the table or the index now, where a [deferred](Options::deferred) classifier has not yet. No later
    /// query then pauses for that. Of `options` it takes the threads, the vector instructions and the progress.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let options = Options::new().deferred(true);
    /// let model = Classifier::new(&Points::new(&[1.0, 9.0], 1)?, &[0, 1], Metric::Euclidean, &options)?;
    /// model.prepare(&options)?;
    /// assert_eq!(model.predict_one(&[8.0])?, &1);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Lack of memory, and cancellation. The classifier then answers as before.
    pub fn prepare(&self, options: &Options) -> Result<()> {
        self.call(options, |run| self.model.at_least(Preparation::Tabulated, run).map(drop))
    }

    /// Builds what [`rows`](Self::rows) or a file would, so that a caller can cancel that.
    #[doc(hidden)]
    pub fn prepare_rows(&self, options: &Options) -> Result<()> {
        let needed = if self.has_all_rows() { Preparation::AllRows } else { Preparation::Condensed };
        self.call(options, |run| self.model.at_least(needed, run).map(drop))
    }

    /// The stage that it is at.
    #[doc(hidden)]
    pub fn preparation(&self) -> Preparation {
        self.model.preparation()
    }

    /// The threads and the vector instructions with which it was fitted or loaded.
    #[doc(hidden)]
    pub fn options(&self) -> Options<'static> {
        self.model.options()
    }

    /// A stage that is prepared at least so far.
    fn stage(&self, preparation: Preparation) -> Result<Arc<Stage>> {
        self.call(&self.model.options(), |run| self.model.at_least(preparation, run))
    }

    pub(crate) fn call<T>(&self, options: &Options, work: impl FnOnce(&Run) -> T) -> T {
        // The options of the fit may be given again.
        let given_again = [
            (Setting::Neighbors, options.neighbors == self.neighbors()),
            (Setting::Weights, options.weights == self.weights()),
            (Setting::SampleWeights, self.has_sample_weights()),
            (Setting::ClassWeights, self.model.class_weights.is_some()),
            (Setting::Deferred, options.deferred == self.model.options().deferred),
            (Setting::AllRows, self.has_all_rows()),
        ];
        let heeded: SmallVec<[Setting; 6]> = given_again.iter().filter(|pair| pair.1).map(|pair| pair.0).collect();
        Run::call("a fitted Classifier", &heeded, options, work)
    }

    /// The distinct labels, in the order that breaks ties. That is ascending, unless they were renamed.
    pub fn classes(&self) -> &[L] {
        &self.classes
    }

    /// The first row of each stored location and label, ascending; or with [all rows](Options::all_rows), every row. This
    /// sorts them, and a deferred classifier without all rows condenses first.
    ///
    /// # Errors
    ///
    /// Lack of memory.
    pub fn rows(&self) -> Result<Vec<usize>> {
        memory::collect(self.stored()?.1.iter().map(|(group, _)| group.row as usize))
    }

    /// What a file holds: some groups, and the rows that have their sites.
    fn stored(&self) -> Result<(Arc<Rows>, ByRow)> {
        let Some(roster) = &self.model.roster else {
            let rows = self.stage(Preparation::Condensed)?.rows.clone();
            return rows.labels.by_row().map(|groups| (rows, groups));
        };
        let mut groups = roster.by_row()?;
        groups.iter_mut().zip(self.row_numbers.iter()).for_each(|((group, _), &number)| group.row = number);
        Ok((roster.rows.clone(), groups))
    }

    /// The weights of those groups.
    fn stored_weights(&self) -> Result<Option<Arc<Weighing>>> {
        match &self.model.roster {
            Some(roster) => Ok(roster.weighing.clone()),
            None => Ok(self.stage(Preparation::Condensed)?.rows.labels.weighing_by_row()?.map(Arc::new)),
        }
    }

    /// The coordinates of the places of those [`rows`](Self::rows), row after row.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let model = Classifier::new(&Points::new(&[9.0, 1.0, 0.0], 1)?, &[0, 1, 1], Metric::Euclidean, &Options::new())?;
    /// assert_eq!(model.coordinates()?, [9.0, 1.0]);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Lack of memory.
    pub fn coordinates(&self) -> Result<Vec<f64>> {
        let (rows, groups) = self.stored()?;
        let mut all = memory::with_capacity(groups.len() * self.features())?;
        for (_, site) in groups {
            with_default_floats(|| with_floats!(rows.stored(site), own => all.extend(own.iter().map(|at| at.wide()))));
        }
        Ok(all)
    }

    /// The index in [`classes`](Self::classes) of the label of each of those rows.
    #[doc(hidden)]
    pub fn row_classes(&self) -> Result<Vec<u32>> {
        memory::collect(self.stored()?.1.iter().map(|(group, _)| group.class))
    }

    /// The bytes of memory that the rows, the table and the index take. A deferred classifier is prepared first; if the memory
    /// for that is refused, this counts what it has.
    ///
    /// In up to three features that is at most 300 for each stored row, beyond 64 kB. [All rows](Options::all_rows) add
    /// up to 100 each, and weights about 50.
    pub fn nbytes(&self) -> usize {
        drop(self.stage(Preparation::Tabulated));
        self.model.nbytes() + size_of_val(&self.row_numbers[..])
    }

    /// The number of features of a query.
    pub fn features(&self) -> usize {
        self.model.rule.features
    }

    /// The metric.
    pub fn metric(&self) -> Metric {
        self.model.rule.space.metric()
    }

    /// The number of neighbours that vote.
    pub fn neighbors(&self) -> usize {
        self.model.rule.neighbors as usize
    }

    /// How their votes are weighed.
    pub fn weights(&self) -> Weights {
        self.model.rule.weights
    }

    /// Whether its rows have [weights](Options::sample_weights).
    pub fn has_sample_weights(&self) -> bool {
        self.model.has_sample_weights
    }

    /// The [weight](Options::class_weights) of each of the [`classes`](Self::classes), if they have any.
    pub fn class_weights(&self) -> Option<Vec<f64>> {
        let ratios = self.model.class_weights.as_ref()?;
        Some(with_default_floats(|| ratios.iter().map(|ratio| ratio.rounded()).collect()))
    }

    /// Renames the classes, which keep their order. So labels of any type can be fitted as numbers.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let model = Classifier::new(&Points::new(&[1.0, 9.0], 1)?, &[0, 1], Metric::Euclidean, &Options::new())?;
    /// assert_eq!(model.with_classes(vec![0.25, 0.5])?.predict_one(&[8.0])?, &0.5);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Not one name for each class.
    pub fn with_classes<M>(self, classes: Vec<M>) -> Result<Classifier<M>> {
        check_count(classes.len(), "labels", self.classes.len(), "classes")?;
        let Self { model, schema, metadata, row_numbers, extent, .. } = self;
        Ok(Classifier { model, classes, schema, metadata, row_numbers, extent })
    }

    /// Names the features. By these names the command and the Python package find them in a table.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let model = Classifier::new(&Points::new(&[1.0, 9.0], 1)?, &[0, 1], Metric::Euclidean, &Options::new())?;
    /// assert_eq!(model.with_feature_names(vec!["mass".into()])?.feature_names().unwrap(), ["mass"]);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Not one name for each feature.
    pub fn with_feature_names(self, names: Vec<String>) -> Result<Self> {
        let schema = Schema { names: Some(names), ..self.schema().clone() };
        self.with_schema(schema)
    }

    /// The names of the features, if they have any, in the order that a query has them here.
    pub fn feature_names(&self) -> Option<&[String]> {
        self.schema.names.as_deref()
    }

    /// Says that each feature of the rows was multiplied by its factor before fitting. Queries then are multiplied too.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let kilograms = Classifier::new(&Points::new(&[1.0, 9.0], 1)?, &[0, 1], Metric::Euclidean, &Options::new())?;
    /// assert_eq!(kilograms.with_scale(vec![0.001])?.predict_one(&[2000.0])?, &0);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Not one finite factor for each feature, and a metric of the sphere.
    pub fn with_scale(self, factors: Vec<f64>) -> Result<Self> {
        let schema = Schema { scale: Some(factors), ..self.schema().clone() };
        self.with_schema(schema)
    }

    /// The factors by which queries are multiplied, if there are any.
    pub fn scale(&self) -> Option<&[f64]> {
        self.schema.scale.as_deref()
    }

    /// How the training table was read.
    #[doc(hidden)]
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Sets that. The number of features and the kind of space stay the model's own.
    #[doc(hidden)]
    pub fn with_schema(self, schema: Schema) -> Result<Self> {
        let schema = Schema { features: self.schema.features, pole: self.schema.pole, ..schema };
        schema.check()?;
        Ok(Self { schema: schema.into(), ..self })
    }

    /// Sets a note that is saved with the model, and changes no prediction.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let model = Classifier::new(&Points::new(&[1.0, 9.0], 1)?, &[0, 1], Metric::Euclidean, &Options::new())?;
    /// assert_eq!(model.with_metadata("unit", "kg").metadata("unit"), Some("kg"));
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    #[must_use]
    pub fn with_metadata(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        let key = key.into();
        self.metadata.retain(|note| note.0 != key);
        self.metadata.push((key, value.into()));
        self
    }

    /// The note under a key.
    pub fn metadata(&self, key: &str) -> Option<&str> {
        self.metadata.iter().find(|note| note.0 == key).map(|note| &note.1[..])
    }
}

impl<L> fmt::Debug for Classifier<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Classifier")
            .field("metric", &self.metric())
            .field("neighbors", &self.neighbors())
            .field("weights", &self.weights())
            .field("features", &self.features())
            .field("classes", &self.classes.len())
            .finish_non_exhaustive()
    }
}
