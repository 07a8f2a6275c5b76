//! The costs beside speed: starting, memory, large programs and fuel.

use std::fs;

use anyhow::{Context, Result};
use lockstep::Engine;

use crate::lab::{Lab, fast_engines, usual};
use crate::process::{Invocation, installed, skipped};
use crate::statistics::{best, interleave, median};
use crate::table::{Table, against, figure};
use crate::workload::{LANGUAGES, by_language, language_names, names, survey};

/// A start takes about a millisecond, so it needs more rounds than the rest.
const STARTS: usize = 50;
/// The functions in the smaller of the generated programs.
const FUNCTIONS: usize = 1000;

pub fn regenerate(lab: &Lab) -> Result<()> {
    if installed("time") {
        lab.publish("start-up", &start_up(lab)?)?;
        lab.publish("memory", &memory(lab)?)?;
        lab.publish("scaling", &scaling(lab)?.to_string())?;
    } else {
        for region in ["start-up", "memory", "scaling"] {
            lab.publish(region, &skipped(region, "GNU time"))?;
        }
    }
    lab.publish("fuel", &fuel(lab)?.to_string())
}

/// A program that defines so many functions and calls each once, and what it prints.
fn generated(lab: &Lab, extension: &str, functions: usize, engine: Engine) -> Result<(Invocation, String)> {
    let each = |line: fn(usize) -> String| (0..functions).map(line).collect::<String>();
    let text = match extension {
        "asm" => {
            let bodies = each(|n| format!("f{n}:\nPUSH {n}\nADD\nRET\n"));
            format!("PUSH 0\n{}HALT\n{bodies}", each(|n| format!("CALL f{n}\n")))
        }
        "fs" => format!("0\n{}.\n", each(|n| format!(": f{n} {n} + ; f{n}\n"))),
        _ => {
            let lines = each(|n| format!("let f{n} = fn(x) {{ x + {n} }}; sum = f{n}(sum);\n"));
            format!("let sum = 0;\n{lines}puts(sum);\n")
        }
    };
    let path = lab.scratch(&format!("generated-{functions}.{extension}"));
    fs::write(&path, text)?;
    Ok((lab.run(usual(engine), None, &path)?, (0..functions).sum::<usize>().to_string()))
}

fn start_up(lab: &Lab) -> Result<String> {
    let mut runs = Vec::new();
    for (language, extension) in LANGUAGES {
        runs.push((language, generated(lab, extension, 1, Engine::default())?));
    }
    let lua = installed("lua5.4");
    runs.extend(
        lua.then(|| ("`lua5.4 -e \"\"`", (Invocation::new("lua5.4").args(["-e", ""]), String::new()))),
    );
    let times = interleave(STARTS, &runs, |(_, (run, expected))| run.milliseconds(expected))?;
    let caption =
        format!("A trivial program on the default engine, best of {STARTS}. Bold misses its target.");
    let mut table =
        Table::new(&caption, "program", ["CPU ms", "over Lua's (target 3)", "peak MiB (target 12)"]);
    for ((name, (run, expected)), samples) in runs.iter().zip(&times) {
        let ratio =
            times.get(LANGUAGES.len()).map_or("".into(), |lua| against(best(samples) / best(lua), 3.0));
        table.row(name, [figure(best(samples)), ratio, against(run.mebibytes(expected)?, 12.0)]);
    }
    Ok(format!("{table}{}", if lua { String::new() } else { skipped("the comparison", "lua5.4") }))
}

fn memory(lab: &Lab) -> Result<String> {
    let name = if lab.quick { "monkey/count" } else { "monkey/trees" };
    let suite = lab.suite("workloads")?;
    let trees = suite.iter().find(|workload| workload.to_string() == name).context("trees is missing")?;
    let mut table = Table::new(&format!("Peak memory of {name}. The target is LuaJIT's."), "runner", ["MiB"]);
    for engine in fast_engines() {
        table.row(engine, [figure(lab.run(usual(engine), None, &trees.path)?.mebibytes(&trees.expected)?)]);
    }
    if !installed("luajit") {
        return Ok(format!("{table}{}", skipped("the comparison", "luajit")));
    }
    let luajit = Invocation::new("luajit").args([trees.path.with_extension("lua")]);
    table.row("luajit", [figure(luajit.mebibytes(&trees.expected)?)]);
    Ok(table.to_string())
}

fn scaling(lab: &Lab) -> Result<Table> {
    let size = if lab.quick { 10 } else { FUNCTIONS };
    let caption = format!(
        "A generated program of {size} functions, and one of ten times as many; {}. Bold misses its target.",
        lab.best_of()
    );
    let columns = ["CPU ms", "growth (target 15)", "peak MiB", "growth (target 12)"];
    let mut table = Table::new(&caption, "engine", columns);
    let growth = |[small, large]: [f64; 2], most| {
        [format!("{} → {}", figure(small), figure(large)), against(large / small, most)]
    };
    for (language, extension) in LANGUAGES {
        for &engine in Engine::ALL {
            let runs =
                [generated(lab, extension, size, engine)?, generated(lab, extension, 10 * size, engine)?];
            let times = lab.take_turns(&runs, |(run, expected)| run.milliseconds(expected))?;
            let [small, large] = runs.map(|(run, expected)| run.mebibytes(&expected));
            let cells = [growth([best(&times[0]), best(&times[1])], 15.0), growth([small?, large?], 12.0)];
            table.row(format!("{language}, `{engine}`"), cells.as_flattened());
        }
    }
    Ok(table)
}

/// A run without fuel cannot be cut short, so these are whole runs. The machine's speed drifts by more than the
/// difference, so each run is set against its neighbour.
fn fuel(lab: &Lab) -> Result<Table> {
    let rows = survey(lab.sample()?, |workload| {
        let time =
            |engine, fuel| lab.run(usual(engine), fuel, &workload.path)?.milliseconds(&workload.expected);
        let ratio = |&engine: &Engine| Ok(time(engine, Some(1 << 60))? / time(engine, None)?);
        Ok(lab.take_turns(&fast_engines(), ratio)?.into_iter().map(median).collect::<Vec<_>>())
    })?;
    let caption = format!(
        "CPU time with ample `--fuel` over that without: the median of {} pairs of whole runs. Geometric means over {}. \
         Bold misses its target.",
        lab.rounds,
        names(&rows)
    );
    let mut table = Table::new(&caption, "engine", language_names().into_iter().chain(["target"]));
    for (column, engine) in fast_engines().into_iter().enumerate() {
        let most = if engine.name() == "jit" { 1.25 } else { 1.1 };
        let ratios = by_language(&rows, |row| row[column]).map(|ratio| against(ratio, most));
        table.row(engine, ratios.into_iter().chain([figure(most)]));
    }
    Ok(table)
}
