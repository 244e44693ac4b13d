//! A picture of polygons, or of the lines between them.

use std::fmt::Write;

use rectvis::schema::Schema;
use rectvis::{Edge, Region, Value};

use super::axis::Axis;
use super::colouring::Contacts;
use super::legend::Legend;
use super::page::Page;
use super::panel::{LARGEST, Projection, fit_to_page};
use super::raster::Raster;
use super::style::{COLOURS, Key};
use crate::failure::Result;
use crate::memory::{collect, push};

/// A vertex takes about twelve bytes. Beyond so many, pixels are drawn instead.
const MOST_VERTICES: usize = 100_000;
/// A vertex so few pixels from the last one is left out.
const LEAST_STEP: f64 = 0.4;
const TINT: f64 = 0.6;

pub struct Map<'a> {
    pub schema: &'a Schema,
    /// Those of the polygons and the edges are places among these.
    pub labels: &'a [Value],
    pub bounds: [f64; 4],
    /// None if only the edges are wanted.
    pub polygons: &'a [Region<u32>],
    pub edges: &'a [Edge<u32>],
}

type Line = Vec<[f64; 2]>;

impl Map<'_> {
    pub fn to_svg(&self, title: &str) -> Result<String> {
        let (axes, mut notes) = self.axes();
        let size = axes.each_ref().map(|axis| axis.length as usize);
        let edges = self.edges.iter().map(|edge| self.in_pixels(&axes, &edge.line));
        let edges = edges.collect::<Result<Vec<Line>>>()?;

        let (names, mut areas) = (collect(self.labels.iter().map(Value::to_string))?, vec![0.0; self.labels.len()]);
        self.polygons.iter().for_each(|region| areas[region.label as usize] += region.area);
        let mut legend = Legend::by_size(&names, if self.polygons.is_empty() { &[] } else { &areas }, || {
            let mut contacts = Contacts::none(names.len());
            self.edges.iter().zip(&edges).for_each(|(edge, line)| contacts.add(edge.left, edge.right, length(line)));
            contacts
        });
        legend.opacity = TINT;
        let mut rings = vec![Vec::new(); COLOURS.len()];
        for region in self.polygons {
            for ring in region.polygons.iter().flatten() {
                push(&mut rings[legend.marker(region.label).colour], self.in_pixels(&axes, ring)?)?;
            }
        }
        let mut layers = String::new();
        if edges.iter().flat_map(|line| thinned(line)).count() <= MOST_VERTICES {
            for (rings, colour) in rings.iter().zip(COLOURS).filter(|own| !own.0.is_empty()) {
                let _ = writeln!(
                    layers,
                    r#"<path class="regions" fill="{colour}" fill-opacity="{TINT}" d="{}"/>"#,
                    path(rings)
                );
            }
            let paint = r##"fill="none" stroke="#333" stroke-width=".5" stroke-linejoin="round""##;
            let _ = writeln!(layers, r#"<path class="edges" {paint} d="{}"/>"#, path(&edges));
            legend.key(Key::Edge, "boundary");
        } else if self.polygons.is_empty() {
            layers = Raster::fitting(size, 1, |raster| trace(raster, &edges)).to_svg("edges", &["#333"], 1.0);
            legend.key(Key::Raster("#333", 1.0), "boundary");
        } else {
            layers = Raster::fitting(size, 1, |raster| fill(raster, &rings)).to_svg("regions", &COLOURS, TINT);
            notes.push("The regions are too fine for the picture, so each cell shows the label at its centre.".into());
        }
        notes.extend(legend.note());
        Ok(Page { axes: &axes, layers: &layers, legend: &legend.lines(), notes: &notes }.to_svg(title))
    }

    fn axes(&self) -> ([Axis; 2], Vec<String>) {
        let [west, south, east, north] = self.bounds;
        let (projection, names) = match (self.schema.pole, self.schema.names.as_ref()) {
            (Some(_), _) => (Projection::Sphere { turn: 360.0 }, ["longitude", "latitude"]),
            (None, names) => (
                Projection::Flat { factors: self.schema.scale.as_deref().unwrap_or_default() },
                names.map_or(["first feature", "second feature"], |names| [&names[0][..], &names[1]]),
            ),
        };
        let ranges = [[west, if west > east { east + 360.0 } else { east }], [south, north]];
        let mut axes = [0, 1].map(|axis| Axis::linear(names[axis], ranges[axis].into_iter(), LARGEST[axis]));
        let mut notes = Vec::from_iter((west > east).then(|| "Longitudes run on past the date line.".to_owned()));
        notes.extend(fit_to_page(&mut axes, projection));
        (axes, notes)
    }

    /// From the top left of the panel. A line that begins west of the bounds lies beyond the antimeridian.
    fn in_pixels(&self, axes: &[Axis; 2], line: &[[f64; 2]]) -> Result<Line> {
        let shift = if line[0][0] < self.bounds[0] { 360.0 } else { 0.0 };
        collect(line.iter().map(|[x, y]| [axes[0].place(x + shift), axes[1].length - axes[1].place(*y)]))
    }
}

/// The ends of a line, and the vertices between that can be told apart, each with its place.
fn thinned(line: &[[f64; 2]]) -> impl Iterator<Item = (usize, [f64; 2])> {
    let mut last = [f64::INFINITY; 2];
    line.iter().copied().enumerate().filter(move |&(index, place)| {
        let is_kept = index + 1 == line.len() || length(&[last, place]) >= LEAST_STEP;
        last = if is_kept { place } else { last };
        is_kept
    })
}

fn length(line: &[[f64; 2]]) -> f64 {
    line.windows(2).map(|ends| (ends[1][0] - ends[0][0]).hypot(ends[1][1] - ends[0][1])).sum()
}

fn path(lines: &[Line]) -> String {
    let mut path = String::new();
    for (index, [x, y]) in lines.iter().flat_map(|line| thinned(line)) {
        let _ = write!(path, "{}{x:.1} {y:.1}", if index == 0 { 'M' } else { ' ' });
    }
    path
}

/// Marks the cells that lines pass.
fn trace(raster: &mut Raster, lines: &[Line]) {
    for ends in lines.iter().flat_map(|line| line.windows(2)) {
        let steps = (length(ends) / raster.side() as f64).ceil().max(1.0);
        for step in 0..=steps as usize {
            let place = [0, 1].map(|axis| ends[0][axis] + (ends[1][axis] - ends[0][axis]) * step as f64 / steps);
            raster.set(raster.cell(place), 0);
        }
    }
}

/// Gives each cell the colour whose `rings` wind round its centre.
fn fill(raster: &mut Raster, rings: &[Vec<Line>]) {
    let side = raster.side() as f64;
    for (colour, rings) in rings.iter().enumerate().filter(|own| !own.1.is_empty()) {
        // How the winding number changes from the cell before. It is 0 again at the end of each row.
        let mut changes = vec![0_i32; raster.len() + 1];
        for ends in rings.iter().flat_map(|ring| ring.windows(2)) {
            let [[x, y], [to_x, to_y]] = [ends[0], ends[1]];
            let [first, last] = [y, to_y].map(|y| (y / side).round() as usize);
            for row in first.min(last)..first.max(last) {
                let middle = (row as f64 + 0.5) * side;
                let across = x + (to_x - x) * (middle - y) / (to_y - y);
                changes[raster.cell([across + side / 2.0, middle])] += if first < last { 1 } else { -1 };
            }
        }
        let mut winding = 0;
        for (cell, change) in changes[..raster.len()].iter().enumerate() {
            winding += change;
            if winding > 0 {
                raster.set(cell, colour);
            }
        }
    }
}
