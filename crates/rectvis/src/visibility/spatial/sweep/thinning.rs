//! Drops the candidates of one step that a sample of them hides.
//!
//! On a curved surface a source may see nothing for long, and then a whole patch enters its orthant at once, with no
//! corner to filter it. What a hidden candidate hides, its blocker hides too, so it is needed neither as a target nor
//! as a corner.
//! This makes the shapes `terrain` and `directions` 3 to 6 times as fast.

use fearless_simd::prelude::*;

use super::LANES;

pub(super) const SAMPLE: usize = 64;

/// Keeps those of `len` entries, given by axis and with a vector of room after them, that may be seen. They stay in
/// their order. Returns how many they are.
#[inline(always)]
pub(super) fn thin<S: Simd>(simd: S, mut entries: [&mut [i32]; 3], mut len: usize) -> usize {
    while len > 2 * SAMPLE {
        let mut sample = [[0; SAMPLE + LANES]; 3];
        for (sample, entries) in sample.iter_mut().zip(&entries) {
            (0..SAMPLE).for_each(|index| sample[index] = entries[index * len / SAMPLE]);
        }
        let all = sample;
        let strong = drop_hidden(simd, sample.each_mut().map(|axis| &mut axis[..]), SAMPLE, &all, SAMPLE);
        // Where most of the sample is seen, as along a curve, so are most of the others.
        if 4 * strong > 3 * SAMPLE {
            break;
        }
        let before = len;
        len = drop_hidden(simd, entries.each_mut().map(|axis| &mut **axis), len, &sample, strong);
        if 4 * len > 3 * before {
            break;
        }
    }
    len
}

/// Drops the entries that one of the first `count` blockers hides, and returns how many are left.
#[inline(always)]
fn drop_hidden<S: Simd>(
    simd: S,
    [xs, ys, zs]: [&mut [i32]; 3],
    len: usize,
    blockers: &[[i32; SAMPLE + LANES]; 3],
    count: usize,
) -> usize {
    let (width, lanes, mut kept) = (S::i32s::LEN, S::i32s::from_fn(simd, |lane| lane as i32), 0);
    for start in (0..len).step_by(width) {
        let x = S::i32s::from_slice(simd, &xs[start..][..width]);
        let y = S::i32s::from_slice(simd, &ys[start..][..width]);
        let z = S::i32s::from_slice(simd, &zs[start..][..width]);
        let mut first = x;
        for ((&other_x, &other_y), &other_z) in blockers[0][..count].iter().zip(&blockers[1]).zip(&blockers[2]) {
            first = (y.simd_ge(other_y) & z.simd_ge(other_z)).select(first.min(other_x), first);
        }
        let stays = first.simd_eq(x) & lanes.simd_lt((len - start) as i32);
        x.compress(stays).store_slice(&mut xs[kept..][..width]);
        y.compress(stays).store_slice(&mut ys[kept..][..width]);
        z.compress(stays).store_slice(&mut zs[kept..][..width]);
        kept += stays.to_bitmask().count_ones() as usize;
    }
    kept
}
