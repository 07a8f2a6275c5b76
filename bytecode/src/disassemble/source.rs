//! Assembly that gives the same code, tables, interface, data and limits.
//!
//! The names made up here all have a dot, and a symbol is kept only if it has none, so they cannot clash.

use std::collections::{BTreeMap, HashSet};
use std::fmt::{self, Formatter};

use super::literal;
use crate::{
    Builtin, Global, Instruction, Interface, Item, Language, Limits, Need, Opcode, Operand, Program,
};

/// Assembly for a program, whatever its language and however invalid its code.
pub fn source(program: &Program) -> String {
    Source { program, labels: labels(program) }.to_string()
}

struct Source<'a> {
    program: &'a Program,
    labels: BTreeMap<u32, String>,
}

fn labels(program: &Program) -> BTreeMap<u32, String> {
    let mut labels = BTreeMap::new();
    let mut taken = HashSet::new();
    for symbol in &program.debug.symbols {
        let name = &symbol.name;
        let plain = name.len() <= super::NOTE
            && name.starts_with(|first: char| !first.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if plain && taken.insert(name.to_ascii_lowercase()) {
            labels.insert(symbol.offset, name.clone());
        }
    }
    let jumps = program.instructions().filter_map(|(_, instruction)| instruction?.target());
    for target in jumps.chain(program.functions().iter().map(|function| function.offset)) {
        labels.entry(target).or_insert_with(|| format!("L.{target}"));
    }
    // Where the last instruction is cut short, the end of the code is still a place for a label.
    labels.retain(|&offset, _| program.is_target(offset));
    labels
}

impl fmt::Display for Source<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.machine(f)?;
        self.tables(f)?;
        self.declarations(f)?;
        self.interface(f)?;
        self.code(f)?;
        self.data(f)
    }
}

impl Source<'_> {
    fn machine(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.program.language {
            Language::Assembly => {}
            Language::Monkey => writeln!(f, ".language monkey")?,
            Language::Forth => writeln!(f, ".language forth")?,
            Language::WebAssembly => writeln!(f, ".language wasm")?,
        }
        let sizes =
            |limits: Limits| [limits.stack, limits.returns, limits.side, limits.globals, limits.memory];
        let (asked, usual) = (sizes(self.program.limits), sizes(Limits::default()));
        for (i, directive) in [".stack", ".returns", ".side", ".globals", ".memory"].iter().enumerate() {
            if asked[i] != usual[i] {
                writeln!(f, "{directive} {}", asked[i])?;
            }
        }
        self.program.most_pages.map_or(Ok(()), |pages| writeln!(f, ".pages {pages}"))
    }

    fn tables(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, constant) in self.program.constants().iter().enumerate() {
            writeln!(f, ".constant k.{index}, {}", literal(constant))?;
        }
        for (index, function) in self.program.functions().iter().enumerate() {
            let entry = self.operand(Operand::Target, function.offset);
            writeln!(f, ".function f.{index}, {entry}, {}", function.arity)?;
        }
        for (index, import) in self.program.imports().iter().enumerate() {
            writeln!(f, ".import h.{index}, {:?}, {}, {}", import.name, import.pops, import.pushes)?;
        }
        Ok(())
    }

    fn declarations(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, signature) in self.program.signatures.iter().enumerate() {
            writeln!(f, ".signature s.{index}, {signature}")?;
        }
        for (index, table) in self.program.tables.iter().enumerate() {
            write!(f, ".table t.{index}, {}, {}", table.size, table.most)?;
            // A machine ignores the cells that do not fit.
            for (position, cell) in table.cells.iter().take(table.size as usize).enumerate() {
                write!(f, ",{}{cell:#X}", if position % 8 == 0 { "\n        " } else { " " })?;
            }
            writeln!(f)?;
        }
        for (index, blob) in self.program.blobs.iter().enumerate() {
            write!(f, ".blob b.{index}")?;
            blob.chunks(32).try_for_each(|row| write!(f, ",\n        \"{}\"", row.escape_ascii()))?;
            writeln!(f)?;
        }
        Ok(())
    }

    fn interface(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Interface { needs, exports, start } = &self.program.interface;
        for Need { module, name, item } in needs {
            writeln!(f, ".need {module:?}, {name:?}, {}", self.item(*item, Operand::Import))?;
        }
        for (name, item) in exports {
            writeln!(f, ".export {name:?}, {}", self.item(*item, Operand::Function))?;
        }
        start.map_or(Ok(()), |start| writeln!(f, ".start {}", self.operand(Operand::Function, start)))
    }

    /// `functions` is the table that a function's index is into.
    fn item(&self, item: Item, functions: Operand) -> String {
        match item {
            Item::Function { index, signature } => {
                let signature = self.operand(Operand::Signature, signature);
                format!("function {}, {signature}", self.operand(functions, index))
            }
            Item::Global(Global { cell, kind, mutable }) => {
                format!("{} {cell}, {}", if mutable { "mutable" } else { "global" }, kind.name())
            }
        }
    }

    fn code(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let label = |f: &mut Formatter<'_>, offset| {
            self.labels.get(&offset).map_or(Ok(()), |label| writeln!(f, "{label}:"))
        };
        for (offset, instruction) in self.program.instructions() {
            label(f, offset)?;
            let rest = &self.program.code()[offset as usize..];
            match instruction {
                Some(instruction) => self.instruction(f, instruction)?,
                None if Opcode::from_byte(rest[0]).is_some_and(|opcode| self.program.knows(opcode)) => {
                    bytes(f, rest)?
                }
                None => bytes(f, &rest[..1])?,
            }
        }
        label(f, self.program.end())
    }

    fn instruction(
        &self,
        f: &mut Formatter<'_>,
        Instruction { opcode, operands }: Instruction,
    ) -> fmt::Result {
        write!(f, "        {}", opcode.mnemonic())?;
        for ((&kind, operand), separator) in opcode.operands().iter().zip(operands).zip([" ", ", "]) {
            write!(f, "{separator}{}", self.operand(kind, operand))?;
        }
        writeln!(f)
    }

    /// An operand by name, or as a number if it names nothing.
    fn operand(&self, kind: Operand, operand: u32) -> String {
        let entry =
            |prefix, entries: usize| ((operand as usize) < entries).then(|| format!("{prefix}.{operand}"));
        let text = match kind {
            Operand::Integer => Some((operand as i32).to_string()),
            Operand::Count | Operand::Global | Operand::Offset | Operand::Math | Operand::Complaint => None,
            Operand::Signature => entry('s', self.program.signatures.len()),
            Operand::Table => entry('t', self.program.tables.len()),
            Operand::Blob => entry('b', self.program.blobs.len()),
            Operand::Target => self.labels.get(&operand).cloned(),
            Operand::Constant => entry('k', self.program.constants().len()),
            Operand::Function => entry('f', self.program.functions().len()),
            Operand::Import => entry('h', self.program.imports().len()),
            Operand::Builtin => Builtin::from_number(operand).map(|builtin| format!("{:?}", builtin.name())),
        };
        text.unwrap_or_else(|| operand.to_string())
    }

    fn data(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for segment in &self.program.data {
            // A machine ignores a segment that does not fit its memory.
            if u64::from(segment.address) + segment.bytes.len() as u64 <= self.program.limits.memory.into() {
                writeln!(f, ".data\n.org {}", segment.address)?;
                segment.bytes.chunks(16).try_for_each(|row| bytes(f, row))?;
            }
        }
        Ok(())
    }
}

fn bytes(f: &mut Formatter<'_>, bytes: &[u8]) -> fmt::Result {
    let bytes: Vec<_> = bytes.iter().map(|byte| format!("{byte:#04X}")).collect();
    writeln!(f, "        .byte {}", bytes.join(", "))
}
