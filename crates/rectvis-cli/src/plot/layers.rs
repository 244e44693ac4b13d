//! What is drawn inside the frame: rows, edges, decision regions and safe boxes.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rectvis::{Metric, SafeBox};

use super::figure::{Figure, HEIGHT, WIDTH, value};
use super::mosaic::Mosaic;
use super::regions;
use super::style::{BOX, COLOURS, EDGE, FADED, Key, scatter};

/// More rows than this are drawn as a mosaic, since their markers would cover each other.
const MOST_MARKERS: usize = 4000;
const MOST_BOXES: usize = 2000;

impl Figure<'_> {
    /// Draws the `chosen` points, which ascend, over the faded others. `words` name the two kinds in the legend.
    pub fn rows(&mut self, chosen: &[usize], words: [&str; 2]) {
        let mut next = chosen.iter().peekable();
        let others: Vec<usize> = (0..self.table.len()).filter(|point| next.next_if_eq(&point).is_none()).collect();
        self.points(&others, "faded", 0.8, FADED);
        self.points(chosen, "chosen", 1.0, 1.0);
        self.key(Key::Chosen, words[0]);
        self.key(Key::Faded, words[1]);
    }

    pub fn unlabelled_rows(&mut self) {
        let all: Vec<usize> = (0..self.table.len()).collect();
        // The edges lie behind, and must show through a solid mosaic.
        self.points(&all, "chosen", 0.7, if all.len() > MOST_MARKERS { FADED } else { 1.0 });
        self.key(Key::Label(self.marker(0)), "row");
    }

    fn points(&mut self, points: &[usize], class: &str, size: f64, opacity: f64) {
        let layer = if points.len() > MOST_MARKERS {
            self.mosaic(points).to_svg(class, &COLOURS, opacity)
        } else {
            let crowd = points.len().max(self.table.len().min(MOST_MARKERS / 4));
            self.markers(points, class, size * (110.0 / (crowd as f64).sqrt()).clamp(1.8, 4.5), opacity)
        };
        self.layers += &layer;
    }

    fn markers(&self, points: &[usize], class: &str, radius: f64, opacity: f64) -> String {
        let mut svg = String::from("<defs>\n");
        for marker in points.iter().map(|&point| self.marker(point)).collect::<BTreeSet<_>>() {
            svg += &marker.shape(radius, &format!("id=\"{class}{}\"", marker.0));
        }
        let outline = if opacity == 1.0 && radius > 2.5 { " stroke=\"#000\" stroke-width=\".6\"" } else { "" };
        svg += &format!("</defs>\n<g class=\"{class}\" fill-opacity=\"{opacity}\"{outline}>\n");
        // In file order, the last label of a sorted file would cover the others.
        let mut shuffled = points.to_vec();
        shuffled.sort_unstable_by_key(|&point| scatter(point as u64));
        for point in shuffled {
            let [x, y] = self.place(point);
            svg += &format!("<use href=\"#{class}{}\" x=\"{x:.1}\" y=\"{y:.1}\"/>\n", self.marker(point).0);
        }
        svg + "</g>\n"
    }

    /// Each cell shows one of its points, any with the same chance.
    fn mosaic(&self, points: &[usize]) -> Mosaic {
        Mosaic::fitting(2, |mosaic| {
            let mut best = vec![0; mosaic.len()];
            for &point in points {
                let (cell, luck) = (mosaic.cell(self.place(point)), scatter(point as u64));
                if luck >= best[cell] {
                    best[cell] = luck;
                    mosaic.set(cell, self.marker(point).colour());
                }
            }
        })
    }

    pub fn edges(&mut self, edges: &[[usize; 2]]) {
        let width = (25.0 / (edges.len() as f64).sqrt()).clamp(0.3, 1.2);
        let line = |edge: &[usize; 2]| {
            let [[x, y], [to_x, to_y]] = edge.map(|point| self.place(point));
            format!("M{x:.1} {y:.1} {to_x:.1} {to_y:.1}")
        };
        let path: String = edges.iter().map(line).collect();
        self.layers += &format!("<path class=\"edges\" {EDGE} stroke-width=\"{width:.2}\" d=\"{path}\"/>\n");
    }

    pub fn safe_boxes(&mut self, boxes: &[SafeBox]) {
        let mut largest: Vec<&SafeBox> = boxes.iter().collect();
        largest.sort_by_key(|safe| Reverse(safe.rows));
        if largest.len() > MOST_BOXES {
            largest.truncate(MOST_BOXES);
            self.note(&format!("Only the {MOST_BOXES} safe boxes with the most rows are drawn."));
        }
        let outline = |safe: &&SafeBox| {
            let [left, right] = [safe.low, safe.high].map(|rows| self.place(rows[0])[0]);
            let [bottom, top] = match self.table.features() {
                1 => [HEIGHT as f64, 0.0],
                _ => [safe.low, safe.high].map(|rows| self.place(rows[1])[1]),
            };
            format!("M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}Z")
        };
        let path: String = largest.iter().map(outline).collect();
        self.layers += &format!("<path class=\"safe-boxes\" {BOX} d=\"{path}\"/>\n");
        self.key(Key::SafeBox, "safe box");
    }

    /// Tints each pixel by the label of the nearest of the `kept` points, and draws the borders between labels.
    pub fn regions(&mut self, kept: &[usize], metric: Metric, factors: &[f64]) {
        if kept.is_empty() {
            return;
        }
        let labels = self.predict(kept, metric, factors);
        let centre = |cell: usize, side: usize| {
            (cell / (WIDTH / side) * side + side / 2) * WIDTH + cell % (WIDTH / side) * side + side / 2
        };
        let tints = Mosaic::fitting(1, |mosaic| {
            for cell in 0..mosaic.len() {
                mosaic.set(cell, self.marker_of_label(labels[centre(cell, mosaic.side())]).colour());
            }
        });
        let borders = Mosaic::fitting(1, |mosaic| {
            let differs = |pixel: usize, next: usize| labels.get(next).is_some_and(|&label| label != labels[pixel]);
            let is_border = |&pixel: &usize| {
                differs(pixel, pixel + WIDTH) || (pixel % WIDTH + 1 < WIDTH && differs(pixel, pixel + 1))
            };
            // Borders too tangled for single pixels are left out.
            if mosaic.side() == 1 {
                (0..labels.len()).filter(is_border).for_each(|pixel| mosaic.set(pixel, 0));
            }
        });
        self.layers += &tints.to_svg("regions", &COLOURS, 0.12);
        self.layers += &borders.to_svg("borders", &["#000"], 0.35);
        self.key(Key::Region, "decision region");
    }

    /// Works in units of the longer scaled axis, where squares neither overflow nor vanish.
    fn predict(&self, kept: &[usize], metric: Metric, factors: &[f64]) -> Vec<u32> {
        let half_spans = [0, 1].map(|axis| self.axes[axis].range[1] / 2.0 - self.axes[axis].range[0] / 2.0);
        let log_spans = [0, 1].map(|axis| match factors.get(axis) {
            _ if axis >= self.table.features() => f64::NEG_INFINITY,
            factor => half_spans[axis].log2() + factor.map_or(0.0, |factor| factor.log2()),
        });
        let weights = log_spans.map(|span| (span - log_spans[0].max(log_spans[1])).exp2());
        let unit =
            |axis: usize, half: f64| if weights[axis] > 0.0 { half / half_spans[axis] * weights[axis] } else { 0.0 };

        let at = |point, axis: usize| unit(axis, value(self.table, point, axis) / 2.0 - self.axes[axis].range[0] / 2.0);
        let sites = kept.iter().map(|&point| ([at(point, 0), at(point, 1)], self.table.labels()[point]));
        let pixel = |axis: usize, pixel: usize| unit(axis, self.axes[axis].half_offset(pixel as f64 + 0.5));
        let xs: Vec<f64> = (0..WIDTH).map(|column| pixel(0, column)).collect();
        let ys: Vec<f64> = (0..HEIGHT).rev().map(|row| pixel(1, row)).collect();
        regions::predict(sites.collect(), metric, &xs, &ys)
    }
}
