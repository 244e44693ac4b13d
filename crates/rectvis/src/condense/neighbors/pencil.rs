//! Whether some ball through two sites of the plane has fewer than k of some other rows strictly inside.
//!
//! The discs through both ends of a *chord* form a pencil. As the centre moves to the left, the sites on the left of the
//! chord enter the disc one by one, and those on the right leave it. So only the first k rows of each side matter.
//! On the sphere the outside of a disc is a ball too, and there the sites enter in the opposite order.

use std::cmp::Ordering;

use super::weighted_sites::Surface;
use crate::Result;
use crate::geometry::exact::two_to;
use crate::geometry::predicates::{in_sphere, orientation};
use crate::runtime::memory::Grow;

/// The error of a sum of two products of offsets, over the sum of their sizes. Each term is rounded four times, by at
/// most 2^-53. This is twice as much, which covers a division and the rounding of the bounds themselves.
const ERROR: f64 = two_to(-50);

/// The steps, of about a nanosecond, for a site that floats can place, and for a call of an exact predicate.
pub(super) const FLOAT_STEPS: u64 = 8;
const EXACT_STEPS: u64 = 60;

/// A site off the line of the chord. It enters the disc when the centre has moved `shift` half chords towards its side,
/// give or take `error`. Either may be infinite or NaN, and then decides nothing.
#[derive(Clone, Copy)]
struct Entry {
    point: [f64; 2],
    shift: f64,
    error: f64,
}

pub(super) struct Pencil {
    neighbors: usize,
    surface: Surface,
    chord: [[f64; 2]; 2],
    /// Whether the balls are the outsides of the discs. Then all shifts and all in-circle tests change their sign.
    is_outside: bool,
    /// On the left and on the right, the first rows to enter, in that order.
    sides: [Vec<Entry>; 2],
    /// The work done so far.
    pub steps: u64,
}

impl Pencil {
    pub fn new(neighbors: usize, surface: Surface) -> Self {
        Self { neighbors, surface, chord: [[0.0; 2]; 2], is_outside: false, sides: Default::default(), steps: 0 }
    }

    /// `others` are sites with their numbers of rows. All points are distinct, and have the sizes of a
    /// [`SiteTree`](super::site_tree::SiteTree), so no product of two offsets overflows or underflows.
    pub fn has_ball<'a>(
        &mut self,
        chord: [[f64; 2]; 2],
        others: impl Iterator<Item = &'a ([f64; 2], u32)> + Clone,
    ) -> Result<bool> {
        self.chord = chord;
        for side in &mut self.sides {
            side.clear();
            side.make_room(self.neighbors + 1)?;
        }
        let has_disc = self.has_round(false, others.clone());
        Ok(has_disc
            || self.surface == Surface::Sphere && (self.has_round(true, others.clone()) || self.has_flat(others)))
    }

    /// Whether a disc will do, or else the outside of one.
    fn has_round<'a>(&mut self, is_outside: bool, others: impl Iterator<Item = &'a ([f64; 2], u32)>) -> bool {
        self.is_outside = is_outside;
        self.sides.iter_mut().for_each(Vec::clear);
        // One more than the rows that may still be inside.
        let (mut room, mut next_look) = (self.neighbors, 4 * self.neighbors);
        for (count, &(point, weight)) in others.enumerate() {
            // More rows never make room.
            if count == next_look {
                if !self.has_gap(room) {
                    return false;
                }
                next_look *= 2;
            }
            self.steps += FLOAT_STEPS;
            match self.entry(point) {
                Some((side, entry)) => self.insert(side, entry, weight),
                // On the line, a site between the ends is in every disc, and any other is outside them all.
                None if ((self.chord[0] < point) == (point < self.chord[1])) == is_outside => {}
                None if weight as usize >= room => return false,
                None => room -= weight as usize,
            }
        }
        self.has_gap(room)
    }

    /// A ball has at most i rows of the left and j of the right if the next of each can both stay out of it.
    fn has_gap(&mut self, room: usize) -> bool {
        (0..room).any(|left| match (self.sides[0].get(left), self.sides[1].get(room - 1 - left)) {
            (Some(&left), Some(&right)) => !self.is_inside(Entry { shift: -right.shift, ..right }, 1, left, 0),
            _ => true,
        })
    }

    /// Whether a half-plane will do. On the sphere that is a ball too, with the sites on the line on its boundary.
    fn has_flat<'a>(&mut self, others: impl Iterator<Item = &'a ([f64; 2], u32)>) -> bool {
        let mut rows = [0, 0];
        for &(point, weight) in others {
            self.steps += FLOAT_STEPS;
            if let Some((side, _)) = self.entry(point) {
                rows[side] += weight as usize;
            }
            if rows[0].min(rows[1]) >= self.neighbors {
                return false;
            }
        }
        true
    }

    /// The side of a site, and when it enters. `None` if it is on the line of the chord.
    #[inline(always)]
    fn entry(&mut self, point: [f64; 2]) -> Option<(usize, Entry)> {
        let [a, b] = self.chord.map(|end| [end[0] - point[0], end[1] - point[1]]);
        let (along, across) = ([a[0] * b[0], a[1] * b[1]], [a[0] * b[1], a[1] * b[0]]);
        let (power, area) = (along[0] + along[1], across[0] - across[1]);
        let [power_error, area_error] = [along, across].map(|terms| ERROR * (terms[0].abs() + terms[1].abs()));
        if area.abs() > 2.0 * area_error {
            // The true area is at least half of this one, and the last term covers underflow.
            let shift = if self.is_outside { -power } else { power } / area.abs();
            let error = 2.0 * (power_error + shift.abs() * area_error) / area.abs() + f64::MIN_POSITIVE;
            return Some((usize::from(area < 0.0), Entry { point, shift, error }));
        }
        self.steps += EXACT_STEPS;
        let turn = orientation(&[point, self.chord[0], self.chord[1]]);
        turn.is_ne().then_some((usize::from(turn.is_lt()), Entry { point, shift: 0.0, error: f64::INFINITY }))
    }

    /// Puts the rows of a site in their place among the first k of its side.
    #[inline(always)]
    fn insert(&mut self, side: usize, entry: Entry, weight: u32) {
        let (mut place, most) = (self.sides[side].len(), self.neighbors);
        while place > 0 && self.is_inside(entry, side, self.sides[side][place - 1], side) {
            place -= 1;
        }
        self.steps += 2 * (self.sides[side].len() - place) as u64;
        for _ in 0..(weight as usize).min(most - place) {
            self.sides[side].insert(place, entry);
            self.sides[side].truncate(most);
        }
    }

    /// Whether a site is strictly inside the ball through `rim`. Both shifts are measured towards the side of `rim`.
    #[inline(always)]
    fn is_inside(&mut self, site: Entry, side: usize, rim: Entry, rim_side: usize) -> bool {
        if (site.shift - rim.shift).abs() > site.error + rim.error {
            return (site.shift < rim.shift) == (side == rim_side);
        }
        self.steps += EXACT_STEPS;
        let inside = [Ordering::Greater, Ordering::Less][rim_side ^ usize::from(self.is_outside)];
        in_sphere(&[self.chord[0], self.chord[1], rim.point], &site.point) == inside
    }
}
