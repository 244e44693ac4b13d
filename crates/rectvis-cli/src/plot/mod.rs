//! `--plot`: a picture of a result, as SVG or PNG.

mod axis;
mod colouring;
mod figure;
mod frame;
mod layers;
mod legend;
mod mosaic;
mod nearest;
mod png;
mod regions;
mod style;
mod text;
mod ticks;

use std::ops::ControlFlow;

use rectvis::{Explanation, Metric, Pairs};

use crate::console::{counted, share};
use crate::failure::Result;
use crate::output::Output;
use crate::table::Table;
use figure::Figure;
use frame::{Frame, Projection};
use regions::Regions;
use style::{Key, scatter};

/// More edges than this hide each other, and the rows.
const MOST_EDGES: u64 = 6000;
/// Sampling reads every pair, and this many take a few seconds.
const MOST_SAMPLED_FROM: u64 = 500_000_000;

/// A file that a picture can be written to.
pub struct Plot {
    pub output: Output,
    pub is_png: bool,
}

impl Plot {
    /// The participating rows over the others.
    pub fn points(&self, table: &Table, participating: &[usize]) -> Result<()> {
        let mut figure = by_order(table);
        figure.rows(participating, ["sees another label", "does not"]);
        self.write(&figure, &format!("{} see a row of another label", share(participating.len(), table.len())))
    }

    /// The pairs as edges between the participating rows.
    pub fn pairs(&self, table: &Table, pairs: &Pairs, participating: &[usize]) -> Result<()> {
        let mut figure = by_order(table);
        let count = draw_edges(&mut figure, pairs)?;
        figure.rows(participating, ["in a pair", "in none"]);
        self.write(&figure, &format!("{} with different labels", counted(count, "visible pair")))
    }

    /// The pairs as edges between all rows. `noun` names one pair.
    pub fn graph(&self, table: &Table, pairs: &Pairs, noun: &str) -> Result<()> {
        let mut figure = by_order(table);
        let count = draw_edges(&mut figure, pairs)?;
        figure.unlabelled_rows();
        self.write(&figure, &format!("{} among {}", counted(count, noun), counted(table.len(), "row")))
    }

    /// The kept rows over the dropped ones and the decision regions. `factors` scale the features, unless it is empty.
    pub fn condense(&self, table: &Table, kept: &[usize], metric: Metric, factors: &[f64], name: &str) -> Result<()> {
        let is_free = metric == Metric::Chebyshev { stretch: f64::INFINITY };
        let frame = Frame::new(table, if is_free { Projection::Free } else { Projection::Flat { factors } });
        let scaled = |row: &[f64]| {
            [0, 1].map(|axis| row.get(axis).map_or(0.0, |value| value * factors.get(axis).unwrap_or(&1.0)))
        };
        let predict = |queries: Vec<f64>| {
            let site = |&point: &usize| {
                (scaled(&table.values()[point * table.features()..][..table.features()]), table.labels()[point])
            };
            let (queries, width) = (queries.chunks(table.features()).map(scaled), frame.size()[0]);
            let xs: Vec<f64> = queries.clone().take(width).map(|query| query[0]).collect();
            let ys: Vec<f64> = queries.step_by(width).map(|query| query[1]).collect();
            Ok(nearest::predict(kept.iter().map(site).collect(), metric, &xs, &ys).into_iter().map(Some).collect())
        };
        let has_regions = table.features() <= 2 && table.measured().is_ok() && !kept.is_empty();
        let regions = has_regions.then(|| Regions::new(&frame, predict)).transpose()?;
        let mut figure = Figure::new(frame, regions.as_ref());
        if table.features() > 2 {
            figure.note("Decision regions need all the features, and are left out.");
        } else if table.measured().is_err() {
            figure.note("Decision regions need exact, finite numbers, and are left out.");
        } else if let Some(regions) = &regions {
            figure.regions(regions, "decision region");
            if matches!(metric, Metric::Chebyshev { stretch } if stretch > 1.0) {
                figure.note("The decision regions are drawn without any stretch.");
            }
        }
        figure.rows(kept, ["kept", "dropped"]);
        self.write(&figure, &format!("{} kept for {name}", share(kept.len(), table.len())))
    }

    /// The participating rows, and the safe boxes around the others.
    pub fn explain(&self, table: &Table, explanation: &Explanation) -> Result<()> {
        let mut figure = by_order(table);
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

/// An empty figure for a result that depends only on the order of the coordinates.
fn by_order(table: &Table) -> Figure<'_> {
    Figure::new(Frame::new(table, Projection::Free), None)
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
    figure.legend.key(Key::Edge, "pair");
    Ok(count)
}
