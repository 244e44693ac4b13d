//! The k nearest rows of a query, found exactly, and the ways in which they can vote.

use std::cmp::Ordering;

use super::distance::Space;
use super::tree::{Search, Tree};

/// What an exact comparison typically costs, in estimates.
const EXACT_COST: u64 = 16;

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
    /// Nearest first, up to the shell of the k-th row. A shell may lack the rows of a label beyond its k-th.
    pub found: Vec<Voter>,
    pub ballots: Vec<Ballot>,
    corner: Vec<f64>,
}

impl Voters {
    /// Answers a query. Returns the work done, in distances estimated.
    pub fn find(&mut self, tree: &Tree, space: &Space, query: Query, neighbors: usize) -> u64 {
        self.found.clear();
        let Self { found, corner, .. } = self;
        let mut search = Exact { tree, space, query, neighbors, found, corner, last_shell: None, work: 0 };
        let work = tree.traverse(space, query.point, &mut search) + search.work;
        self.write_ballots(tree, neighbors);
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
            let mixed = shell.iter().any(|voter| tree.labels[voter.site] != tree.labels[shell[0].site]);
            for &Voter { site, .. } in shell {
                let label = tree.labels[site];
                let listed = self.ballots[start..].iter().filter(|ballot| ballot.label == label).count();
                let copies = listed..left.min(listed + tree.copies[site] as usize);
                self.ballots.extend(copies.map(|copy| Ballot {
                    turn: turn + if mixed { 0 } else { copy },
                    label,
                    site,
                }));
            }
            self.ballots[start..].sort_unstable_by_key(|ballot| (ballot.turn, ballot.label));
            turn += self.ballots.len() - start;
        }
    }

    /// The least number of neighbours whose possible votes differ between two answers.
    pub fn first_difference(&self, other: &Self, neighbors: usize) -> Option<usize> {
        let differ = |j: usize| self.up_to(j).ne(other.up_to(j));
        let same = |(a, b): (&Ballot, &Ballot)| (a.turn, a.label) == (b.turn, b.label);
        if self.ballots.len() == other.ballots.len() && self.ballots.iter().zip(&other.ballots).all(same) {
            return None;
        }
        (1..=neighbors).find(|&j| differ(j))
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

struct Exact<'a> {
    tree: &'a Tree,
    space: &'a Space,
    query: Query<'a>,
    neighbors: usize,
    found: &'a mut Vec<Voter>,
    corner: &'a mut Vec<f64>,
    /// Where the shell of the k-th row starts, once there are k rows.
    last_shell: Option<usize>,
    work: u64,
}

impl Exact<'_> {
    #[inline]
    fn order(&mut self, site: usize, estimate: f64, other: Voter) -> Ordering {
        self.space.separate(estimate, other.estimate).unwrap_or_else(|| {
            self.work += EXACT_COST;
            self.space.compare(self.query.position, self.tree.position(site), self.tree.position(other.site))
        })
    }

    /// Whether the shell from `start` on has k rows of a label, so that more would change no vote.
    fn has_enough(&self, start: usize, label: u32) -> bool {
        let sites = self.found[start..].iter().map(|voter| voter.site).filter(|&site| self.tree.labels[site] == label);
        sites.map(|site| self.tree.copies[site] as usize).sum::<usize>() >= self.neighbors
    }

    fn insert(&mut self, site: usize, estimate: f64) {
        let (mut low, mut high, mut tied) = (0, self.found.len(), false);
        while low < high {
            let middle = (low + high) / 2;
            match self.order(site, estimate, self.found[middle]) {
                Ordering::Less => high = middle,
                order => (low, tied) = (middle + 1, order.is_eq()),
            }
        }
        self.found.insert(low, Voter { site, estimate, tied });
        let (mut rows, mut start) = (0, 0);
        for shell in self.found.chunk_by(|_, next| next.tied) {
            rows += shell.iter().map(|voter| self.tree.copies[voter.site] as usize).sum::<usize>();
            if rows >= self.neighbors {
                self.last_shell = Some(start);
                return self.found.truncate(start + shell.len());
            }
            start += shell.len();
        }
    }
}

impl Search for Exact<'_> {
    #[inline]
    fn enters(&mut self, node: usize, estimate: f64) -> bool {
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
        self.work += EXACT_COST;
        match self.space.compare(self.query.point, self.corner, self.tree.point(last.site)) {
            Ordering::Equal => {
                let set = self.tree.label_sets[node];
                let wanted = |bit: u32| set.mask >> bit & 1 == 1 && (bit == 63 || !self.has_enough(start, bit));
                set.only.map_or_else(|| (0..64).any(wanted), |only| !self.has_enough(start, only))
            }
            order => order.is_lt(),
        }
    }

    #[inline]
    fn visit(&mut self, site: usize, estimate: f64) {
        let Some(start) = self.last_shell else { return self.insert(site, estimate) };
        match self.order(site, estimate, self.found[start]) {
            Ordering::Less => self.insert(site, estimate),
            Ordering::Equal if !self.has_enough(start, self.tree.labels[site]) => {
                self.found.push(Voter { site, estimate, tied: true });
            }
            _ => {}
        }
    }
}
