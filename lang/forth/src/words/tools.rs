//! Words that show the dictionary and memory, and that work on name tokens.

use lockstep_bytecode::{Opcode, Operand};

use crate::code::body::WordId;
use crate::compiler::library::STANDARD;
use crate::data::flag;
use crate::data::layout::NAME_TOKENS;
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::names::ListId;
use crate::dictionary::word::{Action, Holds, Word};
use crate::system::state::{Forth, TRUE, WordSet, word};

pub const SET: WordSet = WordSet {
    source: "
: traverse-wordlist ( xt list -- )
  2>r -1 begin r@ (name-before) while  2r@ drop rot >r execute r> swap 0= if drop 2rdrop exit then repeat  2drop 2rdrop ;
: name>int ( nt -- xt ) name>interpret ;
: .name ( nt -- ) name>string type space ;
: id. ( nt -- ) .name ;
: name>comp ( nt -- x xt ) name>compile ;",
    natives: &[
        word("words", 0, 0, words),
        word("see", 0, 0, see),
        word("dump", 2, 0, dump),
        word("forget", 0, 0, |f| {
            let name = f.expect_name()?;
            let word = f.find_in(f.dictionary.scope.current, &name).ok_or_else(|| Throw::undefined(&name))?;
            if f.forget(word) { Ok(()) } else { Err(Throw::standard(code::INVALID_FORGET)) }
        }),
        word("(name-before)", 2, 3, name_before),
        word("find-name", 2, 1, |f| {
            let word = f.pop_string().map(|name| f.find(&name))?;
            f.push([word.map_or(0, name_token)])
        }),
        word(">name", 1, 1, |f| f.pop_token().and_then(|word| f.push([name_token(word)]))),
        word("latest", 0, 1, |f| {
            let named = f.dictionary.latest.filter(|&word| !matches!(&*f.dictionary[word].name, "" | ":noname"));
            f.push([named.map_or(0, name_token)])
        }),
        word("name>string", 1, 2, |f| {
            let word = f.pop_name_token()?;
            f.push_lasting(Some(f.dictionary[word].name.as_bytes().into()))
        }),
        word("name>interpret", 1, 1, |f| {
            let token = f.pop_name_token().and_then(|word| f.token(word))?;
            f.push([token])
        }),
        word("name>compile", 1, 2, |f| {
            let word = f.pop_name_token()?;
            let action = f.known(if f.dictionary[word].immediate { "execute" } else { "compile," });
            let tokens = [f.token(word)?, f.token(action)?];
            f.push(tokens)
        }),
    ],
    answers: &[("tools", TRUE), ("tools-ext", TRUE)],
};

const LINE_WIDTH: usize = 79;

fn name_token(word: WordId) -> u64 {
    NAME_TOKENS + u64::from(word.0)
}

/// `( place list -- place nt found )` The newest name of a list that comes before a place. Places count through the
/// standard words, and then through all names that the program has given.
fn name_before(forth: &mut Forth) -> Result {
    let (list, [place]) = (forth.pop_list()?, forth.pop()?);
    let (standard, namings) = (forth.standard_names(list), forth.dictionary.namings());
    let place = place.min((standard.len() + namings.len()) as u64) as usize;
    let own = namings[..place.saturating_sub(standard.len())].iter().rposition(|naming| naming.list == list);
    let (place, word) = match (own, place.min(standard.len())) {
        (Some(index), _) => (standard.len() + index, namings[index].word),
        (None, 0) => return forth.push([0; 3]),
        (None, after) => (after - 1, forth.known(standard[after - 1])),
    };
    forth.push([place as u64, name_token(word), flag(true)])
}

/// Lists the names in the list that is searched first.
fn words(forth: &mut Forth) -> Result {
    let list = forth.dictionary.scope.order.last().copied().unwrap_or(ListId::FORTH);
    let own = forth.dictionary.namings().iter().rev().filter(|naming| naming.list == list);
    let own = own.map(|naming| &*forth.dictionary[naming.word].name);
    let mut text = vec![b'\n'];
    let mut line_start = text.len();
    for name in own.chain(forth.standard_names(list).iter().copied()).map(str::as_bytes) {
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
    let mut offset = forth.code(word)?.range.start;
    let Word { name, action, location, immediate, code, .. } = &forth.dictionary[word];
    let program = &forth.program;
    let place = match program.debug.files.get(location.file as usize) {
        Some(file) if location.line > 0 => format!("{}:{}", file.name, location.line),
        _ => "built in".into(),
    };
    let immediate = if *immediate { ", immediate" } else { "" };
    let mut text = format!("\n{name}  \\ {}{immediate}, {place}\n", kind(forth, action));
    while let Some(instruction) = program.instruction(offset)
        && code.as_ref().is_some_and(|code| code.range.contains(&offset))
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

fn kind(forth: &Forth, action: &Action) -> &'static str {
    match *action {
        Action::Colon(_) => "colon definition",
        Action::Constant(_) | Action::TwoConstant(_) | Action::Stored { constant: true, .. } => "constant",
        Action::Created { .. } => "created word",
        Action::Deferred(_) | Action::Stored { holds: Holds::Token, .. } => "deferred word",
        Action::Value(_) | Action::FloatValue(_) | Action::Stored { .. } => "value",
        Action::Inline(kind, _) => kind,
        Action::Host(import) if forth.imports[import as usize].is_none() => "host word",
        Action::Host(_) | Action::Exit => STANDARD,
    }
}
