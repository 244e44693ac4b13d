//! The page: a panel for the layers, with a title, axes, a legend and notes around it.

use super::axis::Axis;
use super::style::Key;
use super::text::{self, LINE, SIZE};

const TOP: f64 = 44.0;
/// From the panel to the keys of the legend.
const GAP: f64 = 24.0;
const MIDDLE: &str = " text-anchor=\"middle\"";

pub struct Page<'a> {
    /// Across, and up.
    pub axes: &'a [Axis; 2],
    /// What lies inside the panel, from the back to the front.
    pub layers: &'a str,
    /// The lines of the legend.
    pub legend: &'a [(Key, String)],
    /// The lines below the picture.
    pub notes: &'a [String],
}

impl Page<'_> {
    pub fn to_svg(&self, title: &str) -> String {
        let (axes, left, overhang) = self.draw_axes();
        let (legend, [legend_width, legend_height]) = self.draw_legend(self.axes[0].length + GAP);
        let [panel_width, panel_height] = self.axes.each_ref().map(|axis| axis.length);
        let widest_text = self.notes.iter().map(|note| text::width(note)).fold(1.25 * text::width(title), f64::max);
        let width = (left + widest_text.max(panel_width + overhang.max(GAP + legend_width)) + 12.0).ceil();
        let bottom = (panel_height + 54.0).max(legend_height + 9.0);
        let height = TOP + bottom + LINE * self.notes.len() as f64;
        let note = |(index, note): (usize, &String)| {
            text::element([0.0, bottom + 9.0 + LINE * index as f64], " fill=\"#555\"", note)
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

    /// The legend with its keys at `x`, and its width and height.
    fn draw_legend(&self, x: f64) -> (String, [f64; 2]) {
        let (mut svg, mut width, lines) = (String::new(), 0.0_f64, self.legend);
        for (index, (key, words)) in lines.iter().enumerate().filter(|(_, (_, words))| !words.is_empty()) {
            let line = key.sample() + &text::element([14.0, 5.0], "", words);
            svg += &format!("<g transform=\"translate({x} {})\">{line}</g>\n", 10.0 + LINE * index as f64);
            width = width.max(14.0 + text::width(words));
        }
        (svg, [width, LINE * lines.len() as f64])
    }

    /// Also returns the room that they take to the left of the panel, and to its right.
    fn draw_axes(&self) -> (String, f64, f64) {
        let [x_axis, y_axis] = self.axes;
        let (width, height) = (x_axis.length, y_axis.length);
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
}
