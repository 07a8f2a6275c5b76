//! Describes an exception that nothing caught.

use lockstep_bytecode::Location;
use lockstep_runtime::{HOST_RETURN, TrapKind};
use lockstep_source::{Backtrace, Diagnostic, Lines, SourceFile};

use crate::data::throw::Throw;
use crate::data::uncaught::{Error, Frame};
use crate::system::state::{Forth, Source};

const INTERPRETER: &str = "<interpreter>";
const EVALUATE: &str = "<evaluate>";

impl Forth {
    pub(crate) fn describe(&self, Throw { code, kind, message }: Throw, offset: Option<u32>) -> Error {
        let backtrace = self.backtrace(offset);
        let innermost = backtrace.frames().find(|frame| frame.location.is_some());
        let running =
            innermost.filter(|frame| offset.is_some() && ![INTERPRETER, EVALUATE].contains(&&*frame.name));
        // What the interpreter throws has no offset, even if the standard word that it ran is bytecode.
        let offset = offset.filter(|_| kind != TrapKind::Throw || running.is_some());
        let read = self.inputs.last().map(|input| String::from_utf8_lossy(self.text(input.word)));
        let word = match running {
            Some(frame) => frame.name.clone(),
            None => format!("{:.80}", read.unwrap_or_default()),
        };
        let suffix = if kind == TrapKind::Throw { format!(" (throw {code})") } else { String::new() };
        let named = match word.is_empty() || message.contains(&format!("`{word}`")) {
            true => format!("{message}{suffix}"),
            false => format!("{message}, in `{word}`{suffix}"),
        };
        let diagnostic = innermost
            .and_then(|frame| frame.location)
            .map(|location| point_at(&self.program.debug.files[location.file as usize], location, named));
        Error { code, kind, message: format!("{message}{suffix}"), word, offset, diagnostic, backtrace }
    }

    /// What is in progress in a run that has stopped and can go on, innermost first.
    pub fn frames(&self) -> Backtrace<Frame> {
        self.backtrace(Some(self.machine.pc))
    }

    /// Calls and input sources alternate: a source runs words, and one of those may start another source.
    fn backtrace(&self, offset: Option<u32>) -> Backtrace<Frame> {
        let mut frames = Backtrace::default();
        let (mut innermost, mut returns) = (offset, self.machine.returns.as_slice());
        for input in self.inputs.iter().rev() {
            let (outer, calls) = returns.split_at(input.returns.min(returns.len()));
            let calls =
                calls.iter().rev().filter(|&&address| address != HOST_RETURN).map(|address| address - 1);
            for offset in innermost.into_iter().chain(calls) {
                self.frames_at(offset, &mut frames);
            }
            let name = if matches!(input.source, Source::String) { EVALUATE } else { INTERPRETER };
            if !matches!(input.source, Source::Host) {
                frames.push(Frame {
                    name: name.into(),
                    location: Some(input.location).filter(|at| at.line > 0),
                });
            }
            (innermost, returns) = (input.resume.map(|pc| pc - 1), outer);
        }
        frames
    }

    /// Adds the word whose code holds `offset`, after those that were copied into it there.
    fn frames_at(&self, offset: u32, frames: &mut Backtrace<Frame>) {
        let Some(outermost) = self.word_around(offset) else { return };
        let mut location = self.program.debug.location(offset);
        let mut add = |name: &str, location: Option<Location>| {
            // The standard word would only repeat the frame of its string.
            if location.is_some() || name != "evaluate" {
                frames.push(Frame { name: name.into(), location });
            }
        };
        for copy in self.copies_around(offset) {
            add(&self.dictionary[copy.word].name, location);
            location = Some(copy.call).filter(|at| at.line > 0);
        }
        let word = &self.dictionary[outermost];
        if !word.internal {
            add(&word.name, location);
        }
    }
}

/// A diagnostic that underlines the word at `location`.
fn point_at(source: &SourceFile, location: Location, message: String) -> Diagnostic {
    let text = &source.text;
    let line: usize = text.split_inclusive('\n').take(location.line as usize - 1).map(str::len).sum();
    let column = text[line..].char_indices().nth(location.column.saturating_sub(1) as usize);
    let start = column.map_or(text.len(), |(at, _)| line + at);
    let end = text[start..].find(char::is_whitespace).map_or(text.len(), |length| start + length);
    Lines::new(source).diagnostic(start..end, message)
}
