//! What the real programs say about forms, about kernels, and about the size of an engine.

use std::fs;
use std::path::Path;

use anyhow::Result;
use lockstep_guest::{Engine, Form, Variant};

use super::engines::{Cost, Race};
use crate::chart::{self, BLUE, Bar, ORANGE};
use crate::lab::{Lab, PURE_FORMS, fast_engines, root, usual};
use crate::runtime::Runtime;
use crate::statistics::{best, geometric_mean};
use crate::table::{Table, figure};
use crate::workload::{Conditions, survey};

/// How much of each kernel is run.
const FUEL: u64 = 50_000_000;
/// What the others are set against.
const YARDSTICK: Variant = Variant { engine: Engine::Threaded, form: Form::Register };

pub fn regenerate(lab: &Lab, race: &Race) -> Result<()> {
    forms(lab, race)?;
    kernels(lab, race)?;
    sizes(lab, race)
}

fn running(race: &Race, variant: Variant) -> f64 {
    race.mean(Runtime::Lockstep(variant), |cost| cost.running)
}

fn forms(lab: &Lab, race: &Race) -> Result<()> {
    let bars = |of: &dyn Fn(Engine) -> f64| {
        fast_engines().into_iter().map(|engine| Bar::new(engine, of(engine))).collect()
    };
    let time = |engine, form| running(race, Variant { engine, form });
    let panels = [
        ("stack ÷ register", bars(&|engine| time(engine, Form::Stack) / time(engine, Form::Register))),
        (
            "÷ threaded, stack",
            bars(&|engine| time(engine, Form::Stack) / time(Engine::Threaded, Form::Stack)),
        ),
        ("÷ threaded, register", bars(&|engine| time(engine, Form::Register) / running(race, YARDSTICK))),
    ];
    lab.publish_chart(
        "forms",
        &chart::panels("Running time on the real programs: the form against the dispatch.", &panels)?,
    )
}

fn kernels(lab: &Lab, race: &Race) -> Result<()> {
    let variants: Vec<_> = Variant::fast().filter(|variant| PURE_FORMS.contains(&variant.form)).collect();
    let conditions = Conditions { fuel: Some(lab.fuel(FUEL)), ..Conditions::default() };
    let rows = survey(lab.suite("workloads")?, |workload| {
        let samples = lab
            .take_turns(&variants, |variant| Ok(workload.run(variant.instantiate(), conditions)?.running))?;
        Ok(samples.iter().map(|samples| best(samples)).collect::<Vec<_>>())
    })?;
    let mut all = Table::new("kernel", variants.iter().map(|variant| format!("{variant}_ms")));
    rows.iter().for_each(|(workload, times)| all.row(workload, times.iter().copied().map(figure)));
    lab.publish_csv("kernels", &all)?;

    let yardstick = variants.iter().position(|&variant| variant == YARDSTICK).unwrap_or_default();
    let on_kernels = |language: &str| {
        let ratio = |column: usize| {
            let own =
                rows.iter().filter(|(workload, _)| (workload.language == "monkey") == (language == "monkey"));
            geometric_mean(own.map(|(_, times)| times[column] / times[yardstick]))
        };
        (0..).zip(&variants).map(|(column, &variant)| bar(variant, ratio(column))).collect()
    };
    let real = variants
        .iter()
        .map(|&variant| bar(variant, running(race, variant) / running(race, YARDSTICK)))
        .collect();
    let panels =
        [("real programs", real), ("assembly, Forth", on_kernels("forth")), ("Monkey", on_kernels("monkey"))];
    lab.publish_chart("kernels", &chart::panels(&format!("Running time over that of {YARDSTICK}."), &panels)?)
}

fn bar(variant: Variant, value: f64) -> Bar {
    Bar { colour: if variant.form == Form::Stack { ORANGE } else { BLUE }, ..Bar::new(variant, value) }
}

fn sizes(lab: &Lab, race: &Race) -> Result<()> {
    const HANDLERS: [&str; 2] = ["dispatch/src/handlers", "dispatch/src/context.rs"];
    let (native, mut sizes, mut times) = (race.mean(Runtime::Native, Cost::whole), Vec::new(), Vec::new());
    for engine in fast_engines() {
        let (own, shared) = match engine.name() {
            "jit" => ("jit/src".into(), &[][..]),
            "closure" => ("dispatch/src/closure".into(), &HANDLERS[1..]),
            name => (format!("dispatch/src/{name}.rs"), &HANDLERS[..]),
        };
        let shared: usize = shared.iter().map(|path| lines(&root().join(path))).sum::<Result<_>>()?;
        let own = lines(&root().join(own))?;
        sizes.push([own, own + shared].map(|count| Bar::new(engine, count as f64)));
        times.push(Bar::new(engine, race.mean(Runtime::Lockstep(usual(engine)), Cost::whole) / native));
    }
    let (own, all) = sizes.into_iter().map(|[own, all]| (own, all)).unzip();
    let [reference, lowering] =
        ["runtime/src/reference.rs", "lower/src"].map(|path| lines(&root().join(path)));
    let title = format!(
        "Lines of code. All of these also need {} of lowering and {} of the reference.",
        lowering?, reference?
    );
    lab.publish_chart(
        "sizes",
        &chart::panels(&title, &[("its own", own), ("with what it shares", all), ("time ÷ native", times)])?,
    )
}

/// The lines in a file or under a folder that are neither blank nor comments.
fn lines(path: &Path) -> Result<usize> {
    if path.is_dir() {
        return fs::read_dir(path)?.map(|entry| lines(&entry?.path())).sum();
    }
    Ok(fs::read_to_string(path)?
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with("//"))
        .count())
}
