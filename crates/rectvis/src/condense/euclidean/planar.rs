//! The Euclidean metric: a site is needed when its Voronoi cell shares a wall with that of a site that differs.
//!
//! The walls are the edges of the Delaunay triangulation, less those between four cocircular sites, which have no length.

use robust::{Coord, incircle, orient2d};
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use crate::Result;
use crate::input::{MIXED, differ, order_key};
use crate::rank::Plane;
use crate::runtime::Run;

#[derive(Clone, Copy)]
struct Site {
    at: [f64; 2],
    position: u32,
    class: u32,
}

impl Site {
    fn coord(&self) -> Coord<f64> {
        Coord { x: self.at[0], y: self.at[1] }
    }
}

impl HasPosition for Site {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.at.into()
    }
}

/// Whether the site at each position is needed, or `None` if the triangulation cannot take these sites.
pub(super) fn needed(points: &[[f64; 2]], plane: &Plane, run: &Run) -> Result<Option<Vec<bool>>> {
    let site = |position: usize| Site {
        at: points[plane.rows(position)[0] as usize],
        position: position as u32,
        class: plane.x.class[position],
    };
    let mut sites: Vec<Site> = (0..plane.len()).map(site).collect();
    // The triangulation numbers its half-edges, six for each site, in 32 bits.
    if !rescale(&mut sites) || sites.len() > u32::MAX as usize / 8 {
        return Ok(None);
    }
    let mut needed: Vec<bool> = sites.iter().map(|site| site.class == MIXED).collect();
    let mut mark = |a: &Site, b: &Site| [a, b].map(|site| needed[site.position as usize] = true);

    let off_line = |site: &Site| orient2d(sites[0].coord(), sites[1].coord(), site.coord()) != 0.0;
    let Some(third) = (2..sites.len()).find(|&index| off_line(&sites[index])) else {
        for pair in sites.windows(2).filter(|pair| differ(pair[0].class, pair[1].class)) {
            mark(&pair[0], &pair[1]);
        }
        return Ok(Some(needed));
    };
    // While all its sites lie on a line, the triangulation takes linear time for each, so a triangle goes first.
    sites.swap(2, third);
    arrange(&mut sites[3..], run)?;

    const BATCH: usize = 1 << 12;
    let mut delaunay = DelaunayTriangulation::<Site>::with_capacity(sites.len(), 3 * sites.len(), 2 * sites.len());
    run.stage("triangulating", sites.len())?;
    for batch in sites.chunks(BATCH) {
        if batch.iter().any(|&site| delaunay.insert(site).is_err()) {
            return Ok(None);
        }
        run.advance(batch.len())?;
    }
    for (index, edge) in delaunay.undirected_edges().enumerate() {
        let edge = edge.as_directed();
        let [a, b] = edge.vertices().map(|vertex| *vertex.data());
        if differ(a.class, b.class) {
            let [left, right] =
                [edge, edge.rev()].map(|side| side.opposite_vertex().map(|vertex| vertex.data().coord()));
            if left.zip(right).is_none_or(|(left, right)| incircle(a.coord(), b.coord(), left, right) != 0.0) {
                mark(&a, &b);
            }
        }
        if index % (64 * BATCH) == 0 {
            run.advance(0)?;
        }
    }
    Ok(Some(needed))
}

/// Multiplies all coordinates by one power of two, so that each is 0 or between 2^-142 and 2^201 in size, where the
/// predicates are exact. Tells whether there is such a power.
fn rescale(sites: &mut [Site]) -> bool {
    let sizes = sites.iter().flat_map(|site| site.at).map(f64::abs).filter(|&size| size > 0.0);
    let (least, most) = sizes.fold((f64::MAX, 0.0), |(least, most), size| (size.min(least), size.max(most)));
    let fits = |least, most| least >= spade::MIN_ALLOWED_VALUE && most <= spade::MAX_ALLOWED_VALUE;
    if fits(least, most) {
        return true;
    }
    // The greatest goes to about 2^199, in two steps because the whole factor may be too large for a float.
    let exponent = 199 - most.log2() as i64;
    let [first, second] =
        [exponent / 2, exponent - exponent / 2].map(|part| f64::from_bits(((1023 + part) as u64) << 52));
    sites.iter_mut().for_each(|site| site.at = site.at.map(|value| value * first * second));
    fits(least * first * second, most * first * second)
}

/// Puts the sites in a biased random order (Amenta, Choi and Rote): random rounds that grow eightfold, each in spatial
/// order. Chance bounds the expected number of flips on every input, and nearness keeps each search short.
fn arrange(sites: &mut [Site], run: &Run) -> Result<()> {
    const PIECE: usize = 1 << 15;
    fastrand::Rng::with_seed(0).shuffle(sites);
    let large = sites.len() > PIECE;
    let (mut pieces, mut rest) = (Vec::new(), sites);
    while rest.len() > 1 {
        let (earlier, round) = rest.split_at_mut(rest.len() / 8);
        pieces.push((round, [false; 2]));
        rest = earlier;
    }
    if !large {
        pieces.drain(..).for_each(sort);
    }
    while !pieces.is_empty() {
        let halves = run.map("triangulating", pieces, |piece| {
            if piece.0.len() > PIECE {
                return Ok(Some(halve(piece)));
            }
            sort(piece);
            Ok(None)
        })?;
        pieces = halves.into_iter().flatten().flatten().collect();
    }
    Ok(())
}

/// Sites, and for each axis whether their order runs backward along it.
type Piece<'a> = (&'a mut [Site], [bool; 2]);

fn sort(piece: Piece) {
    if piece.0.len() > 4 {
        halve(piece).into_iter().for_each(sort);
    }
}

/// Cuts the longer side at the median. The second half runs back along the other axis, from where the first ends.
fn halve((sites, backward): Piece) -> [Piece; 2] {
    let extent = |axis: usize| {
        let values = sites.iter().step_by(sites.len() / 16 + 1).map(|site| site.at[axis]);
        let (least, most) =
            values.fold((f64::MAX, f64::MIN), |(least, most), value| (value.min(least), value.max(most)));
        most - least
    };
    let (axis, middle) = (usize::from(extent(1) > extent(0)), sites.len() / 2);
    let flip = if backward[axis] { u64::MAX } else { 0 };
    sites.select_nth_unstable_by_key(middle, |site| order_key(site.at[axis]) ^ flip);
    let (first, second) = sites.split_at_mut(middle);
    let mut turned = backward;
    turned[1 - axis] ^= true;
    [(first, backward), (second, turned)]
}
