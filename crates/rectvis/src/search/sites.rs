//! What a search looks among: distinct locations, and the number of rows at each.

use super::point_tree::PointTree;
use super::tree::Tree;
use crate::Result;
use crate::geometry::hilbert_sites::{HilbertSites, Members};
use crate::geometry::kd_tree::KdTree;
use crate::geometry::space::Space;
use crate::geometry::sphere;
use crate::input::Locations;
use crate::runtime::{Run, memory};

/// Up to so many features, sites and queries are sorted along a Hilbert curve.
pub(crate) const CURVE_FEATURES: usize = 3;

/// The sites are numbered in the order of their tree.
pub(crate) struct Sites {
    pub space: Space,
    pub features: usize,
    /// The number of values in a point.
    pub width: usize,
    /// Point after point, and then a *sentinel* at infinity, which pads lists of sites.
    pub values: Vec<f64>,
    /// For each site, the number of its rows; and 0 for the sentinel.
    pub copies: Vec<u32>,
    /// Empty where the positions are the points.
    positions: Vec<[f64; 2]>,
}

/// What gave the sites their order, and gives their tree its shape.
enum Order {
    /// The depth of each site.
    Curve(Vec<u8>),
    KdTree(KdTree),
}

/// The distinct ones among some positions of at most [`CURVE_FEATURES`] values, along a Hilbert curve.
pub(crate) struct AlongCurve {
    /// One after another, and then room for one more.
    pub positions: Vec<f64>,
    pub members: Members,
    pub(super) depths: Vec<u8>,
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

/// The distinct ones among some positions, in the order of their tree.
pub(crate) struct Distinct {
    /// One after another, and then room for one more.
    positions: Vec<f64>,
    order: Order,
}

impl Distinct {
    /// Also gives the indices of the positions that each stands for.
    pub fn new(space: Space, features: usize, positions: &[f64], run: &Run) -> Result<(Self, Members)> {
        if features > CURVE_FEATURES {
            return in_kd_tree(space, positions, features, run);
        }
        let AlongCurve { positions, members, depths } = AlongCurve::new(positions, features, run)?;
        Ok((Self { positions, order: Order::Curve(depths) }, members))
    }
}

impl Sites {
    /// The sites and their tree.
    pub(super) fn new(
        space: Space,
        Distinct { positions: mut values, order }: Distinct,
        members: &Members,
        copies: impl Fn(u32) -> u32,
    ) -> Result<(Self, Tree)> {
        let features = values.len() / (members.len() + 1);
        let (len, width) = (members.len(), space.width(features));
        let positions = match space {
            Space::Flat(_) => Vec::new(),
            Space::Sphere(_) => {
                let vectors = sphere::unit_vectors(&values)?;
                memory::collect(std::mem::replace(&mut values, vectors).as_chunks().0[..len].iter().copied())?
            }
        };
        values[len * width..].fill(f64::INFINITY);
        let total = |site: usize| members.at(site).iter().map(|&index| copies(index)).sum();
        let copies = memory::collect((0..len).map(total).chain([0]))?;
        let tree = match (order, width) {
            (Order::Curve(depths), 1) => Tree::along_curve::<1>(values.as_chunks().0, &depths),
            (Order::Curve(depths), 2) => Tree::along_curve::<2>(values.as_chunks().0, &depths),
            (Order::Curve(depths), _) => Tree::along_curve::<3>(values.as_chunks().0, &depths),
            (Order::KdTree(tree), _) => Tree::of_kd_tree(&tree, width),
        };
        Ok((Self { space, features, width, values, copies, positions }, tree?))
    }

    /// The number of sites, which is also that of the sentinel.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.copies.len() - 1
    }

    #[inline(always)]
    pub fn point(&self, site: u32) -> &[f64] {
        &self.values[site as usize * self.width..][..self.width]
    }

    pub fn position(&self, site: u32) -> &[f64] {
        self.positions.get(site as usize).map_or_else(|| self.point(site), |position| &position[..])
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.values[..]) + 4 * self.copies.capacity() + 16 * self.positions.capacity()
    }
}

/// The distinct positions of a flat space, in the order of their kd-tree.
fn in_kd_tree(space: Space, positions: &[f64], features: usize, run: &Run) -> Result<(Distinct, Members)> {
    let locations = Locations::new(positions, features, None, run)?;
    let write = |location, point: &mut [f64]| {
        point.copy_from_slice(&positions[locations.row(location) * features..][..features]);
    };
    let (PointTree { tree, values, .. }, order) = PointTree::new(space.norm(), locations.len(), features, write, run)?;
    let (mut indices, mut starts) =
        (memory::with_capacity(positions.len() / features)?, memory::zeros(order.len() + 1)?);
    for (&location, end) in order.iter().zip(&mut starts[1..]) {
        indices.extend(locations.members(location as usize).iter().map(|member| member.row));
        *end = indices.len() as u32;
    }
    Ok((Distinct { positions: values, order: Order::KdTree(tree) }, Members { indices, starts }))
}
