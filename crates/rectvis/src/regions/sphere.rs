//! The boundary on the sphere, as straight segments in longitude and latitude.
//!
//! An edge is at most half of a great circle. Walked with the more northern of its two sites on the left, it runs east,
//! by at most 180 degrees. So its rounded ends tell how far, also next to a pole. Sites on one parallel are ordered as
//! if the south pole lay a little towards longitude 0, and far less towards 90. The true poles then have the longitudes
//! 180 and 0.

use std::f64::consts::PI;

use bytemuck::Zeroable;

use super::Point;
use super::bisector::cap_centre;
use super::diagram::Diagram;
use super::mend::Rounding;
use super::outline::{Clipper, Outline};
use super::sides::{Sides, reversed};
use crate::Result;
use crate::geometry::exact::two_to;
use crate::geometry::metric::Norm;
use crate::geometry::predicates::dot;
use crate::geometry::space::Space;
use crate::geometry::sphere::unit_vector;
use crate::runtime::{Cancellation, Run};

type Vector = [f64; 3];

/// Angles are whole numbers of so many parts of a degree. A turn can then be added without rounding, and vertices that
/// differ only by the errors of the positions mostly become one.
const DEGREE: f64 = 1e12;
const HALF_TURN: f64 = 180.0 * DEGREE;
const QUARTER_TURN: f64 = 90.0 * DEGREE;
const RADIAN: f64 = HALF_TURN / PI;

/// The degrees by which a segment may stray from its arc: less than 0.001, to leave room for rounding.
const TOLERANCE: f64 = 0.000_98;
/// In small bounds it is this share of their longer side.
const SHARE_OF_BOUNDS: f64 = 1e-5;

/// A great circle that passes the poles within so many radians, which is less than one part, is drawn as meridians that
/// are joined along the poles. Its longitude is off by this over the distance from a pole, so the corner errs by the
/// root of this: 0.000006 degrees.
const MERIDIAN: f64 = 1e-14;

/// The most equal steps that a cell is cut into. A wider one is halved, since the curvature varies.
const MAX_STEPS: f64 = 8.0;

#[derive(Clone, Copy, Zeroable)]
struct Place {
    unit: Vector,
    /// The longitude, which may run on past the antimeridian, and the latitude.
    angles: Point,
}

/// The outline in each of the `boxes`, which don't cross the antimeridian.
pub(super) fn outlines(diagram: &Diagram, boxes: &[[f64; 4]], run: &Run) -> Result<(Vec<Outline>, Rounding)> {
    let places = diagram.vertices(run, |a, b, c| {
        let [x, y, z] = cap_centre(a, b, c);
        let angles =
            if (x, y) == (0.0, 0.0) { [HALF_TURN * f64::from(z < 0.0), QUARTER_TURN * z] } else { angles([x, y, z]) };
        Place { unit: normalized([x, y, z]), angles }
    })?;
    let longer = boxes.iter().map(|own| own[2] - own[0]).sum::<f64>().max(boxes[0][3] - boxes[0][1]);
    let sag = TOLERANCE.min(SHARE_OF_BOUNDS * longer);
    let (southmost, mut cancellation) = (diagram.least_class(is_south_of), Cancellation::new(run));
    let outline = |&bounds: &[f64; 4]| {
        let mut clipper = Clipper::new(bounds, southmost);
        for edge in &diagram.dual.edges {
            let (([left, right], sides), [start, end]) =
                (diagram.beside(edge), edge.ends.map(|at| places[at as usize]));
            let (sites, sides, [start, mut end]) = match is_south_of(right, left) {
                true => ([left, right], sides, [start, end]),
                false => ([right, left], reversed(sides), [end, start]),
            };
            end.angles[0] = beside(end.angles[0], start.angles[0] + QUARTER_TURN);
            let mut pen = Pen { clipper: &mut clipper, sides, at: start.angles, segments: 0 };
            Arc::between(sites, sag.to_radians()).draw([start, end], &mut pen)?;
            cancellation.poll(100 * pen.segments + 100)?;
        }
        clipper.close(run)
    };
    Ok((boxes.iter().map(outline).collect::<Result<_>>()?, Rounding { scale: [1.0; 2], sag, steps: DEGREE }))
}

fn is_south_of(a: Point, b: Point) -> bool {
    // Each sum errs by two roundings.
    let [first, second] = [a, b].map(|[u, v]| u * u + v * v);
    let is_clear = (first - second).abs() > two_to(-50) * first;
    let order =
        if is_clear { first.total_cmp(&second) } else { Space::Flat(Norm::Euclidean).compare(&[0.0; 2], &a, &b) };
    order.is_gt() || order.is_eq() && a > b
}

/// The great circle between two sites.
struct Arc {
    /// Its pole, towards the northern site.
    normal: Vector,
    /// That site, and half the chord to the other.
    site: Vector,
    clearance: f64,
    /// In radians.
    tolerance: f64,
}

impl Arc {
    fn between([a, b]: [Point; 2], tolerance: f64) -> Self {
        // The difference of the unit vectors, times (1 + |a|²) (1 + |b|²) / 2. As a is the shorter, no term is much
        // larger than it.
        let (gap, [near, far]) = ([a[0] - b[0], a[1] - b[1]], [a, b].map(|[u, v]| 1.0 + u * u + v * v));
        let rise = -(gap[0] * (a[0] + b[0]) + gap[1] * (a[1] + b[1]));
        let difference = [gap[0] * near + a[0] * rise, gap[1] * near + a[1] * rise, rise.max(0.0)];
        let clearance = length(difference) / (near * far);
        Self { normal: normalized(difference), site: unit_vector(a), clearance, tolerance }
    }

    fn draw(&self, [start, end]: [Place; 2], pen: &mut Pen) -> Result<()> {
        if self.normal[2] < MERIDIAN && end.angles[0] - start.angles[0] > 2.0 {
            self.draw_meridians([start.angles, end.angles], pen)
        } else {
            self.draw_part([start, end], [-HALF_TURN, 3.0 * HALF_TURN], pen)
        }
    }

    /// Going east, the circle climbs one meridian to the north pole, and half a turn later comes down the other.
    fn draw_meridians(&self, [start, end]: [Point; 2], pen: &mut Pen) -> Result<()> {
        let climbs = angles(self.normal)[0] + QUARTER_TURN;
        let [first, last] = [start, end].map(|[longitude, _]| ((longitude - climbs) / HALF_TURN).round() as i32);
        for meridian in first..=last {
            let longitude = (climbs + f64::from(meridian) * HALF_TURN).clamp(start[0], end[0]);
            let pole = if meridian % 2 == 0 { QUARTER_TURN } else { -QUARTER_TURN };
            pen.line_to([longitude, pen.at[1]])?;
            pen.line_to([longitude, if meridian == last { end[1] } else { pole }])?;
        }
        pen.line_to(end)
    }

    /// The part lies in a `cell` of longitudes, which is a halving of two turns. Its vertices lie at equal steps
    /// through the cell, or through smaller ones. So arcs that run close together mostly have theirs at the same
    /// longitudes, and then their chords don't cross.
    fn draw_part(&self, [start, end]: [Place; 2], mut cell: [f64; 2], pen: &mut Pen) -> Result<()> {
        let (chord, [west, east]) = (length(combined(end.unit, -1.0, start.unit)), [start.angles[0], end.angles[0]]);
        // More than the arc, up to half a turn.
        let span = chord * (1.0 + chord * chord / 7.0);
        if east - west <= 2.0 || !pen.may_show([start.angles, end.angles], span.to_degrees()) {
            return pen.line_to(end.angles);
        }
        let step = if east - west > QUARTER_TURN { 0.0 } else { self.longest_step([start.unit, end.unit], span) };
        if east - west <= step {
            return pen.line_to(end.angles);
        }
        let middle = loop {
            match cell[0].midpoint(cell[1]) {
                middle if whole(middle) <= west => cell[0] = middle,
                middle if whole(middle) >= east => cell[1] = middle,
                middle => break middle,
            }
        };
        let steps = ((cell[1] - cell[0]) / step).ceil();
        if steps > MAX_STEPS || cell[1] - cell[0] > QUARTER_TURN {
            let place = self.at(whole(middle));
            self.draw_part([start, place], [cell[0], middle], pen)?;
            return self.draw_part([place, end], [middle, cell[1]], pen);
        }
        let longitudes = (1..steps as u32).map(|index| whole(cell[0] + (cell[1] - cell[0]) * f64::from(index) / steps));
        for longitude in longitudes.filter(|&longitude| west < longitude && longitude < east) {
            pen.line_to(self.at(longitude).angles)?;
        }
        pen.line_to(end.angles)
    }

    #[inline]
    fn at(&self, longitude: f64) -> Place {
        let (sin, cos) = libm::sincos(longitude / RADIAN);
        let tan = -(self.normal[0] * cos + self.normal[1] * sin) / self.normal[2];
        Place { unit: normalized([cos, sin, tan]), angles: [longitude, whole(libm::atan(tan) * RADIAN)] }
    }

    /// The longitude that a chord may span anywhere on a part of so many radians.
    fn longest_step(&self, ends: [Vector; 2], span: f64) -> f64 {
        // No site is nearer to the arc than its own two. So with half that distance, every row stays on its side.
        let to_site = ends.map(|end| length(combined(end, -1.0, self.site)));
        let clearance = self.clearance.max((to_site[0] + to_site[1] - span) / 2.0);
        let tolerance = self.tolerance.min(clearance / 2.0).max(1.0 / RADIAN);
        if span <= tolerance {
            return QUARTER_TURN;
        }
        // Let c and s be the cosine and the sine of the latitude, and h the height of the normal. On the map the curve
        // has the length v = √(c⁴ / h² + s²) for each unit of longitude, and the curvature s c (2 c² / h² − 1) / v³. A
        // chord strays by at most an eighth of the curvature times its curve's squared length. As c ≥ h, each factor is
        // monotone in the latitude, which is highest at an end or the apex, and lowest at an end or the equator.
        let height = self.normal[2] * self.normal[2];
        let [first, last] = ends.map(|end| (end[0] * end[0] + end[1] * end[1], end[2].abs()));
        let (mut high, mut low) =
            ((first.0.min(last.0), first.1.max(last.1)), (first.0.max(last.0), first.1.min(last.1)));
        if cross(self.normal, ends[0])[2] * cross(self.normal, ends[1])[2] <= 0.0 {
            high = (height, length([self.normal[0], self.normal[1], 0.0]));
        }
        if ends[0][2] * ends[1][2] <= 0.0 {
            low = (1.0, 0.0);
        }
        let [least, most] = [high, low].map(|(square, sin)| square * square / height + sin * sin);
        let curvature = high.1 * low.0.sqrt() * (2.0 * low.0 / height - 1.0) / (least * least.sqrt());
        // Nor can it stray by more than its width.
        (8.0 * tolerance / (curvature * most)).sqrt().max(tolerance) * RADIAN
    }
}

/// Draws one edge.
struct Pen<'a> {
    clipper: &'a mut Clipper,
    sides: Sides,
    at: Point,
    segments: usize,
}

impl Pen<'_> {
    /// Whether a part that runs east between these ends, and is so many degrees long, can reach the box.
    fn may_show(&self, [start, end]: [Point; 2], length: f64) -> bool {
        let [west, south, east, north] = self.clipper.bounds.map(|bound| bound * DEGREE);
        let (middle, reach) = (start[1].midpoint(end[1]), length * DEGREE + 1.0);
        let meets = |turn: f64| start[0] - 1.0 <= east + turn && end[0] + 1.0 >= west + turn;
        middle - reach <= north && middle + reach >= south && (meets(0.0) || meets(2.0 * HALF_TURN))
    }

    /// Cuts the segment at the antimeridian.
    fn line_to(&mut self, to: Point) -> Result<()> {
        let from = std::mem::replace(&mut self.at, to);
        let (west, east) = (from[0].min(to[0]), from[0].max(to[0]));
        let cut = if west < -HALF_TURN { -HALF_TURN } else { HALF_TURN };
        self.segments += 1;
        if west < cut && cut < east {
            let middle = [cut, whole(interpolated([from, to], 0, cut))];
            self.add([from, middle]).and_then(|()| self.add([middle, to]))
        } else {
            self.add([from, to])
        }
    }

    fn add(&mut self, ends: [Point; 2]) -> Result<()> {
        let middle = ends[0][0].midpoint(ends[1][0]);
        let shift = beside(middle, 0.0) - middle;
        let ends = ends.map(|[longitude, latitude]| [(longitude + shift) / DEGREE, latitude / DEGREE]);
        self.clipper.add(ends, self.sides, |axis, value| interpolated(ends, axis, value))
    }
}

/// The other coordinate where a segment has a `value` on an `axis`.
fn interpolated([a, b]: [Point; 2], axis: usize, value: f64) -> f64 {
    a[1 - axis] + (b[1 - axis] - a[1 - axis]) * ((value - a[axis]) / (b[axis] - a[axis]))
}

/// The same longitude, at most half a turn from another, if it is at most three halves away.
#[inline]
fn beside(longitude: f64, other: f64) -> f64 {
    let gap = longitude - other;
    longitude + 2.0 * HALF_TURN * (f64::from(gap < -HALF_TURN) - f64::from(gap > HALF_TURN))
}

#[inline]
fn angles([x, y, z]: Vector) -> Point {
    [libm::atan2(y, x), libm::atan(z / (x * x + y * y).sqrt())].map(|angle| whole(angle * RADIAN))
}

/// Adding 1.5 × 2^52 rounds to a whole number.
#[inline]
fn whole(angle: f64) -> f64 {
    angle + 1.5 * two_to(52) - 1.5 * two_to(52)
}

#[inline]
fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// a + `factor` b
#[inline]
fn combined(a: Vector, factor: f64, b: Vector) -> Vector {
    std::array::from_fn(|axis| a[axis] + factor * b[axis])
}

#[inline]
fn length(vector: Vector) -> f64 {
    dot(&vector, &vector).sqrt()
}

#[inline]
fn normalized(vector: Vector) -> Vector {
    combined([0.0; 3], 1.0 / length(vector), vector)
}
