//! What blockers hide of one quadrant of a plane.

use crate::Result;
use crate::runtime::memory::Grow;

/// The corners of the hidden region, by rising first coordinate and so by falling second. A corner is itself hidden.
#[derive(Default)]
pub(super) struct Staircase {
    pub corners: Vec<[i32; 2]>,
}

impl Staircase {
    /// Hides a point and all that is beyond it, and tells whether it was visible.
    #[inline(always)]
    pub fn add(&mut self, point: [i32; 2]) -> Result<bool> {
        let before = self.corners.partition_point(|corner| corner[0] <= point[0]);
        let last = self.corners[..before].last();
        if last.is_some_and(|corner| corner[1] <= point[1]) {
            return Ok(false);
        }
        let start = before - usize::from(last.is_some_and(|corner| corner[0] == point[0]));
        let hidden = self.corners[start..].iter().take_while(|corner| corner[1] >= point[1]).count();
        if hidden == 0 {
            self.corners.make_room(1)?;
            self.corners.insert(start, point);
        } else {
            self.corners[start] = point;
            self.corners.drain(start + 1..start + hidden);
        }
        Ok(true)
    }
}
