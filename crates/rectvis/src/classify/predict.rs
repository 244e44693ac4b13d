//! The ways to ask a classifier.

use std::mem::MaybeUninit;

use smallvec::SmallVec;

use super::Classifier;
use super::batch::{Answers, Queries, Shares, Winners, answer};
use super::stage::QueryPath;
use crate::runtime::{memory, with_default_floats};
use crate::{Error, Options, Points, Result};

impl<L> Classifier<L> {
    /// The label of each query. Of `options` it takes the threads, the vector instructions and the progress.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let options = Options::new().neighbors(3);
    /// let model = Classifier::new(&Points::new(&[0, 1, 2, 3, 4], 1)?, &[5, 6, 5, 6, 6], Metric::Euclidean, &options)?;
    /// let queries = Points::new(&[1.0, 2.0], 1)?;
    /// assert_eq!(model.predict(&queries, &options)?, [5, 6]);
    /// assert_eq!(model.predict_indices(&queries, &options)?, [0, 1]);
    /// assert_eq!(model.predict_proba(&queries, &options)?[..2], [2.0 / 3.0, 1.0 / 3.0]);
    ///
    /// let mut labels = [0; 2];
    /// model.predict_into(&queries, &mut labels, &options)?;
    /// assert_eq!(labels, [5, 6]);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Cost
    ///
    /// In up to three features, near the rows, some nanoseconds a query. Elsewhere a search of a tree. In many
    /// features, bounds in 16 bits rule out most rows, and at worst all are scanned; a batch shares what it loads. A
    /// [deferred](Options::deferred) classifier searches until it is prepared.
    ///
    /// # Errors
    ///
    /// Another number of features; the first query with NaN, an infinity, an integer that a float would round or a
    /// latitude out of range; lack of memory; cancellation.
    #[allow(unsafe_code)]
    pub fn predict(&self, queries: &Points, options: &Options) -> Result<Vec<L>>
    where
        L: Clone + Send + Sync,
    {
        let mut labels = memory::with_capacity(queries.rows())?;
        if std::mem::needs_drop::<L>() {
            let classes = self.predict_indices(queries, options)?;
            labels.extend(classes.iter().map(|&class| self.classes[class as usize].clone()));
            return Ok(labels);
        }
        let write = |slot: &mut MaybeUninit<L>, class: u32| {
            slot.write(self.classes[class as usize].clone());
        };
        self.answer(queries, Winners(&mut labels.spare_capacity_mut()[..queries.rows()], &write), options)?;
        // SAFETY: `answer` succeeded, so it wrote the slot of every query. Filling the vector first, on one thread, would
        // take about a third as long as two threads take to predict.
        unsafe { labels.set_len(queries.rows()) };
        Ok(labels)
    }

    /// Like [`predict`](Self::predict), into a slice with a place for each query. After an error it holds no answer.
    pub fn predict_into(&self, queries: &Points, labels: &mut [L], options: &Options) -> Result<()>
    where
        L: Clone + Send + Sync,
    {
        if labels.len() != queries.rows() {
            return Err(Error::LabelCount { rows: queries.rows(), labels: labels.len() });
        }
        let write = |slot: &mut L, class: u32| slot.clone_from(&self.classes[class as usize]);
        self.answer(queries, Winners(labels, &write), options)
    }

    /// Like [`predict`](Self::predict), but gives each label's index in [`classes`](Self::classes).
    pub fn predict_indices(&self, queries: &Points, options: &Options) -> Result<Vec<u32>> {
        let mut classes = memory::zeros(queries.rows())?;
        self.answer(queries, Winners(&mut classes, &|slot: &mut u32, class| *slot = class), options)?;
        Ok(classes)
    }

    /// Like [`predict`](Self::predict), but gives each class's share of the votes, query after query.
    pub fn predict_proba(&self, queries: &Points, options: &Options) -> Result<Vec<f64>> {
        self.shares(queries, &mut [], options)
    }

    /// Both from one search. Rounded shares alone do not always show the winner.
    #[doc(hidden)]
    pub fn predict_indices_and_proba(&self, queries: &Points, options: &Options) -> Result<(Vec<u32>, Vec<f64>)> {
        let mut classes = memory::zeros(queries.rows())?;
        self.shares(queries, &mut classes, options).map(|shares| (classes, shares))
    }

    fn shares(&self, queries: &Points, classes: &mut [u32], options: &Options) -> Result<Vec<f64>> {
        let mut shares = memory::zeros(queries.rows().saturating_mul(self.classes.len()))?;
        self.answer(queries, Shares(&mut shares, self.classes.len(), classes), options)?;
        Ok(shares)
    }

    /// The label of one query, with the errors of [`predict`](Self::predict).
    ///
    /// It starts no thread. It allocates nothing either, unless more than 64 stored rows vote or tie, there are more than
    /// 128 features, two classes have the same weighted votes to twelve digits, or cosines are needed exactly:
    /// for a near tie or a weight. Its vector instructions
    /// are those of the options with which the classifier was fitted or loaded.
    ///
    /// A [deferred](Options::deferred) classifier allocates until it is prepared, and one of its queries pauses to build.
    #[inline]
    pub fn predict_one(&self, query: &[f64]) -> Result<&L> {
        if self.is_due() {
            self.call(&self.model.options().threads(1), |run| self.model.stage_for(0, run))?;
        }
        Ok(self.predict_with_path(query)?.0)
    }

    /// Whether the next prediction will build a stage first.
    #[doc(hidden)]
    #[inline]
    pub fn is_due(&self) -> bool {
        self.model.last().is_none() && self.model.is_due(0)
    }

    /// The label of one query and what answered it. This buys no stage.
    #[doc(hidden)]
    #[inline]
    pub fn predict_with_path(&self, query: &[f64]) -> Result<(&L, QueryPath)> {
        self.check_features(query.len())?;
        let (class, path) = with_default_floats(|| match self.scale() {
            None => self.class(query),
            Some(scale) => {
                let scaled: SmallVec<[f64; 128]> =
                    query.iter().zip(scale).map(|(value, factor)| value * factor).collect();
                self.class(&scaled)
            }
        })?;
        Ok((&self.classes[class as usize], path))
    }

    #[inline]
    fn class(&self, query: &[f64]) -> Result<(u32, QueryPath)> {
        match self.model.last() {
            Some(stage) => stage.class(self.model.level, query).map(|(class, path, _)| (class, path)),
            None => self.model.class_so_far(query),
        }
    }

    fn answer(&self, queries: &Points, answers: impl Answers, options: &Options) -> Result<()> {
        self.check_features(queries.features())?;
        self.call(options, |run| {
            let queries =
                Queries { values: queries.unrounded()?, features: self.features(), scale: self.scale(), row: 0 };
            answer(&self.model, queries, answers, run)
        })
    }

    #[inline]
    pub(super) fn check_features(&self, found: usize) -> Result<()> {
        if found == self.features() { Ok(()) } else { Err(Error::QueryFeatures { found, expected: self.features() }) }
    }
}
