//! What is drawn inside the panel: rows, edges, staircases, decision regions and safe boxes.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rectvis::SafeBox;

use super::figure::Figure;
use super::raster::Raster;
use super::regions::Regions;
use super::style::{BOX, COLOURS, EDGE, FADED, FRONT, Key, LATER_FRONT, Marker, NEUTRAL, hash};

/// More rows than this are drawn as a raster, since their markers would cover each other.
const MOST_MARKERS: usize = 4000;
const MOST_BOXES: usize = 2000;
const MOST_STAIRCASES: usize = 40;

impl Figure<'_> {
    /// Draws the `chosen` points, which ascend, over the faded others. `words` name the two kinds in the legend.
    pub fn rows(&mut self, chosen: &[usize], words: [&str; 2]) {
        let mut next = chosen.iter().peekable();
        let others: Vec<usize> =
            (0..self.panel.table.len()).filter(|point| next.next_if_eq(&point).is_none()).collect();
        // Faded markers would stand out from a raster of chosen rows.
        let is_dense = [chosen.len(), chosen.len().max(others.len())].map(|points| points > MOST_MARKERS);
        self.points(&others, "faded", (!is_dense[1]).then_some(0.8), FADED);
        self.points(chosen, "chosen", (!is_dense[0]).then_some(1.0), 1.0);
        self.legend.key(if is_dense[0] { Key::Raster(NEUTRAL, 1.0) } else { Key::Chosen }, words[0]);
        self.legend.key(if is_dense[1] { Key::Raster(NEUTRAL, FADED) } else { Key::Faded }, words[1]);
    }

    pub fn unlabelled_rows(&mut self) {
        let all: Vec<usize> = (0..self.panel.table.len()).collect();
        if all.len() > MOST_MARKERS {
            // The edges lie behind, and must show through a solid raster.
            self.points(&all, "chosen", None, FADED);
            self.legend.key(Key::Raster(COLOURS[0], FADED), "row");
        } else {
            self.points(&all, "chosen", Some(0.7), 1.0);
            self.legend.key(Key::Marker(Marker::default()), "row");
        }
    }

    fn marker(&self, point: usize) -> Marker {
        self.panel.table.labels().get(point).map_or(Marker::default(), |&label| self.legend.marker(label))
    }

    /// Draws markers of this relative `size`, or without one a raster.
    fn points(&mut self, points: &[usize], class: &str, size: Option<f64>, opacity: f64) {
        let layer = if let Some(size) = size {
            let labels = self.panel.table.labels();
            points.iter().filter_map(|&point| labels.get(point)).for_each(|&label| self.legend.show_shape(label));
            let crowd = points.len().max(self.panel.table.len().min(MOST_MARKERS / 4));
            self.markers(points, class, size * (110.0 / (crowd as f64).sqrt()).clamp(1.8, 4.5), opacity)
        } else {
            self.raster(points).to_svg(class, &COLOURS, opacity)
        };
        self.layers += &layer;
    }

    fn markers(&self, points: &[usize], class: &str, radius: f64, opacity: f64) -> String {
        let mut svg = String::from("<defs>\n");
        for marker in points.iter().map(|&point| self.marker(point)).collect::<BTreeSet<_>>() {
            svg += &marker.to_svg(radius, &format!("id=\"{class}{}\"", marker.id()));
        }
        let outline = if opacity == 1.0 && radius > 2.5 { " stroke=\"#000\" stroke-width=\".6\"" } else { "" };
        svg += &format!("</defs>\n<g class=\"{class}\" fill-opacity=\"{opacity}\"{outline}>\n");
        // In file order, the last label of a sorted file would cover the others.
        let mut shuffled = points.to_vec();
        shuffled.sort_unstable_by_key(|&point| hash(point as u64));
        for point in shuffled {
            let [x, y] = self.panel.place(point);
            svg += &format!("<use href=\"#{class}{}\" x=\"{x:.1}\" y=\"{y:.1}\"/>\n", self.marker(point).id());
        }
        svg + "</g>\n"
    }

    /// Each cell shows one of its points, any with the same chance.
    fn raster(&self, points: &[usize]) -> Raster {
        Raster::fitting(self.panel.size(), 2, |raster| {
            let mut best = vec![0; raster.len()];
            for &point in points {
                let (cell, priority) = (raster.cell(self.panel.place(point)), hash(point as u64));
                if priority >= best[cell] {
                    best[cell] = priority;
                    raster.set(cell, self.marker(point).colour);
                }
            }
        })
    }

    pub fn edges(&mut self, edges: &[[usize; 2]]) {
        let width = (25.0 / (edges.len() as f64).sqrt()).clamp(0.3, 1.2);
        let line = |edge: &[usize; 2]| {
            let [[x, y], [to_x, to_y]] = edge.map(|point| self.panel.place(point));
            format!("M{x:.1} {y:.1} {to_x:.1} {to_y:.1}")
        };
        let path: String = edges.iter().map(line).collect();
        self.layers += &format!("<path class=\"edges\" {EDGE} stroke-width=\"{width:.2}\" d=\"{path}\"/>\n");
    }

    /// Draws the border of what each Pareto front dominates. `maximize` says on which axes greater is better.
    pub fn staircases(&mut self, fronts: &[Vec<usize>], maximize: [bool; 2]) {
        // In pixels, greater is to the right and up.
        let (size, grows_worse) = (self.panel.size(), [!maximize[0], maximize[1]]);
        let worst = [0, 1].map(|axis| if grows_worse[axis] { size[axis] } else { 0 });
        let staircase = |front: &Vec<usize>| {
            let tenths = |&point: &usize| self.panel.place(point).map(|pixel| (10.0 * pixel).round() as i32);
            let mut corners = Vec::from_iter(front.iter().map(tenths));
            let sign = |axis: usize| if grows_worse[axis] { 1 } else { -1 };
            corners.sort_unstable_by_key(|&[x, y]| (sign(0) * x, -sign(1) * y));
            corners.dedup();
            let Some(first) = corners.first() else { return String::new() };
            let pixels = |tenths: i32| f64::from(tenths) / 10.0;
            let steps = String::from_iter(corners.iter().map(|&[x, y]| format!("H{}V{}", pixels(x), pixels(y))));
            format!("M{} {}{steps}H{}", pixels(first[0]), worst[1], worst[0])
        };
        let stride = fronts.len().div_ceil(MOST_STAIRCASES).max(1);
        let paths = Vec::from_iter(fronts.iter().step_by(stride).map(staircase));
        let Some((first, later)) = paths.split_first() else { return };
        if !later.is_empty() {
            self.layers += &format!("<path class=\"later-fronts\" {LATER_FRONT} d=\"{}\"/>\n", later.concat());
        }
        self.layers += &format!("<path class=\"front\" {FRONT} d=\"{first}\"/>\n");
        self.legend.key(Key::Staircase(FRONT), "the front");
        if !later.is_empty() {
            self.legend.key(Key::Staircase(LATER_FRONT), "a later front");
        }
        if stride > 1 {
            self.note(&format!("One front in {stride} is drawn."));
        }
    }

    pub fn safe_boxes(&mut self, boxes: &[SafeBox]) {
        let mut largest: Vec<&SafeBox> = boxes.iter().collect();
        largest.sort_by_key(|safe| Reverse(safe.rows));
        if largest.len() > MOST_BOXES {
            largest.truncate(MOST_BOXES);
            self.note(&format!("Only the {MOST_BOXES} safe boxes with the most rows are drawn."));
        }
        let outline = |safe: &&SafeBox| {
            let [left, right] = [safe.low, safe.high].map(|rows| self.panel.place(rows[0])[0]);
            let [bottom, top] = match self.panel.table.features() {
                1 => [self.panel.axes[1].length, 0.0],
                _ => [safe.low, safe.high].map(|rows| self.panel.place(rows[1])[1]),
            };
            format!("M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}Z")
        };
        let path: String = largest.iter().map(outline).collect();
        self.layers += &format!("<path class=\"safe-boxes\" {BOX} d=\"{path}\"/>\n");
        self.legend.key(Key::SafeBox, "safe box");
    }

    /// Tints each pixel by its label, and draws the borders between labels. `words` name the tint in the legend.
    pub fn regions(&mut self, regions: &Regions, words: &str) {
        let tints = Raster::fitting(self.panel.size(), 1, |raster| {
            for cell in 0..raster.len() {
                if let Some(label) = regions.label(raster.centre(cell)) {
                    raster.set(cell, self.legend.marker(label).colour);
                }
            }
        });
        let borders = Raster::fitting(self.panel.size(), 1, |raster| {
            // Borders too tangled for single pixels are left out.
            if raster.side() == 1 {
                regions.borders().for_each(|(pixel, _)| raster.set(pixel, 0));
            }
        });
        self.layers += &tints.to_svg("regions", &COLOURS, 0.16);
        self.layers += &borders.to_svg("borders", &["#000"], 0.35);
        self.legend.key(Key::Region, words);
    }
}
