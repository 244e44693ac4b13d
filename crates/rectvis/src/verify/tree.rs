//! A static k-d tree of the distinct rows of one table, and the two searches on it.

use std::cmp::Ordering;

use super::distance::Space;
use crate::Result;
use crate::input::order_key;
use crate::runtime::Run;

const LEAF: usize = 8;

/// The labels under a node. Labels from 63 up share the last bit of the mask.
#[derive(Clone, Copy, Default)]
struct LabelSet {
    mask: u64,
    only: Option<u32>,
}

/// A *site* is a distinct location and label. Node `k` has the children `2k` and `2k + 1`, which halve its sites.
pub(super) struct Tree {
    features: usize,
    points: Vec<f64>,
    pub labels: Vec<u32>,
    /// The first row of the table at each site.
    pub rows: Vec<u32>,
    /// For each node, the low and then the high corner of its bounding box.
    boxes: Vec<f64>,
    label_sets: Vec<LabelSet>,
}

/// What a traversal looks for.
trait Search {
    /// Whether the node, whose box is at this estimated distance, may hold something wanted.
    fn enters(&mut self, node: usize, estimate: f64) -> bool;
    fn visit(&mut self, site: usize, estimate: f64);
}

impl Tree {
    pub fn new(values: &[f64], features: usize, labels: &[u32], run: &Run) -> Result<Self> {
        let point = |row: u32| &values[row as usize * features..][..features];
        let mut sites: Vec<(u64, u32)> = values.iter().step_by(features).map(|&v| order_key(v)).zip(0..).collect();
        sites.sort_unstable_by_key(|site| site.0);
        run.advance(0)?;
        let identity = |row: u32| (point(row), labels[row as usize], row);
        for level in sites.chunk_by_mut(|a, b| a.0 == b.0) {
            level.sort_unstable_by(|a, b| identity(a.1).partial_cmp(&identity(b.1)).unwrap_or(Ordering::Equal));
        }
        sites.dedup_by(|a, b| a.0 == b.0 && labels[a.1 as usize] == labels[b.1 as usize] && point(a.1) == point(b.1));

        let nodes = 2 * sites.len().div_ceil(LEAF).next_power_of_two();
        let mut tree = Self {
            features,
            points: Vec::with_capacity(sites.len() * features),
            labels: Vec::with_capacity(sites.len()),
            rows: Vec::with_capacity(sites.len()),
            boxes: vec![0.0; nodes * 2 * features],
            label_sets: vec![LabelSet::default(); nodes],
        };
        if !sites.is_empty() {
            tree.build(1, &mut sites, values, labels, run)?;
        }
        Ok(tree)
    }

    fn build(
        &mut self,
        node: usize,
        sites: &mut [(u64, u32)],
        values: &[f64],
        labels: &[u32],
        run: &Run,
    ) -> Result<()> {
        let features = self.features;
        let point = |row: u32| &values[row as usize * features..][..features];
        let (low, high) = self.boxes[node * 2 * features..][..2 * features].split_at_mut(features);
        low.fill(f64::INFINITY);
        high.fill(f64::NEG_INFINITY);
        // All of a leaf; of a larger node, a sample that only chooses the axis.
        for &(_, row) in sites.iter().step_by(sites.len().div_ceil(4 * LEAF)) {
            for (axis, &value) in point(row).iter().enumerate() {
                (low[axis], high[axis]) = (low[axis].min(value), high[axis].max(value));
            }
        }
        if sites.len() <= LEAF {
            let mut set = LabelSet { mask: 0, only: Some(labels[sites[0].1 as usize]) };
            for &(_, row) in &*sites {
                let label = labels[row as usize];
                set = LabelSet { mask: set.mask | 1 << label.min(63), only: set.only.filter(|&only| only == label) };
                self.points.extend(point(row));
                self.labels.push(label);
                self.rows.push(row);
            }
            self.label_sets[node] = set;
            return Ok(());
        }
        if sites.len() > 1 << 14 {
            run.advance(0)?;
        }
        let axis = (0..features).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
        sites.iter_mut().for_each(|site| site.0 = order_key(point(site.1)[axis]));
        let half = sites.len() / 2;
        sites.select_nth_unstable_by_key(half, |site| site.0);
        self.build(2 * node, &mut sites[..half], values, labels, run)?;
        self.build(2 * node + 1, &mut sites[half..], values, labels, run)?;

        for index in 0..2 * features {
            let [left, right] = [2 * node, 2 * node + 1].map(|child| self.boxes[child * 2 * features + index]);
            self.boxes[node * 2 * features + index] = if index < features { left.min(right) } else { left.max(right) };
        }
        let (left, right) = (self.label_sets[2 * node], self.label_sets[2 * node + 1]);
        self.label_sets[node] =
            LabelSet { mask: left.mask | right.mask, only: left.only.filter(|_| left.only == right.only) };
        Ok(())
    }

    pub fn sites(&self) -> usize {
        self.labels.len()
    }

    #[inline]
    pub fn point(&self, site: usize) -> &[f64] {
        &self.points[site * self.features..][..self.features]
    }

    /// The low and high corners of a node. Node 1 is the root.
    #[inline]
    pub fn corners(&self, node: usize) -> (&[f64], &[f64]) {
        self.boxes[node * 2 * self.features..][..2 * self.features].split_at(self.features)
    }

    /// Sets `found` to one site for each label at exactly the nearest distance, in order of label.
    ///
    /// Returns the work done, in distances estimated.
    pub fn nearest_labels(&self, space: &Space, query: &[f64], found: &mut Vec<usize>) -> u64 {
        found.clear();
        let mut search = Exact { tree: self, space, query, found, mask: 0, best: 0.0, corner: Vec::new(), work: 0 };
        let work = self.traverse(space, query, &mut search) + search.work;
        found.sort_unstable_by_key(|&site| self.labels[site]);
        found.dedup_by_key(|site| self.labels[*site]);
        work
    }

    /// The nearest site as far as floats can tell, and the work done. Only for choosing where to probe.
    pub fn roughly_nearest(&self, space: &Space, query: &[f64], filter: Filter) -> (Option<usize>, u64) {
        let mut search = Rough { tree: self, best: filter.within, filter, found: None };
        let work = self.traverse(space, query, &mut search);
        (search.found, work)
    }

    fn traverse(&self, space: &Space, query: &[f64], search: &mut impl Search) -> u64 {
        if self.sites() == 0 { 0 } else { self.descend(1, 0, self.sites(), space, query, search) }
    }

    fn descend(
        &self,
        node: usize,
        start: usize,
        end: usize,
        space: &Space,
        query: &[f64],
        search: &mut impl Search,
    ) -> u64 {
        if end - start <= LEAF {
            (start..end).for_each(|site| search.visit(site, space.estimate(query, self.point(site))));
            return (end - start) as u64;
        }
        let middle = start + (end - start) / 2;
        let child = |node, start, end| {
            let (low, high) = self.corners(node);
            (space.estimate_to_box(query, low, high), node, start, end)
        };
        let (left, right) = (child(2 * node, start, middle), child(2 * node + 1, middle, end));
        let mut work = 2;
        for (estimate, node, start, end) in if left.0 <= right.0 { [left, right] } else { [right, left] } {
            if search.enters(node, estimate) {
                work += self.descend(node, start, end, space, query, search);
            }
        }
        work
    }
}

/// The sites that a rough search takes.
#[derive(Clone, Copy)]
pub(super) struct Filter<'a> {
    /// Their estimate is below this.
    pub within: f64,
    pub not_at: &'a [f64],
    pub not_labelled: Option<u32>,
}

struct Rough<'a> {
    tree: &'a Tree,
    filter: Filter<'a>,
    best: f64,
    found: Option<usize>,
}

impl Search for Rough<'_> {
    #[inline]
    fn enters(&mut self, node: usize, estimate: f64) -> bool {
        estimate < self.best
            && self.filter.not_labelled.is_none_or(|label| self.tree.label_sets[node].only != Some(label))
    }

    #[inline]
    fn visit(&mut self, site: usize, estimate: f64) {
        if estimate < self.best
            && Some(self.tree.labels[site]) != self.filter.not_labelled
            && self.tree.point(site) != self.filter.not_at
        {
            (self.best, self.found) = (estimate, Some(site));
        }
    }
}

struct Exact<'a> {
    tree: &'a Tree,
    space: &'a Space,
    query: &'a [f64],
    /// Sites at the least distance so far.
    found: &'a mut Vec<usize>,
    /// Their labels below 63.
    mask: u64,
    /// The estimate of that distance.
    best: f64,
    corner: Vec<f64>,
    work: u64,
}

impl Exact<'_> {
    /// What an exact comparison typically costs, in estimates.
    const COST: u64 = 16;
}

impl Search for Exact<'_> {
    #[inline]
    fn enters(&mut self, node: usize, estimate: f64) -> bool {
        let Some(&best) = self.found.first() else { return true };
        let order = self.space.separate(estimate, self.best).unwrap_or_else(|| {
            let (low, high) = self.tree.corners(node);
            self.corner.clear();
            self.corner.extend(self.query.iter().zip(low).zip(high).map(|((q, &low), &high)| q.clamp(low, high)));
            self.work += Self::COST;
            self.space.compare(self.query, &self.corner, self.tree.point(best))
        });
        match order {
            Ordering::Equal => {
                let set = self.tree.label_sets[node];
                set.mask & !self.mask != 0 && set.only != Some(self.tree.labels[best])
            }
            order => order.is_lt(),
        }
    }

    #[inline]
    fn visit(&mut self, site: usize, estimate: f64) {
        let order = self.found.first().map_or(Ordering::Less, |&best| {
            self.space.separate(estimate, self.best).unwrap_or_else(|| {
                self.work += Self::COST;
                self.space.compare(self.query, self.tree.point(site), self.tree.point(best))
            })
        });
        if order.is_lt() {
            self.found.clear();
            (self.best, self.mask) = (estimate, 0);
        }
        if order.is_le() {
            self.found.push(site);
            self.mask |= 1 << self.tree.labels[site].min(63) & u64::MAX >> 1;
        }
    }
}
