//! Euclidean and spherical condensation for k neighbours.
//!
//! A row is needed when it has a *witness*: a closed ball that holds it and a row of another label, with fewer than k
//! rows strictly inside. In the plane, those rows are the ends of the two-coloured edges of the Delaunay graph of order
//! k − 1.
//!
//! Shrink a witness towards its row until no other label is strictly inside. It is still a witness, and has rows of
//! other labels on its boundary. Shrunk further towards such a row until it is empty, it shows that one neighbour needs
//! that row, or another that serves as well. So it is enough to search the balls through the *boundary sites*: those
//! that one neighbour needs. In two and three features [`search`] does that within a budget. Beyond that budget, and
//! in more features, [`peel`] finds a superset.

mod budget;
mod collinear;
mod cone;
mod cone_search;
mod exact;
mod graph;
mod inversion;
mod peel;
mod pencil;
mod rounds;
mod search;
mod site_tree;
mod top_k;
mod walk;
mod weighted_sites;

pub(super) use weighted_sites::Surface;

use super::filter;
use super::subset::among;
use crate::Result;
use crate::input::{Labels, Locations};
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};
use site_tree::Mark;
use weighted_sites::WeightedSites;

/// The first `neighbors` rows of each label at each needed site, ascending; none if there is one label.
///
/// In up to two features these are exactly the sites with a witness. Beyond that they are a superset, as they are where
/// the search runs over its budget, or the magnitudes span more than floats can invert.
pub(super) fn needed(
    values: &[f64],
    features: usize,
    labels: Labels,
    neighbors: usize,
    surface: Surface,
    run: &Run,
) -> Result<Vec<usize>> {
    let table_rows = labels.len();
    let solve = |values: &[f64], labels: Labels| {
        let locations = Locations::new(values, features, Some(labels), run)?;
        let mut rows = Vec::new();
        if !locations.agree() {
            let kept =
                kept_sites(&WeightedSites::new(values, features, &locations, neighbors, surface, table_rows)?, run)?;
            for group in (0..locations.len()).filter(|&site| kept[site]).flat_map(|site| locations.groups(site)) {
                rows.try_extend(group.iter().take(neighbors).map(|member| member.row as usize))?;
            }
        }
        rows.sort_unstable();
        Ok(rows)
    };
    if features != 2 {
        return solve(values, labels);
    }
    let rows = filter::euclidean(values.as_chunks().0, &labels.classes()?, neighbors, run)?;
    among(&filter::widen(&rows)?, values, features, labels, solve)
}

/// Whether each site is kept.
fn kept_sites(sites: &WeightedSites, run: &Run) -> Result<Vec<bool>> {
    if collinear::is_line(sites) {
        return collinear::needed_on_line(sites);
    }
    if sites.features > 3 {
        return peel::needed(sites, run);
    }
    let is_boundary = sites.boundary(run)?;
    let marks = match is_boundary.iter().filter(|&&is_boundary| is_boundary).count() {
        all if all == is_boundary.len() => return Ok(is_boundary),
        _ if sites.features == 2 => search::in_plane(sites, &is_boundary, run)?,
        // If half the sites are needed anyway, no superset is more than twice too large, and peeling is faster:
        // 1.5 times on umap.
        many if 2 * many >= is_boundary.len() => None,
        _ => search::in_space(sites, &is_boundary, run)?,
    };
    let Some(marks) = marks else { return peel::needed(sites, run) };
    let count = |wanted: Mark| marks.iter().filter(|&&mark| mark == wanted).count();
    // Where the search left many sites unresolved, peeling may drop them. Both give supersets.
    let peeled = (10 * count(Mark::Unresolved) > count(Mark::Kept)).then(|| peel::needed(sites, run)).transpose()?;
    let is_kept = |site: usize| marks[site] != Mark::Unmarked && peeled.as_ref().is_none_or(|peeled| peeled[site]);
    memory::collect((0..marks.len()).map(is_kept))
}
