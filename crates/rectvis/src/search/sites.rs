//! What a search looks among: distinct locations, and the number of rows at each.

use smallvec::SmallVec;

use super::tree::Tree;
use crate::Result;
use crate::geometry::cosine::Normalizer;
use crate::geometry::hilbert_sites::{HilbertSites, Members};
use crate::geometry::space::Space;
use crate::geometry::sphere;
use crate::input::{Float, FloatVec, Floats, with_floats};
use crate::runtime::{Run, memory};

/// Up to so many features, sites and queries are sorted along a Hilbert curve.
const CURVE_FEATURES: usize = 3;

/// Whether a search is one of [`wide`](super::wide), and not along a curve.
pub(crate) fn is_wide(space: Space, features: usize) -> bool {
    match space {
        Space::Flat(_) => features > CURVE_FEATURES,
        Space::Cosine => true,
        Space::Sphere(_) => false,
    }
}

/// Where one row is widened, or made a unit vector.
pub(crate) type Room = SmallVec<[f64; 128]>;

/// The sites are numbered along their curve, or, if they are wide, in the order of their rows.
pub(crate) struct Sites {
    pub space: Space,
    pub features: usize,
    /// The number of values in a point.
    pub width: usize,
    /// Along a curve, point after point, and then a *sentinel* at infinity, which pads lists of sites. Otherwise position
    /// after position, unless those are in `singles`.
    pub values: Vec<f64>,
    singles: Vec<f32>,
    /// For each site, the number of its rows; and 0 for the sentinel.
    pub copies: Vec<u32>,
    /// On the sphere.
    positions: Vec<[f64; 2]>,
    /// For the cosine.
    normalizers: Vec<Normalizer>,
}

/// The distinct ones among some positions of at most [`CURVE_FEATURES`] values, along a Hilbert curve.
pub(crate) struct AlongCurve {
    /// One after another, and then room for one more.
    pub positions: Vec<f64>,
    pub members: Members,
    pub depths: Vec<u8>,
}

impl AlongCurve {
    pub fn new(positions: &[f64], features: usize, run: &Run) -> Result<Self> {
        match features {
            1 => Self::of::<1>(positions, run),
            2 => Self::of::<2>(positions, run),
            _ => Self::of::<CURVE_FEATURES>(positions, run),
        }
    }

    fn of<const D: usize>(positions: &[f64], run: &Run) -> Result<Self> {
        let HilbertSites { locations, members, depths } = HilbertSites::<D>::new(positions.as_chunks().0, run)?;
        Ok(Self { positions: locations.into_flattened(), members, depths })
    }
}

impl Sites {
    /// The sites and their tree, from their positions and their depths on the curve.
    pub(super) fn along_curve(
        space: Space,
        (mut values, depths): (Vec<f64>, &[u8]),
        copies: Vec<u32>,
    ) -> Result<(Self, Tree)> {
        let features = values.len() / copies.len();
        let (len, width) = (copies.len() - 1, space.width(features));
        let positions = match space {
            Space::Flat(_) | Space::Cosine => Vec::new(),
            Space::Sphere(_) => {
                let vectors = sphere::unit_vectors(&values)?;
                memory::collect(std::mem::replace(&mut values, vectors).as_chunks().0[..len].iter().copied())?
            }
        };
        values[len * width..].fill(f64::INFINITY);
        let tree = match width {
            1 => Tree::along_curve::<1>(values.as_chunks().0, depths),
            2 => Tree::along_curve::<2>(values.as_chunks().0, depths),
            _ => Tree::along_curve::<3>(values.as_chunks().0, depths),
        };
        let (singles, normalizers) = (Vec::new(), Vec::new());
        Ok((Self { space, features, width, values, singles, copies, positions, normalizers }, tree?))
    }

    /// Wide sites, from their distinct positions.
    pub(super) fn wide(space: Space, features: usize, positions: FloatVec, copies: Vec<u32>) -> Result<Self> {
        let normalizers = match space {
            Space::Flat(_) | Space::Sphere(_) => Vec::new(),
            Space::Cosine => {
                with_floats!(positions.floats(), values => memory::collect(values.chunks_exact(features).map(Normalizer::of))?)
            }
        };
        let (values, singles) = match positions {
            FloatVec::Single(singles) => (Vec::new(), singles),
            FloatVec::Double(values) => (values, Vec::new()),
        };
        Ok(Self { space, features, width: features, values, singles, copies, positions: Vec::new(), normalizers })
    }

    /// The number of sites, which is also that of the sentinel.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.copies.len() - 1
    }

    /// That of a site along a curve.
    #[inline(always)]
    pub fn point(&self, site: u32) -> &[f64] {
        &self.values[site as usize * self.width..][..self.width]
    }

    /// What is held of a site: its point, or for the cosine its position.
    #[inline(always)]
    pub fn stored(&self, site: u32) -> Floats<'_> {
        self.all().slice(site as usize * self.width..(site as usize + 1) * self.width)
    }

    /// The same of all sites, one after another.
    #[inline(always)]
    pub fn all(&self) -> Floats<'_> {
        if self.singles.is_empty() { Floats::Double(&self.values) } else { Floats::Single(&self.singles) }
    }

    #[inline]
    pub fn position<'a>(&'a self, site: u32, room: &'a mut Room) -> &'a [f64] {
        match (self.positions.get(site as usize), self.stored(site)) {
            (Some(position), _) => position,
            (None, Floats::Double(values)) => values,
            (None, Floats::Single(values)) => {
                room.resize(values.len(), 0.0);
                room.iter_mut().zip(values).for_each(|(to, from)| *to = from.wide());
                room
            }
        }
    }

    /// One value of a site's point.
    #[inline(always)]
    pub(super) fn value(&self, site: usize, axis: usize) -> f64 {
        let value = with_floats!(self.stored(site as u32), values => values[axis].wide());
        self.normalizers.get(site).map_or(value, |unit| unit.apply(value))
    }

    #[inline(always)]
    pub(super) fn write_point(&self, site: usize, point: &mut [f64]) {
        with_floats!(self.stored(site as u32), values => {
            for (to, from) in point.iter_mut().zip(values) {
                *to = from.wide();
            }
        });
        if let Some(unit) = self.normalizers.get(site) {
            point.iter_mut().for_each(|value| *value = unit.apply(*value));
        }
    }

    #[inline(always)]
    pub(super) fn normalizer(&self, site: u32) -> Option<&Normalizer> {
        self.normalizers.get(site as usize)
    }

    /// Those of the rows themselves.
    pub(super) fn stored_bytes(&self) -> usize {
        size_of_val(&self.values[..]) + size_of_val(&self.singles[..])
    }

    pub fn nbytes(&self) -> usize {
        let others = 4 * self.copies.capacity() + 16 * self.positions.capacity() + size_of_val(&self.normalizers[..]);
        self.stored_bytes() + others
    }
}
