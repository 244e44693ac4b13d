//! The scores against the number of neighbours.

use rectvis::Scores;

use super::axis::Axis;
use super::page::Page;
use super::style::{COLOURS, EDGE, Key, Marker};

const SIZE: [usize; 2] = [540, 336];

/// More markers than this would hide their line.
const MOST_MARKERS: usize = 60;

pub fn to_svg(scores: &Scores<u32>, title: &str, note: &str) -> String {
    let series = [("accuracy", &scores.accuracy), ("balanced accuracy", &scores.balanced_accuracy)];
    let percentages = series.iter().flat_map(|own| own.1).map(|share| 100.0 * share);
    let axes = [
        Axis::whole("k, the number of neighbours", scores.neighbors.iter().map(|&k| k as f64), SIZE[0]),
        Axis::linear("score, %", percentages, SIZE[1]),
    ];
    let (best, height) = (axes[0].place(scores.best as f64), axes[1].length);
    let (mut layers, mut legend) = (format!("<path d=\"M{best:.1} 0V{height}\" {EDGE}/>\n"), Vec::new());
    for (index, (name, shares)) in series.into_iter().enumerate() {
        let place = |(&k, share): (&usize, &f64)| {
            format!("{:.1},{:.1}", axes[0].place(k as f64), height - axes[1].place(100.0 * share))
        };
        let (places, marker) =
            (Vec::from_iter(scores.neighbors.iter().zip(shares).map(place)), Marker { colour: index, shape: index });
        let (points, colour) = (places.join(" "), COLOURS[index]);
        layers += &format!("<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"/>\n");
        for place in places.iter().filter(|_| places.len() <= MOST_MARKERS) {
            layers += &marker.to_svg(4.0, &format!("transform=\"translate({place})\""));
        }
        legend.push((Key::Marker(marker), name.into()));
    }
    legend.push((Key::Edge, "best k".into()));
    Page { axes: &axes, layers: &layers, legend: &legend, notes: &[note.into()] }.to_svg(title)
}
