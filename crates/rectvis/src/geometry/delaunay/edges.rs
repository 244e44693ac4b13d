//! The edges of a triangulation, and which of them are walls.
//!
//! An edge is a *wall* when the Voronoi cells of its ends share a face of positive size. The other edges are diagonals
//! among sites on one empty sphere, which another triangulation might draw differently.

use std::array::from_fn;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Delaunay;
use super::mesh::Mesh;
use super::predicates::{in_sphere, orientation};
use crate::Result;
use crate::input::{MIXED, differ};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, chunks};

/// The slots of a task: about a millisecond of work.
const TASK: usize = 1 << 15;

/// The corners of an edge, and then the others. A triangle has the first three.
const EDGES: [[usize; 4]; 6] = [[0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3], [0, 3, 1, 2], [1, 3, 2, 0], [2, 3, 0, 1]];

/// Which edges count.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Edges {
    All,
    Walls,
}

/// The sites that an edge joins to each site.
pub(crate) struct Neighbors {
    starts: Vec<usize>,
    sites: Vec<u32>,
}

impl Neighbors {
    /// In no particular order.
    #[inline]
    pub fn of(&self, site: usize) -> &[u32] {
        &self.sites[self.starts[site]..self.starts[site + 1]]
    }
}

impl<const D: usize, const N: usize> Delaunay<'_, D, N> {
    /// Each edge between two sites once, in no particular order.
    pub fn edges(&self, which: Edges, run: &Run) -> Result<Vec<[u32; 2]>> {
        if let Some(chain) = &self.chain {
            return memory::collect(chain.windows(2).map(|pair| [pair[0], pair[1]]));
        }
        let mesh = self.storage.mesh();
        let parts = run.map("linking", chunks(mesh.used(), TASK), |slots| mesh.edges(slots, which))?;
        let mut edges = memory::with_capacity(parts.iter().map(Vec::len).sum())?;
        edges.extend(parts.into_iter().flatten());
        Ok(edges)
    }

    /// The neighbours of each site.
    pub fn neighbors(&self, which: Edges, run: &Run) -> Result<Neighbors> {
        let edges = self.edges(which, run)?;
        let mut starts = memory::zeros::<usize>(self.storage.infinity as usize + 1)?;
        edges.as_flattened().iter().for_each(|&site| starts[site as usize] += 1);
        (1..starts.len()).for_each(|site| starts[site] += starts[site - 1]);
        let mut sites = memory::zeros::<u32>(2 * edges.len())?;
        for [from, to] in edges.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
            starts[from as usize] -= 1;
            sites[starts[from as usize]] = to;
        }
        Ok(Neighbors { starts, sites })
    }

    /// Whether each site is [`MIXED`], or shares a wall with a site whose class differs.
    pub fn on_boundary(&self, classes: &[u32], run: &Run) -> Result<Vec<bool>> {
        let marks = memory::collect(classes.iter().map(|&class| AtomicBool::new(class == MIXED)))?;
        for pair in self.chain.iter().flat_map(|chain| chain.windows(2)) {
            if differ(classes[pair[0] as usize], classes[pair[1] as usize]) {
                pair.iter().for_each(|&site| marks[site as usize].store(true, Relaxed));
            }
        }
        let mesh = self.storage.mesh();
        run.map("tracing", chunks(mesh.used(), TASK), |slots| {
            slots.for_each(|slot| mesh.mark_walls(slot as u32, classes, &marks));
            Ok(())
        })?;
        Ok(marks.into_iter().map(AtomicBool::into_inner).collect())
    }
}

impl<const D: usize, const N: usize> Mesh<'_, D, N> {
    /// The edges that belong to the simplices in some slots.
    fn edges(&self, slots: Range<usize>, which: Edges) -> Result<Vec<[u32; 2]>> {
        let mut edges = Vec::new();
        for slot in slots.map(|slot| slot as u32).filter(|&slot| self.simplex(slot).is_live()) {
            let vertices = self.simplex(slot).vertices();
            for &edge in &EDGES[..D * N / 2] {
                let ends = [vertices[edge[0]], vertices[edge[1]]];
                let is_own = ends[0].max(ends[1]) < self.infinity && self.owns(slot, ends, edge);
                if is_own && (which == Edges::All || self.is_wall(slot, edge)) {
                    edges.try_push(ends)?;
                }
            }
        }
        Ok(edges)
    }

    /// True for exactly one of the simplices around an edge.
    #[inline(always)]
    fn owns(&self, slot: u32, ends: [u32; 2], edge: [usize; 4]) -> bool {
        if D == 2 {
            return ends[0] < ends[1];
        }
        // In a scrambled order, most simplices soon meet a lesser one.
        let rank = |slot: u32| slot.wrapping_mul(0x9e37_79b9);
        self.around(slot, edge).all(|(other, _)| rank(other) >= rank(slot))
    }

    #[inline(always)]
    fn mark_walls(&self, slot: u32, classes: &[u32], marks: &[AtomicBool]) {
        let simplex = self.simplex(slot);
        let vertices = simplex.vertices();
        let class: [u32; N] = from_fn(|corner| classes.get(vertices[corner] as usize).copied().unwrap_or(MIXED));
        let is_marked = |corner: usize| marks.get(vertices[corner] as usize).is_none_or(|mark| mark.load(Relaxed));
        let is_pure = class.iter().fold(class[0] != MIXED, |pure, &other| pure & (other == class[0]));
        if !simplex.is_live() | is_pure | (0..N).fold(true, |all, corner| all & is_marked(corner)) {
            return;
        }
        for &edge in &EDGES[..D * N / 2] {
            let [a, b, ..] = edge;
            let is_open = differ(class[a], class[b]) & !(is_marked(a) & is_marked(b));
            if is_open && vertices[a].max(vertices[b]) < self.infinity && self.is_wall(slot, edge) {
                [a, b].into_iter().for_each(|corner| marks[vertices[corner] as usize].store(true, Relaxed));
            }
        }
    }

    /// Whether an edge between two sites is a wall.
    ///
    /// The corners of the wall are the centres of the spheres around the edge. A segment needs two different ones. A
    /// polygon needs three, and then the sphere changes three times on the way round.
    #[inline(always)]
    fn is_wall(&self, slot: u32, edge: [usize; 4]) -> bool {
        let simplex = self.simplex(slot);
        let vertices = simplex.vertices();
        if D == 2 {
            let link = simplex.link(edge[2]);
            let beyond = self.simplex(link.slot()).vertex(link.corner());
            return vertices[edge[2]].max(beyond) == self.infinity
                || in_sphere(&self.corners(vertices), &self.points[beyond as usize]).is_ne();
        }
        let changes = |&(_, [behind, shared, beyond]): &(u32, [u32; 3])| {
            let last = if shared == self.infinity { beyond } else { shared };
            let corners = self.corners(from_fn(|corner| [vertices[edge[0]], vertices[edge[1]], behind, last][corner]));
            if shared == self.infinity {
                return orientation(&corners).is_ne();
            }
            [behind, beyond].contains(&self.infinity) || in_sphere(&corners, &self.points[beyond as usize]).is_ne()
        };
        self.around(slot, edge).filter(changes).nth(2).is_some()
    }

    /// Goes once round an edge in space. Each step gives the slot that it enters, and three vertices off the edge: the
    /// one that it leaves behind, the one on the face that it crosses, and the one beyond.
    #[inline(always)]
    fn around(&self, start: u32, edge: [usize; 4]) -> impl Iterator<Item = (u32, [u32; 3])> {
        let first = self.simplex(start);
        let mut state = Some((first, edge[2], first.vertex(edge[3])));
        std::iter::from_fn(move || {
            let (simplex, behind, shared) = state?;
            let link = simplex.link(behind);
            let next = self.simplex(link.slot());
            let beyond = next.vertex(link.corner());
            let corner = (1..N).map(|corner| corner * usize::from(next.vertex(corner) == shared)).sum();
            state = (link.slot() != start).then_some((next, corner, beyond));
            Some((link.slot(), [simplex.vertex(behind), shared, beyond]))
        })
    }
}
