//! The paper's algorithm against brute force, the default algorithm and the adversary.

use std::cell::Cell;
use std::ops::ControlFlow;

use fastrand::Rng;
use rectvis::{Algorithm, Error, Explanation, Options, Points, Rectangle, SafeBox, participating_by_comparison};
use rectvis_testkit::adversary::Adversary;
use rectvis_testkit::oracle::{self, Rule};
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, counting, families, instances, safety};

const RULES: [(Rectangle, Rule); 2] = [(Rectangle::Closed, Rule::Closed), (Rectangle::Open, Rule::Open)];

fn points(table: &Table) -> Points<'_> {
    Points::new(&table.values, table.features).unwrap()
}

fn optimal(rectangle: Rectangle) -> Options<'static> {
    Options::new().algorithm(Algorithm::InstanceOptimal).rectangle(rectangle)
}

fn explain(table: &Table, rectangle: Rectangle) -> Explanation {
    rectvis::explain(&points(table), &table.labels, &Options::new().rectangle(rectangle)).unwrap()
}

fn comparisons(table: &Table, algorithm: Algorithm) -> u64 {
    let count = Cell::new(0);
    let options = Options::new().algorithm(algorithm);
    participating_by_comparison(&counting::points(table, &count), &table.labels, &options).unwrap();
    count.get()
}

fn per_row(table: &Table) -> f64 {
    comparisons(table, Algorithm::InstanceOptimal) as f64 / table.rows() as f64
}

/// Small clumps that share few rows and columns with each other, so that many boxes are cross-safe, and their safety
/// turns on the minimal sets. Some lie on falling lines, which make those sets long.
fn clumps(rng: &mut Rng, rows: usize) -> Table {
    let (count, side, labels) = (rng.usize(2..=2 + rows / 3), [2, 4, 30, 100_000][rng.usize(..4)], rng.u32(2..5));
    let mut heights: Vec<usize> = (0..count).collect();
    if rng.bool() {
        heights.chunks_mut(rng.usize(1..=count)).for_each(<[usize]>::reverse);
    }
    heights.chunks_mut(rng.usize(1..=count).min(rng.usize(1..=count))).for_each(|some| rng.shuffle(some));
    let (stretch, rare) = (rng.usize(1..=count), rng.usize(..3));
    let mut label: Vec<u32> = (0..count).map(|clump| (clump / stretch) as u32 % labels).collect();
    (0..rare).for_each(|_| label[rng.usize(..count)] = rng.u32(..labels));
    let (reach, flip) = (side + usize::from(rng.bool()), if rng.bool() { 1.0 } else { -1.0 });
    Table::planar((0..rows).map(|_| {
        let clump = rng.usize(..count);
        let (x, y) = (clump * side + rng.usize(..reach), heights[clump] * side + rng.usize(..reach));
        (flip * x as f64, y as f64, label[clump])
    }))
}

fn any_table(rng: &mut Rng, most_rows: usize) -> Table {
    let rows = rng.usize(..=most_rows);
    if rng.bool() { clumps(rng, rows) } else { random::table(rng, rows, 2) }
}

fn sides(safe: &SafeBox) -> Vec<usize> {
    [safe.low, safe.high].concat()
}

fn parts(explanation: &Explanation) -> Vec<Vec<usize>> {
    let mut parts = vec![Vec::new(); explanation.parts.iter().max().map_or(0, |last| last + 1)];
    explanation.parts.iter().enumerate().for_each(|(row, &part)| parts[part].push(row));
    parts
}

#[test]
fn small_tables_match_brute_force() {
    for_seeds(600, |rng| {
        let rows = rng.usize(..70);
        let table = if rng.u8(..8) == 0 { random::table(rng, rows, 1) } else { any_table(rng, 70) };
        let (points, labels) = (points(&table), &table.labels);
        for (rectangle, rule) in RULES {
            let (options, pairs) = (optimal(rectangle), oracle::pairs(&table, rule));
            assert_eq!(rectvis::participating(&points, labels, &options).unwrap(), oracle::participating(&table, rule));
            assert_eq!(rectvis::count_pairs(&points, labels, &options).unwrap(), pairs.len() as u64);
            assert_eq!(rectvis::pairs(&points, labels, &options).unwrap().to_vec().unwrap(), pairs);
        }
    });
}

#[test]
fn large_tables_match_the_default() {
    let check = |table: &Table| {
        let (points, labels) = (points(table), &table.labels);
        for (rectangle, _) in RULES {
            let default = Options::new().rectangle(rectangle);
            let expected = rectvis::participating(&points, labels, &default).unwrap();
            assert_eq!(rectvis::participating(&points, labels, &optimal(rectangle)).unwrap(), expected);
            let count = |options| rectvis::count_pairs(&points, labels, options).unwrap();
            assert_eq!(count(&optimal(rectangle)), count(&default));
        }
    };
    for_seeds(60, |rng| check(&any_table(rng, 6000)));
    families::all().for_each(|name| check(&families::make(name, 20_000, 1)));
}

#[test]
fn every_safe_box_is_safe() {
    let boxes = Cell::new(0);
    for_seeds(400, |rng| {
        let table = any_table(rng, 700);
        for (rectangle, rule) in RULES {
            let explanation = explain(&table, rectangle);
            let pruned = explanation.rounds.iter().flat_map(|round| &round.safe_boxes);
            for safe in pruned.chain(&explanation.safe_boxes) {
                assert!(safety::is_safe(&table, &sides(safe), rule), "{safe:?}");
                boxes.set(boxes.get() + 1);
            }
            for (part, rows) in parts(&explanation).iter().enumerate() {
                assert_eq!(rows.len(), explanation.safe_boxes.get(part).map_or(1, |safe| safe.rows));
                assert!(rows.len() == 1 || safety::is_safe(&table, rows, rule));
            }
        }
    });
    assert!(boxes.get() > 5000, "only {} boxes were checked", boxes.get());
}

/// Equal partitions show that the query misses no safe box, as well as that it passes no other.
#[test]
fn the_partition_is_the_one_from_the_lower_bound() {
    for_seeds(300, |rng| {
        let mut table = any_table(rng, 900);
        table.values.iter_mut().for_each(|value| *value += 0.9 * rng.f64());
        let (explanation, expected) = (explain(&table, Rectangle::Closed), safety::kd_partition(&table));
        let mut found = parts(&explanation);
        found.sort_unstable();
        assert_eq!(found, expected);
        let shares = expected.iter().map(|part| part.len() as f64 / table.rows() as f64);
        assert!((explanation.entropy + shares.map(|share| share * share.log2()).sum::<f64>()).abs() < 1e-9);
    });
}

#[test]
fn an_explanation_adds_up() {
    let table = families::make("apart", 5000, 0);
    let explanation = explain(&table, Rectangle::Closed);
    assert_eq!(explanation.rows, 5000);
    assert_eq!(
        explanation.participating,
        rectvis::participating(&points(&table), &table.labels, &Options::new()).unwrap()
    );
    assert_eq!(explanation.comparisons, comparisons(&table, Algorithm::InstanceOptimal));
    let mut left = 5000;
    for round in &explanation.rounds {
        left -= round.safe_boxes.iter().map(|safe| safe.rows).sum::<usize>();
        assert_eq!(round.rows_left, left);
    }
    assert!(left < 2500);
    assert_eq!(explanation.rounds.iter().map(|round| round.boxes).take(3).collect::<Vec<_>>(), [2, 4, 16]);
}

#[test]
fn entropy_runs_from_zero_to_log_n() {
    let entropy = |table: &Table| explain(table, Rectangle::Closed).entropy;
    for nothing_to_learn in [Table::planar([]), Table::planar([(1.0, 2.0, 0)]), instances::clusters(256, 1, 0)] {
        assert_eq!(entropy(&nothing_to_learn).to_bits(), 0.0_f64.to_bits());
    }
    assert_eq!(entropy(&instances::clusters(256, 256, 0)), 8.0);
}

#[test]
fn comparisons_follow_the_entropy_and_not_the_size() {
    let growth = |name| per_row(&families::make(name, 1 << 17, 0)) / per_row(&families::make(name, 1 << 12, 0));
    assert!(growth("apart") < 1.15 && growth("blobs") < 1.15);
    assert!(growth("noise") > 1.2);
}

#[test]
fn comparisons_do_not_grow_with_the_labels() {
    let two = instances::clusters(1 << 14, 256, 0);
    let many = Table { labels: two.values.iter().step_by(2).map(|&x| x as u32 / 64).collect(), ..two.clone() };
    assert!(per_row(&many) < 1.05 * per_row(&two));
}

#[test]
fn ties_and_sorted_rows_cost_no_more_than_noise() {
    const ROWS: u32 = 1 << 13;
    let most = 1.2 * per_row(&families::make("noise", ROWS as usize, 0));
    let patterns: [fn(u32) -> [u32; 2]; 5] =
        [|_| [0, 0], |i| [0, i], |i| [i, ROWS - i], |i| [i.min(ROWS - i), i % 64], |i| [i * (i % 2), i * (1 - i % 2)]];
    for at in patterns {
        assert!(per_row(&Table::planar((0..ROWS).map(|i| (at(i)[0].into(), at(i)[1].into(), i / 2 % 2)))) < most);
    }
}

#[test]
fn the_adversary_is_consistent_and_forces_its_bound() {
    let names = families::all().filter(|&name| name != "lattice");
    let mut tables: Vec<Table> = names.map(|name| families::make(name, 1000, 0)).collect();
    tables.extend([1, 2, 16, 1000].map(|clusters| instances::clusters(1000, clusters, 0)));
    tables.push(instances::three_lines(300, true, 0).0);
    for table in &tables {
        for algorithm in [Algorithm::InstanceOptimal, Algorithm::Merge] {
            let adversary = Adversary::new(table, |rows| safety::is_safe(table, rows, Rule::Closed));
            let options = Options::new().algorithm(algorithm);
            let answer = participating_by_comparison(&adversary.points(), &table.labels, &options).unwrap();
            let verdict = adversary.finish();

            let mut rows = verdict.rows.clone();
            rows.sort_unstable();
            assert!(rows.into_iter().eq(0..table.rows()));
            let permuted = table.select(&verdict.rows);
            assert_eq!(permuted.labels, table.labels);
            assert_eq!(answer, rectvis::participating(&points(&permuted), &table.labels, &Options::new()).unwrap());
            assert_eq!(comparisons(&permuted, algorithm), verdict.comparisons);

            // A correct algorithm leaves at most four floating indices on a path, and pays for each increment.
            assert!(verdict.final_depth - verdict.depth <= 4 * table.rows() as u64);
            assert!(verdict.depth <= 8 * verdict.comparisons);
            let bound = table.rows() as f64 * (explain(table, Rectangle::Closed).entropy + 1.0);
            assert!(algorithm == Algorithm::Merge || (verdict.comparisons as f64) < 20.0 * bound);
        }
    }
}

#[test]
fn the_adversary_keeps_every_answer() {
    for_seeds(20, |rng| {
        let table = instances::clusters(200, rng.usize(1..20), rng.u64(..));
        let adversary = Adversary::new(&table, |rows| safety::is_safe(&table, rows, Rule::Closed));
        let lazy = adversary.points();
        let ask = |_| {
            let (i, j, axis) = (rng.usize(..200), rng.usize(..200), rng.usize(..2));
            (i, j, axis, lazy[i][axis].cmp(&lazy[j][axis]))
        };
        let answers: Vec<_> = (0..400).map(ask).collect();
        let permuted = table.select(&adversary.finish().rows);
        for (i, j, axis, answer) in answers {
            assert_eq!(permuted.row(i)[axis].total_cmp(&permuted.row(j)[axis]), answer);
        }
    });
}

#[test]
fn on_three_lines_only_a_gap_lets_the_last_point_participate() {
    for (seed, size) in [1, 2, 7, 40, 3000].into_iter().enumerate() {
        for gap in [false, true] {
            let (table, p) = instances::three_lines(size, gap, seed as u64);
            let expected: Vec<usize> = (0..table.rows()).filter(|&row| gap || row != p).collect();
            assert_eq!(explain(&table, Rectangle::Closed).participating, expected);
            assert!(size > 40 || oracle::participating(&table, Rule::Closed) == expected);
        }
    }
}

#[test]
fn coordinates_need_only_an_order() {
    for_seeds(50, |rng| {
        let table = any_table(rng, 60);
        let spell = |value: f64| format!("{:012}", value as i64 + 1_000_000_000);
        let words: Vec<[String; 2]> = table.values.as_chunks().0.iter().map(|row| row.map(spell)).collect();
        for (rectangle, rule) in RULES {
            let found = participating_by_comparison(&words, &table.labels, &Options::new().rectangle(rectangle));
            assert_eq!(found.unwrap(), oracle::participating(&table, rule));
        }
    });
}

#[test]
fn bad_input_is_refused_and_a_call_can_be_cancelled() {
    let options = optimal(Rectangle::Closed);
    let explain = |values: &[f64], features| rectvis::explain(&Points::new(values, features)?, &[0, 1], &options);
    assert_eq!(explain(&[0.0, 1.0, 2.0, f64::NAN], 2), Err(Error::NotANumber { row: 1, column: 1 }));
    assert_eq!(explain(&[0.0, 1.0], 2), Err(Error::LabelCount { rows: 1, labels: 2 }));
    assert!(matches!(explain(&[0.0; 6], 3), Err(Error::Planar { features: 3, .. })));
    assert_eq!(
        participating_by_comparison(&[[0, 0]], &[0, 1], &options),
        Err(Error::LabelCount { rows: 1, labels: 2 })
    );

    let table = families::make("apart", 1000, 0);
    for stage in ["finding slabs", "building the tree", "pruning", "measuring entropy"] {
        let stop = |progress: rectvis::Progress| {
            if progress.stage == stage { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        assert_eq!(rectvis::explain(&points(&table), &table.labels, &options.progress(&stop)), Err(Error::Cancelled));
    }
}
