//! A radix sort of floats in two steps: deal into buckets that fit the cache, then sort each bucket there.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use crate::Result;
use crate::input::order_key;
use crate::run::{Run, scattered};

/// A nondecreasing map from floats to the integers up to `last`.
#[derive(Clone, Copy)]
enum Spread {
    /// Even in the value.
    Linear { low: f64, scale: f64, last: f64 },
    /// Even in the bits, which is nearly even in the logarithm: for heavy tails and infinities.
    Bits { low: u64, shift: u32, last: u64 },
}

impl Spread {
    /// Spreads `low..=high` over `bits` bits, in whichever way crowds the sample less.
    fn fit(low: f64, high: f64, bits: u32, sample: impl Iterator<Item = f64> + Clone) -> Self {
        let last = (1u64 << bits) - 1;
        let width = 64 - (order_key(high) - order_key(low)).leading_zeros();
        let by_bits = Self::Bits { low: order_key(low), shift: width.saturating_sub(bits), last };
        let scale = last as f64 / (high - low);
        if !scale.is_normal() {
            return by_bits;
        }
        let linear = Self::Linear { low, scale, last: last as f64 };
        let crowding = |spread: Self| {
            let mut counts = [0u32; 256];
            sample.clone().for_each(|value| counts[(spread.at(value) >> (bits - 8)) as usize] += 1);
            counts.iter().map(|count| count * count).sum::<u32>()
        };
        if crowding(by_bits) < crowding(linear) { by_bits } else { linear }
    }

    #[inline(always)]
    fn at(self, value: f64) -> u32 {
        match self {
            Self::Linear { low, scale, last } => {
                let scaled = (value - low) * scale;
                let scaled = if scaled > 0.0 { scaled } else { 0.0 };
                // Adding 2^52 leaves the nearest integer in the low bits; unlike a cast, that vectorises.
                ((if scaled < last { scaled } else { last }) + (1u64 << 52) as f64).to_bits() as u32
            }
            Self::Bits { low, shift, last } => (order_key(value).saturating_sub(low) >> shift).min(last) as u32,
        }
    }
}

/// The items of one bucket and their scratch space should stay in the second-level cache.
const BUCKET: usize = 12_000;
const MAX_BUCKETS: usize = 2048;
/// Items are dealt within chunks, so that an index takes two bytes.
const CHUNK: usize = 1 << 16;

/// The indices of some items, grouped so that every key in a bucket is less than every key in the next.
pub(super) struct Buckets {
    /// For each chunk, its indices by bucket. Empty if there is one bucket.
    indices: Vec<u16>,
    /// For each chunk, where each bucket begins in it.
    starts: Vec<Vec<u32>>,
    pub sizes: Vec<usize>,
}

impl Buckets {
    /// Deals `items` by their first value, which is not NaN.
    pub fn new<const N: usize>(items: &[[f64; N]], run: &Run) -> Result<Self> {
        if items.len() <= 2 * BUCKET {
            return Ok(Self { indices: Vec::new(), starts: Vec::new(), sizes: vec![items.len()] });
        }
        let count = items.len().div_ceil(BUCKET).min(MAX_BUCKETS);
        let mut sample: Vec<f64> = scattered(items.len(), count * 32).map(|index| items[index][0]).collect();
        sample.sort_unstable_by_key(|&value| order_key(value));
        // The outermost few are left to the end buckets, so that an outlier does not squeeze the rest.
        let bits = (count.ilog2() + 7).min(16);
        let spread = Spread::fit(sample[8], sample[sample.len() - 9], bits, sample.iter().step_by(4).copied());
        let mut bucket_of = Vec::with_capacity(1 << bits);
        for bucket in 1..count {
            bucket_of.resize(spread.at(sample[bucket * 32]) as usize, bucket as u16 - 1);
        }
        bucket_of.resize(1 << bits, count as u16 - 1);

        let mut indices = vec![0u16; items.len()];
        let tasks = items.chunks(CHUNK).zip(indices.chunks_mut(CHUNK));
        let starts = run.map_with("ranking", tasks, Vec::new, |buckets: &mut Vec<u16>, (items, indices)| {
            buckets.resize(items.len(), 0);
            dispatch!(run.level, _ => place(spread, items, buckets));
            let mut starts = vec![0u32; count + 2];
            for bucket in buckets.iter_mut() {
                *bucket = bucket_of[*bucket as usize];
                starts[*bucket as usize + 2] += 1;
            }
            running_totals(&mut starts);
            for (index, &bucket) in buckets.iter().enumerate() {
                let next = &mut starts[bucket as usize + 1];
                indices[*next as usize] = index as u16;
                *next += 1;
            }
            Ok(starts)
        })?;
        let sizes =
            (0..count).map(|b| starts.iter().map(|starts| (starts[b + 1] - starts[b]) as usize).sum()).collect();
        Ok(Self { indices, starts, sizes })
    }

    /// Replaces `members` with the indices in a bucket, ascending.
    pub fn members(&self, bucket: usize, members: &mut Vec<u32>) {
        members.clear();
        if self.indices.is_empty() {
            return members.extend(0..self.sizes[0] as u32);
        }
        for (chunk, (indices, starts)) in self.indices.chunks(CHUNK).zip(&self.starts).enumerate() {
            let indices = &indices[starts[bucket] as usize..starts[bucket + 1] as usize];
            members.extend(indices.iter().map(|&index| (chunk * CHUNK) as u32 + u32::from(index)));
        }
    }
}

#[inline(always)]
fn place<const N: usize>(spread: Spread, items: &[[f64; N]], places: &mut [u16]) {
    for (place, item) in places.iter_mut().zip(items) {
        *place = spread.at(item[0]) as u16;
    }
}

fn running_totals(counts: &mut [u32]) {
    let mut total = 0;
    for count in counts {
        total += *count;
        *count = total;
    }
}

/// Sorts one bucket. It keeps its buffers from one bucket to the next.
#[derive(Default)]
pub(super) struct Sorter {
    /// The indices of the keys in sorted order; equal keys keep their order.
    pub order: Vec<u32>,
    /// The runs of `order` that have equal keys.
    pub ties: Vec<Range<usize>>,
    digits: Vec<u32>,
    halfway: Vec<u32>,
    counts: Vec<u32>,
    crowd: Vec<(u64, u32)>,
}

impl Sorter {
    /// Sorts `items` by their first value: two counting passes over a short image of it, then comparisons wherever
    /// images are equal.
    pub fn sort<const N: usize>(&mut self, items: &[[f64; N]], level: Level) {
        let len = items.len();
        self.ties.clear();
        self.order.resize(len, 0);
        if len == 0 {
            return;
        }
        // Some 256 images for each item leave few of them equal.
        let half = (len.ilog2() / 2 + 5).min(11);
        let mask = (1 << half) - 1;
        self.digits.resize(len, 0);
        self.halfway.resize(len, 0);
        dispatch!(level, _ => images(items, 2 * half, &mut self.digits));

        self.counts.clear();
        self.counts.resize(2 << half, 0);
        let (low, high) = self.counts.split_at_mut(1 << half);
        for &image in &self.digits {
            low[(image & mask) as usize] += 1;
            high[(image >> half) as usize] += 1;
        }
        running_totals(low);
        running_totals(high);
        for (index, &image) in self.digits.iter().enumerate().rev() {
            let end = &mut low[(image & mask) as usize];
            *end -= 1;
            self.halfway[*end as usize] = index as u32;
        }
        for &index in self.halfway.iter().rev() {
            let end = &mut high[(self.digits[index as usize] >> half) as usize];
            *end -= 1;
            self.order[*end as usize] = index;
        }

        let (mut start, mut image) = (0, self.digits[self.order[0] as usize]);
        for end in 1..=len {
            let next = if end < len { self.digits[self.order[end] as usize] } else { u32::MAX };
            if next != image {
                if end - start > 1 {
                    self.untangle(items, start..end);
                }
                (start, image) = (end, next);
            }
        }
    }

    #[inline(never)]
    fn untangle<const N: usize>(&mut self, items: &[[f64; N]], run: Range<usize>) {
        self.crowd.clear();
        self.crowd.extend(self.order[run.clone()].iter().map(|&index| (order_key(items[index as usize][0]), index)));
        self.crowd.sort_unstable();
        self.order[run.clone()].iter_mut().zip(&self.crowd).for_each(|(slot, entry)| *slot = entry.1);
        let mut start = run.start;
        for equal in self.crowd.chunk_by(|a, b| a.0 == b.0) {
            if equal.len() > 1 {
                self.ties.push(start..start + equal.len());
            }
            start += equal.len();
        }
    }
}

#[inline(always)]
fn images<const N: usize>(items: &[[f64; N]], bits: u32, images: &mut [u32]) {
    let (mut low, mut high) = (u64::MAX, 0);
    for item in items {
        let key = order_key(item[0]);
        (low, high) = (low.min(key), high.max(key));
    }
    let value = |key: u64| f64::from_bits(if key >> 63 == 1 { key ^ 1 << 63 } else { !key });
    let sample = items.iter().step_by(items.len() / 64 + 1).map(|item| item[0]);
    let spread = Spread::fit(value(low), value(high), bits, sample);
    for (image, item) in images.iter_mut().zip(items) {
        *image = spread.at(item[0]);
    }
}
