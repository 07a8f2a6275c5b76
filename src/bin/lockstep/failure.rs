//! How a command fails: a message for standard error, and an exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use anstream::adapter::strip_str;
use anstream::{AutoStream, ColorChoice};
use lockstep::Error;
use lockstep_guest::{Cause, Place};
use lockstep_source::Diagnostic;

use crate::streams::Stream;

/// What a command gives.
pub type Result<T = ()> = std::result::Result<T, Failure>;

/// The exit statuses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    Trapped = 1,
    Refused = 2,
    Disagreed = 3,
}

/// The end of a command that did not get through its work.
pub struct Failure {
    status: u8,
    /// In colour, which is taken out again on the way to anything but a terminal.
    text: String,
}

impl Failure {
    /// A plain message.
    pub fn new(status: Status, message: impl Display) -> Failure {
        let style = anstyle::AnsiColor::BrightRed.on_default().bold();
        Failure {
            status: status as u8,
            text: format!("{style}error{style:#}: {}\n", printable(&message.to_string())),
        }
    }

    /// Bad usage, or a file that cannot be used.
    pub fn usage(message: impl Display) -> Failure {
        Failure::new(Status::Refused, message)
    }

    /// All that there is to say has been said.
    pub fn silent(status: Status) -> Failure {
        Failure::exit(status as i32)
    }

    /// The program asked for this status, of which the system keeps the low byte.
    pub fn exit(status: i32) -> Failure {
        Failure { status: status as u8, text: String::new() }
    }

    /// Standard output took no more. A reader that has seen enough, as `head` has, is no error.
    pub fn output(error: &io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::silent(Status::Success),
            _ => Failure::new(Status::Trapped, format_args!("cannot write the output: {error}")),
        }
    }

    /// A program that stopped short of its end.
    pub fn stopped(message: &str, place: Option<&Place>, backtrace: &[String]) -> Failure {
        let mut failure = Failure::new(Status::Trapped, message);
        if let Some(place) = place {
            failure.text = snippet(&point_at(place, message));
        }
        // A single frame with no name says nothing that the place has not.
        if place.is_none() || backtrace.len() > 1 || backtrace.iter().any(|frame| !frame.starts_with("at ")) {
            failure.text.extend(backtrace.iter().map(|frame| format!("  {}\n", printable(frame))));
        }
        failure
    }

    /// Says which of several files this is about.
    pub fn within(self, name: &str) -> Failure {
        Failure { text: format!("{}: {}", printable(name), self.text), ..self }
    }

    #[cfg(all(test, unix))]
    pub fn plain(&self) -> String {
        strip_str(&self.text).to_string()
    }

    /// Writes the message to standard error.
    pub fn report(self) -> ExitCode {
        tell(&self.text);
        ExitCode::from(self.status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        match error.cause() {
            Cause::Compile(diagnostics) => {
                let reports: Vec<_> = diagnostics.iter().map(snippet).collect();
                Failure { status: Status::Refused as u8, text: reports.join("\n") }
            }
            Cause::Trap(trap) => {
                let (headline, place, backtrace) = trap.context();
                Failure::stopped(headline, place, backtrace)
            }
            Cause::OutOfFuel | Cause::Interrupted => Failure::new(Status::Trapped, error),
            &Cause::Exit(status) => Failure::exit(status),
            Cause::Difference(_) => Failure::new(Status::Disagreed, error),
            Cause::Usage(_) | Cause::Read { .. } | Cause::Load { .. } => Failure::usage(error),
        }
    }
}

/// Tells the user something on standard error, and goes on.
pub fn warn(message: impl Display) {
    let style = anstyle::AnsiColor::Yellow.on_default().bold();
    tell(&format!("{style}warning{style:#}: {}\n", printable(&message.to_string())));
}

/// With standard error gone too, the status is all that can be told.
fn tell(text: &str) {
    let _ = match AutoStream::choice(&io::stderr()) {
        ColorChoice::Never => Stream::Error.write_all(strip_str(text).to_string().as_bytes()),
        _ => anstream::stderr().write_all(text.as_bytes()),
    };
}

/// Names and messages come from the program, and must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && !matches!(character, '\n' | '\t'), "\u{FFFD}")
}

/// Underlines the word at a place, within as much of its line as is worth showing.
fn point_at(place: &Place, message: &str) -> Diagnostic {
    let source = lockstep_source::SourceFile { name: place.file.clone(), text: place.text.clone() };
    let diagnostic = lockstep_source::Lines::new(&source).diagnostic(place.word.clone(), message);
    Diagnostic { line: place.line, column: place.column, ..diagnostic }
}

fn snippet(diagnostic: &Diagnostic) -> String {
    let Diagnostic { message, file, line, column, excerpt, highlight } = diagnostic;
    let mut group = Group::with_title(Level::ERROR.primary_title(message));
    let mut snippet = Snippet::source(excerpt).line_start(*line as usize);
    // The renderer counts the column from the start of the excerpt, which may be only part of a line.
    if !excerpt.is_empty() && excerpt[..highlight.start].chars().count() + 1 == *column as usize {
        snippet = snippet.path(printable(file));
    } else {
        group =
            group.element(Origin::path(printable(file)).line(*line as usize).char_column(*column as usize));
    }
    if !excerpt.is_empty() {
        group = group.element(snippet.annotation(AnnotationKind::Primary.span(highlight.clone())));
    }
    Renderer::styled().render(&[group]) + "\n"
}
