//! Words that show the dictionary and memory.

use lockstep_bytecode::{Opcode, Operand};

use super::{Native, word};
use crate::dictionary::{Action, Word, WordId};
use crate::exception::Result;
use crate::{Forth, standard_words};

pub const WORDS: &[Native] = &[word("words", 0, 0, words), word("see", 0, 0, see), word("dump", 2, 0, dump)];

const LINE_WIDTH: usize = 79;

fn words(forth: &mut Forth) -> Result {
    let mut text = vec![b'\n'];
    let mut line_start = text.len();
    for name in forth.dictionary.names().chain(standard_words().map(|name| name.as_bytes())) {
        if text.len() > line_start && text.len() - line_start + name.len() > LINE_WIDTH {
            text.push(b'\n');
            line_start = text.len();
        }
        text.extend([name, b" "].concat());
    }
    forth.print(&text)
}

fn dump(forth: &mut Forth) -> Result {
    let span = forth.pop_span()?;
    let bytes = forth.bytes(span)?.to_vec();
    for (row, address) in bytes.chunks(16).zip((0..).map(|row| span.address + 16 * row)) {
        let mut line = format!("\n{address:08X}: ");
        for column in 0..16 {
            line += &row.get(column).map_or("   ".into(), |byte| format!("{byte:02X} "));
            line += ["", " ", "- "][usize::from(column % 4 == 3) + usize::from(column == 7)];
        }
        line.extend(
            row.iter().map(|&byte| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '.' }),
        );
        forth.print(line.as_bytes())?;
    }
    forth.print(b"\n")
}

fn see(forth: &mut Forth) -> Result {
    let word = forth.expect_word()?;
    show(forth, word)?;
    match forth.dictionary[word].action {
        Action::Created { does: Some(part), .. } => show(forth, part),
        _ => {
            // A defining word's `does>` parts are words of their own, made before any other of the program's.
            let name = format!("{:.60} does>", forth.dictionary[word].name);
            let later = forth.dictionary.all().zip(0..).skip(word.0 as usize + 1);
            let own = later.filter(|(other, _)| other.location.line > 0);
            let parts: Vec<_> =
                own.take_while(|(other, _)| *other.name == name).map(|(_, id)| WordId(id)).collect();
            parts.into_iter().try_for_each(|part| show(forth, part))
        }
    }
}

/// Prints where a word came from, and its bytecode.
fn show(forth: &mut Forth, word: WordId) -> Result {
    let mut offset = forth.entry(word)?;
    let Word { name, action, location, immediate, code, .. } = &forth.dictionary[word];
    let program = &forth.program;
    let place = match program.debug.files.get(location.file as usize) {
        Some(file) if location.line > 0 => format!("{}:{}", file.name, location.line),
        _ => "built in".into(),
    };
    let immediate = if *immediate { ", immediate" } else { "" };
    let mut text = format!("\n{name}  \\ {}{immediate}, {place}\n", kind(action));
    while let Some(instruction) = program.instruction(offset)
        && code.as_ref().is_some_and(|code| code.contains(&offset))
    {
        let operand = instruction.operand();
        let note = match instruction.opcode.operands() {
            [Operand::Import] => Some(program.imports()[operand as usize].name.clone()),
            [Operand::Constant] => {
                program.constants()[operand as usize].cell().map(|cell| (cell as i64).to_string())
            }
            _ if instruction.opcode == Opcode::Call => {
                program.debug.symbol(operand).map(|word| word.name.clone())
            }
            _ => None,
        };
        let note = note.map(|note| format!("  \\ {note}")).unwrap_or_default();
        text += &format!("{offset:>8}  {instruction}{note}\n");
        offset += instruction.opcode.size();
    }
    forth.print(text.as_bytes())
}

fn kind(action: &Action) -> &'static str {
    match action {
        Action::Colon(_) => "colon definition",
        Action::Constant(_) | Action::TwoConstant(_) => "constant",
        Action::Created { .. } => "created word",
        Action::Value(_) => "value",
        Action::Deferred(_) => "deferred word",
        Action::Marker { .. } => "marker",
        Action::Library(_) | Action::Exit | Action::Native(..) | Action::Control(..) => "standard word",
        Action::Host(_) => "host word",
    }
}
