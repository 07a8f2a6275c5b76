//! Tables as Markdown and as CSV, and the way figures are written in them.

use std::fmt::{self, Display};

use anyhow::Result;

use crate::statistics::geometric_mean;

/// A row of headings, over a column of names and columns of figures.
pub struct Table(Vec<Vec<String>>);

impl Table {
    pub fn new(corner: &str, columns: impl IntoIterator<Item = impl Display>) -> Table {
        let mut table = Table(Vec::new());
        table.row(corner, columns);
        table
    }

    pub fn row(&mut self, name: impl Display, cells: impl IntoIterator<Item = impl Display>) {
        self.0.push(
            [name.to_string()].into_iter().chain(cells.into_iter().map(|cell| cell.to_string())).collect(),
        );
    }

    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        self.0.iter().try_for_each(|row| writer.write_record(row))?;
        Ok(writer.into_inner()?)
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| {} |\n|---|{}", self.0[0].join(" | "), "--:|".repeat(self.0[0].len() - 1))?;
        self.0[1..].iter().try_for_each(|row| writeln!(f, "| {} |", row.join(" | ")))
    }
}

/// About three significant digits.
pub fn figure(value: f64) -> String {
    let decimals = [100.0, 10.0, 0.1].iter().filter(|&&limit| value < limit && value.fract() != 0.0).count();
    format!("{value:.decimals$}")
}

/// The mean of some programs' ratios, and in brackets the highest.
pub fn mean_and_worst<'a>(ratios: impl Iterator<Item = (&'a str, f64)>) -> String {
    let ratios: Vec<_> = ratios.collect();
    let (name, worst) = ratios.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    format!("{} ({name} {})", figure(geometric_mean(ratios.iter().map(|&(_, ratio)| ratio))), figure(worst))
}
