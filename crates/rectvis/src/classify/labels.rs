//! The labels of the sites: how many rows of each class lie at each, and what they weigh.

use std::cmp::Reverse;
use std::sync::Arc;

use super::weights::{self, Ratio, Scaled, Sums, Weighing};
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
    pub weights: Option<GroupWeights>,
}

pub(super) struct GroupWeights {
    /// For each group, the weight of its rows together.
    sums: Sums,
    /// Whether the rows had weights of their own.
    pub has_rows: bool,
    pub classes: Option<Arc<Vec<Ratio>>>,
    /// [`Ratio::times_mean`] of each group.
    pub means: Vec<Scaled>,
}

impl GroupWeights {
    #[inline]
    pub fn ratio(&self, class: u32) -> Ratio {
        self.classes.as_ref().map_or(Ratio::ONE, |classes| classes[class as usize])
    }
}

impl SiteLabels {
    /// Joins the groups of each site's members by class. `weighing` has the weight of each member.
    pub fn new(members: &Members, group: impl Fn(u32) -> Group, weighing: Option<&Weighing>) -> Result<Self> {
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
        let mut labels = Self { classes, groups, starts, weights: None };
        labels.weights = weighing.map(|weighing| labels.weigh(members, group, weighing)).transpose()?;
        Ok(labels)
    }

    /// Adds up the weights of each group, and puts the heaviest of each site first.
    fn weigh(&mut self, members: &Members, group: impl Fn(u32) -> Group, weighing: &Weighing) -> Result<GroupWeights> {
        let (has_rows, classes) = (weighing.rows.is_some(), weighing.classes.clone());
        let mut all = GroupWeights { sums: Sums::default(), has_rows, classes, means: Vec::new() };
        let (mut by_class, mut terms, mut own) = (Vec::new(), Vec::new(), Sums::default());
        all.means.make_room(self.groups.len())?;
        for (site, ends) in self.starts.windows(2).enumerate() {
            let groups = &mut self.groups[ends[0] as usize..ends[1] as usize];
            groups.sort_unstable_by_key(|group| group.class);
            by_class.clear();
            by_class.try_extend(members.at(site).iter().map(|&member| (group(member).class, member as usize)))?;
            by_class.sort_unstable();
            own.clear();
            for (members, group) in by_class.chunk_by(|a, b| a.0 == b.0).zip(&*groups) {
                terms.clear();
                match &weighing.rows {
                    Some(rows) => members.iter().try_for_each(|own| terms.try_extend(rows.at(own.1).iter().copied())),
                    None => terms.try_push(group.copies.into()),
                }?;
                own.push_shortened(&terms)?;
            }
            let weight = |at: usize| (all.ratio(groups[at].class), own.at(at).iter().map(|&term| (1.0, term)));
            let heavier = |best, at| if weights::compare(weight(at), weight(best)).is_gt() { at } else { best };
            let winner = (1..groups.len()).fold(0, heavier);
            groups[..=winner].rotate_right(1);
            for (group, at) in groups.iter().zip([winner].into_iter().chain((0..).filter(|&at| at != winner))) {
                all.sums.push(own.at(at))?;
                all.means.push(all.ratio(group.class).times_mean(own.at(at).iter().copied(), group.copies));
            }
        }
        all.sums.shrink_to_fit();
        Ok(all)
    }

    /// The index of the first group of a site.
    #[inline(always)]
    pub fn first(&self, site: u32) -> u32 {
        self.starts[site as usize]
    }

    /// The weight of a group's rows together is the sum of these. Without weights there are none.
    #[inline]
    pub fn terms(&self, group: u32) -> &[f64] {
        self.weights.as_ref().map_or(&[], |weights| weights.sums.at(group as usize))
    }

    /// The weights of the groups, in the order of [`by_row`](Self::by_row).
    pub fn weighing_by_row(&self) -> Result<Option<Weighing>> {
        let Some(GroupWeights { sums, has_rows, classes, .. }) = &self.weights else { return Ok(None) };
        let mut order = memory::collect(0..self.groups.len())?;
        order.sort_unstable_by_key(|&index| self.groups[index].row);
        Ok(Some(Weighing { rows: has_rows.then(|| sums.select(&order)).transpose()?, classes: classes.clone() }))
    }

    /// The first wins the vote of all the site's rows.
    #[inline(always)]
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
        4 * (self.classes.len() + self.starts.len()) + size_of_val(&self.groups[..]) + self.bytes_of_weights()
    }

    pub fn bytes_of_weights(&self) -> usize {
        self.weights.as_ref().map_or(0, |own| own.sums.nbytes() + size_of_val(&own.means[..]))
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
