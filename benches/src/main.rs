//! The benchmarks: one module and one subcommand for each. All check their answers and print Markdown tables.

mod comparisons;
mod crossover;
mod dimensions;
mod planar;
mod rivals;
mod verify;

use clap::Parser;
use rectvis_bench::{inputs, measure};

/// Benchmarks of rectvis.
#[derive(Parser)]
enum Benchmark {
    /// Planar visibility and condensation, in units of two sorts, with peak memory.
    Planar(planar::Arguments),
    /// Comparisons of the instance-optimal algorithm, in random order and against the adversary.
    Comparisons(comparisons::Arguments),
    /// The sizes from which the instance-optimal algorithm beats the merge solver.
    Crossover(crossover::Arguments),
    /// More than two features, and the index.
    Dimensions(dimensions::Arguments),
    /// The share of missing rows that `verify` catches.
    Verify(verify::Arguments),
}

fn main() {
    match Benchmark::parse() {
        Benchmark::Planar(arguments) => planar::run(&arguments),
        Benchmark::Comparisons(arguments) => comparisons::run(&arguments),
        Benchmark::Crossover(arguments) => crossover::run(&arguments),
        Benchmark::Dimensions(arguments) => dimensions::run(&arguments),
        Benchmark::Verify(arguments) => verify::run(&arguments),
    }
}
