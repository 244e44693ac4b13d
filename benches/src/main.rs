//! The benchmarks: one module and one subcommand for each. All check their answers and print Markdown tables.

mod classifier;
mod comparisons;
mod condense;
mod crossover;
mod dimensions;
mod planar;
mod rivals;
mod verify;
mod within;

use clap::Parser;
use rectvis_bench::{inputs, measure};

/// Benchmarks of rectvis.
#[derive(Parser)]
enum Benchmark {
    /// Prediction, beside kiddo.
    Classifier(classifier::Arguments),
    /// The seconds of kiddo's build and of each of its queries, for `benches/python/jobs.py curve`.
    Kiddo(classifier::Arguments),
    /// Condensation, beside the Delaunay triangulations of CGAL and delaunator.
    Condense(condense::Arguments),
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
    /// Condensation for the queries within a radius of the rows.
    Within(within::Arguments),
}

fn main() {
    match Benchmark::parse() {
        Benchmark::Classifier(arguments) => classifier::run(&arguments),
        Benchmark::Kiddo(arguments) => classifier::run_kiddo(&arguments),
        Benchmark::Condense(arguments) => condense::run(&arguments),
        Benchmark::Planar(arguments) => planar::run(&arguments),
        Benchmark::Comparisons(arguments) => comparisons::run(&arguments),
        Benchmark::Crossover(arguments) => crossover::run(&arguments),
        Benchmark::Dimensions(arguments) => dimensions::run(&arguments),
        Benchmark::Verify(arguments) => verify::run(&arguments),
        Benchmark::Within(arguments) => within::run(&arguments),
    }
}
