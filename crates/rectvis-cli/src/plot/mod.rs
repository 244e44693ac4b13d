//! `--plot`: a picture of a result, as SVG or PNG.

mod axis;
mod figure;
mod layers;
mod mosaic;
mod png;
mod regions;
mod style;
mod text;
mod ticks;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use rectvis::{Explanation, Metric, Pairs};

use crate::console::{counted, share};
use crate::failure::{Result, fail};
use crate::output::Output;
use crate::table::Table;
use figure::Figure;
use style::{Key, scatter};

/// More edges than this hide each other, and the rows.
const MOST_EDGES: u64 = 6000;
/// Sampling reads every pair, and this many take a few seconds.
const MOST_SAMPLED_FROM: u64 = 500_000_000;

#[derive(Args)]
pub struct PlotFlag {
    /// Also draw the result, on the first two features
    #[arg(long, value_name = "FILE.svg|png", value_hint = ValueHint::FilePath)]
    plot: Option<PathBuf>,
}

/// A file that a picture can be written to.
pub struct Plot {
    output: Output,
    is_png: bool,
}

impl PlotFlag {
    /// Refuses, before any long work, a picture that could not be written or would replace the input or the output.
    pub fn prepare(&self, input: &Path, output: Option<&Path>) -> Result<Option<Plot>> {
        let Some(path) = &self.plot else { return Ok(None) };
        let is_png = match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "svg" => false,
            Some(extension) if extension == "png" => true,
            _ => fail!("--plot takes a file whose name ends in .svg or .png, not {}", path.display()),
        };
        for (other, role) in [(Some(input), "input"), (output, "output")] {
            if other.is_some_and(|other| resolve(other) == resolve(path)) {
                fail!("--plot would replace the {role}, {}; give the picture another name", path.display());
            }
        }
        Ok(Some(Plot { output: Output::new(Some(path))?, is_png }))
    }
}

/// One spelling for a file, which need not exist yet.
fn resolve(path: &Path) -> PathBuf {
    let in_folder = || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}

impl Plot {
    /// The participating rows over the others.
    pub fn points(&self, table: &Table, participating: &[usize]) -> Result<()> {
        let mut figure = Figure::new(table);
        figure.rows(participating, ["sees another label", "does not"]);
        self.write(&figure, &format!("{} see a row of another label", share(participating.len(), table.len())))
    }

    /// The pairs as edges between the participating rows.
    pub fn pairs(&self, table: &Table, pairs: &Pairs, participating: &[usize]) -> Result<()> {
        let mut figure = Figure::new(table);
        let count = draw_edges(&mut figure, pairs)?;
        figure.rows(participating, ["in a pair", "in none"]);
        self.write(&figure, &format!("{} with different labels", counted(count, "visible pair")))
    }

    /// The pairs as edges between all rows. `noun` names one pair.
    pub fn graph(&self, table: &Table, pairs: &Pairs, noun: &str) -> Result<()> {
        let mut figure = Figure::new(table);
        let count = draw_edges(&mut figure, pairs)?;
        figure.unlabelled_rows();
        self.write(&figure, &format!("{} among {}", counted(count, noun), counted(table.len(), "row")))
    }

    /// The kept rows over the dropped ones and the decision regions. `factors` scale the features, unless it is empty.
    pub fn condense(&self, table: &Table, kept: &[usize], metric: Metric, factors: &[f64], name: &str) -> Result<()> {
        let mut figure = Figure::new(table);
        if table.features() > 2 {
            figure.note("Decision regions need all the features, and are left out.");
        } else if table.measured().is_err() {
            figure.note("Decision regions need exact, finite numbers, and are left out.");
        } else {
            figure.regions(kept, metric, factors);
            if matches!(metric, Metric::Chebyshev { stretch } if stretch > 1.0) {
                figure.note("The decision regions are drawn without any stretch.");
            }
        }
        figure.rows(kept, ["kept", "dropped"]);
        self.write(&figure, &format!("{} kept for {name}", share(kept.len(), table.len())))
    }

    /// The participating rows, and the safe boxes around the others.
    pub fn explain(&self, table: &Table, explanation: &Explanation) -> Result<()> {
        let mut figure = Figure::new(table);
        figure.rows(&explanation.participating, ["participates", "does not"]);
        figure.safe_boxes(&explanation.safe_boxes);
        let participating = share(explanation.participating.len(), table.len());
        self.write(&figure, &format!("{participating} participate; entropy {:.2} bits", explanation.entropy))
    }

    fn write(&self, figure: &Figure, title: &str) -> Result<()> {
        let svg = figure.to_svg(title);
        let bytes = if self.is_png { png::render(&svg)? } else { svg.into_bytes() };
        self.output.write(|sink| Ok(sink.write_all(&bytes)?))
    }
}

/// Draws all the pairs, or an even sample of them. Returns how many there are.
fn draw_edges(figure: &mut Figure, pairs: &Pairs) -> Result<u64> {
    let count = pairs.count()?;
    if count > MOST_SAMPLED_FROM {
        figure.note("There are too many pairs to draw.");
        return Ok(count);
    }
    let highest = (u64::MAX / count.max(1)).saturating_mul(MOST_EDGES + 1);
    let mut edges = Vec::new();
    pairs.stream(|batch| {
        edges.extend(batch.iter().filter(|&&[i, j]| scatter((i as u64) << 32 | j as u64) <= highest));
        ControlFlow::Continue(())
    })?;
    if (edges.len() as u64) < count {
        figure.note(&format!("An even sample of {} is drawn.", counted(edges.len(), "pair")));
    }
    edges.sort_unstable();
    figure.edges(&edges);
    figure.key(Key::Edge, "pair");
    Ok(count)
}
