//! Columns beside the features and the label: weights and groups. Each is parsed in a pass of its own, and every point needs
//! a value there.

use rectvis::schema::Remark;

use super::load::parse;
use super::table::Table;
use crate::failure::{Failure, Result, fail};
use crate::memory;
use crate::table::cell::Style;
use crate::table::data::{Choice, Data};
use crate::table::log::Log;
use crate::table::options::{Aside, ReadOptions};
use crate::wording::number;

impl Table {
    /// The weight of each point.
    pub fn weights(&mut self, aside: &Aside, options: &ReadOptions, log: &mut Log) -> Result<Vec<f64>> {
        let column = self.find(aside)?;
        let (data, styles) = self.parse_again(&Choice { features: vec![column], ..Choice::default() }, options, log)?;
        if styles[0].is_date() {
            fail!("{}: column {} holds dates, which are no weights", self.name, self.columns().mention(column));
        }
        self.weight = Some((column, styles[0]));
        let weights = self.of_points(&data, &data.values, (column, "weight"))?;
        match weights.iter().position(|&weight| !(weight > 0.0 && weight.is_finite())) {
            None => Ok(weights),
            Some(point) => {
                let problem = format!("the weight is {}, but must be positive and finite", number(weights[point]));
                Err(self.refusal_of_cell(point, &self.columns().mention(column), &problem))
            }
        }
    }

    /// A number for the group of each point, and how many groups there are. They are told apart as labels are.
    pub fn groups(&mut self, aside: &Aside, options: &ReadOptions, log: &mut Log) -> Result<(Vec<u32>, usize)> {
        let column = self.find(aside)?;
        let (data, _) = self.parse_again(&Choice { label: Some(column), ..Choice::default() }, options, log)?;
        let groups = self.of_points(&data, &data.labels, (column, "group"))?;
        let mut is_seen = memory::collect(data.label_names.as_slice().iter().map(|_| false))?;
        let count = groups.iter().filter(|&&group| !std::mem::replace(&mut is_seen[group as usize], true)).count();
        Ok((groups, count))
    }

    /// `--features` and `--label` for the columns that were guessed, as words of a command.
    pub fn guessed_flags(&self, options: &ReadOptions) -> Vec<(&'static str, String)> {
        let mut features = self.choice.features.clone();
        features.sort_unstable();
        features.dedup();
        let features = options.wanted.features.is_empty().then(|| ("features", self.columns().spell(&features)));
        let label = self.choice.label.filter(|_| options.wanted.label.is_none());
        features.into_iter().chain(label.map(|label| ("label", self.columns().spell(&[label])))).collect()
    }

    fn find(&self, aside: &Aside) -> Result<usize> {
        // Any remark was made when the other columns were chosen.
        aside.find(self.columns(), &mut Log::new())
    }

    fn parse_again(&mut self, choice: &Choice, options: &ReadOptions, log: &mut Log) -> Result<(Data, Vec<Style>)> {
        let mut own = Log { remarks: Vec::new(), progress: log.progress };
        let parsed = parse(&mut self.source, choice, options, &mut own);
        // The notes are those of the whole file, and have been made.
        log.remarks.extend(own.remarks.into_iter().filter(|remark| matches!(remark, Remark::Warning(_))));
        parsed.map_err(|failure: Failure| failure.within(&self.name))
    }

    /// Those of the `values` of another pass that belong to the points of this one.
    fn of_points<T: Copy>(&self, data: &Data, values: &[T], (column, noun): (usize, &str)) -> Result<Vec<T>> {
        let own = |point: usize| data.point(self.row(point));
        if let Some(point) = (0..self.len()).find(|&point| own(point).is_none()) {
            return Err(self.refusal_of_cell(
                point,
                &self.columns().mention(column),
                &format!("the {noun} is missing"),
            ));
        }
        memory::collect((0..self.len()).filter_map(own).map(|at| values[at]))
    }
}
