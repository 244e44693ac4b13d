//! The winner for every k, from one pass along a ranking. The votes are added in floats, and where those cannot tell,
//! `vote` does.
//!
//! All rows at one query share the pass. Where each is to be left out in turn, all are counted, with one neighbour more, and each
//! takes its own vote back. That leaves the others in their right proportions, since no row is nearer than its own place.

use super::counts::{Counts, Lead};
use crate::classify::Classifier;
use crate::classify::electorate::{Absent, Electorate};
use crate::classify::model::Model;
use crate::classify::ranked::Found;
use crate::classify::roster::Roster;
use crate::classify::rule::DecisionRule;
use crate::classify::vote::Voters;
use crate::classify::weights::Scaled;
use crate::geometry::exact::{scaled, two_to};
use crate::geometry::space::Space;
use crate::input::{MIXED, common_class};
use crate::runtime::memory::Grow;
use crate::search::{self, Ranked};
use crate::{Result, Weights};

/// Whose votes do not count for the rows at a query.
#[derive(Clone, Copy)]
pub(super) enum LeftOut<'a> {
    Same(Absent<'a>),
    /// For each row its own, at this site.
    Each(u32),
}

/// Some rows, and for each row and k the winner and the share of the row's own class. A row is not among them if its class has
/// all the votes at every k.
#[derive(Default)]
pub(super) struct Outcomes {
    pub rows: Vec<u32>,
    pub winners: Vec<u32>,
    pub shares: Vec<f64>,
}

/// A row that is to be predicted.
#[derive(Clone, Copy)]
struct Truth {
    row: u32,
    class: u32,
    /// The vote that it takes back, if any.
    vote: f64,
}

#[derive(Default)]
pub(super) struct Room {
    truths: Vec<Truth>,
    counts: Counts,
    /// A zero for each class.
    shares: Vec<f64>,
}

pub(super) struct Sweep<'a> {
    pub model: &'a Model,
    pub roster: &'a Roster,
    classes: usize,
    /// Ascending.
    neighbors: &'a [usize],
    /// The exponent of the greatest weight, if there are weights.
    heaviest: Option<i32>,
    /// Whether all votes count the same, and are too few to be rounded.
    is_plain: bool,
}

impl<'a> Sweep<'a> {
    pub fn new(classifier: &'a Classifier<u32>, neighbors: &'a [usize]) -> Result<Self> {
        let (model, roster, classes) = (&*classifier.model, classifier.roster()?, classifier.classes.len());
        let heaviest = roster.rows.labels.weights.as_ref().and_then(|own| own.means.iter().map(|mean| mean.1).max());
        let is_plain = heaviest.is_none() && model.rule.weights == Weights::Uniform && model.rule.neighbors < 1 << 21;
        Ok(Self { model, roster, classes, neighbors, heaviest, is_plain })
    }

    pub fn most(&self) -> usize {
        self.neighbors[self.neighbors.len() - 1]
    }

    /// Adds the outcomes of some rows that lie at one query. Each has its class, or [`MIXED`] if the model has not that.
    #[inline]
    pub fn decide(
        &self,
        found: &Found,
        (rows, class): (&[u32], impl Fn(u32) -> u32),
        left_out: LeftOut,
        outcomes: &mut Outcomes,
        room: &mut Room,
    ) -> Result<()> {
        let classes = &self.roster.rows.labels.classes;
        let common = common_class(found.ranking.sites().map(|site| classes[site as usize]));
        let truths = rows.iter().map(|&row| Truth { row, class: class(row), vote: 0.0 });
        room.truths.clear();
        room.truths.try_extend(truths.filter(|truth| common == MIXED || truth.class != common))?;
        let left_out = match (left_out, &room.truths[..]) {
            (_, []) => return Ok(()),
            // A lone row at distance 0 would have taken all the weight.
            (LeftOut::Each(_), &[only]) => LeftOut::Same(self.absent(left_out, only)),
            _ => left_out,
        };
        match self.is_plain && room.truths.len() == 1 {
            true => self.sweep::<true>(found, left_out, outcomes, room),
            false => self.sweep::<false>(found, left_out, outcomes, room),
        }
    }

    /// `PLAIN` is for one row with plain votes, for which most of this falls away. That is 1.5 times as fast.
    #[inline(never)]
    fn sweep<const PLAIN: bool>(
        &self,
        found: &Found,
        left_out: LeftOut,
        outcomes: &mut Outcomes,
        room: &mut Room,
    ) -> Result<()> {
        let Room { truths, counts, shares } = room;
        let (electorate, more) = match left_out {
            LeftOut::Same(absent) => (Electorate { labels: &self.roster.rows.labels, absent }, 0),
            // Never for one row.
            LeftOut::Each(_) => (Electorate::all(&self.roster.rows.labels), u32::from(!PLAIN)),
        };
        let (truths, by_distance) = if PLAIN {
            (&mut truths[..1], false)
        } else {
            (&mut truths[..], self.model.rule.weights == Weights::Distance)
        };
        for truth in truths.iter_mut().filter(|_| more > 0) {
            let mean = || electorate.ratio(truth.class).times_mean([self.weight(truth.row)].into_iter(), 1);
            truth.vote = self.in_units(mean);
        }
        counts.clear(self.classes)?;
        let (tried, first) = (self.neighbors.len(), outcomes.winners.len());
        outcomes.rows.try_extend(truths.iter().map(|truth| truth.row))?;
        outcomes.winners.try_resize(outcomes.rows.len().saturating_mul(tried), 0)?;
        outcomes.shares.try_resize(outcomes.winners.len(), 0.0)?;

        let (mut at, mut nearer, mut blocs, mut least) = (0, 0, 0, 0.0);
        // Whether all votes are whole numbers, which floats hold up to 2^53.
        let mut is_whole = self.heaviest.is_none();
        for tied in found.ranking.ties() {
            // A vote is divided by its distance in units of the least. If that is 0, the rows there take all the weight.
            let (mut factor, mut rows) = (1.0, 0);
            if by_distance && nearer == 0 {
                least = self.distance(found, &tied[0]);
            } else if by_distance {
                factor = least / self.distance(found, &tied[0]);
                is_whole &= least == 0.0 && factor == 0.0;
            }
            for own in tied {
                electorate.blocs(own.site, |bloc| {
                    let weight = if PLAIN { 1.0 } else { self.in_units(|| electorate.mean(bloc)) };
                    counts.add(bloc.class, f64::from(bloc.rows) * weight * factor);
                    (rows, blocs) = (rows + bloc.rows, blocs + 1);
                });
            }
            while let Some(k) = self.neighbors.get(at).map(|&k| k as u32).filter(|k| k + more <= nearer + rows) {
                // As in `vote`, each is times the number of tied rows.
                let each = [rows, k + more - nearer].map(f64::from);
                let Lead { class, margin, all } = counts.lead(each, (MIXED, 0.0));
                // With e = 2^-53, a class's votes err by (blocs + features + 30) e of all, also from those of the model on the
                // sphere. This is 32 times that. What underflows is far below the last term, and NaN is above no error.
                let error = f64::from(blocs + found.position.len() as u32 + 30) * two_to(-48) * all + two_to(-900);
                let is_exact = PLAIN || is_whole && all < two_to(53);
                let winner =
                    if is_exact || margin > error { class } else { self.exactly(found, electorate, k + more, &mut []) };
                for (truth, slot) in truths.iter().zip((first + at..).step_by(tried)) {
                    let back = if PLAIN { 0.0 } else { truth.vote * each[usize::from(nearer == 0)] };
                    let (own, rest) = (counts.votes(truth.class, each) - back, all - back);
                    let mut outcome = Some((winner, (own / rest).max(0.0)));
                    // Taking a vote back can change nothing but a win of its own class.
                    if more > 0 && truth.class == winner {
                        let Lead { class, margin, .. } = counts.lead(each, (winner, back));
                        outcome = outcome.filter(|_| is_exact || margin > error).map(|outcome| (class, outcome.1));
                    }
                    // A share needs most of the digits too.
                    (outcomes.winners[slot], outcomes.shares[slot]) = match outcome {
                        Some(outcome) if is_exact || rest > all / 64.0 + two_to(-800) => outcome,
                        _ => self.anew(found, (self.absent(left_out, *truth), truth.class), k, counts, shares)?,
                    };
                }
                at += 1;
            }
            if at == tried {
                return Ok(());
            }
            counts.pass();
            nearer += rows;
        }
        unreachable!("the candidates have k rows")
    }

    fn absent<'b>(&self, left_out: LeftOut<'b>, truth: Truth) -> Absent<'b> {
        match left_out {
            LeftOut::Same(absent) => absent,
            LeftOut::Each(site) => Absent::Row { site, class: truth.class, weight: self.weight(truth.row) },
        }
    }

    /// That of a row of the training set, without that of its class.
    fn weight(&self, row: u32) -> f64 {
        self.roster.weighing.as_ref().and_then(|all| all.rows.as_ref()).map_or(1.0, |all| all.at(row as usize)[0])
    }

    /// A weight in units of about the greatest, or 1 if there are none.
    #[inline(always)]
    fn in_units(&self, weight: impl FnOnce() -> Scaled) -> f64 {
        self.heaviest.map_or(1.0, |heaviest| {
            let (weight, exponent) = weight();
            scaled(weight, exponent - heaviest)
        })
    }

    /// That of a site, to a few ulps; or NaN if the floats have not so many digits for it.
    fn distance(&self, found: &Found, own: &Ranked) -> f64 {
        let (sites, room) = (self.roster.rows.sites(), &mut search::Room::new());
        let distance = match sites.space {
            Space::Flat(_) | Space::Cosine => own.distance,
            Space::Sphere(_) => sites.space.length(found.position, sites.position(own.site, room)).0,
        };
        if distance == 0.0 || distance.is_normal() { distance } else { f64::NAN }
    }

    #[cold]
    fn exactly(&self, found: &Found, electorate: Electorate, neighbors: u32, shares: &mut [f64]) -> u32 {
        let (rule, sites) = (DecisionRule { neighbors, ..self.model.rule }, self.roster.rows.sites());
        Voters { electorate, ranking: found.ranking }.decide(rule, sites, found.position, shares)
    }

    /// The winner and the share of a class, from a vote of its own.
    #[cold]
    fn anew(
        &self,
        found: &Found,
        (absent, class): (Absent, u32),
        neighbors: u32,
        counts: &Counts,
        shares: &mut Vec<f64>,
    ) -> Result<(u32, f64)> {
        shares.try_resize(self.classes, 0.0)?;
        let winner = self.exactly(found, Electorate { labels: &self.roster.rows.labels, absent }, neighbors, shares);
        let share = shares.get(class as usize).copied().unwrap_or(0.0);
        counts.classes().for_each(|class| shares[class as usize] = 0.0);
        Ok((winner, share))
    }
}
