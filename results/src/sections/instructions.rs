//! Work counted instead of timed: machine instructions and lowered operations for each bytecode instruction.

use std::process::{Child, Stdio};

use anyhow::{Context, Result, ensure};
use lockstep::internal::{Variant, lowering};
use lockstep_dispatch::Census;

use crate::lab::{Lab, PURE_FORMS, pure_variants};
use crate::process::{Invocation, installed, skipped};
use crate::table::{Table, figure, millions};
use crate::workload::{Workload, by_language, language_names, names, survey};

/// Two runs differ by the instructions between these. Starting and compiling are in both, and cancel. The window
/// is wide because running out of fuel can itself set off some compiling, which does not cancel.
const WINDOW: [u64; 2] = [1_000_000, 11_000_000];
/// The reference compiles nothing, and is slow under valgrind.
const REFERENCE_END: u64 = 2_000_000;

pub fn regenerate(lab: &Lab) -> Result<()> {
    let window = WINDOW.map(|fuel| lab.fuel(fuel));
    let machine = if installed("valgrind") {
        machine_instructions(lab, window)?.to_string()
    } else {
        skipped("the count of machine instructions", "valgrind")
    };
    lab.publish("instructions", &format!("{machine}{}", operations(lab, window)?))
}

fn operations(lab: &Lab, [from, to]: [u64; 2]) -> Result<Table> {
    let caption =
        "Lowered operations per bytecode instruction, over the same instructions of the same programs.";
    let mut table = Table::new(caption, "form", language_names());
    for form in PURE_FORMS {
        let rows = survey(lab.sample()?, |workload| {
            let count = |fuel| -> Result<f64> {
                let census = Census::default();
                let run = workload.run(census.engine(lowering(form)), fuel)?;
                ensure!(run.instructions == fuel, "{workload} ends before {fuel} instructions");
                Ok(census.operations() as f64)
            };
            Ok((count(to)? - count(from)?) / (to - from) as f64)
        })?;
        table.row(form, by_language(&rows, |&ratio| ratio).map(figure));
    }
    Ok(table)
}

fn machine_instructions(lab: &Lab, [from, to]: [u64; 2]) -> Result<Table> {
    let rows = survey(lab.sample()?, |workload| {
        let per_instruction = |variant| {
            let to = if variant == Variant::REFERENCE { lab.fuel(REFERENCE_END) } else { to };
            // Counts do not suffer from running side by side.
            let (short, long) = (start(lab, workload, variant, from)?, start(lab, workload, variant, to)?);
            let (short, long) = (count(short), count(long));
            Ok((long? - short?) / (to - from) as f64)
        };
        pure_variants().into_iter().map(per_instruction).collect::<Result<Vec<_>>>()
    })?;
    let caption = format!(
        "Machine instructions per bytecode instruction, from instruction {} to {} (the reference: to {}), \
         with fuel counted. Geometric means over {}.",
        millions(from),
        millions(to),
        millions(lab.fuel(REFERENCE_END)),
        names(&rows)
    );
    let mut table = Table::new(&caption, "engine", language_names());
    for (column, variant) in pure_variants().into_iter().enumerate() {
        table.row(variant, by_language(&rows, |row| row[column]).map(figure));
    }
    Ok(table)
}

fn start(lab: &Lab, workload: &Workload, variant: Variant, fuel: u64) -> Result<Child> {
    let options = [
        "--tool=cachegrind",
        "--cache-sim=no",
        "--cachegrind-out-file=/dev/null",
        "--smc-check=all-non-file",
    ];
    let run = lab.run(variant, Some(fuel), &workload.path)?.args(["--json"]);
    let mut command = run.under(Invocation::new("valgrind").args(options)).command();
    Ok(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?)
}

fn count(valgrind: Child) -> Result<f64> {
    let output = valgrind.wait_with_output()?;
    let log = String::from_utf8_lossy(&output.stderr);
    let report: serde_json::Value =
        serde_json::from_slice(&output.stdout).with_context(|| log.to_string())?;
    ensure!(report["status"] == "out-of-fuel", "a run ended before its fuel: {report}");
    let (_, total) =
        log.lines().find_map(|line| line.split_once("refs:")).context("valgrind gave no count")?;
    Ok(total.trim().replace(',', "").parse()?)
}
