//! Turns pairs of locations into the wanted pairs of the rows that lie there.

use super::ties::pairs_among;
use crate::Result;
use crate::input::{Locations, MIXED, Member};
use crate::visibility::batcher::Batcher;
use crate::visibility::rule::Edges;

#[derive(Clone, Copy)]
pub(super) struct Expansion<'a> {
    pub locations: &'a Locations,
    pub wanted: Edges,
}

impl Expansion<'_> {
    pub fn count_within(self, location: usize) -> u64 {
        let pairs = |members: &[Member]| pairs_among(members.len() as u64);
        let locations = self.locations;
        match self.wanted {
            Edges::Graph => pairs(locations.members(location)),
            Edges::Pairs => pairs(locations.members(location)) - locations.groups(location).map(pairs).sum::<u64>(),
            Edges::Dominance => 0,
        }
    }

    #[inline(always)]
    pub fn count_between(self, a: usize, b: usize) -> u64 {
        let locations = self.locations;
        if self.wanted != Edges::Pairs || locations.classes[a] != MIXED && locations.classes[b] != MIXED {
            let is_wanted = self.wanted != Edges::Pairs || locations.classes[a] != locations.classes[b];
            return u64::from(is_wanted) * locations.members(a).len() as u64 * locations.members(b).len() as u64;
        }
        let (small, large) = if locations.members(a).len() <= locations.members(b).len() { (a, b) } else { (b, a) };
        let partners = |group: &[Member]| self.partners(group, locations.members(large)).map(<[Member]>::len);
        locations.groups(small).map(|group| group.len() as u64 * partners(group).iter().sum::<usize>() as u64).sum()
    }

    pub fn list_within(self, location: usize, batcher: &mut Batcher) -> Result<()> {
        let members = if self.wanted == Edges::Dominance { &[] } else { self.locations.members(location) };
        (0..members.len()).try_for_each(|at| self.join(&members[at..=at], &members[at + 1..], batcher))
    }

    pub fn list_between(self, source: usize, targets: &[u32], batcher: &mut Batcher) -> Result<()> {
        let (locations, own) = (self.locations, self.locations.members(source));
        targets.iter().try_for_each(|&target| match (own, locations.members(target as usize)) {
            ([a], [b]) if self.wanted != Edges::Pairs || a.class != b.class => batcher.push(a.row, b.row),
            (_, members) => locations.groups(source).try_for_each(|group| self.join(group, members, batcher)),
        })
    }

    fn join(self, group: &[Member], members: &[Member], batcher: &mut Batcher) -> Result<()> {
        let mut partners = self.partners(group, members).into_iter().flatten();
        partners.try_for_each(|partner| group.iter().try_for_each(|member| batcher.push(member.row, partner.row)))
    }

    /// Those of `members` that make a wanted pair with the rows of `group`, which share a class.
    fn partners<'m>(self, group: &[Member], members: &'m [Member]) -> [&'m [Member]; 2] {
        if self.wanted != Edges::Pairs {
            return [members, &[]];
        }
        let (below, rest) = members.split_at(members.partition_point(|member| member.class < group[0].class));
        [below, &rest[rest.partition_point(|member| member.class == group[0].class)..]]
    }
}
