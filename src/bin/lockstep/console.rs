//! Where the REPL and the debugger get their lines: a terminal, with editing and history, or a pipe, with no prompts.
//!
//! The editor reads ahead. So the program's own input comes through it too, and a line goes to whichever asks first.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{env, fs, mem};

use lockstep_runtime::Machine;
use lockstep_source::{MAX_FILE, decode};
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Cmd, Config, DefaultEditor, KeyEvent};

use crate::failure::{Failure, Result};
use crate::output::{connect_input, connect_output};
use crate::streams::{Stdin, Stream, interrupted};

const HISTORY_ENTRIES: usize = 1000;
/// Terminals that an editor cannot draw on.
const DUMB: [&str; 3] = ["dumb", "cons25", "emacs"];
/// The most that is kept of an unfinished line of output.
const MAX_PROMPT: usize = 1 << 12;

pub enum Typed {
    /// A line, or all the lines of a paste, without the last line feed.
    Text(String),
    /// Ctrl-C.
    Cancel,
    End,
}

/// A clone is the same console.
#[derive(Clone)]
pub struct Console(Arc<Mutex<State>>);

struct State {
    editor: Option<DefaultEditor>,
    plain: BufReader<Stdin>,
    history: Option<PathBuf>,
    interrupt: Arc<AtomicBool>,
    /// What the program has printed since its last line feed. The editor draws whole lines, so this is its prompt.
    unfinished: Vec<u8>,
}

impl Console {
    /// Gives `machine` its input and output. Ctrl-C sets `interrupt`, and the history is kept under `name`.
    pub fn open(name: &str, interrupt: Arc<AtomicBool>, machine: &mut Machine) -> Result<Console> {
        let is_dumb = env::var("TERM").is_ok_and(|term| DUMB.contains(&&*term.to_ascii_lowercase()));
        let edits = io::stdin().is_terminal() && !is_dumb;
        let history = edits.then(|| history_file(name)).flatten();
        let editor = edits.then(|| editor(history.as_ref())).transpose().map_err(unreadable)?;
        let plain = BufReader::new(Stdin { interrupt: Some(interrupt.clone()) });
        let state = State { editor, plain, history, interrupt, unfinished: Vec::new() };
        let console = Console(Arc::new(Mutex::new(state)));

        connect_input(machine);
        connect_output(machine);
        let input = ProgramInput { console: console.clone(), line: VecDeque::new() };
        machine.world.io.read_from(Box::new(BufReader::new(input)));
        if edits && io::stdout().is_terminal() {
            machine.world.io.write_to(Box::new(ProgramOutput(console.clone())), true);
        }
        Ok(console)
    }

    pub fn read(&self, prompt: &str) -> Result<Typed> {
        let mut state = self.state();
        state.interrupt.store(false, Ordering::Relaxed);
        state.unfinished.clear();
        if state.editor.is_none() && io::stdin().is_terminal() {
            crate::output::print(prompt)?;
        }
        match state.line(prompt) {
            Ok(line) => Ok(Typed::of(&line)),
            Err(_) if state.interrupt.swap(false, Ordering::Relaxed) => Ok(Typed::Cancel),
            Err(error) => Err(unreadable(error)),
        }
    }

    /// Adds to the history.
    pub fn remember(&self, entry: &str) {
        let State { editor, history, .. } = &mut *self.state();
        if let Some(editor) = editor
            && let Ok(true) = editor.add_history_entry(entry.trim_end())
            && let Some(file) = history
        {
            let _ = editor.append_history(file);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Typed {
    /// A line as it was read, which is empty only at the end.
    pub fn of(line: &[u8]) -> Typed {
        if line.is_empty() { Typed::End } else { Typed::Text(decode(line).trim_end_matches('\n').into()) }
    }
}

impl State {
    fn line(&mut self, prompt: &str) -> io::Result<Vec<u8>> {
        let Some(editor) = &mut self.editor else {
            let mut line = Vec::new();
            return self.plain.by_ref().take(MAX_FILE).read_until(b'\n', &mut line).map(|_| line);
        };
        match editor.readline(prompt) {
            Ok(text) => Ok((text + "\n").into()),
            Err(ReadlineError::Eof) => Ok(Vec::new()),
            Err(ReadlineError::Interrupted) => {
                self.interrupt.store(true, Ordering::Relaxed);
                Err(interrupted())
            }
            Err(error) => Err(io::Error::other(error)),
        }
    }
}

/// It takes a line at a time, and only when the program asks for one.
struct ProgramInput {
    console: Console,
    line: VecDeque<u8>,
}

impl Read for ProgramInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.line.is_empty() {
            let mut state = self.console.state();
            let prompt = mem::take(&mut state.unfinished);
            self.line = state.line(&String::from_utf8_lossy(&prompt))?.into();
        }
        self.line.read(buffer)
    }
}

struct ProgramOutput(Console);

impl Write for ProgramOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (count, mut state) = (Stream::Output.write(bytes)?, self.0.state());
        for &byte in &bytes[..count] {
            if matches!(byte, b'\n' | b'\r') || state.unfinished.len() == MAX_PROMPT {
                state.unfinished.clear();
            } else {
                state.unfinished.push(byte);
            }
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn editor(history: Option<&PathBuf>) -> rustyline::Result<DefaultEditor> {
    let config = Config::builder().behavior(Behavior::PreferTerm).max_history_size(HISTORY_ENTRIES)?;
    let mut editor = DefaultEditor::with_config(config.build())?;
    editor.bind_sequence(KeyEvent::from('\t'), Cmd::Insert(1, "\t".into()));
    // A session works as well without its history, so no trouble with that file is an error.
    if let Some(file) = history {
        let _ = editor.load_history(file);
    }
    Ok(editor)
}

fn history_file(name: &str) -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("lockstep");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join(format!("{name}-history")))
}

fn unreadable(error: impl std::fmt::Display) -> Failure {
    Failure::usage(format!("cannot read standard input: {error}"))
}
