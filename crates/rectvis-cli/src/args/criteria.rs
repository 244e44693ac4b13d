//! `--minimize` and `--maximize`: the features, and which way each is better.

use clap::Args;

use super::flags::Common;
use crate::console::Console;
use crate::failure::{Result, fail};
use crate::table::{ReadOptions, Table};

#[derive(Args)]
pub struct Criteria {
    /// Features in which smaller is better, as it is in those of --features
    #[arg(long, value_name = "A,B,..", value_delimiter = ',', display_order = 0)]
    minimize: Vec<String>,
    /// Features in which greater is better; once any feature is named, no others are guessed
    #[arg(long, value_name = "A,B,..", value_delimiter = ',', display_order = 0)]
    maximize: Vec<String>,
}

impl Criteria {
    /// How to read the file: with the columns of `--features`, and then the others that are named here.
    pub fn read_options(&self, common: &Common) -> ReadOptions {
        let mut options = common.read_options(None);
        options.wanted.features.extend(self.minimize.iter().chain(&self.maximize).cloned());
        options.wanted.may_repeat = !(self.minimize.is_empty() && self.maximize.is_empty());
        options
    }

    /// For each feature of a table that was read so, whether greater is better.
    pub fn maximized(&self, table: &Table, console: &Console) -> Result<Vec<bool>> {
        let (smaller, greater) = (table.features_among(&self.minimize)?, table.features_among(&self.maximize)?);
        if let Some(both) = (0..table.features()).find(|&feature| smaller[feature] && greater[feature]) {
            fail!("column {} is named by both --minimize and --maximize", table.mention(both));
        }
        if table.features() == 1 && (smaller[0] || greater[0]) {
            let only = table.mention(0);
            console.note(&format!("column {only} is the only feature; name any others with --minimize or --maximize"));
        }
        Ok(greater)
    }
}
