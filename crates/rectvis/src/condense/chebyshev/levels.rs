//! The sites in the order of each axis, with exact lengths between them.

use super::ruler::{Frame, Length, Sum};
use crate::Result;
use crate::rank::Plane;
use crate::runtime::{Run, memory};

/// Fewer sites are ranked before a thread has started.
const PARALLEL_SITES: usize = 1 << 10;

/// The sites in the order of one axis, and of the other among equals. A *level* is a rank among the distinct coordinates.
#[derive(Default)]
pub(super) struct Levels {
    pub along: Vec<i32>,
    pub across: Vec<i32>,
    /// The rank at which each level begins, and the last one's end.
    pub starts: Vec<u32>,
    coordinates: Vec<Sum>,
}

impl Levels {
    /// The levels of both axes. `plane` is ranked in `frame`.
    pub fn of(points: &[[f64; 2]], plane: &Plane, frame: Frame, run: &Run) -> Result<[Self; 2]> {
        let mut axes = [Self::default(), Self::default()];
        let fill = |(axis, levels): (usize, &mut Self)| {
            (levels.starts, levels.along) =
                (memory::with_capacity(plane.len() + 1)?, memory::with_capacity(plane.len())?);
            for rank in 0..plane.len() {
                if ![&plane.x, &plane.y][axis].is_tied(rank) {
                    levels.starts.push(rank as u32);
                }
                levels.along.push(levels.starts.len() as i32 - 1);
            }
            // In loops of their own, the scattered fetches overlap.
            let position = |rank: u32| if axis == 0 { rank } else { plane.y.other[rank as usize] };
            let rows = memory::collect(levels.starts.iter().map(|&rank| plane.rows(position(rank) as usize)[0]))?;
            levels.coordinates = memory::collect(rows.iter().map(|&row| frame.coordinate(points[row as usize], axis)))?;
            levels.starts.push(plane.len() as u32);
            Ok(())
        };
        if plane.len() <= PARALLEL_SITES {
            axes.iter_mut().enumerate().try_for_each(fill)?;
        } else {
            run.map("ranking", axes.iter_mut().enumerate(), fill)?;
        }
        axes[0].across = memory::collect(plane.x.other.iter().map(|&height| axes[1].along[height as usize]))?;
        axes[1].across = memory::collect(plane.y.other.iter().map(|&position| axes[0].along[position as usize]))?;
        Ok(axes)
    }

    pub fn len(&self) -> usize {
        self.coordinates.len()
    }

    /// The distance between two levels.
    #[inline(always)]
    pub fn length(&self, a: i32, b: i32) -> Length {
        Length { low: self.coordinates[a.min(b) as usize], high: self.coordinates[a.max(b) as usize] }
    }

    /// The levels across of a site's two neighbours on its own level, or else those of [`OPEN`].
    #[inline(always)]
    pub fn neighbours(&self, rank: usize) -> [i32; 2] {
        let level = |other: usize| (self.along.get(other) == Some(&self.along[rank])).then(|| self.across[other]);
        [level(rank.wrapping_sub(1)).unwrap_or(OPEN[0]), level(rank + 1).unwrap_or(OPEN[1])]
    }

    pub fn is_shared(&self, rank: usize) -> bool {
        self.neighbours(rank) != OPEN
    }
}

/// Below and above every level.
pub(super) const OPEN: [i32; 2] = [-1, i32::MAX];
