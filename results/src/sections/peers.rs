//! Whole processes of Lockstep beside other systems that run the same programs.

use std::process::Command;

use anyhow::Result;
use lockstep_guest::Engine;

use crate::lab::{Lab, headline_engines, usual};
use crate::process::{self, Invocation, installed, skipped};
use crate::statistics::best;
use crate::table::{Table, figure, mean_and_worst};
use crate::workload::{LANGUAGES, Workload, survey};

#[derive(Clone, Copy)]
enum Runner {
    Lockstep(Engine),
    Gcc,
    Gforth,
    LuaJitOff,
    LuaJit,
}

impl Runner {
    fn peers(language: &str) -> &'static [Runner] {
        match language {
            "monkey" => &[Runner::LuaJit, Runner::LuaJitOff],
            "forth" => &[Runner::Gcc, Runner::Gforth],
            _ => &[Runner::Gcc],
        }
    }

    fn name(self) -> &'static str {
        match self {
            Runner::Lockstep(engine) => engine.name(),
            Runner::Gcc => "gcc -O2",
            Runner::Gforth => "gforth-fast",
            Runner::LuaJitOff => "luajit -joff",
            Runner::LuaJit => "luajit",
        }
    }

    /// Compiles the workload's twin where there is need, which is not timed.
    fn invocation(self, lab: &Lab, workload: &Workload) -> Result<Invocation> {
        let twin = |extension| [workload.path.with_extension(extension)];
        Ok(match self {
            Runner::Lockstep(engine) => lab.run(usual(engine), &workload.path)?,
            Runner::Gcc => {
                process::stdout(
                    Command::new("gcc").args(twin("c")).args(["-O2", "-lm", "-o"]).arg(lab.scratch("twin")),
                )?;
                Invocation::new(lab.scratch("twin"))
            }
            Runner::Gforth => Invocation::new("gforth-fast").args([&workload.path]).args(["-e", "bye"]),
            Runner::LuaJit => Invocation::new("luajit").args(twin("lua")),
            Runner::LuaJitOff => Invocation::new("luajit").args(["-joff"]).args(twin("lua")),
        })
    }
}

pub fn regenerate(lab: &Lab) -> Result<()> {
    let engines: Vec<_> = headline_engines().map(Runner::Lockstep).collect();
    let mut table = Table::new(
        "programs",
        ["peer".into()].into_iter().chain(engines.iter().map(|engine| format!("`{}` ÷ peer", engine.name()))),
    );
    let (mut all, mut notes) = (Table::new("program", ["folder", "runner", "ms", "peak_mib"]), String::new());
    for (language, _) in LANGUAGES {
        let is_installed = |peer: &Runner| peer.name().split(' ').next().is_some_and(installed);
        let (peers, absent): (Vec<_>, Vec<_>) =
            Runner::peers(language).iter().copied().partition(is_installed);
        notes.extend(absent.iter().map(|peer| skipped(&format!("a comparison of {language}"), peer.name())));
        let runners = [&engines[..], &peers].concat();
        for folder in ["workloads", "more"] {
            let workloads = lab.suite(folder)?.into_iter().filter(|workload| workload.language == language);
            let rows = survey(workloads.collect(), |workload| {
                let runs = runners
                    .iter()
                    .map(|runner| runner.invocation(lab, workload))
                    .collect::<Result<Vec<_>>>()?;
                let costs = lab.take_turns(&runs, |run| run.cost(&workload.expected))?;
                let mut times = Vec::new();
                for (runner, costs) in runners.iter().zip(costs) {
                    let (time, peak) =
                        (best(&costs.iter().map(|cost| cost.0).collect::<Vec<_>>()), costs[0].1);
                    all.row(
                        workload,
                        [
                            folder.into(),
                            runner.name().into(),
                            figure(time),
                            peak.map(figure).unwrap_or_default(),
                        ],
                    );
                    times.push(time);
                }
                Ok(times)
            })?;
            for (theirs, peer) in (engines.len()..).zip(&peers) {
                let ratios = |ours: usize| {
                    mean_and_worst(
                        rows.iter().map(|(workload, times)| (workload.name(), times[ours] / times[theirs])),
                    )
                };
                table.row(
                    format!("{folder}/{language}"),
                    [peer.name().into()].into_iter().chain((0..engines.len()).map(ratios)),
                );
            }
        }
    }
    lab.publish_csv("peers", &all)?;
    lab.publish(
        "peers",
        &format!("{table}\nThe {}. In brackets is the worst program.\n\n{notes}", lab.best_of()),
    )
}
