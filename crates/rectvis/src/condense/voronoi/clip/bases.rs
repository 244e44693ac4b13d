//! A few sites that span the same affine subspace as all sites outside a class. Their bisectors start a cell.

use std::sync::OnceLock;

use crate::Result;
use crate::condense::voronoi::bareiss::Tableau;
use crate::condense::voronoi::scaled_sites::ScaledSites;
use crate::input::{MIXED, differ};
use crate::runtime::{Cancellation, Run, scattered};

/// Each basis is found on first use. That of all sites serves for every class that has no site in it.
pub(in crate::condense::voronoi) struct AffineBases<'a> {
    sites: &'a ScaledSites<'a>,
    all: OnceLock<Result<Vec<usize>>>,
    /// For the class of each site of `all`.
    others: Vec<OnceLock<Result<Vec<usize>>>>,
}

impl<'a> AffineBases<'a> {
    pub fn new(sites: &'a ScaledSites<'a>) -> Self {
        Self { sites, all: OnceLock::new(), others: (0..=sites.rank).map(|_| OnceLock::new()).collect() }
    }

    /// The basis of the sites of other classes than `class`. For [`MIXED`] that is all.
    pub fn without(&self, class: u32, run: &Run) -> Result<&[usize]> {
        let all = self.all.get_or_init(|| self.find(MIXED, run)).as_deref().map_err(Clone::clone)?;
        let Some(at) = all.iter().position(|&site| !differ(class, self.sites.classes[site])) else { return Ok(all) };
        self.others[at].get_or_init(|| self.find(class, run)).as_deref().map_err(Clone::clone)
    }

    fn find(&self, class: u32, run: &Run) -> Result<Vec<usize>> {
        let sites = self.sites;
        let others = scattered(sites.in_range, sites.in_range.min(61)).chain(0..sites.len());
        basis_of(sites, others.filter(|&site| differ(class, sites.classes[site])), run)
    }
}

/// As many affinely independent sites as there are among the candidates.
pub(super) fn basis_of(
    sites: &ScaledSites,
    mut candidates: impl Iterator<Item = usize>,
    run: &Run,
) -> Result<Vec<usize>> {
    let mut basis = Vec::from_iter(candidates.next());
    let (mut tableau, mut open) = (Tableau::identity(sites.rank), Vec::from_iter(0..sites.rank));
    let mut cancellation = Cancellation::new(run);
    while !open.is_empty()
        && let Some(site) = candidates.next()
    {
        cancellation.poll(2000)?;
        basis.extend(tableau.admit(&sites.exact_bisector(basis[0], site).0, &mut open, run)?.map(|_| site));
    }
    Ok(basis)
}
