//! A superset of the needed sites in any number of features, by peeling each class k times, as for convex layers.
//!
//! Each round keeps and removes the sites of a class whose Voronoi cells touch that of an other-class boundary site.
//! Take a witness that passes through such a boundary site and has only the needed site's class inside. Each round
//! removes a site from inside it, or finds it empty and keeps the needed site. Fewer than k sites are inside, so k
//! rounds are enough.
//!
//! That also holds if all classes are peeled together, from all boundary sites. It keeps more, so it is done only where
//! the classes are so many that the boundary sites would be most of the work.
//!
//! A site that a round keeps has a Delaunay edge to one that was kept before, since a site on a ball has an edge into it
//! unless it is empty. So in three features each round looks only at those sites. The others change nothing: a ball that
//! held one would, shrunk towards its boundary site, first meet a site that the round keeps. On `total` this gains 1.9
//! times.

use super::search::LEAST_ROWS;
use super::weighted_sites::{Surface, WeightedSites};
use crate::Result;
use crate::condense::contact::Contact;
use crate::condense::euclidean;
use crate::geometry::delaunay::{Delaunay, HilbertSites, TooLarge};
use crate::input::{Labels, MIXED, select_rows};
use crate::runtime::{Run, memory};

/// Where the sites in space are too many to triangulate, as on a smooth curve, each round is slow. The later rounds may
/// then look at each row so many times.
const PASSES: usize = 3;

/// Whether each site is kept. On the sphere all are.
pub(super) fn needed(sites: &WeightedSites, run: &Run) -> Result<Vec<bool>> {
    if sites.surface == Surface::Sphere || sites.classes.iter().all(|&class| class == MIXED) {
        return memory::filled(true, sites.classes.len());
    }
    if sites.features != 3 {
        return peel(sites, None, usize::MAX, run);
    }
    let vertices = HilbertSites::new(sites.values.as_chunks().0, run)?;
    match Delaunay::new(&vertices, run)? {
        Ok(delaunay) => peel(sites, Some(Triangulated { sites: &vertices, delaunay }), usize::MAX, run),
        Err(TooLarge::Always) => peel(sites, None, PASSES * sites.table_rows.max(LEAST_ROWS), run),
        // Other threads might have finished, so there can be no budget.
        Err(TooLarge::ThisTime) => peel(sites, None, usize::MAX, run),
    }
}

/// Keeps all sites if the rounds after the first would look at more than `budget` in all.
fn peel(sites: &WeightedSites, whole: Option<Triangulated>, mut budget: usize, run: &Run) -> Result<Vec<bool>> {
    let WeightedSites { features, classes, .. } = *sites;
    let mut kept = memory::collect(classes.iter().map(|&class| class == MIXED))?;
    let touching = |values: &[f64], labels: Labels| euclidean::needed(values, features, labels, Contact::Touch, run);
    match &whole {
        Some(whole) => kept = whole.find(|site| classes[site], Contact::Touch, run)?,
        None => touching(&sites.values, Labels::U32(classes))?.into_iter().for_each(|site| kept[site] = true),
    }
    let boundary = memory::collect((0..kept.len()).filter(|&site| kept[site]))?;

    let mut inner = memory::collect((0..kept.len()).filter(|&site| !kept[site]))?;
    inner.sort_unstable_by_key(|&site| (classes[site], site));
    let labels = inner.chunk_by(|&a, &b| classes[a] == classes[b]).count();
    let is_pooled = labels * boundary.len() > 2 * kept.len();
    for _ in 1..sites.neighbors {
        if !kept.contains(&false) {
            break;
        }
        let near = whole.as_ref().map(|whole| whole.find(|site| kept[site].into(), Contact::Wall, run)).transpose()?;
        for own in inner.chunk_by(|&a, &b| is_pooled || classes[a] == classes[b]) {
            let is_next = |&&site: &&usize| !kept[site] && near.as_ref().is_none_or(|near| near[site]);
            let others = boundary.iter().filter(|&&site| is_pooled || classes[site] != classes[own[0]]);
            let subset = memory::collect(own.iter().filter(is_next).chain(others).copied())?;
            let labels = memory::collect(subset.iter().map(|&site| u8::from(kept[site])))?;
            if labels[0] == 1 {
                continue;
            }
            if subset.len() > budget {
                run.over_budget();
                return memory::filled(true, kept.len());
            }
            budget -= subset.len();
            let values = select_rows(&sites.values, features, &subset)?;
            touching(&values, Labels::U8(&labels))?.into_iter().for_each(|at| kept[subset[at]] = true);
        }
    }
    Ok(kept)
}

/// The triangulation of all sites in space.
struct Triangulated<'a> {
    sites: &'a HilbertSites<3>,
    delaunay: Delaunay<'a, 3, 4>,
}

impl Triangulated<'_> {
    /// Whether each site is in contact with another class.
    fn find(&self, class: impl Fn(usize) -> u32, contact: Contact, run: &Run) -> Result<Vec<bool>> {
        let sites = || (0..self.sites.len()).map(|vertex| self.sites.members(vertex)[0] as usize);
        let classes = memory::collect(sites().map(class))?;
        let by_vertex = match contact {
            Contact::Wall => self.delaunay.sharing_a_facet(&classes, run)?,
            Contact::Touch => self.delaunay.sharing_a_point(&classes, run)?,
        };
        let mut found = memory::zeros(by_vertex.len())?;
        sites().zip(by_vertex).for_each(|(site, is_found)| found[site] = is_found);
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::random::{self, for_seeds};
    use rectvis_testkit::shapes;

    use super::*;
    use crate::Options;
    use crate::input::Locations;

    #[test]
    fn looking_only_beside_the_kept_sites_changes_nothing() {
        for_seeds(200, |rng| {
            let (rows, run) = (rng.usize(8..600), Run::new(&Options::new()));
            let table = match rng.usize(..16) {
                at @ ..3 => shapes::make(["total", "terrain", "onehot"][at], rows, 3, rng.u64(..)),
                _ => random::table(rng, rows, 3),
            };
            let locations = Locations::new(&table.values, 3, Some(Labels::U32(&table.labels)), &run).unwrap();
            let sites = WeightedSites::new(&table.values, 3, &locations, rng.usize(2..5), Surface::Flat, rows).unwrap();
            if !locations.agree() && sites.features == 3 {
                assert_eq!(needed(&sites, &run), peel(&sites, None, usize::MAX, &run));
            }
        });
    }

    #[test]
    fn a_spent_budget_keeps_every_site_and_says_so() {
        let (table, flag) = (shapes::make("groups", 300, 3, 0), std::sync::atomic::AtomicBool::new(false));
        let run = Run::new(&Options::new().over_budget(&flag));
        let locations = Locations::new(&table.values, 3, Some(Labels::U32(&table.labels)), &run).unwrap();
        let sites = WeightedSites::new(&table.values, 3, &locations, 2, Surface::Flat, 300).unwrap();
        for (budget, is_spent) in [(900, false), (200, true)] {
            let is_all = !peel(&sites, None, budget, &run).unwrap().contains(&false);
            assert_eq!([is_all, flag.load(std::sync::atomic::Ordering::Relaxed)], [is_spent; 2]);
        }
    }
}
