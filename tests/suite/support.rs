//! What the tests share. Every test of a program goes through the differential harness.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use lockstep::{Error, Language, Source};
use lockstep_guest::{Outcome, Script, compile};
use lockstep_harness::Harness;
use lockstep_runtime::Stop;
use tempfile::TempDir;

/// What a user would see of a run.
#[derive(Debug, PartialEq, Eq)]
pub struct Seen {
    /// The command's exit status.
    pub status: u8,
    /// The program's output, and then its result.
    pub stdout: String,
    /// The error, with its place and backtrace.
    pub stderr: String,
}

impl Seen {
    fn of(outcome: &Outcome) -> Seen {
        let stderr = match outcome.result() {
            Err(error) => error.to_string(),
            Ok(_) if outcome.stop == Stop::OutOfFuel => "out of fuel".into(),
            Ok(_) => String::new(),
        };
        let stdout = String::from_utf8_lossy(&outcome.stdout()).into_owned();
        Seen { status: u8::from(!stderr.is_empty()), stdout, stderr }
    }

    /// Runs a command to its end.
    pub fn of_command(command: &mut Command) -> Seen {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let status = output.status.code().expect("the command ended with a signal") as u8;
        Seen { status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Checks the status, and that the error holds each of these texts.
    #[track_caller]
    pub fn assert_fails(&self, status: u8, texts: &[&str]) {
        assert_eq!(self.status, status, "{self:?}");
        for text in texts {
            assert!(self.stderr.contains(text), "no `{text}` in:\n{}", self.stderr);
        }
    }
}

/// Compiles a program that is named `test`.
pub fn script(language: Language, text: &str) -> Result<Script, Error> {
    compile(&Source::new(language, text).named("test"), &[])
}

/// A harness for a program that must compile.
#[track_caller]
pub fn harness(language: Language, text: &str) -> Harness {
    Harness::new(script(language, text).unwrap())
}

/// What all engines and forms agree on. It panics if they differ.
#[track_caller]
pub fn agreed(harness: Harness) -> Seen {
    Seen::of(&harness.check().unwrap())
}

/// Compiles a program, and runs it on all engines and forms under the conditions that `adjust` sets.
#[track_caller]
pub fn run_with(language: Language, text: &str, adjust: impl FnOnce(Harness) -> Harness) -> Seen {
    match script(language, text) {
        Ok(script) => agreed(adjust(Harness::new(script))),
        Err(error) => Seen { status: 2, stdout: String::new(), stderr: error.to_string() },
    }
}

/// Compiles a program, and runs it on all engines and forms.
#[track_caller]
pub fn run(language: Language, text: &str) -> Seen {
    run_with(language, text, |harness| harness)
}

/// What a program that must succeed prints.
#[track_caller]
pub fn output(language: Language, text: &str) -> String {
    let seen = run(language, text);
    assert_eq!(seen.status, 0, "{}", seen.stderr);
    seen.stdout
}

/// Whether this process runs just the test of this name. If not, it has one that does, which must pass.
#[cfg(target_os = "linux")]
pub fn is_alone(test: &str) -> bool {
    const ALONE: &str = "LOCKSTEP_TEST_ALONE";
    if std::env::var_os(ALONE).is_some() {
        return true;
    }
    let seen = Seen::of_command(
        Command::new(std::env::current_exe().unwrap()).args(["--exact", test]).env(ALONE, "1"),
    );
    assert!(seen.stdout.contains("1 passed"), "{}{}", seen.stdout, seen.stderr);
    false
}

/// A path from the root of the package.
pub fn project_path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// A temporary folder to run the command in.
pub struct Sandbox(TempDir);

impl Sandbox {
    /// A folder with these files.
    pub fn with(files: &[(&str, &str)]) -> Sandbox {
        let sandbox = Sandbox(TempDir::new().unwrap());
        for (name, text) in files {
            sandbox.write(name, text);
        }
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// The command with these arguments, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lockstep"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    /// Runs the command under a cap on its address space and its processor time. It gives the status and the errors.
    #[cfg(target_os = "linux")]
    pub fn capped(&self, gibibytes: u64, arguments: &str) -> (Option<i32>, String) {
        let script = format!("ulimit -v {} -t 120 && exec \"$0\" {arguments}", gibibytes << 20);
        let mut shell = std::process::Command::new("bash");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_lockstep")]).current_dir(self.path(""));
        let output = shell.stdin(std::process::Stdio::null()).output().unwrap();
        (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
    }

    /// Runs the command at a terminal of this type. It waits for each text in turn, and then types its keys in one write.
    #[cfg(unix)]
    #[track_caller]
    pub fn converse(&self, terminal: &str, arguments: &str, exchanges: &[(&str, &str)]) {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_lockstep"));
        command.args(arguments.split(' ')).current_dir(self.path(""));
        command.env("TERM", terminal).env("XDG_STATE_HOME", self.path(""));
        let mut session = rexpect::session::spawn_command(command, Some(60_000)).unwrap();
        for (wait_for, keys) in exchanges {
            session.exp_string(wait_for).unwrap();
            session.send(keys).unwrap();
            session.flush().unwrap();
        }
        session.exp_eof().unwrap();
    }

    /// Runs the command with no input.
    pub fn lockstep(&self, arguments: &str) -> Seen {
        self.lockstep_with_input(arguments, "")
    }

    pub fn lockstep_with_input(&self, arguments: &str, input: &str) -> Seen {
        Seen::of_command(self.command(arguments).write_stdin(input))
    }
}
