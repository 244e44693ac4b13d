//! Cuts the faces that have too many vertices for one feature.

use super::Point;
use super::mend::Rounding;
use super::outline::{Outline, Segment};
use super::sides::{OUTSIDE, Sides};
use super::subdivision::{Half, Subdivision};
use super::untangle::subdivide;
use crate::Result;
use crate::geometry::exact::real::{Real, exactly};
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

/// Halves faces until none has more than `most` vertices, with those that close its rings. One half of each gets a new
/// class, which is added to `classes` as a name for the old one.
pub(super) fn split_large_faces(
    mut map: Subdivision,
    most: usize,
    classes: &mut Vec<u32>,
    rounding: Rounding,
    run: &Run,
) -> Result<Subdivision> {
    // A ring has at least three edges.
    let most_edges = most / 4 * 3;
    // A cut adds vertices, so it may not help where nearly all edges cross it. This is several times the cuts that
    // should do.
    let most_cuts = if map.halves.len() / 2 > most_edges { 8 * map.halves.len() / most_edges } else { 0 };
    for _ in 0..most_cuts {
        let mut sizes = memory::zeros::<usize>(map.faces)?;
        let inside = || map.halves.iter().filter(|half| half.class != OUTSIDE);
        inside().for_each(|half| sizes[half.face as usize] += 1);
        let Some(large) = inside().find(|half| sizes[half.face as usize] > most_edges) else { break };
        classes.try_push(classes[large.class as usize])?;
        let outline = halved(&map, *large, classes.len() as u32 - 1, run)?;
        drop(map);
        map = subdivide(outline, rounding, run)?;
    }
    Ok(map)
}

/// The outline in which the face of a half-edge has a `new` class beyond the median of its vertices.
fn halved(map: &Subdivision, Half { face, class: old, .. }: Half, new: u32, run: &Run) -> Result<Outline> {
    let own = || (0..map.halves.len()).filter(|&half| map.halves[half].face == face);
    let mut cuts = Vec::new();
    for axis in 0..2 {
        let mut values = memory::collect(own().map(|half| map.start(half)[axis]))?;
        let middle = values.len() / 2;
        let cut = *values.select_nth_unstable_by(middle, f64::total_cmp).1;
        let reach = |half: usize| [half, half ^ 1].map(|end| map.start(end)[axis]);
        let before = own().filter(|&half| reach(half).iter().any(|&value| value < cut)).count();
        cuts.push((before.max(own().filter(|&half| reach(half).iter().any(|&value| value >= cut)).count()), axis, cut));
    }
    let (_, axis, cut) = cuts[usize::from(cuts[1].0 < cuts[0].0)];

    let (mut points, mut segments) = (memory::collect(map.vertices.iter().copied())?, Vec::new());
    // The places on the cut where the face's boundary comes back from beyond it, and where it goes there.
    let mut crossings: [Vec<u32>; 2] = Default::default();
    for edge in map.halves.as_chunks::<2>().0 {
        let (ends, sides) = (edge.map(|half| half.from), edge.map(|half| half.class));
        let Some(side) = edge.iter().position(|half| half.face == face) else {
            segments.try_push(Segment { ends, sides })?;
            continue;
        };
        let beyond = ends.map(|end| points[end as usize][axis] >= cut);
        let sides_at =
            |end: usize| -> Sides { [0, 1].map(|at| if at == side && beyond[end] { new } else { sides[at] }) };
        if beyond[0] == beyond[1] {
            segments.try_push(Segment { ends, sides: sides_at(0) })?;
            continue;
        }
        let (mut point, middle) = ([cut; 2], points.len() as u32);
        point[1 - axis] = exactly!(crossing(ends.map(|end| points[end as usize]), axis, cut));
        points.try_push(point)?;
        segments.try_push(Segment { ends: [ends[0], middle], sides: sides_at(0) })?;
        segments.try_push(Segment { ends: [middle, ends[1]], sides: sides_at(1) })?;
        crossings[usize::from(beyond[1 - side])].try_push(middle)?;
    }
    let along = |at: &u32| points[*at as usize][1 - axis];
    crossings.iter_mut().for_each(|all| all.sort_unstable_by(|a, b| along(a).total_cmp(&along(b))));
    let [back, there] = &crossings;
    segments.try_extend(back.iter().zip(there).map(|(&from, &to)| Segment { ends: [from, to], sides: [new, old] }))?;
    Outline::new(&points, segments, run)
}

fn crossing<R: Real>(ends: [Point; 2], axis: usize, cut: f64) -> Option<f64> {
    let [a, b] = ends.map(|end| [R::from(end[axis]).minus(&cut.into()), end[1 - axis].into()]);
    a[1].times(&b[0]).minus(&b[1].times(&a[0])).over(&b[0].minus(&a[0]))
}
