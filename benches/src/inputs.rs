//! The inputs by name: the families, the shapes, and public files.

use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use rectvis::Metric;
use rectvis_testkit::{Table, families, shapes};

/// The name, the file, the columns of the features, and the column of the label.
const FILES: [(&str, &str, Range<usize>, usize); 12] = [
    ("housing", "housing.csv", 0..2, 9),
    ("Skin_NonSkin", "Skin_NonSkin.txt.gz", 0..3, 3),
    ("s-set1", "s-set1.arff", 0..2, 2),
    ("cluto-t7-10k", "cluto-t7-10k.arff", 0..2, 2),
    ("D31", "D31.arff", 0..2, 2),
    ("banana", "banana.dat", 0..2, 2),
    ("cities15000", "cities15000.csv.gz", 1..3, 3),
    ("timezones", "cities15000.csv.gz", 1..3, 4),
    ("umap", "mnist_umap_NN_19_DISTMIN_1.0.csv", 0..3, 3),
    ("phoneme", "phoneme.csv.gz", 0..5, 5),
    ("penbased", "penbased.csv.gz", 0..16, 16),
    ("segment", "segment.csv.gz", 0..19, 19),
];

/// A public file by its name, with all its features; a CSV file whose last column is the label; or a family or a shape,
/// as in `disc:1000000` or `scan:20000x3`.
pub fn named(input: &str, data: &Path) -> Table {
    if let Some((_, file, features, label)) = FILES.iter().find(|file| file.0 == input) {
        return read(&data.join(file), features.clone(), *label);
    }
    if input.ends_with(".csv") {
        let text = std::fs::read_to_string(data.join(input)).unwrap_or_else(|error| panic!("{input}: {error}"));
        let features = text.lines().next().map_or(0, |line| line.matches(',').count());
        return read(&data.join(input), 0..features, features);
    }
    let (name, size) = input.split_once(':').unwrap_or_else(|| panic!("{input} is no file, and has no size"));
    let (rows, features) = size.split_once('x').unwrap_or((size, "2"));
    let [rows, features] = [rows, features].map(|number| number.parse().expect("a size such as 1000 or 1000x3"));
    if name == "places" {
        places(rows, data)
    } else if shapes::ALL.contains(&name) {
        shapes::make(name, rows, features, 0)
    } else {
        load(name, rows, Order::Given, data)
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Order {
    /// Random for a family, and as stored for a file.
    Given,
    /// By x, rising.
    Sorted,
    /// By x, falling.
    Reversed,
}

/// The named input in the plane. A file has its own number of rows, gives its last two features, and must be in the folder `data`.
pub fn load(name: &str, rows: usize, order: Order, data: &Path) -> Table {
    let table = match FILES.iter().find(|file| file.0 == name) {
        Some((_, file, features, label)) => read(&data.join(file), features.end - 2..features.end, *label),
        None if name == "clusters" => clusters(rows),
        None if name.ends_with(".csv") => read(&data.join(name), 0..2, 2),
        None => families::make(name, rows, 0),
    };
    if order == Order::Given {
        return table;
    }
    let mut rows: Vec<usize> = (0..table.rows()).collect();
    rows.sort_by(|&a, &b| table.row(a)[0].total_cmp(&table.row(b)[0]));
    if order == Order::Reversed {
        rows.reverse();
    }
    table.select(&rows)
}

/// Places scattered about the cities, each in the country of its city.
fn places(rows: usize, data: &Path) -> Table {
    let (cities, mut rng) = (named("cities15000", data), fastrand::Rng::with_seed(0));
    Table::planar((0..rows).map(|_| {
        let city = rng.usize(..cities.rows());
        let [latitude, longitude] = [0, 1].map(|axis| cities.row(city)[axis] + 0.05 * families::normal(&mut rng));
        (latitude, longitude, cities.labels[city])
    }))
}

/// A metric by its name in the command. `chebyshev:4` has a stretch.
pub fn metric(name: &str) -> Result<Metric, String> {
    Ok(match name.split_once(':').unwrap_or((name, "1")) {
        ("euclidean", _) => Metric::Euclidean,
        ("manhattan", _) => Metric::Manhattan,
        ("great-circle", _) => Metric::GreatCircle,
        ("chebyshev", stretch) => Metric::Chebyshev { stretch: stretch.parse().map_err(|_| "a bad stretch")? },
        _ => return Err(format!("no metric is called {name}")),
    })
}

/// Forty normal clusters in five classes, whose widths differ a hundredfold. Some overlap.
fn clusters(rows: usize) -> Table {
    let mut rng = fastrand::Rng::with_seed(0);
    let centres: Vec<[f64; 3]> = (0..40).map(|_| [rng.f64(), rng.f64(), 0.02 * 0.01f64.powf(rng.f64())]).collect();
    Table::planar((0..rows).map(|_| {
        let cluster = rng.usize(..centres.len());
        let [x, y, width] = centres[cluster];
        (x + width * families::normal(&mut rng), y + width * families::normal(&mut rng), cluster as u32 % 5)
    }))
}

/// The lines of a file that have numbers in the columns of the features.
fn read(path: &Path, features: Range<usize>, label: usize) -> Table {
    let mut file = std::fs::File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let mut text = String::new();
    let read = match path.extension() {
        Some(extension) if extension == "gz" => flate2::read::GzDecoder::new(file).read_to_string(&mut text),
        _ => file.read_to_string(&mut text),
    };
    read.expect("a text file");
    let (mut table, mut labels) = (Table { features: features.len(), ..Table::default() }, HashMap::new());
    for line in text.lines() {
        let mut fields: Vec<&str> = line.split([',', '\t']).map(str::trim).collect();
        // A quoted name at the start may hold commas.
        if line.starts_with('"') {
            fields.drain(..fields.iter().position(|field| field.ends_with('"')).unwrap_or(0));
        }
        let row: Option<Vec<f64>> = features.clone().map(|column| fields.get(column)?.parse().ok()).collect();
        if let Some((row, &label)) = row.zip(fields.get(label)) {
            let next = labels.len() as u32;
            table.values.extend(row);
            table.labels.push(*labels.entry(label).or_insert(next));
        }
    }
    table
}
