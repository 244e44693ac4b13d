//! `--scale`: one factor for each feature.
//!
//! The classifier in question multiplies each coordinate by its factor in 64-bit floats. The products are computed here
//! in just that way, and the factors are printed in full, so the guarantee covers its rounding too.

use std::str::FromStr;

use crate::console::{self, counted};
use crate::failure::{Result, fail};
use crate::table::Table;

#[derive(Clone, Debug)]
pub enum Scale {
    Standard,
    MinMax,
    Given(Vec<f64>),
}

impl FromStr for Scale {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let factor = |text: &str| text.trim().parse().ok().filter(|factor: &f64| factor.is_finite() && *factor > 0.0);
        match text {
            "standard" => Ok(Self::Standard),
            "minmax" => Ok(Self::MinMax),
            _ => (text.split(',').map(factor).collect::<Option<_>>().map(Self::Given))
                .ok_or("expected standard, minmax, or one positive factor for each feature, such as 1,0.5"),
        }
    }
}

pub struct Factors(pub Vec<f64>);

impl Scale {
    /// Fits the factors to all the points of `table`.
    pub fn fit(&self, table: &Table) -> Result<Factors> {
        let (values, features) = (table.measured()?, table.features());
        let column = |feature: usize| values.iter().copied().skip(feature).step_by(features);
        let factors: Vec<f64> = match self {
            Self::Given(factors) if factors.len() != features => {
                fail!("--scale gives {} for {}", counted(factors.len(), "factor"), counted(features, "feature"))
            }
            Self::Given(factors) => factors.clone(),
            _ => (0..features).map(|feature| self.factor(column(feature))).collect(),
        };
        if let Some(feature) = factors.iter().position(|factor| !factor.is_finite() || *factor == 0.0) {
            let name = console::quoted(&table.feature_names()[feature]);
            fail!("the spread of {name} is too extreme for a 64-bit factor; give the factors with --scale W1,W2..");
        }
        Ok(Factors(factors))
    }

    /// As in scikit-learn, the deviation is the population's, and a constant feature gets the factor 1.
    fn factor(&self, column: impl Iterator<Item = f64> + Clone) -> f64 {
        let least = column.clone().fold(f64::INFINITY, f64::min);
        let range = column.clone().fold(f64::NEG_INFINITY, f64::max) - least;
        match self {
            _ if range <= 0.0 => 1.0,
            Self::Standard => 1.0 / (range * deviation(column.map(|value| (value - least) / range))),
            _ => 1.0 / range,
        }
    }
}

/// The standard deviation of values from 0 to 1. The sums are in fixed point, so the order of the rows cannot change it.
fn deviation(values: impl Iterator<Item = f64> + Clone) -> f64 {
    const ONE: f64 = (1u128 << 96) as f64;
    let count = values.clone().count() as f64;
    let average = |term: &dyn Fn(f64) -> f64| {
        values.clone().map(|value| (term(value) * ONE) as u128).sum::<u128>() as f64 / ONE / count
    };
    let mean = average(&|value| value);
    average(&|value| (value - mean) * (value - mean)).sqrt()
}

impl Factors {
    /// A line that gives the factors in full.
    pub fn describe(&self, table: &Table) -> String {
        let shown: Vec<String> = self.0.iter().map(|factor| format!("{factor:?}")).collect();
        format!("scale: multiply {} by {}", table.feature_names().join(","), shown.join(","))
    }

    pub fn apply(&self, table: &Table) -> Result<Vec<f64>> {
        let values = table.measured()?;
        let mut scaled = Vec::new();
        scaled.try_reserve_exact(values.len())?;
        scaled.extend(values.iter().zip(self.0.iter().cycle()).map(|(value, factor)| value * factor));
        if let Some(index) = scaled.iter().position(|value| value.is_infinite()) {
            fail!("{}: the value times its factor is too large for a 64-bit float", table.place_of_value(index)?);
        }
        Ok(scaled)
    }
}
