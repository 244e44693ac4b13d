//! The Voronoi cell of one site in up to four dimensions, as a list of vertices, each with the planes that meet there.
//!
//! The trivial inequality is the plane at infinity, so an unbounded edge has a vertex too. A new bisector that cuts off
//! some vertex also removes those that lie on it. A plane then survives only at a vertex strictly inside, so each has a
//! facet of the cell, however many sites lie on one sphere. Dually, this is the incremental convex hull of the
//! bisectors.

use std::array::from_fn;
use std::cmp::Ordering;

use fearless_simd::dispatch;
use num_bigint::BigInt;

use super::circumspheres::{Circumsphere, Circumspheres, OffsetBox};
use super::cofactors::cofactors;
use crate::Result;
use crate::condense::voronoi::bareiss::Tableau;
use crate::condense::voronoi::scaled_sites::{MAX_EXPONENT, ScaledSites};
use crate::geometry::exact::number::Estimate;
use crate::geometry::exact::{dot, scaled, two_to, unit};
use crate::runtime::Run;
use crate::runtime::memory::Grow;

#[derive(Clone, Copy)]
enum PlaneSource {
    Site(usize),
    /// The last axis is the trivial inequality. Any other is one that the sites do not span, and is in every vertex.
    Axis(usize),
}

struct CellPlane<const N: usize> {
    source: PlaneSource,
    bisector: [Estimate; N],
}

struct CellVertex<const N: usize> {
    /// The first N - 1 count, those of the unspanned axes first.
    planes: [u32; N],
    /// Whether the normal is the opposite of the cofactors.
    flipped: bool,
    exact: Option<Box<[BigInt; N]>>,
    /// A mark for the cell's user. A new vertex lacks it.
    is_cleared: bool,
}

/// N is one more than the number of axes. Sites with fewer are padded with zeros.
pub(super) struct VoronoiCell<'a, const N: usize> {
    sites: &'a ScaledSites<'a>,
    run: &'a Run<'a>,
    query: usize,
    planes: Vec<CellPlane<N>>,
    /// The number of unspanned axes.
    unspanned: usize,
    vertices: Vec<CellVertex<N>>,
    spheres: Circumspheres<N>,
    floors: [f64; N],
    /// The value of a vertex at a bisector is a whole multiple of 2^step, unless a site is out of range.
    step: Option<i32>,
    /// So a value of at most this size is zero. That is 6 times as fast on a lattice in four features.
    negligible: f64,
    cut_off: Vec<usize>,
    /// The planes of an edge, an end of it that is cut off, and the slot of that vertex's other plane.
    edges: Vec<(u128, u32, u32)>,
    created: Vec<CellVertex<N>>,
}

impl<'a, const N: usize> VoronoiCell<'a, N> {
    pub fn new(sites: &'a ScaledSites<'a>, run: &'a Run<'a>) -> Self {
        let is_curved = |axis: usize| !sites.has_rhs_column() && (sites.metric.start..sites.rank).contains(&axis);
        let floors = padded(sites.floors.clone());
        let spheres = Circumspheres::new(from_fn(|axis| is_curved(axis).into()), floors.map(|f| f * sites.error));
        Self {
            sites,
            run,
            query: 0,
            planes: Vec::new(),
            unspanned: 0,
            vertices: Vec::new(),
            spheres,
            floors,
            step: None,
            negligible: 0.0,
            cut_off: Vec::new(),
            edges: Vec::new(),
            created: Vec::new(),
        }
    }

    /// Starts anew from as many sites of `basis` as are independent. Returns whether they span all axes.
    pub fn reset(&mut self, query: usize, basis: &[usize]) -> Result<bool> {
        let sites = self.sites;
        self.query = query;
        let mut chosen: Vec<usize> = basis.iter().copied().filter(|&site| site != query).take(sites.rank).collect();
        let mut open = Vec::new();
        let mut flipped = if chosen.len() == sites.rank { self.choose(&open, &chosen) } else { None };
        if flipped.is_none() {
            let mut tableau = Tableau::identity(sites.rank);
            (chosen, open) = (Vec::new(), Vec::from_iter(0..sites.rank));
            for &site in basis {
                chosen.extend(tableau.admit(&sites.exact_bisector(query, site).0, &mut open, self.run)?.map(|_| site));
            }
            flipped = self.choose(&open, &chosen);
        }
        let first = from_fn(|slot| slot as u32);
        let flipped = flipped.unwrap_or_else(|| self.exact_cofactors(&first)[N - 1] < BigInt::ZERO);

        let spanned = (0..=sites.rank).filter(|axis| !open.contains(axis));
        self.step = (sites.in_range == sites.len()).then(|| spanned.map(|axis| sites.exponents[axis]).sum());
        self.negligible = self.step.map_or(0.0, |step| scaled(0.5, step));
        self.vertices.clear();
        self.spheres.resize(0)?;
        for slot in self.unspanned..N {
            let mut planes = first;
            planes.swap(slot, N - 1);
            self.place(
                self.vertices.len(),
                CellVertex { planes, flipped: flipped != (slot < N - 1), exact: None, is_cleared: false },
            )?;
        }
        Ok(open.is_empty())
    }

    /// Sets the first planes. Returns whether their determinant is negative, if floats can tell its sign.
    fn choose(&mut self, open: &[usize], chosen: &[usize]) -> Option<bool> {
        let axis = |axis: usize, len: f64| {
            let mut bisector = [Estimate::default(); N];
            bisector[axis] = Estimate { value: len, magnitude: len };
            CellPlane { source: PlaneSource::Axis(axis), bisector }
        };
        self.planes.clear();
        self.planes.extend(open.iter().copied().chain(self.sites.rank..N - 1).map(|at| axis(at, 1.0)));
        self.unspanned = self.planes.len();
        chosen.iter().for_each(|&site| self.add(site, &self.bisector(site).0));
        // A whole multiple of the step of any rhs.
        self.planes.push(axis(N - 1, two_to(2 * MAX_EXPONENT)));
        let Estimate { value, magnitude } = cofactors(from_fn(|slot| &self.planes[slot].bisector))[N - 1];
        (value.abs() > magnitude * self.sites.error).then_some(value < 0.0)
    }

    fn add(&mut self, site: usize, bisector: &[f64; N]) {
        let estimate = |at: usize| Estimate { value: bisector[at], magnitude: bisector[at].abs() + self.floors[at] };
        self.planes.push(CellPlane { source: PlaneSource::Site(site), bisector: from_fn(estimate) });
    }

    /// The bisector of a site, and its squared distance.
    #[inline(always)]
    pub fn bisector(&self, site: usize) -> ([f64; N], f64) {
        let mut bisector = [0.0; N];
        let (rhs, square) = self.sites.bisector(self.sites.site(self.query), site, &mut bisector);
        bisector[N - 1] = rhs;
        (bisector, square)
    }

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    /// The sites that have a facet, each many times.
    pub fn neighbors(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).flat_map(|vertex| self.sites_at(vertex))
    }

    /// The sites whose planes make a vertex.
    pub fn sites_at(&self, vertex: usize) -> impl Iterator<Item = usize> {
        self.vertices[vertex].planes[..N - 1].iter().filter_map(|&index| match self.planes[index as usize].source {
            PlaneSource::Site(site) => Some(site),
            PlaneSource::Axis(_) => None,
        })
    }

    #[inline(always)]
    pub fn sphere(&self, vertex: usize) -> Circumsphere<N> {
        self.spheres.get(vertex)
    }

    pub fn is_finite(&mut self, vertex: usize) -> bool {
        self.exact_normal(vertex)[N - 1] != BigInt::ZERO
    }

    pub fn clear(&mut self, vertex: usize) {
        self.vertices[vertex].is_cleared = true;
    }

    /// A vertex that has not been [cleared](Self::clear).
    pub fn uncleared(&self) -> Option<usize> {
        self.vertices.iter().position(|vertex| !vertex.is_cleared)
    }

    /// The vertex that a site cuts off by the widest margin over the error of floats, if they show any.
    pub fn surely_cut_off(&self, site: usize) -> Option<usize> {
        let bisector = self.bisector(site).0;
        let values = (0..self.len()).map(|vertex| (vertex, self.sphere(vertex).value(&bisector)));
        let margins = values.filter(|(_, [_, upper])| *upper < 0.0).map(|(at, [lower, upper])| (at, upper / lower));
        margins.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(vertex, _)| vertex)
    }

    /// Whether a site is among the first planes.
    #[inline]
    pub fn started_from(&self, site: usize) -> bool {
        self.planes[..N - 1].iter().any(|plane| matches!(plane.source, PlaneSource::Site(own) if own == site))
    }

    #[inline]
    pub fn may_be_cut_from(&self, offsets: &OffsetBox<N>) -> bool {
        dispatch!(self.run.level, simd => self.spheres.may_be_below_in(simd, offsets, -self.negligible))
    }

    #[inline]
    pub fn may_be_cut_by(&self, bisector: &[f64; N]) -> bool {
        dispatch!(self.run.level, simd => self.spheres.may_be_below(simd, bisector, -self.negligible))
    }

    /// Clips the cell by the bisector of a site. Returns the number of signs that took big integers.
    pub fn insert(&mut self, site: usize, bisector: &[f64; N]) -> Result<usize> {
        let mut cut_off = std::mem::take(&mut self.cut_off);
        cut_off.clear();
        cut_off.make_room(self.vertices.len())?;
        dispatch!(self.run.level, simd => self.spheres.maybe_not_positive(simd, bisector, &mut cut_off));
        self.clip(site, bisector, cut_off)
    }

    /// Like [`insert`](Self::insert), but the number that it returns is the same on every processor.
    pub fn insert_without_lanes(&mut self, site: usize) -> Result<usize> {
        let mut all = std::mem::take(&mut self.cut_off);
        all.clear();
        all.try_extend(0..self.len())?;
        self.clip(site, &self.bisector(site).0, all)
    }

    /// `Less` if a site is inside the sphere of a vertex, and `Equal` if it is on it. Also 1 if that took big integers.
    pub fn side(&mut self, vertex: usize, site: usize) -> (Ordering, usize) {
        match self.side_in_floats(vertex, &self.bisector(site).0) {
            Some(side) => (side, 0),
            None => {
                let bisector = self.exact_bisector(PlaneSource::Site(site));
                (dot(self.exact_normal(vertex), &bisector).cmp(&BigInt::ZERO), 1)
            }
        }
    }

    #[inline(always)]
    fn side_in_floats(&self, vertex: usize, bisector: &[f64; N]) -> Option<Ordering> {
        match self.sphere(vertex).value(bisector) {
            [_, upper] if upper < 0.0 => Some(Ordering::Less),
            [lower, _] if lower > 0.0 => Some(Ordering::Greater),
            [lower, upper] => (lower >= -self.negligible && upper <= self.negligible).then_some(Ordering::Equal),
        }
    }

    /// `cut_off` has, ascending, at least the vertices that are not strictly inside the bisector.
    fn clip(&mut self, site: usize, bisector: &[f64; N], mut cut_off: Vec<usize>) -> Result<usize> {
        let (mut cuts, mut exact_bisector, mut doubts) = (false, None, 0);
        cut_off.retain(|&vertex| {
            let sign = self.side_in_floats(vertex, bisector).unwrap_or_else(|| {
                doubts += 1;
                let bisector = exact_bisector.get_or_insert_with(|| self.exact_bisector(PlaneSource::Site(site)));
                dot(self.exact_normal(vertex), bisector).cmp(&BigInt::ZERO)
            });
            cuts |= sign.is_lt();
            sign.is_le()
        });
        if cuts {
            self.planes.make_room(1)?;
            self.add(site, bisector);
            self.replace(&cut_off)?;
        }
        self.cut_off = cut_off;
        Ok(doubts)
    }

    /// Replaces the vertices that are cut off. The last plane makes a new one on each edge that loses only one end.
    fn replace(&mut self, cut_off: &[usize]) -> Result<()> {
        self.edges.clear();
        self.edges.make_room(cut_off.len() * (N - 1))?;
        for &vertex in cut_off {
            let planes = &self.vertices[vertex].planes;
            for slot in self.unspanned..N - 1 {
                let other = |at: usize| if at < N - 2 { planes[at + usize::from(at >= slot)] } else { 0 };
                let (a, b, c) = (other(0), other(1), other(2));
                let (least, most) = (a.min(b).min(c), a.max(b).max(c));
                let key = [least, a ^ b ^ c ^ least ^ most, most].iter().fold(0, |key, &g| key << 32 | u128::from(g));
                self.edges.push((key, vertex as u32, slot as u32));
            }
        }
        self.edges.sort_unstable_by_key(|edge| edge.0);
        let mut created = std::mem::take(&mut self.created);
        for sharing in self.edges.chunk_by(|a, b| a.0 == b.0) {
            if let &[(_, vertex, slot)] = sharing {
                let CellVertex { mut planes, flipped, .. } = self.vertices[vertex as usize];
                planes[slot as usize] = self.planes.len() as u32 - 1;
                created.try_push(CellVertex { planes, flipped, exact: None, is_cleared: false })?;
            }
        }
        let mut places = cut_off.iter();
        for new in created.drain(..) {
            self.place(places.next().copied().unwrap_or(self.vertices.len()), new)?;
        }
        for &vertex in places.rev() {
            self.vertices.swap_remove(vertex);
            self.spheres.swap_remove(vertex);
        }
        self.created = created;
        Ok(())
    }

    /// Puts a new vertex in the place of another, or after the last.
    fn place(&mut self, vertex: usize, new: CellVertex<N>) -> Result<()> {
        let normal = cofactors(new.planes.map(|index| &self.planes[index as usize].bisector));
        let sign = if new.flipped { -1.0 } else { 1.0 };
        if vertex == self.vertices.len() {
            self.vertices.try_push(new)?;
            self.spheres.resize(vertex + 1)?;
        } else {
            self.vertices[vertex] = new;
        }
        if normal.iter().any(|term| term.magnitude.is_nan()) {
            self.exact_normal(vertex);
        } else {
            let errors = normal.map(|term| term.magnitude * self.sites.error);
            self.spheres.set(vertex, &normal.map(|term| sign * term.value), &errors);
        }
        Ok(())
    }

    /// The exact normal of a vertex. Its floats are rounded anew from that, since for nearly dependent planes they are
    /// mostly error.
    #[cold]
    fn exact_normal(&mut self, vertex: usize) -> &[BigInt; N] {
        let CellVertex { planes, flipped, .. } = self.vertices[vertex];
        let exact = self.vertices[vertex].exact.take().unwrap_or_else(|| {
            let exact = self.exact_cofactors(&planes).map(|value| if flipped { -value } else { value });
            let unpadded = [&exact[..self.sites.rank], &exact[N - 1..]].concat();
            let normal = padded(self.sites.round_normal(&unpadded, self.step));
            let underflow = |axis: usize| if exact[axis].bits() > 0 { two_to(-500) } else { 0.0 };
            let errors = from_fn(|axis| f64::abs(normal[axis]) * self.sites.error + underflow(axis));
            self.spheres.set(vertex, &normal, &errors);
            Box::new(exact)
        });
        self.vertices[vertex].exact.insert(exact)
    }

    fn exact_cofactors(&self, planes: &[u32; N]) -> [BigInt; N] {
        let bisector = |&index: &u32| self.exact_bisector(self.planes[index as usize].source);
        let bisectors: Vec<[BigInt; N]> = planes[..N - 1].iter().map(bisector).collect();
        cofactors(from_fn(|slot| &bisectors[slot.min(N - 2)]))
    }

    fn exact_bisector(&self, source: PlaneSource) -> [BigInt; N] {
        padded(match source {
            PlaneSource::Site(site) => self.sites.exact_bisector(self.query, site).0,
            PlaneSource::Axis(axis) => unit(N, axis),
        })
    }
}

/// Puts zeros between the axes and the rhs.
fn padded<T: Default, const N: usize>(mut components: Vec<T>) -> [T; N] {
    let mut rhs = components.pop();
    let mut axes = components.into_iter();
    from_fn(|at| if at == N - 1 { rhs.take() } else { axes.next() }.unwrap_or_default())
}
