//! Writes what a command found: rows, row numbers, pairs or a count.

use std::ops::ControlFlow;

use rectvis::Pairs;

use super::job::Job;
use crate::failure::Result;

impl Job {
    /// Writes the rows of these points, or with `indices` their row numbers.
    pub fn write_points(&self, points: &[usize], indices: bool) -> Result<()> {
        if !indices {
            return self.table.write(points, self.format, &self.output);
        }
        self.output.write(|sink| points.iter().try_for_each(|&point| Ok(writeln!(sink, "{}", self.table.row(point))?)))
    }

    /// Writes the pairs as row numbers, or with `count` how many they are. Returns how many they are.
    pub fn write_pairs(&self, pairs: &Pairs, count: bool) -> Result<u64> {
        if count {
            let count = pairs.count()?;
            self.console.clear();
            return self.output.write(|sink| Ok(writeln!(sink, "{count}").map(|()| count)?));
        }
        self.output.write(|sink| {
            let (mut count, mut written) = (0, writeln!(sink, "i,j"));
            pairs.stream(|batch| {
                count += batch.len() as u64;
                written =
                    batch.iter().try_for_each(|&[i, j]| writeln!(sink, "{},{}", self.table.row(i), self.table.row(j)));
                if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
            Ok(written.map(|()| count)?)
        })
    }
}
