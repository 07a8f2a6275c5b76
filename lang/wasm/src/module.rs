//! Reads and validates all of a module but the bodies of its functions.

use std::collections::HashMap;

use lockstep_bytecode::{Global, Import, Item, Need, Program, Signature, Table, Type};
use wasmparser::{
    ConstExpr, Data, Element, Encoding, ExternalKind, FuncToValidate, FunctionBody, GlobalType, KnownCustom,
    MemoryType, NameSectionReader, Parser, Payload, TableType, TypeRef, ValType, ValidPayload, Validator,
    ValidatorResources, WasmFeatures,
};

use crate::Error;

/// WebAssembly 2.0 without SIMD, and with extended constant expressions.
const FEATURES: WasmFeatures =
    WasmFeatures::WASM2.difference(WasmFeatures::SIMD).union(WasmFeatures::EXTENDED_CONST);

pub(crate) type Body<'a> = (FuncToValidate<ValidatorResources>, FunctionBody<'a>);

/// What translating code needs to know, beyond what is in the program already.
#[derive(Default)]
pub(crate) struct Module<'a> {
    /// For each type, its signature. Equal types have the same.
    pub types: Vec<u32>,
    /// For each function, its signature.
    pub functions: Vec<u32>,
    pub imported_functions: u32,
    pub globals: Vec<Global>,
    /// The globals that are not imported, with their first values.
    pub initialisers: Vec<(u32, ConstExpr<'a>)>,
    pub pages: u64,
    pub tables: u32,
    pub elements: Vec<Element<'a>>,
    pub data: Vec<Data<'a>>,
    pub names: Option<NameSectionReader<'a>>,
}

impl<'a> Module<'a> {
    /// Gives `program` its signatures, tables and interface.
    pub fn read(bytes: &'a [u8], program: &mut Program) -> Result<(Self, Vec<Body<'a>>), Error> {
        let (mut module, mut bodies) = (Module::default(), Vec::new());
        let (mut parser, mut validator) = (Parser::new(0), Validator::new_with_features(FEATURES));
        parser.set_features(FEATURES);
        for payload in parser.parse_all(bytes) {
            let payload = payload?;
            if let Payload::Version { encoding: Encoding::Component, .. } = payload {
                return Err(Error::Component);
            }
            match validator.payload(&payload)? {
                ValidPayload::Func(function, body) => bodies.push((function, body)),
                _ => module.section(payload, program)?,
            }
        }
        program.limits.globals = module.globals.len() as u32;
        Ok((module, bodies))
    }

    /// Takes in a section that has been validated.
    fn section(&mut self, payload: Payload<'a>, program: &mut Program) -> wasmparser::Result<()> {
        match payload {
            Payload::TypeSection(types) => {
                let mut known = HashMap::new();
                for function in types.into_iter_err_on_gc_types() {
                    let function = function?;
                    let [parameters, results] = [function.params(), function.results()]
                        .map(|types| types.iter().copied().map(kind).collect());
                    self.types.push(*known.entry(Signature { parameters, results }).or_insert_with_key(
                        |new| {
                            program.signatures.push(new.clone());
                            program.signatures.len() as u32 - 1
                        },
                    ));
                }
            }
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    self.import(import?, program);
                }
            }
            Payload::FunctionSection(functions) => {
                for index in functions {
                    self.functions.push(self.types[index? as usize]);
                }
            }
            Payload::TableSection(tables) => {
                for table in tables {
                    self.table(table?.ty, program);
                }
            }
            Payload::MemorySection(memories) => {
                for memory in memories {
                    self.memory(memory?, program);
                }
            }
            Payload::GlobalSection(globals) => {
                for global in globals {
                    let global = global?;
                    let cell = self.global(global.ty).cell;
                    self.initialisers.push((cell, global.init_expr));
                }
            }
            Payload::ExportSection(exports) => {
                for export in exports {
                    let wasmparser::Export { name, kind, index } = export?;
                    let item = match kind {
                        ExternalKind::Func => {
                            Item::Function { index, signature: self.functions[index as usize] }
                        }
                        ExternalKind::Global => Item::Global(self.globals[index as usize]),
                        _ => continue,
                    };
                    program.interface.exports.push((name.into(), item));
                }
            }
            Payload::StartSection { func, .. } => program.interface.start = Some(func),
            Payload::ElementSection(elements) => {
                self.elements = elements.into_iter().collect::<Result<_, _>>()?
            }
            Payload::DataSection(data) => self.data = data.into_iter().collect::<Result<_, _>>()?,
            Payload::CustomSection(section) if let KnownCustom::Name(names) = section.as_known() => {
                self.names = Some(names)
            }
            _ => {}
        }
        Ok(())
    }

    /// An imported memory or table is made afresh, as if the module had defined it.
    fn import(
        &mut self,
        wasmparser::Import { module, name, ty }: wasmparser::Import<'_>,
        program: &mut Program,
    ) {
        let item = match ty {
            TypeRef::Func(index) | TypeRef::FuncExact(index) => {
                let signature = self.types[index as usize];
                let Signature { parameters, results } = &program.signatures[signature as usize];
                let [pops, pushes] = [parameters, results].map(|types| types.len().min(u8::MAX.into()) as u8);
                self.functions.push(signature);
                self.imported_functions += 1;
                let index = program.add_import(Import { name: format!("{module}.{name}"), pops, pushes });
                Item::Function { index, signature }
            }
            TypeRef::Global(global) => Item::Global(self.global(global)),
            TypeRef::Table(table) => return self.table(table, program),
            TypeRef::Memory(memory) => return self.memory(memory, program),
            TypeRef::Tag(_) => unreachable!("validation refuses tags"),
        };
        program.interface.needs.push(Need { module: module.into(), name: name.into(), item });
    }

    fn global(&mut self, GlobalType { content_type, mutable, .. }: GlobalType) -> Global {
        let global = Global { cell: self.globals.len() as u32, kind: kind(content_type), mutable };
        self.globals.push(global);
        global
    }

    fn table(&mut self, TableType { initial, maximum, .. }: TableType, program: &mut Program) {
        let most = maximum.map_or(Table::MAX, |most| most as u32);
        program.tables.push(Table { size: initial as u32, most, cells: Vec::new() });
        self.tables += 1;
    }

    fn memory(&mut self, MemoryType { initial, maximum, .. }: MemoryType, program: &mut Program) {
        (self.pages, program.most_pages) = (initial, maximum.map(|pages| pages as u32));
    }
}

fn kind(value: ValType) -> Type {
    match value {
        ValType::I32 => Type::I32,
        ValType::I64 => Type::I64,
        ValType::F32 => Type::F32,
        ValType::F64 => Type::F64,
        ValType::Ref(reference) if reference.is_func_ref() => Type::FuncRef,
        ValType::Ref(_) => Type::ExternRef,
        ValType::V128 => unreachable!("validation refuses SIMD"),
    }
}
