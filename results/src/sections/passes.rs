//! What each pass and each family of superinstructions is worth, in machine instructions as valgrind counts them.
//!
//! For each program this tool runs itself under callgrind. That process takes the program well past its start, and then
//! has a copy go on under each setting: first to warm up, and then between two calls of [`mark`], at which the count is saved.

use std::path::Path;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use lockstep_guest::{Engine, Form, Source, Variant, compile, instantiate_with, lowering};
use lockstep_lower::{Options, Pass};
use lockstep_runtime::Stop;

use crate::lab::{Lab, headline_engines};
use crate::process::{self, Invocation, installed, skipped};
use crate::table::Table;
use crate::workload::{Conditions, survey};

/// In bytecode instructions: the start that is skipped, the warming up, and what is counted.
const PHASES: [u64; 3] = [40_000_000, 1_500_000, 2_000_000];

/// What is left out, on which engine. Each engine first has a setting that leaves out nothing.
fn settings(is_module: bool) -> Vec<(String, Engine, Options)> {
    let (full, mut settings) = (lowering(if is_module { Form::Register } else { Form::Tiered }), Vec::new());
    // A module is lowered procedure by procedure, which has no other passes.
    let passes = Pass::ALL.iter().filter(|pass| !is_module || matches!(pass, Pass::Fold | Pass::Fuse));
    for engine in headline_engines() {
        settings.push((String::new(), engine, full));
        let without = |&pass: &Pass| {
            (format!("pass `{}`", pass.name()), engine, Options { passes: full.passes.without(pass), ..full })
        };
        settings.extend(passes.clone().map(without));
        let families = lockstep_dispatch::families().enumerate().filter(|_| engine == Engine::Threaded);
        settings.extend(
            families.map(|(bit, name)| {
                (format!("family `{name}`"), engine, Options { unfused: 1 << bit, ..full })
            }),
        );
    }
    settings
}

#[inline(never)]
fn mark() {
    std::hint::black_box(());
}

/// What the process under callgrind does.
pub fn count(lab: &Lab, path: &Path) -> Result<()> {
    let ([start, warming, counted], setup) =
        (PHASES.map(|length| lab.fuel(length)), Conditions::default().setup());
    let script = compile(&Source::open(path)?, &[])?;
    let mut begun = script.start_with(&setup)?;
    begun.machine_mut().fuel = Some(start);
    ensure!(begun.run(&mut *Variant::default().instantiate()) == Stop::OutOfFuel, "it ends too soon");
    for (_, engine, options) in settings(script.is_module()) {
        let (mut guest, mut engine) =
            (script.fork(&begun, &setup).map_err(anyhow::Error::msg)?, instantiate_with(engine, options));
        for fuel in [warming, counted] {
            guest.machine_mut().fuel = Some(fuel);
            ensure!(guest.run(&mut *engine) == Stop::OutOfFuel, "it ends too soon");
            mark();
        }
    }
    Ok(())
}

pub fn regenerate(lab: &Lab) -> Result<()> {
    if !installed("valgrind") {
        return lab.publish("passes", &skipped("the counts", "valgrind"));
    }
    let workloads = [lab.real()?, lab.suite("workloads")?, lab.suite("more")?].into_iter().flatten();
    let rows = survey(workloads.collect(), |workload| {
        let saved = lab.scratch("counts").display().to_string();
        let options = ["-q", "--tool=callgrind", "--dump-before=lockstep_results::sections::passes::mark"];
        let valgrind =
            Invocation::new("valgrind").args(options).args([format!("--callgrind-out-file={saved}")]);
        let own = Invocation::new(env::current_exe()?)
            .args(["count"])
            .args([&workload.path])
            .args(lab.quick.then_some("--quick"));
        process::stdout(&mut own.under(valgrind).command())?;
        let (mut full, mut extras) = (0.0, Vec::new());
        for (part, (name, engine, _)) in (2..).step_by(2).zip(settings(workload.language == "wasm")) {
            let text = fs::read_to_string(format!("{saved}.{part}"))?;
            let count: f64 =
                text.lines().find_map(|line| line.strip_prefix("totals: ")).context("no count")?.parse()?;
            if name.is_empty() {
                full = count
            } else {
                extras.push((name, engine, 100.0 * (count / full - 1.0)))
            }
        }
        Ok(extras)
    })?;
    let extras: Vec<_> = rows
        .iter()
        .flat_map(|(workload, extras)| extras.iter().map(move |extra| (workload, extra)))
        .collect();
    let mut all = Table::new("program", ["without", "engine", "percent_more_instructions"]);
    for (workload, (name, engine, extra)) in &extras {
        all.row(workload, [name.replace('`', ""), engine.to_string(), format!("{extra:.1}")]);
    }
    lab.publish_csv("passes", &all)?;

    let mut table = Table::new(
        "without",
        headline_engines().map(|engine| format!("`{engine}`: the most, and how many lose 2%")),
    );
    for (name, ..) in
        settings(false).iter().filter(|(name, engine, _)| !name.is_empty() && *engine == Engine::Threaded)
    {
        let summary = |engine| {
            let own = extras.iter().filter(|(_, extra)| (&extra.0, extra.1) == (name, engine));
            let losers = own.clone().filter(|(_, extra)| extra.2 >= 2.0).count();
            let most = own.max_by(|(_, a), (_, b)| a.2.total_cmp(&b.2)).filter(|(_, extra)| extra.2 >= 0.5);
            most.map_or("-".into(), |(workload, extra)| format!("+{:.0}% on {workload}; {losers}", extra.2))
        };
        table.row(name, headline_engines().map(summary));
    }
    lab.publish("passes", &format!("{table}\nOf {} programs.", rows.len()))
}
