//! From the nearest sites to the votes for each class.

use std::cmp::Ordering;

use num_bigint::BigInt;
use smallvec::SmallVec;

use super::labels::{Group, SiteLabels};
use super::rows::Rows;
use super::rule::DecisionRule;
use crate::Weights;
use crate::geometry::cosine::{self, SignedSquare};
use crate::geometry::exact::{scaled, sign_of_reciprocal_roots, split, two_to};
use crate::geometry::metric::Norm;
use crate::geometry::space::{Space, exact_square};
use crate::input::{MIXED, common_class};
use crate::search::{INLINE, Nearest, Ranked, Ranking, Room, Sites, Split, count_rows};

/// The votes of one class at one site.
#[derive(Clone, Copy)]
struct Ballot {
    class: u32,
    site: u32,
    /// The votes times the number of tied rows, which makes them whole. All together are below 2^62.
    votes: u64,
    /// The same, divided by the distance.
    weight: f64,
}

type Ballots = SmallVec<[Ballot; INLINE]>;

/// Beyond so many voters, sorting votes is faster than comparing all with all.
const MAX_COMPARED: usize = 16;

/// The class that wins, if the candidates of a search show it without their distances. See [`decide`] for `shares`.
#[inline(always)]
pub(super) fn at_sight(rule: DecisionRule, rows: &Rows, candidates: &[u32], shares: &mut [f64]) -> Option<u32> {
    let class = |&site: &u32| rows.labels.classes[site as usize];
    let first = class(&candidates[0]);
    if first != MIXED && candidates[1..].iter().fold(true, |all, site| all & (class(site) == first)) {
        give(shares, first, 1.0);
        return Some(first);
    }
    // Where k sites have a row each, these are the voters.
    let k = candidates.len();
    let is_single = |&site: &u32| rows.sites().copies[site as usize] == 1;
    let is_plain = k == rule.neighbors as usize && rule.weights == Weights::Uniform && candidates.iter().all(is_single);
    is_plain.then(|| majority(candidates.iter().map(class), shares))
}

/// The commonest of some votes, and among equals the first class.
#[inline(always)]
fn majority(classes: impl ExactSizeIterator<Item = u32>, shares: &mut [f64]) -> u32 {
    let (all, mut best) = (classes.len(), 0);
    let mut tally = |class: u32, count: u32| {
        give(shares, class, f64::from(count) / all as f64);
        best = best.max(u64::from(count) << 32 | u64::from(!class));
    };
    if all <= MAX_COMPARED {
        let mut votes = [MIXED; MAX_COMPARED];
        votes.iter_mut().zip(classes).for_each(|(vote, class)| *vote = class);
        votes[..all].iter().for_each(|&class| tally(class, votes.iter().map(|&vote| u32::from(vote == class)).sum()));
    } else {
        let mut votes: SmallVec<[u32; 2 * INLINE]> = classes.collect();
        votes.sort_unstable();
        votes.chunk_by(|a, b| a == b).for_each(|own| tally(own[0], own.len() as u32));
    }
    !(best as u32)
}

/// The class that wins. If `shares` has a zero for each class, it gets each class's share of the votes.
pub(super) fn decide(rule: DecisionRule, labels: &SiteLabels, nearest: &mut Nearest, shares: &mut [f64]) -> u32 {
    let (sites, position) = (nearest.sites, nearest.position);
    let unanimous = common_class(nearest.candidates().iter().map(|neighbor| labels.classes[neighbor.site as usize]));
    if unanimous != MIXED {
        give(shares, unanimous, 1.0);
        return unanimous;
    }
    if let ([only], []) = (nearest.candidates(), &shares) {
        return labels.groups_at(only.site)[0].class;
    }
    // The number of tied rows is a factor of each vote. Weights round that product, so it must not depend on the search.
    tally(rule, sites, position, &mut ballots(labels, &nearest.split(rule.weights == Weights::Distance)), shares)
}

/// The sites of a search in their exact order, and their labels.
pub(super) struct Voters<'a> {
    pub labels: &'a SiteLabels,
    pub ranking: Ranking<'a>,
    /// The site and the class of a row that has no vote.
    pub absent: Option<(u32, u32)>,
}

impl Voters<'_> {
    /// As [`decide`] does.
    pub fn decide(&self, rule: DecisionRule, sites: &Sites, position: &[f64], shares: &mut [f64]) -> u32 {
        let (mut ballots, mut left) = (Ballots::new(), u64::from(rule.neighbors));
        for tied in self.ranking.ties() {
            let nearer = ballots.len();
            let rows = self.cast(tied, &mut ballots);
            if rows >= left {
                ballots[..nearer].iter_mut().for_each(|ballot| ballot.votes *= rows);
                ballots[nearer..].iter_mut().for_each(|ballot| ballot.votes *= left);
                break;
            }
            left -= rows;
        }
        tally(rule, sites, position, &mut ballots, shares)
    }

    /// The same with a weight for each of the k places. Rows that tie share those of their places equally. The sums are
    /// rounded, in an order that does not depend on that of the rows.
    pub fn weigh(&self, mut weights: &[f64], shares: &mut [f64]) -> u32 {
        let mut ballots = Ballots::new();
        for (tied, rank) in self.ranking.ties().zip(0..) {
            let nearer = ballots.len();
            let rows = self.cast(tied, &mut ballots);
            let own = weights.split_off(..weights.len().min(rows as usize)).unwrap_or_default();
            let weight = own.iter().sum::<f64>() / rows as f64;
            ballots[nearer..].iter_mut().for_each(|ballot| *ballot = Ballot { site: rank, weight, ..*ballot });
            if weights.is_empty() {
                break;
            }
        }
        ballots.sort_unstable_by_key(|ballot| (ballot.class, ballot.site));
        let term = |tied: &[Ballot]| tied.iter().map(|ballot| ballot.votes).sum::<u64>() as f64 * tied[0].weight;
        let sum = |own: &[Ballot]| (own[0].class, own.chunk_by(|a, b| a.site == b.site).map(term).sum::<f64>());
        let sums = || ballots.chunk_by(|a, b| a.class == b.class).map(sum);
        let all: f64 = sums().map(|own| own.1).sum();
        sums().for_each(|(class, sum)| give(shares, class, sum / all));
        sums().reduce(|best, own| if own.1 > best.1 { own } else { best }).map_or(0, |best| best.0)
    }

    /// Adds a vote for each row of some sites, and gives their number.
    fn cast(&self, sites: &[Ranked], ballots: &mut Ballots) -> u64 {
        cast(self.labels, sites.iter().map(|own| own.site), 1, self.absent, ballots)
    }
}

/// Adds `each` votes for every row of some sites but the `absent` one, and gives the number of those rows.
#[inline(always)]
fn cast(
    labels: &SiteLabels,
    sites: impl Iterator<Item = u32>,
    each: u32,
    absent: Option<(u32, u32)>,
    ballots: &mut Ballots,
) -> u64 {
    let mut all = 0;
    for site in sites {
        for &Group { class, copies, .. } in labels.groups_at(site) {
            let rows = u64::from(copies) - u64::from(absent == Some((site, class)));
            if rows > 0 {
                ballots.push(Ballot { class, site, votes: rows * u64::from(each), weight: 0.0 });
            }
            all += rows;
        }
    }
    all
}

#[inline(always)]
fn tally(rule: DecisionRule, sites: &Sites, position: &[f64], ballots: &mut Ballots, shares: &mut [f64]) -> u32 {
    let at_query = |ballot: &Ballot| sites.space.coincide(position, sites.position(ballot.site, &mut Room::new()));
    match rule.weights {
        Weights::Uniform => {}
        // The voters of one neighbour are all at one distance.
        Weights::Distance if rule.neighbors == 1 => {}
        Weights::Distance if ballots.iter().any(at_query) => ballots.retain(|ballot| at_query(ballot)),
        Weights::Distance => return weigh(sites, position, ballots, shares),
    }
    count(ballots, shares)
}

#[inline(always)]
fn give(shares: &mut [f64], class: u32, share: f64) {
    if let Some(slot) = shares.get_mut(class as usize) {
        *slot = share;
    }
}

/// The nearer rows have a vote each, and the tied ones share what is left equally.
fn ballots(labels: &SiteLabels, voters: &Split) -> Ballots {
    let mut ballots = Ballots::new();
    for (neighbors, each) in [(voters.nearer, count_rows(voters.tied)), (voters.tied, voters.left)] {
        cast(labels, neighbors.iter().map(|neighbor| neighbor.site), each, None, &mut ballots);
    }
    ballots
}

/// Uniform weights, in whole numbers. Among equals the first class wins.
fn count(ballots: &mut [Ballot], shares: &mut [f64]) -> u32 {
    let sum = |ballots: &[Ballot]| ballots.iter().map(|ballot| ballot.votes).sum::<u64>();
    ballots.sort_unstable_by_key(|ballot| ballot.class);
    let (all, mut best) = (sum(ballots), (0, 0));
    for own in ballots.chunk_by(|a, b| a.class == b.class) {
        let (class, votes) = (own[0].class, sum(own));
        give(shares, class, votes as f64 / all as f64);
        if votes > best.1 {
            best = (class, votes);
        }
    }
    best.0
}

/// Distance weights. No voter lies at the query.
fn weigh(sites: &Sites, position: &[f64], ballots: &mut [Ballot], shares: &mut [f64]) -> u32 {
    let length = |ballot: &Ballot| sites.space.length(position, sites.position(ballot.site, &mut Room::new()));
    let lengths: SmallVec<[(f64, i32); INLINE]> = ballots.iter().map(length).collect();
    let least = lengths.iter().map(|length| length.1).min().unwrap_or(0);
    for (ballot, &(length, exponent)) in ballots.iter_mut().zip(&lengths) {
        ballot.weight = scaled(ballot.votes as f64 / length, least - exponent);
    }
    // This order, and so every sum, is the same however the sites were found.
    ballots.sort_unstable_by_key(|ballot| (ballot.class, ballot.weight.to_bits()));
    let sum = |ballots: &[Ballot]| ballots.iter().map(|ballot| ballot.weight).sum::<f64>();
    // With e = 2^-53, a weight errs by (features + 10) e, and a sum by one e more for each ballot. This is 8 times that.
    let error = (sites.features + ballots.len() + 10) as f64 * two_to(-50) * sum(ballots);
    let compare = |a: &[Ballot], b: &[Ballot]| match sites.space {
        Space::Flat(norm) if (sum(a) - sum(b)).abs() <= error => compare_exactly(sites, norm, position, a, b),
        Space::Cosine if (sum(a) - sum(b)).abs() <= error => {
            let cosine = |site| SignedSquare::between(position, sites.position(site, &mut Room::new()));
            cosine::sign_of_weighted(margin(a, b).map(|(site, votes)| (cosine(site), votes)))
        }
        // Arcs are not algebraic, so on the sphere the floats decide.
        Space::Flat(_) | Space::Cosine | Space::Sphere(_) => sum(a).total_cmp(&sum(b)),
    };
    let classes = || ballots.chunk_by(|a, b| a.class == b.class);
    let best = classes().reduce(|best, own| if compare(own, best).is_gt() { own } else { best }).expect("a ballot");
    if !shares.is_empty() {
        // Rounding must not make the first of the largest shares any other than the winner's.
        let (all, top) = (sum(ballots), sum(best) / sum(ballots));
        for own in classes() {
            let ties = own[0].class == best[0].class || compare(own, best).is_eq();
            give(shares, own[0].class, if ties { top } else { (sum(own) / all).min(top.next_down()) });
        }
    }
    best[0].class
}

/// The site and the votes of each ballot, which for those of `b` count against.
fn margin<'a>(a: &'a [Ballot], b: &'a [Ballot]) -> impl Iterator<Item = (u32, i128)> + 'a {
    let signed =
        |ballots: &'a [Ballot], sign: i128| ballots.iter().map(move |own| (own.site, sign * i128::from(own.votes)));
    signed(a, 1).chain(signed(b, -1))
}

fn compare_exactly(sites: &Sites, norm: Norm, query: &[f64], a: &[Ballot], b: &[Ballot]) -> Ordering {
    let least = |values: &[f64]| values.iter().filter(|&&value| value != 0.0).map(|&value| split(value).1).min();
    let room = &mut Room::new();
    let exponents = margin(a, b).filter_map(|(site, _)| least(sites.position(site, room))).chain(least(query));
    let exponent = exponents.min().unwrap_or(0);
    let term = |(site, votes)| (exact_square(norm, query, sites.position(site, room), exponent), BigInt::from(votes));
    sign_of_reciprocal_roots(margin(a, b).map(term).collect())
}
