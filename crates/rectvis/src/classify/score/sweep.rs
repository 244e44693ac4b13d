//! The winner for every k, from one pass along a ranking. The votes are added in floats, and where those cannot tell, `vote` does.

use crate::classify::Classifier;
use crate::classify::electorate::{Absent, Bloc, Electorate};
use crate::classify::model::Model;
use crate::classify::ranked::Found;
use crate::classify::roster::Roster;
use crate::classify::rule::DecisionRule;
use crate::classify::vote::Voters;
use crate::geometry::exact::{scaled, two_to};
use crate::geometry::space::Space;
use crate::input::{MIXED, common_class};
use crate::runtime::memory::Grow;
use crate::search::{self, Ranked};
use crate::{Result, Weights};

/// A row that is to be predicted.
pub(super) struct Truth<'a> {
    pub row: u32,
    /// Its own, if the model has that.
    pub class: Option<u32>,
    pub absent: Absent<'a>,
}

/// Some rows, and for each row and k the winner and the share of the row's own class. A row is left out if its class has
/// all the votes at every k.
#[derive(Default)]
pub(super) struct Outcomes {
    pub rows: Vec<u32>,
    pub winners: Vec<u32>,
    pub shares: Vec<f64>,
}

/// The votes of a class: of the rows that have been passed, and of those at the present distance.
struct Count {
    class: u32,
    nearer: f64,
    tied: f64,
}

#[derive(Default)]
pub(super) struct Room {
    counts: Vec<Count>,
    /// For each class, its place among the counts, if it has one.
    places: Vec<u32>,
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
}

impl<'a> Sweep<'a> {
    pub fn new(classifier: &'a Classifier<u32>, neighbors: &'a [usize]) -> Result<Self> {
        let (model, roster, classes) = (&*classifier.model, classifier.roster()?, classifier.classes.len());
        let heaviest = roster.rows.labels.weights.as_ref().and_then(|own| own.means.iter().map(|mean| mean.1).max());
        Ok(Self { model, roster, classes, neighbors, heaviest })
    }

    pub fn most(&self) -> usize {
        self.neighbors[self.neighbors.len() - 1]
    }

    /// Adds the outcomes of some rows that lie at one query.
    #[inline]
    pub fn decide<'t>(
        &self,
        found: &Found,
        rows: impl IntoIterator<Item = Truth<'t>>,
        outcomes: &mut Outcomes,
        room: &mut Room,
    ) -> Result<()> {
        let classes = &self.roster.rows.labels.classes;
        let common = Some(common_class(found.ranking.sites().map(|site| classes[site as usize])));
        let is_contested = |truth: &Truth| common == Some(MIXED) || truth.class != common;
        rows.into_iter().filter(is_contested).try_for_each(|truth| self.sweep(found, &truth, outcomes, room))
    }

    #[inline(never)]
    fn sweep(&self, found: &Found, truth: &Truth, outcomes: &mut Outcomes, room: &mut Room) -> Result<()> {
        let electorate = Electorate { labels: &self.roster.rows.labels, absent: truth.absent };
        room.counts.clear();
        room.counts.make_room(self.classes)?;
        room.places.try_resize(self.classes, 0)?;
        outcomes.rows.try_push(truth.row)?;
        outcomes.winners.make_room(self.neighbors.len())?;
        outcomes.shares.make_room(self.neighbors.len())?;

        let (mut open, mut nearer, mut blocs, mut least) = (self.neighbors, 0, 0, 0.0);
        // Whether all votes are whole numbers, which floats hold up to 2^53.
        let mut is_whole = self.heaviest.is_none();
        for tied in found.ranking.ties() {
            // A vote is divided by its distance in units of the least. If that is 0, the rows there take all the weight.
            let mut factor = 1.0;
            if self.model.rule.weights == Weights::Distance && nearer == 0 {
                least = self.distance(found, &tied[0]);
            } else if self.model.rule.weights == Weights::Distance {
                factor = least / self.distance(found, &tied[0]);
                is_whole &= least == 0.0 && factor == 0.0;
            }
            let mut rows = 0;
            for own in tied {
                electorate.blocs(own.site, |bloc| {
                    room.count_of(bloc.class).tied += self.weight(&electorate, bloc) * factor;
                    (rows, blocs) = (rows + bloc.rows as usize, blocs + 1);
                });
            }
            while let Some((&k, rest)) = open.split_first().filter(|(k, _)| **k <= nearer + rows) {
                let (mut best, mut rival, mut all, mut own) = ((0.0, 0), 0.0, 0.0, 0.0);
                for count in &room.counts {
                    let votes = count.nearer * rows as f64 + count.tied * (k - nearer) as f64;
                    let wins = votes > best.0 || votes == best.0 && count.class < best.1;
                    (rival, all) = (f64::max(rival, votes.min(best.0)), all + votes);
                    best = if wins { (votes, count.class) } else { best };
                    own = if Some(count.class) == truth.class { votes } else { own };
                }
                // With e = 2^-53, a class's votes err by (blocs + features + 30) e, also from those of the model on the
                // sphere. This is 32 times that. What underflows is far below the last term, and NaN fails the test.
                let error = (blocs + found.position.len() + 30) as f64 * two_to(-48) * all + two_to(-900);
                let (winner, share) = match is_whole && all < two_to(53) || best.0 - rival > error {
                    true => (best.1, own / all),
                    false => self.exactly(found, electorate, k, truth.class, room)?,
                };
                outcomes.winners.push(winner);
                outcomes.shares.push(share);
                open = rest;
            }
            if open.is_empty() {
                return Ok(());
            }
            room.counts.iter_mut().for_each(|count| count.nearer += std::mem::take(&mut count.tied));
            nearer += rows;
        }
        unreachable!("the candidates have k rows")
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

    /// That of the rows of a bloc together, in units of about the greatest.
    #[inline(always)]
    fn weight(&self, electorate: &Electorate, bloc: Bloc) -> f64 {
        let Some(heaviest) = self.heaviest else { return bloc.rows.into() };
        let (mean, exponent) = electorate.mean(bloc);
        f64::from(bloc.rows) * scaled(mean, exponent - heaviest)
    }

    /// The winner at one k, and the share of a class.
    #[cold]
    fn exactly(
        &self,
        found: &Found,
        electorate: Electorate,
        k: usize,
        class: Option<u32>,
        room: &mut Room,
    ) -> Result<(u32, f64)> {
        room.shares.try_resize(self.classes, 0.0)?;
        let (rule, sites) = (DecisionRule { neighbors: k as u32, ..self.model.rule }, self.roster.rows.sites());
        let winner =
            Voters { electorate, ranking: found.ranking }.decide(rule, sites, found.position, &mut room.shares);
        let share = class.map_or(0.0, |class| room.shares[class as usize]);
        room.counts.iter().for_each(|count| room.shares[count.class as usize] = 0.0);
        Ok((winner, share))
    }
}

impl Room {
    /// A place that is left from another row holds another class, or none.
    #[inline(always)]
    fn count_of(&mut self, class: u32) -> &mut Count {
        let place = &mut self.places[class as usize];
        if self.counts.get(*place as usize).is_none_or(|count| count.class != class) {
            *place = self.counts.len() as u32;
            self.counts.push(Count { class, nearer: 0.0, tied: 0.0 });
        }
        &mut self.counts[*place as usize]
    }
}
