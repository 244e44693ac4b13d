//! A superset in any number of features: for each label, k times, keep and remove its sites that touch another label.
//!
//! Take a ball through a needed site and an eye, with only the site's label inside. Each round removes a site from inside
//! it, or finds it empty and keeps the site. Fewer than k sites are inside, so k rounds are enough.
//!
//! That also holds if all labels are peeled together, from all eyes. It keeps more, so it is done only where the labels
//! are so many that the eyes would be most of the work.

use super::{Problem, Surface};
use crate::Result;
use crate::condense::contact::Contact;
use crate::condense::euclidean;
use crate::input::{Labels, MIXED};
use crate::runtime::{Run, memory};

/// Whether half the sites are eyes, so that no superset is more than twice what the rule keeps.
pub(super) fn is_crowded(eyes: &[bool]) -> bool {
    2 * eyes.iter().filter(|&&is_eye| is_eye).count() >= eyes.len()
}

/// Whether each site is kept.
pub(super) fn needed(problem: &Problem, run: &Run) -> Result<Vec<bool>> {
    let Problem { features, classes, .. } = *problem;
    let mut kept = memory::collect(classes.iter().map(|&class| class == MIXED || problem.surface == Surface::Sphere))?;
    if !kept.contains(&false) {
        return Ok(kept);
    }
    let touching = |values: &[f64], labels: Labels| euclidean::needed(values, features, labels, Contact::Touch, run);
    touching(&problem.values, Labels::U32(classes))?.into_iter().for_each(|site| kept[site] = true);
    let eyes = memory::collect((0..kept.len()).filter(|&site| kept[site]))?;

    let mut open = memory::collect((0..kept.len()).filter(|&site| !kept[site]))?;
    open.sort_unstable_by_key(|&site| (classes[site], site));
    let labels = open.chunk_by(|&a, &b| classes[a] == classes[b]).count();
    let is_pooled = labels * eyes.len() > 2 * kept.len();
    for own in open.chunk_by(|&a, &b| is_pooled || classes[a] == classes[b]) {
        for _ in 1..problem.neighbors {
            let others = eyes.iter().filter(|&&eye| is_pooled || classes[eye] != classes[own[0]]);
            let sites = memory::collect(own.iter().filter(|&&site| !kept[site]).chain(others).copied())?;
            let labels = memory::collect(sites.iter().map(|&site| u8::from(kept[site])))?;
            if labels[0] == 1 {
                break;
            }
            touching(&problem.select(&sites)?, Labels::U8(&labels))?.into_iter().for_each(|at| kept[sites[at]] = true);
        }
    }
    Ok(kept)
}
