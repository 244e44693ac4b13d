//! Euclidean condensation for one neighbour, in two features or more: a site is needed when its Voronoi cell meets that of
//! an other-class site. In two and three features the Delaunay triangulation shows which do. In more, [`voronoi`]
//! computes single cells. Where the triangulation would be too large, it looks at only a part of each, within a budget.

use super::contact::Contact;
use super::{filter, voronoi};
use crate::Result;
use crate::geometry::delaunay::{Delaunay, HilbertSites, TooLarge};
use crate::input::{Classes, Labels, MIXED, common_class};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, chunks};

const CHUNK: usize = 1 << 15;

/// The kept rows, unless the triangulation gave up.
type Triangulated = std::result::Result<Vec<usize>, TooLarge>;

/// The first row of each label at each needed site, ascending; none if there is one label. The values are finite.
pub(super) fn needed(
    values: &[f64],
    features: usize,
    labels: Labels,
    contact: Contact,
    run: &Run,
) -> Result<Vec<usize>> {
    let triangulated = match features {
        2 => in_plane(values.as_chunks().0, labels, contact, run)?,
        3 => by_triangulation::<3, 4>(values.as_chunks().0, &labels.classes()?, contact, run)?,
        _ => return voronoi::needed(values, features, labels, contact, run),
    };
    match triangulated {
        Ok(kept) => Ok(kept),
        Err(TooLarge::Always) if features == 3 => voronoi::witnessed(values, labels, contact, None, run),
        // Other threads might have finished, so the result must be theirs, and there can be no budget.
        Err(_) => voronoi::needed(values, features, labels, contact, run),
    }
}

fn in_plane(points: &[[f64; 2]], labels: Labels, contact: Contact, run: &Run) -> Result<Triangulated> {
    let classes = labels.classes()?;
    let rows = filter::euclidean(points, &classes, 1, run)?;
    if rows.len() == points.len() {
        drop(rows);
        return by_triangulation::<2, 3>(points, &classes, contact, run);
    }
    let left = memory::collect(rows.iter().map(|&row| points[row as usize]))?;
    let classes = Classes::Numbered(memory::collect(rows.iter().map(|&row| classes.get(row as usize)))?);
    let mut kept = by_triangulation::<2, 3>(&left, &classes, contact, run)?;
    kept.iter_mut().flatten().for_each(|index| *index = rows[*index] as usize);
    Ok(kept)
}

fn by_triangulation<const D: usize, const N: usize>(
    points: &[[f64; D]],
    classes: &Classes,
    contact: Contact,
    run: &Run,
) -> Result<Triangulated> {
    let sites = HilbertSites::new(points, run)?;
    let mut site_classes = memory::zeros(sites.len())?;
    run.map("sorting", chunks(sites.len(), CHUNK).zip(site_classes.chunks_mut(CHUNK)), |(range, slots)| {
        let class = |site| common_class(sites.members(site).iter().map(|&row| classes.get(row as usize)));
        range.zip(slots).for_each(|(site, slot)| *slot = class(site));
        Ok(())
    })?;
    if site_classes.iter().all(|&class| class == site_classes[0] && class != MIXED) {
        return Ok(Ok(Vec::new()));
    }
    let delaunay = match Delaunay::<D, N>::new(&sites, run)? {
        Ok(delaunay) => delaunay,
        Err(too_large) => return Ok(Err(too_large)),
    };
    let needed = match contact {
        Contact::Wall => delaunay.sharing_a_facet(&site_classes, run)?,
        Contact::Touch => delaunay.sharing_a_point(&site_classes, run)?,
    };
    drop(delaunay);

    let (mut kept, mut members) = (memory::filled(false, points.len())?, Vec::new());
    for site in (0..sites.len()).filter(|&site| needed[site]) {
        kept[sites.members(site)[0] as usize] = true;
        if site_classes[site] == MIXED {
            members.clear();
            members.try_extend(sites.members(site).iter().map(|&row| (classes.get(row as usize), row)))?;
            members.sort_unstable();
            members.chunk_by(|a, b| a.0 == b.0).for_each(|equal| kept[equal[0].1 as usize] = true);
        }
    }
    memory::collect((0..kept.len()).filter(|&row| kept[row])).map(Ok)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use rectvis_testkit::random::{self, for_seeds};

    use super::*;
    use crate::{Backend, Options};

    #[test]
    fn single_cells_agree_with_the_triangulation() {
        for_seeds(400, |rng| {
            let (rows, features) = (rng.usize(3..60), rng.usize(2..=3));
            let table = random::table(rng, rows, features);
            let backend = [Backend::Widest, Backend::Avx2, Backend::Portable][rng.usize(..3)];
            let (labels, run) = (Labels::U32(&table.labels), Run::new(&Options::new().backend(backend)));
            for contact in [Contact::Wall, Contact::Touch] {
                let expected = needed(&table.values, features, labels, contact, &run);
                assert_eq!(voronoi::needed(&table.values, features, labels, contact, &run), expected);
            }
        });
    }

    /// There are several tasks of simplices, and the fill must cross the diagonal of each square.
    #[test]
    fn on_a_large_lattice_a_cell_touches_the_eight_around_it() {
        const SIDE: usize = 220;
        let mut rng = fastrand::Rng::with_seed(1);
        let points = Vec::from_iter((0..SIDE * SIDE).map(|row| [(row % SIDE) as f64, (row / SIDE) as f64]));
        let labels = Vec::from_iter(points.iter().map(|_| u32::from(rng.u8(..30) == 0)));
        let around = |at: usize| at.saturating_sub(1)..SIDE.min(at + 2);
        let touches =
            |&row: &usize| around(row / SIDE).any(|y| around(row % SIDE).any(|x| labels[y * SIDE + x] != labels[row]));
        let (expected, classes) = (Vec::from_iter((0..points.len()).filter(touches)), Labels::U32(&labels).classes());
        for threads in [1, 3] {
            let run = Run::new(&Options::new().threads(threads));
            let found = by_triangulation::<2, 3>(&points, classes.as_ref().unwrap(), Contact::Touch, &run).unwrap();
            assert_eq!(found.as_ref(), Ok(&expected));
        }
    }

    /// Lattices and clusters: as they are, in tenths, on a sphere, in or near a plane, on a curve, or of all magnitudes.
    fn bent(rng: &mut fastrand::Rng, rows: usize) -> (Vec<f64>, Vec<u32>) {
        let (table, style) = (random::table(rng, rows, 3), rng.u8(..10));
        let bend = |&[x, y, z]: &[f64; 3]| match style {
            0 => [x, y, z].map(|value| value * 0.1),
            1 => [x + 0.3, y, z].map(|value| value / (x + 0.3).hypot(y).hypot(z)),
            2 => [x, y, x - 2.0 * y],
            3 => [0.1 * x, 0.1 * y, 0.1 * x + 0.1 * y],
            4 => [(x + 0.1 * y).cos(), (x + 0.1 * y).sin(), x + 0.1 * y],
            5 if rows < 60 => [x, y, z].map(|value| (value % 7.0 * 100.0).exp()),
            _ => [x, y, z],
        };
        (table.values.as_chunks().0.iter().flat_map(bend).collect(), table.labels)
    }

    #[test]
    fn witnesses_agree_with_the_triangulation() {
        for_seeds(300, |rng| {
            let rows = if rng.u8(..8) == 0 { rng.usize(60..500) } else { rng.usize(3..60) };
            let ((values, labels), run) = (bent(rng, rows), Run::new(&Options::new()));
            for contact in [Contact::Wall, Contact::Touch] {
                let found = voronoi::witnessed(&values, Labels::U32(&labels), contact, Some(usize::MAX), &run);
                assert_eq!(found, needed(&values, 3, Labels::U32(&labels), contact, &run));
            }
        });
    }

    /// Curves small enough to triangulate, and dense enough for chords, with labels by stretch.
    #[test]
    fn witnesses_are_exact_on_curves() {
        for_seeds(40, |rng| {
            let (rows, length, shift) =
                (rng.usize(100..400), [0.01, 3.0, 20.0][rng.usize(..3)], [0.0, 1e3][rng.usize(..2)]);
            let (style, is_even, cut) = (rng.u8(..3), rng.bool(), rng.f64());
            let shares =
                Vec::from_iter((0..rows).map(|row| if is_even { row as f64 / rows as f64 } else { rng.f64() }));
            let at = |t: f64| match style {
                0 => [t.cos(), t.sin(), t / 3.0],
                1 => [t.cos() * (1.0 + t), t.sin() * (1.0 + t), (3.0 * t).sin()],
                _ => [t, t * t.sin(), t * t],
            };
            let values = Vec::from_iter(shares.iter().flat_map(|share| at(share * length)).map(|value| value + shift));
            let labels = Vec::from_iter(shares.iter().map(|&share| u32::from(share > cut)));
            let (labels, run) = (Labels::U32(&labels), Run::new(&Options::new()));
            let contact = [Contact::Wall, Contact::Touch][rng.usize(..2)];
            assert_eq!(
                voronoi::witnessed(&values, labels, contact, Some(usize::MAX), &run),
                needed(&values, 3, labels, contact, &run)
            );
        });
    }

    #[test]
    fn a_spent_budget_keeps_more_rows_and_the_same_everywhere() {
        let has_kept_more = AtomicBool::new(false);
        for_seeds(30, |rng| {
            let (rows, allowance) = (rng.usize(100..900), 1 << rng.u32(8..16));
            let ((values, labels), contact) = (bent(rng, rows), [Contact::Wall, Contact::Touch][rng.usize(..2)]);
            let labels = Labels::U32(&labels);
            let [first, second] = [(1, Backend::Widest), (3, Backend::Portable)].map(|(threads, backend)| {
                let flag = AtomicBool::new(false);
                let run = Run::new(&Options::new().threads(threads).backend(backend).over_budget(&flag));
                let kept = voronoi::witnessed(&values, labels, contact, Some(allowance), &run).unwrap();
                (kept, flag.load(Relaxed))
            });
            assert_eq!(first, second);
            let exact = needed(&values, 3, labels, contact, &Run::new(&Options::new())).unwrap();
            assert!(exact.iter().all(|row| first.0.contains(row)) && (first.1 || first.0 == exact));
            has_kept_more.fetch_or(first.0 != exact, Relaxed);
        });
        assert!(has_kept_more.into_inner() || std::env::var("RECTVIS_SEED").is_ok());
    }
}
