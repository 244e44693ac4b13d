//! Turns the SVG into a PNG, with a built-in font.

use std::sync::Arc;

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::fontdb::{Database, Source};
use resvg::usvg::{FontdbResolver, Options, Resolvers, Tree};

use crate::failure::{Failure, Result};

/// Pixels of the PNG for each pixel of the SVG.
const SCALE: u32 = 2;

pub fn render(svg: &str) -> Result<Vec<u8>> {
    // The built-in font has Latin, Greek and Cyrillic. Other scripts may need the system's fonts, which take time to list.
    let needs_more = svg.contains(|character| character > '\u{4ff}' && character != '…');
    let fonts = FontdbResolver::new(move || {
        let mut fonts = Database::new();
        fonts.load_font_source(Source::Binary(Arc::new(dejavu::sans::regular())));
        if needs_more {
            fonts.load_system_fonts();
        }
        fonts
    });
    let resolvers = Resolvers { font: &fonts, ..Resolvers::default() };
    let tree = Tree::from_str(svg, &Options::default(), &resolvers).map_err(cannot_draw)?;
    let size = tree.size().to_int_size();
    let mut pixels =
        Pixmap::new(SCALE * size.width(), SCALE * size.height()).ok_or_else(|| cannot_draw("it is too large"))?;
    resvg::render(&tree, Transform::from_scale(SCALE as f32, SCALE as f32), &mut pixels.as_mut());
    pixels.encode_png().map_err(cannot_draw)
}

fn cannot_draw(cause: impl std::fmt::Display) -> Failure {
    Failure::Message(format!("cannot draw the picture as PNG: {cause}; try .svg"))
}
