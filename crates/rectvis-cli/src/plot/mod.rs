//! `--plot`: a picture of a result, as SVG or PNG.

mod axis;
mod colouring;
mod figure;
mod layers;
mod legend;
mod map;
mod page;
mod panel;
mod png;
mod prediction;
mod raster;
mod regions;
mod scores;
mod style;
mod text;
mod ticks;

use std::ops::ControlFlow;

use rectvis::{Classifier, Explanation, Pairs, Scores};

use crate::failure::Result;
use crate::output::Output;
use crate::table::Table;
use crate::wording::{counted, share};
use figure::Figure;
pub use map::Map;
use panel::{Panel, Projection};
pub use prediction::Predictor;
use style::{Key, hash};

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

    /// The first of some Pareto `fronts` over the other rows, and in the plane the staircases of all.
    pub fn fronts(&self, table: &Table, fronts: &[Vec<usize>], maximize: &[bool], title: &str) -> Result<()> {
        let mut figure = by_order(table);
        match *maximize {
            [across, up] => figure.staircases(fronts, [across, up]),
            [_] => {}
            _ => figure.note("A staircase needs all the features, and is left out."),
        }
        figure.rows(fronts.first().map_or(&[], Vec::as_slice), ["on the front", "dominated"]);
        self.write(&figure, title)
    }

    /// The kept rows over the dropped ones and the decision regions.
    pub fn condense(&self, predictor: Predictor, kept: &[usize]) -> Result<()> {
        let (table, guarantee) = (predictor.panel.table, predictor.guarantee);
        let lacking = if table.features() > 2 {
            Some("Decision regions need all the features, and are left out.")
        } else {
            table.measured("").is_err().then_some("Decision regions need exact, finite numbers, and are left out.")
        };
        let has_regions = lacking.is_none() && !kept.is_empty();
        let regions = has_regions.then(|| predictor.regions(&predictor.fit(kept)?)).transpose()?;

        let mut figure = Figure::new(predictor.panel, regions.as_ref());
        lacking.into_iter().for_each(|note| figure.note(note));
        match &regions {
            Some(regions) if guarantee.within.is_some() => {
                figure.regions(regions, "promise holds");
                figure.legend.key(Key::Blank, "no promise");
            }
            Some(regions) => figure.regions(regions, "decision region"),
            None => {}
        }
        if has_regions && guarantee.stretch > 1.0 {
            figure.note("The decision regions are drawn without any stretch.");
        }
        figure.rows(kept, ["kept", "dropped"]);
        let only = guarantee.within.map(|_| format!(", only {}", guarantee.queries())).unwrap_or_default();
        self.write(&figure, &format!("{} kept for {}{only}", share(kept.len(), table.len()), guarantee.classifier()))
    }

    /// The regions of a model whose classes are the numbers of the labels, under the rows that it stores and the others.
    pub fn fit(&self, predictor: Predictor, model: &Classifier<u32>) -> Result<()> {
        let (table, guarantee, regions) = (predictor.panel.table, predictor.guarantee, predictor.regions(model)?);
        let (mut figure, stored) = (Figure::new(predictor.panel, Some(&regions)), model.rows()?);
        figure.regions(&regions, "prediction");
        if table.features() > 2 {
            figure.note("The regions are a slice, with the other features at their medians.");
        }
        figure.rows(&stored, ["stored", "not needed"]);
        self.write(&figure, &format!("{} from {}", guarantee.classifier(), share(stored.len(), table.len())))
    }

    /// The participating rows, and the safe boxes around the others.
    pub fn explain(&self, table: &Table, explanation: &Explanation) -> Result<()> {
        let mut figure = by_order(table);
        figure.rows(&explanation.participating, ["participates", "does not"]);
        figure.safe_boxes(&explanation.safe_boxes);
        let participating = share(explanation.participating.len(), table.len());
        self.write(&figure, &format!("{participating} participate; entropy {:.2} bits", explanation.entropy))
    }

    /// The scores against the number of neighbours.
    pub fn scores(&self, scores: &Scores<u32>, title: &str, note: &str) -> Result<()> {
        self.write_svg(scores::to_svg(scores, title, note))
    }

    /// Polygons, or the lines between them.
    pub fn map(&self, map: &Map, title: &str) -> Result<()> {
        self.write_svg(map.to_svg(title)?)
    }

    fn write(&self, figure: &Figure, title: &str) -> Result<()> {
        self.write_svg(figure.to_svg(title))
    }

    fn write_svg(&self, svg: String) -> Result<()> {
        let bytes = if self.is_png { png::render(&svg)? } else { svg.into_bytes() };
        self.output.write(|sink| Ok(sink.write_all(&bytes)?))
    }
}

/// An empty figure for a result that depends only on the order of the coordinates.
fn by_order(table: &Table) -> Figure<'_> {
    Figure::new(Panel::new(table, Projection::Free), None)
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
        edges.extend(batch.iter().filter(|&&[i, j]| hash((i as u64) << 32 | j as u64) <= highest));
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
