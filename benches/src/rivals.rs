//! What planar condensation is timed and checked against.

use std::collections::{BTreeSet, HashSet};

use rectvis::Metric;
use rectvis_testkit::Table;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use crate::measure::best_of;

#[derive(Clone, Copy)]
struct Vertex([f64; 2], u32);

impl HasPosition for Vertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.0.into()
    }
}

/// The time of a plain bulk load of all rows. Without duplicates, every kept row must end an edge between two labels.
pub fn bulk_load(table: &Table, kept: &[usize]) -> f64 {
    let vertices = || table.values.as_chunks().0.iter().zip(0..).map(|(&at, row)| Vertex(at, row)).collect();
    let (time, delaunay) =
        best_of(2, || DelaunayTriangulation::<Vertex>::bulk_load(vertices()).expect("plain magnitudes"));
    if delaunay.num_vertices() == table.rows() {
        let edges = delaunay.undirected_edges().map(|edge| edge.vertices().map(|vertex| vertex.data().1 as usize));
        let ends: HashSet<usize> = edges.filter(|&[a, b]| table.labels[a] != table.labels[b]).flatten().collect();
        assert!(ends == kept.iter().copied().collect(), "spade disagrees");
    }
    time
}

/// Checks that some rows, spread over the table, have the same nearest labels among the kept rows as they have themselves.
pub fn check_predictions(table: &Table, kept: &[usize], metric: Metric) {
    for row in (0..table.rows()).step_by(table.rows() / 100 + 1) {
        let distance = |other: usize| {
            let [x, y] = [0, 1].map(|axis| (table.row(other)[axis] - table.row(row)[axis]).abs());
            match metric {
                Metric::Euclidean => x * x + y * y,
                Metric::Manhattan => x + y,
                _ => x.max(y),
            }
        };
        let least = kept.iter().map(|&other| distance(other)).fold(f64::INFINITY, f64::min);
        let nearest: BTreeSet<u32> =
            kept.iter().filter(|&&other| distance(other) == least).map(|&other| table.labels[other]).collect();
        assert!(nearest.contains(&table.labels[row]), "row {row} is predicted wrongly");
    }
}
