//! What each pass and each family of superinstructions is worth, in machine instructions as valgrind counts them.
//!
//! For each program this tool runs itself under callgrind. That process takes the program well past its start, and then
//! has a copy go on under each setting: first to warm up, and then between two calls of [`mark`], at which the count is saved.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs, thread};

use anyhow::{Context, Result, ensure};
use lockstep_guest::{Engine, Form, Source, Variant, compile, instantiate_with, lowering};
use lockstep_lower::{Options, Pass};
use lockstep_runtime::Stop;

use crate::lab::{Lab, headline_engines};
use crate::process::{self, Invocation, installed, skipped};
use crate::table::Table;
use crate::workload::{Conditions, Workload};

/// In bytecode instructions: the start that is skipped, the warming up, and what is counted.
const KERNEL_PHASES: [u64; 3] = [40_000_000, 1_500_000, 2_000_000];
/// A real program takes longer to come to its work.
const MODULE_PHASES: [u64; 3] = [500_000_000, 3_000_000, 5_000_000];

/// A program, what is left out, the engine, and how many percent more instructions that takes.
type Extra = (String, String, String, f64);

/// What is left out, on which engine. Each engine first has a setting that leaves out nothing.
fn settings(is_module: bool) -> Vec<(String, Engine, Options)> {
    let (full, mut settings) = (lowering(if is_module { Form::Register } else { Form::Tiered }), Vec::new());
    // A module is lowered procedure by procedure, which has no other passes.
    let passes = Pass::ALL.iter().filter(|pass| !is_module || matches!(pass, Pass::Fold | Pass::Fuse));
    for engine in headline_engines() {
        settings.push((String::new(), engine, full));
        let without = |&pass: &Pass| {
            (format!("pass {}", pass.name()), engine, Options { passes: full.passes.without(pass), ..full })
        };
        settings.extend(passes.clone().map(without));
        let families = lockstep_dispatch::families().enumerate().filter(|_| engine == Engine::Threaded);
        settings
            .extend(families.map(|(bit, name)| {
                (format!("family {name}"), engine, Options { unfused: 1 << bit, ..full })
            }));
    }
    settings
}

#[inline(never)]
fn mark() {
    std::hint::black_box(());
}

/// What the process under callgrind does.
pub fn count(lab: &Lab, path: &Path) -> Result<()> {
    let (script, setup) = (compile(&Source::open(path)?, &[])?, Conditions::default().setup());
    let [start, warming, counted] =
        if script.is_module() { MODULE_PHASES } else { KERNEL_PHASES }.map(|length| lab.fuel(length));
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

/// With `only`, it counts just the programs that have one of those in their names.
pub fn regenerate(lab: &Lab, only: &[String]) -> Result<()> {
    if !installed("valgrind") {
        return lab.publish("passes", &skipped("the counts", "valgrind"));
    }
    let workloads: Vec<_> =
        [lab.real()?, lab.suite("workloads")?, lab.suite("more")?].into_iter().flatten().collect();
    let (saved, settings): (Vec<Extra>, _) = (lab.read_csv("passes")?, settings(false));
    let is_counted =
        |workload: &&Workload| only.is_empty() || only.iter().any(|part| workload.to_string().contains(part));
    let mut extras = measure_all(lab, &workloads.iter().filter(is_counted).collect::<Vec<_>>())?;
    extras.extend(saved.into_iter().filter(|extra| {
        settings.iter().any(|(name, ..)| *name == extra.1)
            && workloads.iter().any(|workload| !is_counted(&workload) && workload.to_string() == extra.0)
    }));
    extras.sort_by(|a, b| a.0.cmp(&b.0));
    let mut all = Table::new("program", ["without", "engine", "percent_more_instructions"]);
    extras
        .iter()
        .for_each(|(program, name, engine, extra)| all.row(program, [name, engine, &format!("{extra:.1}")]));
    lab.publish_csv("passes", &all)?;

    let mut table = Table::new("without", headline_engines().map(|engine| format!("`{engine}`")));
    for (name, ..) in
        settings.iter().filter(|(name, engine, _)| !name.is_empty() && *engine == Engine::Threaded)
    {
        let summary = |engine: Engine| {
            let losers =
                extras.iter().filter(|extra| extra.1 == *name && extra.2 == engine.name() && extra.3 >= 2.0);
            let most = losers.clone().max_by(|a, b| a.3.total_cmp(&b.3));
            most.map_or("-".into(), |(program, .., extra)| {
                format!("{}; +{extra:.0}% on {program}", losers.count())
            })
        };
        table.row(name, headline_engines().map(summary));
    }
    let caption = format!(
        "How many of {} programs take at least 2% more instructions, and the one that takes most.",
        workloads.len()
    );
    lab.publish("passes", &format!("{table}\n{caption}"))
}

/// Counts do not depend on what else runs, so each core takes one program after another.
fn measure_all(lab: &Lab, workloads: &[&Workload]) -> Result<Vec<Extra>> {
    let (next, quick) = (AtomicUsize::new(0), lab.quick);
    let work = |saved: PathBuf| -> Result<Vec<Extra>> {
        let mut extras = Vec::new();
        while let Some(workload) = workloads.get(next.fetch_add(1, Ordering::Relaxed)) {
            eprintln!("{workload}");
            extras.extend(measure(workload, &saved, quick)?);
        }
        Ok(extras)
    };
    thread::scope(|scope| {
        let files =
            (0..thread::available_parallelism()?.get()).map(|core| lab.scratch(&format!("counts{core}")));
        let workers: Vec<_> = files.map(|saved| scope.spawn(|| work(saved))).collect();
        let counts = workers.into_iter().map(|worker| worker.join().expect("counting does not panic"));
        Ok(counts.collect::<Result<Vec<_>>>()?.concat())
    })
}

fn measure(workload: &Workload, saved: &Path, quick: bool) -> Result<Vec<Extra>> {
    let saved = saved.display();
    let options = ["-q", "--tool=callgrind", "--dump-before=lockstep_results::sections::passes::mark"];
    let valgrind = Invocation::new("valgrind").args(options).args([format!("--callgrind-out-file={saved}")]);
    let own = Invocation::new(env::current_exe()?)
        .args(["count"])
        .args([&workload.path])
        .args(quick.then_some("--quick"));
    // Otherwise what earlier settings have freed decides whether a heap that grows is copied.
    process::stdout(own.under(valgrind).command().env("MALLOC_MMAP_THRESHOLD_", "131072"))?;
    let (mut full, mut extras) = (0.0, Vec::new());
    for (part, (name, engine, _)) in (2..).step_by(2).zip(settings(workload.language == "wasm")) {
        let text = fs::read_to_string(format!("{saved}.{part}"))?;
        let count: f64 =
            text.lines().find_map(|line| line.strip_prefix("totals: ")).context("no count")?.parse()?;
        match name.is_empty() {
            true => full = count,
            false => {
                extras.push((workload.to_string(), name, engine.to_string(), 100.0 * (count / full - 1.0)))
            }
        }
    }
    Ok(extras)
}
