//! Colours and markers.

/// The palette of Okabe and Ito, and then a violet, a wine red, an olive and a grey.
pub const COLOURS: [&str; 12] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#d9cb20", "#333333", "#7a4fd6", "#882255",
    "#7d8a1e", "#999999",
];
/// This many of the first colours stay apart under the common kinds of colour blindness.
pub const SAFE_COLOURS: usize = 8;

/// Whether two different colours are easily confused, as tints or by the colour-blind.
pub fn look_alike(first: usize, second: usize) -> bool {
    let pair = (first.min(second), first.max(second));
    matches!(pair, (0, 5 | 8) | (1, 4 | 10) | (2, 10) | (3, 9 | 11) | (4, 6) | (6, 10) | (7, 9 | 11))
}

/// A circle, a triangle, a square, a diamond and a triangle on its tip, of about one area.
pub const SHAPES: [&[[f64; 2]]; 5] = [
    &[],
    &[[0.0, -1.35], [1.25, 0.85], [-1.25, 0.85]],
    &[[-0.88, -0.88], [0.88, -0.88], [0.88, 0.88], [-0.88, 0.88]],
    &[[0.0, -1.25], [1.25, 0.0], [0.0, 1.25], [-1.25, 0.0]],
    &[[0.0, 1.35], [1.25, -0.85], [-1.25, -0.85]],
];

pub const FADED: f64 = 0.3;
/// The colour of a key that stands for all labels.
pub const NEUTRAL: &str = "#555";
pub const EDGE: &str = r##"fill="none" stroke="#555""##;
pub const FRONT: &str = r##"fill="none" stroke="#d55e00" stroke-width="1.6""##;
pub const LATER_FRONT: &str = r##"fill="none" stroke="#888" stroke-width=".6""##;
pub const BOX: &str = r##"fill="none" stroke="#222" stroke-width=".8""##;

/// Places in [`COLOURS`] and [`SHAPES`].
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Marker {
    pub colour: usize,
    pub shape: usize,
}

impl Marker {
    /// A number that no other marker has.
    pub fn id(self) -> usize {
        self.colour * SHAPES.len() + self.shape
    }

    /// An element around the origin.
    pub fn to_svg(self, radius: f64, attributes: &str) -> String {
        let colour = COLOURS[self.colour];
        let corner = |[x, y]: &[f64; 2]| format!("{:.1},{:.1}", x * radius, y * radius);
        match SHAPES[self.shape] {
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
    Marker(Marker),
    /// The colour of a label that has no marker in the picture, and its opacity.
    Patch(&'static str, f64),
    /// A colour and its opacity.
    Raster(&'static str, f64),
    Chosen,
    Faded,
    Edge,
    /// With its paint.
    Staircase(&'static str),
    Region,
    Blank,
    SafeBox,
    Nothing,
}

impl Key {
    /// An element around the origin.
    pub fn sample(self) -> String {
        let square = |paint: &str| format!("<rect x=\"-7\" y=\"-6\" width=\"14\" height=\"12\" {paint}/>\n");
        match self {
            Self::Marker(marker) => marker.to_svg(5.0, "class=\"label\""),
            Self::Patch(colour, opacity) => square(&format!("fill=\"{colour}\" fill-opacity=\"{opacity}\"")),
            Self::Raster(colour, opacity) => format!(
                "<path d=\"M-6-4h3m3 0h6M-3-1h3m3 0h3M-6 2h6M-3 5h3m3 0h3\" stroke=\"{colour}\" stroke-width=\"3\" \
                 stroke-opacity=\"{opacity}\"/>\n"
            ),
            Self::Chosen => format!("<circle r=\"4.5\" fill=\"{NEUTRAL}\" stroke=\"#000\" stroke-width=\".6\"/>\n"),
            Self::Faded => format!("<circle r=\"3.5\" fill=\"{NEUTRAL}\" fill-opacity=\"{FADED}\"/>\n"),
            Self::Edge => format!("<path d=\"M-7 4L7-4\" {EDGE}/>\n"),
            Self::Staircase(paint) => format!("<path d=\"M-7-6V0H0V5H7\" {paint}/>\n"),
            Self::Region => square(r##"fill="#e2e2e2" stroke="#999""##),
            Self::Blank => square(r##"fill="#fff" stroke="#999""##),
            Self::SafeBox => square(BOX),
            Self::Nothing => String::new(),
        }
    }
}

/// Mixes the bits of a number, so that a choice by the result follows no order in the file and is the same every time.
pub fn hash(number: u64) -> u64 {
    let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mix(mix(mix(number ^ 0x5555)))
}
