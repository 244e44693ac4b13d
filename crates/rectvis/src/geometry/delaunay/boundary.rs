//! The sites whose Voronoi cell meets that of another class: in a facet, or in any point.
//!
//! Two cells share a facet when an edge joins their sites, unless that edge is a *diagonal* among sites on one empty
//! sphere, which another triangulation might draw differently. They share a point when their sites lie on an empty sphere.

use std::array::from_fn;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::mesh::Mesh;
use super::triangulation::Delaunay;
use crate::Result;
use crate::geometry::predicates::{in_sphere, orientation};
use crate::input::{MIXED, common_class, differ};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run, chunks};

/// The slots of a task: about a millisecond of work.
const TASK: usize = 1 << 15;

/// The corners of an edge, and then the others. A triangle has the first three.
const EDGES: [[usize; 4]; 6] = [[0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3], [0, 3, 1, 2], [1, 3, 2, 0], [2, 3, 0, 1]];

impl<const D: usize, const N: usize> Delaunay<'_, D, N> {
    /// Whether each site is [`MIXED`], or its Voronoi cell shares a facet with that of an other-class site.
    pub fn sharing_a_facet(&self, classes: &[u32], run: &Run) -> Result<Vec<bool>> {
        let marks = memory::collect(classes.iter().map(|&class| AtomicBool::new(class == MIXED)))?;
        for pair in self.line.iter().flat_map(|line| line.windows(2)) {
            if differ(classes[pair[0] as usize], classes[pair[1] as usize]) {
                pair.iter().for_each(|&site| marks[site as usize].store(true, Relaxed));
            }
        }
        let mesh = self.storage.mesh();
        run.map("tracing", chunks(mesh.used(), TASK), |slots| {
            slots.for_each(|slot| mesh.mark_edges(slot as u32, classes, &marks));
            Ok(())
        })?;
        Ok(marks.into_iter().map(AtomicBool::into_inner).collect())
    }

    /// Whether each site is [`MIXED`], or its Voronoi cell shares a point with that of an other-class site.
    ///
    /// The simplices among the sites of one empty sphere are connected through their faces. If those sites differ in
    /// class, then so do the vertices of one of these simplices, and a flood fill from it reaches the others.
    pub fn sharing_a_point(&self, classes: &[u32], run: &Run) -> Result<Vec<bool>> {
        if self.line.is_some() {
            return self.sharing_a_facet(classes, run);
        }
        let mesh = self.storage.mesh();
        let (reached, marks) = (memory::zeros::<AtomicBool>(mesh.used())?, memory::zeros::<AtomicBool>(classes.len())?);
        let is_finite = |slot| mesh.simplex(slot).is_live() && !mesh.simplex(slot).vertices().contains(&mesh.infinity);
        let is_mixed =
            |&slot: &u32| is_finite(slot) && common_class(mesh.sites(slot).map(|site| classes[site])) == MIXED;
        let seeds = run.map("tracing", chunks(mesh.used(), TASK), |slots| {
            let seeds = memory::collect(slots.map(|slot| slot as u32).filter(is_mixed))?;
            seeds.iter().for_each(|&slot| reached[slot as usize].store(true, Relaxed));
            Ok(seeds)
        })?;
        run.map("tracing", seeds, |seeds| mesh.flood(seeds, &reached, &marks, run))?;
        Ok(marks.into_iter().map(AtomicBool::into_inner).collect())
    }
}

impl<const D: usize, const N: usize> Mesh<'_, D, N> {
    /// The vertices of a simplex that are sites.
    #[inline(always)]
    fn sites(&self, slot: u32) -> impl Iterator<Item = usize> {
        self.simplex(slot).vertices().into_iter().filter(|&vertex| vertex < self.infinity).map(|site| site as usize)
    }

    /// Marks the sites of some simplices, and of all on the same spheres. Two threads may both take one, which does no harm.
    fn flood(&self, mut pending: Vec<u32>, reached: &[AtomicBool], marks: &[AtomicBool], run: &Run) -> Result<()> {
        let mut cancellation = Cancellation::new(run);
        while let Some(slot) = pending.pop() {
            cancellation.poll(100)?;
            let unmarked = self.sites(slot).map(|site| &marks[site]).filter(|mark| !mark.load(Relaxed));
            unmarked.for_each(|mark| mark.store(true, Relaxed));
            let simplex = self.simplex(slot);
            for link in (0..N).map(|corner| simplex.link(corner)) {
                if reached[link.slot() as usize].load(Relaxed) {
                    continue;
                }
                let beyond = self.simplex(link.slot()).vertex(link.corner());
                if beyond != self.infinity
                    && in_sphere(&self.corners(simplex.vertices()), &self.points[beyond as usize]).is_eq()
                {
                    reached[link.slot() as usize].store(true, Relaxed);
                    pending.try_push(link.slot())?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn mark_edges(&self, slot: u32, classes: &[u32], marks: &[AtomicBool]) {
        let simplex = self.simplex(slot);
        let vertices = simplex.vertices();
        let class: [u32; N] = from_fn(|corner| classes.get(vertices[corner] as usize).copied().unwrap_or(MIXED));
        let is_marked = |corner: usize| marks.get(vertices[corner] as usize).is_none_or(|mark| mark.load(Relaxed));
        let is_pure = class.iter().fold(class[0] != MIXED, |pure, &other| pure & (other == class[0]));
        if !simplex.is_live() | is_pure {
            return;
        }
        let is_tied = |vertex: u32| u8::from(self.tied[vertex as usize].load(Relaxed));
        if D == 2 && !vertices.contains(&self.infinity) && vertices.into_iter().map(is_tied).sum::<u8>() < 2 {
            // No edge is a diagonal, and each corner differs from some other.
            return vertices.into_iter().for_each(|vertex| marks[vertex as usize].store(true, Relaxed));
        }
        if (0..N).fold(true, |all, corner| all & is_marked(corner)) {
            return;
        }
        for &edge in &EDGES[..D * N / 2] {
            let [a, b, ..] = edge;
            let is_undecided = differ(class[a], class[b]) & !(is_marked(a) & is_marked(b));
            if is_undecided && vertices[a].max(vertices[b]) < self.infinity && self.has_facet(slot, edge) {
                [a, b].into_iter().for_each(|corner| marks[vertices[corner] as usize].store(true, Relaxed));
            }
        }
    }

    /// Whether the Voronoi cells of the ends of an edge share a facet.
    ///
    /// The vertices of what they share are the centres of the spheres around the edge. A segment needs two different
    /// ones. A polygon needs three, and then the sphere changes three times on the way round.
    #[inline(always)]
    pub(super) fn has_facet(&self, slot: u32, edge: [usize; 4]) -> bool {
        let simplex = self.simplex(slot);
        let vertices = simplex.vertices();
        if D == 2 {
            let link = simplex.link(edge[2]);
            let beyond = self.simplex(link.slot()).vertex(link.corner());
            return vertices[edge[2]].max(beyond) == self.infinity
                || in_sphere(&self.corners(vertices), &self.points[beyond as usize]).is_ne();
        }
        let changes = |&[behind, shared, beyond]: &[u32; 3]| {
            let last = if shared == self.infinity { beyond } else { shared };
            let corners = self.corners(from_fn(|corner| [vertices[edge[0]], vertices[edge[1]], behind, last][corner]));
            if shared == self.infinity {
                return orientation(&corners).is_ne();
            }
            [behind, beyond].contains(&self.infinity) || in_sphere(&corners, &self.points[beyond as usize]).is_ne()
        };
        self.around(slot, edge).filter(changes).nth(2).is_some()
    }

    /// Goes once round an edge in space. Each step gives three vertices off the edge: the one that it leaves behind, the
    /// one on the face that it crosses, and the one beyond.
    #[inline(always)]
    fn around(&self, start: u32, edge: [usize; 4]) -> impl Iterator<Item = [u32; 3]> {
        let first = self.simplex(start);
        let mut state = Some((first, edge[2], first.vertex(edge[3])));
        std::iter::from_fn(move || {
            let (simplex, behind, shared) = state?;
            let link = simplex.link(behind);
            let next = self.simplex(link.slot());
            let beyond = next.vertex(link.corner());
            let corner = (1..N).map(|corner| corner * usize::from(next.vertex(corner) == shared)).sum();
            state = (link.slot() != start).then_some((next, corner, beyond));
            Some([simplex.vertex(behind), shared, beyond])
        })
    }
}
