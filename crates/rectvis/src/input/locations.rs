//! Groups rows by location, by sorting on one axis at a time. Each distinct location is a *site* to the algorithms.

use std::ops::Range;

use super::{Labels, MIXED, join, order_key};
use crate::Result;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

/// A row and its class.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    pub class: u32,
    pub row: u32,
}

/// The distinct locations, numbered in lexicographic order, which no order of the rows changes.
pub(crate) struct Locations {
    /// Location after location, and sorted within each.
    members: Vec<Member>,
    starts: Vec<u32>,
    /// For each location, the class of its rows, or [`MIXED`].
    pub classes: Vec<u32>,
}

impl Locations {
    /// Groups the rows of `values`, which holds no NaN.
    pub fn new(values: &[f64], features: usize, labels: Option<Labels>, run: &Run) -> Result<Self> {
        let classes = labels.map(Labels::classes).transpose()?;
        let class = |row: usize| classes.as_ref().map_or(0, |classes| classes.get(row));
        let rows = values.len() / features;
        run.stage("sorting", rows)?;
        let mut entries: Vec<(u64, u32)> = memory::collect((0..rows as u32).map(|row| (0, row)))?;
        let mut locations = Self { members: memory::with_capacity(rows)?, starts: vec![0], classes: Vec::new() };
        // The rows of each range agree on all axes before its own. The first range in order is on top.
        let mut pending: Vec<(Range<usize>, usize)> = Vec::from_iter((rows > 0).then_some((0..rows, 0)));
        let mut reported = 0;
        while let Some((range, axis)) = pending.pop() {
            let group = &mut entries[range.clone()];
            if group.len() == 1 || axis == features {
                locations.push(group.iter().map(|&(_, row)| Member { class: class(row as usize), row }))?;
                if range.end - reported >= 1 << 15 {
                    run.advance(range.end - std::mem::replace(&mut reported, range.end))?;
                }
                continue;
            }
            group.iter_mut().for_each(|entry| entry.0 = order_key(values[entry.1 as usize * features + axis]));
            group.sort_unstable_by_key(|entry| entry.0);
            let mut end = range.end;
            for equal in group.chunk_by(|a, b| a.0 == b.0).rev() {
                pending.try_push((end - equal.len()..end, axis + 1))?;
                end -= equal.len();
            }
        }
        Ok(locations)
    }

    fn push(&mut self, members: impl Iterator<Item = Member>) -> Result<()> {
        let start = self.members.len();
        self.members.extend(members);
        let members = &mut self.members[start..];
        members.sort_unstable();
        self.classes.try_push(join(members[0].class, members[members.len() - 1].class))?;
        self.starts.try_push(self.members.len() as u32)
    }

    pub fn len(&self) -> usize {
        self.classes.len()
    }

    /// Whether all rows have one class.
    pub fn agree(&self) -> bool {
        self.classes.iter().all(|&class| class == self.classes[0] && class != MIXED)
    }

    pub fn members(&self, location: usize) -> &[Member] {
        &self.members[self.starts[location] as usize..self.starts[location + 1] as usize]
    }

    /// The rows of a location, one slice for each class.
    pub fn groups(&self, location: usize) -> impl Iterator<Item = &[Member]> {
        let mut rest = self.members(location);
        std::iter::from_fn(move || {
            let class = rest.first()?.class;
            rest.split_off(..rest.partition_point(|member| member.class == class))
        })
    }

    /// A row that lies at the location.
    pub fn row(&self, location: usize) -> usize {
        self.members(location)[0].row as usize
    }

    /// What `work` makes of each axis from `first` on, given the order keys with their locations, sorted by key.
    pub fn on_each_axis<R: Send>(
        &self,
        values: &[f64],
        features: usize,
        first: usize,
        run: &Run,
        work: impl Fn(&mut [(u64, u32)]) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        /// Below this many values, sorting takes less time than starting a thread.
        const PARALLEL: usize = 1 << 14;
        let sort = |axis: usize| {
            let key = |location: usize| order_key(values[self.row(location) * features + axis]);
            let mut sorted = memory::collect((0..self.len()).map(key).zip(0u32..))?;
            sorted.sort_unstable_by_key(|entry| entry.0);
            work(&mut sorted)
        };
        if self.len() * features < PARALLEL {
            return memory::try_collect((first..features).map(sort));
        }
        run.map("ranking", first..features, sort)
    }

    /// All rows of the chosen locations, ascending.
    pub fn all_rows(&self, chosen: &[bool]) -> Result<Vec<usize>> {
        self.ascending((0..self.len()).filter(|&location| chosen[location]).flat_map(|location| self.members(location)))
    }

    /// The first row of each class at the chosen locations, ascending.
    pub fn first_rows(&self, chosen: &[bool]) -> Result<Vec<usize>> {
        let groups = (0..self.len()).filter(|&location| chosen[location]).flat_map(|location| self.groups(location));
        self.ascending(groups.map(|group| &group[0]))
    }

    fn ascending<'m>(&self, members: impl Iterator<Item = &'m Member>) -> Result<Vec<usize>> {
        let mut marked = memory::filled(false, self.members.len())?;
        members.for_each(|member| marked[member.row as usize] = true);
        memory::collect((0..marked.len()).filter(|&row| marked[row]))
    }
}
