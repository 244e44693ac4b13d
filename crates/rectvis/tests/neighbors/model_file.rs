//! The model file: it round-trips, it refuses damage, and every version opens for ever.

use rectvis::schema::{Content, DecimalMark, Layout, Schema};
use rectvis::{ClassWeights, Classifier, Error, Metric, Options, Points, Value, Weights};
use rectvis_testkit::random::{self, for_seeds};

use crate::{points, query};

const VERSION_1: &[u8] = include_bytes!("version-1.model");
const VERSION_2: &[u8] = include_bytes!("version-2.model");
const WEIGHTED: &[u8] = include_bytes!("weighted.model");

fn sample() -> Classifier<String> {
    let rows = [[0.0, 0.0], [0.0, 0.0], [1.0, 0.5], [4.0, 0.0], [5.0, 2.0], [0.0, 6.0]];
    let labels = ["oak", "oak", "elm", "elm", "élan", "élan"].map(String::from);
    let options = Options::new().neighbors(3).weights(Weights::Distance);
    let model = Classifier::new(&Points::new(rows.as_flattened(), 2).unwrap(), &labels, Metric::Manhattan, &options);
    let model = model.unwrap().with_feature_names(vec!["height".into(), "girth".into()]).unwrap();
    model.with_scale(vec![1.0, 0.5]).unwrap().with_metadata("site", "north")
}

/// The same, with every part of a schema.
fn described() -> Classifier<String> {
    let contents = vec![Content::Counter, Content::Fractions, Content::Text, Content::Integers];
    let schema = Schema {
        order: Some(vec![1, 0]),
        layout: Some(Layout { contents, features: vec![3, 1], label: Some(2) }),
        marks: Some(vec![DecimalMark::Unknown, DecimalMark::Comma]),
        delimiter: Some(b';'),
        base: Some(1),
        ..sample().schema().clone()
    };
    sample().with_schema(schema).unwrap()
}

/// With weights, of which those of the first two rows have a sum of two terms.
fn weighted() -> Classifier<u32> {
    let options = Options::new().neighbors(4).sample_weights(&[1.0, 1e-30, 0.25, 4.0]);
    let (rows, options) = (Points::new(&[0, 0, 1, 2], 1).unwrap(), options.class_weights(ClassWeights::Balanced));
    Classifier::new(&rows, &[1, 1, 0, 1], Metric::Euclidean, &options).unwrap()
}

/// A file with its body edited, and its length and checksum put right.
fn forged(file: &[u8], edit: impl FnOnce(&mut Vec<u8>)) -> rectvis::Result<Classifier<Value>> {
    let mut bytes = file[..file.len() - 4].to_vec();
    edit(&mut bytes);
    let length = bytes.len() as u64 + 4;
    bytes[16..24].copy_from_slice(&length.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Classifier::from_bytes(&bytes)
}

fn replace(bytes: &mut Vec<u8>, old: &[u8], new: &[u8]) {
    let at = bytes.windows(old.len()).position(|window| window == old).unwrap();
    bytes.splice(at..at + old.len(), new.iter().copied());
}

#[test]
fn every_version_opens_whole() {
    let [first, second] = [VERSION_1, VERSION_2].map(|file| Classifier::<String>::from_bytes(file).unwrap());
    assert_eq!(second.schema(), described().schema());
    for model in [first, second, sample()] {
        assert_eq!(model.classes(), ["elm", "oak", "élan"]);
        assert_eq!((model.metric(), model.neighbors(), model.weights()), (Metric::Manhattan, 3, Weights::Distance));
        assert_eq!(
            (model.feature_names().unwrap().join(" "), model.scale()),
            ("height girth".into(), Some(&[1.0, 0.5][..]))
        );
        assert_eq!((model.metadata("site"), model.rows().unwrap()), (Some("north"), vec![0, 2, 3, 4, 5]));
        let shares = model.predict_proba(&Points::new(&[1.0, 0.0], 2).unwrap(), &Options::new()).unwrap();
        assert_eq!(shares, [0.5, 0.5, 0.0]);
    }
}

#[test]
fn all_rows_are_one_section_that_a_reader_can_do_without() {
    let (rows, options) = (Points::new(&[4.0, 0.0, 4.0, 9.0], 1).unwrap(), Options::new().all_rows(true));
    let model = Classifier::new(&rows, &[1, 0, 1, 1], Metric::Euclidean, &options).unwrap();
    let file = model.with_row_numbers(vec![0, 2, 3, 7]).unwrap().to_bytes().unwrap();
    let loaded = forged(&file, |_| ()).unwrap();
    assert_eq!(loaded.nearest(&Points::new(&[5.0], 1).unwrap(), 4, &options).unwrap().rows, [0, 3, 7, 2]);
    let earlier = forged(&file, |bytes| replace(bytes, b"full", b"else")).unwrap();
    assert!(!earlier.has_all_rows() && earlier.predict(&rows, &options) == loaded.predict(&rows, &options));
    let with_copies = forged(VERSION_2, |bytes| bytes.extend(b"full\0\0\0\0\0\0\0\0"));
    assert!(with_copies.unwrap_err().to_string().contains("one stands for several"));
}

#[test]
fn weights_open_whole_and_bad_ones_are_refused() {
    let model = Classifier::<u32>::from_bytes(WEIGHTED).unwrap();
    assert_eq!((model.has_sample_weights(), model.class_weights()), (true, Some(vec![2.0, 2.0 / 3.0])));
    assert!(model.to_bytes() == weighted().to_bytes());
    let shares = model.predict_proba(&Points::new(&[0], 1).unwrap(), &Options::new()).unwrap();
    assert!((shares[0] - 3.0 / 23.0).abs() < 1e-15);
    let balanced = [&2f64.to_le_bytes()[..], &[3, 0, 0, 0]].concat();
    for (old, new) in [
        (&0.25f64.to_le_bytes()[..], &(-0.25f64).to_le_bytes()[..]),
        (&0.25f64.to_le_bytes(), &f64::NAN.to_le_bytes()),
        (&balanced, &[&balanced[..8], &[0; 4]].concat()),
        (&balanced, &[&[0; 8], &balanced[8..]].concat()),
    ] {
        assert!(forged(WEIGHTED, |bytes| replace(bytes, old, new)).unwrap_err().to_string().contains("its weights"));
    }
    for tag in [b"WROW", b"WLAB"] {
        let empty = forged(VERSION_2, |bytes| bytes.extend([&tag[..], &4u64.to_le_bytes(), &[0; 4]].concat()));
        assert!(empty.unwrap_err().to_string().contains("its weights"));
    }
}

#[test]
fn a_loaded_model_gives_the_same_answers_and_bytes() {
    for_seeds(40, |rng| {
        let features = rng.usize(1..6);
        let (table, options) = (random::table(rng, 300, features), Options::new().neighbors(rng.usize(1..4)));
        let model = Classifier::new(&points(&table), &table.labels, Metric::Euclidean, &options).unwrap();
        let loaded = Classifier::<u32>::from_bytes(&model.to_bytes().unwrap()).unwrap();
        let queries: Vec<f64> = (0..200).flat_map(|_| query(rng, &table)).collect();
        let queries = Points::new(&queries, features).unwrap();
        assert_eq!(loaded.predict_proba(&queries, &options), model.predict_proba(&queries, &options));
        assert_eq!(loaded.to_bytes(), model.to_bytes());
    });
}

#[test]
fn every_cut_and_every_flipped_bit_is_refused() {
    let is_refused = |bytes: &[u8]| matches!(Classifier::<Value>::from_bytes(bytes), Err(Error::Model { .. }));
    for file in [VERSION_1, VERSION_2] {
        assert!((0..file.len()).all(|len| is_refused(&file[..len])));
        for bit in 0..8 * file.len() {
            let mut bytes = file.to_vec();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(is_refused(&bytes), "bit {bit}");
        }
    }
    assert!(forged(VERSION_2, |bytes| bytes[12] = 3).unwrap_err().to_string().contains("version 3"));
    assert!(Classifier::<u8>::from_bytes(VERSION_1).is_err());
}

/// With a right checksum, damage reaches the rest of the reader. What it accepts must still predict.
#[test]
fn damage_under_a_right_checksum_causes_no_panic() {
    for_seeds(4000, |rng| {
        let damage = |bytes: &mut Vec<u8>, rng: &mut fastrand::Rng| {
            for _ in 0..rng.usize(1..4) {
                let place = rng.usize(24..bytes.len());
                bytes[place] = [0, 1, 0x7f, 0xff, rng.u8(..)][rng.usize(..5)];
            }
        };
        match forged([VERSION_1, VERSION_2, WEIGHTED][rng.usize(..3)], |bytes| damage(bytes, rng)) {
            Ok(model) => assert!(model.predict_one(&vec![0.0; model.features()]).is_ok() && model.to_bytes().is_ok()),
            Err(error) => assert!(matches!(error, Error::Model { .. }), "{error}"),
        }
    });
}

#[test]
fn what_no_fit_could_give_is_refused_under_a_right_checksum() {
    let float = |value: f64| [&[3], &value.to_le_bytes()[..]].concat();
    let (oak, elm) = (b"\x04\x03\0\0\0oak", b"\x04\x03\0\0\0elm");
    let relabelled = |labels: [Vec<u8>; 2]| {
        forged(VERSION_1, |bytes| [oak, elm].iter().zip(&labels).for_each(|(old, new)| replace(bytes, *old, new)))
    };
    assert!(relabelled([vec![0, 1], float(0.5)]).is_ok());
    for (labels, cause) in [
        ([elm.to_vec(), elm.to_vec()], "two classes have the label elm"),
        ([float(0.0), float(-0.0)], "two classes have the label"),
        ([float(2.0), vec![1, 2, 0, 0, 0, 0, 0, 0, 0]], "two classes have the label 2"),
        ([float(f64::NAN), float(1.0)], "a label is NaN"),
        ([vec![0, 7], float(1.0)], "7 is neither true nor false"),
    ] {
        assert!(relabelled(labels).unwrap_err().to_string().contains(cause), "{cause}");
    }
    for file in [VERSION_1, VERSION_2] {
        // Row 5 has the class 2 and one copy.
        let repeated = forged(file, |bytes| replace(bytes, b"\x02\0\0\0\x01\0\0\0\x05", b"\x02\0\0\0\x01\0\0\0\x04"));
        assert!(repeated.unwrap_err().to_string().contains("row numbers repeat"));
    }
    assert!(sample().with_classes(vec![1, 2, 1]).unwrap().to_bytes().is_err(), "it could not be opened again");
}

#[test]
fn a_later_section_is_passed_over_only_if_its_tag_allows_that() {
    let with = |tag: &[u8]| forged(VERSION_2, |bytes| bytes.extend([tag, &3u64.to_le_bytes(), b"new"].concat()));
    assert_eq!(with(b"hint").unwrap().to_bytes().unwrap(), described().to_bytes().unwrap());
    assert!(with(b"WGHT").unwrap_err().to_string().contains("section WGHT: it needs a newer rectvis"));
    assert!(with(b"NAME").unwrap_err().to_string().contains("two sections NAME"));
}

#[test]
fn the_box_of_all_rows_is_stored_for_flat_regions() {
    let (rows, options) = ([-10.0, 0.0, 0.0, 20.0, 1.0, 20.0, 10.0, 40.0], Options::new());
    let model = Classifier::new(&Points::new(&rows, 2).unwrap(), &[0u8; 4], Metric::Euclidean, &options).unwrap();
    let section =
        |corners: [f64; 4]| [b"bbox", &32u64.to_le_bytes()[..], corners.map(f64::to_le_bytes).as_flattened()].concat();
    let bounds = |new: &[u8]| {
        let loaded =
            forged(&model.to_bytes().unwrap(), |bytes| replace(bytes, &section([-10.0, 0.0, 10.0, 40.0]), new));
        loaded
            .and_then(|model| model.regions(None, &options))
            .map(|found| found.bounds())
            .map_err(|error| error.to_string())
    };
    assert_eq!(bounds(&section([0.0, 0.0, 20.0, 40.0])), Ok([-1.0, -2.0, 21.0, 42.0]));
    assert!(bounds(b"").unwrap_err().contains("give bounds, or fit it again"));
    for corners in [[0.0, 0.0, f64::NAN, 1.0], [0.0, 2.0, 1.0, 1.0]] {
        assert!(bounds(&section(corners)).unwrap_err().contains("damaged: the box of its rows"));
    }
}

#[test]
fn a_failed_save_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let failure = sample().save(folder.path().join("absent/trees.model")).unwrap_err();
    assert!(matches!(failure, Error::Io { .. }) && failure.raw_os_error().is_some());
    sample().save(folder.path().join("trees.model")).unwrap();
    // The draft has a short name, so this fails only at the renaming, when all of it has been written.
    let failure = sample().save(folder.path().join("long".repeat(100))).unwrap_err();
    assert!(matches!(failure, Error::Io { kind: std::io::ErrorKind::InvalidFilename, .. }), "{failure}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert_eq!(
        Classifier::<String>::load(folder.path().join("trees.model")).unwrap().rows().unwrap(),
        sample().rows().unwrap()
    );
}
