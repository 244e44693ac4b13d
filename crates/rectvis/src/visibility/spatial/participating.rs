//! The locations that see another class. Each search ends at its first *witness*, a visible location of another class.
//!
//! The strips around the query come first, and decide most. Then the tree is traversed outside them, entering only the
//! nodes that hold another class. Blockers are fetched on demand: each target that is not yet hidden either is a
//! witness, or yields a blocker that prunes the rest of the traversal.

use std::ops::ControlFlow::{Break, Continue};

use super::dynamic_tree::{Body, DynamicTree, Interval};
use super::ranked::RankedSpace;
use super::strips::{Strip, Strips};
use super::traversal::{Flow, HiddenBoxes, Traversal};
use crate::input::{Labels, Locations, MIXED, common_class, differ, join};
use crate::rank::Copies;
use crate::runtime::{Cancellation, Run, memory};
use crate::visibility::rule::Rule;
use crate::{Points, Result};

/// The locations of one task: a few milliseconds of work.
const TASK_SIZE: usize = 2048;

/// The rows that see another label, ascending.
pub(crate) fn participating(
    points: &Points,
    labels: Labels,
    rule: Rule,
    copies: Copies,
    run: &Run,
) -> Result<Vec<usize>> {
    let (values, features) = (points.ordered()?, points.features());
    let locations = Locations::new(values, features, Some(labels), run)?;
    if locations.agree() {
        return Ok(Vec::new());
    }
    let ranked = RankedSpace::new(locations, values, features, run)?;
    let found = search(&ranked, rule, run)?;
    if copies == Copies::All { ranked.locations.all_rows(&found) } else { ranked.locations.first_rows(&found) }
}

/// For each location, whether it sees a row whose class differs from that of one of its own.
pub(super) fn search(ranked: &RankedSpace, rule: Rule, run: &Run<'_>) -> Result<Vec<bool>> {
    let tree = ranked.tree(run)?;
    let (strips, node_classes, order) = (Strips::new(ranked)?, node_classes(ranked, tree)?, ranked.leaf_order(run)?);
    let scratch = || {
        let search = WitnessSearch {
            ranked,
            node_classes: &node_classes,
            rule,
            query: 0,
            strips: Vec::new(),
            inner: Traversal::new(tree, rule),
            spans: vec![[0; 2]; ranked.features],
            cancellation: Cancellation::new(run),
        };
        (search, Traversal::new(tree, rule), Vec::new())
    };
    let parts = run.map_with("searching", order.chunks(TASK_SIZE), scratch, |(search, outer, region), part| {
        memory::try_collect(part.iter().map(|&at| search.sees_another_class(at as usize, &strips, outer, region)))
    })?;
    let mut found = memory::filled(false, order.len())?;
    order.iter().zip(parts.into_iter().flatten()).for_each(|(&location, answer)| found[location as usize] = answer);
    Ok(found)
}

/// For each node, the class of all its locations, or [`MIXED`].
fn node_classes(ranked: &RankedSpace, tree: &DynamicTree<u32>) -> Result<Vec<u32>> {
    let mut classes = memory::filled(MIXED, tree.nodes())?;
    for node in (0..classes.len()).rev() {
        classes[node] = match tree.body(node) {
            Body::Leaf { items, .. } => common_class(items.iter().map(|&item| ranked.locations.classes[item as usize])),
            Body::Split { children, .. } => join(classes[children[0] as usize], classes[children[1] as usize]),
        };
    }
    Ok(classes)
}

/// One thread's search for witnesses.
struct WitnessSearch<'a> {
    ranked: &'a RankedSpace,
    node_classes: &'a [u32],
    rule: Rule,
    query: usize,
    strips: Vec<Strip<'a>>,
    /// The traversal that fetches blockers.
    inner: Traversal<'a, u32>,
    spans: Vec<Interval<u32>>,
    cancellation: Cancellation<'a>,
}

impl<'a> WitnessSearch<'a> {
    fn sees_another_class(
        &mut self,
        location: usize,
        strips: &'a Strips,
        outer: &mut Traversal<'a, u32>,
        region: &mut Vec<Interval<u32>>,
    ) -> Result<bool> {
        self.query = location;
        let (query, class) = (self.ranked.point(location), self.ranked.locations.classes[location]);
        if class == MIXED {
            return Ok(true);
        }
        self.strips.clear();
        for strip in strips.around(query) {
            if strip.has_witness(query, class, self.rule, &mut self.spans) {
                return Ok(true);
            }
            self.strips.push(strip);
        }
        outer.skipped = (self.node_classes, class);
        // What lies outside all strips is a box for each choice of a side of each.
        'regions: for sides in 0..1usize << self.strips.len() {
            region.clear();
            region.resize(query.len(), [0, u32::MAX]);
            for (index, strip) in self.strips.iter().enumerate() {
                region[strip.axis] = match (sides >> index & 1, strip.ranks) {
                    (0, [0, _]) => continue 'regions,
                    (0, [first, _]) => [0, first - 1],
                    (_, [_, last]) => [last + 1, u32::MAX],
                };
            }
            outer.start(query);
            if outer.run(region, &mut |item, point, hidden| self.meet(item, point, hidden))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The nearest location of the strips that lies in `spans`. It nearly ties with the query, so it hides a large box.
    fn blocker_in_strips(&self) -> Option<&'a [u32]> {
        let query = self.ranked.point(self.query);
        let distance = |point: &&[u32]| point.iter().zip(query).map(|(a, b)| u64::from(a.abs_diff(*b))).sum::<u64>();
        let blockers = self.strips.iter().flat_map(|strip| strip.within(&self.spans));
        blockers.filter(|&point| point != query).min_by_key(distance)
    }

    /// A location in `spans` that is visible from the query: the first that a traversal meets.
    fn first_visible(&mut self) -> Result<Option<usize>> {
        let mut first = None;
        self.inner.start(self.ranked.point(self.query));
        self.inner.run(&self.spans, &mut |item, _, _| {
            first = Some(item as usize).filter(|&location| location != self.query);
            if first.is_some() { Break(Ok(())) } else { Continue(()) }
        })?;
        Ok(first)
    }

    /// Breaks if a location is a witness, and otherwise adds the box that it or its blocker hides.
    fn meet(&mut self, item: u32, point: &[u32], hidden: &mut HiddenBoxes<u32>) -> Flow {
        hidden.charge(&mut self.cancellation)?;
        let (ranked, class) = (self.ranked, self.ranked.locations.classes[self.query]);
        let blocker = if !differ(class, ranked.locations.classes[item as usize]) {
            point
        } else if !self.rule.between(ranked.point(self.query), point, &mut self.spans) {
            return Break(Ok(()));
        } else if let Some(blocker) = self.blocker_in_strips() {
            blocker
        } else {
            match self.first_visible() {
                Ok(Some(location)) if !differ(class, ranked.locations.classes[location]) => ranked.point(location),
                other => return Break(other.map(drop)),
            }
        };
        hidden.add(blocker)
    }
}
