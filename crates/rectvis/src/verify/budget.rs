//! Shares a budget of effort among sites, so that where it ends does not depend on the threads.
//!
//! Effort is counted in *steps*: a step is about the time of one distance in two features.

use super::Verification;
use super::judge::{Comparison, Judge};
use crate::Result;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

/// A round has so few sites that each may take this many times the mean of those before it.
const HEADROOM: u64 = 8;
/// The tasks of a round, where it has sites enough.
const TASKS: usize = 64;

/// What a list of sites gets.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    pub name: &'static str,
    pub effort: u64,
    /// Whether it ends once some query has changed.
    pub until_changed: bool,
}

/// What a stage has come to.
pub(super) struct Spent {
    pub effort: u64,
    /// The sites that it did not get to, or finish.
    pub left: Vec<u32>,
}

/// Lets `explore` have `sites` in order, until the stage ends. It returns whether it has finished with a site.
///
/// The sites go in rounds, and those of a round get equal shares of all the effort that is left. So no site can overrun
/// the budget by more than its last step. One that its share has stopped is tried again after all the others.
pub(super) fn spend(
    comparison: &Comparison,
    stage: Stage,
    sites: &[u32],
    score: &mut Verification,
    run: &Run,
    explore: impl Fn(&mut Judge, usize) -> bool + Sync,
) -> Result<Spent> {
    run.stage(stage.name, stage.effort as usize)?;
    let (mut queue, mut left) = (memory::collect(sites.iter().copied())?, Vec::new());
    let (mut spent, mut done) = (0, 0);
    while done < queue.len() && spent < stage.effort && !(stage.until_changed && score.changed > 0) {
        let affordable = (stage.effort - spent) / (HEADROOM * (spent / done.max(1) as u64 + 1));
        let wanted = if done < sites.len() { (affordable as usize).min(3 * done).max(2) } else { 2 };
        let end = if done < sites.len() { sites.len() } else { queue.len() };
        let round = &queue[done..end.min(done + wanted)];
        let share = comparison.distances((stage.effort - spent) / round.len() as u64) + 1;
        let task = |judge: &mut Judge, sites: &[u32]| {
            let (before, mut unfinished, mut stopped) = (judge.work, Vec::new(), Vec::new());
            for &site in sites {
                judge.allow(share);
                let finished = explore(judge, site as usize);
                if judge.is_spent() {
                    judge.unless_cancelled()?;
                    stopped.try_push(site)?;
                } else if !finished {
                    unfinished.try_push(site)?;
                }
                judge.work += 1;
            }
            let effort = comparison.steps(judge.work - before);
            run.advance(effort as usize)?;
            Ok((std::mem::take(&mut judge.score), effort, unfinished, stopped))
        };
        let tasks = round.chunks(round.len().div_ceil(TASKS));
        let parts = run.share(tasks, || Judge::new(comparison, run), task)?;
        done += round.len();
        for (part, effort, unfinished, stopped) in parts {
            score.add(part);
            spent += effort;
            left.try_extend(unfinished)?;
            queue.try_extend(stopped)?;
        }
    }
    left.try_extend(queue[done..].iter().copied())?;
    Ok(Spent { effort: spent, left })
}
