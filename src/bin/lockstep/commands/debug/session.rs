//! Decides when to stop, and takes the user's commands there.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lockstep_bytecode::{Location, Opcode};
use lockstep_guest::{Guest, Outcome};
use lockstep_runtime::Stop;

use super::breakpoint::Breakpoint;
use super::{COMMANDS, inspect};
use crate::console::{Console, Typed};
use crate::failure::{Failure, Result, Status, printable};
use crate::output::{flush_output, print};
use crate::stepping::interpreted;

/// How far the program is to run, unless a breakpoint comes first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Motion {
    Instruction,
    Step,
    Next,
    Finish,
    Continue,
}

/// Where the program is.
#[derive(Clone, Copy, Default)]
struct Point {
    pc: u32,
    depth: usize,
    /// The file and the line.
    line: Option<(u32, u32)>,
    opcode: Option<Opcode>,
}

impl Point {
    fn of(guest: &Guest) -> Point {
        let (program, machine) = (guest.program(), guest.machine());
        Point {
            pc: machine.pc,
            depth: machine.returns.len(),
            line: program
                .debug
                .location(machine.pc)
                .or_else(|| top_level(guest))
                .map(|at| (at.file, at.line)),
            opcode: program.instruction(machine.pc).map(|instruction| instruction.opcode),
        }
    }
}

/// The place of a Forth word that runs outside any definition. The words that make a definition are left out,
/// so that a breakpoint in it waits until it runs.
fn top_level(guest: &Guest) -> Option<Location> {
    let Guest::Forth(forth) = guest else { return None };
    let word = guest.program().debug.symbol(guest.machine().pc);
    let defining =
        forth.is_defining() || word.is_some_and(|word| matches!(word.name.as_str(), ":" | ":noname" | ";"));
    interpreted(guest).filter(|_| !defining)
}

pub struct Session {
    console: Console,
    /// The lines of a paste that have yet to be obeyed.
    pasted: VecDeque<String>,
    breakpoints: BTreeMap<usize, Breakpoint>,
    last_number: usize,
    motion: Motion,
    /// Where the motion began.
    origin: Point,
    /// The instruction that ran last, unless none has.
    previous: Option<Point>,
    /// Whether the function in which the motion began has returned.
    returned: bool,
    /// The file and line of the last word that Forth's interpreter ran.
    read: Option<(u32, u32)>,
    /// Set by Ctrl-C.
    interrupt: Arc<AtomicBool>,
}

impl Session {
    /// A session that stops before the first instruction.
    pub fn new(console: Console, interrupt: Arc<AtomicBool>) -> Session {
        Session {
            console,
            pasted: VecDeque::new(),
            breakpoints: BTreeMap::new(),
            last_number: 0,
            motion: Motion::Step,
            origin: Point::default(),
            previous: None,
            returned: false,
            read: None,
            interrupt,
        }
    }

    /// Stops before the next instruction if there is a reason to, and takes commands until one moves on.
    pub fn observe(&mut self, guest: &mut Guest) -> Result {
        let here = Point::of(guest);
        let reason = self.reason_to_stop(guest, here);
        self.previous = Some(here);
        if let Some(reason) = reason {
            flush_output(guest)?;
            say(&format!("{reason} {}", inspect::position(guest)))?;
            self.motion = self.converse(guest)?.ok_or(Failure::silent(Status::Success))?;
            (self.origin, self.returned) = (here, false);
            self.interrupt.store(false, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Reports how the program ended. After a trap, its state can still be looked at.
    pub fn end(&mut self, outcome: &mut Outcome, ending: Result) -> Result {
        match ending {
            Ok(()) => say("the program has ended"),
            Err(failure) if matches!(outcome.stop, Stop::Trapped(_)) => {
                failure.report();
                while self.converse(&mut outcome.guest)?.is_some() {
                    say("the program has trapped, and cannot go on")?;
                }
                Err(Failure::silent(Status::Trapped))
            }
            failure => failure,
        }
    }

    fn reason_to_stop(&mut self, guest: &Guest, here: Point) -> Option<String> {
        let fresh =
            top_level(guest).filter(|at| self.read.replace((at.file, at.line)) != Some((at.file, at.line)));
        let Some(previous) = self.previous else { return Some("stopped".into()) };
        // Between two instructions, Forth's text interpreter can take a return and make another call.
        let returning = previous.opcode == Some(Opcode::Ret);
        let depth_between = previous.depth.saturating_sub(returning.into());
        self.returned |= depth_between.min(here.depth) < self.origin.depth;
        let called = here.depth > depth_between;

        let program = guest.program();
        let hit = self.breakpoints.iter().find(|(_, point)| {
            point.is_hit(program, here.pc, called) || fresh.is_some_and(|at| point.is_on(program, &at))
        });
        if let Some((number, _)) = hit {
            return Some(format!("breakpoint {number}"));
        }
        if here.opcode == Some(Opcode::Break) {
            return Some("BREAK".into());
        }
        if self.interrupt.load(Ordering::Relaxed) {
            return Some("interrupted".into());
        }
        // Code with no source, such as Forth's standard words, is passed through, unless there is no other.
        let has_lines = !program.debug.files.is_empty();
        let visible = here.line.is_some() || !has_lines;
        let same_frame = here.depth == self.origin.depth;
        let looped = same_frame && previous.depth == here.depth && here.pc <= previous.pc;
        // Each word that Forth's interpreter runs is a call of its own, but their line is one step.
        let same_text = here.line == self.origin.line && top_level(guest).is_some() && self.returned;
        let moved = !has_lines || here.line != self.origin.line || !same_frame || self.returned || looped;
        let arrived = match self.motion {
            Motion::Instruction => true,
            Motion::Step => visible && moved && !same_text,
            Motion::Next => visible && moved && !same_text && (self.returned || same_frame),
            Motion::Finish => visible && self.returned,
            Motion::Continue => false,
        };
        arrived.then(|| "stopped".into())
    }

    /// Takes commands until one would run the program. There is no motion after `quit` or the end of the input.
    fn converse(&mut self, guest: &mut Guest) -> Result<Option<Motion>> {
        loop {
            let Some(line) = self.read_command()? else { return Ok(None) };
            let (command, argument) = line.split_once(char::is_whitespace).unwrap_or((&line, ""));
            let answer = match (command, argument.trim()) {
                ("", _) if io::stdin().is_terminal() => return Ok(Some(self.motion)),
                ("", _) => continue,
                ("s" | "step", "") => return Ok(Some(Motion::Step)),
                ("n" | "next", "") => return Ok(Some(Motion::Next)),
                ("i" | "instruction", "") => return Ok(Some(Motion::Instruction)),
                ("f" | "finish", "") => return Ok(Some(Motion::Finish)),
                ("c" | "continue", "") => return Ok(Some(Motion::Continue)),
                ("q" | "quit", "") => return Ok(None),
                ("b" | "break", "") => Ok(self.list()),
                ("b" | "break", place) => {
                    Breakpoint::parse(place, guest.program()).map(|point| self.add(point))
                }
                ("d" | "delete", number) => self.delete(number),
                ("p" | "print", what) => inspect::value(guest, what),
                ("stack", "") => Ok(inspect::stacks(guest)),
                ("bt" | "backtrace", "") => Ok(inspect::calls(guest)),
                ("h" | "help", _) => Ok(COMMANDS.into()),
                (
                    "s" | "step" | "n" | "next" | "i" | "instruction" | "f" | "finish" | "c" | "continue",
                    _,
                ) => Err(format!("`{command}` takes no argument")),
                _ => Err(format!("no command `{line:.60}`: `help` lists them")),
            };
            match answer {
                Ok(text) => say(&text)?,
                Err(mistake) => _ = Failure::usage(mistake).report(),
            }
        }
    }

    fn read_command(&mut self) -> Result<Option<String>> {
        while self.pasted.is_empty() {
            match self.console.read("(debug) ")? {
                Typed::Text(text) => {
                    self.console.remember(&text);
                    self.pasted = text.split('\n').map(|line| line.trim().into()).collect();
                }
                Typed::Cancel => {}
                Typed::End => break,
            }
        }
        Ok(self.pasted.pop_front())
    }

    fn add(&mut self, breakpoint: Breakpoint) -> String {
        self.last_number += 1;
        let answer = format!("breakpoint {} set at {breakpoint}", self.last_number);
        self.breakpoints.insert(self.last_number, breakpoint);
        answer
    }

    fn delete(&mut self, number: &str) -> std::result::Result<String, String> {
        if number.is_empty() {
            self.breakpoints.clear();
        } else if number.parse().ok().and_then(|number| self.breakpoints.remove(&number)).is_none() {
            return Err(format!("no breakpoint {number}"));
        }
        Ok(self.list())
    }

    fn list(&self) -> String {
        let lines: Vec<_> =
            self.breakpoints.iter().map(|(number, point)| format!("{number}: {point}")).collect();
        if lines.is_empty() { "no breakpoints".into() } else { lines.join("\n") }
    }
}

fn say(text: &str) -> Result {
    print(printable(text) + "\n")
}
