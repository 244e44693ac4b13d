//! The choice of a code, from a sample of the sites. Each trial shows how many of them a head of each length would let by.

use smallvec::SmallVec;

use super::axes::{defect, principal, product};
use super::code::{self, Ball, Coder, MAX_ERROR, Margin, PARTS, Part, RADIUS};
use super::product::Panels;
use crate::Result;
use crate::geometry::distance::WIDE;
use crate::geometry::metric::Norm;
use crate::runtime::{Run, memory, scattered};
use crate::search::sites::Sites;
use crate::search::wide::prefilter::{Prefilter, centred};
use crate::search::wide::{Trial, scan};

/// The lengths of heads and tails are multiples of this, unless a head has every axis.
pub(super) const STEP: usize = 16;

/// Nanoseconds for one number of a head, for a tail and each of its numbers, for a site that is measured and each of its
/// values, and for one term of turning the query.
const HEAD_SLOT: f64 = 0.022;
const TAIL: [f64; 2] = [12.0, 0.13];
const SITE: [f64; 2] = [25.0, 0.3];
const TERM: f64 = 0.03;

/// A code may take more than its memory if that makes it so many times as fast. Noise needs all its axes.
const WORTH_MEMORY: f64 = 1.3;

/// During a search the bound is somewhat wider than at its end.
const WIDER: f64 = 1.03;

/// Codes are too coarse if a quarter of the trials have their k-th neighbour within so many margins.
const COARSE: f64 = 3.0;

/// The number of sites in the sample, and the most axes that a code may have.
pub(super) fn sizes(sites: &Sites) -> [usize; 2] {
    let width = sites.width;
    [sites.len().min((16 * width).clamp(512, 4096)), width.min((width / 3).clamp(352, 640) / STEP * STEP)]
}

/// The fastest code, preferably of at most `slots` numbers, unless it is too coarse, or a scan would be as fast.
pub(super) fn choose(
    sites: &Sites,
    prefilter: &Prefilter,
    trials: &[Trial],
    slots: usize,
    run: &Run,
) -> Result<Option<Coder>> {
    let (width, [rows, most]) = (sites.width, sizes(sites));
    let chosen = memory::collect(trials.iter().map(|trial| trial.site).chain(scattered(sites.len(), rows)))?;
    let Some(ball) = ball(sites, prefilter, &chosen)? else { return Ok(None) };
    let (mut inside, mut point) = (memory::zeros(chosen.len() * width)?, memory::zeros(width)?);
    let squares = memory::collect(chosen.iter().zip(inside.chunks_exact_mut(width)).map(|(&site, inside)| {
        sites.write_point(site, &mut point);
        ball.draw_in(run.level, &point, inside)
    }))?;

    let axes = principal(&inside[trials.len() * width..], width, most, run)?;
    let panels = |count: usize| Panels::new(width, count, |axis, column| axes[column * width + axis]);
    let defect = defect(&axes, width, run)?;
    let error = code::error(defect, most, width);
    let reaches = Vec::from_iter(trials.iter().map(|trial| trial.bound.sqrt() * ball.factor));
    let is_coarse =
        |&(&reach, &square): &(&f64, &f64)| reach < COARSE * Margin::new(error, most, false).widen(square.sqrt(), 0.0);
    if error.is_nan() || error > MAX_ERROR || 4 * reaches.iter().zip(&squares).filter(is_coarse).count() >= trials.len()
    {
        return Ok(None);
    }
    let sample = Sample::new(product(&inside, width, &panels(most)?, run)?, most, squares, error)?;
    let shares = sample.shares_passing(&chosen, &reaches, error);

    // The share of the leaves that their boxes leave, as measured on images, sentences and tables.
    let visited = shares[0].sqrt().min(1.0);
    let work = |steps: &[usize], parts: &[Part]| {
        let tail = |(&step, part): (&usize, &Part)| shares[step] * (TAIL[0] + TAIL[1] * part.slots.len() as f64);
        let measured = shares[steps[steps.len() - 1]] * (SITE[0] + SITE[1] * width as f64);
        let each =
            visited * HEAD_SLOT * parts[0].slots.len() as f64 + steps.iter().zip(&parts[1..]).map(tail).sum::<f64>();
        sites.len() as f64 * (each + measured) + TERM * (width * parts[parts.len() - 1].axes.end) as f64
    };
    let (mut least, mut best) = (scan::work(sites).max(2000) as f64, None);
    for (last, middle, first) in
        (0..shares.len()).flat_map(|c| (0..=c).flat_map(move |b| (0..=b).map(move |a| (c, b, a))))
    {
        let mut steps = SmallVec::from([first, middle, last]);
        steps.dedup();
        let parts = sample.parts(&steps, width);
        let work = work(&steps, &parts) * if parts[parts.len() - 1].slots.end <= slots { 1.0 } else { WORTH_MEMORY };
        if work < least {
            (least, best) = (work, Some(parts));
        }
    }
    let Some(parts) = best else { return Ok(None) };
    let count = parts[parts.len() - 1].axes.end;
    Ok(Some(Coder { axes: panels(count)?, ball, error: code::error(defect, count, width), parts: parts.to_vec() }))
}

/// One that holds these sites with room to spare, apart from outliers. `None` if they are nearly all at the centre.
fn ball(sites: &Sites, prefilter: &Prefilter, chosen: &[usize]) -> Result<Option<Ball>> {
    let mut point = memory::zeros(sites.width)?;
    let mut squares = memory::collect(chosen.iter().map(|&site| {
        sites.write_point(site, &mut point);
        let gap = |value: f64, [centre]: [f64; 1]| centred(value, centre, prefilter.factor);
        Norm::Euclidean.total::<WIDE, 1, f64>(&point, [&prefilter.centre], gap)
    }))?;
    squares.sort_unstable_by(f64::total_cmp);
    let [most, all] = [squares.len() * 49 / 50, squares.len() - 1].map(|rank| squares[rank].sqrt());
    // This keeps the factor from 2^-600 to 2^600.
    let radius = Some(1.5 * all.min(4.0 * most)).filter(|&radius| radius > 1e-20);
    let centre = memory::collect(prefilter.centre.iter().copied())?;
    Ok(radius.map(|radius| Ball { centre, factor: prefilter.factor * RADIUS / radius }))
}

/// The trials and then the sample, turned.
struct Sample {
    turned: Vec<f32>,
    axes: usize,
    squares: Vec<f64>,
    /// For each row, its rest after each step; or 0 where rests are so small that their margin would outweigh them.
    rests: Vec<f64>,
    has_rest: Vec<bool>,
}

impl Sample {
    fn new(turned: Vec<f32>, axes: usize, squares: Vec<f64>, error: f64) -> Result<Self> {
        let steps = axes.div_ceil(STEP);
        let (mut rests, mut totals) = (memory::with_capacity(squares.len() * steps)?, vec![0.0; steps]);
        for (row, mut rest) in turned.chunks_exact(axes).zip(squares.iter().copied()) {
            for (values, total) in row.chunks(STEP).zip(&mut totals) {
                rest = (rest - Norm::Euclidean.total::<WIDE, 0, f32>(values, [], |value, []| value)).max(0.0);
                *total += rest;
                rests.push(rest.sqrt());
            }
        }
        let least = 64.0 * error * squares.iter().sum::<f64>();
        Ok(Self { turned, axes, squares, rests, has_rest: totals.iter().map(|&total| total > least).collect() })
    }

    /// Those of a code that has a part up to each of these steps.
    fn parts(&self, steps: &[usize], width: usize) -> SmallVec<[Part; PARTS]> {
        let (mut axes, mut slots) = (0..0, 0..0);
        let part = |&step: &usize| {
            let is_whole = self.axes == width && step + 1 == self.has_rest.len();
            let wanted = self.axes.min((step + 1) * STEP) - if is_whole { axes.end } else { slots.end };
            slots = slots.end..slots.end + wanted.next_multiple_of(if slots.is_empty() { 2 } else { STEP });
            let has_rest = !is_whole && self.has_rest[step];
            axes = axes.end..self.axes.min(axes.end + slots.len() - usize::from(has_rest));
            Part { axes: axes.clone(), slots: slots.clone(), has_rest }
        };
        steps.iter().map(part).collect()
    }

    /// For each step, the share of the sample that the trials cannot rule out by then.
    fn shares_passing(&self, sites: &[usize], reaches: &[f64], error: f64) -> Vec<f64> {
        let (steps, row) = (self.has_rest.len(), |row: usize| self.turned[row * self.axes..][..self.axes].chunks(STEP));
        let each = 1.0 / (reaches.len() * (sites.len() - reaches.len())) as f64;
        // Where none of the sample passes, some of the other sites still may: the more, the shorter the code.
        let mut shares = Vec::from_iter((0..steps).map(|step| each * (steps as f64 / (step + 1) as f64 - 1.0)));
        for (trial, reach) in reaches.iter().enumerate() {
            let margin = |step: usize| Margin::new(error, self.axes.min((step + 1) * STEP), self.has_rest[step]);
            let limit = |step| margin(step).widen(self.squares[trial].sqrt(), WIDER * reach).powi(2);
            let limits = Vec::from_iter((0..steps).map(limit));
            for other in (reaches.len()..sites.len()).filter(|&other| sites[other] != sites[trial]) {
                let mut square = 0.0;
                for (step, (own, others)) in row(trial).zip(row(other)).enumerate() {
                    square += f64::from(own.iter().zip(others).map(|(a, b)| (a - b) * (a - b)).sum::<f32>());
                    let rests = self.rests[trial * steps + step] - self.rests[other * steps + step];
                    if square + f64::from(self.has_rest[step]) * rests * rests > limits[step] {
                        break;
                    }
                    shares[step] += each;
                }
            }
        }
        shares
    }
}
