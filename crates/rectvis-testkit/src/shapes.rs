//! Ordinary shapes of data, which uniform inputs miss.

use std::f64::consts::TAU;

use fastrand::Rng;

use crate::Table;
use crate::families::{normal, uniform};

pub const ALL: [&str; 22] = [
    "ball",
    "groups",
    "onehot",
    "flag",
    "units",
    "rings",
    "shares",
    "directions",
    "scan",
    "terrain",
    "track",
    "strays",
    "complement",
    "total",
    "helix",
    "sentinel",
    "stamped",
    "skewed",
    "towns",
    "outposts",
    "ratings",
    "globe",
];

/// `rows` rows of the named shape. Panics on an unknown name.
///
/// `helix` has at most three features, and `globe` has two.
pub fn make(name: &str, rows: usize, features: usize, seed: u64) -> Table {
    let mut rng = Rng::with_seed(seed);
    let values = (0..rows * features).map(|_| uniform(&mut rng)).collect();
    let mut table = Table { values, features, labels: (0..rows).map(|_| rng.u32(..3)).collect() };
    match name {
        "ball" | "strays" | "sentinel" => label_by_ball(&mut table, features),
        // Two numbers and a category.
        "onehot" => label_by_ball(&mut table, 2),
        // The last feature is 0 or 1.
        "flag" => label_by_ball(&mut table, features - 1),
        _ => {}
    }
    let mut fixed = Rng::with_seed(5);
    let centres: Vec<f64> = (0..3 * features).map(|_| 20.0 * fixed.f64() - 10.0).collect();
    let (turn, last) = (rotation(features, &mut fixed), features - 1);
    let spots: Vec<f64> = (0..20 * features).map(|_| fixed.f64()).collect();
    let (mut heading, mut place) = (vec![0.0; features], vec![0.0; features]);
    for (index, (row, label)) in table.values.chunks_mut(features).zip(&mut table.labels).enumerate() {
        match name {
            "ball" => {}
            // Eight rows lie far out, as typing errors and codes for a missing value do.
            "strays" if index < 8 => {
                *label = index as u32 % 3;
                fill(row, |_, value| (value - 0.5) * [1e4, 1e12, 1e12, 1e38][index % 4]);
            }
            "strays" => {}
            // Three normal clusters, well apart.
            "groups" => fill(row, |axis, _| centres[*label as usize * features + axis] + normal(&mut rng)),
            "onehot" => {
                let category = rng.usize(2..features);
                fill(row, |axis, value| if axis < 2 { value } else { f64::from(axis == category) });
            }
            "flag" => row[last] = f64::from(row[last] > 0.5),
            // Unscaled columns, such as age beside income.
            "units" => {
                *label = u32::from(row[0] + row[1] > 1.0);
                fill(row, |axis, value| round(value * [60.0, 1e5, 1.0, 800.0, 30.0][axis % 5], 2));
            }
            // Two circles, or two cylinders.
            "rings" => {
                *label %= 2;
                let (angle, radius) = (TAU * row[0], 1.0 - 0.2 * f64::from(*label));
                (row[0], row[1]) = (angle.cos() * radius, angle.sin() * radius);
            }
            // Rows that sum to 1, stored in 32 bits.
            "shares" => {
                fill(row, |_, value| -(1.0 - value).ln());
                let sum: f64 = row.iter().sum();
                fill(row, |_, value| f64::from((value / sum) as f32));
                *label = (0..features).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(0) as u32;
            }
            // Unit vectors, stored in 32 bits.
            "directions" => {
                fill(row, |_, _| normal(&mut rng));
                let length = dot(row, row).sqrt();
                fill(row, |_, value| f64::from((value / length) as f32));
                *label = u32::from(row[0] + 0.3 * (5.0 * row[last]).sin() > 0.2);
            }
            // A floor and two walls, 10 m wide, turned, and measured to the millimetre.
            "scan" => {
                fill(&mut place, |axis, _| 10.0 * row[axis]);
                place[*label as usize % features] = 0.003 * normal(&mut rng);
                fill(row, |axis, _| round(dot(&place, &turn[axis]), 3));
            }
            // Hills, labelled by height.
            "terrain" => {
                fill(row, |_, value| 1000.0 * value);
                row[2] = 20.0 * (row[0] / 100.0).sin() * (row[1] / 130.0).cos();
                *label = u32::from(row[2] > 5.0);
                fill(row, |_, value| round(value, 2));
            }
            // One smooth path, labelled by stretch.
            "track" => {
                fill(&mut heading, |_, value| value + 0.05 * normal(&mut rng));
                let length = dot(&heading, &heading).sqrt();
                fill(&mut place, |axis, value| value + heading[axis] / length);
                fill(row, |axis, _| round(45.0 + 1e-5 * place[axis], 7));
                *label = (index * 20 / rows % 3) as u32;
            }
            // A share beside its complement, rounded: nearly one line.
            "complement" => {
                *label = u32::from(row[0] + 0.05 * normal(&mut rng) > 0.5);
                row[1] = 1.0 - row[0];
                fill(row, |_, value| round(value, 4));
            }
            // Prices in cents, and their sum.
            "total" => {
                let rival = if features > 2 { row[last - 1] } else { 0.5 };
                *label = u32::from(row[0] + 0.05 * normal(&mut rng) > rival);
                fill(row, |_, value| round(100.0 * value, 2));
                row[last] = row[..last].iter().sum();
            }
            // A smooth curve that nobody rounded.
            "helix" => {
                let angle = 20.0 * row[0];
                *label = u32::from((3.0 * angle).sin() + 0.3 * normal(&mut rng) > 0.0);
                fill(row, |axis, _| [angle.cos(), angle.sin(), angle / 3.0][axis]);
            }
            // Three values in a hundred stand for "unknown".
            "sentinel" => fill(row, |_, value| if rng.f64() < 0.03 { 999_999_999.0 } else { value }),
            // A time in seconds beside small columns.
            "stamped" => {
                *label = u32::from(row[1] > 0.6);
                fill(row, |axis, value| if axis == 0 { 1.7e9 + 60.0 * index as f64 } else { round(value, 2) });
            }
            // Log-normal columns.
            "skewed" => {
                fill(row, |_, _| normal(&mut rng));
                *label = u32::from(row.iter().sum::<f64>() + 0.3 * normal(&mut rng) > 0.0);
                fill(row, |_, value| (2.0 * value).exp());
            }
            // Twenty tight clusters far apart, each with two labels.
            "towns" => {
                fill(row, |_, _| normal(&mut rng));
                *label = u32::from(row[0] + 0.2 * normal(&mut rng) > 0.0);
                let town = &spots[rng.usize(..20) * features..];
                fill(row, |axis, value| 1e4 * town[axis] + 0.01 * value);
            }
            // A country of 49 districts, and one row in 200 on six islands far away.
            "outposts" => {
                *label = 7 * (7.0 * row[0]) as u32 + (7.0 * row[1]) as u32;
                if rng.f64() < 0.005 {
                    let island = &spots[rng.usize(..6) * features..];
                    fill(row, |axis, value| 12.0 * island[axis] - 6.0 + value / 30.0);
                }
            }
            // Few places, and a thousand labels.
            "ratings" => {
                *label = rng.u32(..1000);
                fill(row, |_, value| (5.0 * value).floor() + 1.0);
            }
            // A grid of latitudes and longitudes in degrees, filled from the south.
            "globe" => {
                let bands = (rows as f64 / 2.0).sqrt().ceil() as usize;
                let step = 180.0 / bands as f64;
                row[0] = step * ((index / (2 * bands)) as f64 + 0.5) - 90.0;
                row[1] = step * (index % (2 * bands)) as f64 - 180.0;
                *label = u32::from((row[1] / 19.0).sin() + (row[0] / 11.0).sin() + 0.2 * normal(&mut rng) > 0.3);
            }
            _ => panic!("no shape is called {name}"),
        }
    }
    table
}

/// Labels the three tenths of the rows that are nearest to the middle in the first `axes` features.
fn label_by_ball(table: &mut Table, axes: usize) {
    let distance = |row: &[f64]| row[..axes].iter().map(|value| (value - 0.5).powi(2)).sum();
    let distances: Vec<f64> = table.values.chunks(table.features).map(distance).collect();
    let radius = *distances.clone().select_nth_unstable_by(3 * distances.len() / 10, f64::total_cmp).1;
    table.labels = distances.iter().map(|&distance| u32::from(distance < radius)).collect();
}

/// Random orthonormal axes, by Gram and Schmidt.
fn rotation(features: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut axes: Vec<Vec<f64>> = Vec::new();
    for _ in 0..features {
        let mut new: Vec<f64> = (0..features).map(|_| normal(rng)).collect();
        for old in &axes {
            let along = dot(&new, old);
            fill(&mut new, |axis, value| value - along * old[axis]);
        }
        let length = dot(&new, &new).sqrt();
        axes.push(new.iter().map(|value| value / length).collect());
    }
    axes
}

fn fill(row: &mut [f64], mut new: impl FnMut(usize, f64) -> f64) {
    row.iter_mut().enumerate().for_each(|(axis, value)| *value = new(axis, *value));
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn round(value: f64, places: i32) -> f64 {
    (value * 10f64.powi(places)).round() / 10f64.powi(places)
}
