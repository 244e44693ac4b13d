//! Regions against brute force in integers. The Python tests ask GEOS, also on the sphere.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use rectvis::{ClassWeights, Classifier, Error, Metric, Options, Points, Preparation, Region, Regions};
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, families};

type Whole = [i128; 2];

const FLAT: Metric = Metric::Euclidean;
/// Near this, the floats are the whole numbers, so every vertex is rounded by up to half the least distance between
/// rows.
const COARSE: f64 = 1.5 * (1u64 << 52) as f64;

fn regions(values: &[f64], labels: &[u32], metric: Metric, bounds: Option<[f64; 4]>) -> rectvis::Result<Regions<u32>> {
    rectvis::regions(&Points::new(values, 2).unwrap(), labels, metric, bounds, &Options::new())
}

fn model(table: &Table, metric: Metric) -> Classifier<u32> {
    Classifier::new(&Points::new(&table.values, 2).unwrap(), &table.labels, metric, &Options::new()).unwrap()
}

fn coarse(rng: &mut Rng) -> (Table, [f64; 4]) {
    let (rows, side, labels) = (rng.usize(1..90), [3, 8, 20, 60, 100, 400][rng.usize(..6)], [2, 3, 50][rng.usize(..3)]);
    // Rows on a circle have thin cells, whose rounded edges cross.
    let (is_round, radius) = (side > 60, f64::from(side / 2));
    let mut place = |_| match (is_round, 7.0 * rng.f64()) {
        (true, angle) => [angle.cos(), angle.sin()].map(|at| radius + (radius * at).round()),
        (false, _) => [(); 2].map(|()| f64::from(rng.i32(0..side))),
    };
    let values = Vec::from_iter((0..rows).flat_map(&mut place).map(|value| COARSE + value));
    let table = Table { values, features: 2, labels: (0..rows).map(|_| rng.u32(..labels)).collect() };
    let [west, south] = [(); 2].map(|()| rng.i32(-side..side / 2));
    (
        table,
        [west, south, west + rng.i32(1..3 * side), south + rng.i32(1..3 * side)].map(|bound| COARSE + f64::from(bound)),
    )
}

/// In units of a 1,000th.
fn whole(point: &[f64]) -> Whole {
    [0, 1].map(|axis| 1000 * (point[axis] - COARSE) as i128)
}

fn turn(a: Whole, b: Whole, c: Whole) -> i128 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

fn segments(ring: &[[f64; 2]]) -> impl Iterator<Item = [Whole; 2]> {
    ring.windows(2).map(|ends| [whole(&ends[0]), whole(&ends[1])])
}

fn winding(polygon: &[Vec<[f64; 2]>], point: Whole) -> i128 {
    let spans = |&[a, b]: &[Whole; 2]| (a[0] < point[0]) != (b[0] < point[0]);
    let sign = |[a, b]: [Whole; 2]| (b[0] - a[0]).signum() * i128::from(turn(a.min(b), a.max(b), point) > 0);
    polygon.iter().flat_map(|ring| segments(ring)).filter(spans).map(sign).sum()
}

/// Simple rings that meet only in vertices and whole segments, and one polygon round each point.
fn assert_coverage(found: &[Region<u32>], bounds: [f64; 4], rng: &mut Rng) -> Vec<(Whole, u32)> {
    let mut left = BTreeMap::new();
    for (feature, region) in found.iter().enumerate() {
        let mut area = 0;
        for (index, ring) in region.polygons.iter().flat_map(|polygon| polygon.iter().enumerate()) {
            assert_eq!(BTreeSet::from_iter(ring.iter().map(|point| whole(point))).len(), ring.len() - 1);
            let own: i128 = segments(ring).map(|[a, b]| turn([0; 2], a, b)).sum();
            assert!(ring.first() == ring.last() && own.signum() == if index == 0 { 1 } else { -1 });
            segments(ring).for_each(|segment| assert_eq!(left.insert(segment, feature), None));
            area += own;
        }
        assert_eq!(region.area, area as f64 / 2e6);
    }
    let [low, high] = [whole(&bounds[..2]), whole(&bounds[2..])];
    for (&[a, b], feature) in &left {
        let is_framed = (0..2).any(|axis| a[axis] == b[axis] && [low[axis], high[axis]].contains(&a[axis]));
        assert_eq!(left.get(&[b, a]).is_some_and(|other| other != feature), !is_framed);
        for &[c, d] in left.keys() {
            assert!(turn(a, b, c) != 0 || !(a.min(b) < c && c < a.max(b)), "a vertex lies on a segment");
            assert!(turn(a, b, c) * turn(a, b, d) >= 0 || turn(c, d, a) * turn(c, d, b) >= 0, "two segments cross");
        }
    }
    let inside = |point: Whole| {
        let polygons = found.iter().flat_map(|region| region.polygons.iter().map(|polygon| (region.label, polygon)));
        let round = Vec::from_iter(polygons.map(|(label, own)| (label, winding(own, point))).filter(|own| own.1 != 0));
        assert!(matches!(round[..], [(_, 1)]), "{round:?}");
        (point, round[0].0)
    };
    let point =
        |_| [0, 1].map(|axis| rng.i128(low[axis]..high[axis]) / 2 * 2 + 1).map(|at| at - 2 * i128::from(at == 1));
    let is_within = |at: &Whole| (0..2).all(|axis| low[axis] < at[axis] && at[axis] < high[axis]);
    (0..40).map(point).filter(is_within).map(inside).collect()
}

/// Some row of that label is nearly the nearest.
fn assert_near(table: &Table, labelled: Vec<(Whole, u32)>, slack: f64) {
    for ([x, y], label) in labelled {
        let distance = |row: usize| {
            let [u, v] = whole(table.row(row));
            ((u - x) as f64).hypot((v - y) as f64) / 1e3
        };
        let least = |own: bool| {
            (0..table.rows()).filter(|&row| !own || table.labels[row] == label).map(distance).fold(1e9, f64::min)
        };
        assert!(least(true) <= least(false) + 2.0 * slack);
    }
}

#[test]
fn where_rounding_is_coarse_the_regions_are_still_a_coverage() {
    for_seeds(600, |rng| {
        let (table, bounds) = coarse(rng);
        let found = regions(&table.values, &table.labels, FLAT, Some(bounds)).unwrap().polygons().unwrap();
        assert!(found.is_sorted_by(|a, b| a.label < b.label));
        assert_near(&table, assert_coverage(&found, bounds, rng), 2.0);
    });
}

/// The unit of one feature is 2^60 of the other's, and the scale undoes that.
#[test]
fn a_bend_is_measured_after_the_scale() {
    for_seeds(200, |rng| {
        let ((table, bounds), unit) = (coarse(rng), 2f64.powi(60));
        let model = model(&table, FLAT);
        let vertices = |unit: f64| {
            let (model, [west, south, east, north]) =
                (model.clone().with_scale(vec![1.0 / unit, 1.0]).unwrap(), bounds);
            let edges = model.regions(Some([west * unit, south, east * unit, north]), &Options::new()).unwrap().edges();
            Vec::from_iter(edges.unwrap().into_iter().flat_map(|edge| edge.line).map(|[x, y]| [x / unit, y]))
        };
        assert_eq!(vertices(unit), vertices(1.0));
    });
}

#[test]
fn large_features_are_split_and_large_polygons_cut() {
    for_seeds(100, |rng| {
        let ((mut table, _), bounds) = (coarse(rng), [-9.0, -9.0, 609.0, 609.0].map(|bound| COARSE + bound));
        table.values.iter_mut().for_each(|value| *value = COARSE + f64::from(rng.i32(0..600)));
        table.labels.iter_mut().for_each(|label| *label = u32::from(rng.u8(..4) == 0));
        let parts = model(&table, FLAT).regions_in_parts(Some(bounds), 32, &Options::new()).unwrap();
        let found = parts.polygons().unwrap();
        assert!(found.iter().all(|region| region.polygons.iter().flatten().map(Vec::len).sum::<usize>() <= 32));
        assert_near(&table, assert_coverage(&found, bounds, rng), 2.0);

        // The cuts are no boundary between labels.
        let length = |regions: Regions<u32>| -> f64 {
            let edges = regions.edges().unwrap();
            assert!(edges.iter().all(|edge| edge.left < edge.right));
            edges
                .iter()
                .flat_map(|edge| edge.line.windows(2))
                .map(|at| (at[0][0] - at[1][0]).hypot(at[0][1] - at[1][1]))
                .sum()
        };
        let whole = length(regions(&table.values, &table.labels, FLAT, Some(bounds)).unwrap());
        assert!((length(parts) - whole).abs() <= 0.01 * whole);
    });
    let rows = Vec::from_iter(
        (0..40).flat_map(|step| [f64::from(step / 2), f64::from(step % 2) + f64::from(step / 2 % 2) / 4.0]),
    );
    let table = Table { values: rows, features: 2, labels: (0..40).map(|step| step % 2).collect() };
    let [whole, parts] = [1000, 8]
        .map(|most| model(&table, FLAT).regions_in_parts(None, most, &Options::new()).unwrap().edges().unwrap());
    assert!(whole.len() == 1 && parts.iter().all(|edge| (2..=8).contains(&edge.line.len())));
    assert!(whole[0].line.iter().all(|point| parts.iter().any(|edge| edge.line.contains(point))));
}

/// Quotients of integers below 2^53 are rounded correctly by the processor.
#[test]
fn a_vertex_is_the_float_nearest_to_the_true_one() {
    for_seeds(2000, |rng| {
        let (side, scale) = ([5, 1000][rng.usize(..2)], [[1, 1], [3, 7]][rng.usize(..2)]);
        let [a, b, c] = [(); 3].map(|()| [(); 2].map(|()| rng.i128(-side..side)));
        let (square, area) = (|[x, y]: Whole| x * x + y * y, turn(a, b, c));
        let lifted = |axis: usize| {
            [a, b, c].map(|site| if axis == 0 { [square(site), site[1]] } else { [site[0], square(site)] })
        };
        let centre = [0, 1].map(|axis| {
            let [a, b, c] = lifted(axis);
            turn(a, b, c) as f64 / (2 * area * scale[axis]) as f64
        });
        let table = Table {
            values: [a, b, c].as_flattened().iter().map(|&at| at as f64).collect(),
            features: 2,
            labels: vec![0, 1, 2],
        };
        if area != 0 {
            let model = model(&table, FLAT).with_scale(scale.map(|factor| factor as f64).to_vec()).unwrap();
            let edges = model.regions(Some([-1e11, -1e11, 1e11, 1e11]), &Options::new()).unwrap().edges().unwrap();
            assert!(edges.len() == 3 && edges.iter().all(|edge| edge.line.contains(&centre)), "{centre:?} {edges:?}");
        }
    });
}

#[test]
fn no_order_stage_or_thread_changes_a_bit() {
    for_seeds(60, |rng| {
        let rows = if rng.u8(..12) == 0 { 12_000 } else { rng.usize(2..200) };
        let (mut table, metric) = (random::table(rng, rows, 2), [FLAT, Metric::GreatCircle][rng.usize(..2)]);
        table.values.iter_mut().for_each(|value| *value = *value * 0.1 % 90.0);
        let (points, weights) =
            (Points::new(&table.values, 2).unwrap(), Vec::from_iter((0..rows).map(|_| rng.f64() + 0.1)));
        let plain = Options::new().threads(1);
        let options =
            [plain, plain.sample_weights(&weights), plain.class_weights(ClassWeights::Balanced)][rng.usize(..3)];
        let whole = |found: rectvis::Result<Regions<u32>>| found.map(|own| (own.bounds(), own.polygons(), own.edges()));
        let expected = whole(rectvis::regions(&points, &table.labels, metric, None, &options));
        for (at, all_rows) in
            [(Preparation::AllRows, true), (Preparation::AllRows, false), (Preparation::Condensed, false)]
        {
            let model = Classifier::held(&points, &table.labels, metric, &options.all_rows(all_rows), at).unwrap();
            assert!(whole(model.regions(None, &Options::new().threads(3))) == expected);
            let loaded = Classifier::from_bytes_with(&model.to_bytes().unwrap(), &plain.deferred(true)).unwrap();
            assert!(whole(loaded.regions(None, &plain)) == expected);
        }
        let backwards = Vec::from_iter(table.values.chunks(2).rev().flatten().copied());
        let labels = Vec::from_iter(table.labels.iter().rev().copied());
        assert!(
            whole(regions(&backwards, &labels, metric, None))
                == whole(regions(&table.values, &table.labels, metric, None))
        );
    });
}

#[test]
fn a_power_of_two_scales_every_vertex() {
    for_seeds(40, |rng| {
        let ((table, bounds), factor) = (coarse(rng), 2f64.powi([-1020, -600, 500, 970][rng.usize(..4)]));
        let vertices = |factor: f64| {
            let values = Vec::from_iter(table.values.iter().map(|value| value * factor));
            let found = regions(&values, &table.labels, FLAT, Some(bounds.map(|bound| bound * factor))).unwrap();
            let polygons = found.polygons().unwrap().into_iter().flat_map(|region| region.polygons);
            Vec::from_iter(polygons.flatten().flatten().map(|point| point.map(|value| value / factor)))
        };
        assert_eq!(vertices(factor), vertices(1.0));
    });
    let widest = regions(&[f64::MIN, f64::MIN, f64::MAX, f64::MAX], &[0, 1], FLAT, None).unwrap();
    assert_eq!(widest.edges().unwrap()[0].line, [[f64::MAX, f64::MIN], [f64::MIN, f64::MAX]]);
    assert_eq!(widest.polygons().unwrap()[0].area, f64::INFINITY);
}

/// The filter drops most of these rows, and the default bounds are still those of all.
#[test]
fn a_large_table_has_the_regions_of_its_condensed_rows() {
    let table = families::make("disc", 60_000, 0);
    let kept = model(&table, FLAT).rows().unwrap();
    let values = Vec::from_iter(kept.iter().flat_map(|&row| table.row(row)).copied());
    let found = regions(&table.values, &table.labels, FLAT, None).unwrap();
    let few = regions(&values, &Vec::from_iter(kept.iter().map(|&row| table.labels[row])), FLAT, Some(found.bounds()));
    assert!(kept.len() < 2000 && few.unwrap().polygons() == found.polygons());
    assert!(found.bounds().iter().zip([-0.05, -0.05, 1.05, 1.05]).all(|(found, ideal)| (found - ideal).abs() < 1e-3));
    let one_label = regions(&table.values, &vec![7; 60_000], FLAT, None).unwrap();
    assert!(one_label.polygons().unwrap()[0].polygons[0][0].len() == 5 && one_label.edges().unwrap().is_empty());
}

#[test]
fn what_has_no_regions_is_refused() {
    let (rows, sphere) = ([0.0, 0.0, 1.0, 1.0], Metric::GreatCircle);
    let refusal = |metric, bounds| regions(&rows, &[0, 1], metric, bounds).unwrap_err().to_string();
    for (metric, name) in [
        (Metric::Manhattan, "manhattan"),
        (Metric::Cosine, "cosine"),
        (Metric::Chebyshev { stretch: 2.0 }, "chebyshev"),
    ] {
        assert!(refusal(metric, None).ends_with(&format!("or haversine metric; not for the {name} metric")));
    }
    for (metric, bounds, words) in [
        (FLAT, [0.0, 0.0, f64::NAN, 1.0], "not finite"),
        (sphere, [0.0, 0.0, f64::INFINITY, 1.0], "not finite"),
        (FLAT, [1.0, 0.0, 0.5, 1.0], "the bounds 1,0,0.5,1 are empty"),
        (FLAT, [0.0, 1.0, 1.0, 1.0], "empty"),
        (sphere, [5.0, 0.0, 5.0, 1.0], "empty"),
        (sphere, [180.0, 0.0, -180.0, 1.0], "empty"),
        (sphere, [170.0, 0.0, 190.0, 1.0], "let W exceed E"),
        (sphere, [0.0, -91.0, 1.0, 1.0], "not on the sphere"),
    ] {
        assert!(refusal(metric, Some(bounds)).contains(words), "{bounds:?}");
    }
    assert!(matches!(regions(&[0.0, 1.0, 5.0, 1.0], &[0, 1], FLAT, None), Err(Error::Bounds { .. })));
    assert!(matches!(regions(&rows, &[0], FLAT, None), Err(Error::LabelCount { .. })));
    assert!(matches!(regions(&[], &[], FLAT, None), Err(Error::Neighbors { .. })));
    let (points, options) = (Points::new(&rows, 2).unwrap(), Options::new());
    let fit = |points: &Points, k| {
        Classifier::new(points, &[0, 1, 1, 1][..points.rows()], FLAT, &options.neighbors(k)).unwrap()
    };
    let mirrored = fit(&points, 1).with_scale(vec![1.0, -1.0]).unwrap();
    for model in [fit(&points, 2), fit(&Points::new(&rows, 1).unwrap(), 1), mirrored] {
        assert!(matches!(model.regions(None, &options), Err(Error::NoRegions { .. })));
    }
}
