//! The locations as three permutations, in which what a location sees in one orthant is what it directly dominates.
//!
//! The last two axes may be mirrored. Under the closed rule, ties are broken so that a location that is no less on any
//! axis is greater on all. Under the open rule, they are broken so that two locations with a common coordinate rise on
//! one axis and fall on another: neither blocks the other's view, and their own pair is left to the caller.

use super::super::ranked::RankedSpace;
use super::LANES;
use crate::Result;
use crate::runtime::memory;
use crate::visibility::rule::Rule;

/// A location's *position* is its place in the order of the first axis.
pub(in crate::visibility::spatial) struct Orthant {
    /// Whether each axis is mirrored. The first never is.
    pub mirrored: [bool; 3],
    /// The location at each position, and the position of each location.
    pub locations: Vec<u32>,
    pub(super) positions: Vec<u32>,
    /// For each position, the places on the three axes. A vector of places that are in no orthant follows.
    pub(super) places: [Vec<i32>; 3],
}

impl Orthant {
    /// The orthants, from 0 to 3, lie ahead on the first axis. The first rises on all. The rule is the closed or the
    /// open one.
    pub fn new(ranked: &RankedSpace, number: usize, rule: Rule) -> Result<Self> {
        let (count, is_open) = (ranked.locations.len(), rule == Rule::Open);
        let mirrored = [false, number & 1 != 0, number & 2 != 0];
        let mut locations = memory::collect(0..count as u32)?;
        for axis in (0..3).rev() {
            locations = ranked.sorted(&locations, axis, mirrored[axis] != (is_open && axis > 0))?;
        }
        let mut positions = memory::zeros(count)?;
        locations.iter().zip(0..).for_each(|(&location, position)| positions[location as usize] = position);
        let mut tie_order = memory::collect(locations.iter().copied())?;
        if is_open {
            tie_order.reverse();
        }
        let places = |order: &[u32]| {
            let mut places = memory::filled(-1, count + LANES)?;
            order.iter().zip(0..).for_each(|(&location, place)| places[positions[location as usize] as usize] = place);
            Ok(places)
        };
        let across = |axis: usize| places(&ranked.sorted(&tie_order, axis, mirrored[axis])?);
        let places = [places(&locations)?, across(1)?, across(2)?];
        Ok(Self { mirrored, locations, positions, places })
    }

    pub fn len(&self) -> usize {
        self.locations.len()
    }
}
