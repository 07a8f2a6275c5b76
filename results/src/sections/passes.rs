//! The slowdown when one pass is switched off.

use anyhow::Result;
use lockstep::Form;
use lockstep::internal::{instantiate_with, lowering};
use lockstep_lower::{Options, Pass};

use crate::lab::{Lab, fast_engines};
use crate::statistics::best;
use crate::table::{Table, figure, millions};
use crate::workload::{by_language, language_names, survey};

const FUEL: u64 = 50_000_000;

pub fn regenerate(lab: &Lab) -> Result<()> {
    let full = lowering(Form::Register);
    let without = |&pass| Options { passes: full.passes.without(pass), ..full };
    // The full set runs twice: the second shows what noise alone does to a ratio.
    let settings: Vec<_> = [full].into_iter().chain(Pass::ALL.iter().map(without)).chain([full]).collect();
    let mut columns = Vec::new();
    let mut slowdowns = vec![Vec::new(); settings.len() - 1];
    for engine in fast_engines().into_iter().filter(|engine| matches!(engine.name(), "threaded" | "jit")) {
        let rows = survey(lab.suite("workloads")?, |workload| {
            lab.take_turns(&settings, |&options| {
                Ok(workload.run(instantiate_with(engine, options), lab.fuel(FUEL))?.per_instruction)
            })
        })?;
        columns.extend(language_names().map(|language| format!("{engine}, {language}")));
        for (setting, cells) in (1..).zip(&mut slowdowns) {
            cells.extend(by_language(&rows, |row| best(&row[setting]) / best(&row[0])).map(figure));
        }
    }
    let caption = format!(
        "Running time without the pass over that with every pass, on the first {} instructions. Geometric means \
         of the {}.",
        millions(lab.fuel(FUEL)),
        lab.best_of()
    );
    let mut table = Table::new(&caption, "without", columns);
    for (name, cells) in
        Pass::ALL.iter().map(|pass| pass.name()).chain(["nothing (the noise)"]).zip(slowdowns)
    {
        table.row(name, cells);
    }
    lab.publish("passes", &table.to_string())
}
