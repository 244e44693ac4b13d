//! The locations that see another class. Each search ends at its first witness.
//!
//! The strips around a location come first, and settle most. Then the tree is walked outside them, entering only the
//! nodes that hold another class. Blockers are fetched on demand: each target that no shadow hides either is a
//! witness, or yields a blocker whose shadow prunes the rest of the walk.

use std::ops::ControlFlow::{Break, Continue};

use super::dynamic_tree::{Body, Span};
use super::ranked::RankedSpace;
use super::sight::{Flow, Shadows, Sight, Viewer};
use super::strips::{Strip, Strips};
use crate::input::{Labels, Locations, MIXED, common_class, differ, join};
use crate::rank::Copies;
use crate::runtime::Cancellation;
use crate::runtime::Run;
use crate::runtime::memory;
use crate::visibility::Rule;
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
    Ok(match copies {
        Copies::All => ranked.locations.all_rows(&found)?,
        Copies::First => ranked.locations.first_rows(&found)?,
    })
}

/// For each location, whether it sees a row whose class differs from that of one of its own.
pub(super) fn search(ranked: &RankedSpace, rule: Rule, run: &Run<'_>) -> Result<Vec<bool>> {
    let (strips, node_classes, tour) = (Strips::new(ranked)?, node_classes(ranked)?, ranked.tour()?);
    let scratch = || {
        let search = WitnessSearch {
            ranked,
            node_classes: &node_classes,
            rule,
            eye: 0,
            strips: Vec::new(),
            inner: Sight::new(&ranked.tree, rule),
            spans: vec![[0; 2]; ranked.tree.features()],
            cancellation: Cancellation::new(run),
        };
        (search, Sight::new(&ranked.tree, rule), Vec::new())
    };
    let parts = run.map_with("searching", tour.chunks(TASK_SIZE), scratch, |(search, outer, region), part| {
        let mut answers = memory::with_capacity(part.len())?;
        for &location in part {
            answers.push(search.sees_another_class(location as usize, &strips, outer, region)?);
        }
        Ok(answers)
    })?;
    let mut found = memory::filled(false, tour.len())?;
    tour.iter().zip(parts.into_iter().flatten()).for_each(|(&location, answer)| found[location as usize] = answer);
    Ok(found)
}

/// For each node, the class of all its locations, or [`MIXED`].
fn node_classes(ranked: &RankedSpace) -> Result<Vec<u32>> {
    let mut classes = memory::filled(MIXED, ranked.tree.nodes())?;
    for node in (0..classes.len()).rev() {
        classes[node] = match ranked.tree.body(node) {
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
    eye: usize,
    strips: Vec<Strip<'a>>,
    /// The walk that fetches blockers.
    inner: Sight<'a, u32>,
    spans: Vec<Span<u32>>,
    cancellation: Cancellation<'a>,
}

impl<'a> WitnessSearch<'a> {
    fn class(&self) -> u32 {
        self.ranked.locations.classes[self.eye]
    }

    fn sees_another_class(
        &mut self,
        location: usize,
        strips: &'a Strips,
        outer: &mut Sight<'_, u32>,
        region: &mut Vec<Span<u32>>,
    ) -> Result<bool> {
        self.eye = location;
        let (eye, class) = (self.ranked.point(location), self.class());
        if class == MIXED {
            return Ok(true);
        }
        self.strips.clear();
        for strip in strips.around(eye) {
            if strip.has_witness(eye, class, self.rule, &mut self.spans) {
                return Ok(true);
            }
            self.strips.push(strip);
        }
        outer.stand_at(eye);
        'regions: for sides in 0..1usize << self.strips.len() {
            region.clear();
            region.resize(eye.len(), [0, u32::MAX]);
            for (index, strip) in self.strips.iter().enumerate() {
                region[strip.axis] = match (sides >> index & 1, strip.ranks) {
                    (0, [0, _]) => continue 'regions,
                    (0, [first, _]) => [0, first - 1],
                    (_, [_, last]) => [last + 1, u32::MAX],
                };
            }
            outer.forget();
            if outer.look(region, self)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The nearest location of the strips that lies in `spans`. Being nearly level with the eye, it casts a wide shadow.
    fn blocker_in_strips(&self) -> Option<&'a [u32]> {
        let eye = self.ranked.point(self.eye);
        let distance = |point: &&[u32]| point.iter().zip(eye).map(|(a, b)| u64::from(a.abs_diff(*b))).sum::<u64>();
        let blockers = self.strips.iter().flat_map(|strip| strip.within(&self.spans));
        blockers.filter(|&point| point != eye).min_by_key(distance)
    }

    /// A location in `spans` that is visible from the eye: the first that a walk meets.
    fn first_visible(&mut self) -> Result<Option<usize>> {
        let mut first = None;
        self.inner.stand_at(self.ranked.point(self.eye));
        self.inner.look(&self.spans, &mut |item: u32, _: &[u32], _: &mut Shadows<u32>| {
            first = Some(item as usize).filter(|&location| location != self.eye);
            if first.is_some() { Break(Ok(())) } else { Continue(()) }
        })?;
        Ok(first)
    }
}

impl Viewer<u32> for WitnessSearch<'_> {
    fn enters(&mut self, node: usize) -> bool {
        differ(self.class(), self.node_classes[node])
    }

    /// Breaks at a witness.
    fn meet(&mut self, item: u32, point: &[u32], shadows: &mut Shadows<u32>) -> Flow {
        shadows.charge(&mut self.cancellation)?;
        let (ranked, class) = (self.ranked, self.class());
        let blocker = if !differ(class, ranked.locations.classes[item as usize]) {
            point
        } else if !self.rule.between(ranked.point(self.eye), point, &mut self.spans) {
            return Break(Ok(()));
        } else if let Some(blocker) = self.blocker_in_strips() {
            blocker
        } else {
            match self.first_visible() {
                Ok(Some(location)) if !differ(class, ranked.locations.classes[location]) => ranked.point(location),
                other => return Break(other.map(drop)),
            }
        };
        shadows.cast(blocker)
    }
}
