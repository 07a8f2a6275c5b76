//! Each engine in each form on the real programs, beside the WebAssembly runtimes on the same modules.

use anyhow::Result;
use lockstep_guest::{Engine, Form, Variant};

use crate::chart::{self, BLUE, Bar, GREY};
use crate::lab::{Lab, fast_engines, usual};
use crate::runtime::Runtime;
use crate::statistics::geometric_mean;
use crate::table::{Table, figure};
use crate::workload::{Conditions, Workload, survey};

/// What one run took, in milliseconds and MiB.
#[derive(Clone, Copy)]
pub struct Cost {
    pub preparing: f64,
    pub running: f64,
    peak: Option<f64>,
}

impl Cost {
    pub fn whole(self) -> f64 {
        self.preparing + self.running
    }
}

/// For each program, the best run of each runtime.
pub struct Race {
    runtimes: Vec<Runtime>,
    rows: Vec<(Workload, Vec<Cost>)>,
}

impl Race {
    fn column(&self, runtime: Runtime) -> Option<Vec<Cost>> {
        let index = self.runtimes.iter().position(|&other| other == runtime)?;
        Some(self.rows.iter().map(|(_, costs)| costs[index]).collect())
    }

    /// The mean of a part of the cost of a runtime that has run.
    pub fn mean(&self, runtime: Runtime, part: impl Fn(Cost) -> f64) -> f64 {
        geometric_mean(self.column(runtime).into_iter().flatten().map(part))
    }

    /// One runtime's whole time over another's: the mean, and the worst with its program.
    fn against(&self, ours: Runtime, theirs: Runtime) -> String {
        let (Some(ours), Some(theirs)) = (self.column(ours), self.column(theirs)) else { return "-".into() };
        let ratios = ours.iter().zip(theirs).map(|(ours, theirs)| ours.whole() / theirs.whole());
        crate::table::mean_and_worst(self.rows.iter().map(|(workload, _)| workload.name()).zip(ratios))
    }
}

pub fn regenerate(lab: &Lab) -> Result<Race> {
    let (peers, notes) = Runtime::peers();
    let runtimes: Vec<_> = Variant::fast().map(Runtime::Lockstep).chain(peers.iter().copied()).collect();
    let least = |costs: Vec<Cost>| costs.into_iter().min_by(|a, b| a.whole().total_cmp(&b.whole()));
    let rows = survey(lab.real()?, |workload| {
        let samples = lab.take_turns(&runtimes, |&runtime| measure(lab, runtime, workload))?;
        Ok(samples.into_iter().filter_map(least).collect())
    })?;
    let race = Race { runtimes, rows };

    let mut all = Table::new("program", ["runtime", "preparing_ms", "running_ms", "peak_mib"]);
    for (workload, costs) in &race.rows {
        for (runtime, cost) in race.runtimes.iter().zip(costs) {
            let peak = cost.peak.map(figure).unwrap_or_default();
            all.row(workload.name(), [runtime.name(), figure(cost.preparing), figure(cost.running), peak]);
        }
    }
    lab.publish_csv("engines", &all)?;

    let native = race.mean(Runtime::Native, Cost::whole);
    let mut table = Table::new("", ["preparing, ms", "running, ms", "÷ native", "÷ wasmi", "÷ Winch"]);
    for &runtime in &race.runtimes {
        let preparing = Some(race.mean(runtime, |cost| cost.preparing)).filter(|&time| time > 0.0);
        let times = [preparing.map_or("-".into(), figure), figure(race.mean(runtime, |cost| cost.running))];
        let ratios = [Runtime::Wasmi, Runtime::WINCH]
            .map(|peer| if peer == runtime { "1".into() } else { race.against(runtime, peer) });
        table.row(
            runtime.name(),
            times.into_iter().chain([figure(race.mean(runtime, Cost::whole) / native)]).chain(ratios),
        );
    }
    lab.publish(
        "engines",
        &format!("{table}\nThe {}. In brackets is the worst program.\n\n{notes}", lab.best_of()),
    )?;

    let panel = |compiles: bool| {
        let ours = fast_engines().into_iter().filter(|&engine| (engine == Engine::default()) == compiles);
        let theirs = peers
            .iter()
            .filter(|&&peer| (peer != Runtime::Wasmi) == compiles)
            .map(|&peer| (peer.name(), peer, GREY));
        let runtimes =
            ours.map(|engine| (engine.to_string(), Runtime::Lockstep(usual(engine)), BLUE)).chain(theirs);
        let mut bars: Vec<_> = runtimes
            .map(|(name, runtime, colour)| Bar {
                name,
                value: race.mean(runtime, Cost::whole) / native,
                colour,
            })
            .collect();
        bars.sort_by(|a, b| a.value.total_cmp(&b.value));
        bars
    };
    let title = "Real programs: whole time over native code's. Lockstep is blue.";
    lab.publish_chart(
        "headline",
        &chart::panels(title, &[("compilers", panel(true)), ("interpreters", panel(false))])?,
    )?;
    Ok(race)
}

/// The pure forms run in this process, where they can be made to prepare all of a program first.
fn measure(lab: &Lab, runtime: Runtime, workload: &Workload) -> Result<Cost> {
    let loading = match runtime {
        Runtime::Lockstep(variant) if variant.form != Form::Tiered => {
            let run = workload.run(variant.instantiate(), Conditions::default())?;
            return Ok(Cost {
                preparing: workload.loading()? + run.preparing,
                running: run.running,
                peak: None,
            });
        }
        Runtime::Lockstep(_) => workload.loading()?,
        _ => 0.0,
    };
    let (whole, peak) = runtime.invocation(lab, &workload.path)?.cost(&workload.expected)?;
    Ok(match runtime.own_account(lab)? {
        Some([preparing, running]) => Cost { preparing, running, peak: None },
        None => Cost { preparing: loading, running: whole - loading, peak },
    })
}
