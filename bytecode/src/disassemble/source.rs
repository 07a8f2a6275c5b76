//! Assembly that gives the same code, tables, data and limits.
//!
//! The names made up here all have a dot, and a symbol is kept only if it has none, so they cannot clash.

use std::collections::{BTreeMap, HashSet};
use std::fmt::{self, Formatter};

use super::literal;
use crate::{Builtin, Instruction, Language, Limits, Opcode, Operand, Program};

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
        Ok(())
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
            Operand::Signature | Operand::Table | Operand::Blob => None,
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
