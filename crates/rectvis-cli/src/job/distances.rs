//! What the commands that measure distances share: their checks, their coordinates and their errors.

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;

use rectvis::{Error, Metric, Options, Points};

use super::Job;
use crate::args::{Common, Factors, Label};
use crate::failure::{Failure, Result, fail};
use crate::guarantee::Guarantee;
use crate::memory::select;
use crate::table::{Input, ReadOptions, Table, Writes};
use crate::wording::{counted, number};

impl Job {
    /// Reads a labelled table for this classifier. On the sphere, latitude comes first.
    pub fn start_for(guarantee: &Guarantee, common: &Common, label: &Label, writes: Writes) -> Result<Self> {
        Self::read_for(guarantee, Input::open(&common.file)?, common, &common.read_options(Some(label)), writes)
    }

    pub fn read_for(
        guarantee: &Guarantee,
        input: Input,
        common: &Common,
        reading: &ReadOptions,
        writes: Writes,
    ) -> Result<Self> {
        let (is_sphere, mut reading) = (guarantee.name.turn().is_some(), reading.clone());
        reading.wanted.sphere = is_sphere;
        let job = Self::read(input, common, &reading, writes)?;
        let table = &job.table;
        if is_sphere && table.features() != 2 {
            fail!(
                "a place on the globe has two features, latitude and longitude, and not {}; name them with --features",
                table.features()
            );
        } else if guarantee.neighbors > table.len().max(1) {
            fail!("--neighbors {} is more than the {} of the table", guarantee.neighbors, counted(table.len(), "row"));
        } else if let Some(flag) = table.flag_for_globe().filter(|_| !is_sphere) {
            let features = if table.features() > 2 { format!(" {flag}") } else { String::new() };
            let is_plain = !guarantee.is_scaled && guarantee.stretch == 1.0;
            job.console.note(&format!(
                "the features look like latitude and longitude, and this metric takes them as flat; \
                 for distances on the globe, use --metric great-circle{features}{}",
                if is_plain { "" } else { ", with no scale or stretch" }
            ));
        }
        Ok(job)
    }

    /// The coordinates that the classifier compares. A refusal of their kind ends in `instead`.
    pub fn coordinates(
        &self,
        guarantee: &Guarantee,
        factors: Option<&Factors>,
        instead: &str,
    ) -> Result<Cow<'_, [f64]>> {
        Ok(match factors {
            Some(factors) => factors.apply(&self.table)?.into(),
            None if guarantee.needs_only_order() => self.table.ordered()?,
            None => self.table.measured(instead)?.into(),
        })
    }

    /// Runs a call of the library on the table's points, with the options of the guarantee.
    pub fn with_guarantee<T>(
        &self,
        guarantee: &Guarantee,
        call: impl FnOnce(Options) -> rectvis::Result<T>,
    ) -> Result<T> {
        self.with_options(|options| {
            call(guarantee.options(options)).map_err(|error| located(error, &self.table, guarantee.metric(), false))
        })
    }

    /// Like [`with_guarantee`](Self::with_guarantee), for a call that condenses. Also tells whether a step of it ran over
    /// its budget.
    pub fn condensing<T>(
        &self,
        guarantee: &Guarantee,
        call: impl FnOnce(Options) -> rectvis::Result<T>,
    ) -> Result<(T, bool)> {
        let is_over_budget = AtomicBool::new(false);
        let result = self.with_guarantee(guarantee, |options| call(options.over_budget(&is_over_budget)))?;
        Ok((result, is_over_budget.into_inner()))
    }

    /// The number of places with several labels among these points, which ascend.
    pub fn count_conflicts(&self, guarantee: &Guarantee, values: &[f64], points: &[usize]) -> Result<usize> {
        let (features, labels) = (self.table.features(), select(self.table.labels(), 1, points)?);
        let values = if points.len() == self.table.len() { values } else { &select(values, features, points)? };
        // For the cosine too, a place is that of equal rows.
        let metric = Some(guarantee.metric()).filter(|&metric| metric != Metric::Cosine).unwrap_or_default();
        let points = Points::new(values, features)?;
        self.with_options(|options| Ok(rectvis::count_conflicts(&points, &labels, metric, &options)?))
    }
}

/// An error of the library, with its row as the user would look for it in the file. The metric of queries is fixed.
pub fn located(error: Error, table: &Table, metric: Metric, are_queries: bool) -> Failure {
    let Error::Latitude { row, value, .. } = error else { return error.into() };
    let (range, unit) = match metric {
        Metric::Haversine if are_queries => ("-π/2 to π/2 radians", "if they are in degrees, convert them to radians"),
        Metric::Haversine => ("-π/2 to π/2 radians", "if they are in degrees, use --metric great-circle"),
        _ => ("-90 to 90 degrees", "if they are in another unit, convert them to degrees"),
    };
    let swap = table.advice_to_swap();
    let message =
        format!("the latitude {} is not from {range}; if the columns are swapped, {swap}; {unit}", number(value));
    table.refusal(row * table.features(), &message)
}
