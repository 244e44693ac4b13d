//! `rectvis explain`

use rectvis::{Options, Points};
use rectvis_testkit::families;
use rectvis_testkit::oracle::{self, Rule};

use crate::support::{csv, run};

#[test]
fn the_json_has_the_figures_of_the_library() {
    let table = families::make("lattice", 300, 2);
    for (name, rule, rectangle) in
        [("closed", Rule::Closed, rectvis::Rectangle::Closed), ("open", Rule::Open, rectvis::Rectangle::Open)]
    {
        let points = Points::new(&table.values, 2).unwrap();
        let found = rectvis::explain(&points, &table.labels, &Options::new().rectangle(rectangle)).unwrap();
        let (participating, comparisons, entropy) =
            (oracle::participating(&table, rule).len(), found.comparisons, found.entropy);
        let rounds: Vec<usize> = found.rounds.iter().map(|round| round.rows_left).collect();
        let expected = format!(
            r#"{{"rows": 300, "participating": {participating}, "comparisons": {comparisons}, "entropy": {entropy:?}, "rounds": {rounds:?}}}"#
        );
        assert_eq!(run(csv(&table), &format!("explain --json --rectangle {name}")).ok().trim_end(), expected);
    }
}

#[test]
fn the_report_tells_easy_from_hard() {
    for (family, verdict) in [("apart", "Easy: most rows lie in a few safe boxes"), ("noise", "Hard: most rows see")] {
        let report = run(csv(&families::make(family, 2000, 0)), "explain");
        assert!(report.ok().starts_with("rows           2,000\n") && report.stdout.contains(verdict), "{report:?}");
    }
    assert!(run("x,y,label\n0,0,a\n1,1,a\n", "explain").ok().contains("no two labels"));
    run("x,y,z,label\n0,0,0,a\n1,1,1,b\n", "explain").refuses("at most two features");
}
