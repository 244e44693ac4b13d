//! What looks and sweeps know of the sites.

use std::sync::OnceLock;

use super::levels::{Levels, OPEN};
use super::ruler::Length;
use super::site_tree::SiteTree;
use crate::Result;
use crate::condense::contact::Contact;
use crate::rank::Plane;
use crate::runtime::memory;

pub(super) struct Sites<'a> {
    pub plane: &'a Plane,
    pub axes: [Levels; 2],
    pub contact: Contact,
    stretch: f64,
    tree: OnceLock<Result<SiteTree>>,
}

impl<'a> Sites<'a> {
    pub fn new(plane: &'a Plane, axes: [Levels; 2], stretch: f64, contact: Contact) -> Self {
        Self { plane, axes, contact, stretch, tree: OnceLock::new() }
    }

    /// The class at each rank of an axis.
    #[inline(always)]
    pub fn classes(&self, axis: usize) -> &[u32] {
        &[&self.plane.x, &self.plane.y][axis].class
    }

    /// Whether a window across an axis is high enough for a box that reaches so far along it.
    #[inline(always)]
    pub fn has_room(&self, axis: usize, [floor, ceiling]: [i32; 2], far: Length) -> bool {
        let endless = floor == OPEN[0] || ceiling == OPEN[1];
        floor < ceiling && (endless || self.axes[1 - axis].length(floor, ceiling).covers(self.stretch, far))
    }

    pub fn tree(&self) -> Result<&SiteTree> {
        let build = || {
            let levels = self.axes[0].along.iter().zip(&self.axes[0].across).map(|(&x, &y)| [x, y]);
            SiteTree::new(memory::collect(levels.zip(self.classes(0).iter().copied()))?)
        };
        self.tree.get_or_init(build).as_ref().map_err(Clone::clone)
    }
}
