//! The tree of a search: each node has a range of the sites, and their bounding box.

use std::ops::Range;

use crate::Result;
use crate::geometry::distance::FAST;
use crate::geometry::hilbert::bounding_box;
use crate::geometry::kd_tree::{KdTree, ROOT, branch_and_bound};
use crate::geometry::metric::Norm;
use crate::runtime::memory::{self, Grow};

/// No leaf along a curve has more sites.
pub(super) const LEAF_SIZE: usize = 32;

/// No tree has more levels.
pub(super) const LEVELS: usize = 64;

#[derive(Clone, Copy, Default)]
struct Node {
    start: u32,
    end: u32,
    /// The second follows it. A leaf has 0.
    first_child: u32,
}

pub(super) struct Tree {
    width: usize,
    /// From [`ROOT`] on. Children come after their parent.
    nodes: Vec<Node>,
    /// For each node, its least values and then its greatest.
    bounds: Vec<f64>,
}

impl Tree {
    /// The tree of points in the order of a Hilbert curve, from their [depths](crate::geometry::hilbert_sites::HilbertSites).
    ///
    /// A node is split where the curve's cell is halved, so the boxes of its children do not overlap, and no point is moved.
    pub fn along_curve<const W: usize>(points: &[[f64; W]], depths: &[u8]) -> Result<Self> {
        let mut nodes = memory::with_capacity(depths.len() / 9 + 2)?;
        nodes.extend([Node::default(), Node { start: 0, end: depths.len() as u32, first_child: 0 }]);
        split(&mut nodes, ROOT, depths, LEVELS - 1)?;
        nodes.shrink_to_fit();
        let mut boxes = memory::zeros::<[[f64; W]; 2]>(nodes.len())?;
        for (index, node) in nodes.iter().enumerate().skip(ROOT).rev() {
            let corners = match node.first_child as usize {
                0 => &points[node.start as usize..node.end as usize],
                first => boxes[first..first + 2].as_flattened(),
            };
            boxes[index] = bounding_box(corners.iter().copied());
        }
        Ok(Self { width: W, nodes, bounds: boxes.into_flattened().into_flattened() })
    }

    /// A lone leaf with all the sites: their least values, and then their greatest.
    pub fn of_one_leaf(sites: usize, bounds: &[f64]) -> Result<Self> {
        let nodes = vec![Node::default(), Node { start: 0, end: sites as u32, first_child: 0 }];
        Ok(Self { width: bounds.len() / 2, nodes, bounds: memory::collect(bounds.iter().chain(bounds).copied())? })
    }

    /// The top of a kd-tree. The more features, the less a box rules out, so the larger the leaves. Where the rows lie along
    /// a line, as beside a column of timestamps, boxes go on ruling out, and the whole tree is taken. That makes a search
    /// in ten such features 2.7 times as fast.
    pub fn of_kd_tree(tree: &KdTree, width: usize) -> Result<Self> {
        let top = (tree.nodes() >> if width <= 8 { 2 } else { 3 }).max(ROOT + 1);
        let square = |node: usize| Norm::Euclidean.between::<FAST>(tree.bounds(node).0, tree.bounds(node).1);
        // Halving a line leaves two boxes whose squared diagonals add up to half of its own.
        let is_line = |&node: &usize| square(2 * node) + square(2 * node + 1) < 0.75 * square(node);
        let len =
            if top < tree.nodes() && 4 * (top / 2..top).filter(is_line).count() > top { tree.nodes() } else { top };
        let (mut nodes, mut bounds) = (memory::filled(Node::default(), len)?, memory::zeros(2 * width * len)?);
        for (index, (node, own)) in nodes.iter_mut().zip(bounds.chunks_exact_mut(2 * width)).enumerate().skip(ROOT) {
            let (Range { start, end }, (least, most)) = (tree.range(index), tree.bounds(index));
            let first_child = if 2 * index < len { 2 * index as u32 } else { 0 };
            *node = Node { start: start as u32, end: end as u32, first_child };
            own[..width].copy_from_slice(least);
            own[width..].copy_from_slice(most);
        }
        Ok(Self { width, nodes, bounds })
    }

    /// The number of nodes, with the unused one before the root.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// [`branch_and_bound`].
    #[inline(always)]
    pub fn search(&self, bound: f64, distance: impl Fn(usize) -> f64, visit: impl FnMut(usize) -> f64) {
        branch_and_bound::<LEVELS>(bound, |node| self.first_child(node), distance, visit);
    }

    #[inline(always)]
    pub fn first_child(&self, node: usize) -> Option<usize> {
        Some(self.nodes[node].first_child as usize).filter(|&first| first > 0)
    }

    /// The sites of a node.
    #[inline(always)]
    pub fn range(&self, node: usize) -> Range<usize> {
        self.nodes[node].start as usize..self.nodes[node].end as usize
    }

    /// The least and the greatest value on each axis.
    #[inline(always)]
    pub fn bounds(&self, node: usize) -> (&[f64], &[f64]) {
        self.bounds[2 * node * self.width..][..2 * self.width].split_at(self.width)
    }

    /// Those of each node, where the caller knows the width.
    #[inline(always)]
    pub fn boxes<const W: usize>(&self) -> &[[[f64; W]; 2]] {
        self.bounds.as_chunks().0.as_chunks().0
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.bounds[..])
    }
}

/// Splits a node down to leaves, at most so many `levels` below it.
fn split(nodes: &mut Vec<Node>, node: usize, depths: &[u8], levels: usize) -> Result<()> {
    let Node { start, end, .. } = nodes[node];
    let inner = &depths[start as usize + 1..end as usize];
    if inner.len() < LEAF_SIZE {
        return Ok(());
    }
    let least = inner.iter().fold(u8::MAX, |least, &depth| least.min(depth));
    // Where the depths run out, or the levels would, halves are equal in number.
    let is_deep = least == u8::MAX || inner.len().ilog2() as usize >= levels;
    let place = memchr::memchr(least, inner).filter(|_| !is_deep).unwrap_or(inner.len() / 2);
    let (middle, first) = (start + 1 + place as u32, nodes.len());
    nodes[node].first_child = first as u32;
    nodes.try_extend([Node { start, end: middle, first_child: 0 }, Node { start: middle, end, first_child: 0 }])?;
    split(nodes, first, depths, levels - 1)?;
    split(nodes, first + 1, depths, levels - 1)
}
