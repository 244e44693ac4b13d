//! Each site in 16 bytes, so that one load gives all that a shortlist needs: its point in 32-bit floats, and a *tag*.

use super::super::rows::Rows;
use crate::Result;
use crate::geometry::exact::two_to;
use crate::geometry::space::Space;
use crate::input::MIXED;
use crate::runtime::memory;
use crate::search::trimmed_range;

/// From its lowest bit, a tag holds the site's rows up to this many, whether they have several classes, and the class
/// that wins among them.
pub(in super::super) const COPIES: u32 = 31;
pub(in super::super) const IS_MIXED: u32 = 32;
pub(in super::super) const CLASS_SHIFT: u32 = 6;

pub(in super::super) struct Digest {
    /// The bits of three offsets, and the tag. The sentinel comes last.
    pub sites: Vec<[u32; 4]>,
    origin: [f64; 3],
    /// Brings lengths into the range of 32-bit floats.
    pub scale: f64,
}

impl Digest {
    /// The table is about `width` wide.
    pub(super) fn new(rows: &Rows, width: f64) -> Result<Self> {
        let (sites, labels) = (rows.sites(), &rows.labels);
        let mut origin = [0.0; 3];
        for (axis, origin) in origin.iter_mut().enumerate().take(sites.width) {
            let [low, high] = trimmed_range(sites.len(), |site| sites.point(site as u32)[axis]);
            *origin = low.midpoint(high);
        }
        let scale = if let Space::Flat(_) = sites.space { two_to(10) / width } else { 1.0 };
        let mut digest = Self { sites: memory::with_capacity(sites.len() + 1)?, origin, scale };
        for site in 0..sites.len() as u32 {
            let is_mixed = if labels.classes[site as usize] == MIXED { IS_MIXED } else { 0 };
            // A site whose class does not fit is tagged as the sentinel is, and so gives no answer.
            let class = labels.groups_at(site)[0].class.checked_mul(1 << CLASS_SHIFT);
            let tag = class.map_or(IS_MIXED, |class| class | is_mixed | sites.copies[site as usize].min(COPIES));
            let [x, y, z] = digest.offset(sites.point(site)).map(f32::to_bits);
            digest.sites.push([x, y, z, tag]);
        }
        digest.sites.push([f32::INFINITY.to_bits(), 0, 0, IS_MIXED]);
        Ok(digest)
    }

    #[inline(always)]
    pub fn offset(&self, point: &[f64]) -> [f32; 3] {
        [0, 1, 2].map(|axis| point.get(axis).map_or(0.0, |value| ((value - self.origin[axis]) * self.scale) as f32))
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.sites[..])
    }
}
