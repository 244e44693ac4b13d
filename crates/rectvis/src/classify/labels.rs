//! The labels of the sites: how many rows of each class lie at each.

use std::cmp::Reverse;

use crate::Result;
use crate::geometry::hilbert_sites::Members;
use crate::input::MIXED;
use crate::runtime::memory::{self, Grow};

/// The rows of one class at one location.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Group {
    pub class: u32,
    pub copies: u32,
    /// The first of them in the training set.
    pub row: u32,
}

/// Groups in the order of the training set, each with its site.
pub(super) type ByRow = Vec<(Group, u32)>;

pub(super) struct SiteLabels {
    /// For each site, the class of its rows, or [`MIXED`]. The sentinel has that too.
    pub classes: Vec<u32>,
    /// The groups of all sites.
    pub groups: Vec<Group>,
    /// Where the groups of each site begin.
    starts: Vec<u32>,
}

impl SiteLabels {
    /// Joins the groups of each site's members by class.
    pub fn new(members: &Members, group: impl Fn(u32) -> Group) -> Result<Self> {
        let (mut classes, mut starts) = (memory::filled(MIXED, members.len() + 1)?, memory::zeros(members.len() + 1)?);
        let (mut groups, mut own) = (memory::with_capacity(members.len())?, Vec::new());
        for site in 0..members.len() {
            if let &[only] = members.at(site) {
                classes[site] = group(only).class;
                groups.try_push(group(only))?;
            } else {
                own.clear();
                own.try_extend(members.at(site).iter().map(|&member| group(member)))?;
                join(&mut own);
                classes[site] = if let [only] = own[..] { only.class } else { MIXED };
                groups.try_extend(own.iter().copied())?;
            }
            starts[site + 1] = groups.len() as u32;
        }
        groups.shrink_to_fit();
        Ok(Self { classes, groups, starts })
    }

    /// The first has the most rows, and among equals the first class.
    pub fn groups_at(&self, site: u32) -> &[Group] {
        &self.groups[self.starts[site as usize] as usize..self.starts[site as usize + 1] as usize]
    }

    pub fn by_row(&self) -> Result<ByRow> {
        let at = |site| self.groups_at(site).iter().map(move |&group| (group, site));
        let mut groups = memory::collect((0..self.starts.len() as u32 - 1).flat_map(at))?;
        groups.sort_unstable_by_key(|(group, _)| group.row);
        Ok(groups)
    }

    pub fn nbytes(&self) -> usize {
        4 * (self.classes.len() + self.starts.len()) + size_of_val(&self.groups[..])
    }
}

/// Leaves one group of each class, and puts the winner of their vote first.
fn join(groups: &mut Vec<Group>) {
    groups.sort_unstable_by_key(|group| group.class);
    groups.dedup_by(|next, kept| {
        let is_same = next.class == kept.class;
        if is_same {
            (kept.copies, kept.row) = (kept.copies + next.copies, kept.row.min(next.row));
        }
        is_same
    });
    let winner = (0..groups.len()).min_by_key(|&index| Reverse(groups[index].copies));
    groups.swap(0, winner.unwrap_or(0));
}
