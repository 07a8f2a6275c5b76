//! Running other programs, and what that costs.

use std::ffi::{OsStr, OsString};
use std::io::read_to_string;
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;
use wait4::Wait4;

/// A command line that can be run many times, and under another program.
#[derive(Debug)]
pub struct Invocation(Vec<OsString>);

impl Invocation {
    pub fn new(program: impl AsRef<OsStr>) -> Invocation {
        Invocation(vec![program.as_ref().into()])
    }

    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Invocation {
        self.0.extend(arguments.into_iter().map(|argument| argument.as_ref().into()));
        self
    }

    pub fn under(&self, wrapper: Invocation) -> Invocation {
        wrapper.args(&self.0)
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.0[0]);
        // Cargo sets the library path, and searching it would slow the start of every process.
        command.args(&self.0[1..]).stdin(Stdio::null()).env_remove("LD_LIBRARY_PATH");
        command
    }

    /// The user and system time of a run, which must succeed and print the expected words.
    pub fn milliseconds(&self, expected: &str) -> Result<f64> {
        let spawned = self.command().stdout(Stdio::piped()).spawn();
        let mut child = spawned.with_context(|| format!("cannot run {:?}", self.0))?;
        let printed = read_to_string(child.stdout.take().expect("it is piped"))?;
        let ended = child.wait4()?;
        ensure!(ended.status.success(), "{:?} ended with {}", self.0, ended.status);
        ensure!(same_words(&printed, expected), "{:?} printed {printed:?}, not {expected:?}", self.0);
        Ok((ended.rusage.utime + ended.rusage.stime).as_secs_f64() * 1e3)
    }

    /// That time, and the peak of resident memory in MiB. A child's peak starts at its parent's, so the parent is GNU time,
    /// which is far smaller than this process. Without that there is no figure.
    pub fn cost(&self, expected: &str) -> Result<(f64, Option<f64>)> {
        if !installed("time") {
            return Ok((self.milliseconds(expected)?, None));
        }
        let report = NamedTempFile::new()?;
        let time = self
            .under(Invocation::new("time").args(["-f", "%M", "-o"]).args([report.path()]))
            .milliseconds(expected)?;
        Ok((time, Some(fs::read_to_string(&report)?.trim().parse::<f64>()? / 1024.0)))
    }
}

/// Forth prints a space after a number, and its twins do not.
pub fn same_words(printed: &str, expected: &str) -> bool {
    printed.split_whitespace().eq(expected.split_whitespace())
}

pub fn stdout(command: &mut Command) -> Result<String> {
    let output =
        command.stderr(Stdio::inherit()).output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(output.status.success(), "{command:?} ended with {}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

pub fn installed(program: &str) -> bool {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|folder| folder.join(program).is_file())
}

/// Says on the terminal that something is left out, and returns the same words for the document.
pub fn skipped(what: &str, needs: &str) -> String {
    let note = format!("Skipped {what}: {needs} is not installed.\n\n");
    eprintln!("{}", note.trim());
    note
}
