//! The triangulation as it grows: memory, threads, and the limit on its size.

use std::array::from_fn;
use std::borrow::Cow;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::HilbertSites;
use super::brio::Brio;
use super::first_simplex;
use super::mesh::{MAX_SLOTS, Mesh, Storage};
use super::planar::PlanarCavity;
use super::spatial::SpatialCavity;
use super::thread_state::{BATCH, Insertion, ThreadState};
use crate::Result;
use crate::geometry::exact::{scaled, typical_exponent};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};

/// Ordinary data in space has 6 to 30 tetrahedra for each site, and two skew lines have n / 4. Beyond this many, and
/// [`FREE_SLOTS`], the triangulation gives up.
const MAX_SLOTS_PER_SITE: usize = 128;
const FREE_SLOTS: usize = 1 << 16;

/// The tasks of a round, for each thread. Each starts with a long walk.
const TASKS: usize = 8;

/// Threads join in only once a share of one in so many sites has shown how fast the simplices multiply.
const FORECAST_SHARE: usize = 64;

/// A triangulation has passed its limit.
#[derive(Debug, PartialEq)]
pub(crate) enum TooLarge {
    /// In a round that one thread always does alone, so it does on every run.
    Always,
    /// Against the forecast, or for lack of slot numbers. With other threads it might not have.
    ThisTime,
}

/// The Delaunay triangulation of sites in `D` = 2 or 3 dimensions, whose simplices have `N` = `D` + 1 vertices.
///
/// Where more than `N` sites lie on one empty sphere, the triangulation among them may depend on the threads. Which
/// Voronoi cells meet never does.
pub(crate) struct Delaunay<'a, const D: usize, const N: usize> {
    pub(super) storage: Storage<'a, D, N>,
    /// All sites in order if they lie on one line, and then there are no simplices.
    pub(super) line: Option<Vec<u32>>,
    /// The sites of the first simplex.
    first: Vec<u32>,
    inserted: usize,
    inserter: Inserter,
}

impl<'a, const D: usize, const N: usize> Delaunay<'a, D, N> {
    /// A task has at least so many sites: some 100 µs of work.
    const MIN_TASK: usize = if D == 2 { 1024 } else { 128 };

    /// Triangulates the sites, unless the simplices outnumber them too far, as they can quadratically in space.
    ///
    /// In the plane that takes expected time O(n log n), and about 50 bytes a site.
    pub fn new(sites: &'a HilbertSites<D>, run: &Run) -> Result<std::result::Result<Self, TooLarge>> {
        let len = sites.len();
        if len >= MAX_SLOTS {
            return Ok(Err(TooLarge::ThisTime));
        }
        run.stage("triangulating", len)?;
        let mut points = rescaled(&sites.locations)?;
        let first = first_simplex::affine_basis::<D, N>(&points[..len], run)?;
        if first.len() < 3 {
            let (storage, line) =
                (Storage::new(points, len as u32)?, Some(first_simplex::order_on_line(sites.points())?));
            return Ok(Ok(Self { storage, line, first, inserted: 0, inserter: Inserter::default() }));
        }
        if first.len() < N {
            let apex = first_simplex::apex::<D, N>(&points, &first);
            points = Cow::Owned(memory::collect(points.iter().copied().chain([apex]))?);
        }
        let mut storage = Storage::new(points, len as u32)?;
        storage.reserve(BATCH)?;
        first_simplex::place(&storage.mesh(), from_fn(|corner| *first.get(corner).unwrap_or(&(len as u32 + 1))));
        let mut delaunay = Self { storage, line: None, first, inserted: 0, inserter: Inserter::default() };
        // The sites and the slots for each, after the last round.
        let (mut last, mut may_share) = ((0.0, 0.0), D == 2);
        for round in (0..Brio(len).top()).rev() {
            let (round, inserted) = (Brio(len).round(round)?, delaunay.inserted + 1);
            let now = (inserted as f64, delaunay.storage.mesh().used() as f64 / inserted as f64);
            // At worst the slots for each site grow in proportion to the sites.
            let forecast = now.1 + (now.1 - last.1) / (now.0 - last.0) * (len as f64 - now.0);
            may_share |= round.len() >= 4 * Self::MIN_TASK
                && (inserted + N) * FORECAST_SHARE >= len
                && forecast < (MAX_SLOTS_PER_SITE / 2) as f64;
            last = now;
            if !delaunay.insert(round, may_share, run)? {
                return Ok(Err(if may_share { TooLarge::ThisTime } else { TooLarge::Always }));
            }
        }
        Ok(Ok(delaunay))
    }

    /// Inserts the sites of a round. Tells whether the triangulation has stayed within its limit; if not, it lacks some.
    fn insert(&mut self, mut round: Vec<u32>, may_share: bool, run: &Run) -> Result<bool> {
        round.retain(|site| !self.first.contains(site));
        let used = self.storage.mesh().used();
        let expected = if D == 2 { 2 } else { (used / self.inserted.max(1000) + 1).max(8) } * round.len();
        self.inserted += round.len();
        // Among sites in one plane, every cavity would have to lock the apex.
        let mut shared = may_share && round.len() >= 4 * Self::MIN_TASK && run.threads() > 1 && self.first.len() == N;
        if (D == 3 || shared) && self.storage.locks.is_empty() {
            self.storage.locks = memory::zeros(self.storage.points.len())?;
        }
        let mut more = expected + BATCH * if shared { 2 * run.threads() } else { 2 };
        while !round.is_empty() {
            let limit = (MAX_SLOTS_PER_SITE * self.inserted + FREE_SLOTS).min(MAX_SLOTS);
            if self.storage.mesh().used() + expected.min(more) > limit {
                return Ok(false);
            }
            self.storage.reserve(more)?;
            let mesh = self.storage.mesh();
            let deferred = if shared {
                insert_on_threads(&mesh, &round, run)?
            } else {
                self.inserter.run::<D, N, false>(&mesh, &round, run)?
            };
            shared &= deferred.sites.len() >= 4 * Self::MIN_TASK
                && (deferred.is_full || 2 * deferred.sites.len() < round.len());
            more = if deferred.is_full { mesh.used() / 2 + BATCH } else { 0 };
            round = deferred.sites;
        }
        Ok(true)
    }
}

/// The points, multiplied by a power of two if most are so large or so small that floats would overflow or underflow in
/// the predicates: at 10^-60 that is 6 times as fast. It changes no answer, and is left undone if it would lose a bit.
fn rescaled<const D: usize>(points: &[[f64; D]]) -> Result<Cow<'_, [[f64; D]]>> {
    let finite = points[..points.len() - 1].as_flattened();
    let exponent = typical_exponent(finite, D).unwrap_or(0);
    let survives = |&value: &f64| scaled(scaled(value, -exponent), exponent) == value;
    if exponent.abs() < 50 || !finite.iter().all(survives) {
        return Ok(Cow::Borrowed(points));
    }
    memory::collect(points.iter().map(|point| point.map(|value| scaled(value, -exponent)))).map(Cow::Owned)
}

/// Inserts sites on all threads. Each task is a stretch of the curve, so that threads seldom meet.
fn insert_on_threads<const D: usize, const N: usize>(mesh: &Mesh<D, N>, sites: &[u32], run: &Run) -> Result<Deferred> {
    let size = sites.len().div_ceil(TASKS * run.threads()).max(Delaunay::<D, N>::MIN_TASK);
    let threads = AtomicU32::new(0);
    let inserter = || {
        let state = ThreadState { thread: threads.fetch_add(1, Relaxed), ..ThreadState::default() };
        Inserter { state, ..Inserter::default() }
    };
    let tasks = sites.chunks(size);
    let mut all = Deferred::default();
    for deferred in run.share(tasks, inserter, |inserter, sites| inserter.run::<D, N, true>(mesh, sites, run))? {
        all.sites.try_extend(deferred.sites)?;
        all.is_full |= deferred.is_full;
    }
    Ok(all)
}

/// The sites that could not be inserted yet.
#[derive(Default)]
struct Deferred {
    sites: Vec<u32>,
    /// Whether some lacked room.
    is_full: bool,
}

/// What one thread needs to insert sites.
#[derive(Default)]
struct Inserter {
    state: ThreadState,
    planar: PlanarCavity,
    spatial: SpatialCavity,
}

impl Inserter {
    #[inline(never)]
    fn run<const D: usize, const N: usize, const SHARED: bool>(
        &mut self,
        mesh: &Mesh<D, N>,
        sites: &[u32],
        run: &Run,
    ) -> Result<Deferred> {
        const REPORT: usize = 1 << 12;
        let (mesh, state) = (*mesh, &mut self.state);
        let (mut deferred, mut cancellation) = (Deferred::default(), Cancellation::new(run));
        state.hint = mesh.live_near(state.hint);
        for (index, &site) in sites.iter().enumerate() {
            let insertion = match D {
                2 => self.planar.insert::<D, N, SHARED>(&mesh, state, site)?,
                _ => self.spatial.insert::<D, N, SHARED>(&mesh, state, site)?,
            };
            match insertion {
                Insertion::Done(simplices) => cancellation.poll(50 * simplices)?,
                Insertion::Blocked => {
                    assert!(SHARED, "a walk in a Delaunay triangulation ends");
                    deferred.sites.try_push(site)?;
                    state.hint = mesh.live_near(state.hint);
                }
                Insertion::Full => {
                    deferred.sites.try_extend(sites[index..].iter().copied())?;
                    return Ok(Deferred { is_full: true, ..deferred });
                }
            }
            if index % REPORT == REPORT - 1 {
                run.advance(REPORT)?;
            }
        }
        run.advance(sites.len() % REPORT)?;
        Ok(deferred)
    }
}
