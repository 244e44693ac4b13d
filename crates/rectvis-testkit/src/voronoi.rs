//! Euclidean condensation by its definition, in big integers and any number of features. For some dozens of rows.

use num_bigint::{BigInt, Sign};

use crate::Table;
use crate::oracle::is_first;

/// The first rows of each location and label whose Voronoi cell shares a wall with a row of another label.
pub fn condense(table: &Table) -> Vec<usize> {
    let whole = integers(&table.values);
    let rows: Vec<&[BigInt]> = whole.chunks(table.features).collect();
    let first: Vec<usize> = (0..table.rows()).filter(|&row| is_first(table, row)).collect();
    let is_needed = |&p: &usize| {
        let lift = |q: usize| {
            let offset = || rows[q].iter().zip(rows[p]).map(|(to, from)| to - from);
            offset().chain([offset().map(|value| value.pow(2)).sum()]).collect::<Vec<BigInt>>()
        };
        let lifts: Vec<Vec<BigInt>> = first.iter().map(|&q| lift(q)).collect();
        let upward: Vec<BigInt> = (0..=table.features).map(|at| u8::from(at == table.features).into()).collect();
        // By Farkas' lemma, the half-space nearer to p than to q is implied by the others just when its lift is a sum
        // of theirs and the upward direction. Otherwise it gives the cell a wall.
        first.iter().zip(&lifts).filter(|&(&q, _)| table.labels[q] != table.labels[p]).any(|(&q, target)| {
            let others: Vec<&Vec<BigInt>> = lifts.iter().filter(|&other| other != target).chain([&upward]).collect();
            rows[q] == rows[p] || !is_sum(target, &others)
        })
    };
    let kept: Vec<usize> = first.iter().copied().filter(is_needed).collect();
    if kept.is_empty() && table.rows() > 0 { vec![0] } else { kept }
}

/// Whether non-negative weights give `target`: phase one of the simplex method, on a full tableau, by Bland's rule.
fn is_sum(target: &[BigInt], terms: &[&Vec<BigInt>]) -> bool {
    let equation = |at: usize| {
        let entries = terms.iter().map(|term| &term[at]).chain([&target[at]]);
        entries.map(|entry| if target[at].sign() == Sign::Minus { -entry } else { entry.clone() }).collect()
    };
    let mut rows: Vec<Vec<BigInt>> = (0..target.len()).map(equation).collect();
    let (last, mut scale) = (terms.len(), BigInt::from(1));
    let mut basic: Vec<Option<usize>> = vec![None; rows.len()];
    loop {
        let artificial = |column: usize| -> BigInt {
            rows.iter().zip(&basic).filter(|(_, basic)| basic.is_none()).map(|(row, _)| &row[column]).sum()
        };
        if artificial(last).sign() == Sign::NoSign {
            return true;
        }
        let Some(column) = (0..last).find(|&column| artificial(column).sign() == Sign::Plus) else { return false };
        let ratio = |a: usize, b: usize| &rows[a][last] * &rows[b][column];
        let candidates = (0..rows.len()).filter(|&row| rows[row][column].sign() == Sign::Plus);
        let leaving = candidates.min_by(|&a, &b| (ratio(a, b), basic[a]).cmp(&(ratio(b, a), basic[b])));
        let leaving = leaving.expect("a positive sum has a positive term");
        let pivot = rows[leaving].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(index, _)| *index != leaving) {
            let factor = row[column].clone();
            row.iter_mut().zip(&pivot).for_each(|(a, b)| *a = (&*a * &pivot[column] - &factor * b) / &scale);
        }
        (basic[leaving], scale) = (Some(column), pivot[column].clone());
    }
}

/// The values, times one power of two that makes all whole.
pub(crate) fn integers(values: &[f64]) -> Vec<BigInt> {
    let in_least_units = |value: &f64| {
        let (fraction, exponent) = (value.to_bits() % (1 << 52), value.to_bits() >> 52 & 0x7ff);
        let size = BigInt::from(fraction + (exponent.min(1) << 52)) << exponent.saturating_sub(1);
        if *value < 0.0 { -size } else { size }
    };
    let whole: Vec<BigInt> = values.iter().map(in_least_units).collect();
    let zeros = whole.iter().filter_map(BigInt::trailing_zeros).min().unwrap_or(0);
    whole.into_iter().map(|value| value >> zeros).collect()
}
