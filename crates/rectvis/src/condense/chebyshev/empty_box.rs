//! The Chebyshev metric with a finite stretch K: a site p is needed when it sees a site q that differs, under the
//! half-open rule, and an empty box with sides within a ratio of K touches both.
//!
//! Say that q is no further from p across one axis than along it. Then such a box exists exactly when the sites strictly
//! between them along that axis leave a *window* across it that holds both and is at least 1/K as high as q is far. So p
//! takes a [`Look`] along each axis in each direction. Where a sample shows that looks are long, four [`sweep`]s take
//! their place.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fearless_simd::dispatch;

use super::levels::Levels;
use super::look::Look;
use super::ruler::Frame;
use super::sites::Sites;
use super::sweep::sweep;
use crate::Result;
use crate::condense::contact::Contact;
use crate::input::MIXED;
use crate::rank::{Plane, RowSet};
use crate::runtime::{Run, chunks, memory, scattered};

const CHUNK: usize = 1 << 10;
const SAMPLE: usize = 64;

/// The sweeps take about as long for a site as its looks take to pass so many.
const SWEEP_COST: usize = 5000;

/// The axis of each look, and whether it goes forward.
const DIRECTIONS: [(usize, bool); 4] = [(0, true), (0, false), (1, true), (1, false)];

/// Whether the site at each position is needed. `plane` is ranked in `frame`, and `fillers` are rows known not to be.
pub(super) fn needed(
    points: &[[f64; 2]],
    plane: &Plane,
    fillers: &[u32],
    frame: Frame,
    stretch: f64,
    contact: Contact,
    run: &Run,
) -> Result<Vec<bool>> {
    let sites = Sites::new(plane, Levels::of(points, plane, frame, run)?, stretch, contact);
    // Fillers stand far apart, so their looks would be the longest.
    let mut skipped = RowSet::empty(points.len())?;
    fillers.iter().for_each(|&row| skipped.insert_if(true, row));
    let is_filler = |position: usize| skipped.contains(plane.rows(position)[0]);
    let marks = memory::collect(plane.x.class.iter().map(|&class| AtomicBool::new(class == MIXED)))?;

    let is_swept = contact == Contact::Wall
        && plane.len() > SWEEP_COST
        && dispatch!(run.level, _ => cost_of_looks(&sites, is_filler)) > SWEEP_COST
        && sweep_all(&sites, &marks, run)?;
    if !is_swept {
        run.map(
            "settling",
            chunks(plane.len(), CHUNK),
            |positions| dispatch!(run.level, _ => look_from(&sites, positions, is_filler, &marks)),
        )?;
    }
    Ok(marks.into_iter().map(AtomicBool::into_inner).collect())
}

/// The mean number of sites that a site passes, on a sample.
#[inline(always)]
fn cost_of_looks(sites: &Sites, is_filler: impl Fn(usize) -> bool) -> usize {
    let mut passed = 0;
    for position in scattered(sites.plane.len(), SAMPLE).filter(|&position| !is_filler(position)) {
        for mut look in looks(sites, position, [0, 0]) {
            let is_needed = look.pass();
            passed += look.passed;
            if is_needed {
                break;
            }
        }
    }
    passed / SAMPLE
}

/// Whether the sweeps have marked all needed sites.
fn sweep_all(sites: &Sites, marks: &[AtomicBool], run: &Run) -> Result<bool> {
    let finished = run.map("sweeping", DIRECTIONS, |(axis, forward)| sweep(sites, axis, forward, marks, run))?;
    Ok(!finished.contains(&false))
}

#[inline(always)]
fn look_from(
    sites: &Sites,
    positions: Range<usize>,
    is_filler: impl Fn(usize) -> bool,
    marks: &[AtomicBool],
) -> Result<()> {
    for position in positions {
        if !marks[position].load(Relaxed) && !is_filler(position) {
            marks[position].store(sees_another_class(sites, position)?, Relaxed);
        }
    }
    Ok(())
}

#[inline(always)]
fn looks<'a>(sites: &'a Sites, position: usize, lean: [i32; 2]) -> [Look<'a>; 4] {
    let ranks = [position, sites.plane.x.other[position] as usize];
    DIRECTIONS.map(|(axis, forward)| Look::new(sites, axis, ranks[axis], forward, lean))
}

#[inline(always)]
fn sees_another_class(sites: &Sites, position: usize) -> Result<bool> {
    let is_level =
        || sites.axes[0].is_shared(position) || sites.axes[1].is_shared(sites.plane.x.other[position] as usize);
    let leans: &[[i32; 2]] = match sites.contact {
        Contact::Wall => &[[0, 0]],
        Contact::Touch if is_level() => &[[0, 1], [1, 0]],
        Contact::Touch => &[[0, 1]],
    };
    for &lean in leans {
        let mut looks = looks(sites, position, lean);
        for look in &mut looks {
            if look.pass() {
                return Ok(true);
            }
        }
        for look in &mut looks {
            if look.leap()? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::random::{for_seeds, table};

    use super::*;
    use crate::input::Classes;
    use crate::{Backend, Options};

    /// Tables small enough for brute force reach neither the tree nor the sweeps, so here they do all the work.
    #[test]
    fn leaps_and_sweeps_agree_with_passing() {
        for_seeds(300, |rng| {
            let rows = rng.usize(..600);
            let table = table(rng, rows, 2);
            let points = table.values.as_chunks().0;
            let run = &Run::new(&Options::new().backend([Backend::Widest, Backend::Portable][rng.usize(..2)]));
            let plane = Plane::by_radix(points, &Classes::Numbered(table.labels.clone()), run).unwrap();
            let lean = [[0, 0], [0, 0], [0, 1], [1, 0]][rng.usize(..4)];
            let contact = if lean == [0, 0] { Contact::Wall } else { Contact::Touch };
            let stretch = [1.0, 1.5, 4.0, 1e4][rng.usize(..4)];
            let sites = Sites::new(&plane, Levels::of(points, &plane, Frame::Upright, run).unwrap(), stretch, contact);
            for (direction, (axis, forward)) in DIRECTIONS.into_iter().enumerate() {
                let marks = Vec::from_iter((0..plane.len()).map(|_| AtomicBool::new(false)));
                let is_finished = contact == Contact::Wall && sweep(&sites, axis, forward, &marks, run).unwrap();
                assert!(is_finished || contact == Contact::Touch || stretch > 1.0);
                for position in (0..plane.len()).filter(|&position| plane.x.class[position] != MIXED) {
                    let look = || looks(&sites, position, lean)[direction];
                    let (sees, is_marked) = (look().pass(), marks[position].load(Relaxed));
                    assert_eq!(look().leap(), Ok(sees));
                    assert!(is_marked == sees || (sees && !is_finished));
                }
            }
        });
    }
}
