//! The rows that may vote: all, or all but one, or all but those of one fold.

use super::labels::{Group, SiteLabels};
use super::weights::{Ratio, Scaled};
use crate::search::Folds;

/// The rows that have no vote.
#[derive(Clone, Copy)]
pub(super) enum Absent<'a> {
    Nobody,
    Row {
        site: u32,
        class: u32,
        weight: f64,
    },
    /// `parts` has the labels of each part of the folds, as if that were a site.
    Fold {
        fold: u32,
        folds: &'a Folds,
        parts: &'a SiteLabels,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Electorate<'a> {
    pub labels: &'a SiteLabels,
    pub absent: Absent<'a>,
}

/// The rows of a group that vote.
#[derive(Clone, Copy)]
pub(super) struct Bloc {
    pub site: u32,
    /// The index of the group.
    pub group: u32,
    pub class: u32,
    pub rows: u32,
}

impl<'a> Electorate<'a> {
    #[inline(always)]
    pub fn all(labels: &'a SiteLabels) -> Self {
        Self { labels, absent: Absent::Nobody }
    }

    /// Hands each bloc of a site to `visit`.
    #[inline(always)]
    pub fn blocs(&self, site: u32, mut visit: impl FnMut(Bloc)) {
        for (&Group { class, copies, .. }, group) in self.labels.groups_at(site).iter().zip(self.labels.first(site)..) {
            let rows = copies - self.absent_at(site, class).0;
            if rows > 0 {
                visit(Bloc { site, group, class, rows });
            }
        }
    }

    /// The number of the absent rows of a group, and the terms of their weight.
    #[inline(always)]
    fn absent_at(&self, site: u32, class: u32) -> (u32, &[f64]) {
        match &self.absent {
            Absent::Row { site: at, class: own, weight } if (*at, *own) == (site, class) => {
                (1, std::slice::from_ref(weight))
            }
            Absent::Fold { fold, folds, parts } => {
                let Some(part) = folds.part(site, *fold) else { return (0, &[]) };
                let found = parts.groups_at(part).iter().zip(parts.first(part)..).find(|own| own.0.class == class);
                found.map_or((0, &[]), |(group, index)| (group.copies, parts.terms(index)))
            }
            Absent::Nobody | Absent::Row { .. } => (0, &[]),
        }
    }

    /// The weight of a bloc's rows together is the sum of these. Without weights there are none.
    #[inline]
    pub fn terms(&self, bloc: Bloc) -> impl Iterator<Item = f64> + Clone {
        let absent = self.absent_at(bloc.site, bloc.class).1;
        self.labels.terms(bloc.group).iter().copied().chain(absent.iter().map(|term| -term))
    }

    #[inline]
    pub fn ratio(&self, class: u32) -> Ratio {
        self.labels.weights.as_ref().map_or(Ratio::ONE, |weights| weights.ratio(class))
    }

    /// [`Ratio::times_mean`] of a bloc, or 1 without weights.
    #[inline(always)]
    pub fn mean(&self, bloc: Bloc) -> Scaled {
        match &self.labels.weights {
            None => (1.0, 0),
            Some(weights) if bloc.rows == self.labels.groups[bloc.group as usize].copies => {
                weights.means[bloc.group as usize]
            }
            Some(weights) => weights.ratio(bloc.class).times_mean(self.terms(bloc), bloc.rows),
        }
    }
}
