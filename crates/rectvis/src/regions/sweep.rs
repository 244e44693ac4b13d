//! From a closed outline to a planar subdivision, by a sweep over its vertices in lexicographic order (Shamos and Hoey,
//! 1976).
//!
//! A segment is split at each vertex that lies on it, and segments that coincide are added up. Where two cross, one is
//! [bent](super::mend) and the sweep must be repeated. Each face gets the first class that winds round it. All tests
//! are exact.

use std::cmp::Ordering;

use super::Point;
use super::mend::Rounding;
use super::outline::Segment;
use super::sides::{OUTSIDE, Sides, cancel};
use super::status::{END, Status};
use super::subdivision::{Builder, NONE};
use crate::Result;
use crate::geometry::predicates::orientation;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

/// The vertices between two reports of progress.
const REPORT: usize = 1 << 13;

pub(super) struct Swept {
    /// If the segments are closed, and no two have crossed.
    pub builder: Option<Builder>,
    entries: Vec<Entry>,
    /// For each bend, the least and the greatest vertex of the two parts.
    pub bent: Vec<[u32; 2]>,
}

impl Swept {
    /// As they have been split, added up and bent.
    pub fn segments(self) -> Result<(Vec<Segment>, Vec<[u32; 2]>)> {
        let segments = self.entries.into_iter().map(|entry| entry.segment).filter(|own| own.sides[0] != own.sides[1]);
        Ok((memory::collect(segments)?, self.bent))
    }
}

pub(super) fn sweep(
    vertices: &[Point],
    segments: Vec<Segment>,
    are_closed: bool,
    rounding: Rounding,
    run: &Run,
) -> Result<Swept> {
    run.stage("joining", vertices.len())?;
    let builder = are_closed.then(|| Builder::new(segments.len())).transpose()?;
    let mut sweep = Sweep::new(vertices, segments, builder, rounding)?;
    for vertex in 0..vertices.len() {
        sweep.visit(vertex as u32)?;
        // Segments that were bent through the vertex go on from it.
        while sweep.starting[vertex] != NONE {
            sweep.visit(vertex as u32)?;
        }
        if vertex % REPORT == REPORT - 1 {
            run.advance(REPORT)?;
        }
    }
    Ok(Swept { builder: sweep.builder, entries: sweep.entries, bent: sweep.bent })
}

/// A segment in a list: at first of those that start at one vertex, and then of those in one bundle.
#[derive(Clone, Copy)]
struct Entry {
    /// One that has cancelled has the same class on both sides.
    segment: Segment,
    next: u32,
}

/// The segments between two vertices that the sweep line cuts.
#[derive(Clone, Copy)]
struct Bundle {
    points: [Point; 2],
    ends: [u32; 2],
    first: u32,
    /// Its edge of the subdivision, if the classes on its sides differ.
    edge: u32,
    above: Face,
}

#[derive(Clone, Copy)]
struct Face {
    number: u32,
    class: u32,
    /// Where not just that class winds round it once, its place among the sweep's `windings`.
    winding: u32,
}

struct Sweep<'a> {
    vertices: &'a [Point],
    rounding: Rounding,
    entries: Vec<Entry>,
    /// For each vertex, the first entry that starts there, and a node of the status that ends there.
    starting: Vec<u32>,
    ending: Vec<u32>,
    /// From the bottom up.
    status: Status<Bundle>,
    /// The sums of all segments below some faces.
    windings: Vec<Vec<Sides>>,
    /// `None` once two segments have crossed.
    builder: Option<Builder>,
    bent: Vec<[u32; 2]>,
    /// Of the present vertex, from the bottom up.
    arriving: Vec<u32>,
    leaving: Vec<u32>,
    sum: Vec<Sides>,
}

impl<'a> Sweep<'a> {
    fn new(
        vertices: &'a [Point],
        segments: Vec<Segment>,
        builder: Option<Builder>,
        rounding: Rounding,
    ) -> Result<Self> {
        let mut starting = memory::filled(NONE, vertices.len())?;
        let entries = memory::collect(segments.into_iter().zip(0..).map(|(segment, index)| Entry {
            segment,
            next: std::mem::replace(&mut starting[segment.ends[0] as usize], index),
        }))?;
        let above = Face { number: 0, class: OUTSIDE, winding: NONE };
        let end = Bundle { points: [[0.0; 2]; 2], ends: [NONE; 2], first: NONE, edge: NONE, above };
        Ok(Self {
            vertices,
            rounding,
            builder,
            bent: Vec::new(),
            entries,
            starting,
            ending: memory::filled(END, vertices.len())?,
            status: Status::new(end),
            windings: Vec::new(),
            arriving: Vec::new(),
            leaving: Vec::new(),
            sum: Vec::new(),
        })
    }

    fn visit(&mut self, vertex: u32) -> Result<()> {
        let below = self.find_arriving(vertex)?;
        let top = self.status[self.arriving.last().copied().unwrap_or(below)].above;
        for index in 0..self.arriving.len() {
            let Bundle { ends, first, edge, .. } = self.status[self.arriving[index]];
            if ends[0] == vertex {
                let last = self.list(first).last().unwrap_or(first);
                self.entries[last as usize].next = std::mem::replace(&mut self.starting[vertex as usize], first);
            } else if ends[1] != vertex {
                self.reroute(first, vertex, vertex)?;
            }
            self.builder.iter_mut().try_for_each(|builder| builder.arrive(edge, vertex))?;
        }
        let (last, used) = self.leave(vertex, below)?;
        self.arriving.iter().skip(used).try_for_each(|&node| remove(&mut self.status, node))?;
        if let Some(builder) = &mut self.builder {
            builder.link_round_vertex();
            // The face above the vertex goes on.
            builder.join(self.status[last].above.number, top.number);
        }
        let above = self.status.after(last);
        self.part_from_next(below, vertex)?;
        if last != below && above != END && self.status[above].ends[1] != NONE {
            self.part_from_next(self.status.before(above), vertex)?;
        }
        Ok(())
    }

    /// Lists the bundles that end at a vertex or pass through it, and gives the one below them.
    #[inline]
    fn find_arriving(&mut self, vertex: u32) -> Result<u32> {
        let (point, status, known) = (self.vertices[vertex as usize], &self.status, self.ending[vertex as usize]);
        let side_of =
            |bundle: &Bundle| if bundle.ends[1] == vertex { Ordering::Equal } else { side(bundle.points, point) };
        let mut below = known;
        if status[known].ends[1] != vertex {
            below = status.last(|bundle| side_of(bundle).is_gt());
        } else {
            while below != END && side_of(&status[below]).is_eq() {
                below = status.before(below);
            }
        }
        self.arriving.clear();
        let mut node = status.after(below);
        while node != END && side_of(&status[node]).is_eq() {
            self.arriving.try_push(node)?;
            node = status.after(node);
        }
        Ok(below)
    }

    /// Puts the segments that start at a vertex above a node, in those of the arriving ones while they last. Gives the
    /// top one, and how many there are.
    #[inline]
    fn leave(&mut self, vertex: u32, mut below: u32) -> Result<(u32, usize)> {
        let (point, mut leaving) = (self.vertices[vertex as usize], std::mem::take(&mut self.leaving));
        leaving.clear();
        let first = std::mem::replace(&mut self.starting[vertex as usize], NONE);
        leaving.try_extend(self.list(first))?;
        let end = |entries: &[Entry], entry: u32| entries[entry as usize].segment.ends[1];
        let vertices = self.vertices;
        let turn = |a: u32, b: u32| match a == b {
            true => Ordering::Equal,
            false => side([point, vertices[b as usize]], vertices[a as usize]),
        };
        leaving.sort_unstable_by(|&a, &b| {
            let [a, b] = [a, b].map(|entry| end(&self.entries, entry));
            turn(a, b).then(a.cmp(&b))
        });
        let (mut rest, mut count) = (&leaving[..], 0);
        while let Some(&first) = rest.first() {
            let to = end(&self.entries, first);
            let collinear =
                1 + rest[1..].iter().take_while(|&&entry| turn(to, end(&self.entries, entry)).is_eq()).count();
            let collinear = rest.split_off(..collinear).unwrap_or_default();
            if !self.bundle(collinear, [vertex, to])? {
                continue;
            }
            let (edge, above) = self.cross(self.status[below].above, first, vertex)?;
            let bundle = Bundle { points: [point, vertices[to as usize]], ends: [vertex, to], first, edge, above };
            below = match self.arriving.get(count) {
                Some(&node) => {
                    self.status[node] = bundle;
                    node
                }
                None => self.status.insert_after(below, bundle)?,
            };
            (self.ending[to as usize], count) = (below, count + 1);
        }
        self.leaving = leaving;
        Ok((below, count))
    }

    /// Cuts collinear entries to the `ends` of the first, adds them up, and lists the sum from the first on. Tells
    /// whether any is left.
    #[inline]
    fn bundle(&mut self, collinear: &[u32], ends: [u32; 2]) -> Result<bool> {
        collinear.iter().for_each(|&entry| self.entries[entry as usize].next = NONE);
        if collinear.len() == 1 {
            return Ok(true);
        }
        self.sum.clear();
        for &entry in collinear {
            if self.entries[entry as usize].segment.ends != ends {
                self.reroute(entry, ends[1], ends[0])?;
            }
            self.sum.try_push(self.entries[entry as usize].segment.sides)?;
        }
        cancel(&mut self.sum)?;
        for (index, &entry) in collinear.iter().enumerate() {
            let sides = self.sum.get(index).copied().unwrap_or([OUTSIDE; 2]);
            let next = if index + 1 < self.sum.len() { collinear[index + 1] } else { NONE };
            self.entries[entry as usize] = Entry { segment: Segment { ends, sides }, next };
        }
        Ok(!self.sum.is_empty())
    }

    /// The edge of a new bundle, and the face above it.
    #[inline]
    fn cross(&mut self, below: Face, first: u32, vertex: u32) -> Result<(u32, Face)> {
        let Entry { segment: Segment { sides: [mut class, lower], .. }, next } = self.entries[first as usize];
        let mut winding = NONE;
        if self.builder.is_some() && (below.winding, next, lower) != (NONE, NONE, below.class) {
            let plain = [[below.class, OUTSIDE]];
            let before = self.windings.get(below.winding as usize).map_or(&plain[..], Vec::as_slice);
            let crossed = self.list(first).map(|entry| self.entries[entry as usize].segment.sides);
            let mut sum = memory::collect(before.iter().copied().chain(crossed))?;
            cancel(&mut sum)?;
            class = sum.first().map_or(OUTSIDE, |sides| sides[0]);
            if sum.len() > 1 {
                winding = self.windings.len() as u32;
                self.windings.try_push(sum)?;
            }
        }
        let (edge, number) = match &mut self.builder {
            Some(builder) if class != below.class => builder.leave(vertex, [class, below.class], below.number)?,
            _ => (NONE, below.number),
        };
        Ok((edge, Face { number, class, winding }))
    }

    /// Bends bundles, and takes them out of the status, until the two that are neighbours above a node don't cross.
    #[inline]
    fn part_from_next(&mut self, mut node: u32, vertex: u32) -> Result<()> {
        loop {
            let pair = [node, self.status.after(node)];
            let [lower, upper] = pair.map(|node| &self.status[node]);
            // They are in order now, so they cross just if they are not where the first of them ends.
            let cross = match lower.ends[1].cmp(&upper.ends[1]) {
                _ if pair.contains(&END) => false,
                Ordering::Less => side(upper.points, lower.points[1]).is_gt(),
                Ordering::Equal => false,
                Ordering::Greater => side(lower.points, upper.points[1]).is_lt(),
            };
            if !cross {
                return Ok(());
            }
            let (bent, end) = self.rounding.bend([lower.points, upper.points]);
            let (first, through) = (self.status[pair[bent]].first, self.status[pair[1 - bent]].ends[end]);
            let [from, to] = self.status[pair[bent]].ends;
            self.bent.try_push([from.min(through), to.max(through)])?;
            self.builder = None;
            self.reroute(first, through, vertex)?;
            node = if bent == 0 { self.status.before(node) } else { node };
            remove(&mut self.status, pair[bent])?;
        }
    }

    /// Makes two of each segment in a list, which meet at a vertex. This sweep takes those new ones that start at
    /// `soonest` or later.
    fn reroute(&mut self, mut entry: u32, through: u32, soonest: u32) -> Result<()> {
        while entry != NONE {
            let Entry { segment: Segment { ends: [from, to], sides }, next } = self.entries[entry as usize];
            self.entries[entry as usize].segment = Segment::new([from, through], sides);
            let (segment, mut list) = (Segment::new([through, to], sides), NONE);
            if segment.ends[0] >= soonest {
                list = std::mem::replace(&mut self.starting[segment.ends[0] as usize], self.entries.len() as u32);
            }
            self.entries.try_push(Entry { segment, next: list })?;
            entry = next;
        }
        Ok(())
    }

    #[inline]
    fn list(&self, first: u32) -> impl Iterator<Item = u32> {
        let some = |entry: u32| (entry != NONE).then_some(entry);
        std::iter::successors(some(first), move |&entry| some(self.entries[entry as usize].next))
    }
}

/// The node may still be known as one that ends at some vertex, and so must not seem to.
#[inline]
fn remove(status: &mut Status<Bundle>, node: u32) -> Result<()> {
    status[node].ends = [NONE; 2];
    status.remove(node)
}

/// `Greater` if a point is to the left of a segment's line.
#[inline(always)]
fn side([a, b]: [Point; 2], point: Point) -> Ordering {
    orientation(&[a, b, point])
}
