//! Each engine in each form, in time for one bytecode instruction.

use anyhow::Result;
use lockstep::Form;
use lockstep::internal::Variant;

use crate::chart::{self, BLUE, Bar, GREY, ORANGE};
use crate::lab::{Lab, PURE_FORMS, pure_variants};
use crate::statistics::best;
use crate::table::{Table, figure, millions, with_spread};
use crate::workload::{by_language, language_names, survey};

const FUEL: u64 = 100_000_000;
const REFERENCE_FUEL: u64 = 10_000_000;

pub fn regenerate(lab: &Lab) -> Result<()> {
    let variants = pure_variants();
    let (fuel, reference_fuel) = (lab.fuel(FUEL), lab.fuel(REFERENCE_FUEL));
    let rows = survey(lab.suite("workloads")?, |workload| {
        lab.take_turns(&variants, |&variant| {
            let fuel = if variant == Variant::REFERENCE { reference_fuel } else { fuel };
            Ok(workload.run(variant.instantiate(), fuel)?.per_instruction)
        })
    })?;
    let means: Vec<_> =
        (0..variants.len()).map(|column| by_language(&rows, |row| best(&row[column]))).collect();

    let mut text = format!(
        "Nanoseconds per bytecode instruction over the first {} (the reference: {}), with fuel counted; {}, and \
         how much slower the worst round was.\n\n",
        millions(fuel),
        millions(reference_fuel),
        lab.best_of()
    );
    for form in PURE_FORMS {
        let columns = || (0..variants.len()).filter(|&column| variants[column].form == form);
        let mut table =
            Table::new(&format!("In {form} form:"), "workload", columns().map(|at| variants[at].engine));
        for (workload, row) in &rows {
            table.row(workload, columns().map(|at| with_spread(&row[at])));
        }
        for (index, language) in language_names().iter().enumerate() {
            table.row(format!("{language}, geometric mean"), columns().map(|at| figure(means[at][index])));
        }
        text += &table.to_string();
    }
    lab.publish("forms", &text)?;

    let bars = |language: usize| {
        variants.iter().zip(&means).map(|(&variant, means)| bar(variant, means[language])).collect()
    };
    let panels: Vec<_> = language_names().into_iter().zip((0..).map(bars)).collect();
    let title = "Nanoseconds per bytecode instruction, as a geometric mean; shorter is faster.";
    lab.publish_chart("forms", &chart::panels(title, &panels)?)
}

fn bar(variant: Variant, value: f64) -> Bar {
    let colour = match variant.form {
        _ if variant == Variant::REFERENCE => GREY,
        Form::Stack => ORANGE,
        _ => BLUE,
    };
    Bar { name: variant.to_string(), value, target: None, colour }
}
