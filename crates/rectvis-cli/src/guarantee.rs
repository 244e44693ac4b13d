//! Which nearest-neighbour classifier a command is about, and for which queries: for the library, and in words.

use std::f64::consts::TAU;

use clap::ValueEnum;
use rectvis::{Conflicts, Metric, Options};

use crate::wording::number;

/// The metrics that the command knows. Each method answers for all of them by name.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum MetricName {
    /// Along a straight line
    Euclidean,
    /// The sum of the differences
    Manhattan,
    /// The greatest difference
    Chebyshev,
    /// On the globe, from latitude and longitude in degrees
    GreatCircle,
    /// On the globe, from latitude and longitude in radians
    Haversine,
    /// One minus the cosine of the angle between two rows; only for fit and score
    Cosine,
}

impl MetricName {
    /// On the sphere, how many units of a coordinate go once round it.
    pub fn turn(self) -> Option<f64> {
        match self {
            Self::Euclidean | Self::Manhattan | Self::Chebyshev | Self::Cosine => None,
            Self::GreatCircle => Some(360.0),
            Self::Haversine => Some(TAU),
        }
    }

    /// A distance in floats, which is good enough for a picture.
    pub fn estimate(self, from: &[f64], to: &[f64]) -> f64 {
        let differences = from.iter().zip(to).map(|(from, to)| (from - to).abs());
        let angle = |radians: f64| {
            let haversine = |axis: usize| ((from[axis] - to[axis]) * radians / 2.0).sin().powi(2);
            let square = haversine(0) + (from[0] * radians).cos() * (to[0] * radians).cos() * haversine(1);
            2.0 * square.clamp(0.0, 1.0).sqrt().asin() / radians
        };
        match self {
            Self::Euclidean => differences.fold(0.0, f64::hypot),
            Self::Manhattan => differences.sum(),
            Self::Chebyshev => differences.fold(0.0, f64::max),
            Self::GreatCircle => angle(TAU / 360.0),
            Self::Haversine => angle(1.0),
            Self::Cosine => unreachable!("a radius is refused with the cosine"),
        }
    }

    /// Whether rows can be equally near to every query of a whole area, and not only of a line.
    pub fn has_wide_ties(self) -> bool {
        match self {
            Self::Manhattan | Self::Chebyshev => true,
            Self::Euclidean | Self::GreatCircle | Self::Haversine | Self::Cosine => false,
        }
    }

    /// The name of a classifier's metric.
    pub fn of(metric: Metric) -> Option<Self> {
        Self::value_variants().iter().copied().find(|name| name.metric(1.0) == metric)
    }

    fn metric(self, stretch: f64) -> Metric {
        match self {
            Self::Euclidean => Metric::Euclidean,
            Self::Manhattan => Metric::Manhattan,
            Self::Chebyshev => Metric::Chebyshev { stretch },
            Self::GreatCircle => Metric::GreatCircle,
            Self::Haversine => Metric::Haversine,
            Self::Cosine => Metric::Cosine,
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::Euclidean => "Euclidean",
            Self::Manhattan => "Manhattan",
            Self::Chebyshev => "Chebyshev",
            Self::GreatCircle => "great-circle",
            Self::Haversine => "haversine",
            Self::Cosine => "cosine",
        }
    }

    /// What follows a distance in a sentence.
    fn unit(self) -> &'static str {
        match self {
            Self::Euclidean | Self::Manhattan | Self::Chebyshev | Self::Cosine => "",
            Self::GreatCircle => "°",
            Self::Haversine => " rad",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Guarantee {
    pub name: MetricName,
    pub neighbors: usize,
    pub is_scaled: bool,
    /// From 1 up to infinity.
    pub stretch: f64,
    pub within: Option<f64>,
    pub conflicts: Conflicts,
}

impl Guarantee {
    pub fn metric(&self) -> Metric {
        self.name.metric(self.stretch)
    }

    pub fn options<'a>(&self, options: Options<'a>) -> Options<'a> {
        let options = options.neighbors(self.neighbors).conflicts(self.conflicts);
        self.within.map_or(options, |radius| options.within(radius))
    }

    pub fn needs_only_order(&self) -> bool {
        self.stretch == f64::INFINITY
    }

    /// The way out for coordinates that have an order and no distance, if the other flags allow it.
    pub fn instead_of_distances(&self) -> &'static str {
        let is_free = self.neighbors == 1 && !self.is_scaled && self.within.is_none() && self.name.turn().is_none();
        if is_free { "; --metric chebyshev --stretch any needs only order" } else { "" }
    }

    /// Such as `Euclidean 1-NN`.
    pub fn classifier(&self) -> String {
        self.classifier_of(&self.neighbors.to_string())
    }

    /// The same with another word for the number of neighbours.
    pub fn classifier_of(&self, neighbors: &str) -> String {
        let scaled = if self.is_scaled { " on the scaled features" } else { "" };
        format!("{} {neighbors}-NN{scaled}", self.name.title())
    }

    /// The queries that are covered, such as `at every point`.
    pub fn queries(&self) -> String {
        match self.within {
            None => "at every point".into(),
            Some(0.0) => "at the rows themselves".into(),
            Some(radius) => format!("within {} of a row", self.distance(radius)),
        }
    }

    /// A distance with its unit.
    pub fn distance(&self, distance: f64) -> String {
        number(distance) + self.name.unit()
    }

    /// What the stretch allows and what was done to conflicts, as the end of a sentence.
    pub fn conditions(&self) -> String {
        let stretch = match self.stretch {
            1.0 => String::new(),
            f64::INFINITY => ", under any increasing rescaling of each feature".into(),
            stretch => format!(", with each feature multiplied by any factor from 1 to {stretch}"),
        };
        stretch + if self.conflicts == Conflicts::Commonest { ", once each place has its commonest label" } else { "" }
    }
}
