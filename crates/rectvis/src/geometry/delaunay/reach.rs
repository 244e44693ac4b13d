//! The vertices that a point of a box could have as neighbours, if it were inserted.
//!
//! They belong to the simplices whose closed spheres meet the box. Those simplices are connected: the ones that the box
//! itself meets are, and so is the cavity of each of its points.

use std::array::from_fn;

use super::Delaunay;
use super::cursor::lengthen;
use super::mesh::Mesh;
use super::predicates::{ERROR, FLOOR, dot};
use crate::Result;
use crate::runtime::memory;

/// One thread's searches of a triangulation that has simplices.
pub(crate) struct Reach<'a, const D: usize, const N: usize> {
    mesh: Mesh<'a, D, N>,
    start: u32,
    /// A bit for each slot, which is set while it is in the queue.
    queued: Vec<u64>,
    queue: Vec<u32>,
    /// The simplices tested so far.
    pub work: usize,
}

impl<'a, const D: usize, const N: usize> Reach<'a, D, N> {
    pub fn new(delaunay: &'a Delaunay<D, N>) -> Self {
        let mesh = delaunay.storage.mesh();
        Self { mesh, start: mesh.live_near(0), queued: Vec::new(), queue: Vec::new(), work: 0 }
    }

    /// Whether all sites within reach of a box are proved to pass `test`, by a look at no more than about `most`
    /// simplices. The box holds `site`, and is in the coordinates of [`Delaunay::points`].
    #[inline]
    pub fn all(&mut self, bounds: &[[f64; D]; 2], site: u32, most: usize, test: impl Fn(u32) -> bool) -> Result<bool> {
        let mesh = self.mesh;
        if self.queued.is_empty() {
            self.queued = memory::zeros(mesh.used().div_ceil(64))?;
        }
        let Some((start, _)) = mesh.locate(self.start, &mesh.points[site as usize]) else { return Ok(false) };
        lengthen(&mut self.queue, 1)?;
        (self.start, self.queue[0]) = (start, start);
        self.queued[start as usize / 64] |= 1 << (start % 64);
        let (mut next, mut len, mut passed) = (0, 1, true);
        while next < len && passed {
            lengthen(&mut self.queue, len + N)?;
            let simplex = mesh.simplex(self.queue[next]);
            let vertices = simplex.vertices();
            if !mesh.misses(vertices, bounds) {
                passed = next < most && vertices.iter().all(|&vertex| vertex >= mesh.infinity || test(vertex));
                for slot in from_fn::<_, N, _>(|corner| simplex.link(corner).slot()) {
                    let (word, bit) = (&mut self.queued[slot as usize / 64], 1 << (slot % 64));
                    self.queue[len] = slot;
                    len += usize::from(*word & bit == 0);
                    *word |= bit;
                }
            }
            next += 1;
        }
        self.queue[..len].iter().for_each(|&slot| self.queued[slot as usize / 64] = 0);
        self.work += next;
        Ok(passed)
    }
}

impl<const D: usize, const N: usize> Mesh<'_, D, N> {
    /// Whether the closed sphere of a simplex is proved to miss a box.
    ///
    /// Take the first corner as the origin. The power of a point q is then w·q − V|q|², where V is the simplex's volume
    /// and w sums, over the edges e from the origin, |e|² times the normal of the face opposite e. For a ghost, V is 0
    /// and w is the normal of its face of the hull. The greatest power in the box is found axis by axis.
    #[inline(always)]
    fn misses(&self, vertices: [u32; N], bounds: &[[f64; D]; 2]) -> bool {
        let corners = self.corners(vertices);
        let offset = |point: &[f64; D]| from_fn::<_, D, _>(|axis| point[axis] - corners[0][axis]);
        let (edges, low, high) =
            (from_fn::<_, D, _>(|edge| offset(&corners[edge + 1])), offset(&bounds[0]), offset(&bounds[1]));
        let farthest: [f64; D] = from_fn(|axis| greater(-low[axis], high[axis]));
        let (reach, normals) = (dot(&farthest, &farthest), normals(&edges));
        let mut squares: [f64; D] = from_fn(|edge| dot(&edges[edge], &edges[edge]));
        let mut slope: [f64; D] = from_fn(|axis| dot(&squares, &from_fn(|edge| normals[edge][axis])));
        // The true volume is positive, so this only brings the estimate nearer.
        let mut volume = greater(dot(&normals[0], &edges[0]), 0.0);
        if let Some(infinite) = self.infinite_corner(vertices) {
            (squares[infinite - 1], slope, volume) = (reach, from_fn(|axis| reach * normals[infinite - 1][axis]), 0.0);
        }
        let best: [f64; D] = from_fn(|axis| -greater(-greater(slope[axis] * (0.5 / volume), low[axis]), -high[axis]));
        let peak = dot(&best, &from_fn(|axis| slope[axis] - volume * best[axis]));
        // These are the terms of a power with the farthest point of the box as one offset, rounded no more often, so
        // they have the bound of an `Estimate`. Doubling it covers the rounding of the best point.
        let first = reach + FLOOR;
        let (product, sum) =
            squares.iter().fold((first, first), |(product, sum), square| (product * (square + FLOOR), sum + square));
        -peak * peak.abs() > product * sum * (32.0 * ERROR * ERROR)
    }
}

/// The second, if the first is NaN.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// For each edge from the first corner, the normal of the face that the others span, pointing to that edge's side.
#[inline(always)]
fn normals<const D: usize>(edges: &[[f64; D]; D]) -> [[f64; D]; D] {
    from_fn(|edge| {
        let (a, b) = (&edges[(edge + 1) % D], &edges[(edge + 2) % D]);
        from_fn(|axis| match D {
            2 if axis == edge => a[1 - axis],
            2 => -a[1 - axis],
            _ => a[(axis + 1) % D] * b[(axis + 2) % D] - a[(axis + 2) % D] * b[(axis + 1) % D],
        })
    })
}
