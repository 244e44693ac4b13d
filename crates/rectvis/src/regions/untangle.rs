//! Sweeps an outline until no two segments cross.

use super::Point;
use super::mend::Rounding;
use super::outline::{Outline, Segment};
use super::subdivision::Subdivision;
use super::sweep::{Swept, sweep};
use crate::Result;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

pub(super) fn subdivide(
    Outline { vertices, mut segments }: Outline,
    rounding: Rounding,
    run: &Run,
) -> Result<Subdivision> {
    loop {
        let swept = sweep(&vertices, segments, true, rounding, run)?;
        if let Some(builder) = swept.builder {
            return Ok(builder.finish(vertices));
        }
        segments = untangle_near(&vertices, swept, rounding, run)?;
    }
}

/// One bend may call for the next, hundreds of times. So if they are few, the segments that reach into the bent ranges
/// of vertices are swept on their own, until none of them cross. For 1,000 labels along a short, straight track on the
/// globe that is 30 times as fast.
fn untangle_near(vertices: &[Point], swept: Swept, rounding: Rounding, run: &Run) -> Result<Vec<Segment>> {
    let (mut all, bent) = swept.segments()?;
    // For each vertex the farthest end of a range that starts there, and then how many steps up to it lie in any range.
    let (mut counts, mut reach, mut count) = (memory::zeros::<u32>(vertices.len())?, 0, 0);
    bent.iter().for_each(|&[from, to]| counts[from as usize] = counts[from as usize].max(to));
    for (slot, vertex) in counts.iter_mut().zip(0..) {
        reach = reach.max(std::mem::replace(slot, count));
        count += u32::from(vertex < reach);
    }
    let is_near = |segment: &Segment| counts[segment.ends[0] as usize] != counts[segment.ends[1] as usize];
    if 2 * all.iter().filter(|segment| is_near(segment)).count() > all.len() {
        return Ok(all);
    }
    let mut near = memory::collect(all.extract_if(.., |segment| is_near(segment)))?;
    let mut ends = memory::collect(near.iter().flat_map(|segment| segment.ends))?;
    ends.sort_unstable();
    ends.dedup();
    ends.iter().zip(0..).for_each(|(&end, number)| counts[end as usize] = number);
    near.iter_mut().for_each(|segment| segment.ends = segment.ends.map(|end| counts[end as usize]));
    let vertices = memory::collect(ends.iter().map(|&end| vertices[end as usize]))?;
    let near = loop {
        let swept = sweep(&vertices, near, false, rounding, run)?;
        if swept.bent.is_empty() {
            break swept.segments()?.0;
        }
        near = untangle_near(&vertices, swept, rounding, run)?;
    };
    all.try_extend(near.into_iter().map(|own| Segment { ends: own.ends.map(|end| ends[end as usize]), ..own }))?;
    Ok(all)
}
