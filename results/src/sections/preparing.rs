//! What an engine spends before it runs, and how soon it has won that back.

use anyhow::Result;

use crate::lab::{Lab, pure_variants};
use crate::statistics::{best, break_even};
use crate::table::{Table, figure, millions};
use crate::workload::{Run, by_language, language_names, survey};

const FUEL: u64 = 5_000_000;

pub fn regenerate(lab: &Lab) -> Result<()> {
    let variants = pure_variants();
    let rows = survey(lab.suite("workloads")?, |workload| {
        lab.take_turns(&variants, |variant| workload.run(variant.instantiate(), lab.fuel(FUEL)))
    })?;
    let caption = format!(
        "Preparing time in µs, and the bytecode instructions after which it is repaid, at the speeds of the first \
         {}. Geometric means of the {}.",
        millions(lab.fuel(FUEL)),
        lab.best_of()
    );
    let columns = language_names().map(|language| [format!("{language}: µs"), "repaid after".into()]);
    let mut table = Table::new(&caption, "engine", columns.as_flattened());
    let least = |runs: &[Run], part: fn(&Run) -> f64| best(&runs.iter().map(part).collect::<Vec<_>>());
    let preparing = |runs: &[Run]| least(runs, |run| run.preparing);
    let pace = |runs: &[Run]| least(runs, |run| run.per_instruction);
    // The reference comes first.
    for (column, variant) in variants.iter().enumerate().skip(1) {
        let times = by_language(&rows, |row| preparing(&row[column]) / 1e3);
        let lengths = by_language(&rows, |row| {
            break_even(preparing(&row[column]), pace(&row[column]), pace(&row[0])).unwrap_or(f64::INFINITY)
        });
        let length = |length: f64| if length.is_finite() { format!("{length:.0}") } else { "never".into() };
        table.row(
            variant,
            times.into_iter().zip(lengths).flat_map(|(time, after)| [figure(time), length(after)]),
        );
    }
    lab.publish("preparing", &table.to_string())
}
