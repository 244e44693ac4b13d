//! The benchmarks: one module and one subcommand for each. All check their answers and print Markdown tables.

mod measure;

use clap::Parser;

/// Benchmarks of rectvis.
#[derive(Parser)]
enum Benchmark {}

fn main() {
    Benchmark::parse();
}
