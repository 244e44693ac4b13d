//! The flags that describe a classifier: its metric, stretch and scale.

use clap::{Args, ValueEnum};
use rectvis::Metric;

use super::scale::Scale;
use crate::failure::{Result, fail};

#[derive(Args)]
pub struct Distance {
    /// The distance of the 1-NN classifier
    #[arg(long, value_enum, default_value = "euclidean", display_order = 1)]
    metric: MetricName,

    /// For chebyshev: allow each feature its own factor from 1 to K, or any increasing rescaling [default: 1]
    #[arg(long, value_name = "K|any", value_parser = stretch, display_order = 2)]
    stretch: Option<f64>,

    /// First multiply each feature by a factor: 1/deviation, 1/range, or the one given. The factors are printed
    #[arg(long, value_name = "standard|minmax|W1,W2..", display_order = 3)]
    pub scale: Option<Scale>,
}

#[derive(Clone, Copy, ValueEnum)]
enum MetricName {
    Euclidean,
    Manhattan,
    Chebyshev,
}

fn stretch(text: &str) -> std::result::Result<f64, &'static str> {
    let stretch = if text == "any" { Some(f64::INFINITY) } else { text.parse().ok() };
    stretch.filter(|&stretch| stretch >= 1.0).ok_or("expected a number from 1 up, or any")
}

pub fn is_any_stretch(metric: Metric) -> bool {
    metric == Metric::Chebyshev { stretch: f64::INFINITY }
}

impl Distance {
    pub fn metric(&self) -> Result<Metric> {
        match (self.metric, self.stretch.unwrap_or(1.0)) {
            (MetricName::Chebyshev, stretch) => Ok(Metric::Chebyshev { stretch }),
            (MetricName::Euclidean, 1.0) => Ok(Metric::Euclidean),
            (MetricName::Manhattan, 1.0) => Ok(Metric::Manhattan),
            _ => fail!(
                "--stretch needs --metric chebyshev: only its balls are boxes, which stay boxes when an axis is rescaled; \
                 for one fixed rescaling, use --scale"
            ),
        }
    }

    /// The classifier in words, such as `Euclidean 1-NN`.
    pub fn describe(&self) -> String {
        let name = match self.metric {
            MetricName::Euclidean => "Euclidean",
            MetricName::Manhattan => "Manhattan",
            MetricName::Chebyshev => "Chebyshev",
        };
        let scaled = if self.scale.is_some() { " on the scaled features" } else { "" };
        format!("{name} 1-NN{scaled}")
    }

    /// What the stretch allows, as the end of a sentence.
    pub fn describe_stretch(&self) -> String {
        match self.stretch.unwrap_or(1.0) {
            1.0 => String::new(),
            f64::INFINITY => ", under any increasing rescaling of each feature".into(),
            stretch => format!(", with each feature multiplied by any factor from 1 to {stretch}"),
        }
    }
}
