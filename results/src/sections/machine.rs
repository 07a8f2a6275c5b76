//! Where, when and on what the figures were measured.

use std::process::Command;
use std::{fs, thread};

use anyhow::Result;

use crate::lab::{Lab, root};

/// Each fact, and the command whose first line gives it.
const QUESTIONS: &[(&str, &str, &[&str])] = &[
    ("kernel", "uname", &["-sm"]),
    ("rustc", "rustc", &["--version"]),
    ("gcc", "gcc", &["--version"]),
    ("gforth", "gforth-fast", &["--version"]),
    ("clang", "clang", &["--version"]),
    ("LuaJIT", "luajit", &["-v"]),
    ("wasmi", "wasmi", &["--version"]),
    ("wasmtime", "python3", &["-c", "from importlib.metadata import version; print(version('wasmtime'))"]),
    ("valgrind", "valgrind", &["--version"]),
    ("commit", "git", &["rev-parse", "--short", "HEAD"]),
    ("date", "date", &["-u", "+%F"]),
];

pub fn regenerate(lab: &Lab) -> Result<()> {
    let field = |file, key| field(file, key).unwrap_or("unknown".into());
    let mut facts = vec![
        ("CPU", field("/proc/cpuinfo", "model name")),
        ("cores", thread::available_parallelism()?.to_string()),
        ("system", field("/etc/os-release", "PRETTY_NAME")),
    ];
    for &(name, program, arguments) in QUESTIONS {
        facts.push((name, first_line(program, arguments).unwrap_or("not installed".into())));
    }
    let facts: Vec<_> = facts.iter().map(|(name, fact)| format!("*{name}:* {fact}")).collect();
    lab.publish("machine", &facts.join(";\n"))
}

fn field(file: &str, key: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key))?;
    Some(value.trim_matches([' ', '\t', ':', '=', '"']).into())
}

fn first_line(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).current_dir(root()).output().ok()?;
    // Gforth gives its version on standard error.
    let text = String::from_utf8([output.stdout, output.stderr].concat()).ok()?;
    Some(text.lines().next()?.split("Copyright").next()?.trim_end_matches([' ', '-']).into())
}
