//! The real programs of benches/real, beside the WebAssembly runtimes on the same modules.

use std::fs;
use std::path::Path;

use anyhow::Result;
use lockstep::Engine;

use crate::chart::{self, Bar};
use crate::lab::{Lab, fast_engines, root, usual};
use crate::process::{Invocation, installed, skipped};
use crate::statistics::{best, geometric_mean};
use crate::table::{Table, against, figure, with_spread};
use crate::workload::{Workload, survey};

/// Arguments that make a program print 42 and end, to time its start.
const BRIEF: [(&str, &str); 2] = [
    ("lua", "print(('%d'):format(6 * 7))"),
    ("sqlite", "create table t(x); insert into t values (6), (7); select max(x) * min(x) from t"),
];

#[derive(Clone, Copy, PartialEq)]
enum Runner {
    Lockstep(Engine),
    Native,
    Wasmi,
    /// With the compiler of this name.
    Wasmtime(&'static str),
}

const WINCH: Runner = Runner::Wasmtime("winch");

impl Runner {
    fn name(self) -> &'static str {
        match self {
            Runner::Lockstep(engine) => engine.name(),
            Runner::Native => "native",
            Runner::Wasmi => "wasmi",
            Runner::Wasmtime(compiler) => compiler,
        }
    }

    /// What it needs that is not installed.
    fn lacks(self) -> Option<&'static str> {
        let has_package =
            || on_wasmtime().args(["--help"]).command().output().is_ok_and(|run| run.status.success());
        match self {
            Runner::Wasmi if !installed("wasmi") => Some("wasmi"),
            Runner::Wasmtime(_) if !has_package() => Some("the Python package wasmtime"),
            _ => None,
        }
    }

    fn milliseconds(self, lab: &Lab, module: &Path, argument: Option<&str>, expected: &str) -> Result<f64> {
        let report = lab.scratch("milliseconds");
        let invocation = match self {
            Runner::Lockstep(engine) => lab.run(usual(engine), None, module)?,
            Runner::Native => Invocation::new(module.with_extension("")),
            Runner::Wasmi => Invocation::new("wasmi").args([module]),
            Runner::Wasmtime(compiler) => on_wasmtime().args([compiler]).args([report.as_path(), module]),
        };
        let whole = invocation.args(argument).milliseconds(expected)?;
        Ok(if let Runner::Wasmtime(_) = self { fs::read_to_string(report)?.parse()? } else { whole })
    }
}

fn on_wasmtime() -> Invocation {
    Invocation::new(root().join("results/on_wasmtime.py"))
}

/// The peer that an engine is held to, and the most of that peer's time that it may take.
fn target(engine: Engine, is_brief: bool) -> Option<(Runner, f64)> {
    match (engine.name(), is_brief) {
        ("jit", false) => Some((WINCH, 0.8)),
        ("jit", true) => Some((WINCH, 0.5)),
        ("threaded", false) => Some((Runner::Wasmi, 0.9)),
        ("threaded", true) => Some((Runner::Wasmi, 2.0)),
        (_, false) => Some((Runner::Wasmi, 1.5)),
        (_, true) => None,
    }
}

/// Rewrites the regions `real` and `real-ratios`, and returns the chart of the ratios.
pub fn regenerate(lab: &Lab) -> Result<String> {
    let mut runners: Vec<_> = fast_engines().into_iter().map(Runner::Lockstep).collect();
    let mut times = String::new();
    for peer in [Runner::Native, Runner::Wasmi, WINCH, Runner::Wasmtime("cranelift")] {
        match peer.lacks() {
            Some(need) => times += &skipped(peer.name(), need),
            None => runners.push(peer),
        }
    }
    let caption =
        "Time over the peer's: the geometric mean, and that of the worst program. Bold misses its target.";
    let mut summary = Table::new(caption, "engine", ["peer", "ratio", "target", "worst"]);
    let mut panels = Vec::new();
    for (title, is_brief) in [("whole run", false), ("first answer", true)] {
        let rows = race(lab, &runners, is_brief)?;
        let caption = format!("CPU time in ms for the {title}, {}.", lab.best_of());
        let mut table = Table::new(&caption, "program", runners.iter().map(|runner| runner.name()));
        for (workload, samples) in &rows {
            table.row(workload.name(), samples.iter().map(|samples| with_spread(samples)));
        }
        let column = |wanted| {
            let index = runners.iter().position(|&runner| runner == wanted)?;
            Some(rows.iter().map(move |(_, row)| best(&row[index])))
        };
        table.row(
            "geometric mean",
            runners.iter().copied().filter_map(column).map(geometric_mean).map(figure),
        );
        times += &table.to_string();

        let bar = |engine| {
            let (peer, most) = target(engine, is_brief)?;
            let ratios: Vec<_> = column(Runner::Lockstep(engine))?
                .zip(column(peer)?)
                .map(|(ours, theirs)| ours / theirs)
                .collect();
            let (mean, worst) = (geometric_mean(ratios.clone()), ratios.into_iter().fold(0.0, f64::max));
            let cells = [peer.name().into(), against(mean, most), most.to_string(), figure(worst)];
            summary.row(format!("{title}, `{engine}`"), cells);
            Some(Bar::against(format!("{engine} ÷ {}", peer.name()), mean, most))
        };
        panels.push((title, fast_engines().into_iter().filter_map(bar).collect()));
    }
    lab.publish("real", &times)?;
    lab.publish("real-ratios", &summary.to_string())?;
    chart::panels(chart::OVER_THE_PEERS, &panels)
}

/// For each program, the samples of each runner.
fn race(lab: &Lab, runners: &[Runner], is_brief: bool) -> Result<Vec<(Workload, Vec<Vec<f64>>)>> {
    let brief = |workload: &Workload| {
        BRIEF.iter().find(|&&(name, _)| is_brief && name == workload.name()).map(|&(_, argument)| argument)
    };
    let mut workloads = lab.real()?;
    workloads.retain(|workload| !is_brief || brief(workload).is_some());
    survey(workloads, |workload| {
        let expected = if is_brief { "42" } else { &workload.expected };
        lab.take_turns(runners, |runner| runner.milliseconds(lab, &workload.path, brief(workload), expected))
    })
}
