//! From the nearest sites to the votes for each class.

use std::cmp::Ordering;

use num_bigint::BigInt;
use smallvec::SmallVec;

use super::electorate::{Bloc, Electorate};
use super::labels::SiteLabels;
use super::rows::Rows;
use super::rule::DecisionRule;
use super::weights;
use crate::Weights;
use crate::geometry::cosine::{self, SignedSquare};
use crate::geometry::exact::{scaled, sign_of_reciprocal_roots, split, two_to};
use crate::geometry::space::{Space, exact_square};
use crate::input::{MIXED, common_class};
use crate::search::{INLINE, Nearest, Ranked, Ranking, Room, Sites, Split, count_rows};

/// The votes of one class at one site.
#[derive(Clone, Copy)]
struct Ballot {
    bloc: Bloc,
    /// The votes of each row times the number of tied rows, which makes them whole.
    each: u32,
    /// The votes, with their weights.
    weight: f64,
}

impl Ballot {
    /// All together are below 2^62.
    #[inline(always)]
    fn votes(&self) -> u64 {
        u64::from(self.bloc.rows) * u64::from(self.each)
    }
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
    let is_uniform = rule.weights == Weights::Uniform && rows.labels.weights.is_none();
    let is_plain = k == rule.neighbors as usize && is_uniform && candidates.iter().all(is_single);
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
    let is_strict = rule.weights == Weights::Distance || labels.weights.is_some() && !shares.is_empty();
    tally(rule, (sites, position), &Electorate::all(labels), &mut ballots(labels, &nearest.split(is_strict)), shares)
}

/// The sites of a search in their exact order, and their rows.
pub(super) struct Voters<'a> {
    pub electorate: Electorate<'a>,
    pub ranking: Ranking<'a>,
}

impl Voters<'_> {
    /// As [`decide`] does.
    pub fn decide(&self, rule: DecisionRule, sites: &Sites, position: &[f64], shares: &mut [f64]) -> u32 {
        let (mut ballots, mut left) = (Ballots::new(), rule.neighbors);
        for tied in self.ranking.ties() {
            let nearer = ballots.len();
            let rows = self.cast(tied, &mut ballots);
            if rows >= left {
                ballots[..nearer].iter_mut().for_each(|ballot| ballot.each = rows);
                ballots[nearer..].iter_mut().for_each(|ballot| ballot.each = left);
                break;
            }
            left -= rows;
        }
        tally(rule, (sites, position), &self.electorate, &mut ballots, shares)
    }

    /// The same with a weight for each of the k places. Rows that tie share those of their places equally. The sums are
    /// rounded, in an order that does not depend on that of the rows.
    pub fn weigh(&self, mut weights: &[f64], shares: &mut [f64]) -> u32 {
        let mut ballots = Ballots::new();
        for (tied, rank) in self.ranking.ties().zip(0..) {
            let nearer = ballots.len();
            let rows = self.cast(tied, &mut ballots);
            let own = weights.split_off(..weights.len().min(rows as usize)).unwrap_or_default();
            let weight = own.iter().sum::<f64>() / f64::from(rows);
            ballots[nearer..].iter_mut().for_each(|ballot| (ballot.bloc.site, ballot.weight) = (rank, weight));
            if weights.is_empty() {
                break;
            }
        }
        ballots.sort_unstable_by_key(|ballot| (ballot.bloc.class, ballot.bloc.site));
        let term = |tied: &[Ballot]| tied.iter().map(Ballot::votes).sum::<u64>() as f64 * tied[0].weight;
        let sum = |own: &[Ballot]| own.chunk_by(|a, b| a.bloc.site == b.bloc.site).map(term).sum::<f64>();
        let sums = || by_class(&ballots).map(|own| (own[0].bloc.class, sum(own)));
        let all: f64 = sums().map(|own| own.1).sum();
        sums().for_each(|(class, sum)| give(shares, class, sum / all));
        sums().reduce(|best, own| if own.1 > best.1 { own } else { best }).map_or(0, |best| best.0)
    }

    /// Adds a vote for each row of some sites, and gives their number.
    fn cast(&self, sites: &[Ranked], ballots: &mut Ballots) -> u32 {
        cast(&self.electorate, sites.iter().map(|own| own.site), 1, ballots)
    }
}

/// Adds `each` votes for every row of some sites, and gives the number of those rows.
#[inline(always)]
fn cast(electorate: &Electorate, sites: impl Iterator<Item = u32>, each: u32, ballots: &mut Ballots) -> u32 {
    let mut all = 0;
    for site in sites {
        electorate.blocs(site, |bloc| {
            ballots.push(Ballot { bloc, each, weight: 0.0 });
            all += bloc.rows;
        });
    }
    all
}

/// The sites, and the position of a query.
type Query<'a> = (&'a Sites, &'a [f64]);

#[inline(always)]
fn tally(rule: DecisionRule, query: Query, electorate: &Electorate, ballots: &mut Ballots, shares: &mut [f64]) -> u32 {
    let (sites, position) = query;
    let at_query = |ballot: &Ballot| sites.space.coincide(position, sites.position(ballot.bloc.site, &mut Room::new()));
    match rule.weights {
        Weights::Uniform => {}
        // The voters of one neighbour are all at one distance.
        Weights::Distance if rule.neighbors == 1 => {}
        Weights::Distance if ballots.iter().any(at_query) => ballots.retain(|ballot| at_query(ballot)),
        Weights::Distance => return weigh(electorate, Some(query), ballots, shares),
    }
    if electorate.labels.weights.is_some() { weigh(electorate, None, ballots, shares) } else { count(ballots, shares) }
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
        cast(&Electorate::all(labels), neighbors.iter().map(|neighbor| neighbor.site), each, &mut ballots);
    }
    ballots
}

/// Those of each class, among ballots that are sorted by it.
#[inline(always)]
fn by_class(ballots: &[Ballot]) -> impl Iterator<Item = &[Ballot]> {
    ballots.chunk_by(|a, b| a.bloc.class == b.bloc.class)
}

/// Without any weights, in whole numbers. Among equals the first class wins.
fn count(ballots: &mut [Ballot], shares: &mut [f64]) -> u32 {
    let sum = |ballots: &[Ballot]| ballots.iter().map(Ballot::votes).sum::<u64>();
    ballots.sort_unstable_by_key(|ballot| ballot.bloc.class);
    let (all, mut best) = (sum(ballots), (0, 0));
    for own in by_class(ballots) {
        let (class, votes) = (own[0].bloc.class, sum(own));
        give(shares, class, votes as f64 / all as f64);
        if votes > best.1 {
            best = (class, votes);
        }
    }
    best.0
}

/// With the weights of the rows and the classes, and with a `query` also by distance. No voter lies at that.
fn weigh(electorate: &Electorate, query: Option<Query>, ballots: &mut [Ballot], shares: &mut [f64]) -> u32 {
    let exponent = |ballot: &mut Ballot| {
        let length = |(sites, at): Query| sites.space.length(at, sites.position(ballot.bloc.site, &mut Room::new()));
        let ((mean, up), (length, down)) = (electorate.mean(ballot.bloc), query.map_or((1.0, 0), length));
        ballot.weight = ballot.votes() as f64 * mean / length;
        up - down
    };
    let exponents: SmallVec<[i32; INLINE]> = ballots.iter_mut().map(exponent).collect();
    let most = exponents.iter().copied().max().unwrap_or(0);
    ballots.iter_mut().zip(&exponents).for_each(|(ballot, own)| ballot.weight = scaled(ballot.weight, own - most));
    // This order, and so every sum, is the same however the sites were found.
    ballots.sort_unstable_by_key(|ballot| (ballot.bloc.class, ballot.weight.to_bits()));
    let sum = |ballots: &[Ballot]| ballots.iter().map(|ballot| ballot.weight).sum::<f64>();
    // With e = 2^-53, a weight errs by (features + 16) e, and a sum by one e more for each ballot. This is 8 times that.
    let error = (query.map_or(0, |query| query.1.len()) + ballots.len() + 16) as f64 * two_to(-50) * sum(ballots);
    let compare = |a: &[Ballot], b: &[Ballot]| {
        let exactly = ((sum(a) - sum(b)).abs() <= error).then(|| compare_exactly(electorate, query, a, b));
        exactly.flatten().unwrap_or_else(|| sum(a).total_cmp(&sum(b)))
    };
    let best = by_class(ballots).reduce(|best, own| if compare(own, best).is_gt() { own } else { best });
    let best = best.expect("a ballot");
    if !shares.is_empty() {
        // Rounding must not make the first of the largest shares any other than the winner's.
        let ties = |own: &[Ballot]| own[0].bloc.class == best[0].bloc.class || compare(own, best).is_eq();
        let classes: SmallVec<[_; INLINE]> = by_class(ballots).map(|own| (own, ties(own))).collect();
        // Weights such as thirds often tie, and two such classes should get a half each.
        let all = match electorate.labels.weights {
            Some(_) => classes.iter().map(|&(own, ties)| sum(if ties { best } else { own })).sum(),
            None => sum(ballots),
        };
        let top = sum(best) / all;
        for (own, ties) in classes {
            give(shares, own[0].bloc.class, if ties { top } else { (sum(own) / all).min(top.next_down()) });
        }
    }
    best[0].bloc.class
}

/// The votes of a ballot, without the weight of its class, are the sum of these products.
fn products(electorate: &Electorate, ballot: &Ballot) -> impl Iterator<Item = (f64, f64)> {
    let rows = electorate.labels.weights.is_none().then_some(ballot.bloc.rows.into());
    electorate.terms(ballot.bloc).chain(rows).map(|term| (ballot.each.into(), term))
}

/// Compares the votes of two classes. Arcs are not algebraic, so on the sphere it leaves distance weights to the floats.
#[inline(never)]
fn compare_exactly(electorate: &Electorate, query: Option<Query>, a: &[Ballot], b: &[Ballot]) -> Option<Ordering> {
    let [of_a, of_b] = [a, b].map(|own| electorate.ratio(own[0].bloc.class));
    let Some((sites, position)) = query else {
        let [a, b] = [a, b].map(|own| own.iter().flat_map(|ballot| products(electorate, ballot)));
        return Some(weights::compare((of_a, a), (of_b, b)));
    };
    // The site and the votes of each ballot, which for those of `b` count against, times one common factor.
    let mut votes = Vec::new();
    for (ballots, own, other, sign) in [(a, of_a, of_b, 1), (b, of_b, of_a, -1)] {
        for ballot in ballots {
            let (whole, exponent) = own.times(&weights::exact(products(electorate, ballot)), other);
            votes.push((ballot.bloc.site, whole * sign, exponent));
        }
    }
    let (least, room) = (votes.iter().map(|vote| vote.2).min().unwrap_or(0), &mut Room::new());
    let margin = || votes.iter().map(|(site, whole, exponent): &(_, BigInt, _)| (*site, whole << (exponent - least)));
    match sites.space {
        Space::Flat(norm) => {
            let least = |values: &[f64]| values.iter().filter(|&&at| at != 0.0).map(|&value| split(value).1).min();
            let exponents = votes.iter().filter_map(|vote| least(sites.position(vote.0, room))).chain(least(position));
            let exponent = exponents.min().unwrap_or(0);
            let term = |(site, votes)| (exact_square(norm, position, sites.position(site, room), exponent), votes);
            Some(sign_of_reciprocal_roots(margin().map(term).collect()))
        }
        Space::Cosine => {
            let term = |(site, votes)| (SignedSquare::between(position, sites.position(site, room)), votes);
            Some(cosine::sign_of_weighted(margin().map(term)))
        }
        Space::Sphere(_) => None,
    }
}
