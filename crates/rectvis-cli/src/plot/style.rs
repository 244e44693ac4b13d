//! Colours and markers.

/// The palette of Okabe and Ito, whose colours stay apart under the common kinds of colour blindness.
pub const COLOURS: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#d9cb20", "#333333"];

/// A circle, a triangle, a square, a diamond and a triangle on its tip, of about one area.
const SHAPES: [&[[f64; 2]]; 5] = [
    &[],
    &[[0.0, -1.35], [1.25, 0.85], [-1.25, 0.85]],
    &[[-0.88, -0.88], [0.88, -0.88], [0.88, 0.88], [-0.88, 0.88]],
    &[[0.0, -1.25], [1.25, 0.0], [0.0, 1.25], [-1.25, 0.0]],
    &[[0.0, 1.35], [1.25, -0.85], [-1.25, -0.85]],
];

/// The labels that the legend names. Each has a marker of its own, and the rest share the markers left over.
pub const NAMED: usize = 20;

pub const FADED: f64 = 0.3;
pub const EDGE: &str = r##"fill="none" stroke="#555""##;
pub const BOX: &str = r##"fill="none" stroke="#222" stroke-width=".8""##;

/// A pair of a colour and a shape.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Marker(pub usize);

impl Marker {
    /// For the label at this place in the legend's order.
    pub fn new(place: usize) -> Self {
        let spare = COLOURS.len() * SHAPES.len() - NAMED;
        Self(if place < NAMED { place } else { NAMED + place % spare })
    }

    /// Its place in [`COLOURS`].
    pub fn colour(self) -> usize {
        self.0 % COLOURS.len()
    }

    /// An element around the origin.
    pub fn shape(self, radius: f64, attributes: &str) -> String {
        let colour = COLOURS[self.colour()];
        let corner = |[x, y]: &[f64; 2]| format!("{:.1},{:.1}", x * radius, y * radius);
        match SHAPES[self.0 % SHAPES.len()] {
            [] => format!("<circle {attributes} r=\"{radius:.1}\" fill=\"{colour}\"/>\n"),
            corners => {
                let corners = corners.iter().map(corner).collect::<Vec<_>>().join(" ");
                format!("<polygon {attributes} points=\"{corners}\" fill=\"{colour}\"/>\n")
            }
        }
    }
}

/// What a line of the legend shows beside its words.
#[derive(Clone, Copy)]
pub enum Key {
    Label(Marker),
    Chosen,
    Faded,
    Edge,
    Region,
    SafeBox,
    Nothing,
}

impl Key {
    /// An element around the origin.
    pub fn sample(self) -> String {
        let square = |paint: &str| format!("<rect x=\"-7\" y=\"-6\" width=\"14\" height=\"12\" {paint}/>\n");
        match self {
            Self::Label(marker) => marker.shape(5.0, "class=\"label\""),
            Self::Chosen => "<circle r=\"4.5\" fill=\"#555\" stroke=\"#000\" stroke-width=\".6\"/>\n".into(),
            Self::Faded => format!("<circle r=\"3.5\" fill=\"#555\" fill-opacity=\"{FADED}\"/>\n"),
            Self::Edge => format!("<path d=\"M-7 4L7-4\" {EDGE}/>\n"),
            Self::Region => square(r##"fill="#eee" stroke="#999""##),
            Self::SafeBox => square(BOX),
            Self::Nothing => String::new(),
        }
    }
}

/// Mixes the bits of a number, so that a choice by the result follows no order in the file and is the same every time.
pub fn scatter(number: u64) -> u64 {
    let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mix(mix(mix(number ^ 0x5555)))
}
