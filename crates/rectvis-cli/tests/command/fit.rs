//! `rectvis fit`, with its model read by the library.

use rectvis::{Classifier, Metric, Options, Points, Value, Weights};
use rectvis_testkit::families;

use crate::picture::Picture;
use crate::support::{Folder, PENGUIN_COLUMNS, PENGUINS, csv};

fn fit(content: impl AsRef<[u8]>, flags: &str) -> Classifier<Value> {
    let folder = Folder::with(content);
    folder.run(&format!("fit in -o model {flags}")).ok();
    Classifier::load(folder.path("model")).unwrap()
}

fn texts(names: &[&str]) -> Vec<Value> {
    names.iter().map(|&name| Value::Text(name.into())).collect()
}

#[test]
fn the_model_is_the_classifier_that_the_flags_describe() {
    let (table, queries) = (families::make("checker", 300, 0), families::make("noise", 200, 1).values);
    let (points, queries) = (Points::new(&table.values, 2).unwrap(), Points::new(&queries, 2).unwrap());
    for (flags, metric, options) in [
        ("", Metric::Euclidean, Options::new()),
        ("--neighbors 5 --weights distance", Metric::Euclidean, Options::new().neighbors(5).weights(Weights::Distance)),
        ("--metric manhattan -k 3", Metric::Manhattan, Options::new().neighbors(3)),
        ("--metric chebyshev", Metric::Chebyshev { stretch: 1.0 }, Options::new()),
        ("--metric cosine -k 3", Metric::Cosine, Options::new().neighbors(3)),
        ("--metric haversine -k 2", Metric::Haversine, Options::new().neighbors(2)),
    ] {
        let (model, expected) =
            (fit(csv(&table), flags), Classifier::new(&points, &table.labels, metric, &options).unwrap());
        assert_eq!(model.predict_proba(&queries, &options), expected.predict_proba(&queries, &options), "{flags}");
        assert_eq!((model.metric(), model.classes()), (metric, &[Value::Signed(0), Value::Signed(1)][..]));
    }
}

#[test]
fn the_model_has_the_names_and_the_factors_of_its_features() {
    let text = "label,y,x\na,0,0\nb,100,1\n";
    let model = fit(text, "--features x,y --scale minmax");
    assert_eq!(
        (model.feature_names().unwrap(), model.scale().unwrap()),
        (&["x".to_owned(), "y".to_owned()][..], &[1.0, 0.01][..])
    );
    assert_eq!(model.predict_one(&[1.0, 30.0]).unwrap(), &texts(&["b"])[0]);
    assert_eq!(fit(text, "--features x,y").predict_one(&[1.0, 30.0]).unwrap(), &texts(&["a"])[0]);
    assert_eq!(fit("lon,lat,label\n170,0,a\n", "--metric great-circle").feature_names().unwrap(), ["lat", "lon"]);
    assert_eq!(fit("0,0,a\n1,1,b\n", "").feature_names(), None);
}

#[test]
fn labels_keep_their_type_and_the_first_in_sort_order_wins_a_tie() {
    for (labels, classes) in [
        (["10", "9"], vec![Value::Signed(9), Value::Signed(10)]),
        (["10.5", "9.0"], vec![Value::Float(9.0), Value::Float(10.5)]),
        (["010", "9"], texts(&["9", "010"])),
        (["b", "NA"], texts(&["NA", "b"])),
    ] {
        let model = fit(format!("x,y,label\n0,0,{}\n2,0,{}\n", labels[0], labels[1]), "");
        assert_eq!((model.classes(), model.predict_one(&[1.0, 0.0]).unwrap()), (&classes[..], &classes[0]));
    }
}

#[test]
fn every_row_at_a_place_has_its_vote() {
    let folder = Folder::with(format!("x,y,label\n0,0,A\n{}", "0,0,B\n".repeat(35)));
    folder.run("fit in -o model").says("share 1 place").says("stored 2 of 36 rows").ok();
    assert_eq!(
        Classifier::<Value>::load(folder.path("model")).unwrap().predict_one(&[1.0, 1.0]).unwrap(),
        &texts(&["B"])[0]
    );
}

#[test]
fn the_plot_shows_what_the_model_predicts() {
    let text = "x,y,label\n0,0,a\n4,4,b\n3,5,a\n8,8,b\n";
    for (flags, label) in [("-k 3", "a"), ("-k 3 --weights distance", "b"), ("-k 3 --scale 1000,1000", "a")] {
        let picture = Picture::of(text, &format!("fit -o model {flags}"));
        let [x, y] = picture.markers("chosen")[2];
        assert_eq!(picture.tint([x - 5.0, y + 5.0]), Some(picture.colour_of(label)), "{flags}");
    }
    // By angle the middle of the picture is a, though b is nearer.
    let picture = Picture::of("x,y,label\n1,1,a\n6,4,b\n0,9,b\n9,0,b\n", "fit -o model --metric cosine");
    let markers = picture.markers("chosen");
    let middle = [0, 1].map(|axis| (markers[0][axis] + markers[3][axis]) / 2.0);
    assert_eq!(picture.tint(middle), Some(picture.colour_of("a")));
    assert!(Picture::of("w,x,y,z,label\n0,0,0,0,a\n1,1,1,1,b\n", "fit -o model").says("slice"));
}

#[test]
fn a_refusal_leaves_the_files_as_they_were() {
    let folder = Folder::with(PENGUINS);
    for (flags, cause) in [
        ("", "--output <MODEL>"),
        ("-o ./in", "would replace the table"),
        ("-o model.gz", "gzip"),
        ("-o model --metric cosine --scale standard", "scale with the cosine"),
        ("-o model -k 343", "more than the 342 rows"),
        ("-o model --within 1", "belong to condense"),
        ("-o model --metric chebyshev --stretch any", "belong to condense"),
    ] {
        folder.run(&format!("fit in {PENGUIN_COLUMNS} {flags}")).refuses(cause);
    }
    for command in ["condense in -o kept.csv", "verify in in"] {
        folder.run(&format!("{command} {PENGUIN_COLUMNS} --metric cosine")).refuses("only with rectvis fit");
    }
    assert!(folder.files() == ["in"] && folder.read("in").as_bytes() == PENGUINS);
    Folder::with("x,y,label\n").run("fit in -o model").refuses("at least one row");
}
