//! Looking out from one point: a walk of the tree, near side first, that skips what lies in shadow.
//!
//! The points that a blocker hides form a box, its shadow. Whatever a hidden point hides is hidden already, and the
//! walk meets a blocker before all that it hides. So if each point met casts its shadow, the points met are exactly
//! the visible ones.

use std::ops::ControlFlow::{self, Break, Continue};

use super::dynamic_tree::{Body, DynamicTree, Key, ROOT, Span};
use crate::Result;
use crate::runtime::Cancellation;
use crate::runtime::memory::Grow;
use crate::visibility::Rule;

/// Whether a walk goes on. It ends early because its viewer has what it wanted, or with an error.
pub(crate) type Flow = ControlFlow<Result<()>>;

/// Ends a walk at an error.
#[inline(always)]
pub(crate) fn unless_failed(result: Result<()>) -> Flow {
    if result.is_ok() { Continue(()) } else { Break(result) }
}

impl Rule {
    /// Sets `spans` to the box where a third location blocks the view from `eye` to `target`, unless it is empty.
    #[inline(always)]
    pub(super) fn between<K: Key>(self, eye: &[K], target: &[K], spans: &mut [Span<K>]) -> bool {
        let step = |taken: bool| if taken { K::ONE } else { K::MIN };
        let mut room = true;
        for ((span, &eye), &target) in spans.iter_mut().zip(eye).zip(target) {
            let (near, far) = (step(self == Self::Open && eye != target), step(self != Self::Closed && eye != target));
            *span = if eye < target { [eye + near, target - far] } else { [target + far, eye - near] };
            room &= span[0] <= span[1] && (self != Self::Open || eye != target);
        }
        room
    }

    /// The keys of the targets that a blocker hides, on one axis.
    fn behind<K: Key>(self, eye: K, blocker: K) -> Option<Span<K>> {
        match self {
            Self::Open if blocker == eye => None,
            _ if blocker == eye => Some([K::MIN, K::MAX]),
            Self::Closed => Some(if blocker > eye { [blocker, K::MAX] } else { [K::MIN, blocker] }),
            _ if blocker > eye => (blocker < K::MAX).then(|| [blocker + K::ONE, K::MAX]),
            _ => (blocker > K::MIN).then(|| [K::MIN, blocker - K::ONE]),
        }
    }
}

/// The shadows cast so far, as seen from one eye.
pub(crate) struct Shadows<K> {
    rule: Rule,
    eye: Vec<K>,
    spans: Vec<Span<K>>,
    count: usize,
    /// Some axes, each with the keys next to the eye's on both sides. No point with such a key is wanted.
    adjacent: Vec<(usize, Span<K>)>,
}

impl<K: Key> Shadows<K> {
    /// Adds the shadow of a point. The eye's own location casts none.
    pub fn cast(&mut self, blocker: &[K]) -> Flow {
        unless_failed(self.spans.make_room(blocker.len()))?;
        let before = self.spans.len();
        self.spans.extend(self.eye.iter().zip(blocker).map_while(|(&eye, &key)| self.rule.behind(eye, key)));
        if self.spans.len() == before + blocker.len() && blocker.iter().zip(&self.eye).any(|(a, b)| a != b) {
            self.count += 1;
            // The shadow may take in the blocker's own key where that is unwanted: what the points there hide, it hides.
            for &(axis, keys) in self.adjacent.iter().filter(|(axis, keys)| keys.contains(&blocker[*axis])) {
                let side = usize::from(blocker[axis] > self.eye[axis]);
                self.spans[before + axis][1 - side] = keys[side];
            }
        } else {
            self.spans.truncate(before);
        }
        Continue(())
    }

    /// Whether a point that has been met is wanted, and not only a blocker.
    #[inline(always)]
    pub fn is_wanted(&self, point: &[K]) -> bool {
        self.adjacent.iter().all(|(axis, keys)| !keys.contains(&point[*axis]))
    }

    /// Charges the work of meeting a point among these shadows, and breaks if the call is cancelled.
    pub fn charge(&self, cancellation: &mut Cancellation) -> Flow {
        unless_failed(cancellation.poll(1000 + 8 * self.spans.len()))
    }

    #[inline(always)]
    fn hides(&self, shadow: usize, point: &[K]) -> bool {
        contains(&self.spans[shadow * point.len()..][..point.len()], point)
    }
}

#[inline(always)]
pub(crate) fn contains<K: Key>(spans: &[Span<K>], point: &[K]) -> bool {
    let inside = |(span, &key): (&Span<K>, &K)| (span[0] <= key) & (key <= span[1]);
    // Each test is a coin toss, so a few are quicker without branches.
    if point.len() <= 4 {
        spans.iter().zip(point).fold(true, |all, pair| all & inside(pair))
    } else {
        spans.iter().zip(point).all(inside)
    }
}

/// What steers a walk.
pub(crate) trait Viewer<K> {
    /// Whether the walk should enter a node.
    fn enters(&mut self, _node: usize) -> bool {
        true
    }

    /// Meets a point that no shadow hides.
    fn meet(&mut self, item: u32, point: &[K], shadows: &mut Shadows<K>) -> Flow;
}

impl<K, F: FnMut(u32, &[K], &mut Shadows<K>) -> Flow> Viewer<K> for F {
    fn meet(&mut self, item: u32, point: &[K], shadows: &mut Shadows<K>) -> Flow {
        self(item, point, shadows)
    }
}

/// The state of a walk, which serves for one eye after another.
pub(crate) struct Sight<'t, K> {
    tree: &'t DynamicTree<K>,
    shadows: Shadows<K>,
    /// For each node from the root to the present one, the box that may still hold something visible.
    regions: Vec<Span<K>>,
    /// For each of those nodes in turn, the shadows that fall on a part of its region.
    partial: Vec<u32>,
    /// The distance and the position of each point of a leaf that the shadows from outside it leave in view.
    survivors: Vec<(u128, usize)>,
    point: Vec<K>,
}

impl<'t, K: Key> Sight<'t, K> {
    pub fn new(tree: &'t DynamicTree<K>, rule: Rule) -> Self {
        let shadows = Shadows { rule, eye: Vec::new(), spans: Vec::new(), count: 0, adjacent: Vec::new() };
        let point = vec![K::MIN; tree.features()];
        Self { tree, shadows, regions: Vec::new(), partial: Vec::new(), survivors: Vec::new(), point }
    }

    /// Moves the eye, and forgets all shadows.
    pub fn stand_at(&mut self, eye: &[K]) {
        self.shadows.eye.clear();
        self.shadows.eye.extend_from_slice(eye);
        self.shadows.adjacent.clear();
        self.forget();
    }

    /// Under the open rule, lets a look skip the points that have one of the `keys` next to the eye's on an axis, but
    /// for those that it needs as blockers.
    pub fn skip_adjacent(&mut self, axis: usize, keys: Span<K>) -> Result<()> {
        self.shadows.adjacent.try_push((axis, keys))
    }

    /// Hides the points that are level with the eye on an axis.
    pub fn skip_level(&mut self, axis: usize) -> Result<()> {
        let Shadows { eye, spans, count, .. } = &mut self.shadows;
        spans.try_extend((0..eye.len()).map(|other| if other == axis { [eye[axis]; 2] } else { [K::MIN, K::MAX] }))?;
        *count += 1;
        Ok(())
    }

    /// Forgets all shadows.
    pub fn forget(&mut self) {
        self.shadows.spans.clear();
        self.shadows.count = 0;
    }

    /// Shows `viewer` the points of `region` that lie in no shadow, until it breaks. Returns whether it did.
    pub fn look(&mut self, region: &[Span<K>], viewer: &mut dyn Viewer<K>) -> Result<bool> {
        self.regions.clear();
        self.regions.extend_from_slice(region);
        self.partial.clear();
        self.partial.try_extend(0..self.shadows.count as u32)?;
        let flow = match self.tree.features() {
            2 => self.visit::<2>(ROOT, 0, 0, viewer),
            3 => self.visit::<3>(ROOT, 0, 0, viewer),
            4 => self.visit::<4>(ROOT, 0, 0, viewer),
            _ => self.visit::<0>(ROOT, 0, 0, viewer),
        };
        Ok(flow.break_value().transpose()?.is_some())
    }

    /// The number of features: `D`, so that loops unroll, unless that is 0.
    #[inline(always)]
    fn features<const D: usize>(&self) -> usize {
        if D == 0 { self.tree.features() } else { D }
    }

    /// Visits a node whose parent's shadows are `partial[inherited..]`.
    fn visit<const D: usize>(
        &mut self,
        node: usize,
        depth: usize,
        inherited: usize,
        viewer: &mut dyn Viewer<K>,
    ) -> Flow {
        let own = self.partial.len();
        unless_failed(self.partial.make_room(own - inherited))?;
        if viewer.enters(node) && self.narrow::<D>(node, depth, inherited) {
            match self.tree.body(node) {
                Body::Leaf { items, keys } => self.scan::<D>(node, (items, keys), depth + 1, own, viewer)?,
                Body::Split { axis, at, children } => {
                    let near = usize::from(self.shadows.eye[*axis as usize] >= *at);
                    let known = self.shadows.count;
                    self.visit::<D>(children[near] as usize, depth + 1, own, viewer)?;
                    unless_failed(self.partial.try_extend(known as u32..self.shadows.count as u32))?;
                    self.visit::<D>(children[1 - near] as usize, depth + 1, own, viewer)?;
                }
            }
        }
        self.partial.truncate(own);
        Continue(())
    }

    /// Works out the region and the shadows of a node from its parent's. Returns whether any of the region is left.
    #[inline(always)]
    fn narrow<const D: usize>(&mut self, node: usize, depth: usize, inherited: usize) -> bool {
        let features = self.features::<D>();
        if self.regions.len() < (depth + 2) * features {
            self.regions.resize((depth + 2) * features, [K::MIN; 2]);
        }
        let (parent, region) = self.regions[depth * features..][..2 * features].split_at_mut(features);
        let bounds = &self.tree.bounds(node)[..features];
        let mut empty = false;
        for axis in 0..features {
            region[axis] = [parent[axis][0].max(bounds[axis][0]), parent[axis][1].min(bounds[axis][1])];
            empty |= region[axis][0] > region[axis][1];
        }
        if empty {
            return false;
        }
        for index in inherited..self.partial.len() {
            let shadow = self.partial[index];
            let spans = &self.shadows.spans[shadow as usize * features..][..features];
            let (mut apart, mut short, mut short_axis) = (false, 0, 0);
            for axis in 0..features {
                apart |= (spans[axis][0] > region[axis][1]) | (spans[axis][1] < region[axis][0]);
                if D == 0 && apart {
                    break;
                }
                let falls_short = (spans[axis][0] > region[axis][0]) | (spans[axis][1] < region[axis][1]);
                short += usize::from(falls_short);
                short_axis = if falls_short { axis } else { short_axis };
            }
            match short {
                _ if apart => {}
                0 => return false,
                // A shadow that covers one end of the region leaves a box.
                1 if spans[short_axis][1] >= region[short_axis][1] => {
                    region[short_axis][1] = spans[short_axis][0] - K::ONE
                }
                1 if spans[short_axis][0] <= region[short_axis][0] => {
                    region[short_axis][0] = spans[short_axis][1] + K::ONE
                }
                _ => self.partial.push(shadow),
            }
        }
        true
    }

    fn scan<const D: usize>(
        &mut self,
        node: usize,
        (items, keys): (&[u32], &[K]),
        depth: usize,
        own: usize,
        viewer: &mut dyn Viewer<K>,
    ) -> Flow {
        let features = self.features::<D>();
        let (region, bounds) = (&self.regions[depth * features..][..features], self.tree.bounds(node));
        let point = &mut self.point[..features];
        let load =
            |point: &mut [K], at: usize| (0..features).for_each(|axis| point[axis] = keys[axis * items.len() + at]);

        // The region is mostly a thin slice of the leaf, and one column tells which points lie outside it.
        let width = |span: Span<K>| (span[1] - span[0]).into();
        let thinness = |&axis: &usize| width(region[axis]).leading_zeros() - width(bounds[axis]).leading_zeros();
        let thinnest = (0..features).max_by_key(thinness).unwrap_or(0);
        let (least, reach) = (region[thinnest][0].into(), width(region[thinnest]));
        self.survivors.clear();
        for (at, &key) in keys[thinnest * items.len()..][..items.len()].iter().enumerate() {
            if key.into().wrapping_sub(least) > reach {
                continue;
            }
            load(point, at);
            let hidden = |&shadow: &u32| self.shadows.hides(shadow as usize, point);
            if contains(region, point) && !self.partial[own..].iter().any(hidden) {
                let gaps = point.iter().zip(&self.shadows.eye).map(|(&a, &b)| u128::from(a.into().abs_diff(b.into())));
                self.survivors.push((gaps.sum(), at));
            }
        }

        // A blocker is nearer than what it hides.
        self.survivors.sort_unstable();
        let known = self.shadows.count;
        for &(_, at) in &self.survivors {
            load(point, at);
            if !(known..self.shadows.count).any(|shadow| self.shadows.hides(shadow, point)) {
                viewer.meet(items[at], point, &mut self.shadows)?;
            }
        }
        Continue(())
    }
}
