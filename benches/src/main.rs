//! The benchmarks: one module and one subcommand for each. All check their answers and print Markdown tables.

mod comparisons;
mod crossover;
mod measure;

use clap::Parser;

/// Benchmarks of rectvis.
#[derive(Parser)]
enum Benchmark {
    /// Comparisons of the instance-optimal algorithm, in random order and against the adversary.
    Comparisons(comparisons::Arguments),
    /// The sizes from which the instance-optimal algorithm beats the merge solver.
    Crossover(crossover::Arguments),
}

fn main() {
    match Benchmark::parse() {
        Benchmark::Comparisons(arguments) => comparisons::run(&arguments),
        Benchmark::Crossover(arguments) => crossover::run(&arguments),
    }
}
