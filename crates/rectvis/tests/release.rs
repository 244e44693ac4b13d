//! A program written for the first release, which uses its whole public interface. It must keep working unchanged.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rectvis::{
    Algorithm, Backend, Change, Column, Coordinate, Error, Explanation, Label, MAX_ROWS, Metric, Options, Pairs,
    Points, Progress, Rectangle, Result, Round, SafeBox, Verification, VisibilityIndex,
};

const VALUES: [f64; 10] = [0.0, 0.0, 1.0, 2.0, 2.0, 1.0, 3.0, 3.0, 5.0, 5.0];
const LABELS: [u8; 5] = [0, 0, 0, 1, 1];

fn points() -> Points<'static> {
    Points::new(&VALUES, 2).unwrap()
}

#[test]
fn types_keep_their_traits() {
    fn choice<T: Copy + Debug + Default + Eq + Hash + Send + Sync>() -> T {
        T::default()
    }
    fn value<T: Clone + Debug + PartialEq + Send + Sync + 'static>() {}
    fn record<T: Copy + Debug + Eq + Send + Sync + 'static>() {}
    fn view<T: Copy + Debug + Send + Sync>() {}
    fn owner<T: Clone + Debug + Send + Sync>() {}
    fn error<T: std::error::Error + Clone + PartialEq + Send + Sync + 'static>() {}
    fn whole<T: Eq>() {}

    assert_eq!((choice(), choice(), choice()), (Rectangle::Closed, Algorithm::Auto, Backend::Widest));
    assert_eq!((Metric::default(), Verification::default().probes), (Metric::Euclidean, 0));
    let _ = [value::<Metric>, value::<Verification>, value::<Change>, value::<Explanation>, value::<Round>];
    let _ = [record::<Progress>, record::<SafeBox>, whole::<Round>, error::<Error>];
    let _ = [view::<Metric>, view::<Options>, view::<Pairs>, view::<Column>, owner::<Points>, owner::<VisibilityIndex>];
    // This one choice could be matched without a wildcard.
    let (Rectangle::Closed | Rectangle::Open) = Rectangle::default();
    assert_eq!(MAX_ROWS, (1 << 31) - 1024);
}

#[test]
fn every_type_of_coordinate_and_label_is_taken() -> Result<()> {
    fn seeing<C: Coordinate, L: Label>(values: [C; 3], labels: [L; 3]) -> Result<Vec<usize>> {
        assert!(values[0] < values[1] && labels[0] == labels[1]);
        assert_eq!(VisibilityIndex::new(&values, 1)?.len(), 3);
        rectvis::participating(&Points::new(&values, 1)?, &labels, &Options::default())
    }
    macro_rules! integers {
        ($($type:ty),*) => { $(assert_eq!(seeing::<$type, $type>([0, 1, 2], [0, 0, 1])?, [1, 2]);)* };
    }
    integers!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
    assert_eq!(seeing([0f32, 1.0, 2.0], [false, false, true])?, seeing([0f64, 1.0, 2.0], [false, false, true])?);

    let columns = [Column::Float(&[0.5, 1.5]), Column::Signed(&[-1, 1]), Column::Unsigned(&[0, u64::MAX])];
    let points: Points<'static> = Points::from_columns(&columns)?;
    assert_eq!((points.rows(), points.features()), (2, 3));
    Ok(())
}

#[test]
fn visibility_under_every_option() -> Result<()> {
    let (points, reported) = (points(), AtomicBool::new(false));
    let observer = |Progress { stage, done, total, .. }: Progress| {
        reported.store(!stage.is_empty() && done <= total, Relaxed);
        ControlFlow::Continue(())
    };
    let algorithms = [Algorithm::Auto, Algorithm::InstanceOptimal, Algorithm::Merge];
    for (algorithm, backend) in algorithms.into_iter().zip([Backend::Portable, Backend::Avx2, Backend::Widest]) {
        let options = Options::new().rectangle(Rectangle::Open).algorithm(algorithm).backend(backend).threads(2);
        let options = options.progress(&observer);
        assert_eq!(rectvis::participating(&points, &LABELS, &options)?, [1, 2, 3]);
        assert_eq!(rectvis::count_pairs(&points, &LABELS, &options)?, 2u64);
        assert_eq!(rectvis::graph(&points, &options)?.count()?, 6u64);
        assert_eq!(rectvis::dominance(&points, &options)?.to_vec()?, [[0, 1], [0, 2], [1, 3], [2, 3], [3, 4]]);

        let (pairs, mut streamed): (Pairs, Vec<[usize; 2]>) = (rectvis::pairs(&points, &LABELS, &options)?, Vec::new());
        pairs.stream(|batch| {
            streamed.extend(batch);
            ControlFlow::Continue(())
        })?;
        streamed.sort_unstable();
        assert_eq!((streamed, pairs.to_vec_up_to(2)?), (vec![[1, 3], [2, 3]], vec![[1, 3], [2, 3]]));
    }
    assert!(reported.into_inner());
    Ok(())
}

#[test]
fn the_algorithm_of_the_paper() -> Result<()> {
    let words = [["a", "a"], ["b", "c"], ["c", "b"], ["d", "d"], ["e", "e"]];
    assert_eq!(rectvis::participating_by_comparison(&words, &LABELS, &Options::new())?, [1, 2, 3]);

    let values: Vec<u32> = (0..2000).flat_map(|row| [row, row]).collect();
    let labels: Vec<bool> = (0..2000).map(|row| row < 1000).collect();
    let Explanation { rows, participating, comparisons, entropy, rounds, parts, safe_boxes, .. } =
        rectvis::explain(&Points::new(&values, 2)?, &labels, &Options::new())?;
    assert_eq!((rows, participating, parts.len()), (2000usize, vec![999, 1000], 2000));
    assert!(comparisons > 2000u64 && entropy > 0f64);
    let Round { boxes, safe_boxes: first_boxes, rows_left, .. } = &rounds[0];
    assert!(first_boxes.len() <= *boxes && *rows_left <= rows);
    let SafeBox { low, high, rows, .. } = safe_boxes[0];
    assert!(low[0] <= high[0] && low[1] <= high[1] && rows == high[0] - low[0] + 1);
    Ok(())
}

#[test]
fn condensing_and_verifying() -> Result<()> {
    let (points, options) = (points(), Options::new());
    let chebyshev = [1.0, 4.0, f64::INFINITY].map(|stretch| Metric::Chebyshev { stretch });
    for metric in [Metric::Euclidean, Metric::Manhattan].into_iter().chain(chebyshev) {
        let kept = rectvis::condense(&points, &LABELS, metric, &options)?;
        assert!(kept.starts_with(&[1, 2, 3]));
        let pruned = rectvis::prune(&points, &LABELS, metric, &options)?;
        assert!(pruned.starts_with(&[0, 1, 2, 3]));

        let reduced = Points::new(&VALUES[2..][..2 * kept.len()], 2)?;
        let Verification { probes, changed, example, cut_short, .. } =
            rectvis::verify(&points, &LABELS, &reduced, &LABELS[1..][..kept.len()], metric, &options)?;
        assert!(probes > 0u64 && changed == 0u64 && example.is_none() && !cut_short);

        let found = rectvis::verify(&points, &LABELS, &Points::new(&VALUES[..2], 2)?, &LABELS[..1], metric, &options)?;
        let Some(Change { query, factors, before, after, .. }) = found.example else { panic!("a change is missed") };
        assert_eq!((query, factors, before, after), (vec![3.0, 3.0], vec![1.0, 1.0], vec![3usize], vec![0usize]));
    }
    Ok(())
}

#[test]
fn the_index() -> Result<()> {
    let mut index: VisibilityIndex = VisibilityIndex::new(&VALUES, 2)?;
    assert_eq!((index.len(), index.is_empty(), index.features()), (5, false, 2));
    assert_eq!(index.insert(&[6.0, 6.0])?, 5);
    index.remove(4)?;
    assert!(index.contains(5) && !index.contains(4));
    assert_eq!(index.visible_from(&[4.5, 4.5], Rectangle::Closed)?, [3, 5]);
    assert_eq!(index.remove(4), Err(Error::NoSuchId { id: 4 }));
    assert_eq!(index.insert(&[1.0]), Err(Error::PointLength { found: 1, features: 2 }));
    assert_eq!(index.insert(&[1.0, f64::NAN]), Err(Error::PointNotANumber { column: 1 }));
    Ok(())
}

#[test]
fn faults_keep_their_variants() -> Result<()> {
    let (points, options) = (points(), Options::new());
    let condense = |points: &Points, metric| rectvis::condense(points, &[0], metric, &options).unwrap_err();
    let nan = Points::new(&[0.0, f64::NAN], 2)?;
    assert_eq!(condense(&nan, Metric::Euclidean), Error::NotANumber { row: 0, column: 1 });
    assert_eq!(condense(&Points::new(&[f64::INFINITY], 1)?, Metric::Euclidean), Error::Infinite { row: 0, column: 0 });
    assert_eq!(condense(&Points::new(&[u64::MAX], 1)?, Metric::Euclidean), Error::Inexact { row: 0, column: 0 });
    assert_eq!(condense(&points, Metric::Euclidean), Error::LabelCount { rows: 5, labels: 1 });
    let solid = Points::new(&[0, 0, 0], 3)?;
    assert_eq!(condense(&solid, Metric::Chebyshev { stretch: 0.5 }), Error::Stretch { stretch: 0.5 });
    let Error::Planar { operation, features: 3, instead } = condense(&solid, Metric::Manhattan) else { panic!() };
    assert!(operation.contains("Manhattan") && instead.contains("Euclidean"));

    assert_eq!(Points::new(&VALUES, 0).unwrap_err(), Error::NoFeatures);
    assert_eq!(Points::new(&VALUES, 3).unwrap_err(), Error::Shape { values: 10, features: 3 });
    let ragged = Points::from_columns(&[Column::Signed(&[0]), Column::Signed(&[])]);
    assert_eq!(ragged.unwrap_err(), Error::ColumnLength { column: 1, found: 0, expected: 1 });
    assert!(Error::TooManyRows { rows: MAX_ROWS + 1 }.to_string().contains("rows"));

    let verify = |reduced| rectvis::verify(&points, &LABELS, reduced, &[0], Metric::Euclidean, &options).unwrap_err();
    assert_eq!(verify(&nan), Error::Reduced { cause: Box::new(Error::NotANumber { row: 0, column: 1 }) });
    assert_eq!(verify(&solid), Error::ReducedFeatures { found: 3, expected: 2 });
    assert_eq!(rectvis::graph(&points, &options)?.to_vec_up_to(1), Err(Error::TooManyPairs { pairs: 6 }));
    let stopped = options.progress(&|_| ControlFlow::Break(()));
    assert_eq!(rectvis::participating(&points, &LABELS, &stopped), Err(Error::Cancelled));
    Ok(())
}
