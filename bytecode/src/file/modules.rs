//! The sections that came with version 3: what procedures, tables and a typed interface need.

use super::wire::Section;
use super::wire::{Reader, Writer};
use crate::{Global, Item, Need, Program, Signature, Table, Type};

pub(super) const SECTIONS: &[Section] = &[
    Section {
        tag: b"PAGE",
        write: |program, out| program.most_pages.into_iter().for_each(|pages| _ = out.number(pages)),
        read: |program, input| input.number().map(|pages| program.most_pages = Some(pages)),
    },
    Section {
        tag: b"BLOB",
        write: |program, out| program.blobs.iter().for_each(|blob| _ = out.bytes(blob)),
        read: |program, input| input.bytes().map(|blob| program.blobs.push(blob.into())),
    },
    Section {
        tag: b"TABL",
        write: |program, out| {
            for table in &program.tables {
                out.number(table.size).number(table.most).number(table.cells.len() as u64);
                table.cells.iter().for_each(|&cell| _ = out.number(cell));
            }
        },
        read: |program, input| {
            let (size, most) = (input.number()?, input.number()?);
            let cells = (0..input.number::<u32>()?).map(|_| input.number()).collect::<Option<_>>()?;
            program.tables.push(Table { size, most, cells });
            Some(())
        },
    },
    Section {
        tag: b"SIGN",
        write: |program, out| {
            for types in program.signatures.iter().flat_map(|found| [&found.parameters, &found.results]) {
                out.bytes(types.iter().map(|&kind| kind as u8).collect::<Vec<_>>());
            }
        },
        read: |program, input| {
            let mut types = || input.bytes()?.iter().map(|&number| kind(number)).collect::<Option<_>>();
            program.signatures.push(Signature { parameters: types()?, results: types()? });
            Some(())
        },
    },
    Section {
        tag: b"NEED",
        write: |program, out| {
            for Need { module, name, item } in &program.interface.needs {
                write_item(out.bytes(module).bytes(name), *item);
            }
        },
        read: |program, input| {
            let need = Need { module: input.text()?, name: input.text()?, item: read_item(input)? };
            program.interface.needs.push(need);
            Some(())
        },
    },
    Section {
        tag: b"GIVE",
        write: |program, out| {
            program.interface.exports.iter().for_each(|(name, item)| write_item(out.bytes(name), *item));
        },
        read: |program, input| {
            program.interface.exports.push((input.text()?, read_item(input)?));
            Some(())
        },
    },
    Section {
        tag: b"INIT",
        write: |program, out| program.interface.start.into_iter().for_each(|start| _ = out.number(start)),
        read: |program, input| input.number().map(|start| program.interface.start = Some(start)),
    },
    Section {
        tag: b"from",
        write: |program, out| {
            program.debug.origins.iter().for_each(|&(offset, origin)| _ = out.number(offset).number(origin));
        },
        read: |Program { debug, .. }, input| {
            let (offset, origin) = (input.number()?, input.number()?);
            let ascends = debug.origins.last().is_none_or(|&(last, _)| last <= offset);
            ascends.then(|| debug.origins.push((offset, origin)))
        },
    },
];

fn kind(number: u8) -> Option<Type> {
    Type::ALL.get(usize::from(number)).copied()
}

fn write_item(out: &mut Writer, item: Item) {
    match item {
        Item::Function { index, signature } => out.number(0u8).number(index).number(signature),
        Item::Global(Global { cell, kind, mutable }) => {
            out.number(1 + u8::from(mutable)).number(cell).number(kind as u8)
        }
    };
}

fn read_item(input: &mut Reader) -> Option<Item> {
    Some(match input.number()? {
        0u8 => Item::Function { index: input.number()?, signature: input.number()? },
        class @ (1 | 2) => {
            Item::Global(Global { cell: input.number()?, kind: kind(input.number()?)?, mutable: class == 2 })
        }
        _ => return None,
    })
}
