//! The candidates of a cell. A site *dominates* another when it is nearer at every point of the cell, and a site that k
//! rows dominate is dropped. For k = 1 that is the filtering step of Kanungo and others' k-means algorithm (2002).
//!
//! Such a site has no vote there. The rows that dominate it need not stay themselves: only those that vote must.
//!
//! Each candidate has a vector lane, and meets two kinds of *rivals*: some sites near the centre, and then its *peers*,
//! which are next to it in the order of the sites. Over a large cell only a site close by is nearer everywhere.

// Plain loops over the axes are inlined with the vector instructions of their caller, which a closure may not be.
#![allow(clippy::needless_range_loop)]

use std::array::from_fn;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, mask32x16, u32x16};

use super::frame::{Bounds, CellBox, Frame, LARGEST};
use crate::Result;
use crate::geometry::metric::Norm;
use crate::runtime::memory::Grow;
use crate::search::Sites;

const LANES: usize = 16;

/// The peers of a vector are its own sites, and to either side so many more, and two for each neighbour.
const PEERS: usize = 8;

/// A vector of candidates, as one cell sees them.
#[derive(Clone, Copy)]
struct Lanes<S: Simd, const W: usize> {
    /// From the centre; or for Euclid's norm from the frame's origin, and multiplied by the cell's widths.
    offsets: [f32x16<S>; W],
    /// The two sides of a comparison, as far as they depend on one site, each with its share of the error. The first is
    /// for the site that may be dropped, and the second for its rival.
    near: f32x16<S>,
    far: f32x16<S>,
    /// The rows that count for it as a rival.
    copies: u32x16<S>,
    sites: u32x16<S>,
}

/// Lanes in memory.
#[derive(Default)]
struct Columns {
    offsets: [Vec<f32>; 3],
    near: Vec<f32>,
    far: Vec<f32>,
    copies: Vec<u32>,
    sites: Vec<u32>,
}

impl Columns {
    fn make_room(&mut self, len: usize) -> Result<()> {
        if self.sites.len() < len {
            let mut floats = self.offsets.iter_mut().chain([&mut self.near, &mut self.far]);
            floats.try_for_each(|column| column.try_resize(len, 0.0))?;
            self.copies.try_resize(len, 0)?;
            self.sites.try_resize(len, 0)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn load<S: Simd, const W: usize>(&self, simd: S, at: usize) -> Lanes<S, W> {
        let mut offsets = [f32x16::splat(simd, 0.0); W];
        for axis in 0..W {
            offsets[axis] = f32x16::from_slice(simd, &self.offsets[axis][at..at + LANES]);
        }
        Lanes {
            offsets,
            near: f32x16::from_slice(simd, &self.near[at..at + LANES]),
            far: f32x16::from_slice(simd, &self.far[at..at + LANES]),
            copies: u32x16::from_slice(simd, &self.copies[at..at + LANES]),
            sites: u32x16::from_slice(simd, &self.sites[at..at + LANES]),
        }
    }

    /// Stores the `chosen` lanes side by side, and gives their number.
    #[inline(always)]
    fn store<S: Simd, const W: usize>(&mut self, at: usize, lanes: Lanes<S, W>, chosen: mask32x16<S>) -> usize {
        for axis in 0..W {
            lanes.offsets[axis].compress(chosen).store_slice(&mut self.offsets[axis][at..at + LANES]);
        }
        lanes.near.compress(chosen).store_slice(&mut self.near[at..at + LANES]);
        lanes.far.compress(chosen).store_slice(&mut self.far[at..at + LANES]);
        lanes.copies.compress(chosen).store_slice(&mut self.copies[at..at + LANES]);
        lanes.sites.compress(chosen).store_slice(&mut self.sites[at..at + LANES]);
        chosen.to_bitmask().count_ones() as usize
    }

    /// For each lane, the rows of these `rivals` that are nearer at every point of the box.
    #[inline(always)]
    fn dominating<S: Simd, const W: usize>(
        &self,
        (simd, norm): (S, Norm),
        cell: &CellBox,
        rivals: Range<usize>,
        lanes: &Lanes<S, W>,
    ) -> u32x16<S> {
        let (far, copies) = (&self.far[rivals.clone()], &self.copies[rivals.clone()]);
        let offsets: [&[f32]; W] = from_fn(|axis| &self.offsets[axis][rivals.clone()]);
        let mut rows = u32x16::splat(simd, 0);
        for rival in 0..far.len() {
            let mut least = lanes.near;
            for axis in 0..W {
                let (p, a) = (lanes.offsets[axis], offsets[axis][rival]);
                match norm {
                    // |x − p|² − |x − a|² is linear in x, so it is least at the corner towards p.
                    Norm::Euclidean => least -= (p - a).abs(),
                    // On each axis |x − p| − |x − a| is monotone, so it is least at the end towards p.
                    Norm::Manhattan => {
                        let x = f32x16::splat(simd, cell.half[axis]).copysign(p - a);
                        least += (x - p).abs() - (x - a).abs();
                    }
                    // The gap from p to the box is compared with that from a to the furthest corner.
                    Norm::Chebyshev => {}
                }
            }
            rows = least.simd_gt(far[rival]).select(rows + copies[rival], rows);
        }
        rows
    }
}

/// Sixteen candidates of the cell that is being split, in its frame.
#[derive(Clone, Copy, Default)]
struct Block {
    offsets: [[f32; LANES]; 3],
    copies: [u32; LANES],
    sites: [u32; LANES],
}

impl Block {
    /// Their lanes for a child, and values that grow with their distances from its centre.
    #[inline(always)]
    fn seen_from<S: Simd, const W: usize>(&self, (simd, norm): (S, Norm), cell: &CellBox) -> (Lanes<S, W>, f32x16<S>) {
        let zero = f32x16::splat(simd, 0.0);
        let (mut offsets, mut size, mut near, mut far) = ([zero; W], zero, zero, zero);
        for axis in 0..W {
            offsets[axis] = f32x16::load_array_ref(simd, &self.offsets[axis]);
        }
        if let (Some(axes), &[x, y, z]) = (&cell.axes, &offsets[..]) {
            for axis in 0..W {
                offsets[axis] = x * axes[axis][0] + y * axes[axis][1] + z * axes[axis][2];
            }
        }
        for axis in 0..W {
            let (offset, centre, half) = (offsets[axis], cell.centre[axis], cell.half[axis]);
            offsets[axis] = if norm == Norm::Euclidean { offset * (2.0 * half) } else { offset - centre };
            let gap = offsets[axis].abs();
            match norm {
                Norm::Euclidean => {
                    near += offset * (offset - 2.0 * centre);
                    size += offset.abs() * (offset.abs() + 2.0 * (centre.abs() + half));
                    far = near;
                }
                Norm::Manhattan => size += gap,
                Norm::Chebyshev => (size, near, far) = (size.max(gap), near.max(gap - half), far.max(gap + half)),
            }
        }
        let (error, distance) = (size * cell.share, if norm == Norm::Euclidean { near } else { size });
        let (copies, sites) = (u32x16::load_array_ref(simd, &self.copies), u32x16::load_array_ref(simd, &self.sites));
        (Lanes { offsets, near: near - (error + cell.error), far: far + error, copies, sites }, distance)
    }
}

pub(super) struct Pruner<'a> {
    sites: &'a Sites,
    classes: &'a [u32],
    neighbors: u32,
    level: Level,
    frame: Frame,
    parent: Vec<Block>,
    central: Columns,
    /// What the central rivals leave.
    left: Columns,
}

impl<'a> Pruner<'a> {
    pub fn new(sites: &'a Sites, classes: &'a [u32], neighbors: u32, level: Level) -> Self {
        let (frame, parent, central, left) = Default::default();
        Self { sites, classes, neighbors, level, frame, parent, central, left }
    }

    /// Takes up the cell whose children come next.
    pub fn enter(&mut self, bounds: Bounds, candidates: &[u32]) -> Result<()> {
        self.frame = Frame::new(self.sites, bounds, candidates);
        self.parent.clear();
        self.parent.try_resize(candidates.len().div_ceil(LANES), Block::default())?;
        self.left.make_room(candidates.len() + 2 * LANES)?;
        self.central.make_room(LANES * self.central_vectors())?;
        let (sites, frame) = (self.sites, &self.frame);
        for (block, candidates) in self.parent.iter_mut().zip(candidates.chunks(LANES)) {
            (block.offsets, block.sites) = ([[0.0; LANES]; 3], [sites.len() as u32; LANES]);
            block.offsets[0] = [LARGEST; LANES];
            for (lane, &site) in candidates.iter().enumerate() {
                let mut is_whole = true;
                for (axis, &value) in sites.point(site).iter().take(3).enumerate() {
                    block.offsets[axis][lane] = frame.offset(axis, value);
                    is_whole &= block.offsets[axis][lane].abs() < LARGEST;
                }
                (block.sites[lane], block.copies[lane]) = (site, u32::from(is_whole) * sites.copies[site as usize]);
            }
        }
        Ok(())
    }

    /// The number of vectors of rivals near the centre.
    fn central_vectors(&self) -> usize {
        (self.neighbors as usize).div_ceil(LANES / 2)
    }

    /// Appends to `kept` those of the parent's candidates that may vote somewhere within `bounds`.
    pub fn prune(&mut self, bounds: Bounds, kept: &mut Vec<u32>) -> Result<()> {
        let (space, cell) = (self.sites.space, &self.frame.child(self.sites.space, bounds));
        let left = match (space.norm(), space.width(self.sites.features)) {
            (Norm::Euclidean, ..=2) => {
                dispatch!(self.level, simd => self.filter::<_, 2>((simd, Norm::Euclidean), cell))
            }
            (Norm::Euclidean, _) => dispatch!(self.level, simd => self.filter::<_, 3>((simd, Norm::Euclidean), cell)),
            (norm, _) => dispatch!(self.level, simd => self.filter::<_, 3>((simd, norm), cell)),
        };
        kept.try_extend(self.left.sites[..left].iter().copied())
    }

    /// Puts the candidates first among the sites that are left, and gives their number.
    #[inline(always)]
    fn filter<S: Simd, const W: usize>(&mut self, (simd, norm): (S, Norm), cell: &CellBox) -> usize {
        let vectors = if self.parent.len() > 1 { self.central_vectors().min(self.parent.len()) } else { 0 };
        for vector in 0..vectors {
            // Each lane gives its nearest. Sites that are close together mostly have different lanes.
            let (mut best, mut least) = self.parent[vector].seen_from::<S, W>((simd, norm), cell);
            for block in self.parent[vector..].iter().step_by(vectors).skip(1) {
                let (lanes, distance) = block.seen_from::<S, W>((simd, norm), cell);
                let is_nearer = distance.simd_lt(least);
                for axis in 0..W {
                    best.offsets[axis] = is_nearer.select(lanes.offsets[axis], best.offsets[axis]);
                }
                best.far = is_nearer.select(lanes.far, best.far);
                best.copies = is_nearer.select(lanes.copies, best.copies);
                least = least.min(distance);
            }
            self.central.store(vector * LANES, best, mask32x16::splat(simd, true));
        }
        let mut count = 0;
        for block in &self.parent {
            let (lanes, _) = block.seen_from::<S, W>((simd, norm), cell);
            let nearer = self.central.dominating((simd, norm), cell, 0..vectors * LANES, &lanes);
            let stays = nearer.simd_lt(self.neighbors) & lanes.sites.simd_lt(self.sites.len() as u32);
            count += self.left.store(count, lanes, stays);
        }
        let class = |site: &u32| self.classes[*site as usize];
        if self.left.sites[..count].iter().all(|site| class(site) == class(&self.left.sites[0])) {
            return count;
        }

        let (reach, mut kept) = (PEERS + 2 * self.neighbors as usize, 0);
        for at in (0..count).step_by(LANES) {
            let lanes = self.left.load::<S, W>(simd, at);
            let start = at.saturating_sub(reach).min(count.saturating_sub(LANES + 2 * reach));
            let nearer = self.left.dominating((simd, norm), cell, start..count.min(start + LANES + 2 * reach), &lanes);
            let stays =
                nearer.simd_lt(self.neighbors) & mask32x16::from_bitmask(simd, (1 << LANES.min(count - at)) - 1);
            // This overwrites no site that is still to be read.
            lanes.sites.compress(stays).store_slice(&mut self.left.sites[kept..kept + LANES]);
            kept += stays.to_bitmask().count_ones() as usize;
        }
        kept
    }
}
