//! What only the plane has: triangles, and the hull as a cycle.

use super::Delaunay;
use crate::Result;
use crate::runtime::memory;

impl Delaunay<'_, 2, 3> {
    /// In place of a site, the third vertex of a triangle beyond the hull.
    pub fn infinity(&self) -> u32 {
        self.storage.infinity
    }

    /// The numbers of the triangles, ascending but with gaps. Those beyond the hull are among them. Sites on one line
    /// have none.
    pub fn triangles(&self) -> impl Iterator<Item = u32> {
        let mesh = self.storage.mesh();
        (0..mesh.used() as u32).filter(move |&slot| mesh.simplex(slot).is_live())
    }

    /// The vertices of a triangle, anticlockwise.
    #[inline]
    pub fn vertices(&self, triangle: u32) -> [u32; 3] {
        self.storage.mesh().simplex(triangle).vertices()
    }

    /// The triangle across the edge opposite a corner, and its own corner opposite that edge.
    #[inline]
    pub fn across(&self, triangle: u32, corner: usize) -> (u32, usize) {
        let link = self.storage.mesh().simplex(triangle).link(corner);
        (link.slot(), link.corner())
    }

    /// The sites on the boundary of the hull, anticlockwise from the least, or in order if all lie on one line.
    pub fn hull(&self) -> Result<Vec<u32>> {
        let mesh = self.storage.mesh();
        let ghosts = self.triangles().filter_map(|slot| Some((slot, mesh.infinite_corner(self.vertices(slot))?)));
        let site = |(slot, infinite): (u32, usize)| self.vertices(slot)[(infinite + 2) % 3];
        let Some(first) = ghosts.min_by_key(|&ghost| site(ghost)) else {
            return memory::collect(self.chain.iter().flatten().copied());
        };
        let next = |&(slot, infinite): &(u32, usize)| {
            let (next, corner) = self.across(slot, (infinite + 2) % 3);
            (next != first.0).then_some((next, (corner + 2) % 3))
        };
        memory::collect(std::iter::successors(Some(first), next).map(site))
    }
}
