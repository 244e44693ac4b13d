//! Pareto fronts and their ranks, and dominance with features to maximize.

use crate::picture::{Picture, attribute};
use crate::support::{Folder, run};

const HOTELS: &str = "name,price,stars,km\na,60,2,9\nb,90,4,1\nc,95,3,0\nd,150,5,3\ne,90,4,1\nf,,5,0\n";

#[test]
fn the_named_columns_are_the_features() {
    let front = |flags: &str| run(HOTELS, &format!("pareto --indices {flags}")).numbers();
    for flags in
        ["--minimize price --maximize stars", "--features 2-3 --maximize 3", "--maximize stars --features price"]
    {
        assert_eq!(front(flags), [0, 1, 3, 4], "{flags}");
    }
    assert_eq!(front("--minimize price,km --maximize stars"), [0, 1, 2, 3, 4]);
    assert_eq!(front("--features price,stars"), [0]);
    let found = run(HOTELS, "pareto --minimize price --maximize stars");
    assert_eq!(found.ok(), "name,price,stars,km\na,60,2,9\nb,90,4,1\nd,150,5,3\ne,90,4,1\n");
    found.says("4 of 5 rows (80.0%) are on the Pareto front").says("skipped 1 row");
    assert_eq!(run(HOTELS, "pareto --indices --maximize stars").says("is the only feature").numbers(), [3, 5]);
}

#[test]
fn ranks_stand_beside_all_rows() {
    let folder = Folder::with(HOTELS);
    let ranked = "name,price,stars,km,rank\na,60,2,9,0\nb,90,4,1,1\nc,95,3,0,1\nd,150,5,3,2\ne,90,4,1,1\nf,,5,0,\n";
    assert_eq!(folder.run("pareto in --features price,stars --ranks").says("3 Pareto fronts").ok(), ranked);
    for name in ["ranked.parquet", "ranked.arff"] {
        folder.run(&format!("pareto in --features price,stars --ranks -o {name}")).ok();
        assert_eq!(folder.run(&format!("pareto {name} --maximize rank --indices")).numbers(), [3]);
        folder.run(&format!("pareto {name} --features price --ranks")).refuses("another name with --column");
        assert!(folder.run(&format!("pareto {name} --features price --ranks --column again")).ok().contains("again"));
    }
    assert!(!folder.read("ranked.arff").contains("rank {"));
}

#[test]
fn dates_long_integers_and_infinities_are_exact() {
    let rows = "day,id,loss\n2024-01-02,9007199254740993,-inf\n2024-01-01,9007199254740993,-inf\n2024-01-02,9007199254740992,-inf\n2024-01-03,9007199254740993,inf\n";
    let ranked = run(rows, "pareto --maximize day --minimize id,loss --ranks");
    assert_eq!(String::from_iter(ranked.ok().lines().skip(1).map(|line| &line[line.len() - 1..])), "1200");
}

#[test]
fn dominance_takes_features_to_maximize() {
    assert_eq!(run(HOTELS, "graph --dominance --minimize price --maximize stars").pairs(), [[1, 2], [4, 2]]);
    run(HOTELS, "graph --maximize stars").refuses("--dominance");
}

#[test]
fn bad_flags_are_named() {
    run(HOTELS, "pareto --minimize price --maximize 2").refuses("named by both --minimize and --maximize");
    run(HOTELS, "pareto --minimize price --maximize star").refuses("star");
    run(HOTELS, "pareto --minimize price --ranks --indices").refuses("cannot be used with");
    for flags in ["", "--ranks"] {
        run("", &format!("pareto --minimize a --maximize b {flags}")).says("is empty").ok();
    }
}

#[test]
fn the_staircase_runs_through_the_front_and_leaves_on_the_worse_sides() {
    let picture = Picture::of(HOTELS, "pareto --minimize price --maximize stars");
    let [a, b, _, d] = picture.markers("chosen")[..] else { panic!("four rows are on the front") };
    let steps = String::from_iter([a, b, d].map(|[x, y]| format!("H{x}V{y}")));
    assert_eq!(attribute(picture.0.split_once("class=\"front\"").unwrap().1, "d"), format!("M{} 504{steps}H660", a[0]));
    assert!(Picture::of(HOTELS, "pareto --features price,stars --ranks").says("a later front"));
    assert!(Picture::of(HOTELS, "pareto --features 2-4").says("A staircase needs all the features"));
}
