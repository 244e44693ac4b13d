//! The definitions of visibility, by brute force in any number of features. Cubic: for a few hundred rows.

use crate::Table;

/// Where a third row must lie, on every axis, to block the view from p to q.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// Between them, ends included.
    Closed,
    /// Strictly between them.
    Open,
    /// Strictly between them, or level with p.
    HalfOpen,
}

/// Whether row `p` sees row `q`.
pub fn sees(table: &Table, p: usize, q: usize, rule: Rule) -> bool {
    let (p, q) = (table.row(p), table.row(q));
    let blocks = |r: &[f64]| {
        let inside = |((&r, &p), &q): ((&f64, &f64), &f64)| {
            (p.min(q) < r && r < p.max(q)) || (rule != Rule::Open && r == p) || (rule == Rule::Closed && r == q)
        };
        r.iter().zip(p).zip(q).all(inside) && r != p && r != q
    };
    !table.values.chunks_exact(table.features).any(blocks)
}

fn visible(table: &Table, rule: Rule, wanted: impl Fn(usize, usize) -> bool) -> Vec<[usize; 2]> {
    let all = (0..table.rows()).flat_map(|i| (0..table.rows()).map(move |j| [i, j]));
    all.filter(|&[i, j]| wanted(i, j) && sees(table, i, j, rule)).collect()
}

/// Every visible pair `[i, j]` with `i < j`, sorted.
pub fn graph(table: &Table, rule: Rule) -> Vec<[usize; 2]> {
    visible(table, rule, |i, j| i < j)
}

/// The visible pairs whose labels differ, sorted.
pub fn pairs(table: &Table, rule: Rule) -> Vec<[usize; 2]> {
    visible(table, rule, |i, j| i < j && table.labels[i] != table.labels[j])
}

/// The visible pairs `[lower, upper]` at different locations where no coordinate falls, sorted.
pub fn dominance(table: &Table, rule: Rule) -> Vec<[usize; 2]> {
    let rises = |p: &[f64], q: &[f64]| p != q && p.iter().zip(q).all(|(p, q)| p <= q);
    visible(table, rule, |i, j| rises(table.row(i), table.row(j)))
}

/// The Pareto rank of each row, where smaller is better. Quadratic.
pub fn pareto_ranks(table: &Table) -> Vec<usize> {
    let mut order: Vec<usize> = (0..table.rows()).collect();
    order.sort_by(|&a, &b| table.row(a).partial_cmp(table.row(b)).expect("no NaN"));
    let dominates = |p: &[f64], q: &[f64]| p.iter().zip(q).all(|(p, q)| p <= q) && p != q;
    let mut ranks = vec![0; table.rows()];
    for (done, &row) in order.iter().enumerate() {
        let better = order[..done].iter().filter(|&&other| dominates(table.row(other), table.row(row)));
        ranks[row] = better.map(|&other| ranks[other] + 1).max().unwrap_or(0);
    }
    ranks
}

/// The rows that see a row of another label, ascending.
pub fn participating(table: &Table, rule: Rule) -> Vec<usize> {
    let rows = 0..table.rows();
    rows.clone()
        .filter(|&p| rows.clone().any(|q| table.labels[p] != table.labels[q] && sees(table, p, q, rule)))
        .collect()
}

/// Whether no earlier row has the location and the label of `row`.
pub fn is_first(table: &Table, row: usize) -> bool {
    !(0..row).any(|other| table.labels[other] == table.labels[row] && table.row(other) == table.row(row))
}

/// The rows that a Chebyshev classifier needs under some increasing rescaling of the axes.
pub fn condense_any_stretch(table: &Table) -> Vec<usize> {
    let mut kept = participating(table, Rule::HalfOpen);
    kept.retain(|&row| is_first(table, row));
    if kept.is_empty() && table.rows() > 0 { vec![0] } else { kept }
}
