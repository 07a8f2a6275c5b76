//! Fills the draft's holes, and makes a program of it.

use std::collections::HashMap;

use lockstep_bytecode::file::Version;
use lockstep_bytecode::{Builtin, Constant, Edition, Function, Operand, Program};
use lockstep_source::{Diagnostic, Lines};

use crate::Assembler;
use crate::draft::{Encoding, Hole};
use crate::errors::{self, fail, quote};
use crate::expression::Expression;
use crate::lexer::Span;
use crate::value::Value;

/// The table entries that operands have added, so that equal ones are shared.
#[derive(Default)]
pub struct Entries {
    constants: HashMap<Constant, u32>,
    functions: HashMap<u32, u32>,
}

impl Entries {
    fn constant(&mut self, value: &Value, program: &mut Program) -> Result<u32, String> {
        let entry = self.constants.entry(value.constant()?);
        Ok(*entry.or_insert_with_key(|constant| program.add_constant(constant.clone())))
    }

    fn encode(&mut self, value: &Value, encoding: Encoding, program: &mut Program) -> Result<u64, String> {
        match (encoding, value) {
            (Encoding::Data(8), _) => value.cell(),
            (Encoding::Data(size), _) => value.bits(8 * size as u32),
            (Encoding::Entry(Operand::Function), _) => {
                let offset = value.bits(32)? as u32;
                let add = || program.add_function(Function { offset, arity: 0 });
                Ok((*self.functions.entry(offset).or_insert_with(add)).into())
            }
            (Encoding::Entry(_), _)
            | (Encoding::Operand(Operand::Constant), Value::Float(_) | Value::String(_)) => {
                self.constant(value, program).map(u64::from)
            }
            (Encoding::Operand(Operand::Constant), _) => value
                .bits(32)
                .map_err(|error| error + "; this is an index, and `=` before it makes it a value"),
            (Encoding::Operand(Operand::Builtin), Value::String(_)) => {
                let name = value.text()?;
                let builtin =
                    Builtin::from_name(name).ok_or_else(|| format!("unknown built-in {}", quote(name)))?;
                Ok(builtin as u64)
            }
            (Encoding::Operand(Operand::Integer), _) => value.signed(32),
            // A negative index or target is as wrong as a large one, and like it traps only if it is executed.
            (Encoding::Operand(_), _) => value.bits(32),
        }
    }
}

impl Assembler<'_> {
    pub fn evaluate<T>(
        &mut self,
        expression: &Expression,
        convert: impl FnOnce(&Value) -> Result<T, String>,
    ) -> errors::Result<T> {
        let value = self.value(expression)?;
        convert(&value).or_else(|message| fail(expression.span, message))
    }

    fn value(&mut self, expression: &Expression) -> errors::Result<Value> {
        let value = self.names.evaluate(expression, &self.input, &mut self.errors)?;
        // A short name for a long string multiplies text just as a macro does.
        if let (Value::String(bytes), Some(_)) = (&value, expression.names().next()) {
            self.input.spend(bytes.len() as u64, expression.span)?;
        }
        Ok(value)
    }

    pub fn fill(&mut self, hole: &Hole, entries: &mut Entries) {
        let bits = self.value(&hole.value).and_then(|value| {
            let bits = entries.encode(&value, hole.encoding, &mut self.draft.program);
            bits.or_else(|message| fail(hole.value.span, message))
        });
        if let Some(bits) = self.errors.check(bits) {
            self.draft.patch(hole.place, &bits.to_le_bytes()[..hole.encoding.size()]);
        }
    }

    pub fn link(mut self) -> Result<Program, Vec<Diagnostic>> {
        self.names.close(&self.input, &mut self.errors);
        self.declared_entries();
        let mut entries = Entries::default();
        for hole in &std::mem::take(&mut self.draft.holes) {
            self.fill(hole, &mut entries);
        }
        let memory = self.size_memory();
        self.errors.check(memory);

        let files: Vec<_> = self.input.sources.iter().map(Lines::new).collect();
        let diagnostics = self.errors.diagnostics(&files);
        if !diagnostics.is_empty() {
            return Err(diagnostics);
        }
        let mut program = self.draft.program;
        let locate = |span: Span| files[span.file as usize].location(span.file, span.start as usize);
        program.debug.lines = self.draft.lines.into_iter().map(|(at, span)| (at, locate(span))).collect();
        program.debug.lines.dedup_by_key(|(_, location)| *location);
        program.debug.files = self.input.sources;
        // In source that uses nothing newer, a raw byte stays the invalid instruction that it always was.
        if !self.draft.has_later_mnemonic && Version::for_program(&program) == Version::V2 {
            program.set_edition(Edition::First);
        }
        program.extend_code(&self.draft.code);
        Ok(program)
    }

    /// These go first, since their names already stand for their indices.
    fn declared_entries(&mut self) {
        for expression in std::mem::take(&mut self.draft.constants) {
            let constant = self.evaluate(&expression, Value::constant);
            if let Some(constant) = self.errors.check(constant) {
                self.draft.program.add_constant(constant);
            }
        }
        for fields in std::mem::take(&mut self.draft.functions) {
            let [offset, arity] = fields.map(|field| {
                let bits = self.evaluate(&field, |value| value.bits(32));
                self.errors.check(bits).unwrap_or_default() as u32
            });
            self.draft.program.add_function(Function { offset, arity });
        }
    }

    fn size_memory(&mut self) -> errors::Result<()> {
        let (needed, memory) = (self.draft.extent, &mut self.draft.program.limits.memory);
        match self.draft.memory {
            Some(directive) if needed > *memory => {
                return fail(directive, format!("the data needs {needed} bytes of memory, not {memory}"));
            }
            _ => *memory = needed.max(*memory),
        }
        Ok(())
    }
}
