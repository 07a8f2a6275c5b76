//! Bytecode as text: a listing to read, or assembly to assemble again.

mod source;

use std::ops::Range;

pub use source::source;

use crate::{Builtin, Complaint, Constant, Instruction, Language, MathFunction, Opcode, Operand, Program};

/// The most characters of a string or a name that a line shows.
const NOTE: usize = 60;

/// The whole program, an instruction a line, under the names of its symbols.
pub fn listing(program: &Program) -> String {
    part(program, 0..program.end())
}

/// The part of [`listing`] for the instructions that start at these offsets.
pub fn part(program: &Program, offsets: Range<u32>) -> String {
    let symbols = &program.debug.symbols;
    let first = symbols.partition_point(|symbol| symbol.offset < offsets.start);
    let mut symbols = symbols[first..].iter().peekable();
    let mut text = String::new();
    let mut above = None;
    for offset in (offsets.start..offsets.end.min(program.end())).filter(|&at| program.is_target(at)) {
        while let Some(symbol) = symbols.next_if(|symbol| symbol.offset <= offset) {
            text += &format!("{}:\n", printable(&symbol.name));
        }
        text += &line(program, offset, above);
        text.push('\n');
        above = Some(offset);
    }
    text
}

/// One line of a listing, with no line feed: the offset, the source line, and the [`instruction`].
/// `above` is the offset of the instruction on the line before, whose source line is not repeated.
pub fn line(program: &Program, offset: u32, above: Option<u32>) -> String {
    let place = |offset| program.debug.location(offset).map(|location| (location.file, location.line));
    let source_line = match place(offset) {
        None => program.debug.origin(offset).map_or("-".into(), |origin| format!("{origin:#x}")),
        here if here == above.and_then(place) => "|".into(),
        Some((_, line)) => line.to_string(),
    };
    format!("{offset:04} {source_line:>4}  {}", instruction(program, offset))
}

/// The instruction at `offset`, with a comment on what its operand names.
pub fn instruction(program: &Program, offset: u32) -> String {
    match (program.instruction(offset), program.code().get(offset as usize)) {
        (Some(instruction), _) => match note(program, instruction) {
            Some(note) => format!("{:<15} ; {note}", instruction.to_string()),
            None => instruction.to_string(),
        },
        (None, Some(byte)) => format!(".byte {byte:#04X}      ; invalid instruction"),
        (None, None) => "(end of the code)".into(),
    }
}

fn note(program: &Program, instruction: Instruction) -> Option<String> {
    let index = instruction.operand();
    let name_at = |offset| {
        let symbol = program.debug.symbol(offset).filter(|symbol| symbol.offset == offset)?;
        Some(printable(&symbol.name))
    };
    match instruction.opcode.operands().first()? {
        Operand::Integer | Operand::Count | Operand::Global | Operand::Offset => None,
        Operand::Table | Operand::Blob => None,
        Operand::Signature => Some(shorten(&program.signatures.get(index as usize)?.to_string())),
        Operand::Math => Some(format!("{:?}", MathFunction::ALL.get(index as usize)?)),
        Operand::Complaint => Some(format!("{:?}", Complaint::ALL.get(index as usize)?)),
        // A direct call enters a Monkey function past its start.
        Operand::Target if instruction.opcode == Opcode::Call && program.language == Language::Monkey => {
            Some(printable(&program.debug.symbol(index)?.name))
        }
        Operand::Target => name_at(index),
        Operand::Function => name_at(program.function(index.into())?.offset),
        Operand::Import => Some(printable(&program.imports().get(index as usize)?.name)),
        Operand::Builtin => Some(Builtin::from_number(index)?.name().into()),
        Operand::Constant => Some(match program.constants().get(index as usize)? {
            Constant::String(text) => format!("{:?}", shorten(text)),
            number => literal(number),
        }),
    }
}

/// A constant as assembly spells it.
fn literal(constant: &Constant) -> String {
    match *constant {
        Constant::Int(n) => n.to_string(),
        Constant::Float(bits) if f64::from_bits(bits).is_finite() => format!("{:?}", f64::from_bits(bits)),
        Constant::Float(bits) => format!("0d{bits:016X}"),
        Constant::String(ref text) => format!("{text:?}"),
    }
}

fn shorten(text: &str) -> String {
    text.char_indices().nth(NOTE).map_or_else(|| text.into(), |(cut, _)| format!("{}…", &text[..cut]))
}

/// A name from a file may be of any length, and may hold what a terminal would obey.
fn printable(name: &str) -> String {
    shorten(name).replace(char::is_control, "\u{FFFD}")
}
