//! Whole processes of Lockstep beside other systems that run the same programs.

use std::fs;
use std::process::Command;

use anyhow::Result;
use lockstep::Engine;

use crate::chart::{self, Bar};
use crate::lab::{Lab, fast_engines, usual};
use crate::process::{self, Invocation, installed, skipped};
use crate::statistics::{best, geometric_mean};
use crate::table::{Table, against, figure, with_spread};
use crate::workload::{Workload, language_names, survey};

/// How many of the worst ratios are listed.
const LOSSES: usize = 10;

#[derive(Clone, Copy, PartialEq)]
enum Runner {
    Lockstep(Engine),
    Gcc,
    Gforth,
    Wasmi,
    Lua,
    LuaJitOff,
    LuaJit,
}

impl Runner {
    fn peers(language: &str) -> &'static [Runner] {
        match language {
            "monkey" => &[Runner::Lua, Runner::LuaJitOff, Runner::LuaJit],
            "forth" => &[Runner::Gcc, Runner::Gforth, Runner::Wasmi],
            _ => &[Runner::Gcc, Runner::Wasmi],
        }
    }

    fn name(self) -> &'static str {
        match self {
            Runner::Lockstep(engine) => engine.name(),
            Runner::Gcc => "gcc -O2",
            Runner::Gforth => "gforth-fast",
            Runner::Wasmi => "wasmi",
            Runner::Lua => "lua5.4",
            Runner::LuaJitOff => "luajit -joff",
            Runner::LuaJit => "luajit",
        }
    }

    /// What it needs that is not installed.
    fn lacks(self, lab: &Lab) -> Option<&'static str> {
        let program = self.name().split(' ').next().filter(|program| !installed(program));
        let no_wasm = || {
            let probe = lab.scratch("probe.c");
            fs::write(&probe, "int main(void) {}").is_err()
                || !clang(lab).arg(probe).output().is_ok_and(|run| run.status.success())
        };
        program.or_else(|| (self == Runner::Wasmi && no_wasm()).then_some("a clang for wasm32-wasi"))
    }

    /// Compiles the workload's twin where there is need, which is not timed.
    fn invocation(self, lab: &Lab, workload: &Workload) -> Result<Invocation> {
        let twin = |extension| [workload.path.with_extension(extension)];
        Ok(match self {
            Runner::Lockstep(engine) => lab.run(usual(engine), None, &workload.path)?,
            Runner::Gcc => {
                process::stdout(
                    Command::new("gcc").args(twin("c")).args(["-O2", "-lm", "-o"]).arg(lab.scratch("twin")),
                )?;
                Invocation::new(lab.scratch("twin"))
            }
            Runner::Wasmi => {
                process::stdout(clang(lab).args(twin("c")))?;
                Invocation::new("wasmi").args([lab.scratch("twin.wasm")])
            }
            Runner::Gforth => Invocation::new("gforth-fast").args([&workload.path]).args(["-e", "bye"]),
            Runner::Lua | Runner::LuaJit => Invocation::new(self.name()).args(twin("lua")),
            Runner::LuaJitOff => Invocation::new("luajit").args(["-joff"]).args(twin("lua")),
        })
    }
}

fn clang(lab: &Lab) -> Command {
    let mut clang = Command::new("clang");
    clang.args(["--target=wasm32-wasi", "-O2", "-o"]).arg(lab.scratch("twin.wasm"));
    clang
}

/// The peer that an engine is held to, and the most of that peer's time that it may take.
fn target(language: &str, engine: Engine) -> (Runner, f64) {
    match (language, engine.name()) {
        ("monkey", "jit") => (Runner::LuaJit, 1.0),
        ("monkey", "threaded") => (Runner::LuaJitOff, 1.0),
        ("monkey", _) => (Runner::Lua, 1.0),
        (_, "jit") => (Runner::Gcc, 1.5),
        (_, "threaded") => (Runner::Gcc, 7.0),
        _ => (Runner::Gcc, 10.0),
    }
}

/// One language's times: for each workload, the samples of each runner. The engines come first.
struct Race {
    language: &'static str,
    runners: Vec<Runner>,
    rows: Vec<(Workload, Vec<Vec<f64>>)>,
    notes: String,
}

impl Race {
    fn run(lab: &Lab, suite: &str, language: &'static str) -> Result<Race> {
        let mut runners: Vec<_> = fast_engines().into_iter().map(Runner::Lockstep).collect();
        let mut notes = String::new();
        for &peer in Runner::peers(language) {
            match peer.lacks(lab) {
                Some(need) => notes += &skipped(&format!("`{}`", peer.name()), need),
                None => runners.push(peer),
            }
        }
        let mut workloads = lab.suite(suite)?;
        workloads.retain(|workload| workload.language == language);
        let rows = survey(workloads, |workload| {
            let invocations = runners.iter().map(|runner| runner.invocation(lab, workload));
            lab.take_turns(&invocations.collect::<Result<Vec<_>>>()?, |run| {
                run.milliseconds(&workload.expected)
            })
        })?;
        Ok(Race { language, runners, rows, notes })
    }

    fn times(&self, lab: &Lab) -> String {
        let caption = format!("CPU time in ms, {}, and how much slower the worst round was.", lab.best_of());
        let mut table = Table::new(&caption, "workload", self.runners.iter().map(|runner| runner.name()));
        for (workload, samples) in &self.rows {
            table.row(workload, samples.iter().map(|samples| with_spread(samples)));
        }
        let mean = |column: usize| geometric_mean(self.rows.iter().map(|(_, row)| best(&row[column])));
        table.row("geometric mean", (0..self.runners.len()).map(mean).map(figure));
        format!("{table}{}", self.notes)
    }

    /// An engine's time over a peer's on each workload, if that peer ran.
    fn ratios(&self, engine: Engine, peer: Runner) -> Option<Vec<f64>> {
        let column = |wanted| self.runners.iter().position(|&runner| runner == wanted);
        let (ours, theirs) = (column(Runner::Lockstep(engine))?, column(peer)?);
        Some(self.rows.iter().map(|(_, row)| best(&row[ours]) / best(&row[theirs])).collect())
    }
}

/// Rewrites the region and its `-ratios` and `-losses`, and returns the chart of the ratios.
pub fn regenerate(lab: &Lab, suite: &str, region: &str) -> Result<String> {
    let races = language_names().map(|language| Race::run(lab, suite, language));
    let races = races.into_iter().collect::<Result<Vec<_>>>()?;
    lab.publish(region, &races.iter().map(|race| race.times(lab)).collect::<String>())?;

    let caption = "Time over the peer's, as a geometric mean. Bold misses its target.";
    let mut summary = Table::new(caption, "engine", ["peer", "ratio", "target"]);
    let (mut panels, mut losses) = (Vec::new(), Vec::new());
    for race in &races {
        let mut bars = Vec::new();
        for engine in fast_engines() {
            let (peer, most) = target(race.language, engine);
            let ratios = race.ratios(engine, peer);
            let mean = ratios.clone().map(geometric_mean);
            let ratio = mean.map_or("not installed".into(), |mean| against(mean, most));
            summary.row(format!("{}, `{engine}`", race.language), [peer.name(), &ratio, &most.to_string()]);
            bars.extend(mean.map(|mean| Bar::against(format!("{engine} ÷ {}", peer.name()), mean, most)));
            for ((workload, _), ratio) in race.rows.iter().zip(ratios.unwrap_or_default()) {
                let line = format!(
                    "- {workload} on `{engine}`: {} × `{}` (target {most})\n",
                    figure(ratio),
                    peer.name()
                );
                losses.push((ratio / most, line));
            }
        }
        panels.push((race.language, bars));
    }
    lab.publish(&format!("{region}-ratios"), &summary.to_string())?;

    losses.sort_by(|a, b| b.0.total_cmp(&a.0));
    let worst: String = losses.into_iter().take(LOSSES).map(|(_, line)| line).collect();
    lab.publish(
        &format!("{region}-losses"),
        &format!("In benches/{suite}, the worst for their targets:\n\n{worst}"),
    )?;
    chart::panels(chart::OVER_THE_PEERS, &panels)
}
