//! The weights of rows and of classes. No sum or product of them is rounded where that could change a winner.

use std::cmp::Ordering;
use std::sync::Arc;

use num_bigint::{BigInt, Sign};

use crate::error::check_count;
use crate::geometry::exact::{ExactSum, scaled, split, two_product, two_to};
use crate::runtime::memory::{self, Grow};
use crate::{ClassWeights, Error, Options, Result};

/// A float and a power of two, which together cannot overflow or underflow.
pub(super) type Scaled = (f64, i32);

/// The weight of a class. Balanced ones share their numerator, so their ratios are exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ratio {
    pub numerator: f64,
    pub denominator: u32,
}

/// Some numbers, each the exact sum of a few floats.
#[derive(Default)]
pub(super) struct Sums {
    terms: Vec<f64>,
    ends: Vec<usize>,
}

/// The weights of some rows, or of groups of them, and those of the classes.
pub(super) struct Weighing {
    /// Without these, each row weighs 1.
    pub rows: Option<Sums>,
    pub classes: Option<Arc<Vec<Ratio>>>,
}

pub(super) fn is_weight(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

impl Weighing {
    /// Those of the options, if they have any, for rows of these classes, of which there are `count`.
    pub fn of(options: &Options, classes: &[u32], count: usize) -> Result<Option<Self>> {
        let rows = options.sample_weights.map(|weights| {
            check_count(weights.len(), "weights", classes.len(), "rows")?;
            match weights.iter().position(|&weight| !is_weight(weight)) {
                Some(row) => Err(Error::Weight { row, weight: weights[row] }),
                None => Ok(Sums {
                    terms: memory::collect(weights.iter().copied())?,
                    ends: memory::collect(1..=weights.len())?,
                }),
            }
        });
        let ratios = options.class_weights.map(|weights| match weights {
            ClassWeights::Balanced => {
                let even = Ratio { numerator: classes.len() as f64 / count as f64, denominator: 0 };
                let mut ratios = memory::filled(even, count)?;
                classes.iter().for_each(|&class| ratios[class as usize].denominator += 1);
                Ok(ratios)
            }
            ClassWeights::Given(weights) => {
                check_count(weights.len(), "class weights", count, "classes")?;
                match weights.iter().position(|&weight| !is_weight(weight)) {
                    Some(class) => Err(Error::ClassWeight { class, weight: weights[class] }),
                    None => memory::collect(weights.iter().map(|&numerator| Ratio { numerator, denominator: 1 })),
                }
            }
        });
        Ok(Self::new(rows.transpose()?, ratios.transpose()?))
    }

    /// `None` if nothing has a weight.
    pub fn new(rows: Option<Sums>, classes: Option<Vec<Ratio>>) -> Option<Self> {
        (rows.is_some() || classes.is_some()).then(|| Self { rows, classes: classes.map(Arc::new) })
    }

    /// Those of some of its rows.
    pub fn select(&self, chosen: &[usize]) -> Result<Self> {
        let rows = self.rows.as_ref().map(|all| all.select(chosen)).transpose()?;
        Ok(Self { rows, classes: self.classes.clone() })
    }

    pub fn nbytes(&self) -> usize {
        self.rows.as_ref().map_or(0, Sums::nbytes)
    }
}

impl Sums {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn at(&self, index: usize) -> &[f64] {
        &self.terms[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub fn push(&mut self, terms: &[f64]) -> Result<()> {
        self.terms.try_extend(terms.iter().copied())?;
        self.ends.try_push(self.terms.len())
    }

    /// Adds a sum of many terms, as one term for each 53 of its bits. One that is beyond the floats stays as it is.
    pub fn push_shortened(&mut self, terms: &[f64]) -> Result<()> {
        if let Some(sum) = unrounded(terms.iter().copied()) {
            return self.push(&[sum]);
        }
        let (mut rest, exponent) = exact(terms.iter().map(|&term| (1.0, term))).value();
        if rest.bits() as i32 + exponent > f64::MAX_EXP {
            return self.push(terms);
        }
        while rest.sign() == Sign::Plus {
            let (head, dropped) = head(&rest);
            self.terms.try_push(scaled(head as f64, exponent + dropped))?;
            rest -= BigInt::from(head) << dropped;
        }
        self.push(&[])
    }

    pub fn select(&self, chosen: &[usize]) -> Result<Self> {
        let mut some = Self::default();
        chosen.iter().try_for_each(|&index| some.push(self.at(index))).map(|()| some)
    }

    pub fn clear(&mut self) {
        self.terms.clear();
        self.ends.clear();
    }

    pub fn shrink_to_fit(&mut self) {
        self.terms.shrink_to_fit();
        self.ends.shrink_to_fit();
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.terms[..]) + size_of_val(&self.ends[..])
    }
}

/// The sum, if no step rounds it. Of a sum and the larger of its two terms, the difference is exact.
fn unrounded(mut terms: impl Iterator<Item = f64>) -> Option<f64> {
    terms.try_fold(0.0, |sum, term| Some(sum + term).filter(|next| next - sum == term && next - term == sum))
}

/// The first 53 bits of a positive number, and how many follow them.
fn head(whole: &BigInt) -> (u64, i32) {
    let dropped = whole.bits().saturating_sub(53);
    (u64::try_from(whole >> dropped).expect("53 bits are left"), dropped as i32)
}

/// The sum of some products.
#[inline]
pub(super) fn exact(products: impl Iterator<Item = (f64, f64)>) -> ExactSum {
    let mut sum = ExactSum::new();
    products.for_each(|(a, b)| sum.add_product(a, b));
    sum
}

impl Ratio {
    pub const ONE: Self = Self { numerator: 1.0, denominator: 1 };

    pub fn rounded(self) -> f64 {
        self.numerator / f64::from(self.denominator)
    }

    /// This times the mean weight of some rows, whose weights add up to the `terms`. It errs by less than 5 × 2^-53, has
    /// the same bits however the sum is split into terms, and its float is from 1/2 to 1.
    pub fn times_mean(self, terms: impl Iterator<Item = f64> + Clone, rows: u32) -> Scaled {
        let (sum, exponent) = unrounded(terms.clone()).map(|sum| (sum, 0)).unwrap_or_else(|| {
            let (whole, exponent) = exact(terms.map(|term| (1.0, term))).value();
            let (head, dropped) = head(&whole);
            (head as f64, exponent + dropped)
        });
        let [sum, own] = [sum, self.numerator].map(libm::frexp);
        let mean = libm::frexp(sum.0 / f64::from(rows) * (own.0 / f64::from(self.denominator)));
        (mean.0, exponent + sum.1 + own.1 + mean.1)
    }

    /// This times a sum and the denominator of the `other`, as an integer and an exponent of two.
    pub fn times(self, sum: &ExactSum, other: Self) -> (BigInt, i32) {
        let ((whole, exponent), (mantissa, own)) = (sum.value(), split(self.numerator));
        (whole * (mantissa as u128 * u128::from(other.denominator)), exponent + own)
    }
}

/// Compares two sums of products, each times its ratio. The first factor of each product is whole, and below 2^32. Big integers
/// make a close vote take 1.4 times as long, so only ratios that could overflow get those.
pub(super) fn compare<P: Iterator<Item = (f64, f64)>>((of_a, a): (Ratio, P), (of_b, b): (Ratio, P)) -> Ordering {
    if of_a.numerator.max(of_b.numerator) > two_to(900) {
        let (a, b) = (of_a.times(&exact(a), of_b), of_b.times(&exact(b), of_a));
        let least = a.1.min(b.1);
        return (a.0 << (a.1 - least)).cmp(&(b.0 << (b.1 - least)));
    }
    // With a whole factor, no part of a product has a bit below those of the other factor, so none underflows.
    let mut difference = ExactSum::new();
    for (products, own, other, sign) in [(a, of_a, of_b, 1.0), (b, of_b, of_a, -1.0)] {
        let ratio =
            if of_a == of_b { [sign, 0.0] } else { two_product(sign * own.numerator, other.denominator.into()) };
        for (factor, term) in products {
            let all = ratio.into_iter().filter(|&part| part != 0.0).flat_map(|part| two_product(part, factor));
            all.for_each(|part| difference.add_product(part, term));
        }
    }
    difference.sign()
}
