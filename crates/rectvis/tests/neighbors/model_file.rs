//! The model file: it round-trips, it refuses damage, and version 1 opens for ever.

use rectvis::{Classifier, Error, Metric, Options, Points, Value, Weights};
use rectvis_testkit::random::{self, for_seeds};

use crate::{points, query};

const VERSION_1: &[u8] = include_bytes!("version-1.model");

fn sample() -> Classifier<String> {
    let rows = [[0.0, 0.0], [0.0, 0.0], [1.0, 0.5], [4.0, 0.0], [5.0, 2.0], [0.0, 6.0]];
    let labels = ["oak", "oak", "elm", "elm", "élan", "élan"].map(String::from);
    let options = Options::new().neighbors(3).weights(Weights::Distance);
    let model = Classifier::new(&Points::new(rows.as_flattened(), 2).unwrap(), &labels, Metric::Manhattan, &options);
    let model = model.unwrap().with_feature_names(vec!["height".into(), "girth".into()]).unwrap();
    model.with_scale(vec![1.0, 0.5]).unwrap().with_metadata("site", "north")
}

#[test]
fn version_1_opens_whole() {
    for model in [Classifier::<String>::from_bytes(VERSION_1).unwrap(), sample()] {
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
    assert!((0..VERSION_1.len()).all(|len| is_refused(&VERSION_1[..len])));
    for bit in 0..8 * VERSION_1.len() {
        let mut bytes = VERSION_1.to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert!(is_refused(&bytes), "bit {bit}");
    }
    let mut newer = VERSION_1.to_vec();
    newer[12] = 2;
    assert!(Classifier::<Value>::from_bytes(&newer).unwrap_err().to_string().contains("version 2"));
    assert!(Classifier::<u8>::from_bytes(VERSION_1).is_err());
}

/// With a right checksum, damage reaches the rest of the reader. What it accepts must still predict.
#[test]
fn damage_under_a_right_checksum_causes_no_panic() {
    for_seeds(4000, |rng| {
        let mut bytes = VERSION_1[..VERSION_1.len() - 4].to_vec();
        for _ in 0..rng.usize(1..4) {
            let place = rng.usize(24..bytes.len());
            bytes[place] = [0, 1, 0x7f, 0xff, rng.u8(..)][rng.usize(..5)];
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        match Classifier::<Value>::from_bytes(&bytes) {
            Ok(model) => assert!(model.predict_one(&vec![0.0; model.features()]).is_ok()),
            Err(error) => assert!(matches!(error, Error::Model { .. }), "{error}"),
        }
    });
}

#[test]
fn a_failed_save_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(sample().save(folder.path().join("absent/trees.model")), Err(Error::Io { .. })));
    sample().save(folder.path().join("trees.model")).unwrap();
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    assert_eq!(
        Classifier::<String>::load(folder.path().join("trees.model")).unwrap().rows().unwrap(),
        sample().rows().unwrap()
    );
}
