//! `.bc` files: old ones open, new ones hold everything, and damaged ones are refused.

use std::fs;

use lockstep::Language;
use lockstep_bytecode::file::{self, FileError, Version};
use lockstep_bytecode::{Limits, Program};
use lockstep_guest::Script;
use lockstep_harness::Harness;

use crate::support::{Sandbox, Seen, agreed, project_path, script};

fn fixture(name: &str) -> Vec<u8> {
    fs::read(project_path(&format!("tests/fixtures/{name}"))).unwrap()
}

fn run(bytes: &[u8]) -> Seen {
    agreed(Harness::new(file::read(bytes).unwrap()))
}

fn compile(language: Language, text: &str) -> Program {
    let Ok(Script::Bytecode(program)) = script(language, text) else {
        panic!("this does not compile: {text}")
    };
    Program::clone(&program)
}

fn refusal(bytes: &[u8]) -> String {
    file::read(bytes).map(drop).unwrap_err().to_string()
}

/// A version 2 file with this body, and a header and checksum that are right.
fn sealed(body: &[u8]) -> Vec<u8> {
    let header = [0xCAFE_BABE, 2, u32::MAX, body.len() as u32 + 20].map(u32::to_le_bytes);
    let bytes = [header.as_flattened(), body].concat();
    [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat()
}

#[test]
fn the_labs_files_open_and_are_written_byte_for_byte() {
    let lab = fixture("lab.v1.bc");
    let program = compile(Language::Assembly, "PUSH 6 CALL f HALT f: PUSH 7 MUL RET");
    assert_eq!(file::write(&program, Version::V1).unwrap(), lab);
    let misprinted = [&[0xFE], &lab[1..]].concat();
    let trailing = [&lab[..], b"\x02\x02junk"].concat();
    for bytes in [lab, misprinted, trailing] {
        assert_eq!(run(&bytes).stdout, "42\n");
    }
}

#[test]
fn version_2_files_open() {
    let tables = run(&fixture("tables.v2.bc"));
    assert_eq!(tables.stdout, "hi\n2.5\na string in the pool\n-5000000000\n");
    assert!(tables.stderr.contains("`clock`") && tables.stderr.contains("tables.asm:11:9"), "{tables:?}");
    let limits = file::read(&fixture("tables.v2.bc")).unwrap().limits;
    assert_eq!(limits, Limits { stack: 8, returns: 2, side: 1, globals: 3, memory: 64 });

    let closures = run(&fixture("closures.v2.bc"));
    assert_eq!(closures.stdout, "21\n[26, a long enough string]\n");
    for part in ["division by zero", "closures.mon:3:", "fail"] {
        assert!(closures.stderr.contains(part), "{closures:?}");
    }
    let debug = file::read(&fixture("closures.v2.bc")).unwrap().debug;
    assert!(debug.variables.iter().any(|variable| variable.name == "count" && variable.boxed));
}

#[test]
fn version_3_files_open() {
    assert_eq!(run(&fixture("procedures.v3.bc")).stdout, "hi\n49\n");
    let program = file::read(&fixture("procedures.v3.bc")).unwrap();
    assert_eq!(
        (program.most_pages, program.tables[0].most, program.interface.exports.len()),
        (Some(2), 8, 2)
    );
}

#[test]
fn a_file_holds_the_whole_program() {
    for (language, name, version) in [
        (Language::Assembly, "tables.asm", Version::V2),
        (Language::Monkey, "closures.mon", Version::V2),
        (Language::Assembly, "procedures.asm", Version::V3),
    ] {
        let program = compile(language, &String::from_utf8(fixture(name)).unwrap());
        let again = file::read(&file::write(&program, version).unwrap()).unwrap();
        // Comparing all that `Debug` shows notices a field that is added and not saved.
        let shown = |program: &Program| {
            let edition = format!("edition: {:?}", program.edition());
            format!("{program:?}")
                .replace(&format!("Revision({})", program.revision()), "")
                .replace(&edition, "")
        };
        assert_eq!(shown(&again), shown(&program));
    }
}

#[test]
fn version_1_says_what_it_cannot_hold() {
    for (text, part) in [
        ("CONSTANT 1.5", "constants"),
        (".data .byte 1", "data"),
        (".stack 2000", "limits"),
        ("TOKEN =0", "function"),
        (".import h, \"h\", 0, 0", "imports"),
        (".language monkey", "Monkey"),
    ] {
        let error = file::write(&compile(Language::Assembly, text), Version::V1).unwrap_err();
        assert!(error.to_string().contains(part), "{error}");
    }
}

#[test]
fn versions_1_and_2_say_what_needs_version_3() {
    let sandbox = Sandbox::with(&[]);
    for (text, part) in [
        ("PUSH 1 CLZ", "the instruction CLZ"),
        (".signature s, () -> ()", "signatures"),
        (".table t, 1, 1", "tables"),
        (".blob b, 1", "blobs"),
        (".pages 1", "a limit on pages"),
        (".export \"g\", global 0, i32", "typed imports and exports"),
        (".language wasm", "a program in WebAssembly"),
    ] {
        sandbox.write("new.asm", text);
        for version in [1, 2] {
            let seen = sandbox.lockstep(&format!("compile new.asm -o new.bc --format v{version}"));
            seen.assert_fails(2, &[&format!("version {version} cannot hold {part}")]);
        }
        assert_eq!(Version::for_program(&compile(Language::Assembly, text)), Version::V3);
    }
}

/// In version 3 the byte 0x24 is `ZEROS`, and the four after it are its operand.
#[test]
fn a_byte_that_was_no_opcode_stays_invalid_in_versions_1_and_2() {
    let jumps_past = compile(Language::Assembly, "JMP past .byte 0x24 past: PUSH 7");
    let runs_into = compile(Language::Assembly, ".byte 0x24 PUSH 7");
    for version in [Version::V1, Version::V2] {
        assert_eq!(run(&file::write(&jumps_past, version).unwrap()).stdout, "7\n");
        run(&file::write(&runs_into, version).unwrap()).assert_fails(1, &["invalid instruction"]);
    }
    let error = file::write(&jumps_past, Version::V3).unwrap_err().to_string();
    assert!(error.contains("offset 5") && error.contains("ZEROS"), "{error}");
}

#[test]
fn any_byte_cut_or_changed_is_refused() {
    let good = fixture("tables.v2.bc");
    for at in 0..good.len() {
        assert!(matches!(file::read(&good[..at]), Err(FileError::Truncated { .. })), "cut at {at}");
        assert!(file::read(&[&good[..at], &good[at + 1..]].concat()).is_err(), "byte {at} left out");
        for flip in 1..=if at < 16 { 255 } else { 3 } {
            let mut changed = good.clone();
            changed[at] ^= flip;
            assert!(file::read(&changed).is_err(), "byte {at} changed by {flip}");
        }
    }
    assert!(refusal(&[&good[..], b"\n"].concat()).contains("damaged"));
}

#[test]
fn each_kind_of_bad_file_has_its_message_and_status_2() {
    let good = fixture("tables.v2.bc");
    let header = |words: [u32; 3]| words.map(u32::to_le_bytes).concat();
    let sandbox = Sandbox::with(&[]);
    for (bytes, message) in [
        (good[..100].to_vec(), "truncated"),
        (Vec::new(), "truncated"),
        (header([0xCAFE_BABE, 1, 0x7FFF_FFFF]), "truncated"),
        ([&good[..99], b"?", &good[100..]].concat(), "damaged"),
        ([&good[..4], &[1], &good[5..]].concat(), "damaged"),
        (header([0xCAFE_BABE, 4, u32::MAX]), "version 4"),
        (b"\xCA\xFE\xBA\xBE\0\0\0\x3D\0\x1D\x0A\0".to_vec(), "Java"),
        (b"PUSH 1\nHALT\n".to_vec(), "not a bytecode file"),
        (sealed(b"LIMS\x09\xFF\xFF\xFF\xFF\x0F\0\0\0\0"), "stack cells"),
    ] {
        sandbox.write("bad.bc", bytes);
        let seen = sandbox.lockstep("run bad.bc");
        assert!(
            seen.status == 2 && seen.stderr.contains(message) && seen.stderr.contains("bad.bc"),
            "{seen:?}"
        );
    }
}

#[test]
fn a_right_checksum_earns_no_trust() {
    assert!(refusal(&sealed(b"CODE\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x7F")).contains("past its end"));
    assert!(refusal(&sealed(b"POOL\x07\x02\xFF\xFF\xFF\xFF\xFF\x7F")).contains("`POOL` is malformed"));
    assert!(refusal(&sealed(b"POOL\x03\x02\x01\xFF")).contains("`POOL` is malformed"));
    assert!(refusal(&sealed(b"name\x04\x09\0\x01\0")).contains("`name` is malformed"));

    // The line table names a file that is not there, and then a place that is not in its file.
    let sandbox = Sandbox::with(&[]);
    for debug in [&b"line\x04\0\x07\x01\x01"[..], b"file\x05\x01a\x02\xC3\xA9line\x04\0\0\x63\x63"] {
        sandbox.write("forged.bc", sealed(&[b"CODE\x01\x02", debug].concat()));
        let seen = sandbox.lockstep("run forged.bc");
        assert!(seen.status == 1 && seen.stderr.contains("stack underflow"), "{seen:?}");
    }
}

#[test]
fn a_later_release_can_add_sections() {
    assert_eq!(run(&sealed(b"note\x02hiCODE\x05\x01\x07\0\0\0")).stdout, "7\n");
    assert!(refusal(&sealed(b"NEXT\x02hi")).contains("newer release"));
}
