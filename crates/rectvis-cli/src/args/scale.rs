//! `--scale`: one factor for each feature.
//!
//! The classifier in question multiplies each coordinate by its factor in 64-bit floats. The products are computed in
//! just that way, and the factors are printed in full, so the guarantee covers its rounding too.

use rectvis::schema::vectors::shortened;
use rectvis::{Error, Points, Scale};

use crate::failure::{Result, fail};
use crate::table::Table;
use crate::wording::{counted, quoted};

pub(super) fn parse(text: &str) -> std::result::Result<Scale, &'static str> {
    let factor = |text: &str| text.trim().parse().ok().filter(|factor: &f64| factor.is_finite() && *factor > 0.0);
    match text {
        "standard" => Ok(Scale::Standard),
        "minmax" => Ok(Scale::MinMax),
        _ => (text.split(',').map(factor).collect::<Option<_>>().map(Scale::Given))
            .ok_or("expected standard, minmax, or one positive factor for each feature, such as 1,0.5"),
    }
}

pub struct Factors(pub Vec<f64>);

impl Factors {
    /// Fits the factors to all the points of `table`.
    pub fn fit(scale: &Scale, table: &Table) -> Result<Self> {
        match (scale, scale.fit(&Points::new(table.measured("")?, table.features())?)) {
            (Scale::Given(factors), _) if factors.len() != table.features() => {
                fail!("--scale gives {} for {}", counted(factors.len(), "factor"), counted(table.features(), "feature"))
            }
            (_, Err(Error::Spread { column })) => {
                let name = quoted(&table.feature_names()[column]);
                fail!("the spread of {name} is too extreme for a 64-bit factor; give the factors with --scale W1,W2..")
            }
            (_, factors) => Ok(Self(factors?)),
        }
    }

    /// The factors in full, as `--scale` takes them.
    pub fn spelled(&self) -> String {
        self.0.iter().map(|factor| format!("{factor:?}")).collect::<Vec<_>>().join(",")
    }

    pub fn describe(&self, table: &Table) -> String {
        format!("scale: multiply {} by {}", shortened(&table.feature_names()).join(","), self.spelled())
    }

    pub fn apply(&self, table: &Table) -> Result<Vec<f64>> {
        match Points::new(table.measured("")?, table.features())?.scaled(&self.0) {
            Err(Error::Overflow { row, column }) => Err(table.overflow(row, column)),
            scaled => Ok(scaled?.into_values()),
        }
    }
}
