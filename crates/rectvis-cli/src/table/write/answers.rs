//! The columns that a model adds to a table, and their values.

use rectvis::{Neighbors, Value};

use super::format::Format;
use crate::failure::{Result, fail};
use crate::table::cell::{Kind, Typed, normalize};
use crate::table::data::Columns;
use crate::table::log::Log;
use crate::wording::quoted;

const PREDICTION: &str = "prediction";

/// Whose shares of the votes are written.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Shares {
    #[default]
    None,
    OfEachLabel,
    OfOwnLabel,
}

/// What a model is asked beside the prediction.
#[derive(Clone, Copy, Default)]
pub struct Request {
    /// What the first new column is called by default, if it holds no predictions.
    pub name: Option<&'static str>,
    pub shares: Shares,
    /// How many of the nearest rows are named.
    pub neighbors: usize,
    pub max_distance: Option<f64>,
    /// On the sphere, those in one unit of a distance.
    pub kilometres: Option<f64>,
}

/// The prediction, perhaps some shares of the votes, and perhaps the row and the distance of each neighbour.
pub struct NewColumns<'a> {
    pub names: Vec<String>,
    /// The classes as text.
    pub labels: Vec<String>,
    /// Whether they are predictions, which ARFF declares as nominal.
    pub are_predictions: bool,
    classes: &'a [Value],
    kind: Kind,
    /// The number of probabilities.
    shares: usize,
}

/// What a model says about the points of a table.
pub struct Answers {
    /// The place of each point's class among the model's, or [`TOO_FAR`].
    classes: Vec<u32>,
    /// The probabilities, point after point, if they are wanted.
    shares: Vec<f64>,
    nearest: Neighbors,
    /// How many probabilities and neighbours each point has.
    widths: [usize; 2],
}

const TOO_FAR: u32 = u32::MAX;

impl Answers {
    /// For a greatest distance, `nearest` has at least one neighbour of each point.
    pub fn new(mut classes: Vec<u32>, mut shares: Vec<f64>, mut nearest: Neighbors, request: &Request) -> Self {
        let widths = [shares.len() / classes.len().max(1), request.neighbors];
        if let Some(limit) = request.max_distance {
            for (point, _) in nearest.outliers(request.neighbors, limit).enumerate().filter(|own| own.1) {
                classes[point] = TOO_FAR;
                shares[point * widths[0]..][..widths[0]].fill(0.0);
            }
        }
        if let Some(factor) = request.kilometres {
            nearest.distances.iter_mut().for_each(|distance| *distance *= factor);
        }
        Self { classes, shares, nearest, widths }
    }

    /// A class for each point, and the share of its own label.
    pub fn of_own_labels(classes: Vec<u32>, shares: Vec<f64>) -> Self {
        Self::new(classes, shares, Neighbors::default(), &Request::default())
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.classes.len()
    }

    /// The number of cells beside the predictions.
    pub fn numbers(&self) -> usize {
        self.len() * (self.widths[0] + 2 * self.widths[1])
    }

    /// The number of points that have no class.
    pub fn too_far(&self) -> usize {
        self.classes.iter().filter(|&&class| class == TOO_FAR).count()
    }

    #[inline]
    pub fn class_of(&self, point: usize) -> Option<usize> {
        Some(self.classes[point]).filter(|&class| class != TOO_FAR).map(|class| class as usize)
    }

    #[inline]
    pub fn shares_of(&self, point: usize) -> &[f64] {
        &self.shares[point * self.widths[0]..][..self.widths[0]]
    }

    /// Their rows and their distances.
    #[inline]
    pub fn neighbors_of(&self, point: usize) -> (&[usize], &[f64]) {
        let own = point * self.widths[1]..(point + 1) * self.widths[1];
        (&self.nearest.rows[own.clone()], &self.nearest.distances[own])
    }
}

impl<'a> NewColumns<'a> {
    /// Gives them names that the table has not. `name` is the user's, which the other columns take on if they must.
    pub fn new(
        classes: &'a [Value],
        name: Option<&str>,
        request: &Request,
        (file, columns): (&str, &Columns),
        format: Format,
        log: &mut Log,
    ) -> Result<Self> {
        let labels: Vec<String> = classes.iter().map(Value::to_string).collect();
        let unit = if request.kilometres.is_some() { "_km" } else { "" };
        let shares = match request.shares {
            Shares::None => Vec::new(),
            Shares::OfEachLabel => labels.iter().map(|label| format!("p_{label}")).collect(),
            Shares::OfOwnLabel => vec!["label_share".into()],
        };
        let names = |prefix: &str| -> Vec<String> {
            let shares = shares.iter().map(|name| format!("{prefix}{name}"));
            let nearest = (1..=request.neighbors).flat_map(|rank| {
                [format!("{prefix}nearest_{rank}_row"), format!("{prefix}nearest_{rank}_distance{unit}")]
            });
            std::iter::once(name.or(request.name).unwrap_or(PREDICTION).to_owned())
                .chain(shares)
                .chain(nearest)
                .collect()
        };
        let clash = |names: &[String]| {
            let mut taken: foldhash::HashSet<String> = columns.names().map(String::from).collect();
            names.iter().position(|name| !taken.insert(normalize(name)))
        };
        let mut chosen = names("");
        if let (Some(name), Some(place @ 1..)) = (name, clash(&chosen)) {
            let renamed = match (request.shares, request.neighbors) {
                (Shares::OfEachLabel, 0) => format!("the probabilities are named {name}_p_LABEL"),
                _ => format!("the names of the other new columns begin with {name}_"),
            };
            log.note(format!("the name {} is taken, so {renamed}", quoted(&chosen[place])));
            chosen = names(&format!("{name}_"));
        }
        if let Some(place) = clash(&chosen) {
            fail!(
                "{file}: there is already a column {}; give the new ones another name with --column",
                quoted(&chosen[place])
            );
        }
        if name.is_some() && !columns.has_names() && !format.is_typed() {
            log.warn(format!("--column has no effect, since {file} has no header"));
        }
        let kind = |class: &Value| match class {
            Value::Bool(_) => Kind::Boolean,
            Value::Signed(_) => Kind::Integer,
            Value::Unsigned(_) => Kind::Unsigned,
            Value::Float(_) => Kind::Float,
            Value::Text(_) | Value::Bytes(_) => Kind::Text,
        };
        let shared = classes.first().map(kind).filter(|&first| classes.iter().all(|class| kind(class) == first));
        let (are_predictions, kind) = (request.name.is_none(), shared.unwrap_or(Kind::Text));
        Ok(Self { names: chosen, labels, are_predictions, classes, kind, shares: shares.len() })
    }

    pub fn columns(&self) -> impl Iterator<Item = (String, Kind)> {
        self.names.iter().cloned().zip((0..).map(|column| self.kind_of(column)))
    }

    fn kind_of(&self, column: usize) -> Kind {
        match column.checked_sub(1 + self.shares) {
            _ if column == 0 => self.kind,
            Some(of_neighbors) if of_neighbors % 2 == 0 => Kind::Integer,
            _ => Kind::Float,
        }
    }

    /// Whether a new column holds numbers that may have a decimal mark.
    pub fn is_fraction(&self, column: usize) -> bool {
        self.kind_of(column) == Kind::Float
    }

    /// A new cell of a row. Unless `is_typed`, a class is text.
    pub fn value(&self, column: usize, point: Option<usize>, answers: &Answers, is_typed: bool) -> Typed<'_> {
        let Some(point) = point else { return Typed::Null };
        if let Some(at) = column.checked_sub(1 + self.shares) {
            let (rows, distances) = answers.neighbors_of(point);
            return if at % 2 == 0 { Typed::Integer(rows[at / 2] as i64) } else { Typed::Float(distances[at / 2]) };
        } else if column > 0 {
            return Typed::Float(answers.shares_of(point)[column - 1]);
        }
        let Some(class) = answers.class_of(point) else { return Typed::Null };
        match self.classes[class] {
            _ if !is_typed || self.kind == Kind::Text => Typed::Text(&self.labels[class]),
            Value::Bool(value) => Typed::Integer(value.into()),
            Value::Signed(value) => Typed::Integer(value),
            Value::Unsigned(value) => Typed::Integer(value.cast_signed()),
            Value::Float(value) => Typed::Float(value),
            Value::Text(_) | Value::Bytes(_) => Typed::Text(&self.labels[class]),
        }
    }
}
