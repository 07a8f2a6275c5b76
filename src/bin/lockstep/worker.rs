//! Runs the fuzzer's cases in a process of their own, which an engine can crash or hang without harm.

use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::process::{self, Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use lockstep_harness::fuzz::{Case, Finding, InProcess, Judge, Symptom, Verdict};

use crate::failure::{Failure, Result};

/// A generated program takes milliseconds, so this leaves room for a very busy machine.
pub const TIMEOUT: Duration = Duration::from_secs(if cfg!(debug_assertions) { 60 } else { 15 });

/// The worker's side: a verdict on standard output for each case on standard input.
pub fn serve() -> Result {
    let (sender, cases) = mpsc::channel();
    // The end of the input means that the parent is gone, and must end even an engine that hangs.
    thread::spawn(move || {
        while let Ok(case) = Case::read_from(&mut io::stdin().lock()) {
            _ = sender.send(case);
        }
        process::exit(0);
    });
    let mut judge = InProcess::default();
    for case in cases {
        let verdict = serde_json::to_string(&judge.judge(&case)).expect("a verdict is plain data");
        writeln!(io::stdout(), "{verdict}").map_err(|error| Failure::output(&error))?;
    }
    Ok(())
}

/// The parent's side. It starts a new process after one has crashed or hung.
pub struct Worker {
    process: Option<Process>,
    /// How long a case may take before it counts as a hang.
    pub timeout: Duration,
    /// The longest that a case has taken without hanging.
    pub slowest: Duration,
    /// Why cases could not be tried at all. The verdicts since then mean nothing.
    error: Option<io::Error>,
}

struct Process {
    child: Child,
    verdicts: Receiver<String>,
    /// What it says as it dies.
    stderr: fs::File,
}

impl Process {
    fn start() -> io::Result<Process> {
        let stderr = tempfile::tempfile()?;
        let mut command = Command::new(env::current_exe()?);
        command.args(["fuzz", "--worker"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(stderr.try_clone()?).spawn()?;
        let stdout = BufReader::new(child.stdout.take().expect("it is piped"));
        let (sender, verdicts) = mpsc::channel();
        let forward = move || stdout.lines().map_while(io::Result::ok).try_for_each(|line| sender.send(line));
        thread::Builder::new().spawn(forward)?;
        Ok(Process { child, verdicts, stderr })
    }

    fn last_words(&mut self) -> io::Result<String> {
        let status = self.child.wait()?;
        let mut bytes = Vec::new();
        self.stderr.rewind()?;
        (&self.stderr).take(4096).read_to_end(&mut bytes)?;
        Ok(format!("{status}\n{}", String::from_utf8_lossy(&bytes).trim()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Worker {
    pub fn new(timeout: Duration) -> Worker {
        Worker { process: None, timeout, slowest: Duration::ZERO, error: None }
    }

    /// Fails if the worker could not be started or spoken to.
    pub fn check(&mut self) -> Result {
        let failure = |error| Failure::usage(format!("cannot run a worker process: {error}"));
        self.error.take().map(failure).map_or(Ok(()), Err)
    }

    fn ask(&mut self, case: &Case) -> io::Result<Verdict> {
        let mut process = self.process.take().map_or_else(Process::start, Ok)?;
        case.write_to(process.child.stdin.as_mut().expect("it is piped"))?;
        let started = Instant::now();
        let culprit = match &case.conditions.engines[..] {
            [only] => only,
            _ => "an engine",
        };
        let (symptom, report) = match process.verdicts.recv_timeout(self.timeout) {
            Ok(verdict) => {
                (self.process, self.slowest) = (Some(process), self.slowest.max(started.elapsed()));
                return Ok(serde_json::from_str(&verdict)?);
            }
            Err(RecvTimeoutError::Timeout) => (Symptom::Hang, format!("{culprit} hangs")),
            Err(_) => {
                (Symptom::Crash, format!("{culprit} crashes with {}", process.last_words()?.trim_end()))
            }
        };
        Ok(Err(Finding { symptom, report }))
    }
}

impl Judge for Worker {
    fn judge(&mut self, case: &Case) -> Verdict {
        self.ask(case).unwrap_or_else(|error| {
            self.error = Some(error);
            Ok(Default::default())
        })
    }
}
