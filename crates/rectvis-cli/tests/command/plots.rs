//! `--plot`, read back from the SVG.

use rectvis_testkit::oracle::{self, Rule};
use rectvis_testkit::{Table, families};

use crate::picture::Picture;
use crate::support::{Folder, PENGUIN_COLUMNS, PENGUINS, csv, run};

#[test]
fn each_command_draws_its_own_result() {
    let table = families::make("disc", 200, 1);
    let (text, participating) = (csv(&table), oracle::participating(&table, Rule::Closed).len());
    for command in ["points", "pairs", "explain"] {
        let picture = Picture::of(&text, command);
        assert_eq!(
            (picture.markers("chosen").len(), picture.markers("faded").len()),
            (participating, 200 - participating)
        );
    }
    for (command, pairs) in
        [("pairs", oracle::pairs(&table, Rule::Closed)), ("graph", oracle::graph(&table, Rule::Closed))]
    {
        let picture = Picture::of(&text, command);
        let edges = picture.0.lines().find(|line| line.contains("class=\"edges\"")).unwrap();
        assert_eq!(edges.matches('M').count(), pairs.len());
    }
    assert_eq!(
        Picture::of(&text, "condense").markers("chosen").len(),
        run(&text, "condense --indices").numbers().len()
    );
    assert!(Picture::of(csv(&families::make("apart", 300, 0)), "explain").0.contains("class=\"safe-boxes\""));
}

#[test]
fn a_png_has_the_picture() {
    let folder = Folder::with("x,y,label\n0,0,a\n1,1,b\n");
    folder.run("points in --plot picture.PNG").ok();
    let picture = resvg::tiny_skia::Pixmap::load_png(folder.path("picture.PNG")).unwrap();
    for colour in [[0x00, 0x72, 0xb2, 0xff], [0xd5, 0x5e, 0x00, 0xff]] {
        assert!(picture.data().chunks(4).any(|pixel| pixel == colour));
    }
}

#[test]
fn a_picture_that_cannot_be_written_is_refused_first() {
    let folder = Folder::with(PENGUINS);
    for (flags, cause) in [
        ("--plot a.pdf", ".svg or .png"),
        ("--plot a.svg -o a.svg", "replace the output"),
        ("--plot no/a.svg", "no folder"),
    ] {
        folder.run(&format!("condense in {PENGUIN_COLUMNS} {flags}")).refuses(cause);
    }
    assert_eq!(folder.files(), ["in"]);
}

#[test]
fn labels_that_touch_differ_in_colour() {
    // In the order of their names, neighbouring stripes are eight or twelve labels apart.
    let stripes = [0, 8, 16, 4, 12, 1, 13, 5, 17, 9, 2, 14, 6, 18, 10, 3, 15, 7, 19, 11];
    let table = Table::planar((0..400).map(|i| (f64::from(i / 20), f64::from(i % 20), stripes[i as usize / 20])));
    let picture = Picture::of(csv(&table), "points");
    let colours = stripes.map(|label| picture.colour_of(&label.to_string()));
    assert!(colours.windows(2).all(|pair| pair[0] != pair[1]), "{colours:?}");
    assert!(picture.says("20 labels share 12 colours"));
}

#[test]
fn a_fixed_metric_gets_one_scale_where_the_shape_allows() {
    let ratio = |height: u32, flags: &str| {
        let picture = Picture::of(format!("x,y,label\n0,0,a\n10,{height},b\n"), flags);
        let [from, to] = picture.markers("chosen")[..] else { panic!("two rows are kept") };
        ((from[1] - to[1]) / (to[0] - from[0]), picture.says("different scales"))
    };
    for (height, flags, expected) in
        [(3, "condense", 0.3), (30, "condense --metric manhattan", 3.0), (1000, "condense --scale 50,1", 2.0)]
    {
        let (found, is_distorted) = ratio(height, flags);
        assert!((found - expected).abs() < 0.01 && !is_distorted, "{flags}: {found}");
    }
    let (found, is_distorted) = ratio(1000, "condense");
    assert!(found < 1.0 && is_distorted);
}

#[test]
fn the_legend_shows_no_shape_that_the_picture_lacks() {
    let mosaic = Picture::of(csv(&families::make("noise", 9000, 0)), "points");
    assert!(!mosaic.0.contains("<circle") && !mosaic.0.contains("<polygon"));
    assert!(mosaic.key("sees another label").starts_with("<path") && mosaic.colour_of("0") != mosaic.colour_of("1"));
    let mixed = Picture::of(csv(&families::make("apart", 9000, 0)), "points");
    assert!(mixed.key("0").starts_with("<circle") && mixed.key("1").starts_with("<polygon"));
    assert!(mixed.key("does not").starts_with("<path"));
}

#[test]
fn the_regions_are_those_of_the_metric() {
    // From (0, 0), a is the nearest under Manhattan, b under Euclid, and c under Chebyshev.
    let text = "x,y,label\n-10,0,a\n8.6,3,b\n7.5,-7.5,c\n";
    for (metric, label) in [("manhattan", "a"), ("euclidean", "b"), ("chebyshev", "c")] {
        let picture = Picture::of(text, &format!("condense --metric {metric}"));
        let [a, _, b] = picture.markers("chosen")[..] else { panic!("three rows are kept") };
        assert_eq!(
            picture.tint([a[0] + (b[0] - a[0]) * 10.0 / 18.6, a[1]]),
            Some(picture.colour_of(label)),
            "{metric}"
        );
    }
}

#[test]
fn awkward_tables_still_get_a_picture() {
    for (text, flags, words) in [
        ("x,y,label\n", "condense", "0 of 0 rows"),
        ("x,label\n1,a\n2,b\n", "condense", "one feature"),
        ("x,y,z,label\n1,1,1,a\n2,2,2,b\n", "condense", "first two of 3"),
        ("x,y,label\n-1.7e308,5e-324,a\n1.7e308,0,b\n", "condense", "1e308"),
        ("x,y,label\n1,1,a\ninf,2,b\n", "condense --metric chebyshev --stretch any", "lie on the frame"),
        ("day,y,label\n2024-01-01,1,<a&b>\n2024-03-01,1,b\n", "points", "&lt;a&amp;b&gt;"),
    ] {
        let picture = Picture::of(text, flags);
        assert!(picture.says(words) && !picture.0.contains("NaN"), "{text:?}: {:?}", picture.texts());
    }
}
