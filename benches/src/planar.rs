//! The planar operations in units of two sorts, with their peak memory.

use std::ops::ControlFlow::Continue;
use std::path::PathBuf;
use std::process::Command;

use rectvis::{Algorithm, Backend, Metric, Options, Points};
use rectvis_testkit::{Table, families};

use crate::inputs::{Order, load};
use crate::measure::{best_of, peak_memory, stages, two_sorts};
use crate::rivals;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Job {
    /// The participating rows.
    Points,
    /// The pairs, streamed.
    List,
    /// The number of pairs.
    Count,
    /// Condensation under the Euclidean metric, beside a bulk load of spade.
    Euclidean,
    /// Condensation under the Manhattan metric.
    Manhattan,
    /// Condensation under the Chebyshev metric, with --stretch.
    Chebyshev,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Lanes {
    Widest,
    Avx2,
    Portable,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_enum, default_value_t = Job::Points)]
    job: Job,
    /// Families, `clusters`, the files housing, Skin_NonSkin and s-set1, or a CSV of x, y and label [default: all families]
    #[arg(long, value_delimiter = ',')]
    inputs: Vec<String>,
    /// The folder that holds the files.
    #[arg(long, default_value = ".")]
    data: PathBuf,
    #[arg(long, value_delimiter = ',', default_value = "1000000,10000000")]
    rows: Vec<usize>,
    #[arg(long, value_delimiter = ',', default_value = "1,2")]
    threads: Vec<usize>,
    #[arg(long, value_enum, value_delimiter = ',', default_value = "widest")]
    backends: Vec<Lanes>,
    #[arg(long, value_enum, default_value_t = Order::Given)]
    order: Order,
    #[arg(long, default_value_t = 1.0)]
    stretch: f64,
    /// Each call is repeated until it has taken this many rows, but at least three times. The least time counts.
    #[arg(long, default_value_t = 15_000_000)]
    work: usize,
    /// Leaves out the checks of the answers and the rivals, which take most of the time.
    #[arg(long)]
    quick: bool,
    /// Also prints the nanoseconds a row of each stage, to standard error.
    #[arg(long)]
    stages: bool,
    /// Prints only the peak memory for one input and number of rows. The benchmark runs itself with this.
    #[arg(long, hide = true, num_args = 2)]
    memory_of: Vec<String>,
}

/// The size of an answer, and a hash of it that ignores its order.
type Digest = (u64, u64);

fn digest(items: impl Iterator<Item = u64>, (count, hash): Digest) -> Digest {
    items.fold((count, hash), |(count, hash), item| {
        (count + 1, hash.wrapping_add(item.wrapping_mul(item ^ 0x9e37_79b9)))
    })
}

enum Answer {
    Rows(Vec<usize>),
    Pairs(Digest),
}

impl Answer {
    fn digest(&self) -> Digest {
        match self {
            Self::Rows(rows) => digest(rows.iter().map(|&row| row as u64), (0, 0)),
            Self::Pairs(digest) => *digest,
        }
    }
}

impl Arguments {
    fn metric(&self) -> Option<Metric> {
        match self.job {
            Job::Points | Job::List | Job::Count => None,
            Job::Euclidean => Some(Metric::Euclidean),
            Job::Manhattan => Some(Metric::Manhattan),
            Job::Chebyshev => Some(Metric::Chebyshev { stretch: self.stretch }),
        }
    }

    fn solve(&self, table: &Table, options: Options) -> rectvis::Result<Answer> {
        let (points, labels) = (&Points::new(&table.values, 2)?, &table.labels);
        Ok(match (self.metric(), self.job) {
            (Some(metric), _) => Answer::Rows(rectvis::condense(points, labels, metric, &options)?),
            (_, Job::Points) => Answer::Rows(rectvis::participating(points, labels, &options)?),
            (_, Job::Count) => Answer::Pairs((rectvis::count_pairs(points, labels, &options)?, 0)),
            _ => {
                let mut all = (0, 0);
                rectvis::pairs(points, labels, &options)?.stream(|batch| {
                    all = digest(batch.iter().map(|&[i, j]| (i as u64) << 32 | j as u64), all);
                    Continue(())
                })?;
                Answer::Pairs(all)
            }
        })
    }

    /// Checks an answer, and returns the time of a rival if there is one.
    fn check(&self, name: &str, table: &Table, answer: &Answer, repeats: usize) -> Option<f64> {
        let (Some(metric), Answer::Rows(kept)) = (self.metric(), answer) else {
            let merge = Options::new().algorithm(Algorithm::Merge).threads(1);
            let (time, expected) = best_of(repeats.div_ceil(8), || self.solve(table, merge).expect("a valid table"));
            assert_eq!(answer.digest(), expected.digest(), "{name}: the merge solver disagrees");
            return Some(time);
        };
        rivals::check_predictions(table, kept, metric);
        // On these, a bulk load takes quadratic time.
        let feasible = metric == Metric::Euclidean && !["facing", "hidden", "tails"].contains(&name);
        feasible.then(|| rivals::bulk_load(table, kept))
    }
}

pub fn run(arguments: &Arguments) {
    if let [name, rows] = &arguments.memory_of[..] {
        let table = load(name, rows.parse().expect("a number"), arguments.order, &arguments.data);
        let options = Options::new().threads(arguments.threads.iter().copied().max().unwrap_or(0));
        if let Some(bytes) = peak_memory(|| arguments.solve(&table, options)) {
            print!("{:.1}", bytes as f64 / table.rows() as f64);
        }
        return;
    }
    let all = || families::all().map(String::from).collect();
    let inputs: Vec<String> = if arguments.inputs.is_empty() { all() } else { arguments.inputs.clone() };
    let mut settings = Vec::new();
    print!("| input | rows | answer | two sorts, ms |");
    for &lanes in &arguments.backends {
        let backend = [Backend::Widest, Backend::Avx2, Backend::Portable][lanes as usize];
        for &threads in &arguments.threads {
            print!(" {backend:?}, threads: {threads} |");
            settings.push(Options::new().backend(backend).threads(threads));
        }
    }
    let rival = if arguments.metric().is_some() { "spade" } else { "merge" };
    println!(" {rival} | peak bytes a row |\n|---|{}", "--:|".repeat(settings.len() + 5));

    for (name, &rows) in arguments.rows.iter().flat_map(|rows| inputs.iter().map(move |name| (name, rows))) {
        let table = load(name, rows, arguments.order, &arguments.data);
        let repeats = (arguments.work / table.rows().max(1)).clamp(3, 2000);
        let solve = |options| arguments.solve(&table, options).expect("a valid table");
        // Sorted input would make the unit itself cheap, so the unit always comes from the given order.
        let given = (arguments.order != Order::Given).then(|| load(name, rows, Order::Given, &arguments.data));
        let answer = solve(settings[settings.len() - 1]);
        // The unit and the calls take turns, so that a slow spell of the machine falls on all alike.
        let (mut unit, mut times) = (f64::INFINITY, vec![f64::INFINITY; settings.len()]);
        for _ in 0..repeats {
            unit = unit.min(two_sorts(given.as_ref().unwrap_or(&table), 1));
            for (least, &options) in times.iter_mut().zip(&settings) {
                let (time, again) = best_of(1, || solve(options));
                assert_eq!(again.digest(), answer.digest(), "{name}: {options:?} disagrees");
                *least = least.min(time);
            }
        }
        print!("| {name} | {} | {} | {:.3} |", table.rows(), answer.digest().0, unit * 1e3);
        for (time, &options) in times.into_iter().zip(&settings) {
            print!(" {:.3} |", time / unit);
            if arguments.stages {
                let stages = stages(options, |options| drop(arguments.solve(&table, options)));
                let stages =
                    stages.iter().map(|(stage, time)| format!("{stage} {:.1}", time * 1e9 / table.rows() as f64));
                eprintln!("{}", stages.collect::<Vec<_>>().join(", "));
            }
        }
        let rival = if arguments.quick { None } else { arguments.check(name, &table, &answer, repeats) };
        let rival = rival.map_or(String::new(), |time| format!("{:.2}", time / unit));
        println!(" {rival} | {} |", memory_of(name, rows));
    }
}

/// The peak memory in bytes a row, answer included, measured in a process of its own.
fn memory_of(name: &str, rows: usize) -> String {
    let mut command = Command::new(std::env::current_exe().expect("the path of this program"));
    command.args(std::env::args().skip(1)).args(["--memory-of", name, &rows.to_string()]);
    String::from_utf8_lossy(&command.output().expect("a process").stdout).into_owned()
}
