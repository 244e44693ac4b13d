//! The k nearest rows of a query, found exactly, and the ways in which they can vote.

use std::cmp::Ordering;
use std::iter::repeat_n;

use super::distance::Space;
use super::tree::{Search, Tree};

/// What a query costs besides its distances, in estimates.
const QUERY_COST: u64 = 8;

/// A query, in the two forms that a [`Tree`] has of its sites.
#[derive(Clone, Copy)]
pub(super) struct Query<'a> {
    pub point: &'a [f64],
    pub position: &'a [f64],
}

#[derive(Clone, Copy)]
pub(super) struct Voter {
    pub site: usize,
    pub estimate: f64,
    /// Whether it is exactly as far as the voter before it. Voters at one distance form a *shell*.
    tied: bool,
}

/// A row that may cast the vote with the number `turn`, counted from 0.
#[derive(Clone, Copy)]
pub(super) struct Ballot {
    pub turn: usize,
    pub label: u32,
    pub site: usize,
}

/// One table's answer to a query.
#[derive(Default)]
pub(super) struct Voters {
    /// Nearest first, up to the shell of the k-th row. A shell is sorted by label, and may lack the rows of a
    /// label beyond its k-th.
    pub found: Vec<Voter>,
    pub ballots: Vec<Ballot>,
    corner: Vec<f64>,
    enough: Vec<u32>,
}

impl Voters {
    /// Answers a query. Returns the work done, in distances estimated. If that reaches `allowed`, the answer is void.
    pub fn find(&mut self, tree: &Tree, space: &Space, query: Query, neighbors: usize, allowed: u64) -> u64 {
        self.found.clear();
        let Self { found, corner, enough, .. } = self;
        let (last_shell, sorted, rows, work) = (None, 0, 0, 0);
        let mut search =
            Exact { tree, space, query, neighbors, found, corner, enough, last_shell, sorted, rows, work, allowed };
        tree.traverse(space, query.point, &mut search);
        search.settle();
        let work = search.work;
        if work < allowed {
            self.write_ballots(tree, neighbors);
            return work + QUERY_COST + self.ballots.len() as u64 / 2;
        }
        work
    }

    /// Lists turns and labels so that two lists are equal just when the same votes are possible for every j up to k.
    ///
    /// In a shell of one label the order does not matter, so its rows take turns. The rows of a mixed shell all get its
    /// first turn, since any can come first. How many it has of a label shows in the most votes that the label can get,
    /// but only up to the number of turns that are left.
    fn write_ballots(&mut self, tree: &Tree, neighbors: usize) {
        self.ballots.clear();
        let mut turn = 0;
        for shell in self.found.chunk_by(|_, next| next.tied) {
            let (start, left) = (self.ballots.len(), neighbors - turn);
            let mixed = tree.labels[shell[0].site] != tree.labels[shell[shell.len() - 1].site];
            for alike in shell.chunk_by(|a, b| tree.labels[a.site] == tree.labels[b.site]) {
                let rows = alike.iter().flat_map(|voter| repeat_n(voter.site, tree.copies[voter.site] as usize));
                self.ballots.extend(rows.take(left).enumerate().map(|(row, site)| Ballot {
                    turn: turn + if mixed { 0 } else { row },
                    label: tree.labels[site],
                    site,
                }));
            }
            turn += self.ballots.len() - start;
        }
    }

    /// Whether two answers allow the same votes, for every number of neighbours up to k.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let vote = |ballot: &Ballot| (ballot.turn, ballot.label);
        self.ballots.iter().map(vote).eq(other.ballots.iter().map(vote))
    }

    /// The least number of neighbours whose possible votes differ between two answers that do not agree.
    pub fn first_difference(&self, other: &Self, neighbors: usize) -> usize {
        // The ballots for some neighbours settle those for fewer, so once they differ they differ for more.
        let (mut same, mut different) = (0, neighbors);
        while same + 1 < different {
            let middle = same.midpoint(different);
            *if self.up_to(middle).eq(other.up_to(middle)) { &mut same } else { &mut different } = middle;
        }
        different
    }

    /// The ballots as they would be for only `neighbors` voters.
    pub fn ballots_for(&self, neighbors: usize) -> impl Iterator<Item = &Ballot> {
        let alike = self.ballots.chunk_by(|a, b| (a.turn, a.label) == (b.turn, b.label));
        alike.flat_map(move |alike| alike.iter().take(neighbors.saturating_sub(alike[0].turn)))
    }

    fn up_to(&self, neighbors: usize) -> impl Iterator<Item = (usize, u32)> {
        self.ballots_for(neighbors).map(|ballot| (ballot.turn, ballot.label))
    }
}

/// A search that gathers sites, and now and then sorts them and drops those that cannot vote.
struct Exact<'a> {
    tree: &'a Tree,
    space: &'a Space,
    query: Query<'a>,
    neighbors: usize,
    found: &'a mut Vec<Voter>,
    corner: &'a mut Vec<f64>,
    /// The labels of which the last shell has k rows, so that more would change no vote; ascending.
    enough: &'a mut Vec<u32>,
    /// Where the shell of the k-th row starts, once there are k rows. What is gathered later can only bring that row nearer.
    last_shell: Option<usize>,
    /// The sites at the start of `found` that are in order.
    sorted: usize,
    /// The rows gathered.
    rows: usize,
    work: u64,
    allowed: u64,
}

impl Exact<'_> {
    #[inline]
    fn order(&mut self, voter: Voter, other: Voter) -> Ordering {
        self.space.separate(voter.estimate, other.estimate).unwrap_or_else(|| {
            let [a, b] = [voter, other].map(|voter| self.tree.position(voter.site));
            self.space.compare(self.query.position, a, b, &mut self.work)
        })
    }

    fn has_enough(&self, label: u32) -> bool {
        self.enough.binary_search(&label).is_ok()
    }

    /// Sorting again only after growth by a half keeps its cost for each site logarithmic.
    fn gather(&mut self, voter: Voter) {
        self.found.push(voter);
        self.rows += self.tree.copies[voter.site] as usize;
        if self.rows >= self.neighbors && 2 * self.found.len() >= 3 * self.sorted {
            self.settle();
        }
    }

    /// Sorts the sites into shells, and drops those that cannot vote.
    fn settle(&mut self) {
        if self.sorted == self.found.len() || self.work >= self.allowed {
            return;
        }
        let (mut found, tree, space) = (std::mem::take(self.found), self.tree, self.space);
        let key = |voter: &Voter| (tree.labels[voter.site], voter.site);
        self.work +=
            (found.len() as u64 * u64::from(found.len().ilog2() + 4) * 8).div_ceil(tree.features() as u64 + 6) / 2;
        found.sort_unstable_by_key(|voter| voter.estimate.to_bits());
        // Where two estimates in a row prove their order, all before are nearer than all after. The rest is in doubt,
        // and so is everything if an estimate has overflowed.
        let (mut rows, mut end, overflowed) = (0, 0, found[found.len() - 1].estimate == f64::INFINITY);
        for doubtful in found.chunk_by_mut(|a, b| overflowed || space.separate(a.estimate, b.estimate).is_none()) {
            doubtful[0].tied = false;
            if doubtful.len() > 1 {
                self.sort_exactly(doubtful);
            }
            for shell in doubtful.chunk_by_mut(|_, next| next.tied) {
                if rows < self.neighbors {
                    shell.sort_unstable_by_key(key);
                    shell.iter_mut().enumerate().for_each(|(index, voter)| voter.tied = index > 0);
                    rows += shell.iter().map(|voter| tree.copies[voter.site] as usize).sum::<usize>();
                    self.last_shell = (rows >= self.neighbors).then_some(end);
                    end += shell.len();
                }
            }
            if rows >= self.neighbors {
                break;
            }
        }
        found.truncate(end);
        self.enough.clear();
        for alike in found[self.last_shell.unwrap_or(end)..].chunk_by(|a, b| key(a).0 == key(b).0) {
            if alike.iter().map(|voter| tree.copies[voter.site] as usize).sum::<usize>() >= self.neighbors {
                self.enough.push(key(&alike[0]).0);
            }
        }
        (*self.found, self.sorted) = (found, end);
    }

    /// Sorts sites and marks their ties, by a quicksort in three parts: a shell then costs one comparison for each site.
    fn sort_exactly(&mut self, mut voters: &mut [Voter]) {
        while !voters.is_empty() && self.work < self.allowed {
            voters.swap(0, voters.len() / 2);
            let (pivot, mut nearer, mut next, mut farther) = (voters[0], 0, 1, voters.len());
            while next < farther && self.work < self.allowed {
                match self.order(voters[next], pivot) {
                    Ordering::Less => {
                        voters.swap(nearer, next);
                        (nearer, next) = (nearer + 1, next + 1);
                    }
                    Ordering::Equal => next += 1,
                    Ordering::Greater => {
                        farther -= 1;
                        voters.swap(next, farther);
                    }
                }
            }
            (nearer..next).for_each(|index| voters[index].tied = index > nearer);
            let (low, high) = voters.split_at_mut(next);
            let low = &mut low[..nearer];
            let (smaller, larger) = if low.len() < high.len() { (low, high) } else { (high, low) };
            self.sort_exactly(smaller);
            voters = larger;
        }
    }
}

impl Search for Exact<'_> {
    #[inline]
    fn enters(&mut self, node: usize, estimate: f64) -> bool {
        self.work += 1;
        if self.work >= self.allowed {
            return false;
        }
        let Some(start) = self.last_shell else { return true };
        let last = self.found[start];
        if let Some(order) = self.space.separate(estimate, last.estimate) {
            return order.is_lt();
        }
        // A box of rounded unit vectors has no exact distance.
        if self.space.sphere.is_some() {
            return true;
        }
        let (low, high) = self.tree.corners(node);
        self.corner.clear();
        self.corner.extend(self.query.point.iter().zip(low).zip(high).map(|((q, &low), &high)| q.clamp(low, high)));
        match self.space.compare(self.query.point, self.corner, self.tree.point(last.site), &mut self.work) {
            Ordering::Equal => {
                let set = self.tree.label_sets[node];
                let wanted = |bit: u32| set.mask >> bit & 1 == 1 && (bit == 63 || !self.has_enough(bit));
                set.only.map_or_else(|| (0..64).any(wanted), |only| !self.has_enough(only))
            }
            order => order.is_lt(),
        }
    }

    #[inline]
    fn visit(&mut self, site: usize, estimate: f64) {
        self.work += 1;
        let voter = Voter { site, estimate, tied: false };
        match self.last_shell.map(|start| self.order(voter, self.found[start])) {
            None | Some(Ordering::Less) => self.gather(voter),
            Some(Ordering::Equal) if !self.has_enough(self.tree.labels[site]) => self.gather(voter),
            _ => {}
        }
    }
}
