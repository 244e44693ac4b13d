//! The triangulation against its definition, and against `spade`.

use std::array::from_fn;
use std::collections::BTreeSet;

use fastrand::Rng;
use rectvis_testkit::random::{self, for_seeds};
use spade::{DelaunayTriangulation, Point2, Triangulation};

use super::{Delaunay, HilbertSites, TooLarge};
use crate::Options;
use crate::geometry::predicates::{in_sphere, orientation};
use crate::runtime::Run;

fn on(threads: usize) -> Run<'static> {
    Run::new(&Options::new().threads(threads))
}

/// Lattices and clusters: as they are, in tenths, on a sphere, in a plane, on a line, or spread over many magnitudes.
fn points<const D: usize>(rng: &mut Rng, len: usize) -> Vec<[f64; D]> {
    let (table, style) = (random::table(rng, len, D), rng.u8(..9));
    let bend = |at: &[f64; D]| {
        let length = at.iter().map(|value| (value + 0.3).powi(2)).sum::<f64>().sqrt();
        from_fn(|axis| match style {
            0 => at[axis] * 0.1,
            1 => (at[axis] + 0.3) / length,
            2 if axis == D - 1 => at[0] - 2.0 * at[D - 2],
            3 => at[0] * (axis as f64 - 1.0),
            4 => (at[axis] % 40.0).exp(),
            _ => at[axis],
        })
    };
    table.values.as_chunks().0.iter().map(bend).collect()
}

/// Classes that change now and then along the curve.
fn classes(sites: usize) -> Vec<u32> {
    (0..sites).map(|site| (site / 23 % 3) as u32).collect()
}

/// Positive simplices that agree on their faces, and of which no neighbours conflict, are a Delaunay triangulation.
fn assert_delaunay<const D: usize, const N: usize>(delaunay: &Delaunay<D, N>) {
    let (mesh, mut seen) = (delaunay.storage.mesh(), BTreeSet::new());
    for slot in (0..mesh.used() as u32).filter(|&slot| mesh.simplex(slot).is_live()) {
        let vertices = mesh.simplex(slot).vertices();
        seen.extend(vertices);
        assert!(vertices.contains(&mesh.infinity) || orientation(&mesh.corners(vertices)).is_gt());
        for corner in 0..N {
            let link = mesh.simplex(slot).link(corner);
            let (other, back) = (mesh.simplex(link.slot()), mesh.simplex(link.slot()).link(link.corner()));
            assert!(other.is_live() && (back.slot(), back.corner()) == (slot, corner));
            assert!((0..N).all(|at| other.vertices().contains(&vertices[at]) == (at != corner)));
            let beyond = other.vertex(link.corner());
            assert!(beyond == mesh.infinity || !mesh.conflicts(vertices, &mesh.points[beyond as usize]));
        }
    }
    assert!(delaunay.line.is_some() || seen.len() == mesh.points.len());
}

fn assert_whatever_the_threads<const D: usize, const N: usize>(points: &[[f64; D]]) {
    let facets = [1, 3].map(|threads| {
        let run = on(threads);
        let sites = HilbertSites::new(points, &run).unwrap();
        let delaunay = Delaunay::<D, N>::new(&sites, &run).unwrap().unwrap();
        assert_delaunay(&delaunay);
        delaunay.sharing_a_facet(&classes(sites.len()), &run).unwrap()
    });
    assert!(facets[0] == facets[1]);
}

#[test]
fn sites_are_the_distinct_locations() {
    for_seeds(40, |rng| {
        let len = [0, 5, 100, 100, 2000, 2000, 50_000][rng.usize(..7)];
        let mut points = points::<2>(rng, len);
        points.extend([[0.0, -0.0], [f64::MAX, f64::MIN], [5e-324, 0.0], [-0.0, 0.0]].iter().take(rng.usize(..5)));
        let sites = HilbertSites::new(&points, &on(1)).unwrap();
        let distinct = BTreeSet::from_iter(points.iter().map(|at| at.map(crate::input::order_key)));
        assert_eq!(sites.len(), distinct.len());
        assert_eq!((0..sites.len()).map(|site| sites.members(site).len()).sum::<usize>(), points.len());
        for (site, at) in sites.points().iter().enumerate() {
            assert!(sites.members(site).is_sorted_by(|a, b| a < b));
            assert!(sites.members(site).iter().all(|&member| points[member as usize] == *at));
        }
    });
}

#[test]
fn every_sphere_is_empty() {
    for_seeds(150, |rng| {
        let len = rng.usize(..120);
        assert_whatever_the_threads::<2, 3>(&points(rng, len));
        assert_whatever_the_threads::<3, 4>(&points(rng, len));
    });
}

#[test]
fn threads_find_the_same_facets() {
    for_seeds(10, |rng| {
        assert_whatever_the_threads::<2, 3>(&points(rng, 10_000));
        assert_whatever_the_threads::<3, 4>(&points(rng, 1500));
    });
}

#[test]
fn a_cavity_may_hold_every_simplex() {
    let mut rng = Rng::with_seed(0);
    let mut around = |_| {
        let at: [f64; 3] = from_fn(|_| rng.f64() - 0.5);
        at.map(|value| value / at.iter().map(|value| value * value).sum::<f64>().sqrt())
    };
    let sphere: Vec<[f64; 3]> = (0..700).map(&mut around).chain([[0.0; 3]]).collect();
    assert_whatever_the_threads::<3, 4>(&sphere);
    let circle = (0..9000).map(|step| f64::from(step).sin_cos().into()).chain([[0.0; 2]]);
    assert_whatever_the_threads::<2, 3>(&circle.collect::<Vec<_>>());
}

#[test]
fn two_skew_lines_are_given_up() {
    let points: Vec<[f64; 3]> = (0..2000).map(f64::from).flat_map(|at| [[at, 1e3, 0.0], [1e3, at, 1.0]]).collect();
    let sites = HilbertSites::new(&points, &on(1)).unwrap();
    for threads in [1, 3] {
        assert_eq!(Delaunay::<3, 4>::new(&sites, &on(threads)).unwrap().err(), Some(TooLarge::Always));
    }
}

#[test]
fn the_plane_agrees_with_spade() {
    for_seeds(80, |rng| {
        let (len, run) = (rng.usize(..600), on(1));
        let sites = HilbertSites::new(&points::<2>(rng, len), &run).unwrap();
        let delaunay = Delaunay::<2, 3>::new(&sites, &run).unwrap().unwrap();
        let vertices = sites.points().iter().map(|&at| Point2::from(at)).collect();
        let oracle = DelaunayTriangulation::<Point2<f64>>::bulk_load_stable(vertices).unwrap();
        let facets = oracle.undirected_edges().map(|edge| edge.as_directed()).filter(|edge| {
            let [from, to] = edge.positions().map(<[f64; 2]>::from);
            let apexes = edge.opposite_position().zip(edge.rev().opposite_position());
            apexes.is_none_or(|(left, right)| in_sphere(&[from, to, left.into()], &right.into()).is_ne())
        });
        let (classes, mut expected) = (classes(sites.len()), vec![false; sites.len()]);
        for [a, b] in facets.map(|edge| edge.vertices().map(|vertex| vertex.index())) {
            [a, b].into_iter().for_each(|site| expected[site] |= classes[a] != classes[b]);
        }
        assert_eq!(delaunay.sharing_a_facet(&classes, &run).unwrap(), expected);
    });
}
