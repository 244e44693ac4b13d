//! The flags that describe a nearest-neighbour classifier, and the queries that must keep their answers.

use clap::Args;
use rectvis::{Conflicts, Scale};

use super::one_of::one_of;
use super::scale::{self, Factors};
use crate::failure::{Result, fail};
use crate::guarantee::{Guarantee, MetricName};
use crate::table::Table;

/// What `condense`, `verify` and `fit` take.
#[derive(Args)]
pub struct ClassifierFlags {
    /// The number of nearest rows that vote
    #[arg(short = 'k', long, alias = "neighbours", value_name = "K", default_value = "1", display_order = 1)]
    #[arg(value_parser = neighbors, allow_negative_numbers = true)]
    neighbors: usize,

    #[command(flatten)]
    pub metric: MetricFlags,
}

/// What `score` takes too.
#[derive(Args)]
pub struct MetricFlags {
    /// The distance between rows
    #[arg(long, value_enum, default_value = "euclidean", display_order = 2)]
    metric: MetricName,

    /// First multiply each feature by a factor: 1/deviation, 1/range, or the one given
    #[arg(long, value_name = "standard|minmax|W1,W2..", value_parser = scale::parse, display_order = 3)]
    scale: Option<Scale>,
}

/// What `condense` and `verify` take besides.
#[derive(Args)]
pub struct GuaranteeFlags {
    /// For chebyshev: allow each feature its own factor from 1 to K, or any increasing rescaling [default: 1]
    #[arg(long, value_name = "K|any", value_parser = stretch, display_order = 4)]
    stretch: Option<f64>,

    /// A weaker promise: only for queries at most R from a row, after scaling; in degrees for great-circle
    #[arg(long, value_name = "R", value_parser = radius, allow_negative_numbers = true, display_order = 5)]
    within: Option<f64>,

    /// Where rows at one place have several labels: keep every label, or first give the place its commonest
    #[arg(long, default_value = "keep", display_order = 6)]
    #[arg(value_parser = one_of([("keep", Conflicts::Keep), ("commonest", Conflicts::Commonest)]))]
    conflicts: Conflicts,
}

/// A number of rows.
pub fn count(text: &str) -> std::result::Result<usize, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("expected a whole number from 1 up")
}

fn neighbors(text: &str) -> std::result::Result<usize, String> {
    count(text).map_err(|expected| format!("{expected}, since a row must vote"))
}

fn stretch(text: &str) -> std::result::Result<f64, &'static str> {
    let stretch = if text == "any" { Some(f64::INFINITY) } else { text.parse().ok() };
    stretch.filter(|&stretch| stretch >= 1.0).ok_or("expected a number from 1 up, or any")
}

fn radius(text: &str) -> std::result::Result<f64, &'static str> {
    let radius = text.parse().ok().filter(|&radius: &f64| radius >= 0.0);
    radius.map(f64::abs).ok_or("a radius is a distance, so expected a number from 0 up, without a unit")
}

impl ClassifierFlags {
    /// The guarantee for every query, with no stretch.
    pub fn guarantee(&self) -> Result<Guarantee> {
        self.metric.guarantee(self.neighbors)
    }
}

impl MetricFlags {
    /// The factors of `--scale`, fitted to a table.
    pub fn factors(&self, table: &Table) -> Result<Option<Factors>> {
        self.scale.as_ref().map(|scale| Factors::fit(scale, table)).transpose()
    }

    /// Whether the factors depend on the rows.
    pub fn fits_scale(&self) -> bool {
        matches!(self.scale, Some(Scale::Standard | Scale::MinMax))
    }

    pub fn guarantee(&self, neighbors: usize) -> Result<Guarantee> {
        let (name, is_scaled) = (self.metric, self.scale.is_some());
        if is_scaled && name.turn().is_some() {
            fail!("--scale needs a flat metric: a latitude or longitude times a factor is another place on the globe");
        }
        let guarantee =
            Guarantee { name, neighbors, is_scaled, stretch: 1.0, within: None, conflicts: Conflicts::Keep };
        self.scale.iter().try_for_each(|scale| scale.check_for(guarantee.metric()))?;
        Ok(guarantee)
    }
}

impl GuaranteeFlags {
    pub fn guarantee(&self, classifier: &ClassifierFlags) -> Result<Guarantee> {
        let (plain, stretch) = (classifier.guarantee()?, self.stretch.unwrap_or(1.0));
        if plain.name == MetricName::Cosine {
            fail!(
                "--metric cosine works only with rectvis fit and score; here, scale the rows and the queries to unit length, and use \
                 --metric euclidean"
            );
        } else if stretch != 1.0 && plain.name.turn().is_some() {
            fail!("--stretch needs --metric chebyshev: the globe has no axes that could be rescaled one by one");
        } else if stretch != 1.0 && plain.name != MetricName::Chebyshev {
            fail!(
                "--stretch needs --metric chebyshev: only its balls are boxes, which stay boxes when an axis is rescaled; \
                 for one fixed rescaling, use --scale"
            );
        } else if stretch != 1.0 && self.within.is_some() {
            fail!("--within cannot go with --stretch: a radius needs one fixed distance, and a stretch allows many");
        }
        Ok(Guarantee { stretch, within: self.within, conflicts: self.conflicts, ..plain })
    }
}
