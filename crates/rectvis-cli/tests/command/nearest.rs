//! `fit --all-rows`, and `predict` with `--nearest` and `--max-distance`.

use crate::support::Folder;

/// Row 1 is skipped, and rows 2 and 4 are copies.
fn folder(queries: &str) -> Folder {
    let folder = Folder::with(queries);
    folder.write("rows", "x,y,label\n0,0,a\nNA,0,a\n\n6,8,b\n90,0,b\n6,8,b\n");
    folder.run("fit rows --all-rows -o model").says("stored 4 of 4 rows").ok();
    folder
}

#[test]
fn neighbours_have_their_numbers_in_the_file() {
    let folder = folder("x,y\n3,4\nNA,1\n90,0.5\n");
    let heading = "x,y,prediction,nearest_1_row,nearest_1_distance";
    assert_eq!(
        folder.run("predict model in --nearest").ok(),
        format!("{heading}\n3,4,b,0,5.0\nNA,1,,,\n90,0.5,b,3,0.5\n")
    );
    let all = folder.run("predict model in --nearest=4");
    assert!(all.ok().lines().nth(1).unwrap().starts_with("3,4,b,0,5.0,2,5.0,4,5.0,3,87.09"));
    folder.run("predict model in --nearest=5").refuses("--nearest=5 is more than the 4 rows");
    folder.run("predict model in --nearest=0").refuses("from 1 up");
    assert!(folder.run("explain model").ok().contains("4 stored: all rows"));

    folder.run("fit rows --all-rows -k 2 --scale 2,2 -o model").ok();
    assert!(folder.run("predict model in --nearest").ok().contains("\n3,4,b,0,10.0,2,10.0\n"));
}

#[test]
fn a_query_that_is_too_far_has_no_prediction_in_any_format() {
    let flags = "--max-distance 5 --nearest --proba";
    let arff = "@relation r\n@attribute x real\n@attribute y real\n@data\n";
    for (queries, expected) in [
        ("x,y\n-3,4\n-5.5,0\n", "\n-3,4,a,1.0,0.0,0,5.0\n-5.5,0,,0.0,0.0,0,5.5\n"),
        ("x;y\n-3;4\n-5,5;0\n", "\n-3;4;a;1,0;0,0;0;5,0\n-5,5;0;;0,0;0,0;0;5,5\n"),
        ("x y\n-3 4\n-5.5 0\n", "\n-5.5 0 \"\" 0.0 0.0 0 5.5\n"),
        (&format!("{arff}-3,4\n-5.5,0\n"), "\n-5.5,0,?,0.0,0.0,0,5.5\n"),
    ] {
        let run = folder(queries).run(&format!("predict model in {flags}"));
        assert!(run.says("predicted 1 of 2 rows").says("farther than 5").ok().ends_with(expected), "{run:?}");
    }
    let folder = folder("x,y\n-3,4\n-5.5,0\n");
    assert_eq!(folder.run("predict model in --max-distance 5").ok(), "x,y,prediction\n-3,4,a\n-5.5,0,\n");
    // Only the nearest counts, however many are named.
    let run = folder.run("predict model in --max-distance 5 --nearest=2");
    assert!(run.ok().contains("\n-3,4,a,0,5.0,2,9.8") && run.ok().contains("\n-5.5,0,,0,5.5,2,14.0"), "{run:?}");
    assert!(folder.run("predict model in --max-distance 6 --nearest=2").ok().contains("\n-5.5,0,a,0,5.5,2,14.0"));
    for name in ["out.tsv", "out.arff", "out.parquet"] {
        folder.run(&format!("predict model in {flags} -o {name}")).ok();
        folder
            .run(&format!("predict model {name} --column again --nearest -o again.csv"))
            .says("begin with again_")
            .ok();
        assert!(folder.read("again.csv").replace('?', "").ends_with("0,,0.0,0.0,0,5.5,a,0,5.5\n"), "{name}");
    }
}

#[test]
fn the_globe_has_kilometres() {
    let folder = Folder::with("lat,lon\n0,-179.5\n");
    folder.write("towns", "lat,lon,name\n0,179.5,east\n");
    folder.run("fit towns --metric great-circle --all-rows -o model").ok();
    let run = folder.run("predict model in --nearest");
    assert!(run.ok().contains("nearest_1_row,nearest_1_distance_km\n0,-179.5,east,0,111.1950802335"));
    for (within, beyond) in [("112km", "111km"), ("111196m", "111195m"), ("70mi", "69mi"), ("1.01deg", "0.99deg")] {
        assert!(folder.run(&format!("predict model in --max-distance {within}")).ok().ends_with(",east\n"));
        assert!(folder.run(&format!("predict model in --max-distance {beyond}")).ok().ends_with(",\n"));
    }
    folder.run("predict model in --max-distance 50").refuses("--max-distance: the distance '50' needs a unit");
}

#[test]
fn what_a_model_cannot_give_is_refused() {
    let folder = folder("x,y\n");
    folder.run("predict model in --max-distance 5km").refuses("only on the sphere");
    folder.run("predict model in --max-distance -1").refuses("from 0 up");
    folder.run("fit rows --metric cosine -o model").ok();
    for flag in ["--nearest", "--max-distance 1"] {
        folder.run(&format!("predict model in {flag} -o out.csv")).refuses("--all-rows");
    }
    assert!(!folder.path("out.csv").exists());
}
