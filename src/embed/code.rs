//! Bytecode written by a program, for a front end of the user's own.

use std::collections::HashMap;

use lockstep_bytecode::file::{self, Version};
use lockstep_bytecode::{self as bytecode, Import, Instruction, Opcode, Operand, Program};
use lockstep_guest::Cause;

use crate::{Error, Language, Source};

/// Builds bytecode an instruction at a time. The mnemonics, limits and result are those of assembly.
///
/// A mistake is kept until [`finish`](Self::finish), so that calls can be chained.
///
/// ```
/// use lockstep::{Code, Value, Vm};
///
/// // Doubles 1 ten times.
/// let mut code = Code::new();
/// let again = code.label();
/// code.push(1).push(10).bind(again);
/// code.emit("SWAP", &[]).emit("DUP", &[]).emit("ADD", &[]).emit("SWAP", &[]);
/// code.push(1).emit("SUB", &[]).emit("DUP", &[]).emit_to("JNZ", again);
/// code.emit("POP", &[]);
/// assert_eq!(Vm::builder().load(code.finish()?)?.run()?, Value::Int(1024));
/// # Ok::<(), lockstep::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Code {
    builder: bytecode::Builder,
    program: Program,
    imports: HashMap<String, u32>,
    /// Whether each label has been bound.
    labels: HashMap<Label, bool>,
    mistake: Option<String>,
}

/// A place in the [`Code`] that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    label: bytecode::Label,
    /// Tells it from the labels of another `Code`.
    owner: u64,
}

impl Code {
    /// No instructions yet.
    pub fn new() -> Code {
        Code::default()
    }

    /// Writes an instruction with its operands.
    pub fn emit(&mut self, mnemonic: &str, operands: &[i32]) -> &mut Code {
        let Some(opcode) = self.opcode(mnemonic) else { return self };
        let wanted = opcode.operands().len();
        if operands.len() != wanted {
            return self.fail(format!("{mnemonic} takes {wanted} operands, not {}", operands.len()));
        }
        let operands = [0, 1].map(|index| operands.get(index).map_or(0, |&operand| operand as u32));
        self.builder.emit(Instruction { opcode, operands });
        self
    }

    /// Writes a jump or a call to a label.
    pub fn emit_to(&mut self, mnemonic: &str, label: Label) -> &mut Code {
        let Some(opcode) = self.opcode(mnemonic) else { return self };
        if opcode.operands() != [Operand::Target] {
            return self.fail(format!("{mnemonic} takes no label"));
        }
        if !self.labels.contains_key(&label) {
            return self.fail(format!("{mnemonic} names a label of other code"));
        }
        self.builder.emit_to(opcode, label.label);
        self
    }

    /// Writes a push of any cell, through the constant pool if it needs more than 32 bits.
    pub fn push(&mut self, cell: i64) -> &mut Code {
        self.builder.push(cell, &mut self.program);
        self
    }

    /// Writes a call of the host function with this name.
    pub fn host(&mut self, name: &str) -> &mut Code {
        let add = || self.program.add_import(Import { name: name.into(), pops: 0, pushes: 0 });
        self.builder.emit_with(Opcode::Host, *self.imports.entry(name.into()).or_insert_with(add));
        self
    }

    /// A new label, which must be bound once.
    pub fn label(&mut self) -> Label {
        let label = Label { label: self.builder.label(), owner: self.program.revision() };
        self.labels.insert(label, false);
        label
    }

    /// Gives a label the place of the next instruction.
    pub fn bind(&mut self, label: Label) -> &mut Code {
        match self.labels.insert(label, true) {
            Some(false) => _ = self.builder.bind(label.label),
            Some(true) => return self.fail("a label was bound twice".into()),
            None => return self.fail("a label of other code was bound".into()),
        }
        self
    }

    /// Names the following instructions, for backtraces and for [`Vm::call`](crate::Vm::call).
    pub fn name(&mut self, name: &str) -> &mut Code {
        self.builder.name(name);
        self
    }

    /// The program, or the first mistake in it.
    pub fn finish(mut self) -> Result<Source, Error> {
        let bytes = match self.mistake {
            Some(mistake) => Err(mistake),
            None => (self.builder.finish(&mut self.program).map_err(|error| error.to_string()))
                .and_then(|_| file::write(&self.program, Version::V3).map_err(|error| error.to_string())),
        };
        let bytes = bytes.map_err(|reason| Cause::Load { name: "the code".into(), reason })?;
        Ok(Source::new(Language::Bytecode, bytes))
    }

    fn opcode(&mut self, mnemonic: &str) -> Option<Opcode> {
        let opcode = Opcode::from_mnemonic(mnemonic);
        if opcode.is_none() {
            self.fail(format!("there is no instruction `{mnemonic}`"));
        }
        opcode
    }

    fn fail(&mut self, mistake: String) -> &mut Code {
        self.mistake.get_or_insert(format!("{mistake}, at offset {}", self.builder.size()));
        self
    }
}
