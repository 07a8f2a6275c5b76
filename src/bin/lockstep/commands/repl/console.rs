//! Where lines come from: a terminal, with editing and history, or a pipe, with no prompts.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::{env, fs, mem};

use lockstep::Engine;
use lockstep_runtime::Io;
use lockstep_source::decode;
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use crate::failure::{Failure, Result};

const HISTORY_ENTRIES: usize = 1000;

pub enum Typed {
    Line(String),
    /// Ctrl-C.
    Cancel,
    End,
}

pub struct Console {
    editor: Option<DefaultEditor>,
    history: Option<PathBuf>,
    /// The lines of the present input, which the history keeps as one entry.
    entry: String,
    /// The lines of a paste or a recalled entry that have not been handed on yet, last first.
    queued: Vec<String>,
}

impl Console {
    pub fn open(language: &str, engine: Engine) -> Result<Console> {
        let mut console = Console { editor: None, history: None, entry: String::new(), queued: Vec::new() };
        if io::stdin().is_terminal() {
            let config = Config::builder().behavior(Behavior::PreferTerm).max_history_size(HISTORY_ENTRIES);
            let mut editor =
                config.and_then(|config| DefaultEditor::with_config(config.build())).map_err(unreadable)?;
            console.history = history_file(language);
            // A session works as well without its history, so no trouble with that file is an error.
            if let Some(file) = &console.history {
                let _ = editor.load_history(file);
            }
            console.editor = Some(editor);
            anstream::eprintln!(
                "Lockstep {}: {language} on the {engine} engine. Ctrl-D leaves.",
                env!("CARGO_PKG_VERSION")
            );
        }
        Ok(console)
    }

    pub fn is_terminal(&self) -> bool {
        self.editor.is_some()
    }

    /// A pipe is read through the program's own `input`, so that a line goes to whichever asks first.
    pub fn read(&mut self, prompt: &str, input: &mut Io) -> Result<Typed> {
        let Some(editor) = &mut self.editor else {
            let line = input.peek_line().map_err(|fault| Failure::usage(fault.at(0).message))?;
            let (length, text) = (line.len(), decode(line));
            input.consume(length);
            return Ok(if length == 0 {
                Typed::End
            } else {
                Typed::Line(text.trim_end_matches('\n').into())
            });
        };
        if self.queued.is_empty() {
            match editor.readline(prompt) {
                Ok(text) => self.queued = text.rsplit('\n').map(String::from).collect(),
                Err(ReadlineError::Interrupted) => {
                    self.entry.clear();
                    return Ok(Typed::Cancel);
                }
                Err(ReadlineError::Eof) => return Ok(Typed::End),
                Err(error) => return Err(unreadable(error)),
            }
        }
        let line = self.queued.pop().unwrap_or_default();
        self.entry.extend([&line, "\n"]);
        Ok(Typed::Line(line))
    }

    /// Ends the present entry of the history.
    pub fn remember(&mut self) {
        if let Some(editor) = &mut self.editor
            && let Ok(true) = editor.add_history_entry(mem::take(&mut self.entry).trim_end())
            && let Some(file) = &self.history
        {
            let _ = editor.append_history(file);
        }
    }
}

fn history_file(language: &str) -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("lockstep");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join(format!("{language}-history")))
}

fn unreadable(error: ReadlineError) -> Failure {
    Failure::usage(format!("cannot read the terminal: {error}"))
}
