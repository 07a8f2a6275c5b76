//! The body of a file of version 2 or 3: sections, each a four-letter tag and a run of bytes.
//!
//! A section is a row of entries with no count, so nothing is allocated on a file's word. As in PNG, a
//! tag in lower case marks a section that a reader may skip. Saved files hold these layouts, so none may
//! ever change: something new goes in a new section.

use super::wire::{Reader, Section, Writer};
use super::{FileError, modules};
use crate::{
    Constant, Edition, Function, Import, Language, Limits, Location, Place, Program, Segment, SourceFile,
    Symbol, Variable,
};

const LANGUAGES: [Language; 4] =
    [Language::Assembly, Language::Monkey, Language::Forth, Language::WebAssembly];

const SECTIONS: &[Section] = &[
    Section {
        tag: b"LANG",
        write: |program, out| {
            out.number(LANGUAGES.iter().take_while(|&&language| language != program.language).count() as u64);
        },
        read: |program, input| {
            program.language = *LANGUAGES.get(input.number::<usize>()?)?;
            Some(())
        },
    },
    Section {
        tag: b"LIMS",
        write: |program, out| {
            let Limits { stack, returns, side, globals, memory } = program.limits;
            out.number(stack).number(returns).number(side).number(globals).number(memory);
        },
        read: |program, input| {
            let [stack, returns, side, globals, memory] = [(); 5].map(|()| input.number());
            program.limits =
                Limits { stack: stack?, returns: returns?, side: side?, globals: globals?, memory: memory? };
            Some(())
        },
    },
    Section {
        tag: b"CODE",
        write: |program, out| out.0.extend_from_slice(program.code()),
        read: |program, input| {
            program.extend_code(std::mem::take(&mut input.0));
            Some(())
        },
    },
    Section {
        tag: b"POOL",
        write: |program, out| {
            for constant in program.constants() {
                match constant {
                    Constant::Int(n) => out.number(0u8).number(*n as u64),
                    Constant::Float(bits) => out.number(1u8).number(*bits),
                    Constant::String(text) => out.number(2u8).bytes(&**text),
                };
            }
        },
        read: |program, input| {
            program.add_constant(match input.number()? {
                0u8 => Constant::Int(input.number::<u64>()? as i64),
                1 => Constant::Float(input.number()?),
                2 => Constant::String(input.text()?.into()),
                _ => return None,
            });
            Some(())
        },
    },
    Section {
        tag: b"FUNC",
        write: |program, out| {
            for function in program.functions() {
                out.number(function.offset).number(function.arity);
            }
        },
        read: |program, input| {
            program.add_function(Function { offset: input.number()?, arity: input.number()? });
            Some(())
        },
    },
    Section {
        tag: b"HOST",
        write: |program, out| {
            for import in program.imports() {
                out.bytes(&import.name).number(import.pops).number(import.pushes);
            }
        },
        read: |program, input| {
            program.add_import(Import {
                name: input.text()?,
                pops: input.number()?,
                pushes: input.number()?,
            });
            Some(())
        },
    },
    Section {
        tag: b"DATA",
        write: |program, out| {
            for segment in &program.data {
                out.number(segment.address).bytes(&segment.bytes);
            }
        },
        read: |program, input| {
            program.data.push(Segment { address: input.number()?, bytes: input.bytes()?.to_vec() });
            Some(())
        },
    },
    Section {
        tag: b"file",
        write: |program, out| {
            for file in &program.debug.files {
                out.bytes(&file.name).bytes(&file.text);
            }
        },
        read: |program, input| {
            program.debug.files.push(SourceFile { name: input.text()?, text: input.text()? });
            Some(())
        },
    },
    Section {
        tag: b"line",
        write: |program, out| {
            for &(offset, Location { file, line, column }) in &program.debug.lines {
                out.number(offset).number(file).number(line).number(column);
            }
        },
        read: |Program { debug, .. }, input| {
            let offset = input.number()?;
            let place = Location { file: input.number()?, line: input.number()?, column: input.number()? };
            let ascends = debug.lines.last().is_none_or(|&(last, _)| last <= offset);
            let has_file = (place.file as usize) < debug.files.len();
            ascends.then(|| debug.lines.push((offset, if has_file { place } else { Location::default() })))
        },
    },
    Section {
        tag: b"name",
        write: |program, out| {
            for symbol in &program.debug.symbols {
                out.number(symbol.offset).bytes(&symbol.name);
            }
        },
        read: |Program { debug, .. }, input| {
            let symbol = Symbol { offset: input.number()?, name: input.text()? };
            let ascends = debug.symbols.last().is_none_or(|last| last.offset <= symbol.offset);
            ascends.then(|| debug.symbols.push(symbol))
        },
    },
    Section {
        tag: b"vars",
        write: |program, out| {
            for Variable { name, code, place, boxed } in &program.debug.variables {
                out.bytes(name).number(code.start).number(code.end).number(*boxed);
                match *place {
                    Place::Global(cell) => out.number(0u8).number(cell),
                    Place::Frame(cell) => out.number(1u8).number(cell),
                    Place::Captured { closure, field } => out.number(2u8).number(closure).number(field),
                    Place::Constant([payload, tag]) => out.number(3u8).number(payload).number(tag),
                };
            }
        },
        read: |program, input| {
            let (name, code) = (input.text()?, input.number()?..input.number()?);
            let boxed = input.number::<u8>()? != 0;
            let place = match input.number()? {
                0u8 => Place::Global(input.number()?),
                1 => Place::Frame(input.number()?),
                2 => Place::Captured { closure: input.number()?, field: input.number()? },
                3 => Place::Constant([input.number()?, input.number()?]),
                _ => return None,
            };
            program.debug.variables.push(Variable { name, code, place, boxed });
            Some(())
        },
    },
    Section {
        tag: b"high",
        write: |program, out| {
            for &(offset, cells) in &program.debug.heights {
                out.number(offset).number(cells);
            }
        },
        read: |Program { debug, .. }, input| {
            let (offset, cells) = (input.number()?, input.number()?);
            let ascends = debug.heights.last().is_none_or(|&(last, _)| last <= offset);
            ascends.then(|| debug.heights.push((offset, cells)))
        },
    },
];

fn all() -> impl Iterator<Item = &'static Section> {
    SECTIONS.iter().chain(modules::SECTIONS)
}

fn is_optional(tag: &[u8]) -> bool {
    tag[0].is_ascii_lowercase()
}

pub(super) fn write(program: &Program, optional: bool) -> Vec<u8> {
    let mut body = Writer::default();
    for section in all().filter(|section| optional || !is_optional(section.tag)) {
        let mut entries = Writer::default();
        (section.write)(program, &mut entries);
        if !entries.0.is_empty() {
            body.0.extend(section.tag);
            body.bytes(entries.0);
        }
    }
    body.0
}

pub(super) fn read(body: &[u8], edition: Edition) -> Result<Program, FileError> {
    let mut program = Program::of_edition(edition);
    let mut body = Reader(body);
    while !body.0.is_empty() {
        let (Some(tag), Some(entries)) = (body.0.split_off(..4), body.bytes()) else {
            return Err(FileError::Damaged("a section runs past its end".into()));
        };
        let name = tag.escape_ascii();
        match all().find(|section| section.tag == tag) {
            Some(section) => {
                let mut entries = Reader(entries);
                while !entries.0.is_empty() {
                    (section.read)(&mut program, &mut entries)
                        .ok_or_else(|| FileError::Damaged(format!("its section `{name}` is malformed")))?;
                }
            }
            None if is_optional(tag) => {}
            None => return Err(FileError::NewerSection(name.to_string())),
        }
    }
    Ok(program)
}
