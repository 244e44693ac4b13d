//! What the commands that measure distances share: their checks, their coordinates and their errors.

use std::borrow::Cow;

use rectvis::{Error, Metric, Options, Points};

use super::Job;
use crate::args::{Common, Factors, Label};
use crate::console::counted;
use crate::failure::{Failure, Result, fail};
use crate::guarantee::{Guarantee, number};
use crate::memory::select;
use crate::table::Table;

impl Job {
    /// Reads a labelled table for this classifier. On the sphere, latitude comes first.
    pub fn start_for(guarantee: &Guarantee, common: &Common, label: &Label) -> Result<Self> {
        let is_sphere = guarantee.name.turn().is_some();
        let mut reading = common.reading(Some(label));
        reading.wanted.sphere = is_sphere;
        let job = Self::read(common, &reading)?;
        let table = &job.table;
        if is_sphere && table.features() != 2 {
            fail!(
                "a place on the globe has two features, latitude and longitude, and not {}; name them with --features",
                table.features()
            );
        } else if guarantee.neighbors > table.len().max(1) {
            fail!("--neighbors {} is more than the {} of the table", guarantee.neighbors, counted(table.len(), "row"));
        } else if !is_sphere && table.latitude_longitude().is_some() {
            job.console.note(
                "the features look like latitude and longitude, and this metric takes them as flat; \
                 for distances on the globe, use --metric great-circle",
            );
        }
        Ok(job)
    }

    /// The coordinates that the classifier compares.
    pub fn coordinates(&self, guarantee: &Guarantee, factors: Option<&Factors>) -> Result<Cow<'_, [f64]>> {
        Ok(match factors {
            Some(factors) => factors.apply(&self.table)?.into(),
            None if guarantee.needs_only_order() => self.table.ordered()?,
            None => self.table.measured()?.into(),
        })
    }

    /// Runs a call of the library on the table's points, with the options of the guarantee.
    pub fn with_guarantee<T>(
        &self,
        guarantee: &Guarantee,
        call: impl FnOnce(Options) -> rectvis::Result<T>,
    ) -> Result<T> {
        self.with_options(|options| {
            call(guarantee.options(options)).map_err(|error| located(error, &self.table, guarantee.metric()))
        })
    }

    /// The number of places with several labels among these points.
    pub fn count_conflicts(&self, guarantee: &Guarantee, values: &[f64], points: &[usize]) -> Result<usize> {
        let (values, labels) =
            (select(values, self.table.features(), points)?, select(self.table.labels(), 1, points)?);
        let points = Points::new(&values, self.table.features())?;
        self.with_options(|options| Ok(rectvis::count_conflicts(&points, &labels, guarantee.metric(), &options)?))
    }
}

/// An error of the library, with its row as the user would look for it in the file.
pub fn located(error: Error, table: &Table, metric: Metric) -> Failure {
    let Error::Latitude { row, value, .. } = error else { return error.into() };
    let (range, unit) = match metric {
        Metric::Haversine => ("-π/2 to π/2 radians", "if they are in degrees, use --metric great-circle"),
        _ => ("-90 to 90 degrees", "if they are in another unit, convert them to degrees"),
    };
    let message = format!(
        "the latitude {} is not from {range}; if the columns are swapped, name the latitude first in --features; {unit}",
        number(value)
    );
    table
        .place_of_value(row * table.features())
        .map_or_else(|failure| failure, |place| Failure::Message(message).within(&place))
}
