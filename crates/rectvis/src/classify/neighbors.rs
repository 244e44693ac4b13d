//! The nearest rows of a query by name, and how far away they are.

use super::Classifier;
use super::batch::Queries;
use super::ranked::{Found, RankedSearch};
use super::roster::Roster;
use crate::geometry::space::Space;
use crate::geometry::sphere::arcs::Arcs;
use crate::geometry::units::check_distance;
use crate::input::Floats;
use crate::options::check_neighbors;
use crate::runtime::memory::{self, Grow};
use crate::search::Ranked;
use crate::{Error, Options, Points, Result};

/// Fills in the answer to one query: some whole numbers and some floats. The last argument is room for its own use.
pub(super) type Answer<'a> = &'a (dyn Fn(&Found, &mut [usize], &mut [f64], &mut Vec<u32>) -> Result<()> + Sync);

/// The k nearest rows of some queries, query after query.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Neighbors {
    /// Their numbers in the training set: in rising distance, and by number among equals. That order is exact.
    pub rows: Vec<usize>,
    /// Their distances, in the unit of the metric and after scaling. Each is the true one, rounded up to a float. On the
    /// sphere it is an angle in the unit of the coordinates, and within a few ulps.
    pub distances: Vec<f64>,
}

impl Neighbors {
    /// For each query, which has so many `neighbors`, whether the nearest is farther than `max_distance`.
    #[doc(hidden)]
    pub fn outliers(&self, neighbors: usize, max_distance: f64) -> impl Iterator<Item = bool> {
        // A distance that is rounded up is above a float just if the true one is.
        self.distances.iter().step_by(neighbors.max(1)).map(move |&least| least > max_distance)
    }
}

impl<L> Classifier<L> {
    /// The `neighbors` nearest rows of each query. The classifier must have [all rows](Options::all_rows).
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let (rows, options) = (Points::new(&[9, 1, 3, 1], 1)?, Options::new().all_rows(true));
    /// let model = Classifier::new(&rows, &["a", "b", "b", "c"], Metric::Euclidean, &options)?;
    /// let found = model.nearest(&Points::new(&[7.0], 1)?, 3, &options)?;
    /// assert_eq!((found.rows, found.distances), (vec![0, 2, 1], vec![2.0, 4.0, 6.0]));
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Cost
    ///
    /// A search of all rows, by a tree or in many features by the index. The table of cells does not serve it.
    ///
    /// # Errors
    ///
    /// A classifier without all rows; no neighbours, or more than rows; those of [`predict`](Self::predict).
    pub fn nearest(&self, queries: &Points, neighbors: usize, options: &Options) -> Result<Neighbors> {
        self.nearest_or_others(Some(queries), neighbors, options)
    }

    /// The same; or without queries, for each row the nearest of the others, among which are its copies.
    #[doc(hidden)]
    pub fn nearest_or_others(
        &self,
        queries: Option<&Points>,
        neighbors: usize,
        options: &Options,
    ) -> Result<Neighbors> {
        let (roster, leaves_out) = (self.roster()?, queries.is_none());
        let answer = |found: &Found, rows: &mut [usize], distances: &mut [f64], room: &mut Vec<u32>| {
            name(roster, found, if leaves_out { found.query as u32 } else { u32::MAX }, (rows, distances), room)
        };
        let (mut rows, distances) = self.ranked(queries, neighbors, ([neighbors; 2], &answer), options)?;
        if !self.row_numbers.is_empty() {
            rows.iter_mut().for_each(|row| *row = self.row_numbers[*row] as usize);
        }
        Ok(Neighbors { rows, distances })
    }

    /// Like [`predict`](Self::predict), but a query whose [nearest](Self::nearest) row is farther than `max_distance` gets no
    /// label. The other queries are answered as ever, also by voters that are farther.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let (towns, options) = (Points::new(&[-18.1, 178.4, -13.8, -171.8], 2)?, Options::new().all_rows(true));
    /// let model = Classifier::new(&towns, &["Suva", "Apia"], Metric::GreatCircle, &options)?;
    /// let (queries, limit) = (Points::new(&[-18.0, 178.0, -16.0, -177.0], 2)?, model.metric().parse_distance("50km")?);
    /// assert_eq!(model.predict_within(&queries, limit, &options)?, [Some("Suva"), None]);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A classifier without [all rows](Options::all_rows); a distance that is negative or NaN; those of `predict`.
    pub fn predict_within(&self, queries: &Points, max_distance: f64, options: &Options) -> Result<Vec<Option<L>>>
    where
        L: Clone,
    {
        let outliers = self.outliers(queries, max_distance, options)?;
        let classes = self.predict_indices(queries, &options.general())?;
        let label = |(class, is_outlier): (u32, bool)| (!is_outlier).then(|| self.classes[class as usize].clone());
        memory::collect(classes.into_iter().zip(outliers).map(label))
    }

    /// For each query, whether its nearest row is farther than `max_distance`.
    #[doc(hidden)]
    pub fn outliers(&self, queries: &Points, max_distance: f64, options: &Options) -> Result<Vec<bool>> {
        self.check_max_distance(max_distance)?;
        memory::collect(self.nearest(queries, 1, options)?.outliers(1, max_distance))
    }

    /// Refuses a greatest distance that it cannot take, before there are any queries.
    #[doc(hidden)]
    pub fn check_max_distance(&self, max_distance: f64) -> Result<()> {
        self.roster().and_then(|_| check_distance(max_distance))
    }

    /// Whether it was fitted with [`all_rows`](Options::all_rows).
    pub fn has_all_rows(&self) -> bool {
        self.model.roster.is_some()
    }

    /// Gives a classifier with all rows their numbers in a table that has others too. The numbers ascend.
    #[doc(hidden)]
    pub fn with_row_numbers(self, numbers: Vec<u32>) -> Result<Self> {
        crate::error::check_count(numbers.len(), "row numbers", self.roster()?.len(), "rows")?;
        let is_plain = numbers.iter().zip(0..).all(|(&number, index)| number == index);
        Ok(Self { row_numbers: if is_plain { Vec::new() } else { numbers }.into(), ..self })
    }

    pub(super) fn roster(&self) -> Result<&Roster> {
        self.model.roster.as_ref().ok_or(Error::NeedsAllRows)
    }

    /// The answers to all queries, each of so many numbers and floats, from their `neighbors` nearest rows. Without queries each
    /// row is one, and is found beside those.
    pub(super) fn ranked(
        &self,
        queries: Option<&Points>,
        neighbors: usize,
        (widths, answer): ([usize; 2], Answer),
        options: &Options,
    ) -> Result<(Vec<usize>, Vec<f64>)> {
        let (roster, features, own) = (self.roster()?, self.features(), usize::from(queries.is_none()));
        check_neighbors(neighbors, roster.len() - own)?;
        queries.map(|queries| self.check_features(queries.features())).transpose()?;
        let rows = if queries.is_none() { self.coordinates()? } else { Vec::new() };
        self.call(options, |run| {
            let (values, scale) = match queries {
                Some(queries) => (queries.unrounded()?, self.scale()),
                None => (Floats::Double(&rows), None),
            };
            let queries = Queries { values, features, scale, row: 0 };
            let search = RankedSearch { model: &self.model, rows: &roster.rows, queries, neighbors: neighbors + own };
            let mut all_numbers = memory::zeros(queries.len().saturating_mul(widths[0]))?;
            let mut all_floats = memory::zeros(queries.len().saturating_mul(widths[1]))?;
            let (mut numbers, mut floats) = (&mut all_numbers[..], &mut all_floats[..]);
            let task = |own: Queries| {
                let numbers = numbers.split_off_mut(..own.len() * widths[0]).unwrap_or_default();
                (own.row, numbers, floats.split_off_mut(..own.len() * widths[1]).unwrap_or_default())
            };
            let write =
                |found: &Found, (first, numbers, floats): &mut (usize, &mut [usize], &mut [f64]), room: &mut _| {
                    let own = |width: usize| (found.query - *first) * width..(found.query - *first + 1) * width;
                    answer(found, &mut numbers[own(widths[0])], &mut floats[own(widths[1])], room)
                };
            search.each((search.stage(run)?.as_deref(), None), task, write, run)?;
            Ok((all_numbers, all_floats))
        })
    }
}

/// Writes the indices and the distances of the nearest rows, other than the `absent` one.
fn name(
    roster: &Roster,
    found: &Found,
    absent: u32,
    (rows, distances): (&mut [usize], &mut [f64]),
    merged: &mut Vec<u32>,
) -> Result<()> {
    let (members, mut done, mut distance) = (|own: &Ranked| roster.members.at(own.site as usize), 0, 0f64);
    let arcs = match roster.rows.sites().space {
        Space::Flat(_) | Space::Cosine => None,
        Space::Sphere(unit) => Some(Arcs::new(found.coordinates, unit)),
    };
    for tied in found.ranking.ties() {
        distance = match &arcs {
            None => tied[0].distance,
            // The order is that of the positions, from which an arc between the places may differ in its last digits.
            Some(arcs) => {
                let arcs = tied.iter().map(|own| arcs.to(roster.rows.coordinates(own.site)));
                arcs.fold(f64::INFINITY, f64::min).max(distance)
            }
        };
        let indices = match tied {
            [only] => members(only),
            _ => {
                merged.clear();
                tied.iter()
                    .try_for_each(|own| merged.try_extend(members(own).iter().take(rows.len() - done + 1).copied()))?;
                merged.sort_unstable();
                &merged[..]
            }
        };
        for &index in indices.iter().filter(|&&index| index != absent) {
            (rows[done], distances[done]) = (index as usize, distance);
            done += 1;
            if done == rows.len() {
                return Ok(());
            }
        }
    }
    unreachable!("the candidates have k rows")
}
