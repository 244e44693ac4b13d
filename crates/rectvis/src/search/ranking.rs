//! The candidates of a search in their exact order, each with its distance.

use std::cmp::Ordering;

use fearless_simd::{Level, Simd, dispatch};

use super::nearest::Nearest;
use super::sites::{Room, Sites};
use crate::Result;
use crate::geometry::distance::FAST;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::geometry::sphere::unit_vector;
use crate::geometry::twofold::{self, LANES, Twofold};
use crate::input::{Float, with_floats};
use crate::runtime::memory::Grow;

/// Candidates come nearly in order, so up to so many are sorted by insertion.
const INSERTED: usize = 256;

/// So many candidates of several queries are measured together, which fills the vectors and lets their steps overlap.
const TOGETHER: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Ranked {
    query: u32,
    pub site: u32,
    /// Whether it is exactly as far as the site before it.
    is_tied: bool,
    /// The least float that is not below the distance. On the sphere it is 0: arcs are not measured here.
    pub distance: f64,
    fine: Twofold<f64>,
}

/// The candidates of one query, from the nearest on.
#[derive(Clone, Copy)]
pub(crate) struct Ranking<'a>(&'a [Ranked]);

impl<'a> Ranking<'a> {
    pub fn len(self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn sites(self) -> impl Iterator<Item = u32> {
        self.0.iter().map(|own| own.site)
    }

    /// The sites at each distance.
    #[inline]
    pub fn ties(self) -> impl Iterator<Item = &'a [Ranked]> {
        self.0.chunk_by(|_, next| next.is_tied)
    }
}

/// Takes a query's index, its ranking, and the work of that.
type Answer<'a> = &'a mut dyn FnMut(usize, Ranking, usize) -> Result<()>;

/// Ranks the candidates of some positions. It holds a few back, until [`finish`](Self::finish).
pub(crate) struct Ranker<'a> {
    level: Level,
    sites: &'a Sites,
    positions: &'a [f64],
    answer: Answer<'a>,
    waiting: Vec<Ranked>,
}

impl<'a> Ranker<'a> {
    pub fn new(level: Level, sites: &'a Sites, positions: &'a [f64], answer: Answer<'a>) -> Self {
        Self { level, sites, positions, answer, waiting: Vec::new() }
    }

    /// Takes all the candidates of one query.
    #[inline]
    pub fn add(&mut self, query: usize, candidates: impl ExactSizeIterator<Item = u32>) -> Result<()> {
        let (query, fine, first) = (query as u32, Twofold { high: 0.0, low: 0.0, error: 0.0 }, self.waiting.len());
        let blank = Ranked { query, site: 0, is_tied: false, distance: 0.0, fine };
        self.waiting.try_resize(first + candidates.len(), blank)?;
        self.waiting[first..].iter_mut().zip(candidates).for_each(|(own, site)| own.site = site);
        if self.waiting.len() >= TOGETHER { self.finish() } else { Ok(()) }
    }

    /// The same from a search of its own.
    pub fn add_nearest(&mut self, query: usize, nearest: &mut Nearest) -> Result<()> {
        self.add(query, nearest.candidates().iter().map(|neighbor| neighbor.site))
    }

    /// Answers all that wait.
    #[inline(never)]
    pub fn finish(&mut self) -> Result<()> {
        let (sites, positions, waiting) = (self.sites, self.positions, &mut self.waiting[..]);
        let is_sphere = matches!(sites.space, Space::Sphere(_));
        if !is_sphere {
            with_floats!(sites.all(), all => dispatch!(self.level, simd => measure(simd, sites, positions, all, waiting)));
        }
        for own in waiting.chunk_by_mut(|a, b| a.query == b.query) {
            let query = own[0].query as usize;
            let position = &positions[query * sites.features..][..sites.features];
            if is_sphere {
                by_chords(sites, position, own);
            }
            let work = own.len() * (10 + 3 * position.len()) + sort(sites, position, own) * (100 + 30 * position.len());
            (self.answer)(query, Ranking(own), work)?;
        }
        self.waiting.clear();
        Ok(())
    }
}

/// Settles the distances that are open, and the order. Gives the number of exact steps.
#[inline(always)]
fn sort(sites: &Sites, position: &[f64], ranked: &mut [Ranked]) -> usize {
    let mut exact_steps = 0;
    for open in ranked.iter_mut().filter(|own| own.distance.is_nan()) {
        open.distance = ceiling(sites, position, open.site);
        exact_steps += 3;
    }
    let mut compare = |a: &Ranked, b: &Ranked| match a.distance.total_cmp(&b.distance) {
        Ordering::Equal => a.fine.compare(&b.fine).unwrap_or_else(|| {
            exact_steps += 1;
            compare_exactly(sites, position, a.site, b.site)
        }),
        order => order,
    };
    if ranked.len() > INSERTED {
        ranked.sort_unstable_by(&mut compare);
    }
    for next in 1..ranked.len() {
        let (mut at, mut order) = (next, compare(&ranked[next - 1], &ranked[next]));
        while order.is_gt() {
            ranked.swap(at - 1, at);
            at -= 1;
            order = match at {
                0 => Ordering::Less,
                // It is nearer than the site that it has passed, and so than one that ties with that.
                _ if ranked[at + 1].is_tied => Ordering::Greater,
                _ => compare(&ranked[at - 1], &ranked[at]),
            };
        }
        ranked[at].is_tied = order.is_eq();
    }
    exact_steps
}

#[inline(never)]
fn ceiling(sites: &Sites, position: &[f64], site: u32) -> f64 {
    sites.space.ceiling(position, sites.position(site, &mut Room::new()))
}

#[inline(never)]
fn compare_exactly(sites: &Sites, position: &[f64], a: u32, b: u32) -> Ordering {
    sites.space.compare(position, sites.position(a, &mut Room::new()), sites.position(b, &mut Room::new()))
}

#[inline(always)]
fn measure<S: Simd, T: Float>(simd: S, sites: &Sites, positions: &[f64], all: &[T], ranked: &mut [Ranked]) {
    let (space, features) = (sites.space, sites.features);
    for some in ranked.chunks_mut(LANES) {
        let own = |lane: usize| &some[lane.min(some.len() - 1)];
        let query = |lane: usize| &positions[own(lane).query as usize * features..][..features];
        let row = |lane: usize| &all[own(lane).site as usize * features..][..features];
        let pairs = ([query(0), query(1), query(2), query(3)], [row(0), row(1), row(2), row(3)]);
        let fine = match space {
            Space::Flat(Norm::Euclidean) => twofold::flat(simd, Norm::Euclidean, pairs),
            Space::Flat(norm) => twofold::flat(simd, norm, pairs),
            Space::Cosine | Space::Sphere(_) => twofold::cosine(simd, pairs),
        };
        let distances = fine.ceiling(space == Space::Flat(Norm::Euclidean));
        for (lane, own) in some.iter_mut().enumerate() {
            own.fine = Twofold { high: fine.high[lane], low: fine.low[lane], error: fine.error[lane] };
            own.distance = distances[lane];
        }
    }
}

fn by_chords(sites: &Sites, position: &[f64], ranked: &mut [Ranked]) {
    let (point, tolerance) = (unit_vector([position[0], position[1]]), sites.space.tolerance(3));
    for own in ranked {
        let high = Norm::Euclidean.between::<FAST>(&point, sites.point(own.site));
        own.fine = Twofold { high, low: 0.0, error: tolerance.widen(high) - high };
    }
}
