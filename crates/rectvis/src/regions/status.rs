//! The status of a sweep: a sequence that can be searched, and changed beside a known item without a search. It is a
//! skip list (Pugh, 1990) with links both ways.

use std::ops::{Index, IndexMut};

use crate::Result;
use crate::runtime::memory::Grow;

/// A quarter of the nodes of each level are on the next.
const LEVELS: usize = 11;

/// The node that comes before the first item and after the last.
pub(super) const END: u32 = 0;

struct Node<T> {
    item: T,
    height: usize,
    /// On each level, the nodes before and after.
    links: [[u32; 2]; LEVELS],
}

pub(super) struct Status<T> {
    nodes: Vec<Node<T>>,
    vacant: Vec<u32>,
    random: fastrand::Rng,
}

impl<T> Status<T> {
    /// `end` is the item of [`END`].
    pub fn new(end: T) -> Self {
        let nodes = vec![Node { item: end, height: LEVELS, links: [[END; 2]; LEVELS] }];
        Self { nodes, vacant: Vec::new(), random: fastrand::Rng::with_seed(0) }
    }

    #[inline]
    pub fn before(&self, node: u32) -> u32 {
        self.nodes[node as usize].links[0][0]
    }

    #[inline]
    pub fn after(&self, node: u32) -> u32 {
        self.nodes[node as usize].links[0][1]
    }

    /// The last of the items for which a test holds, which all come before the others.
    #[inline]
    pub fn last(&self, holds: impl Fn(&T) -> bool) -> u32 {
        let (mut node, mut failed) = (END, END);
        for level in (0..LEVELS).rev() {
            let mut next = self.nodes[node as usize].links[level][1];
            while next != failed && holds(&self[next]) {
                (node, next) = (next, self.nodes[next as usize].links[level][1]);
            }
            failed = next;
        }
        node
    }

    #[inline]
    pub fn insert_after(&mut self, mut before: u32, item: T) -> Result<u32> {
        let height = (1 + self.random.u32(..).trailing_zeros() as usize / 2).min(LEVELS);
        let node = self.vacant.pop().unwrap_or(self.nodes.len() as u32);
        match self.nodes.get_mut(node as usize) {
            Some(vacant) => (vacant.item, vacant.height) = (item, height),
            None => self.nodes.try_push(Node { item, height, links: [[END; 2]; LEVELS] })?,
        }
        for level in 0..height {
            while self.nodes[before as usize].height <= level {
                before = self.nodes[before as usize].links[level - 1][0];
            }
            let after = std::mem::replace(&mut self.nodes[before as usize].links[level][1], node);
            self.nodes[after as usize].links[level][0] = node;
            self.nodes[node as usize].links[level] = [before, after];
        }
        Ok(node)
    }

    /// The item can be read until the next insertion.
    #[inline]
    pub fn remove(&mut self, node: u32) -> Result<()> {
        for level in 0..self.nodes[node as usize].height {
            let [before, after] = self.nodes[node as usize].links[level];
            self.nodes[before as usize].links[level][1] = after;
            self.nodes[after as usize].links[level][0] = before;
        }
        self.vacant.try_push(node)
    }
}

impl<T> Index<u32> for Status<T> {
    type Output = T;

    #[inline]
    fn index(&self, node: u32) -> &T {
        &self.nodes[node as usize].item
    }
}

impl<T> IndexMut<u32> for Status<T> {
    #[inline]
    fn index_mut(&mut self, node: u32) -> &mut T {
        &mut self.nodes[node as usize].item
    }
}
