//! One stage of a model, whole and unchanging, and the way of a query through it.

use std::sync::Arc;

use fearless_simd::Level;

use super::fit::Training;
use super::rows::Rows;
use super::rule::DecisionRule;
use super::table::{Entry, Region, Table};
use super::{price, vote};
use crate::Result;
use crate::runtime::Run;
use crate::search::{Index, Wide, checked_position};

/// The table gets what the rows leave of these bytes for each stored row, and of those beyond.
const BYTES_PER_ROW: usize = 288;
const BYTES_BEYOND: usize = 56_000;

/// What answered a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum QueryPath {
    /// Its cell of the table has one class.
    Cell,
    /// The rounded distances to its cell's candidates left no doubt.
    Shortlist,
    /// An exact vote among those candidates.
    Candidates,
    /// An exact vote after a search of all the stage's rows.
    Search,
}

/// How far a model has been prepared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Preparation {
    /// A search of all rows.
    AllRows,
    /// A search of the condensed rows, where the metric and the number of features allow that.
    Condensed,
    /// A table of those, or in many features an index, where one can help.
    Tabulated,
}

pub(super) struct Stage {
    pub rule: DecisionRule,
    pub preparation: Preparation,
    /// Shared with the stage that adds a table to them.
    pub rows: Arc<Rows>,
    pub table: Option<Table>,
    /// For a wide rule, and only for that.
    index: Option<Index>,
    /// What a table covers. Empty before condensation, and where there are too many features for one.
    pub region: Region,
    /// The work for which searches buy the next stage. `None` if that would be no faster.
    pub price: Option<u64>,
    /// Until condensation, a copy of the training set.
    training: Option<Training<'static>>,
}

impl Stage {
    /// The first stage, from the rows of a whole training set.
    pub fn of_all_rows(rule: DecisionRule, rows: Arc<Rows>, training: Training<'static>) -> Self {
        let (preparation, price) = (Preparation::AllRows, price::of_both(rule, &rows, training.classes.len()));
        Self {
            rule,
            preparation,
            rows,
            table: None,
            index: None,
            region: Region::new(),
            price,
            training: Some(training),
        }
    }

    /// The second stage, from the rows that are stored.
    pub fn condensed(rule: DecisionRule, rows: Arc<Rows>, region: Region) -> Self {
        let (preparation, price) = (Preparation::Condensed, price::of_table(rule, rows.sites().len() as u64));
        Self { rule, preparation, rows, table: None, index: None, region, price, training: None }
    }

    /// The same for a wide rule, which has no first stage, since no row can go.
    pub fn wide(rule: DecisionRule, rows: Rows) -> Result<Self> {
        let (index, price) = (Some(Index::unbuilt(&rows.search)?), Some(Index::price(rows.sites())));
        Ok(Self { index, price, ..Self::condensed(rule, rows.into(), Region::new()) })
    }

    pub fn wide_search(&self) -> Option<Wide<'_>> {
        self.index.as_ref().map(|index| Wide { search: &self.rows.search, index })
    }

    /// The stage after this one, which is not the last.
    pub fn next(&self, run: &Run) -> Result<Self> {
        let (rule, rows) = (self.rule, self.rows.clone());
        if let Some(training) = &self.training {
            return training.condensed(rule, Some(rows), run);
        }
        // Weights take nothing from the budget, so the table or the index is the one that the rows would have without them.
        let weights = rows.labels.bytes_of_weights();
        let budget = (BYTES_BEYOND + BYTES_PER_ROW * rows.labels.groups.len()).saturating_sub(rows.nbytes() - weights);
        let (table, index) = match rule.is_wide() {
            true => (None, Some(Index::new(&rows.search, rule.neighbors, self.nbytes() - weights, run)?)),
            false => (Table::new(&rows, rule.neighbors, &self.region, budget, run)?, None),
        };
        let (preparation, region) = (Preparation::Tabulated, self.region.clone());
        Ok(Self { rule, preparation, rows, table, index, region, price: None, training: None })
    }

    /// This stage, or the later one that is prepared so far.
    pub fn prepared(mut self, preparation: Preparation, run: &Run) -> Result<Self> {
        while self.preparation < preparation {
            self = self.next(run)?;
        }
        Ok(self)
    }

    pub fn nbytes(&self) -> usize {
        let beside = self.table.as_ref().map_or(0, Table::nbytes) + self.index.as_ref().map_or(0, Index::nbytes);
        size_of::<Self>() + self.rows.nbytes() + beside
    }

    /// The class of one query, what found it, and the work of that.
    #[inline]
    pub fn class(&self, level: Level, query: &[f64]) -> Result<(u32, QueryPath, usize)> {
        if let Some(wide) = self.wide_search() {
            return wide.nearest(level, query, self.rule.neighbors, |nearest| {
                (vote::decide(self.rule, &self.rows.labels, nearest, &mut []), QueryPath::Search, nearest.work)
            });
        }
        let mut entries = [self.table.as_ref().map_or(Entry::SEARCH, |table| table.entry(query))];
        if let Some(class) = entries[0].class() {
            return Ok((class, QueryPath::Cell, 0));
        }
        self.try_shortlists(level, query, &mut entries, &[0], false);
        if let Some(class) = entries[0].class() {
            return Ok((class, QueryPath::Shortlist, 0));
        }
        let list = self.table.as_ref().and_then(|table| table.list(entries[0])).map(|list| list.as_flattened());
        let (class, work) = self.vote(checked_position(self.rule.space, (0, query), &mut [0.0; 2])?, list, &mut []);
        Ok((class, if list.is_some() { QueryPath::Candidates } else { QueryPath::Search }, work))
    }

    /// Decides a position exactly, among the sites of a list that has every voter, or by a search. Also gives the work.
    pub fn vote(&self, position: &[f64], list: Option<&[u32]>, shares: &mut [f64]) -> (u32, usize) {
        self.rows.search.nearest(position, self.rule.neighbors, list, |nearest| {
            (vote::decide(self.rule, &self.rows.labels, nearest, shares), nearest.work)
        })
    }

    /// The same for the candidates of a packet, which mostly need no distances.
    #[inline(always)]
    pub fn vote_among(&self, position: &[f64], found: Option<&[u32]>, shares: &mut [f64]) -> (u32, usize) {
        match found.and_then(|candidates| vote::at_sight(self.rule, &self.rows, candidates, shares)) {
            Some(class) => (class, 0),
            None => self.vote(position, found, shares),
        }
    }
}
