//! The planar inputs by name: the families, some clustered ones, and three public files.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use rectvis_testkit::{Table, families};

/// The name, the file, and the columns of x, y and the label.
const FILES: [(&str, &str, [usize; 3]); 3] = [
    ("housing", "housing.csv", [0, 1, 9]),
    ("Skin_NonSkin", "Skin_NonSkin.txt.gz", [1, 2, 3]),
    ("s-set1", "s-set1.arff", [0, 1, 2]),
];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Order {
    /// Random for a family, and as stored for a file.
    Given,
    /// By x, rising.
    Sorted,
    /// By x, falling.
    Reversed,
}

/// The named input. A file has its own number of rows, and must be in the folder `data`.
pub fn load(name: &str, rows: usize, order: Order, data: &Path) -> Table {
    let table = match FILES.iter().find(|file| file.0 == name) {
        Some(&(_, file, columns)) => read(&data.join(file), columns),
        None if name == "clusters" => clusters(rows),
        None if name.ends_with(".csv") => read(&data.join(name), [0, 1, 2]),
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

/// The lines of a file that have numbers in the two columns.
fn read(path: &Path, [x, y, label]: [usize; 3]) -> Table {
    let mut file = std::fs::File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let mut text = String::new();
    let read = match path.extension() {
        Some(extension) if extension == "gz" => flate2::read::GzDecoder::new(file).read_to_string(&mut text),
        _ => file.read_to_string(&mut text),
    };
    read.expect("a text file");
    let mut labels = HashMap::new();
    Table::planar(text.lines().filter_map(|line| {
        let fields: Vec<&str> = line.split([',', '\t']).collect();
        let (x, y, next) = (fields.get(x)?.parse().ok()?, fields.get(y)?.parse().ok()?, labels.len() as u32);
        Some((x, y, *labels.entry(*fields.get(label)?).or_insert(next)))
    }))
}
