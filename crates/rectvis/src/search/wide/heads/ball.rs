//! The ball that holds the sites, apart from outliers. What lies outside is drawn in to its surface.

use fearless_simd::{Level, dispatch};

use crate::Result;
use crate::geometry::distance::WIDE;
use crate::geometry::metric::Norm;
use crate::runtime::memory;
use crate::search::sites::Sites;
use crate::search::wide::prefilter::{Prefilter, centred};

/// After scaling.
pub(super) const RADIUS: f64 = 16_000.0;

/// A site is an outlier if it is so many times as far out as nine tenths are.
const OUTLYING: f64 = 4.0;

/// The ball is so much wider than the others of the sample need.
const SPARE: f64 = 1.5;

pub(super) struct Ball {
    pub centre: Vec<f64>,
    pub factor: f64,
}

impl Ball {
    /// The one about the mean of a sample. `None` if that is all but one point.
    pub fn around(level: Level, sites: &Sites, prefilter: &Prefilter, sample: &[usize]) -> Result<Option<Self>> {
        let mut ball = Self { centre: memory::collect(prefilter.centre.iter().copied())?, factor: prefilter.factor };
        let (mut point, mut shift) = (memory::zeros(sites.width)?, memory::zeros::<f64>(sites.width)?);
        let mut spread = |ball: &Self| {
            let lengths = memory::collect(sample.iter().map(|&site| {
                dispatch!(level, _ => {
                    sites.write_point(site, &mut point);
                    ball.square(&point).sqrt()
                })
            }))?;
            let most = *memory::collect(lengths.iter().copied())?
                .select_nth_unstable_by(lengths.len() * 9 / 10, f64::total_cmp)
                .1;
            Ok((lengths.iter().fold(0f64, |all, &length| all.max(length)).min(OUTLYING * most), lengths))
        };
        let ((radius, lengths), mut inner) = (spread(&ball)?, memory::zeros(sites.width)?);
        for (&site, _) in sample.iter().zip(lengths).filter(|pair| pair.1 <= radius) {
            sites.write_point(site, &mut inner);
            for ((shift, &value), &centre) in shift.iter_mut().zip(&inner).zip(&ball.centre) {
                *shift += centred(value, centre, ball.factor);
            }
        }
        ball.centre
            .iter_mut()
            .zip(shift)
            .for_each(|(centre, shift)| *centre += shift / sample.len() as f64 / ball.factor);
        let radius = SPARE * spread(&ball)?.0;
        // This keeps the factor from 2^-600 to 2^600.
        Ok((radius > 1e-20).then(|| Self { factor: ball.factor * RADIUS / radius, ..ball }))
    }

    #[inline(always)]
    fn square(&self, point: &[f64]) -> f64 {
        Norm::Euclidean
            .total::<WIDE, 1, f64>(point, [&self.centre], |value, [centre]| centred(value, centre, self.factor))
    }

    /// Writes a point as it lies in the ball, and gives its squared length there.
    pub fn draw_in(&self, level: Level, point: &[f64], inside: &mut [f32]) -> f64 {
        dispatch!(level, _ => {
            let square = self.square(point);
            let share = if square > RADIUS * RADIUS { RADIUS / square.sqrt() } else { 1.0 };
            for ((to, &value), &centre) in inside.iter_mut().zip(point).zip(&self.centre) {
                *to = (centred(value, centre, self.factor) * share) as f32;
            }
            square.min(RADIUS * RADIUS)
        })
    }

    /// The same for some sites.
    pub fn draw_in_sites(
        &self,
        level: Level,
        sites: &Sites,
        chosen: impl ExactSizeIterator<Item = usize>,
    ) -> Result<(Vec<f32>, Vec<f64>)> {
        let (mut inside, mut point) = (memory::zeros(chosen.len() * sites.width)?, memory::zeros(sites.width)?);
        let squares = memory::collect(chosen.zip(inside.chunks_exact_mut(sites.width)).map(|(site, inside)| {
            sites.write_point(site, &mut point);
            self.draw_in(level, &point, inside)
        }))?;
        Ok((inside, squares))
    }
}
