//! From a training set to the rows that a classifier stores.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::Pod;

use super::labels::Group;
use super::roster::Roster;
use super::rows::Rows;
use super::rule::DecisionRule;
use super::stage::{Preparation, Stage};
use super::table;
use super::weights::Weighing;
use crate::condense::voters;
use crate::geometry::hilbert_sites::Members;
use crate::input::{FloatVec, Floats, Labels, Locations, order_key, select_rows};
use crate::runtime::{Run, memory};
use crate::{Points, Result};

/// The distinct labels, ascending, and each row's index among them.
pub(crate) fn number<L: Ord + Clone>(labels: &[L]) -> Result<(Vec<L>, Vec<u32>)> {
    let (mut numbers, mut classes) = (BTreeMap::new(), memory::with_capacity(labels.len())?);
    for equal in labels.chunk_by(|a, b| a == b) {
        let next = numbers.len() as u32;
        classes.extend(std::iter::repeat_n(*numbers.entry(&equal[0]).or_insert(next), equal.len()));
    }
    let mut ranks = memory::zeros(numbers.len())?;
    numbers.values().zip(0..).for_each(|(&number, rank)| ranks[number as usize] = rank);
    classes.iter_mut().for_each(|class| *class = ranks[*class as usize]);
    Ok((memory::collect(numbers.into_keys().cloned())?, classes))
}

/// The distinct labels, where every number up to the greatest occurs.
pub(crate) fn up_to_greatest(labels: &[u32]) -> Result<Vec<u32>> {
    memory::collect(0..=labels.iter().fold(0, |most, &label| most.max(label)))
}

/// A stage, and all the rows if they are to be kept.
pub(super) type Fitted = (Stage, Option<Roster>);

/// The stage `at` of a training set.
pub(super) fn staged(
    rule: DecisionRule,
    (points, classes, weighing): (&Points, Cow<[u32]>, Option<Weighing>),
    at: Preparation,
    all_rows: bool,
    run: &Run,
) -> Result<Fitted> {
    let (stage, roster) = if rule.is_wide() {
        let group = |row: u32| Group { class: classes[row as usize], copies: 1, row };
        wide(rule, narrowest(points, run)?, (group, weighing), all_rows, run)?
    } else if all_rows || at == Preparation::AllRows {
        Training::new(rule, points, classes, weighing)?.deferred(rule, all_rows, run)?
    } else {
        (Training::new(rule, points, classes, weighing)?.condensed(rule, None, run)?, None)
    };
    Ok((stage.prepared(at, run)?, roster))
}

/// The first stage of a wide rule.
pub(super) fn wide(
    rule: DecisionRule,
    coordinates: FloatVec,
    (group, weighing): (impl Fn(u32) -> Group, Option<Weighing>),
    all_rows: bool,
    run: &Run,
) -> Result<Fitted> {
    let (rows, members) = Rows::wide(rule, coordinates, &group, weighing.as_ref(), run)?;
    let stage = Stage::wide(rule, rows)?;
    let roster = || Roster::new(&stage.rows, members, |index| group(index).class, weighing.map(Arc::new));
    let roster = all_rows.then(roster).transpose()?;
    Ok((stage, roster))
}

/// A copy of the rows, in 32 bits if those hold them.
fn narrowest(points: &Points, run: &Run) -> Result<FloatVec> {
    Ok(match points.finite()? {
        Floats::Single(values) => FloatVec::Single(copied(values, |value| value, run)?),
        all @ Floats::Double(values) if all.are_single() => {
            FloatVec::Single(copied(values, |value| value as f32, run)?)
        }
        Floats::Double(values) => FloatVec::Double(copied(values, |value| value, run)?),
    })
}

/// A training set: at least as many rows as the rule has neighbours, checked.
pub(super) struct Training<'a> {
    coordinates: Cow<'a, [f64]>,
    /// Where they differ from the coordinates.
    positions: Option<Vec<f64>>,
    pub classes: Cow<'a, [u32]>,
    weighing: Option<Arc<Weighing>>,
}

impl<'a> Training<'a> {
    fn new(
        rule: DecisionRule,
        points: &'a Points,
        classes: Cow<'a, [u32]>,
        weighing: Option<Weighing>,
    ) -> Result<Self> {
        let positions = rule.space.own_positions(points)?;
        Ok(Self { coordinates: points.unchecked()?.into(), positions, classes, weighing: weighing.map(Arc::new) })
    }

    /// The first stage. It copies the rows, so that their owner may change them.
    fn deferred(self, rule: DecisionRule, all_rows: bool, run: &Run) -> Result<Fitted> {
        let (rows, members) = self.all_rows(rule, run)?;
        let rows = Arc::new(rows);
        let roster = || Roster::new(&rows, members, |index| self.classes[index as usize], self.weighing.clone());
        let roster = all_rows.then(roster).transpose()?;
        let (coordinates, classes) = (owned(self.coordinates, run)?, owned(self.classes, run)?);
        let copy = Training { coordinates, positions: self.positions, classes, weighing: self.weighing };
        Ok((Stage::of_all_rows(rule, rows, copy), roster))
    }

    /// The second stage. If no row can go, it has `all` of them, where they have been indexed already.
    pub fn condensed(&self, rule: DecisionRule, all: Option<Arc<Rows>>, run: &Run) -> Result<Stage> {
        let (coordinates, positions, features) = (&*self.coordinates, self.positions(), rule.features);
        let (region, labels) = (table::region(rule.space, coordinates, features), Labels::U32(&self.classes));
        let voters = |geometry| voters(geometry, positions, features, labels, rule.neighbors as usize, run);
        let rows = match (rule.space.geometry().map_or(Ok(None), voters)?, all) {
            (None, Some(all)) => all,
            (None, None) => self.all_rows(rule, run)?.0.into(),
            (Some(voters), _) => {
                let rows = with_copies(&voters, positions, features, run)?;
                let kept = [select_rows(coordinates, features, &rows)?, select_rows(positions, features, &rows)?];
                let group = |index| self.group(rows[index as usize] as u32);
                let weighing = self.weighing.as_ref().map(|all| all.select(&rows)).transpose()?;
                Rows::new(rule, [&kept[0], &kept[1]], group, weighing.as_ref(), run)?.0.into()
            }
        };
        Ok(Stage::condensed(rule, rows, region))
    }

    fn all_rows(&self, rule: DecisionRule, run: &Run) -> Result<(Rows, Members)> {
        Rows::new(rule, [&self.coordinates, self.positions()], |row| self.group(row), self.weighing.as_deref(), run)
    }

    fn positions(&self) -> &[f64] {
        self.positions.as_deref().unwrap_or(&self.coordinates)
    }

    fn group(&self, row: u32) -> Group {
        Group { class: self.classes[row as usize], copies: 1, row }
    }
}

fn owned<T: Pod + Send + Sync>(items: Cow<[T]>, run: &Run) -> Result<Cow<'static, [T]>> {
    let Cow::Borrowed(items) = items else { return Ok(items.into_owned().into()) };
    copied(items, |item| item, run).map(Cow::Owned)
}

/// Most of a copy's time goes to the faults of its new pages, which threads share.
fn copied<T: Copy + Sync, U: Pod + Send>(items: &[T], convert: impl Fn(T) -> U + Sync, run: &Run) -> Result<Vec<U>> {
    const TASK: usize = 1 << 15;
    let mut copy = memory::zeros(items.len())?;
    run.map("copying", copy.chunks_mut(TASK).zip(items.chunks(TASK)), |(to, from)| {
        to.iter_mut().zip(from).for_each(|(to, &from)| *to = convert(from));
        Ok(())
    })?;
    Ok(copy)
}

/// All rows at the locations of the `chosen` ones. Both are ascending.
fn with_copies(chosen: &[usize], positions: &[f64], features: usize, run: &Run) -> Result<Vec<usize>> {
    // Equal positions have equal hashes, so this lets every copy through, and few other rows.
    let bits = (16 * chosen.len()).next_power_of_two().ilog2();
    let slot = |position: &[f64]| {
        let mix =
            |hash: u64, &value: &f64| (hash ^ order_key(value)).rotate_left(32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (position.iter().fold(0, mix) >> (64 - bits)) as usize
    };
    let mut marked = memory::filled(false, 1 << bits)?;
    chosen.iter().for_each(|&row| marked[slot(&positions[row * features..][..features])] = true);
    let passed = positions.chunks_exact(features).enumerate().filter(|(_, position)| marked[slot(position)]);
    let rows = memory::collect(passed.map(|(row, _)| row))?;

    let locations = Locations::new(&select_rows(positions, features, &rows)?, features, None, run)?;
    let mut is_chosen = memory::filled(false, positions.len() / features)?;
    chosen.iter().for_each(|&row| is_chosen[row] = true);
    let holds_chosen = |location| locations.members(location).iter().any(|member| is_chosen[rows[member.row as usize]]);
    let kept = locations.all_rows(&memory::collect((0..locations.len()).map(holds_chosen))?)?;
    memory::collect(kept.into_iter().map(|index| rows[index]))
}
