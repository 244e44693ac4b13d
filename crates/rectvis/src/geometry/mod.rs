//! The geometry that several operations share: metrics and their distance kernels, exact arithmetic and the predicates
//! built on it, the sphere and its units, the cosine, the Hilbert curve and the sites along it, the kd-tree, the Delaunay
//! triangulation, and the census of a grid. Floats decide a question here only where an error bound proves the answer;
//! otherwise integers do.

pub(crate) mod census;
pub(crate) mod cosine;
pub(crate) mod delaunay;
pub(crate) mod distance;
pub(crate) mod exact;
pub(crate) mod hilbert;
pub(crate) mod hilbert_sites;
pub(crate) mod kd_tree;
pub(crate) mod metric;
pub(crate) mod predicates;
pub(crate) mod space;
pub(crate) mod sphere;
pub(crate) mod twofold;
pub(crate) mod units;
