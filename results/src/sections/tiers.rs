//! How long a run must be before each way of running it pays.

use anyhow::Result;
use lockstep_guest::{Engine, Form, Variant};

use crate::chart::{self, BLUE, Bar, GREY};
use crate::lab::{Lab, headline_engines};
use crate::statistics::{best, geometric_mean};
use crate::table::{Table, figure};
use crate::workload::{Conditions, survey};

/// The lengths of run, in instructions.
const LENGTHS: [(&str, u64); 4] = [
    ("10 thousand", 10_000),
    ("300 thousand", 300_000),
    ("3 million", 3_000_000),
    ("30 million", 30_000_000),
];

pub fn regenerate(lab: &Lab) -> Result<()> {
    let forms = |engine: Engine| Form::ALL.iter().map(move |&form| Variant { engine, form });
    let variants: Vec<_> =
        [Variant::REFERENCE].into_iter().chain(headline_engines().flat_map(forms)).collect();
    let (mut all, mut panels) = (Table::new("program", ["instructions", "engine", "ms"]), Vec::new());
    for (title, length) in LENGTHS {
        let conditions =
            Conditions { fuel: Some(lab.fuel(length)), on_demand: true, ..Conditions::default() };
        let rows = survey(lab.real()?, |workload| {
            lab.take_turns(&variants, |variant| Ok(workload.run(variant.instantiate(), conditions)?.running))
        })?;
        for (workload, samples) in &rows {
            for (variant, samples) in variants.iter().zip(samples) {
                all.row(workload.name(), [length.to_string(), variant.to_string(), figure(best(samples))]);
            }
        }
        let mean = |column: usize| geometric_mean(rows.iter().map(|(_, samples)| best(&samples[column])));
        let least = best(&(0..variants.len()).map(mean).collect::<Vec<_>>());
        let bar = |(column, variant)| Bar {
            colour: if mean(column) == least { BLUE } else { GREY },
            ..Bar::new(variant, mean(column))
        };
        panels.push((title, variants.iter().enumerate().map(bar).collect()));
    }
    lab.publish_csv("tiers", &all)?;
    let title = "Milliseconds for the first so many instructions of a real program, compiling included. The fastest is blue.";
    lab.publish_chart("tiers", &chart::panels(title, &panels)?)
}
