//! Counts the comparisons of the instance-optimal algorithm inside an `Ord` wrapper. No clock is involved.

use std::cell::Cell;
use std::fmt::Write;
use std::path::PathBuf;

use rectvis::{Algorithm, Options, Points, participating_by_comparison};
use rectvis_testkit::adversary::Adversary;
use rectvis_testkit::{Table, counting, families, instances};

#[derive(clap::Args)]
pub struct Arguments {
    /// The sizes, as powers of two.
    #[arg(long, value_delimiter = ',', default_value = "12,14,16,18")]
    sizes: Vec<u32>,
    /// Run only the inputs whose names start with one of these.
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Also write every count to this CSV file.
    #[arg(long)]
    csv: Option<PathBuf>,
}

struct Sample {
    input: String,
    size: u32,
    entropy: f64,
    /// Comparisons a row, in random order and against the adversary.
    per_row: [f64; 2],
    merge_per_row: f64,
}

impl Sample {
    fn ratio(&self, order: usize) -> f64 {
        self.per_row[order] / (self.entropy + 1.0)
    }
}

/// The comparisons that an algorithm makes on the rows in their given order, and its answer.
pub fn count(table: &Table, algorithm: Algorithm) -> (u64, Vec<usize>) {
    let (comparisons, options) = (Cell::new(0), Options::new().algorithm(algorithm).threads(1));
    let rows = participating_by_comparison(&counting::points(table, &comparisons), &table.labels, &options);
    (comparisons.get(), rows.expect("valid input"))
}

/// Draws a table from a seed.
type Draw = Box<dyn Fn(u64) -> Table>;

/// Every input without ties. The clusters sweep the entropy from 0 to log n.
fn inputs(size: u32) -> Vec<(String, Draw)> {
    let rows = 1 << size;
    let mut inputs: Vec<(String, Draw)> = Vec::new();
    for name in families::all().filter(|&name| name != "lattice") {
        inputs.push((name.into(), Box::new(move |seed| families::make(name, rows, seed))));
    }
    inputs.push(("three lines".into(), Box::new(move |seed| instances::three_lines(rows / 2 - 2, false, seed).0)));
    for power in [0, 1, 4, 8, 12, 16].into_iter().filter(|&power| power < size).chain([size]) {
        let name = if power == size { "clusters n".into() } else { format!("clusters 2^{power}") };
        inputs.push((name, Box::new(move |seed| instances::clusters(rows, 1 << power, seed))));
    }
    inputs
}

/// The mean over some draws. On the easy families a few rows decide the entropy, so one draw would say little.
fn mean(input: &str, size: u32, draw: &Draw) -> Sample {
    let draws = if families::EASY.contains(&input) { 8 } else { 1 };
    let tables = (0..).map(draw).filter(|table| !has_ties(table)).take(draws);
    let all: Vec<Sample> = tables.map(|table| measure(input.into(), size, &table)).collect();
    let mean = |figure: &dyn Fn(&Sample) -> f64| all.iter().map(figure).sum::<f64>() / draws as f64;
    Sample {
        input: input.into(),
        size,
        entropy: mean(&|sample| sample.entropy),
        per_row: [0, 1].map(|order| mean(&|sample| sample.per_row[order])),
        merge_per_row: mean(&|sample| sample.merge_per_row),
    }
}

/// Rounding gives a large random table a tie now and then.
fn has_ties(table: &Table) -> bool {
    (0..2).any(|axis| {
        let mut values: Vec<u64> = (0..table.rows()).map(|row| table.row(row)[axis].to_bits()).collect();
        values.sort_unstable();
        values.windows(2).any(|pair| pair[0] == pair[1])
    })
}

fn measure(input: String, size: u32, table: &Table) -> Sample {
    let options = Options::new().threads(1);
    let points = Points::new(&table.values, 2).expect("a planar table");
    let expected = rectvis::participating(&points, &table.labels, &options).expect("valid input");
    let [random, merge] = [Algorithm::InstanceOptimal, Algorithm::Merge].map(|algorithm| {
        let (comparisons, rows) = count(table, algorithm);
        assert_eq!(rows, expected);
        comparisons
    });

    // Brute force cannot find the safe boxes at these sizes. The tests show that it finds the same ones.
    let rectvis::Explanation { entropy, parts, .. } =
        rectvis::explain(&points, &table.labels, &options).expect("valid");
    let adversary = Adversary::new(table, |rows| rows.iter().all(|&row| parts[row] == parts[rows[0]]));
    let indices = participating_by_comparison(&adversary.points(), &table.labels, &options).expect("valid input");
    let verdict = adversary.finish();
    let mut rows: Vec<usize> = indices.into_iter().map(|index| verdict.rows[index]).collect();
    rows.sort_unstable();
    assert_eq!(rows, expected);

    let per_row = |comparisons: u64| comparisons as f64 / table.rows() as f64;
    Sample { input, size, entropy, per_row: [random, verdict.comparisons].map(per_row), merge_per_row: per_row(merge) }
}

pub fn run(arguments: &Arguments) {
    let wanted = |name: &str| arguments.only.is_empty() || arguments.only.iter().any(|start| name.starts_with(start));
    let mut samples = Vec::new();
    for &size in &arguments.sizes {
        for (name, draw) in inputs(size).into_iter().filter(|(name, _)| wanted(name)) {
            eprintln!("{name} at 2^{size}");
            samples.push(mean(&name, size, &draw));
        }
    }
    print_counts(&samples, &arguments.sizes);
    print_bound(&samples);
    if let Some(path) = &arguments.csv {
        let mut text = String::from("input,log2_rows,entropy,random,adversary,merge\n");
        for Sample { input, size, entropy, per_row: [random, adversary], merge_per_row } in &samples {
            writeln!(text, "{input},{size},{entropy:.3},{random:.2},{adversary:.2},{merge_per_row:.2}")
                .expect("a string");
        }
        std::fs::write(path, text).unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
    }
}

fn find<'a>(samples: &'a [Sample], input: &str, size: u32) -> Option<&'a Sample> {
    samples.iter().find(|sample| sample.input == input && sample.size == size)
}

fn print_counts(samples: &[Sample], sizes: &[u32]) {
    println!("Comparisons a row in random order / against the adversary (entropy in bits):\n");
    let header: String = sizes.iter().map(|size| format!(" 2^{size} |")).collect();
    println!("| input |{header}\n|---|{}", "--:|".repeat(sizes.len()));
    for Sample { input, .. } in samples.iter().filter(|sample| Some(&sample.size) == sizes.iter().max()) {
        let cell = |&size: &u32| match find(samples, input, size) {
            Some(Sample { per_row: [random, adversary], entropy, .. }) => {
                format!(" {random:.0} / {adversary:.0} ({entropy:.1}) |")
            }
            None => " |".into(),
        };
        println!("| {input} |{}", sizes.iter().map(cell).collect::<String>());
    }
}

fn print_bound(samples: &[Sample]) {
    let Some(largest) = samples.iter().map(|sample| sample.size).max() else { return };
    println!("\nComparisons a row at 2^{largest} rows:\n");
    println!("| input | entropy H, bits | random order | adversary | adversary ÷ (H + 1) | merge solver |");
    println!("|---|--:|--:|--:|--:|--:|");
    for sample in samples.iter().filter(|sample| sample.size == largest) {
        let Sample { input, entropy, per_row: [random, adversary], merge_per_row: merge, .. } = sample;
        println!("| {input} | {entropy:.1} | {random:.0} | {adversary:.0} | {:.1} | {merge:.0} |", sample.ratio(1));
    }
    let ratios = || samples.iter().flat_map(|sample| [sample.ratio(0), sample.ratio(1)]);
    let (least, most) = (ratios().fold(f64::INFINITY, f64::min), ratios().fold(0.0, f64::max));
    println!("\nOver all inputs, sizes and orders, comparisons ÷ n(H + 1) lies from {least:.1} to {most:.1}.");
}
