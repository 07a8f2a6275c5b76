//! From the start of a process to a first answer.

use anyhow::Result;

use crate::lab::{Lab, headline_engines, usual};
use crate::runtime::Runtime;
use crate::statistics::{best, interleave};
use crate::table::{Table, figure};

/// Arguments that make a program print 42 and end.
const BRIEF: [(&str, &str); 2] = [
    ("lua", "print(('%d'):format(6 * 7))"),
    ("sqlite", "create table t(x); insert into t values (6), (7); select max(x) * min(x) from t"),
];
/// These runs are so short that they can have more rounds than the rest, and need them.
const ROUNDS: usize = 5;

pub fn regenerate(lab: &Lab) -> Result<()> {
    let (peers, notes) = Runtime::peers();
    let runtimes: Vec<_> = headline_engines().map(usual).map(Runtime::Lockstep).chain(peers).collect();
    let mut table = Table::new("first answer, ms", runtimes.iter().map(|runtime| runtime.name()));
    for workload in lab.real()? {
        let Some(&(name, argument)) = BRIEF.iter().find(|&&(name, _)| name == workload.name()) else {
            continue;
        };
        let samples = interleave(ROUNDS, &runtimes, |runtime| {
            let whole = runtime.invocation(lab, &workload.path)?.args([argument]).milliseconds("42")?;
            Ok(runtime.own_account(lab)?.map_or(whole, |parts| parts.iter().sum()))
        })?;
        table.row(name, samples.iter().map(|samples| figure(best(samples))));
    }
    lab.publish("starting", &format!("{table}\nThe best of {ROUNDS} rounds.\n\n{notes}"))
}
