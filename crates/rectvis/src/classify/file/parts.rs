//! What a file of any version holds, and the checks by which that becomes a classifier.

use std::sync::Arc;

use super::bytes::{Reader, Writer, damaged};
use crate::classify::labels::Group;
use crate::classify::model::{Model, State};
use crate::classify::rule::{DecisionRule, Extent};
use crate::classify::stage::Preparation;
use crate::classify::stored::Stored;
use crate::classify::table::Region;
use crate::classify::weights::{Ratio, Weighing, is_weight};
use crate::classify::{Classifier, StoredLabel, Value, fit};
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::geometry::sphere::AngleUnit;
use crate::input::schema::Schema;
use crate::input::{FloatVec, with_floats};
use crate::runtime::{Run, memory};
use crate::{Error, MAX_ROWS, Options, Points, Result, Weights};

/// In the order of their codes.
const SPACES: [Space; 6] = [
    Space::Flat(Norm::Euclidean),
    Space::Flat(Norm::Manhattan),
    Space::Flat(Norm::Chebyshev),
    Space::Sphere(AngleUnit::Degrees),
    Space::Sphere(AngleUnit::Radians),
    Space::Cosine,
];
const WEIGHTS: [Weights; 2] = [Weights::Uniform, Weights::Distance];

pub(super) fn write_rule(file: &mut Writer, rule: DecisionRule) -> Result<()> {
    file.code(&SPACES, rule.space)?;
    file.code(&WEIGHTS, rule.weights)?;
    file.count(rule.neighbors as usize)?;
    file.count(rule.features)
}

pub(super) fn read_rule(file: &mut Reader) -> Result<DecisionRule> {
    let (space, weights) = (file.code(&SPACES, "metric")?, file.code(&WEIGHTS, "weighting")?);
    Ok(DecisionRule { space, weights, neighbors: file.number()?, features: file.count()? })
}

#[inline]
pub(super) fn group(bytes: &[u8; 12]) -> Group {
    let [class, copies, row] = [0, 1, 2].map(|index| u32::from_le_bytes(bytes.as_chunks().0[index]));
    Group { class, copies, row }
}

/// Read, and not yet checked.
pub(super) struct Parts {
    pub rule: DecisionRule,
    pub schema: Schema,
    pub region: Region,
    pub extent: Option<Extent>,
    pub metadata: Vec<(String, String)>,
    pub labels: Vec<Value>,
    pub coordinates: FloatVec,
    pub groups: Vec<Group>,
    /// That of the groups.
    pub weighing: Option<Weighing>,
    /// Whether the groups are the rows of the training set.
    pub all_rows: bool,
}

impl Parts {
    pub fn build<L: StoredLabel>(self, options: &Options, run: &Run) -> Result<Classifier<L>> {
        let refused = |error| if let Error::OutOfMemory { .. } = error { error } else { damaged(error) };
        let points =
            with_floats!(self.coordinates.floats(), all => Points::new(all, self.rule.features)).map_err(refused)?;
        let positions = self.rule.space.own_positions(&points).map_err(refused)?;
        self.check(points.rows()).map_err(refused)?;
        let extent = if self.all_rows { self.rule.extent(&points)? } else { self.extent };
        let Self { rule, schema, region, metadata, labels, coordinates, groups, weighing, all_rows, .. } = self;
        let classes = memory::try_collect(labels.iter().map(|value| {
            let wanted = std::any::type_name::<L>();
            L::from_value(value).ok_or_else(|| Error::Model { cause: format!("the label {value:?} is no {wanted}") })
        }))?;
        let at = if options.deferred { Preparation::AllRows } else { Preparation::Tabulated };
        let row_numbers = memory::collect(groups.iter().take_while(|_| all_rows).map(|group| group.row))?;
        let (state, roster) = if rule.is_wide() {
            let (stage, roster) =
                fit::wide(rule, coordinates, (|index| groups[index as usize], weighing), all_rows, run)?;
            (State::Indexed(stage.prepared(at, run)?.into()), roster)
        } else if all_rows {
            let points = with_floats!(coordinates.floats(), all => Points::new(all, rule.features))?;
            let numbers = memory::collect(groups.iter().map(|group| group.class))?;
            let (stage, roster) = fit::staged(rule, (&points, numbers.into(), weighing), at, true, run)?;
            (State::Indexed(stage.into()), roster)
        } else {
            let stored = Stored { rule, coordinates: coordinates.into_doubles()?, positions, groups, weighing, region };
            if options.deferred {
                (State::Stored(stored), None)
            } else {
                let stage = stored.indexed(run)?;
                drop(stored);
                (State::Indexed(stage.prepared(at, run)?.into()), None)
            }
        };
        let model = Model::new(state, roster, options, run).into();
        let classifier =
            Classifier { model, classes, schema: schema.into(), metadata, row_numbers: Arc::default(), extent };
        if all_rows { classifier.with_row_numbers(row_numbers) } else { Ok(classifier) }
    }

    /// A checksum shows accidents, but anyone can write one. So all that a model relies on is checked.
    fn check(&self, places: usize) -> Result<()> {
        let Self { rule, groups, region, .. } = self;
        let fail = |cause: &str| Err(Error::Model { cause: cause.into() });
        let rows: u64 = groups.iter().map(|group| u64::from(group.copies)).sum();
        let intervals = if rule.is_wide() { 0 } else { rule.features };
        let is_interval = |[low, high]: &[f64; 2]| low.is_finite() && high.is_finite() && low <= high;
        if places != groups.len() {
            fail("it has not one place for each row")
        } else if groups.iter().any(|group| group.class as usize >= self.labels.len() || group.copies == 0) {
            fail("a row has no label, or no copies")
        } else if self.all_rows && rows != groups.len() as u64 {
            fail("it is said to list all rows, but one stands for several")
        } else if !groups.is_sorted_by(|a, b| a.row < b.row) || groups.iter().any(|last| last.row as usize >= MAX_ROWS)
        {
            fail("its row numbers repeat, fall or are out of range")
        } else if !(1..=rows).contains(&rule.neighbors.into()) || rows > MAX_ROWS as u64 {
            fail(&format!("it has {rows} rows for {} neighbours", rule.neighbors))
        } else if region.len() != intervals || !region.iter().all(is_interval) {
            fail("its region is no box")
        } else if self.extent.is_some_and(|[low, high]| !(0..2).all(|axis| is_interval(&[low[axis], high[axis]]))) {
            fail("the box of its rows is none")
        } else if !self.has_sound_weights() {
            fail("its weights are not one positive, finite number for each row or label")
        } else {
            check_labels(&self.labels).and_then(|()| self.schema.check())
        }
    }

    fn has_sound_weights(&self) -> bool {
        let Some(Weighing { rows, classes }) = &self.weighing else { return true };
        let is_sum = |terms: &[f64]| !terms.is_empty() && terms.iter().all(|&term| is_weight(term));
        let is_ratio = |ratio: &Ratio| is_weight(ratio.numerator) && ratio.denominator > 0;
        rows.iter().all(|rows| rows.len() == self.groups.len() && (0..rows.len()).all(|row| is_sum(rows.at(row))))
            && classes.iter().all(|classes| classes.len() == self.labels.len() && classes.iter().all(is_ratio))
    }
}

/// Refuses labels that cannot name a class each: NaN, and two that are equal, also as numbers of different types.
pub(super) fn check_labels(labels: &[Value]) -> Result<()> {
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    enum Key<'a> {
        Bool(bool),
        Whole(i128),
        Bits(u64),
        Text(&'a str),
        Bytes(&'a [u8]),
    }
    let mut keys = memory::try_collect(labels.iter().zip(0..).map(|(label, place): (_, usize)| {
        let key = match *label {
            Value::Bool(value) => Key::Bool(value),
            Value::Signed(value) => Key::Whole(value.into()),
            Value::Unsigned(value) => Key::Whole(value.into()),
            Value::Float(value) if value.is_nan() => return Err(Error::Model { cause: "a label is NaN".into() }),
            Value::Float(value) if value.fract() == 0.0 && value.abs() < 1e20 => Key::Whole(value as i128),
            Value::Float(value) => Key::Bits(value.to_bits()),
            Value::Text(ref value) => Key::Text(value),
            Value::Bytes(ref value) => Key::Bytes(value),
        };
        Ok((key, place))
    }))?;
    keys.sort_unstable();
    match keys.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(Error::Model { cause: format!("two classes have the label {}", labels[pair[0].1]) }),
        None => Ok(()),
    }
}
