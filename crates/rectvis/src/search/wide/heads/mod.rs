//! An index for the Euclidean norm, of rows that lie near a few directions.
//!
//! Each site has a `code` of 16-bit integers along the principal `axes`, whose distances bound the true ones from below. The
//! first numbers are its *head*, and the others its *tail*; the `plan` says how many. Heads lie in the leaves of a `tree`. A
//! `sweep` rules out most leaves by their boxes, most of the other sites by their heads, and nearly all the rest by their tails.

mod axes;
mod ball;
mod code;
mod plan;
mod product;
mod sweep;
#[cfg(test)]
mod tests;
mod tree;

use code::{Coder, Part};
use plan::Plan;
use product::ROWS;
use tree::HeadTree;

use super::Trial;
use super::prefilter::Prefilter;
use crate::Result;
use crate::runtime::{Run, chunks, memory};
use crate::search::sites::Sites;

/// Among fewer sites, turning a query costs more than it saves.
pub(super) const MIN_SITES: usize = 128;

pub(super) struct Heads {
    coder: Coder,
    tree: HeadTree,
    /// Each kind of tail, in the order of the tree.
    tails: Vec<Vec<i16>>,
}

impl Heads {
    /// Heads of at most so many `bytes`, or nearly, if they serve these sites.
    pub fn new(
        sites: &Sites,
        prefilter: &Prefilter,
        trials: &[Trial],
        bytes: usize,
        run: &Run,
    ) -> Result<Option<Self>> {
        let (len, width) = (sites.len(), sites.width);
        // The axes are left out where they would crowd the codes out: such a model is small.
        let axes = (4 * width * plan::sizes(sites)[1]).min(bytes / 8);
        let slots = ((bytes - axes) / len).saturating_sub(tree::BYTES_PER_SITE) / 2;
        let Some(plan) = Plan::new(sites, prefilter, trials, run)? else { return Ok(None) };
        plan.fastest(sites, slots).map(|steps| Self::with(plan.coder(&steps)?, sites, run)).transpose()
    }

    fn with(coder: Coder, sites: &Sites, run: &Run) -> Result<Self> {
        let (len, slots, columns) = (sites.len(), coder.slots(), coder.axes.columns);
        let (mut codes, step) =
            (memory::zeros(len * slots)?, ROWS * (1usize << 18).div_ceil(sites.width * (columns + 32)));
        run.map("indexing", chunks(len, step).zip(codes.chunks_mut(step * slots)), |(own, codes)| {
            let (inside, squares) = coder.ball.draw_in_sites(run.level, sites, own)?;
            let mut turned = memory::zeros(squares.len() * columns)?;
            coder.axes.multiply(run.level, &inside, &mut turned);
            for ((turned, square), code) in turned.chunks_exact(columns).zip(squares).zip(codes.chunks_exact_mut(slots))
            {
                coder.write(run.level, turned, square, code);
            }
            Ok(())
        })?;
        let part = |site: u32, part: &Part| &codes[site as usize * slots..][part.slots.clone()];
        let tree = HeadTree::new(len, |site| part(site, &coder.parts[0]), run)?;
        let tails = memory::try_collect(coder.parts[1..].iter().map(|tail| {
            let mut tails = memory::zeros(len * tail.slots.len())?;
            let places = tails.chunks_exact_mut(tail.slots.len()).zip(&tree.order);
            places.for_each(|(to, &site)| to.copy_from_slice(part(site, tail)));
            Ok(tails)
        }))?;
        Ok(Self { coder, tree, tails })
    }

    /// About how many nanoseconds the axes and the codes take.
    pub fn price(sites: &Sites) -> u64 {
        let ([rows, axes], width) = (plan::sizes(sites).map(|size| size as u64), sites.width as u64);
        let len = sites.len() as u64;
        width * axes * (len + 3 * rows + 20 * axes) / 32 + len * (150 + 4 * width) + 500 * rows
    }

    pub fn nbytes(&self) -> usize {
        let coder = self.coder.axes.nbytes() + size_of_val(&self.coder.ball.centre[..]);
        coder + self.tree.nbytes() + self.tails.iter().map(|tails| size_of_val(&tails[..])).sum::<usize>()
    }
}
