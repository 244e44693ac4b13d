//! Many queries in up to three features, searched for in the order of a Hilbert curve. Equal ones are searched for once.

use super::stage::Stage;
use crate::Result;
use crate::runtime::{Cancellation, Run, chunks, memory};
use crate::search::AlongCurve;

/// So many queries take longer than a thread takes to start.
const TASK: usize = 4096;

/// Fewer queries are not worth sorting.
pub(super) const FEW: usize = 8;

/// The nanoseconds that a query costs beside its search: to sort it, and for each neighbour.
const SORTING: u64 = 20;
const VOTING: u64 = 12;

/// The winner at each position, and the work. `shares` has a row of zeros for each position, or is empty.
pub(super) fn winners(
    stage: &Stage,
    positions: &[f64],
    mut shares: Vec<&mut [f64]>,
    run: &Run,
) -> Result<(Vec<u32>, u64)> {
    let (features, level) = (stage.rule.features, run.level);
    let mut winners = memory::zeros(positions.len() / features)?;
    if winners.len() < FEW {
        let mut cancellation = Cancellation::new(run);
        for (index, (winner, position)) in winners.iter_mut().zip(positions.chunks_exact(features)).enumerate() {
            let shares = shares.get_mut(index).map_or(&mut [][..], |row| row);
            let (class, work) = stage.vote(position, None, shares);
            *winner = cancellation.poll(work).map(|()| class)?;
        }
        return Ok((winners, cancellation.work()));
    }
    let AlongCurve { positions, members, .. } = AlongCurve::new(positions, features, run)?;
    if !shares.is_empty() {
        shares = memory::collect(members.indices.iter().map(|&index| std::mem::take(&mut shares[index as usize])))?;
    }
    let mut in_order = memory::zeros(winners.len())?;
    let (mut classes, mut rows) = (&mut in_order[..], &mut shares[..]);
    let tasks = chunks(members.len(), TASK).map(|distinct| {
        let starts = &members.starts[distinct.start..=distinct.end];
        let len = (starts[distinct.len()] - starts[0]) as usize;
        let own = (classes.split_off_mut(..len).unwrap_or_default(), rows.split_off_mut(..len).unwrap_or_default());
        (&positions[distinct.start * features..distinct.end * features], starts, own)
    });
    let work = run.map("predicting", tasks, |(positions, starts, (classes, rows))| {
        let (search, mut cancellation) = (&stage.rows.search, Cancellation::new(run));
        search.each_candidates(level, positions, stage.rule.neighbors, &mut cancellation, |index, found| {
            let [start, end] = [starts[index], starts[index + 1]].map(|start| (start - starts[0]) as usize);
            let (shares, position) =
                (rows.get_mut(start).map_or(&mut [][..], |row| row), &positions[index * features..]);
            let (class, work) = stage.vote_among(&position[..features], found, shares);
            classes[start] = class;
            if end > start + 1 {
                classes[start..end].fill(class);
                if let Some([first, others @ ..]) = rows.get_mut(start..end) {
                    others.iter_mut().for_each(|row| row.copy_from_slice(first));
                }
            }
            Ok(work)
        })?;
        Ok(cancellation.work())
    })?;
    members.indices.iter().zip(in_order).for_each(|(&index, class)| winners[index as usize] = class);
    let work = work.iter().sum::<u64>() + (SORTING + VOTING * u64::from(stage.rule.neighbors)) * winners.len() as u64;
    Ok((winners, work))
}
