//! Votes among all rows by another rule than the model's own: for any k and weights, for several sets of labels at once,
//! and with each row left out in turn. One search serves all the sets.

use super::electorate::{Absent, Electorate};
use super::labels::{Group, SiteLabels};
use super::ranked::Found;
use super::roster::Roster;
use super::rule::DecisionRule;
use super::{Classifier, vote};
use crate::error::check_count;
use crate::runtime::memory;
use crate::{Options, Points, Result, Weights};

/// Some sets of labels for the rows of one classifier.
pub struct Outputs(Vec<Output>);

struct Output {
    labels: SiteLabels,
    /// That of each row.
    classes: Vec<u32>,
    /// The number of classes.
    count: usize,
}

/// How much a vote counts.
#[derive(Clone, Copy)]
pub enum Weighting<'a> {
    /// As in a classifier.
    Plain(Weights),
    /// A weight for each query and each of its k nearest rows. Rows that tie share those of their places.
    Given(&'a [f64]),
}

/// A question to all the rows.
#[derive(Clone, Copy)]
pub struct Poll<'a> {
    /// What the rows vote for.
    pub outputs: &'a Outputs,
    /// How many of them vote.
    pub neighbors: usize,
    /// How much a vote counts.
    pub weighting: Weighting<'a>,
    /// Whether the shares of the classes are wanted.
    pub with_shares: bool,
}

impl<L> Classifier<L> {
    /// From the class of each row in the first output, then in the second, and so on. Classes count from 0.
    #[doc(hidden)]
    pub fn outputs(&self, classes: &[u32]) -> Result<Outputs> {
        let roster = self.roster()?;
        let output = |classes: &[u32]| {
            check_count(classes.len(), "labels", roster.len(), "rows")?;
            let group = |row: u32| Group { class: classes[row as usize], copies: 1, row };
            let count = classes.iter().max().map_or(0, |&last| last as usize + 1);
            let labels = SiteLabels::new(&roster.members, group, None)?;
            Ok(Output { labels, classes: memory::collect(classes.iter().copied())?, count })
        };
        memory::try_collect(classes.chunks(roster.len()).map(output)).map(Outputs)
    }

    /// For each query the winner of each output, and the shares of all their classes. Without queries, each row is predicted
    /// from the others.
    #[doc(hidden)]
    pub fn poll(&self, poll: Poll, queries: Option<&Points>, options: &Options) -> Result<(Vec<usize>, Vec<f64>)> {
        let (Poll { outputs: Outputs(outputs), neighbors, weighting, with_shares }, roster) = (poll, self.roster()?);
        outputs.iter().try_for_each(|output| check_count(output.classes.len(), "labels", roster.len(), "rows"))?;
        if let Weighting::Given(weights) = weighting {
            let places = queries.map_or(roster.len(), Points::rows).saturating_mul(neighbors);
            check_count(weights.len(), "weights", places, "neighbours")?;
        }
        let (width, leaves_out) = (|output: &Output| if with_shares { output.count } else { 0 }, queries.is_none());
        let rule = DecisionRule { neighbors: neighbors as u32, ..self.model.rule };
        let answer = |found: &Found, winners: &mut [usize], mut all: &mut [f64], _: &mut Vec<u32>| {
            let own_site = leaves_out.then(|| site_of(roster, found)).flatten();
            for (output, winner) in outputs.iter().zip(winners) {
                let absent = |site| Absent::Row { site, class: output.classes[found.query], weight: 1.0 };
                let electorate = Electorate { labels: &output.labels, absent: own_site.map_or(Absent::Nobody, absent) };
                let voters = vote::Voters { electorate, ranking: found.ranking };
                let shares = all.split_off_mut(..width(output)).unwrap_or_default();
                *winner = match weighting {
                    Weighting::Plain(weights) => {
                        voters.decide(DecisionRule { weights, ..rule }, roster.rows.sites(), found.position, shares)
                    }
                    Weighting::Given(all) => voters.weigh(&all[found.query * neighbors..][..neighbors], shares),
                } as usize;
            }
            Ok(())
        };
        self.ranked(queries, neighbors, ([outputs.len(), outputs.iter().map(width).sum()], &answer), options)
    }
}

/// That of a row which is its own query, and so is among the nearest.
fn site_of(roster: &Roster, found: &Found) -> Option<u32> {
    let holds = |&site: &u32| roster.members.at(site as usize).binary_search(&(found.query as u32)).is_ok();
    found.ranking.ties().flatten().map(|own| own.site).find(holds)
}
