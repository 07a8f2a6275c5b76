//! What differs between the languages: when an input is whole, how it is loaded, and what an error leaves behind.

use std::mem;
use std::path::Path;
use std::sync::Arc;

use lockstep::Error;
use lockstep_guest::{Cause, Guest, Script};
use lockstep_monkey::{Continuation, Session};
use lockstep_runtime::Reference;
use lockstep_source::SourceFile;

use crate::failure::{Failure, Result};
use crate::needs::Needs;

pub struct Dialect {
    pub guest: Guest,
    /// Monkey's compiler. Forth is its own.
    session: Option<Session>,
    /// The lines of a Monkey input that is not whole yet.
    waiting: String,
    continuation: Continuation,
    inputs: u64,
}

impl Dialect {
    /// A session of Forth, or else of Monkey.
    pub fn new(is_forth: bool, needs: &Needs) -> Result<Dialect> {
        let (session, script) = if is_forth {
            (None, Script::Forth { source: SourceFile::default(), includes: true, inline: true })
        } else {
            let (session, program) = Session::new();
            (Some(session), Script::from(program))
        };
        let guest =
            script.start_with(&needs.setup(Path::new("repl"), &script)?)?.finish(&mut Reference).guest;
        Ok(Dialect {
            guest,
            session,
            waiting: String::new(),
            continuation: Continuation::default(),
            inputs: 0,
        })
    }

    pub fn is_unfinished(&self) -> bool {
        !self.waiting.is_empty() || matches!(&self.guest, Guest::Forth(forth) if forth.is_defining())
    }

    /// Takes a line or a paste, and says whether there is now something to run.
    pub fn take(&mut self, text: &str) -> bool {
        self.waiting.extend([text, "\n"]);
        let goes_on = self.session.is_some()
            && text.split('\n').fold(false, |_, line| self.continuation.goes_on_after(line));
        !goes_on && self.load()
    }

    fn load(&mut self) -> bool {
        self.inputs += 1;
        let source =
            SourceFile { name: format!("<input {}>", self.inputs), text: mem::take(&mut self.waiting) };
        match &mut self.guest {
            Guest::Forth(forth) => forth.load_typed(source),
            Guest::Module(_) => unreachable!("no module is typed in"),
            Guest::Bytecode { program, machine } => {
                let session = self.session.as_mut().expect("Monkey has a session");
                match session.compile(source, Arc::make_mut(program)) {
                    Ok(start) => machine.pc = start,
                    Err(errors) => {
                        Failure::from(Error::from(Cause::Compile(errors))).report();
                        return false;
                    }
                }
            }
        }
        true
    }

    /// Drops an input that is not whole yet.
    pub fn cancel(&mut self) {
        if self.is_unfinished() {
            (self.waiting, self.continuation) = Default::default();
            self.tidy(false);
        }
    }

    /// Makes ready for the next input. Variables and definitions stay, and so does Forth's stack if all went well.
    pub fn tidy(&mut self, succeeded: bool) {
        match &mut self.guest {
            Guest::Forth(_) if succeeded => {}
            Guest::Forth(forth) => forth.reset(),
            guest => {
                let machine = guest.machine_mut();
                machine.stack.resize(0);
                machine.returns.clear();
            }
        }
    }

    pub fn complain_if_unfinished(&mut self) {
        if !self.waiting.is_empty() {
            // The parser can point at what is still open.
            self.load();
        } else if self.is_unfinished() {
            Failure::usage("the input ended inside a definition").report();
        }
    }
}
