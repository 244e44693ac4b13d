//! The Hilbert curve in up to three dimensions. Points that are near along it are near in space.
//!
//! Its order only makes a search fast. No answer depends on it, so rounding does no harm here.

use crate::Result;
use crate::runtime::memory::Grow;

/// A Hilbert curve through a cube. Points beyond the cube count as lying on its surface.
pub(crate) struct HilbertCurve<const D: usize> {
    low: [f64; D],
    scale: f64,
    /// How often a key looks into the table.
    steps: usize,
}

impl<const D: usize> HilbertCurve<D> {
    /// The halvings of the cube that one look into the table settles.
    const LEVELS: usize = 8 / D;
    const WIDTH: usize = D * Self::LEVELS;
    /// From a state and `LEVELS` bits of each axis to the next state and `WIDTH` bits of the key.
    const TABLE: &'static [u16; 2048] = &table(D, Self::LEVELS);

    /// A curve through a box, fine enough for `len` points. The box's corners get different keys unless they are equal.
    pub fn new([low, high]: [[f64; D]; 2], len: usize) -> Self {
        let steps = if len < 1 << 15 { 24 } else { 32 } / Self::WIDTH;
        let side = (0..D).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max).min(f64::MAX);
        Self { low, scale: (1u64 << (steps * Self::LEVELS)) as f64 / side, steps }
    }

    /// The bits of a key.
    pub fn bits(&self) -> usize {
        self.steps * Self::WIDTH
    }

    /// The position of a point along the curve.
    #[inline(always)]
    pub fn key(&self, point: &[f64; D]) -> u32 {
        // With steps that the compiler knows, it unrolls them.
        let (coarse, fine) = (24 / Self::WIDTH, 32 / Self::WIDTH);
        if self.steps == coarse { self.key_in(coarse, point) } else { self.key_in(fine, point) }
    }

    #[inline(always)]
    fn key_in(&self, steps: usize, point: &[f64; D]) -> u32 {
        let last = u32::MAX >> (32 - steps * Self::LEVELS);
        let cell: [usize; D] =
            std::array::from_fn(|axis| (((point[axis] - self.low[axis]) * self.scale) as u32).min(last) as usize);
        let (digit, mut state, mut key) = ((1 << Self::WIDTH) - 1, 0, 0);
        for step in (0..steps).rev() {
            let bits = |axis: usize| (cell[axis] >> (step * Self::LEVELS)) % (1 << Self::LEVELS);
            let index = (0..D).fold(state, |index, axis| index | bits(axis) << (axis * Self::LEVELS));
            let entry = usize::from(Self::TABLE[index % 2048]);
            (state, key) = (entry & !digit, key << Self::WIDTH | entry & digit);
        }
        key as u32
    }
}

/// The curve's automaton (Hamilton, *Compact Hilbert Indices*). A state is the corner at which the curve enters a cube,
/// and the axis along which it leaves.
const fn table(axes: usize, levels: usize) -> [u16; 2048] {
    const fn rotated(corner: usize, by: usize, axes: usize) -> usize {
        (corner << (by % axes) | corner >> (axes - by % axes)) % (1 << axes)
    }
    let (mut table, width, mut index) = ([0; 2048], axes * levels, 0);
    while index < axes << axes << width {
        let (mut entry, mut exit) = ((index >> width) % (1 << axes), index >> width >> axes);
        let (mut digits, mut level) = (0, levels);
        while level > 0 {
            level -= 1;
            let (mut corner, mut axis) = (0, 0);
            while axis < axes {
                corner |= (index >> (axis * levels + level) & 1) << axis;
                axis += 1;
            }
            // The curve visits the corners in the order of the Gray code, once they are turned to its own frame.
            let gray = rotated(corner ^ entry, 2 * axes - exit - 1, axes);
            let digit = gray ^ gray >> 1 ^ gray >> 2;
            let even = digit.saturating_sub(1) & !1;
            let turn = if digit == 0 { 0 } else { ((digit - 1) | 1).trailing_ones() as usize };
            entry ^= rotated(even ^ even >> 1, exit + 1, axes);
            exit = (exit + turn + 1) % axes;
            digits = digits << axes | digit;
        }
        table[index] = ((exit << axes | entry) << width | digits) as u16;
        index += 1;
    }
    table
}

/// The least and the greatest coordinates of some points.
#[inline]
pub(crate) fn bounding_box<const D: usize>(points: impl Iterator<Item = [f64; D]>) -> [[f64; D]; 2] {
    points.fold([[f64::INFINITY; D], [f64::NEG_INFINITY; D]], |[low, high], at| {
        let low = std::array::from_fn(|axis| if at[axis] < low[axis] { at[axis] } else { low[axis] });
        [low, std::array::from_fn(|axis| if at[axis] > high[axis] { at[axis] } else { high[axis] })]
    })
}

/// Sorts entries that have a key of so many bits in the high half, and ascend in the low half.
///
/// This radix sort numbers the sites twice as fast as a comparison sort, which is a tenth of a condensation in the plane.
#[inline(never)]
pub(crate) fn sort(entries: &mut [u64], bits: usize, spare: &mut Vec<u64>) -> Result<()> {
    const BUCKETS: usize = 1 << 11;
    if entries.len() < 512 {
        entries.sort_unstable();
        return Ok(());
    }
    let width = bits.div_ceil(3);
    let mask = ((1 << width) - 1) % BUCKETS;
    let digit = |entry: u64, pass: usize| (entry >> (32 + pass * width)) as usize & mask;
    let mut counts = [[0u32; BUCKETS]; 3];
    for &entry in entries.iter() {
        (0..3).for_each(|pass| counts[pass][digit(entry, pass)] += 1);
    }
    spare.clear();
    spare.try_extend(entries.iter().copied())?;
    let (mut source, mut target) = (&mut spare[..], entries);
    for (pass, next) in counts.iter_mut().enumerate() {
        next[..=mask].iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for &entry in source.iter() {
            let place = &mut next[digit(entry, pass)];
            target[*place as usize] = entry;
            *place += 1;
        }
        std::mem::swap(&mut source, &mut target);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_steps_to_a_neighbour<const D: usize>() {
        let curve = HilbertCurve::new([[0.0; D], [32.0; D]], 1);
        let cell = |index: usize| std::array::from_fn(|axis| ((index >> (5 * axis)) % 32) as f64);
        let mut cells: Vec<[f64; D]> = (0..1 << (5 * D)).map(cell).collect();
        cells.sort_by_cached_key(|cell| curve.key(cell));
        for pair in cells.windows(2) {
            assert_eq!((0..D).map(|axis| (pair[0][axis] - pair[1][axis]).abs()).sum::<f64>(), 1.0);
        }
    }

    #[test]
    fn the_curve_never_jumps() {
        assert_steps_to_a_neighbour::<1>();
        assert_steps_to_a_neighbour::<2>();
        assert_steps_to_a_neighbour::<3>();
    }
}
