//! Where to probe at the radius of the guarantee: as far from a row's own label, and as near to another, as it allows.

use super::distance::{Norm, Space};
use super::judge::Judge;
use super::tree::{Among, Filter, Tree};
use super::voters::{Query, Voters};

/// The nearest foreign sites that are aimed at.
const TARGETS: usize = 4;
/// The whole radius, which a lattice can meet exactly, and a little less, which survives rounding.
pub(super) const SHARES: [f64; 2] = [1.0, 1.0 - 1.0 / (1u64 << 22) as f64];

/// What a radius leaves of the search around a row, in weighted distances.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub radius: f64,
    /// How far from the row a query may be, and a foreign voter.
    pub reach: f64,
    pub horizon: f64,
}

/// With a radius R, the nearest voter of a query is within R of it, and the k-th about as far as the row's k-th.
pub(super) fn limits(judge: &mut Judge, space: &Space, rival: &Tree, row: Query) -> Option<Limits> {
    let (radius, neighbors) = (space.weighted(judge.radius()?), judge.neighbors());
    let mut voters = Voters::default();
    judge.work += voters.find(rival, space, row, neighbors, judge.work_left());
    let last = voters.found.last().filter(|_| voters.ballots.len() >= neighbors);
    let last = last.map_or(f64::INFINITY, |voter| space.length(voter.estimate));
    let reach = if neighbors == 1 { radius } else { 2.0 * (radius + last) };
    Some(Limits { radius, reach, horizon: last + 2.0 * reach })
}

/// Probes around a row of the full table, towards the foreign sites of the reduced one.
pub(super) fn probe(judge: &mut Judge, space: &Space, reduced: &Tree, (centre, label): (&[f64], u32), radius: f64) {
    let (reach, mut query) = (space.weighted(radius), centre.to_vec());
    let nearest = |judge: &mut Judge, among, except: &[usize]| {
        let (site, work) = reduced.roughly_nearest(space, centre, Filter { except, ..Filter::among(among) });
        judge.work += work;
        site
    };
    let friend = nearest(judge, Among::Only(label), &[]).map_or(centre, |site| reduced.point(site));
    let mut targets = Vec::new();
    while targets.len() < TARGETS
        && !judge.is_spent()
        && let Some(target) = nearest(judge, Among::AllBut(label), &targets)
    {
        targets.push(target);
        for from in [centre, friend] {
            for direction in directions(space, space.offset(from, reduced.point(target)).collect()) {
                for share in SHARES {
                    space.place(&mut query, centre, &direction, reach * share / space.norm_of(&direction));
                    judge.probe(space, &query);
                }
            }
        }
    }
}

/// An offset, and the corner of the unit ball that lies farthest along it, if the ball has corners.
fn directions(space: &Space, offset: Vec<f64>) -> impl Iterator<Item = Vec<f64>> {
    let longest = (0..offset.len()).max_by(|&a, &b| offset[a].abs().total_cmp(&offset[b].abs()));
    let signs = offset.iter().map(|value| value.signum());
    let corner = match space.norm {
        Norm::Euclidean => None,
        Norm::Chebyshev => Some(signs.collect()),
        Norm::Manhattan => {
            Some(signs.enumerate().map(|(axis, sign)| sign * f64::from(Some(axis) == longest)).collect())
        }
    };
    [offset].into_iter().chain(corner)
}
