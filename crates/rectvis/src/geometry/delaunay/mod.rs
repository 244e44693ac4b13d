//! The exact Delaunay triangulation in two and three dimensions, and which of its sites border on another class.
//!
//! [`HilbertSites`] groups points by location. [`Delaunay`] inserts these sites one at a time, in a [biased random
//! order](brio) and on several threads. An insertion replaces the simplices whose spheres hold the new site by simplices
//! that have it as a vertex (Bowyer 1981, Watson 1981), so every sphere stays empty.
//!
//! The predicates are exact, so any finite coordinates will do: lattices, sites on one sphere, plane or line, and all
//! magnitudes at once. Nothing is perturbed. A site on a sphere just does not count as inside it.

mod boundary;
mod brio;
mod dual;
mod edges;
mod first_simplex;
mod mesh;
mod planar;
mod spatial;
#[cfg(test)]
mod tests;
mod thread_state;
mod triangulation;

pub(crate) use super::hilbert_sites::HilbertSites;
pub(crate) use dual::{Dual, DualEdge};
pub(crate) use triangulation::{Delaunay, TooLarge};
