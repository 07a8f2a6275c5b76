//! Times whole processes, which do their own input and output. Beside a peer, nothing else would be fair.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use clap::ValueEnum;
use lockstep_guest::Outcome;

use super::runner::Runner;
use crate::failure::{Failure, Result, Status};
use crate::options::{Lang, Limits};

/// One program, as processes are given it, and what they must make of it.
pub struct Processes<'a> {
    pub file: &'a str,
    pub lang: Option<Lang>,
    pub limits: &'a Limits,
    pub input: Vec<u8>,
    pub expected: &'a Outcome,
}

impl Processes<'_> {
    /// From the start of a process to its end. It must print what is expected, and end with the same status.
    pub fn time(&self, runner: &Runner) -> Result<Duration> {
        let cannot = |error| Failure::usage(format!("{}: cannot run {runner}: {error}", self.file));
        let (time, status, [output, errors]) =
            self.words(runner).and_then(|words| self.run(&words)).map_err(cannot)?;
        let (wanted, right) = (self.expected.guest.exit().unwrap_or(0) & 0xFF, self.expected.stdout());
        let problem = if status.code() != Some(wanted) {
            let said = String::from_utf8_lossy(&errors);
            format!("ended with {status}, not {wanted}\n{:.2000}", said.trim_end())
        } else if output.trim_ascii_end() != right.trim_ascii_end() {
            let same = output.iter().zip(&right).take_while(|(a, b)| a == b).count();
            let start = right[..same].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
            let (number, from) = (
                1 + right[..start].iter().filter(|&&byte| byte == b'\n').count(),
                start.max(same.saturating_sub(40)),
            );
            let part = |text: &[u8]| {
                let line = text[from..].split(|&byte| byte == b'\n').next().unwrap_or_default();
                format!("{:.80}", String::from_utf8_lossy(line))
            };
            format!("printed {:?} in line {number}, not {:?}", part(&output), part(&right))
        } else {
            return Ok(time);
        };
        Err(Failure::new(Status::Disagreed, format!("{}: {runner} {}", self.file, problem.trim_end())))
    }

    fn words(&self, runner: &Runner) -> io::Result<Vec<OsString>> {
        let needs = &self.limits.needs;
        let mut words = match runner {
            Runner::Peer(peer) => peer.words(self.file),
            Runner::Engine(variant) => {
                let mut words = vec![std::env::current_exe()?.into(), "run".into()];
                let (engine, form, heap) = (variant.engine, variant.form, self.limits.max_heap);
                let lang = self
                    .lang
                    .and_then(|lang| Some(format!("--lang={}", lang.to_possible_value()?.get_name())));
                let own =
                    [format!("--engine={engine}"), format!("--form={form}"), format!("--max-heap={heap}")];
                words.extend(own.into_iter().chain(lang).map(OsString::from).chain(needs.flags()));
                let file =
                    if self.file.starts_with('-') { format!("./{}", self.file) } else { self.file.into() };
                words.extend([file.into(), "--".into()]);
                words
            }
        };
        words.extend(needs.arguments.iter().cloned());
        Ok(words)
    }

    /// Gives the time, the status, and what was written to standard output and to standard error.
    fn run(&self, words: &[OsString]) -> io::Result<(Duration, ExitStatus, [Vec<u8>; 2])> {
        let (mut input, output, errors) =
            (tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?);
        input.write_all(&self.input)?;
        input.rewind()?;
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).stdin(input).stdout(output.try_clone()?).stderr(errors.try_clone()?);
        let start = Instant::now();
        let status = command.status()?;
        Ok((start.elapsed(), status, [contents(output)?, contents(errors)?]))
    }
}

fn contents(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes).map(|_| bytes)
}
