//! The rounded boundary, cut to a box, and closed along the box's frame.
//!
//! All that later steps need of it is that it is *closed*: at each vertex, as many segments that have a class on their
//! left arrive as leave. Each point then has a winding number for each class, and inside the box those add up to 1,
//! however the segments cross.

use super::Point;
use super::sides::{OUTSIDE, Sides, cancel, reversed};
use crate::input::Locations;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};
use crate::{Error, Result};

/// Beyond so many, the numbers of the edges' halves might not fit 32 bits.
const MAX_SEGMENTS: usize = 1 << 30;

#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub ends: [u32; 2],
    pub sides: Sides,
}

impl Segment {
    /// From the lesser vertex to the greater. In the order of [`Outline::vertices`] its left side is then the upper
    /// one.
    #[inline]
    pub fn new([from, to]: [u32; 2], sides: Sides) -> Self {
        if from < to { Self { ends: [from, to], sides } } else { Self { ends: [to, from], sides: reversed(sides) } }
    }
}

pub(super) struct Outline {
    /// Distinct, and in lexicographic order.
    pub vertices: Vec<Point>,
    pub segments: Vec<Segment>,
}

impl Outline {
    /// Joins the `points` that are equal, to which the ends of the `segments` refer.
    pub fn new(points: &[Point], mut segments: Vec<Segment>, run: &Run) -> Result<Self> {
        if segments.len() > MAX_SEGMENTS {
            return Err(memory::refused::<Segment>(segments.len()));
        }
        let places = Locations::new(points.as_flattened(), 2, None, run)?;
        let mut ranks = memory::zeros::<u32>(points.len())?;
        for place in 0..places.len() {
            places.members(place).iter().for_each(|member| ranks[member.row as usize] = place as u32);
        }
        segments.iter_mut().for_each(|own| *own = Segment::new(own.ends.map(|end| ranks[end as usize]), own.sides));
        segments.retain(|segment| segment.ends[0] != segment.ends[1]);
        let vertices = memory::collect((0..places.len()).map(|place| points[places.row(place)].map(|at| at + 0.0)))?;
        Ok(Self { vertices, segments })
    }
}

/// Takes a closed boundary of the whole plane, and keeps what lies in a box.
pub(super) struct Clipper {
    /// West, south, east and north.
    pub bounds: [f64; 4],
    /// The class below everything, and the segments between there and the box's south-west corner.
    below: Vec<Sides>,
    points: Vec<Point>,
    segments: Vec<Segment>,
}

impl Clipper {
    /// The `southmost` class lies below all segments.
    pub fn new(bounds: [f64; 4], southmost: u32) -> Self {
        let points = [[0, 1], [0, 3], [2, 1], [2, 3]].map(|sides| sides.map(|side| bounds[side])).to_vec();
        Self { bounds, below: vec![[southmost, OUTSIDE]], points, segments: Vec::new() }
    }

    /// Adds a segment, whose ends may be infinite. `crossing` gives the other coordinate where it has a value on an
    /// axis.
    #[inline]
    pub fn add(&mut self, ends: [Point; 2], sides: Sides, crossing: impl Fn(usize, f64) -> f64) -> Result<()> {
        let [west, south, east, north] = self.bounds;
        let (mut ends, sides) =
            if ends[0][0] <= ends[1][0] { (ends, sides) } else { ([ends[1], ends[0]], reversed(sides)) };
        if ends[1][0] <= west || ends[0][0] >= east || ends[0] == ends[1] {
            return Ok(());
        }
        let on_line = |[a, b]: [Point; 2], axis: usize, value: f64| {
            let (mut point, other) = ([value; 2], 1 - axis);
            point[other] = crossing(axis, value).clamp(a[other].min(b[other]), a[other].max(b[other]));
            point
        };
        if ends[0][0] < west {
            ends[0] = on_line(ends, 0, west);
        }
        if ends[1][0] > east {
            ends[1] = on_line(ends, 0, east);
        }
        let [start, end] = ends;
        let is_inside = start[1].max(end[1]) > south && start[1].min(end[1]) < north;
        for index in (0..2).filter(|_| is_inside) {
            if !(south..=north).contains(&ends[index][1]) {
                ends[index] = on_line([start, end], 1, ends[index][1].clamp(south, north));
            }
        }
        // The part that is not above the box's south side, if there is one.
        let [from, to] = match is_inside {
            true if start[1] < south => [start[0], ends[0][0]],
            true => [ends[1][0], if end[1] < south { end[0] } else { ends[1][0] }],
            false => [start[0], if start[1].max(end[1]) <= south { end[0] } else { start[0] }],
        };
        if from == west && to > west {
            self.below.try_push(sides)?;
        }
        if is_inside && ends[0] != ends[1] {
            let ends = [self.number(ends[0])?, self.number(ends[1])?];
            self.segments.try_push(Segment { ends, sides })?;
        }
        Ok(())
    }

    /// Segments often go on from where the last one ended.
    #[inline]
    fn number(&mut self, point: Point) -> Result<u32> {
        let count = self.points.len();
        if let Some(index) = (count - 2..count).find(|&index| self.points[index] == point) {
            return Ok(index as u32);
        }
        self.points.try_push(point)?;
        u32::try_from(count).map_err(|_| Error::TooManyRows { rows: count })
    }

    /// Closes the segments along two ways from the south-west corner to the north-east one, by the south and by the
    /// north.
    pub fn close(self, run: &Run) -> Result<Outline> {
        let Self { bounds: [west, south, east, north], mut below, points, segments } = self;
        let Outline { vertices, mut segments } = Outline::new(&points, segments, run)?;
        drop(points);
        let is_framed =
            memory::collect(vertices.iter().map(|&[x, y]| x == west || x == east || y == south || y == north))?;
        // What arrives at each vertex of the frame.
        let arrivals = segments.iter().flat_map(|own| [(own.ends[0], reversed(own.sides)), (own.ends[1], own.sides)]);
        let mut arrivals = memory::collect(arrivals.filter(|&(vertex, _)| is_framed[vertex as usize]))?;
        arrivals.sort_unstable();
        let mut rest = &arrivals[..];
        let mut take = |vertex: u32| rest.split_off(..rest.partition_point(|own| own.0 <= vertex)).unwrap_or_default();

        cancel(&mut below)?;
        let beside = memory::collect(below.iter().copied().map(reversed).chain(take(0).iter().map(|own| own.1)))?;
        let (mut ways, last) = ([(0, below), (0, beside)], vertices.len() as u32 - 1);
        for vertex in (1..=last).filter(|&vertex| is_framed[vertex as usize]) {
            let ([x, y], arriving) = (vertices[vertex as usize], take(vertex));
            for ((from, open), is_on) in ways.iter_mut().zip([y == south || x == east, y == north || x == west]) {
                if is_on {
                    cancel(open)?;
                    segments.try_extend(open.iter().map(|&sides| Segment { ends: [*from, vertex], sides }))?;
                    open.try_extend(arriving.iter().map(|own| own.1))?;
                    *from = vertex;
                }
            }
        }
        Ok(Outline { vertices, segments })
    }
}
