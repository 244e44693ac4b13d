//! The exact Delaunay triangulation in two and three dimensions.
//!
//! [`Sites`] groups points by location and numbers them along a Hilbert curve. [`Delaunay`] inserts them one at a time,
//! in random [`Rounds`] and on several threads. It takes any finite coordinates: lattices, sites on one sphere, plane or
//! line, and all magnitudes at once. Nothing is perturbed. A site on a sphere just does not count as inside it.

#![allow(dead_code, unused_imports)]

mod cursor;
mod curve;
mod edges;
mod mesh;
mod planar;
mod predicates;
mod reach;
mod ring;
mod rounds;
mod sites;
mod spatial;
mod start;
#[cfg(test)]
mod tests;
mod triangles;
mod triangulation;

pub(crate) use curve::bounding_box;
pub(crate) use edges::{Edges, Neighbors};
pub(crate) use predicates::{in_sphere, orientation};
pub(crate) use reach::Reach;
pub(crate) use rounds::{FAN, Rounds};
pub(crate) use sites::Sites;
pub(crate) use triangulation::Delaunay;
