//! Matches a module's imports to the exports of those that a script has registered.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use lockstep_bytecode::{Builder, Function, Global, Import, Item, Need, Opcode, Program, TOKEN_BASE, Type};
use lockstep_guest::{Callee, Guest, Script, Setup, Variant};
use wasmparser::{ExternalKind, MemoryType, Parser, Payload, TableType, TypeRef};

use super::module::{Links, Module, Problem, Table};

/// A call takes native stack for each module that it passes through.
const MAX_DEPTH: u32 = 200;

struct Linker<'a> {
    registered: &'a HashMap<String, Rc<Module>>,
    program: Program,
    links: Links,
    /// The cells of the immutable globals that it imports, and their values.
    constants: Vec<(u32, u64)>,
    /// How many of the program's needs have been met.
    met: usize,
}

/// A module that has yet to run its first instruction.
pub fn link(
    binary: &[u8],
    registered: &HashMap<String, Rc<Module>>,
    variant: Variant,
) -> Result<Module, Problem> {
    let program = lockstep_wasm::compile(binary).map_err(other)?;
    let mut linker = Linker { registered, program, links: Links::default(), constants: Vec::new(), met: 0 };
    Parser::new(0).parse_all(binary).try_for_each(|payload| linker.section(payload.map_err(other)?))?;
    let Linker { program, links, constants, .. } = linker;
    links.tables.iter().for_each(|table| table.users.update(|users| users + 1));

    let names = program.interface.needs.iter().map(|need| (need.module.clone(), need.name.clone()));
    let setup =
        Setup { offered: names.collect(), guard: links.memory.is_none(), bare: true, ..Setup::default() };
    let Guest::Module(mut instance) = Script::from(program).start_with(&setup).map_err(other)? else {
        unreachable!("it is a module")
    };
    for (cell, value) in constants {
        instance.machine.world.globals[cell as usize] = value;
    }
    let (program, engine) = (instance.program.clone(), RefCell::new(variant.instantiate()));
    Ok(Module { program, instance: RefCell::new(instance), engine, links })
}

impl Linker<'_> {
    fn section(&mut self, payload: Payload) -> Result<(), Problem> {
        match payload {
            Payload::ImportSection(imports) => {
                imports.into_imports().try_for_each(|import| self.import(import.map_err(other)?))?
            }
            Payload::TableSection(tables) => {
                for table in tables {
                    let TableType { element_type: element, initial, maximum, .. } = table.map_err(other)?.ty;
                    let table = Table { element, maximum, size: Cell::new(initial), users: Cell::new(0) };
                    self.links.tables.push(Rc::new(table));
                }
            }
            Payload::ExportSection(exports) => {
                for export in exports {
                    let export = export.map_err(other)?;
                    self.links.exports.insert(export.name.into(), (export.kind, export.index));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn import(&mut self, wasmparser::Import { module, name, ty }: wasmparser::Import) -> Result<(), Problem> {
        let unlinkable = |reason| Problem::Unlinkable(format!("{reason} `{module}.{name}`"));
        let found = self.registered.get(module).and_then(|from| Some((from, *from.links.exports.get(name)?)));
        let (from, (kind, index)) = found.ok_or_else(|| unlinkable("unknown import"))?;
        self.links.depth = self.links.depth.max(from.links.depth + 1);
        if self.links.depth > MAX_DEPTH {
            return Err(other(format_args!("a chain of imports is longer than the limit of {MAX_DEPTH}")));
        }
        let linked = match (ty, kind) {
            (TypeRef::Memory(wanted), ExternalKind::Memory) => self.memory(wanted, from),
            (TypeRef::Table(wanted), ExternalKind::Table) => {
                self.table(wanted, &from.links.tables[index as usize])
            }
            (TypeRef::Func(_), ExternalKind::Func) | (TypeRef::Global(_), ExternalKind::Global) => {
                self.met += 1;
                self.meet(self.program.interface.needs[self.met - 1].item, from, name)?
            }
            _ => false,
        };
        linked.then_some(()).ok_or_else(|| unlinkable("incompatible import type for"))
    }

    fn meet(&mut self, wanted: Item, from: &Rc<Module>, name: &str) -> Result<bool, Problem> {
        match wanted {
            Item::Function { index, signature } => {
                let callee = Callee::exported(&from.program, name).map_err(other)?;
                self.links.functions.insert(index, (from.clone(), callee));
                Ok(*callee.signature(&from.program) == self.program.signatures[signature as usize])
            }
            Item::Global(Global { cell, kind, mutable }) => {
                let found = lockstep_guest::exported_global(&from.program, name).map_err(other)?;
                let value = from.global(found.cell);
                if (found.kind, found.mutable) != (kind, mutable) {
                    return Ok(false);
                } else if mutable {
                    let owner = from.links.globals.get(&found.cell).cloned();
                    self.links.globals.insert(cell, owner.unwrap_or((from.clone(), found.cell)));
                    self.links.shares_functions |= kind == Type::FuncRef;
                } else if kind == Type::FuncRef && value != 0 {
                    let token = self.stand_in(from, value)?;
                    self.constants.push((cell, token));
                } else {
                    self.constants.push((cell, value));
                }
                Ok(true)
            }
        }
    }

    fn memory(&mut self, wanted: MemoryType, from: &Rc<Module>) -> bool {
        let owner = from.links.memory.as_ref().unwrap_or(from);
        let pages = owner.instance.borrow().machine.world.memory.pages();
        self.program.most_pages = owner.program.most_pages;
        self.links.memory = Some(owner.clone());
        fits((pages, owner.program.most_pages.map(u64::from)), (wanted.initial, wanted.maximum))
    }

    fn table(&mut self, wanted: TableType, table: &Rc<Table>) -> bool {
        let copy = &mut self.program.tables[self.links.tables.len()];
        (copy.size, copy.most) =
            (table.size.get() as u32, table.maximum.map_or(copy.most, |most| most as u32));
        self.links.tables.push(table.clone());
        table.element == wanted.element_type
            && fits((table.size.get(), table.maximum), (wanted.initial, wanted.maximum))
    }

    /// Adds a function that calls the one with this token in another module, and gives its own token.
    fn stand_in(&mut self, from: &Rc<Module>, token: u64) -> Result<u64, Problem> {
        let callee = Callee::at(&from.program, (token - TOKEN_BASE) as u32).expect("a funcref is a token");
        let (program, wanted) = (&mut self.program, callee.signature(&from.program));
        let signature = program.signatures.iter().position(|own| own == wanted).unwrap_or_else(|| {
            program.signatures.push(wanted.clone());
            program.signatures.len() - 1
        }) as u32;
        let index = program.add_import(Import { name: String::new(), pops: 0, pushes: 0 });
        let item = Item::Function { index, signature };
        program.interface.needs.push(Need { module: String::new(), name: String::new(), item });
        self.links.functions.insert(index, (from.clone(), callee));

        let mut code = Builder::default();
        code.emit_with(Opcode::Proc, signature).emit_with(Opcode::Host, index).emit(Opcode::Ret);
        let offset = code.finish(program).map_err(other)?.start;
        Ok(TOKEN_BASE + u64::from(program.add_function(Function { offset, arity: 0 })))
    }
}

/// Whether a size and a maximum lie within those that are wanted.
fn fits((size, maximum): (u64, Option<u64>), (least, most): (u64, Option<u64>)) -> bool {
    size >= least && most.is_none_or(|most| maximum.is_some_and(|maximum| maximum <= most))
}

fn other(error: impl std::fmt::Display) -> Problem {
    Problem::Other(error.to_string())
}
