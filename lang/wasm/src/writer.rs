//! Writes bytecode, and follows the height of the frame as it goes.
//!
//! An `i32` or `f32` is a cell with its sign extended. Even so, the writer puts a `WRAP` between such a variable and any
//! instruction that reads a whole cell. That changes nothing, but it shows an engine that the upper half of the variable is
//! never read, and so need not be kept.

use std::collections::HashMap;

use lockstep_bytecode::{Builder, Constant, Function, Instruction, Label, Opcode, Program};

use crate::Error;
use crate::module::Module;

/// A block, a loop, an `if` or a function's body.
pub(crate) struct Block {
    /// Where a branch to it goes.
    pub label: Label,
    pub is_loop: bool,
    /// Whether any branch does.
    pub is_target: bool,
    /// For an `if` that is in its first arm: where the other starts.
    pub otherwise: Option<Label>,
    /// The height beneath its parameters.
    pub base: u32,
    pub parameters: u32,
    pub results: u32,
    /// The code that adjusts the stack for the `br_table` that is being written.
    pub detour: Option<Label>,
}

impl Block {
    /// How many cells a branch takes along.
    pub fn carried(&self) -> u32 {
        if self.is_loop { self.parameters } else { self.results }
    }
}

pub(crate) struct Writer<'a> {
    pub module: &'a Module<'a>,
    pub program: Program,
    pub code: Builder,
    /// Where each function starts.
    pub entries: Vec<Label>,
    constants: HashMap<Constant, u32>,

    /// The offset in the module of the operator that is being translated.
    pub origin: u32,
    /// The cells of the frame: parameters, locals and operands.
    pub height: u32,
    /// Whether the top cell has just been computed, and so is no variable's.
    pub is_fresh: bool,
    /// The blocks that are open, the function's own first.
    pub blocks: Vec<Block>,
    /// Whether the function has one result, of 32 bits.
    pub returns_narrow: bool,
    /// In code that nothing reaches: how many blocks have been opened since it began.
    pub unreachable: Option<u32>,
}

impl<'a> Writer<'a> {
    pub fn new(module: &'a Module<'a>, program: Program) -> Self {
        let mut code = Builder::default();
        Writer {
            module,
            program,
            entries: module.functions.iter().map(|_| code.label()).collect(),
            code,
            constants: HashMap::new(),
            origin: 0,
            height: 0,
            is_fresh: false,
            blocks: Vec::new(),
            returns_narrow: false,
            unreachable: None,
        }
    }

    pub fn finish(mut self) -> Result<Program, Error> {
        let placed = self.code.finish(&mut self.program)?;
        for &entry in &self.entries {
            self.program.add_function(Function { offset: placed.offset(entry), arity: 0 });
        }
        Ok(self.program)
    }

    #[inline(always)]
    pub fn emit(&mut self, instruction: impl Into<Instruction>) -> &mut Self {
        let instruction = instruction.into();
        let effect = instruction.effect();
        self.height = self.height - effect.pops as u32 + effect.pushes as u32;
        self.is_fresh =
            effect.pushes == 1 && !matches!(instruction.opcode, Opcode::Zeros | Opcode::Slide | Opcode::Put);
        self.code.emit(instruction);
        self
    }

    #[inline(always)]
    pub fn emit_with(&mut self, opcode: Opcode, operand: u32) -> &mut Self {
        self.emit(Instruction::new(opcode, operand))
    }

    pub fn emit_all(&mut self, opcodes: &[Opcode]) -> &mut Self {
        opcodes.iter().fold(self, |writer, &opcode| writer.emit(opcode))
    }

    /// Notes where the next instruction comes from, since a backtrace may point at it.
    pub fn traced(&mut self) -> &mut Self {
        self.code.originate(self.origin);
        self
    }

    /// Writes a jump, which pops a flag unless it is `JMP`.
    pub fn jump(&mut self, opcode: Opcode, label: Label) -> &mut Self {
        (self.height, self.is_fresh) = (self.height - u32::from(opcode != Opcode::Jmp), false);
        self.code.emit_to(opcode, label);
        self
    }

    pub fn bind(&mut self, label: Label) -> &mut Self {
        self.is_fresh = false;
        self.code.bind(label);
        self
    }

    /// Makes ready for an instruction that reads all of the top cell, which is of 32 bits.
    pub fn whole(&mut self) -> &mut Self {
        if self.is_fresh { self } else { self.emit(Opcode::Wrap) }
    }

    pub fn integer(&mut self, n: i64) -> &mut Self {
        match i32::try_from(n) {
            Ok(small) => self.emit_with(Opcode::Push, small as u32),
            Err(_) => self.pooled(Constant::Int(n)),
        }
    }

    pub fn float(&mut self, bits: u64) -> &mut Self {
        self.pooled(Constant::Float(bits))
    }

    fn pooled(&mut self, constant: Constant) -> &mut Self {
        let index =
            *self.constants.entry(constant).or_insert_with_key(|new| self.program.add_constant(new.clone()));
        self.emit_with(Opcode::Constant, index)
    }

    /// How many cells a signature takes, and how many it leaves.
    pub fn arity(&self, signature: u32) -> (u32, u32) {
        let signature = &self.program.signatures[signature as usize];
        (signature.parameters.len() as u32, signature.results.len() as u32)
    }

    /// Follows what the callee of the call just written does to the stack.
    pub fn called(&mut self, signature: u32) -> &mut Self {
        let (parameters, results) = self.arity(signature);
        (self.height, self.is_fresh) = (self.height - parameters + results, results > 0);
        self
    }
}
