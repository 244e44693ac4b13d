//! The adversary from the paper's proof of the lower bound.
//!
//! It shows an algorithm the labels of a table, and decides which row stands at which *index* only as far as the
//! comparisons force it to. Each label has a kd-tree that stops at safe boxes. An index starts at the root and sinks,
//! and is *fixed* to a row when it reaches a leaf.

use std::cell::RefCell;
use std::cmp::Ordering;

use crate::Table;
use crate::safety::by_label;

/// The least and the greatest rank on each axis.
type Extent = [[u32; 2]; 2];

struct Node {
    extent: Extent,
    /// How many more indices may sink into this box.
    room: u32,
    /// Where the low child stands, with the high child after it; for a leaf, where its rows start.
    first: u32,
    /// The axis of the split, and the last rank on its low side. A leaf has none.
    split: Option<(u8, u32)>,
}

/// What the adversary has admitted about an index.
#[derive(Clone, Copy)]
struct Index {
    extent: Extent,
    place: Place,
}

#[derive(Clone, Copy)]
enum Place {
    Floating { node: u32 },
    Fixed { row: u32 },
}

struct State {
    ranks: Vec<[u32; 2]>,
    /// The rows, leaf after leaf.
    rows: Vec<usize>,
    nodes: Vec<Node>,
    indices: Vec<Index>,
    comparisons: u64,
    increments: u64,
}

pub struct Adversary(RefCell<State>);

/// How a game ended.
pub struct Verdict {
    /// The row at each index: a permutation that keeps the labels, and agrees with every answer given.
    pub rows: Vec<usize>,
    /// The comparisons answered.
    pub comparisons: u64,
    /// How far they made the indices sink, in all: D in the paper.
    pub depth: u64,
    /// The same, once every index is fixed: D_post in the paper.
    pub final_depth: u64,
}

/// A coordinate of an index. Comparing two of them asks the adversary.
pub struct Lazy<'a> {
    adversary: &'a Adversary,
    index: u32,
    axis: u8,
}

impl Adversary {
    /// Takes a planar table without ties, and a test of whether some rows of one label lie in a safe box.
    pub fn new(table: &Table, is_safe: impl Fn(&[usize]) -> bool) -> Self {
        let unplaced = Index { extent: Extent::default(), place: Place::Floating { node: 0 } };
        let indices = vec![unplaced; table.rows()];
        let mut state =
            State { ranks: ranks(table), rows: Vec::new(), nodes: Vec::new(), indices, comparisons: 0, increments: 0 };
        for label in by_label(table) {
            let root = state.nodes.len();
            state.nodes.push(state.leaf(&label));
            state.grow(root, &mut label.clone(), 0, &is_safe);
            label.into_iter().for_each(|index| state.enter(index, root));
        }
        Self(RefCell::new(state))
    }

    /// The input for an algorithm. Index `i` has the label of the table's row `i`.
    pub fn points(&self) -> Vec<[Lazy<'_>; 2]> {
        let count = self.0.borrow().indices.len() as u32;
        (0..count).map(|index| [0, 1].map(|axis| Lazy { adversary: self, index, axis })).collect()
    }

    /// Fixes the indices that still float.
    pub fn finish(self) -> Verdict {
        let mut state = self.0.into_inner();
        let (count, depth) = (state.ranks.len(), state.increments);
        let fix = |index: usize| loop {
            match state.indices[index].place {
                Place::Fixed { row } => return row as usize,
                Place::Floating { node } => state.sink_anywhere(index, node as usize),
            }
        };
        let rows = (0..count).map(fix).collect();
        Verdict { rows, comparisons: state.comparisons, depth, final_depth: state.increments }
    }
}

fn ranks(table: &Table) -> Vec<[u32; 2]> {
    let mut ranks = vec![[0; 2]; table.rows()];
    for axis in [0, 1] {
        let mut sorted: Vec<(f64, usize)> = (0..table.rows()).map(|row| (table.row(row)[axis], row)).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        assert!(sorted.windows(2).all(|pair| pair[0].0 < pair[1].0), "the adversary needs a table without ties");
        sorted.iter().zip(0..).for_each(|(&(_, row), rank)| ranks[row][axis] = rank);
    }
    ranks
}

impl State {
    fn leaf(&self, rows: &[usize]) -> Node {
        let extent = [0, 1].map(|axis| {
            let ranks = rows.iter().map(|&row| self.ranks[row][axis]);
            ranks.fold([u32::MAX, 0], |[low, high], rank| [low.min(rank), high.max(rank)])
        });
        Node { extent, room: rows.len() as u32, first: 0, split: None }
    }

    fn grow(&mut self, node: usize, rows: &mut [usize], axis: usize, is_safe: &impl Fn(&[usize]) -> bool) {
        if rows.len() == 1 || is_safe(rows) {
            self.nodes[node].first = self.rows.len() as u32;
            return self.rows.extend(&*rows);
        }
        let (first, middle) = (self.nodes.len(), rows.len() / 2);
        rows.select_nth_unstable_by_key(middle, |&row| self.ranks[row][axis]);
        let (low, high) = rows.split_at_mut(middle);
        self.nodes.extend([self.leaf(low), self.leaf(high)]);
        self.nodes[node].first = first as u32;
        self.nodes[node].split = Some((axis as u8, self.nodes[first].extent[axis][1]));
        self.grow(first, low, 1 - axis, is_safe);
        self.grow(first + 1, high, 1 - axis, is_safe);
    }

    /// Maps an index to a box that has room for it. A leaf hands out one of its free rows.
    fn enter(&mut self, index: usize, node: usize) {
        let entered = &mut self.nodes[node];
        entered.room -= 1;
        self.indices[index] = if entered.split.is_some() {
            Index { extent: entered.extent, place: Place::Floating { node: node as u32 } }
        } else {
            let row = self.rows[(entered.first + entered.room) as usize];
            Index { extent: self.ranks[row].map(|rank| [rank; 2]), place: Place::Fixed { row: row as u32 } }
        };
    }

    /// An increment: moves an index to the child on `side`, 0 for low and 1 for high, or to the other if that is full.
    fn sink(&mut self, index: usize, node: usize, side: usize) {
        let first = self.nodes[node].first as usize;
        self.increments += 1;
        self.enter(index, first + if self.nodes[first + side].room > 0 { side } else { 1 - side });
    }

    /// Takes the emptier child, so that both stay open for as long as possible.
    fn sink_anywhere(&mut self, index: usize, node: usize) {
        let first = self.nodes[node].first as usize;
        self.sink(index, node, usize::from(self.nodes[first + 1].room > self.nodes[first].room));
    }

    /// Brings a floating index to a box that splits on `axis`. Returns that line, or the rank of a fixed index.
    fn line(&mut self, index: usize, axis: usize) -> u32 {
        while let Place::Floating { node } = self.indices[index].place {
            match self.nodes[node as usize].split {
                Some((split, line)) if usize::from(split) == axis => return line,
                _ => self.sink_anywhere(index, node as usize),
            }
        }
        self.indices[index].extent[axis][0]
    }

    /// The order of two indices, if their boxes already tell it.
    fn known(&self, i: usize, j: usize, axis: usize) -> Option<Ordering> {
        let (a, b) = (self.indices[i].extent[axis], self.indices[j].extent[axis]);
        (i == j || a[1] < b[0] || b[1] < a[0]).then(|| a.cmp(&b))
    }

    fn compare(&mut self, i: usize, j: usize, axis: usize) -> Ordering {
        self.comparisons += 1;
        loop {
            if let Some(order) = self.known(i, j, axis) {
                return order;
            }
            // The index with the lower line goes below it, and the other above its own.
            let lower_first = if self.line(i, axis) < self.line(j, axis) { [i, j] } else { [j, i] };
            for (side, index) in lower_first.into_iter().enumerate() {
                if let (Place::Floating { node }, None) = (self.indices[index].place, self.known(i, j, axis)) {
                    self.sink(index, node as usize, side);
                }
            }
        }
    }
}

impl Ord for Lazy<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        assert_eq!(self.axis, other.axis, "an x was compared with a y");
        self.adversary.0.borrow_mut().compare(self.index as usize, other.index as usize, self.axis.into())
    }
}

impl PartialOrd for Lazy<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Lazy<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Lazy<'_> {}
