//! `rectvis regions`

use serde_json::{Value, json};

use crate::support::{Folder, run};

const TWO: &str = "x,y,name\n1,1,007\n3,1,\"say \"\"hi\"\"\"\n";
const TOWNS: &str = "lon,lat,country\n178.4,-18.1,FJ\n-171.8,-13.8,WS\n166.5,-22.3,NA\n";

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn each_label_is_a_feature_and_each_edge_has_two() {
    let folder = Folder::with(TWO);
    let found = folder.run("regions in --bounds -1,0,5,2 --crs epsg:32633");
    let square = |west: f64, east: f64| json!([[[[west, 0.0], [east, 0.0], [east, 2.0], [west, 2.0], [west, 0.0]]]]);
    let feature = |properties, kind, coordinates| {
        let geometry = json!({"type": kind, "coordinates": coordinates});
        json!({"type": "Feature", "properties": properties, "geometry": geometry})
    };
    let expected = json!({
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}},
        "bbox": [-1.0, 0.0, 5.0, 2.0],
        "features": [
            feature(json!({"label": "007", "area": 6.0}), "MultiPolygon", square(-1.0, 2.0)),
            feature(json!({"label": "say \"hi\"", "area": 6.0}), "MultiPolygon", square(2.0, 5.0)),
        ],
    });
    assert_eq!(parsed(found.says("2 regions in 2 polygons from 2 rows, within -1,0,5,2").ok()), expected);
    let edge = feature(json!({"left": "007", "right": "say \"hi\""}), "LineString", json!([[2.0, 0.0], [2.0, 2.0]]));
    assert_eq!(parsed(folder.run("regions in --bounds -1,0,5,2 --edges").ok())["features"], json!([edge]));
    folder.run("regions in --bounds 0,0,2,2").says("no area there for 1 label").ok();
    assert_eq!(parsed(folder.run("regions in --bounds 0,0,2,2 --edges").ok())["features"], json!([]));
}

#[test]
fn a_model_has_the_regions_of_its_table() {
    let rows = String::from_iter(
        (0..99).map(|row| format!("{},{},{},{}\n", row % 11, row * 7 % 13 * 5, 1 + row % 3, row % 11 / 4)),
    );
    let folder = Folder::with(format!("lon,lat,w,kind\n{rows}3,0,99,2\n"));
    for flags in ["", "--scale standard", "--metric great-circle", "--weight w"] {
        let table = format!("in --features lon,lat --label kind {flags}");
        let expected = folder.run(&format!("regions {table}"));
        for all_rows in ["", "--all-rows"] {
            folder.run(&format!("fit {table} {all_rows} -o m")).ok();
            assert_eq!(folder.pipe("regions -", &std::fs::read(folder.path("m")).unwrap()).ok(), expected.ok());
        }
    }
    for flag in
        ["--metric euclidean", "-k 1", "--scale minmax", "--label kind", "--class-weight balanced", "--no-header"]
    {
        folder.run(&format!("regions m {flag}")).refuses("this is a model");
    }
}

#[test]
fn a_refusal_says_what_works_and_leaves_the_output_alone() {
    let folder = Folder::with(TOWNS);
    folder.write("out.geojson", "before");
    folder.write("flat", TWO);
    folder.write("wide", "a,b,c,label\n1,2,3,x\n");
    folder.run("fit in -k 2 -o k2").ok();
    for (arguments, words) in [
        ("in --metric manhattan", "two features, one neighbour, and the euclidean, great-circle or haversine metric"),
        ("in -k 2", "not for 2 neighbours"),
        ("k2", "not for 2 neighbours"),
        ("wide", "not for 3 features; name two with --features"),
        ("flat", "give --bounds W,S,E,N"),
        ("in --bounds 0,0,1", "expected four numbers"),
        ("in --bounds 0,0,nan,1", "not finite"),
        ("in --bounds 170,-20,-170,0", "are empty"),
        ("in --metric great-circle --crs EPSG:4326", "--crs is for flat"),
        ("in --crs 32633", "such as EPSG:32633"),
    ] {
        folder.run(&format!("regions {arguments} -o out.geojson")).refuses(words);
    }
    folder.run("regions in -o out.csv").refuses("name a .geojson file");
    folder.run("regions in -o in").refuses("would replace the input");
    assert_eq!((folder.read("out.geojson"), folder.files().len()), ("before".into(), 5));
    run("x,y,label\n", "regions --label 3 --features 1,2").refuses("at least one row");
}

#[test]
fn flat_coordinates_that_a_map_would_misplace_draw_a_remark() {
    run(TOWNS, "regions --features lat,lon").says("a map would show it as the longitude").ok();
    run(TOWNS, "regions --features lat,lon --metric great-circle").never_says("a map").ok();
    run(TOWNS, "regions").never_says("a map").ok();
    run(TWO, "regions --bounds 0,0,5e5,4e6").says("name their system with --crs").ok();
    run(TWO, "regions --bounds 0,0,5e5,4e6 --crs EPSG:32633").never_says("--crs").ok();
}

#[test]
fn the_plot_shows_what_was_written() {
    let folder = Folder::with(TOWNS);
    let plot = |flags: &str| {
        folder.run(&format!("regions in {flags} -o out.geojson --plot map.svg")).ok();
        folder.read("map.svg")
    };
    let across = plot("--metric great-circle --bounds 175,-20,-170,-10");
    assert!(across.matches("class=\"regions\"").count() == 2 && across.contains(">WS<") && !across.contains(">NA<"));
    assert!(across.contains("Longitudes run on past the date line"));
    let lines = plot("--edges");
    assert!(lines.contains("class=\"edges\"") && !lines.contains("class=\"regions\"") && !lines.contains(">WS<"));

    // A board this fine is drawn in pixels, half of each colour.
    let board = (0..250 * 250).map(|row| format!("{},{},{}\n", row / 250, row % 250, (row / 250 + row % 250) % 2));
    folder.write("in", String::from_iter(board));
    let fine = plot("--label 3");
    assert!(fine.contains("too fine") && fine.len() < 300_000 && fine.matches("<path stroke=").count() == 2);
}
