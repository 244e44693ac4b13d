//! Latitude and longitude.

use crate::picture::Picture;
use crate::support::{Folder, run};

/// On a flat map the first row is needless. On the globe it borders on the fourth, across the date line.
const EQUATOR: &str = "name,lon,lat,label\np,179,0,A\nq,100,0,A\nr,0,0,B\ns,-170,0,B\nt,-100,0,B\n";

#[test]
fn a_flat_metric_on_latitude_and_longitude_gets_a_note() {
    let folder = Folder::with(EQUATOR);
    for command in ["condense in -o kept", "verify in kept", "fit in -o model"] {
        folder.run(&format!("{command} --features lat,lon")).says("--metric great-circle").ok();
    }
    for other in [run("x,y,label\n0,0,a\n", "condense"), folder.run("points in --features lat,lon")] {
        assert!(other.status == Some(0) && !other.stderr.contains("great-circle"));
    }
}

#[test]
fn the_columns_are_found_and_put_in_order() {
    let folder = Folder::with(EQUATOR);
    for features in ["", "--features lat,lon", "--features lon,lat"] {
        let kept = folder.run(&format!("condense in --metric great-circle --indices {features}"));
        assert!([0, 1, 2, 3].iter().all(|row| kept.numbers().contains(row)), "{kept:?}");
        kept.says("great-circle 1-NN predicts the same");
    }
    folder.run("condense in --metric great-circle -o round.csv").ok();
    folder.run("verify in round.csv --metric great-circle").ok();
    folder.run("condense in --features lat,lon -o flat.csv").ok();
    assert_eq!(folder.run("verify in flat.csv --metric great-circle").status, Some(1));
}

#[test]
fn a_latitude_out_of_range_is_refused_with_its_line() {
    let folder = Folder::with("a,b,label\nNA,1,p\n10,20,p\n\n120,30,q\n");
    for command in ["condense in", "verify in in", "fit in -o model", "condense in --within 1"] {
        folder
            .run(&format!("{command} --metric great-circle"))
            .says("swapped")
            .refuses("in: line 5, column \"a\": the latitude 120");
        folder.run(&format!("{command} --metric haversine")).says("use --metric great-circle").refuses("line 3");
    }
    folder.write("good", "a,b,label\n10,20,p\n");
    folder.run("verify good in --metric great-circle").refuses("in: line 5");
}

#[test]
fn the_map_has_longitude_across_and_the_true_regions() {
    // Along the top, at 80°, the row at 80° is nearer than the one at 50° on any meridian. A flat map has it otherwise.
    let text = "lat,lon,label\n80,0,polar\n50,120,far\n";
    for (flags, label) in [("condense --metric great-circle", "polar"), ("condense --features lon,lat", "far")] {
        let picture = Picture::of(text, flags);
        let [left, right] = picture.markers("chosen")[..] else { panic!("two rows are kept") };
        assert!(left[1] < right[1]);
        assert_eq!(picture.tint([right[0], left[1]]), Some(picture.colour_of(label)));
    }
    let fiji =
        Picture::of("lat,lon,label\n-17,178,west\n-19,-179,east\n", "condense --metric great-circle --within 0.5");
    let [left, right] = fiji.markers("chosen")[..] else { panic!("two rows are kept") };
    assert_eq!([left, right].map(|place| fiji.tint(place)), ["west", "east"].map(|label| Some(fiji.colour_of(label))));
    assert!(fiji.says("date line") && fiji.says("within 0.5° of a row") && fiji.tint([left[0], right[1]]).is_none());
}
