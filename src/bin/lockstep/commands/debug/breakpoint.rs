//! Places to stop at. They are matched as the program runs, since Forth has yet to compile most of its code.

use std::fmt;
use std::path::Path;

use lockstep_bytecode::{Language, Location, Program};

pub enum Breakpoint {
    Line { file: String, line: u32 },
    Function(String),
    Offset(u32),
}

impl Breakpoint {
    /// Reads what follows `break`, and refuses a place that the program can never reach.
    pub fn parse(text: &str, program: &Program) -> Result<Breakpoint, String> {
        let growing = program.language == Language::Forth;
        if let Some(offset) = text.strip_prefix(['@', '*']).and_then(super::inspect::number) {
            let offset = u32::try_from(offset)
                .ok()
                .filter(|&at| growing || at < program.end() && program.is_target(at));
            return offset.map(Breakpoint::Offset).ok_or_else(|| format!("no instruction starts at {text}"));
        }
        let (file, line) = text.rsplit_once(':').unwrap_or(("", text));
        let Ok(line) = line.parse() else {
            let known =
                growing || program.debug.symbols.iter().any(|symbol| is_named(program, &symbol.name, text));
            return if known {
                Ok(Breakpoint::Function(text.into()))
            } else {
                Err(format!("no function or label `{text}`"))
            };
        };
        let main =
            program.debug.files.first().ok_or("this program has no line table: break at an @OFFSET")?;
        let file = if file.is_empty() { &main.name } else { file };
        if growing {
            if file == main.name && !(1..=main.text.lines().count()).contains(&(line as usize)) {
                return Err(format!("{file} has no line {line}"));
            }
            return Ok(Breakpoint::Line { file: file.into(), line });
        }
        // As in other debuggers, a line with no code stands for the next that has some.
        let lines =
            program.debug.lines.iter().filter(|(_, at)| at.line >= line.max(1) && is_in(program, at, file));
        let line =
            lines.map(|(_, at)| at.line).min().ok_or_else(|| format!("no code at or after {file}:{line}"))?;
        Ok(Breakpoint::Line { file: file.into(), line })
    }

    /// Whether it names the line of this location.
    pub fn is_on(&self, program: &Program, location: &Location) -> bool {
        matches!(self, Breakpoint::Line { file, line } if location.line == *line && is_in(program, location, file))
    }

    /// Whether to stop before the instruction at `pc`, which a call may just have entered.
    pub fn is_hit(&self, program: &Program, pc: u32, called: bool) -> bool {
        let debug = &program.debug;
        match self {
            &Breakpoint::Offset(offset) => offset == pc,
            // A call can enter a Monkey function past its start, and a loop can jump to the start of a word.
            Breakpoint::Function(name) => debug.symbol(pc).is_some_and(|symbol| {
                let entered =
                    if program.language == Language::Assembly { symbol.offset == pc } else { called };
                entered && is_named(program, &symbol.name, name)
            }),
            Breakpoint::Line { .. } => {
                let matches = |at: &Location| self.is_on(program, at);
                debug.location(pc).is_some_and(|at| matches(&at))
                    && (called || begins_line(program, pc, matches))
            }
        }
    }
}

/// Whether `pc` is where a line's code begins. Control comes back to a line to finish an expression or close a
/// loop, so only its first stretch in a function counts. In assembly each use of a macro counts.
fn begins_line(program: &Program, pc: u32, matches: impl Fn(&Location) -> bool) -> bool {
    let debug = &program.debug;
    let Ok(entry) = debug.lines.binary_search_by_key(&pc, |&(offset, _)| offset) else { return false };
    let function = debug.symbol(pc).map_or(0, |symbol| symbol.offset);
    let reach = if program.language == Language::Assembly { 1 } else { usize::MAX };
    let mut earlier =
        debug.lines[..entry].iter().rev().take(reach).take_while(|&&(offset, _)| offset >= function);
    !earlier.any(|(_, at)| matches(at))
}

fn is_in(program: &Program, location: &Location, file: &str) -> bool {
    program.debug.files.get(location.file as usize).is_some_and(|own| Path::new(&own.name).ends_with(file))
}

fn is_named(program: &Program, symbol: &str, name: &str) -> bool {
    if matches!(program.language, Language::Monkey | Language::WebAssembly) {
        symbol == name
    } else {
        symbol.eq_ignore_ascii_case(name)
    }
}

impl fmt::Display for Breakpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Breakpoint::Line { file, line } => write!(f, "{file}:{line}"),
            Breakpoint::Function(name) => f.write_str(name),
            Breakpoint::Offset(offset) => write!(f, "offset {offset}"),
        }
    }
}
