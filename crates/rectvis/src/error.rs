//! Everything that a call can refuse.

/// The result of a call into this library.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call gave no answer. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate is NaN, which has no place in an order.
    #[error("row {row}, column {column} is NaN")]
    NotANumber {
        /// The first such row.
        row: usize,
        /// Its first such column.
        column: usize,
    },
    /// A coordinate is infinite, and the operation measures distances.
    #[error("row {row}, column {column} is infinite, and distances need finite coordinates")]
    Infinite {
        /// The first such row.
        row: usize,
        /// Its first such column.
        column: usize,
    },
    /// An integer would be rounded by a 64-bit float, and the operation measures distances.
    #[error(
        "row {row}, column {column} is an integer that a 64-bit float cannot hold, so distances would be rounded; \
         subtract an offset from that column, or convert it to floats"
    )]
    Inexact {
        /// The first such row.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A coordinate times its scale factor is not finite.
    #[error("row {row}, column {column} times its factor is too large for a 64-bit float")]
    Overflow {
        /// The first such row.
        row: usize,
        /// Its first such column.
        column: usize,
    },
    /// No 64-bit factor brings the spread of a feature to 1.
    #[error("the spread of column {column} is too extreme for a 64-bit factor; give the factors instead")]
    Spread {
        /// The first such column.
        column: usize,
    },
    /// The points have no features.
    #[error("points need at least one feature")]
    NoFeatures,
    /// The values do not fill a whole number of rows.
    #[error("{values} values do not make whole rows of {features} features")]
    Shape {
        /// The number of values given.
        values: usize,
        /// The number of features asked for.
        features: usize,
    },
    /// A column is longer or shorter than the first.
    #[error("column {column} has {found} rows, but column 0 has {expected}")]
    ColumnLength {
        /// The column that differs.
        column: usize,
        /// Its length.
        found: usize,
        /// The length of the first column.
        expected: usize,
    },
    /// [`Options::maximize`](crate::Options::maximize) does not have one entry for each feature.
    #[error("maximize needs one entry for each of the {features} features, and has {given}")]
    Directions {
        /// The number of entries.
        given: usize,
        /// The number of features.
        features: usize,
    },
    /// There is not one label for each row.
    #[error("there are {rows} rows but {labels} labels")]
    LabelCount {
        /// The number of rows.
        rows: usize,
        /// The number of labels.
        labels: usize,
    },
    /// There are more rows than [`MAX_ROWS`](crate::MAX_ROWS).
    #[error("{rows} rows are more than the {} that one call can take", crate::MAX_ROWS)]
    TooManyRows {
        /// The number of rows.
        rows: usize,
    },
    /// No point of an index has this id.
    #[error("there is no point with id {id}: it was removed, or never given")]
    NoSuchId {
        /// The id asked for.
        id: usize,
    },
    /// A single point has more or fewer coordinates than the index has features.
    #[error("the point has {found} coordinates, but the index has {features} features")]
    PointLength {
        /// The number of coordinates given.
        found: usize,
        /// The number of features of the index.
        features: usize,
    },
    /// A coordinate of a single point is NaN.
    #[error("coordinate {column} of the point is NaN")]
    PointNotANumber {
        /// The first such coordinate.
        column: usize,
    },
    /// The operation exists only in the plane.
    #[error("{operation} works on at most two features, and there are {features}; {instead}")]
    Planar {
        /// What was asked for.
        operation: &'static str,
        /// The number of features given.
        features: usize,
        /// What does work.
        instead: &'static str,
    },
    /// A stretch is below 1, or NaN.
    #[error("the stretch must be at least 1, not {stretch}")]
    Stretch {
        /// The stretch given.
        stretch: f64,
    },
    /// The number of neighbours is 0, or above the number of rows.
    #[error("the number of neighbours must be from 1 to the number of rows, which is {rows}, not {neighbors}")]
    Neighbors {
        /// The number asked for.
        neighbors: usize,
        /// The number of rows.
        rows: usize,
    },
    /// A score leaves fewer rows to vote than it is to try neighbours.
    #[error("leaving out {left_out} leaves {rows} of the rows to vote, which is too few for k = {neighbors}")]
    FewVoters {
        /// The greatest number asked for.
        neighbors: usize,
        /// The least number of rows that are left.
        rows: usize,
        /// A row, or the largest group.
        left_out: &'static str,
    },
    /// The weight of a row is zero, negative, NaN or infinite.
    #[error("the weight of row {row} is {weight:?}, but a weight must be positive and finite")]
    Weight {
        /// The first such row.
        row: usize,
        /// Its weight.
        weight: f64,
    },
    /// The weight of a class is zero, negative, NaN or infinite.
    #[error("the weight of class {class} is {weight:?}, but a weight must be positive and finite")]
    ClassWeight {
        /// The first such class.
        class: usize,
        /// Its weight.
        weight: f64,
    },
    /// A radius is negative, or NaN.
    #[error("the radius is a distance, so it must be at least 0, not {radius}")]
    Radius {
        /// The radius given.
        radius: f64,
    },
    /// A greatest distance is no distance, or has the wrong unit.
    #[error("the distance '{given}' {cause}")]
    Distance {
        /// The distance given.
        given: String,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// A classifier was asked for neighbours or distances, and was not fitted with [`all_rows`](crate::Options::all_rows).
    #[error(
        "neighbours and a greatest distance need every row, and this model keeps only what its labels need; \
         fit it again with all_rows"
    )]
    NeedsAllRows,
    /// The metric and the options do not work together.
    #[error("{what} is not supported; {instead}")]
    Unsupported {
        /// What was asked for.
        what: &'static str,
        /// What does work.
        instead: &'static str,
    },
    /// A classifier has no [regions](crate::Classifier::regions).
    #[error(
        "regions work for two features, one neighbour, and the euclidean, great-circle or haversine metric; not for {obstacle}"
    )]
    NoRegions {
        /// What it has instead.
        obstacle: String,
    },
    /// The bounds of regions are empty, not finite or not on the sphere, or must be given.
    #[error("{cause}")]
    Bounds {
        /// What is wrong.
        cause: String,
    },
    /// A metric of the sphere met other than two features.
    #[error("a place on the sphere has two features, latitude and longitude, not {features}")]
    SphereFeatures {
        /// The number of features given.
        features: usize,
    },
    /// A latitude is out of range.
    #[error("row {row}: the latitude {value} {hint}")]
    Latitude {
        /// The first such row.
        row: usize,
        /// Its latitude.
        value: f64,
        /// The range, and the likely causes.
        hint: &'static str,
    },
    /// The queries have other features than the classifier.
    #[error("the queries have {found} features, but the model has {expected}")]
    QueryFeatures {
        /// The features of the queries.
        found: usize,
        /// The features of the classifier.
        expected: usize,
    },
    /// A model file is damaged or too new, or a part of a model does not fit the rest.
    #[error("{cause}")]
    Model {
        /// What is wrong.
        cause: String,
    },
    /// A model file could not be read or written.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file.
        path: std::path::PathBuf,
        /// The kind of failure.
        kind: std::io::ErrorKind,
        /// The system's message.
        cause: String,
    },
    /// The reduced table given to [`verify`](crate::verify) has a fault.
    #[error("in the reduced table, {cause}")]
    Reduced {
        /// The fault.
        cause: Box<Error>,
    },
    /// The reduced table given to [`verify`](crate::verify) has other features than the full one.
    #[error("the reduced table has {found} features, but the full one has {expected}")]
    ReducedFeatures {
        /// The features of the reduced table.
        found: usize,
        /// The features of the full table.
        expected: usize,
    },
    /// The test table given to [`score`](crate::score) has a fault.
    #[error("in the test table, {cause}")]
    Test {
        /// The fault.
        cause: Box<Error>,
    },
    /// A list of pairs would not fit in memory.
    #[error("the result has {pairs} pairs, too many to hold in memory; count them with count_pairs, or stream them")]
    TooManyPairs {
        /// The number of pairs.
        pairs: u64,
    },
    /// The system refused memory. All that the call held has been freed.
    #[error("out of memory: the system refused {bytes} bytes")]
    OutOfMemory {
        /// The size of the request that failed.
        bytes: usize,
    },
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// This as a fault of a test table, if it is one of the input.
    #[doc(hidden)]
    pub fn in_test(self) -> Self {
        if matches!(self, Self::OutOfMemory { .. } | Self::Cancelled) {
            self
        } else {
            Self::Test { cause: self.into() }
        }
    }

    /// The system's code for an [`Io`](Self::Io) failure, if it gave one: `errno` on Unix.
    pub fn raw_os_error(&self) -> Option<i32> {
        // A field for it would break the programs that match the variant, so it is read from the standard message.
        let Self::Io { cause, .. } = self else { return None };
        cause.split_once("(os error ")?.1.split_once(')')?.0.parse().ok()
    }
}

/// Refuses a part of a model that has not one of its `things` for each of the `owners`.
pub(crate) fn check_count(found: usize, things: &str, expected: usize, owners: &str) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Model { cause: format!("there are {found} {things} for {expected} {owners}") })
}
