//! The meaning of every opcode, from tests/cases/opcodes.txt, and the page that lists them.

use std::fmt::Write;
use std::fs;

use lockstep::Language;
use lockstep_bytecode::{Family, Kind, Opcode};
use lockstep_guest::Script;
use lockstep_runtime::Stop;

use crate::support::{harness, project_path, script};

const ROWS: &str = include_str!("../cases/opcodes.txt");
const PRELUDE: &str = r#"
    MIN EQU -2147483648  MAX EQU 2147483647  MIN64 EQU -(1 << 63)  MAX64 EQU (1 << 63) - 1
    NAN EQU 0d7FF8000000000000  INF EQU 0d7FF0000000000000
    .memory 128 .data"#;

fn rows() -> impl Iterator<Item = (&'static str, [&'static str; 4])> {
    ROWS.lines().filter(|row| !row.is_empty() && !row.starts_with('#')).map(|row| {
        let mut columns = row.split('|').map(str::trim);
        (row, [(); 4].map(|()| columns.next().unwrap_or_default()))
    })
}

fn cells(numbers: &str) -> Vec<u64> {
    let text = numbers.split_whitespace().fold(PRELUDE.to_owned(), |text, n| text + " .cell " + n);
    let Ok(Script::Bytecode(program)) = script(Language::Assembly, &text) else {
        panic!("bad numbers: {numbers}")
    };
    let bytes: Vec<_> = program.data.iter().flat_map(|segment| segment.bytes.clone()).collect();
    bytes.as_chunks().0.iter().map(|&cell| u64::from_le_bytes(cell)).collect()
}

/// Pushes each cell as a constant, or from memory if its bit is set in `opaque`, and then runs `code`.
fn program(cells: &[u64], opaque: u32, code: &str) -> String {
    let mut text = format!("{PRELUDE} .byte \"abcabd\", -1, -1\n");
    for (index, &cell) in cells.iter().enumerate() {
        text += &match (opaque >> index & 1, i32::try_from(cell as i64)) {
            (1, _) => format!(".data in{index}: .cell {cell} .code PUSH in{index} PEEK64\n"),
            (_, Ok(small)) => format!(".code PUSH {small}\n"),
            _ => format!(".code CONSTANT ={cell:#x}\n"),
        };
    }
    format!("{text}.code {code}")
}

/// An optimiser takes different paths for constants and for unknown values, and fuses a comparison
/// with its branch. So each row is run in all of those ways.
#[test]
fn every_row_holds() {
    for (row, [before, code, after, printed]) in rows() {
        let before = cells(before);
        let all = (1 << before.len()) - 1;
        let mut masks = vec![0, all & 1, all & !1, all];
        masks.sort_unstable();
        masks.dedup();
        let mut codes = vec![code.to_owned()];
        if Opcode::from_mnemonic(code).is_some_and(|opcode| opcode.kind() == Kind::Compare) {
            codes.push(format!("{code} JNZ yes PUSH 0 HALT yes: PUSH 1"));
            codes.push(format!("{code} JZ no PUSH 1 HALT no: PUSH 0"));
        }
        for (opaque, code) in masks.into_iter().flat_map(|mask| codes.iter().map(move |code| (mask, code))) {
            let harness = harness(Language::Assembly, &program(&before, opaque, code)).input(&b"-12 x"[..]);
            let outcome = harness.check().unwrap_or_else(|error| panic!("{row}\n{error}"));
            match (&outcome.stop, after.strip_prefix("! ")) {
                (Stop::Trapped(trap), Some(wanted)) => {
                    assert!(trap.message.contains(wanted), "{row}: {trap:?}")
                }
                (Stop::Halted, None) => {
                    assert_eq!(outcome.guest.machine().stack.cells(), cells(after), "{row}")
                }
                (stop, _) => panic!("{row}: {stop:?}"),
            }
            assert_eq!(outcome.output(), printed.replace("\\n", "\n").as_bytes(), "{row}");
        }
    }
}

#[test]
fn every_opcode_has_a_row() {
    let words: Vec<_> = rows().flat_map(|(_, [_, code, ..])| code.split_whitespace()).collect();
    let missing: Vec<_> = Opcode::ALL.iter().filter(|opcode| !words.contains(&opcode.mnemonic())).collect();
    assert!(missing.is_empty(), "tests/cases/opcodes.txt has no row for {missing:?}");
}

fn heading(family: Family) -> &'static str {
    match family {
        Family::Stack => "Stack\n\nThe top cell is at depth 0.",
        Family::Int32 => {
            "32-bit integers\n\nThese read the low 32 bits of each operand, wrap, and extend the result's sign.\n\
             A comparison gives 1 or 0. A zero divisor traps."
        }
        Family::Int64 => "64-bit integers\n\nThese work on whole cells, and wrap. A zero divisor traps.",
        Family::Float => {
            "Floats\n\nIEEE 754 doubles. The only NaN that arithmetic gives is `0x7FF8000000000000`."
        }
        Family::Single => {
            "Singles\n\nIEEE 754 singles. These read the low 32 bits of each, and extend a result as if it were an integer.\n\
             The only NaN that arithmetic gives is `0x7FC00000`."
        }
        Family::Paged => {
            "Memory at 32-bit addresses\n\nThe same memory. Each address and length is read as 32 bits without a sign, and the offset `o`\n\
             is added without wrapping. A run of bytes that goes past the end traps, even if it is empty."
        }
        Family::Table => {
            "Tables\n\nIndices and counts are read as 32 bits without a sign. A run that goes past the end traps."
        }
        Family::Control => {
            "Control\n\nA target must be the start of an instruction or the end of the code, or going there traps."
        }
        Family::Memory => {
            "Memory\n\nLinear memory is little-endian and needs no alignment. An access that is not wholly inside it traps."
        }
        Family::Side => {
            "The side stack\n\nIt holds locals and loop indices. Return addresses are elsewhere, out of reach."
        }
        Family::Io => "Input and output",
        Family::Dynamic => "Dynamic values\n\nEach value is two cells: a payload, and above it a tag.",
    }
}

fn reference_page() -> String {
    let mut page = String::from(
        "# Instructions\n\n\
         <!-- Generated from bytecode/src/opcode.rs by `BLESS=1 cargo test --test suite opcodes`. -->\n\n\
         An instruction is a one-byte opcode, and four little-endian bytes for each operand. `a b -- c` means that it\n\
         pops `b` and then `a`, and pushes `c`. One that traps changes nothing. [Assembly](assembly.md) has the syntax.\n",
    );
    for family in Opcode::ALL.chunk_by(|a, b| a.family() == b.family()) {
        writeln!(
            page,
            "\n## {}\n\n| opcode | instruction | effect |\n|---|---|---|",
            heading(family[0].family())
        )
        .unwrap();
        for &opcode in family {
            let form = format!("{} {}", opcode.mnemonic(), opcode.operand_names().join(", "));
            writeln!(page, "| {:02X} | `{}` | {} |", opcode as u8, form.trim(), opcode.doc()).unwrap();
        }
    }
    page
}

#[test]
fn the_instruction_reference_is_current() {
    let path = project_path("docs/instructions.md");
    if std::env::var_os("BLESS").is_some() {
        fs::write(&path, reference_page()).unwrap();
    }
    let page = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(page == reference_page(), "docs/instructions.md is out of date: run this test with BLESS=1");
}
