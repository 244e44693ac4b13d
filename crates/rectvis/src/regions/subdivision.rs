//! A planar subdivision as half-edges, and the polygons and lines that it is made of.

use super::Point;
use super::sides::{OUTSIDE, Sides};
use crate::Result;
use crate::geometry::predicates::orientation;
use crate::runtime::memory::{self, Grow};

/// A shell and then its holes. Each ring ends in its first vertex.
pub(super) type Polygon = Vec<Vec<Point>>;

/// No edge, entry or place.
pub(super) const NONE: u32 = u32::MAX;

/// One side of an edge, walked so that this side is on the left. The two halves of an edge differ in the last bit of
/// their numbers.
#[derive(Clone, Copy)]
pub(super) struct Half {
    pub from: u32,
    pub class: u32,
    pub face: u32,
    /// The next one round the face.
    next: u32,
}

/// No two edges cross, each has different classes on its sides, and each face is connected.
#[derive(Clone)]
pub(super) struct Subdivision {
    /// In lexicographic order.
    pub vertices: Vec<Point>,
    /// The first of each edge starts at the lesser vertex, and those vertices ascend.
    pub halves: Vec<Half>,
    /// More than the number of any face.
    pub faces: usize,
}

/// Takes the edges at one vertex after another, from the bottom up.
pub(super) struct Builder {
    halves: Vec<Half>,
    /// For each face, one with a lesser number that it is a part of, or itself.
    parents: Vec<u32>,
    /// The halves that start at the present vertex, clockwise, and how many are of edges that arrive.
    round: Vec<u32>,
    arrived: usize,
}

impl Builder {
    /// Face 0 is the outside.
    pub fn new(edges: usize) -> Result<Self> {
        Ok(Self { halves: memory::with_capacity(2 * edges)?, parents: vec![0], round: Vec::new(), arrived: 0 })
    }

    /// Ends an edge, unless it is [`NONE`].
    #[inline]
    pub fn arrive(&mut self, edge: u32, vertex: u32) -> Result<()> {
        let Some(half) = self.halves.get_mut(edge as usize | 1) else { return Ok(()) };
        (half.from, self.arrived) = (vertex, self.arrived + 1);
        self.round.try_push(edge + 1)
    }

    /// Begins an edge above a face. Gives the edge, and a new face above it.
    #[inline]
    pub fn leave(&mut self, from: u32, [upper, lower]: Sides, below: u32) -> Result<(u32, u32)> {
        let (edge, above) = (self.halves.len() as u32, self.parents.len() as u32);
        let half = |class, face| Half { from, class, face, next: NONE };
        self.halves.try_extend([half(upper, above), half(lower, below)])?;
        self.parents.try_push(above)?;
        self.round.try_push(edge)?;
        Ok((edge, above))
    }

    /// A way that arrives keeps its face on the left if it leaves by the next edge clockwise.
    #[inline]
    pub fn link_round_vertex(&mut self) {
        self.round[std::mem::take(&mut self.arrived)..].reverse();
        let Some(mut before) = self.round.last().copied() else { return };
        for half in self.round.drain(..) {
            self.halves[before as usize ^ 1].next = half;
            before = half;
        }
    }

    #[inline]
    pub fn join(&mut self, a: u32, b: u32) {
        let [a, b] = [a, b].map(|mut face| {
            while self.parents[face as usize] != face {
                self.parents[face as usize] = self.parents[self.parents[face as usize] as usize];
                face = self.parents[face as usize];
            }
            face
        });
        self.parents[a.max(b) as usize] = a.min(b);
    }

    pub fn finish(self, vertices: Vec<Point>) -> Subdivision {
        let (Self { mut halves, parents: mut numbers, .. }, mut faces) = (self, 0);
        for face in 0..numbers.len() {
            let parent = numbers[face] as usize;
            (numbers[face], faces) = if parent == face { (faces, faces + 1) } else { (numbers[parent], faces) };
        }
        halves.iter_mut().for_each(|half| half.face = numbers[half.face as usize]);
        Subdivision { vertices, halves, faces: faces as usize }
    }
}

impl Subdivision {
    /// The class and the polygon of each face inside the bounds, in the order of their least vertices.
    ///
    /// A way round a face may come back to a vertex. It is cut there, so that each ring is simple. As the face is
    /// connected, just one of its rings runs anticlockwise.
    pub fn polygons(&self) -> Result<Vec<(u32, Polygon)>> {
        let mut polygons: Vec<(u32, Polygon)> = memory::filled((OUTSIDE, Vec::new()), self.faces)?;
        let (mut is_done, mut places) =
            (memory::filled(false, self.halves.len())?, memory::filled(NONE, self.vertices.len())?);
        let mut way: Vec<u32> = Vec::new();
        for (first, &Half { class, face, .. }) in self.halves.iter().enumerate() {
            if is_done[first] || class == OUTSIDE {
                continue;
            }
            let (polygon, mut half) = (&mut polygons[face as usize], first);
            polygon.0 = class;
            loop {
                let Half { from, next, .. } = self.halves[half];
                if let Some(ring) = way.get(places[from as usize] as usize..).filter(|ring| ring.first() == Some(&from))
                {
                    self.add_ring(&mut polygon.1, ring)?;
                    way.truncate(places[from as usize] as usize);
                }
                if std::mem::replace(&mut is_done[half], true) {
                    break;
                }
                (places[from as usize], half) = (way.len() as u32, next as usize);
                way.try_push(from)?;
            }
        }
        polygons.retain(|polygon| polygon.0 != OUTSIDE);
        Ok(polygons)
    }

    /// A ring starts at its least vertex. That is a corner of its hull, so the turn there tells which way it runs.
    fn add_ring(&self, polygon: &mut Polygon, ring: &[u32]) -> Result<()> {
        let least = (0..ring.len()).min_by_key(|&place| ring[place]).unwrap_or(0);
        let points =
            memory::collect(ring[least..].iter().chain(&ring[..=least]).map(|&at| self.vertices[at as usize]))?;
        let (is_shell, last) = (orientation(&[points[ring.len() - 1], points[0], points[1]]).is_gt(), polygon.len());
        polygon.try_reserve_exact(usize::from(last == 0)).map_err(|_| memory::refused::<Polygon>(1))?;
        polygon.try_push(points)?;
        polygon.swap(if is_shell { 0 } else { last }, last);
        Ok(())
    }

    /// The lines between two of the `classes`, with the lesser on the left. Each goes on while just two edges meet.
    pub fn lines(&self, class: impl Fn(u32) -> u32) -> Result<Vec<(Sides, Vec<Point>)>> {
        let sides = |half: usize| [half, half ^ 1].map(|half| class(self.halves[half].class));
        let next = |half: usize| self.halves[half].next as usize;
        let goes_on = |half: usize| next(next(half) ^ 1) == half ^ 1;
        let (mut lines, mut is_done) = (Vec::new(), memory::filled(false, self.halves.len())?);
        // What is left after the lines that have a start is rings.
        for are_rings in [false, true] {
            for first in 0..self.halves.len() {
                let ([left, right], mut half) = (sides(first), first);
                if is_done[first] || left >= right || right == OUTSIDE || goes_on(first ^ 1) != are_rings {
                    continue;
                }
                let mut line = memory::with_capacity(2)?;
                line.push(self.start(first));
                while !std::mem::replace(&mut is_done[half], true) {
                    line.try_push(self.start(half ^ 1))?;
                    half = if goes_on(half) { next(half) } else { half };
                }
                lines.try_push(([left, right], line))?;
            }
        }
        Ok(lines)
    }

    #[inline]
    pub fn start(&self, half: usize) -> Point {
        self.vertices[self.halves[half].from as usize]
    }

    /// The edges of the frame on the vertical line at `x`, from the bottom up: where each ends, and the class beside
    /// it.
    pub fn frame_at(&self, x: f64) -> impl Iterator<Item = (f64, u32)> {
        self.halves.as_chunks().0.iter().filter_map(move |&[up, down]: &[Half; 2]| {
            let [from, to] = [up, down].map(|half| self.vertices[half.from as usize]);
            (from[0] == x && to[0] == x).then_some((to[1], up.class.min(down.class)))
        })
    }
}
