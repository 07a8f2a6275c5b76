//! Calls between a host and its guest, as benches/calls.rs times them.

use std::process::Command;

use anyhow::{Context, Result};

use crate::lab::{Lab, root};
use crate::process;
use crate::table::Table;

const WAYS: [(&str, &str); 3] =
    [("out", "out to the host"), ("in", "in, by a handle"), ("named", "in, by name")];

pub fn regenerate(lab: &Lab) -> Result<()> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root()).args([
        "bench",
        "--bench",
        "calls",
        "--",
        "--output-format",
        "bencher",
        "--noplot",
    ]);
    let printed = process::stdout(&mut cargo)?;
    // A line reads `test calls/WAY/GUEST/ENGINE ... bench: TIME ns/iter`.
    let times: Vec<_> = printed
        .lines()
        .filter_map(|line| {
            let (name, rest) = line.strip_prefix("test calls/")?.split_once(" ... bench:")?;
            Some((name.split_once('/')?, rest.split_whitespace().next()?))
        })
        .collect();
    times.first().context("the benchmark printed no times")?;
    let runners: Vec<_> =
        times.iter().filter(|((way, _), _)| *way == "out").map(|&((_, runner), _)| runner).collect();
    let mut table = Table::new("ns a call", &runners);
    for (way, title) in WAYS {
        let time = |&runner: &&str| {
            times.iter().find(|&&(name, _)| name == (way, runner)).map_or("-", |&(_, time)| time)
        };
        table.row(title, runners.iter().map(time));
    }
    lab.publish("calls", &table.to_string())
}
