//! The page: a frame for the layers, with a title, axes, a legend and notes around it.

use std::cmp::Reverse;

use super::axis::Axis;
use super::style::{COLOURS, Key, Marker, NAMED};
use super::text::{self, SIZE};
use crate::console::counted;
use crate::table::Table;

/// The size of the frame, in pixels.
pub const WIDTH: usize = 660;
pub const HEIGHT: usize = 504;

const TOP: f64 = 44.0;
const LINE: f64 = 19.0;
const WIDEST_LABEL: f64 = 260.0;
const MIDDLE: &str = " text-anchor=\"middle\"";

pub struct Figure<'a> {
    pub table: &'a Table,
    pub axes: [Axis; 2],
    /// What lies inside the frame, from the back to the front.
    pub layers: String,
    /// The marker of each label.
    markers: Vec<Marker>,
    labels: Vec<(Key, String)>,
    keys: Vec<(Key, String)>,
    notes: Vec<String>,
}

/// A point's value on an axis. A lone feature is drawn against the row number, so that rows do not hide each other.
pub fn value(table: &Table, point: usize, axis: usize) -> f64 {
    if axis < table.features() { table.values()[point * table.features() + axis] } else { table.row(point) as f64 }
}

impl<'a> Figure<'a> {
    pub fn new(table: &'a Table) -> Self {
        let names = table.feature_names();
        let values = |axis: usize| (0..table.len()).map(move |point| value(table, point, axis));
        let axes = [(0, WIDTH), (1, HEIGHT)].map(|(axis, length)| {
            let name = names.get(axis).map_or("row number".into(), |name| text::fit(name, length as f64 - 100.0));
            Axis::new(&name, values(axis), axis < names.len() && table.is_date(axis), length)
        });
        let (markers, labels) = legend_of_labels(table);
        let mut figure =
            Self { table, axes, layers: String::new(), markers, labels, keys: Vec::new(), notes: Vec::new() };
        match table.features() {
            1 => figure.note("There is one feature; the row number only spreads the rows out."),
            2 => {}
            features => figure.note(&format!("The plot shows the first two of {features} features.")),
        }
        if values(0).chain(values(1)).any(f64::is_infinite) {
            figure.note("Infinite values lie on the frame.");
        }
        if table.label_names().len() > COLOURS.len() {
            figure.note(&format!("{} share {} colours.", counted(table.label_names().len(), "label"), COLOURS.len()));
        }
        figure
    }

    /// Where a point lies, in pixels from the top left of the frame.
    pub fn place(&self, point: usize) -> [f64; 2] {
        let [x, y] = [0, 1].map(|axis| self.axes[axis].place(value(self.table, point, axis)));
        [x, HEIGHT as f64 - y]
    }

    pub fn marker_of_label(&self, label: u32) -> Marker {
        self.markers[label as usize]
    }

    pub fn marker(&self, point: usize) -> Marker {
        self.table.labels().get(point).map_or(Marker::new(0), |&label| self.marker_of_label(label))
    }

    /// Adds a line to the legend, below the labels.
    pub fn key(&mut self, key: Key, words: &str) {
        self.keys.push((key, words.to_owned()));
    }

    /// Adds a line below the picture.
    pub fn note(&mut self, words: &str) {
        self.notes.push(words.to_owned());
    }

    pub fn to_svg(&self, title: &str) -> String {
        let (frame_width, frame_height) = (WIDTH as f64, HEIGHT as f64);
        let (axes, left, overhang) = self.draw_axes();
        let (legend, legend_width) = self.draw_legend();
        let width = (left + (frame_width + legend_width.max(overhang)).max(1.25 * text::width(title)) + 12.0).ceil();
        let height = TOP + frame_height + 54.0 + LINE * self.notes.len() as f64;
        let note = |(index, note): (usize, &String)| {
            text::element([0.0, frame_height + 63.0 + LINE * index as f64], " fill=\"#555\"", note)
        };
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"DejaVu Sans, Verdana, sans-serif\" font-size=\"{SIZE}\">\n\
             <title>{}</title>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n\
             <g transform=\"translate({left} {TOP})\">\n{}{}{axes}{legend}{}</g>\n</svg>\n",
            text::escape(title),
            text::element([0.0, -16.0], " font-size=\"16\"", title),
            self.layers,
            self.notes.iter().enumerate().map(note).collect::<String>(),
        )
    }

    /// Also returns the room that they take to the left of the frame, and to its right.
    fn draw_axes(&self) -> (String, f64, f64) {
        let ([x_axis, y_axis], width, height) = (&self.axes, WIDTH as f64, HEIGHT as f64);
        let (mut svg, mut marks) = (String::new(), String::new());
        let (mut left, mut overhang) = (0.0_f64, 0.0_f64);
        for tick in x_axis.ticks(|label| text::width(label) + 24.0) {
            let x = x_axis.place(tick.value);
            marks += &format!("M{x:.1} {height}v5");
            svg += &text::element([x, height + 20.0], MIDDLE, &tick.label);
            overhang = overhang.max(text::width(&tick.label) / 2.0);
        }
        for tick in y_axis.ticks(|_| 40.0) {
            let y = height - y_axis.place(tick.value);
            marks += &format!("M0 {y:.1}h-5");
            svg += &text::element([-9.0, y + 4.5], " text-anchor=\"end\"", &tick.label);
            left = left.max(text::width(&tick.label));
        }
        svg += &format!("<path d=\"M0 0H{width}V{height}H0Z{marks}\" fill=\"none\" stroke=\"#333\"/>\n");
        svg += &text::element([width / 2.0, height + 41.0], MIDDLE, &x_axis.title);
        let upright = format!("{MIDDLE} transform=\"rotate(-90)\"");
        svg += &text::element([-height / 2.0, -left - 20.0], &upright, &y_axis.title);
        (svg, (left + 42.0).max(overhang).ceil(), overhang)
    }

    /// Also returns its width.
    fn draw_legend(&self) -> (String, f64) {
        let (mut svg, mut width) = (String::new(), 0.0_f64);
        let gap = (!self.labels.is_empty()).then(|| (Key::Nothing, String::new()));
        for (index, (key, words)) in self.labels.iter().chain(&gap).chain(&self.keys).enumerate() {
            if !words.is_empty() {
                let (x, y) = (WIDTH + 24, 10.0 + LINE * index as f64);
                let line = key.sample() + &text::element([14.0, 5.0], "", words);
                svg += &format!("<g transform=\"translate({x} {y})\">{line}</g>\n");
                width = width.max(38.0 + text::width(words));
            }
        }
        (svg, width)
    }
}

/// The marker of each label, and the legend's lines: the commonest labels, in the order of their names.
fn legend_of_labels(table: &Table) -> (Vec<Marker>, Vec<(Key, String)>) {
    let names = table.label_names();
    let mut sizes = vec![0_usize; names.len()];
    table.labels().iter().for_each(|&label| sizes[label as usize] += 1);
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by_key(|&label| Reverse(sizes[label]));
    let named = names.len().min(NAMED);
    let number = |label: usize| names[label].parse().unwrap_or(f64::INFINITY);
    order[..named].sort_by(|&a, &b| f64::total_cmp(&number(a), &number(b)).then_with(|| names[a].cmp(&names[b])));

    let mut markers = vec![Marker::new(0); names.len()];
    order.iter().enumerate().for_each(|(place, &label)| markers[label] = Marker::new(place));
    let line = |&label: &usize| (Key::Label(markers[label]), text::fit(&names[label], WIDEST_LABEL));
    let rest =
        (names.len() > named).then(|| (Key::Nothing, format!("and {}", counted(names.len() - named, "more label"))));
    let lines = order[..named].iter().map(line).chain(rest).collect();
    (markers, lines)
}
