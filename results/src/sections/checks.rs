//! What exact fuel and explicit bounds checks cost, on the real programs.

use anyhow::Result;
use lockstep_guest::Engine;

use crate::chart::{self, Bar};
use crate::lab::{Lab, usual};
use crate::statistics::{best, geometric_mean};
use crate::table::{Table, figure};
use crate::workload::{Conditions, survey};

pub fn regenerate(lab: &Lab) -> Result<()> {
    let (plain, jit) = (Conditions::default(), Engine::default());
    let (metered, checked) =
        (Conditions { fuel: Some(u64::MAX), ..plain }, Conditions { checks_bounds: true, ..plain });
    let runs = [
        (jit, plain),
        (jit, checked),
        (jit, metered),
        (Engine::Threaded, plain),
        (Engine::Threaded, metered),
    ];
    // Each with the positions of the run that pays for it and of the one that does not.
    let costs = [("jit: bounds checks", 1, 0), ("jit: fuel", 2, 0), ("threaded: fuel", 4, 3)];
    let rows = survey(lab.real()?, |workload| {
        let times = lab.take_turns(&runs, |&(engine, conditions)| {
            Ok(workload.run(usual(engine).instantiate(), conditions)?.running)
        })?;
        Ok(costs.map(|(_, with, without)| best(&times[with]) / best(&times[without])))
    })?;
    let mut all = Table::new("program", costs.map(|(name, ..)| name));
    rows.iter().for_each(|(workload, ratios)| all.row(workload.name(), ratios.map(figure)));
    lab.publish_csv("checks", &all)?;

    let panel = |column: usize| {
        let mean = Bar::new("mean", geometric_mean(rows.iter().map(|(_, ratios)| ratios[column])));
        let each = rows.iter().map(|(workload, ratios)| Bar {
            colour: chart::GREY,
            ..Bar::new(workload.name(), ratios[column])
        });
        (costs[column].0, [mean].into_iter().chain(each).collect())
    };
    lab.publish_chart("checks", &chart::panels("Time with it over time without.", &[0, 1, 2].map(panel))?)
}
