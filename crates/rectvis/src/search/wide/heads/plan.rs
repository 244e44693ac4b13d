//! The choice of a code, from a sample of the sites. Each trial shows how many of them a head of each length would let by.

use smallvec::SmallVec;

use super::axes::{defect, principal, product};
use super::ball::Ball;
use super::code::{self, Coder, MAX_ERROR, Margin, PARTS, Part};
use super::product::Panels;
use crate::Result;
use crate::geometry::distance::WIDE;
use crate::geometry::metric::Norm;
use crate::runtime::{Run, memory, scattered};
use crate::search::sites::Sites;
use crate::search::wide::prefilter::Prefilter;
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

/// The last step of each part of a code, ascending.
pub(super) type Steps = SmallVec<[usize; PARTS]>;

/// What a sample shows.
pub(super) struct Plan {
    ball: Ball,
    axes: Vec<f32>,
    defect: f64,
    sample: Sample,
    /// For each step, the share of the sites that a code up to there lets by.
    pub shares: Vec<f64>,
}

impl Plan {
    /// `None` if codes would be too coarse.
    pub fn new(sites: &Sites, prefilter: &Prefilter, trials: &[Trial], run: &Run) -> Result<Option<Self>> {
        let (width, [rows, most]) = (sites.width, sizes(sites));
        let chosen = memory::collect(trials.iter().map(|trial| trial.site).chain(scattered(sites.len(), rows)))?;
        let Some(ball) = Ball::around(run.level, sites, prefilter, &chosen)? else { return Ok(None) };
        let (inside, squares) = ball.draw_in_sites(run.level, sites, chosen.iter().copied())?;
        let reaches = Vec::from_iter(trials.iter().map(|trial| trial.bound.sqrt() * ball.factor));
        let margin = Margin::new(code::error(0.0, most, width), most, false);
        let is_coarse = |&(&reach, &square): &(&f64, &f64)| reach < COARSE * margin.widen(square.sqrt(), 0.0);
        if 4 * reaches.iter().zip(&squares).filter(is_coarse).count() >= trials.len() {
            return Ok(None);
        }
        let axes = principal(&inside[trials.len() * width..], width, most, run)?;
        let defect = defect(&axes, width, run)?;
        let error = code::error(defect, most, width);
        if error.is_nan() || error > MAX_ERROR {
            return Ok(None);
        }
        let sample = Sample::new(product(&inside, width, &panels(&axes, width, most)?, run)?, most, squares, error)?;
        Ok(Some(Self { shares: sample.shares_passing(&chosen, &reaches, error), ball, axes, defect, sample }))
    }

    /// The fastest code, preferably of at most `slots` numbers. `None` if a scan would be as fast.
    pub fn fastest(&self, sites: &Sites, slots: usize) -> Option<Steps> {
        let (shares, width) = (&self.shares, sites.width);
        // The share of the leaves that their boxes leave, as measured on images, sentences and tables.
        let visited = shares[0].sqrt().min(1.0);
        let work = |steps: &Steps| {
            let parts = self.sample.parts(steps, width);
            let tail = |(&step, part): (&usize, &Part)| shares[step] * (TAIL[0] + TAIL[1] * part.slots.len() as f64);
            let (last, tails) = (&parts[parts.len() - 1], steps.iter().zip(&parts[1..]).map(tail).sum::<f64>());
            let measured = shares[steps[steps.len() - 1]] * (SITE[0] + SITE[1] * width as f64);
            let each = visited * HEAD_SLOT * parts[0].slots.len() as f64 + tails + measured;
            let work = sites.len() as f64 * each + TERM * (width * last.axes.end.next_multiple_of(STEP)) as f64;
            if last.slots.end <= slots { work } else { WORTH_MEMORY * work }
        };
        let all = (0..shares.len()).flat_map(|c| (0..=c).flat_map(move |b| (0..=b).map(move |a| [a, b, c])));
        let priced = all.map(Steps::from).map(|mut steps| {
            steps.dedup();
            (work(&steps), steps)
        });
        priced.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < scan::work(sites) as f64).map(|best| best.1)
    }

    pub fn coder(self, steps: &[usize]) -> Result<Coder> {
        let (width, parts) = (self.ball.centre.len(), self.sample.parts(steps, self.ball.centre.len()).to_vec());
        let count = parts[parts.len() - 1].axes.end;
        Ok(Coder {
            axes: panels(&self.axes, width, count)?,
            ball: self.ball,
            error: code::error(self.defect, count, width),
            parts,
        })
    }
}

/// What turns rows to the first so many axes.
fn panels(axes: &[f32], width: usize, count: usize) -> Result<Panels> {
    Panels::new(width, count, |axis, column| axes[column * width + axis])
}

/// The trials and then the sample, turned.
struct Sample {
    turned: Vec<f32>,
    axes: usize,
    squares: Vec<f64>,
    /// For each row, its rest after each step.
    rests: Vec<f64>,
    /// For each step, whether rests are so large that they outweigh their margin.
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
