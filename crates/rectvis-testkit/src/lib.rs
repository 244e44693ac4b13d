//! Inputs and brute-force oracles for tests and benchmarks. Nothing here calls the library that it checks.

pub mod adversary;
pub mod counting;
pub mod distances;
pub mod families;
pub mod instances;
pub mod needed;
pub mod neighbors;
pub mod oracle;
pub mod planar_rules;
pub mod random;
pub mod safety;
pub mod shapes;
pub mod ties;
pub mod voronoi;
pub mod weighted;

/// Labelled rows.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The coordinates, row after row.
    pub values: Vec<f64>,
    pub features: usize,
    pub labels: Vec<u32>,
}

impl Table {
    /// A table of two features, from `(x, y, label)`.
    pub fn planar(rows: impl IntoIterator<Item = (f64, f64, u32)>) -> Self {
        let mut table = Self { features: 2, ..Self::default() };
        for (x, y, label) in rows {
            table.values.extend([x, y]);
            table.labels.push(label);
        }
        table
    }

    pub fn rows(&self) -> usize {
        self.labels.len()
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.features..][..self.features]
    }

    /// The given rows, in the given order.
    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            values: rows.iter().flat_map(|&row| self.row(row)).copied().collect(),
            features: self.features,
            labels: rows.iter().map(|&row| self.labels[row]).collect(),
        }
    }

    /// The same table with `change` applied to every coordinate.
    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self { values: self.values.iter().map(|&value| change(value)).collect(), ..self.clone() }
    }
}
