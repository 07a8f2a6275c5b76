//! Markdown tables, and the way figures are written in them.

use std::fmt::{self, Display};

use crate::statistics::{best, spread};

/// A caption over a column of names and columns of figures.
pub struct Table(String);

impl Table {
    pub fn new(caption: &str, corner: &str, columns: impl IntoIterator<Item = impl Display>) -> Table {
        let columns: Vec<_> = columns.into_iter().collect();
        let mut table = Table(format!("{caption}\n\n"));
        table.row(corner, &columns);
        table.0 += &format!("|---|{}\n", "--:|".repeat(columns.len()));
        table
    }

    pub fn row(&mut self, name: impl Display, cells: impl IntoIterator<Item = impl Display>) {
        let cells: String = cells.into_iter().map(|cell| format!(" {cell} |")).collect();
        self.0 += &format!("| {name} |{cells}\n");
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.0)
    }
}

/// About three significant digits. A mean has no value if noise has made one of its terms negative.
pub fn figure(value: f64) -> String {
    if value.is_nan() {
        return "lost in noise".into();
    }
    let decimals = [100.0, 10.0, 0.1].iter().filter(|&&limit| value < limit).count();
    format!("{value:.decimals$}")
}

pub fn with_spread(samples: &[f64]) -> String {
    format!("{} <sub>+{:.0}%</sub>", figure(best(samples)), 100.0 * spread(samples))
}

/// A figure that is in bold if it is over its target.
pub fn against(value: f64, most: f64) -> String {
    if value > most { format!("**{}**", figure(value)) } else { figure(value) }
}

pub fn millions(count: u64) -> String {
    format!("{} million", count as f64 / 1e6)
}
