//! The candidates of a search in their exact order, each with its distance.

use std::cmp::Ordering;

use fearless_simd::{Level, Simd, dispatch};

use super::sites::{Room, Sites};
use crate::Result;
use crate::geometry::distance::FAST;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::geometry::sphere::unit_vector;
use crate::geometry::twofold::{self, LANES, Twofold};
use crate::input::{Float, Floats, with_floats};
use crate::runtime::memory::Grow;

/// Candidates come nearly in order, so up to so many are sorted by insertion.
const INSERTED: usize = 256;

#[derive(Clone, Copy)]
pub(crate) struct Ranked {
    pub site: u32,
    /// Whether it is exactly as far as the site before it.
    is_tied: bool,
    /// The least float that is not below the distance. On the sphere it is 0: arcs are not measured here.
    pub distance: f64,
    fine: Twofold<f64>,
}

/// Room that serves one query after another.
#[derive(Default)]
pub(crate) struct Ranking(Vec<Ranked>);

impl Ranking {
    /// Measures and sorts the candidates of a position. Gives the work.
    pub fn rank(&mut self, level: Level, sites: &Sites, position: &[f64], candidates: &[u32]) -> Result<usize> {
        let ranked = &mut self.0;
        ranked.clear();
        ranked.make_room(candidates.len().next_multiple_of(LANES))?;
        match (sites.space, sites.all(), position) {
            (Space::Sphere(_), ..) => by_chords(sites, position, candidates, ranked),
            (EUCLIDEAN, Floats::Double(all), &[x, y]) => {
                dispatch!(level, simd => measure(simd, EUCLIDEAN, all, &[x, y], candidates, ranked));
            }
            (space, all, _) => {
                with_floats!(all, all => dispatch!(level, simd => measure(simd, space, all, position, candidates, ranked)));
            }
        }
        let mut exact_steps = 0;
        for open in ranked.iter_mut().filter(|own| own.distance.is_nan()) {
            open.distance = sites.space.ceiling(position, sites.position(open.site, &mut Room::new()));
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
                // It is nearer than this one, and so than all that tie with it.
                ranked.swap(at - 1, at);
                at -= 1;
                order = match at {
                    0 => Ordering::Less,
                    _ if ranked[at + 1].is_tied => Ordering::Greater,
                    _ => compare(&ranked[at - 1], &ranked[at]),
                };
            }
            ranked[at].is_tied = order.is_eq();
        }
        Ok(ranked.len() * (10 + 3 * position.len()) + exact_steps * (100 + 30 * position.len()))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The sites at each distance, from the nearest on.
    #[inline]
    pub fn ties(&self) -> impl Iterator<Item = &[Ranked]> {
        self.0.chunk_by(|_, next| next.is_tied)
    }
}

const EUCLIDEAN: Space = Space::Flat(Norm::Euclidean);

#[inline(never)]
fn compare_exactly(sites: &Sites, position: &[f64], a: u32, b: u32) -> Ordering {
    sites.space.compare(position, sites.position(a, &mut Room::new()), sites.position(b, &mut Room::new()))
}

#[inline(always)]
fn measure<S: Simd, T: Float>(
    simd: S,
    space: Space,
    all: &[T],
    position: &[f64],
    candidates: &[u32],
    ranked: &mut Vec<Ranked>,
) {
    for some in candidates.chunks(LANES) {
        let site = |lane: usize| some[lane.min(some.len() - 1)];
        let row = |lane: usize| &all[site(lane) as usize * position.len()..][..position.len()];
        let rows = [row(0), row(1), row(2), row(3)];
        let fine = match space {
            Space::Flat(Norm::Euclidean) => twofold::flat(simd, Norm::Euclidean, position, rows),
            Space::Flat(norm) => twofold::flat(simd, norm, position, rows),
            Space::Cosine | Space::Sphere(_) => twofold::cosine(simd, position, rows),
        };
        let distances = fine.ceiling(space == EUCLIDEAN);
        for (lane, &site) in some.iter().enumerate() {
            let fine = Twofold { high: fine.high[lane], low: fine.low[lane], error: fine.error[lane] };
            ranked.push(Ranked { site, is_tied: false, distance: distances[lane], fine });
        }
    }
}

fn by_chords(sites: &Sites, position: &[f64], candidates: &[u32], ranked: &mut Vec<Ranked>) {
    let (point, tolerance) = (unit_vector([position[0], position[1]]), sites.space.tolerance(3));
    ranked.extend(candidates.iter().map(|&site| {
        let high = Norm::Euclidean.between::<FAST>(&point, sites.point(site));
        let fine = Twofold { high, low: 0.0, error: tolerance.widen(high) - high };
        Ranked { site, is_tied: false, distance: 0.0, fine }
    }));
}
