//! Each site in 16 bytes, so that one load gives all that a shortlist needs: its point in 32-bit floats, and a *tag*.
//! Where rows have weights, those are beside it.

use super::super::labels::SiteLabels;
use super::super::rows::Rows;
use super::super::weights;
use crate::Result;
use crate::geometry::exact::{scaled, two_to};
use crate::geometry::space::Space;
use crate::input::MIXED;
use crate::runtime::memory;
use crate::search::trimmed_range;

/// From its lowest bit, a tag holds the site's rows up to this many, whether they have several classes, and the class
/// that wins among them.
pub(in super::super) const COPIES: u32 = 31;
pub(in super::super) const IS_MIXED: u32 = 32;
pub(in super::super) const CLASS_SHIFT: u32 = 6;

/// The *unit* of weights is a light one over this, so that small whole weights, and their means, are whole in it.
const PARTS: f64 = 720.0;

/// Fifteen whole weights below this have a sum that 32 bits hold.
const WHOLE: f64 = two_to(20);

pub(in super::super) struct Digest {
    /// The bits of three offsets, and the tag. The sentinel comes last.
    pub sites: Vec<[u32; 4]>,
    /// If there are weights, the mean of the rows of each site's winner, in units. It is negative if it was rounded, and NaN
    /// if it is out of range.
    pub weights: Vec<f32>,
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
        let weights = in_units(labels, sites.len() as u32)?;
        let mut digest = Self { sites: memory::with_capacity(sites.len() + 1)?, weights, origin, scale };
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
        size_of_val(&self.sites[..]) + size_of_val(&self.weights[..])
    }
}

/// See [`Digest::weights`].
fn in_units(labels: &SiteLabels, sites: u32) -> Result<Vec<f32>> {
    let Some(all) = &labels.weights else { return Ok(Vec::new()) };
    let (firsts, mean) = ((0..sites).map(|site| labels.first(site)), |group: u32| all.means[group as usize]);
    // A few tiny weights must not put the others out of range.
    let [typical, _] = trimmed_range(sites as usize, |site| mean(labels.first(site as u32)).1.into());
    let usual = firsts.clone().filter(|&group| f64::from(mean(group).1) >= typical - 10.0);
    let light = usual.min_by_key(|&group| (mean(group).1, mean(group).0.to_bits())).expect("a typical weight");
    // The exact weight of a group, times a factor and the rows of another.
    let exactly = |group: u32, factor: f64, other: u32| {
        let factor = factor * f64::from(labels.groups[other as usize].copies);
        (all.ratio(labels.groups[group as usize].class), labels.terms(group).iter().map(move |&term| (factor, term)))
    };
    let weight = |group: u32| {
        let units = scaled(PARTS * mean(group).0 / mean(light).0, mean(group).1 - mean(light).1);
        let whole = units.round();
        let may_be_whole = whole < WHOLE && (units - whole).abs() < two_to(-40) * units;
        if may_be_whole && weights::compare(exactly(group, PARTS, light), exactly(light, whole, group)).is_eq() {
            whole as f32
        } else if (two_to(-100)..two_to(100)).contains(&units) {
            -units as f32
        } else {
            f32::NAN
        }
    };
    memory::collect(firsts.map(weight))
}
