//! Writes code with labels, and appends it to a program.
//!
//! A builder stands apart from the program until it is finished, so the program can run meanwhile,
//! as Forth's does in the middle of a definition.

use crate::{Constant, Instruction, Location, Opcode, Program, Symbol};

/// A place in the code that a [`Builder`] is writing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(u32);

/// Why code could not be added to a program.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BuildError {
    /// A label was made and never given a place.
    #[error("a label was never bound")]
    UnboundLabel(Label),
    /// The code would pass [`Program::MAX_CODE`].
    #[error("the program has more than 1 GiB of code")]
    TooLarge,
}

/// Code in the making. Offsets count from its own start until it is placed.
#[derive(Clone, Debug, Default)]
pub struct Builder {
    code: Vec<u8>,
    labels: Vec<Option<u32>>,
    /// The positions of operands that wait for a label's offset.
    references: Vec<(u32, Label)>,
    lines: Vec<(usize, Location)>,
    origins: Vec<(u32, u32)>,
    symbols: Vec<(usize, String)>,
}

/// Where a builder's code landed in a program.
#[derive(Clone, Debug)]
pub struct Placed {
    /// The offset of its first instruction.
    pub start: u32,
    labels: Vec<u32>,
}

impl Placed {
    /// The offset that a label got.
    pub fn offset(&self, label: Label) -> u32 {
        self.labels[label.0 as usize]
    }
}

impl Builder {
    /// The bytes written so far.
    pub fn size(&self) -> usize {
        self.code.len()
    }

    /// Writes an instruction, or an opcode that has no operands.
    #[inline]
    pub fn emit(&mut self, instruction: impl Into<Instruction>) -> &mut Self {
        instruction.into().encode(&mut self.code);
        self
    }

    /// Writes an instruction with one operand.
    #[inline]
    pub fn emit_with(&mut self, opcode: Opcode, operand: u32) -> &mut Self {
        self.emit(Instruction::new(opcode, operand))
    }

    /// Writes an instruction whose operand is a label's offset.
    pub fn emit_to(&mut self, opcode: Opcode, label: Label) -> &mut Self {
        self.references.push((self.code.len() as u32 + 1, label));
        self.emit_with(opcode, 0)
    }

    /// Writes a push of any cell, through the program's pool if it needs more than 32 bits.
    pub fn push(&mut self, cell: i64, program: &mut Program) -> &mut Self {
        match i32::try_from(cell) {
            Ok(small) => self.emit_with(Opcode::Push, small as u32),
            Err(_) => self.emit_with(Opcode::Constant, program.add_constant(Constant::Int(cell))),
        }
    }

    /// A new label, to be bound once.
    pub fn label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() as u32 - 1)
    }

    /// Gives a label the place of the next instruction.
    pub fn bind(&mut self, label: Label) -> &mut Self {
        self.labels[label.0 as usize] = Some(self.code.len() as u32);
        self
    }

    /// Says where the following instructions come from.
    pub fn locate(&mut self, location: Location) -> &mut Self {
        let here = self.code.len();
        self.lines.pop_if(|(offset, _)| *offset == here);
        if self.lines.last().is_none_or(|&(_, last)| last != location) {
            self.lines.push((here, location));
        }
        self
    }

    /// Says where in a binary file the next instruction comes from.
    pub fn originate(&mut self, origin: u32) -> &mut Self {
        self.origins.push((self.code.len() as u32, origin));
        self
    }

    /// Names the following instructions, for backtraces and listings.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.symbols.push((self.code.len(), name.into()));
        self
    }

    /// Resolves the labels and adds the code at the end of `program`, which an error leaves as it was.
    pub fn finish(mut self, program: &mut Program) -> Result<Placed, BuildError> {
        if program.code().len() + self.code.len() > Program::MAX_CODE {
            return Err(BuildError::TooLarge);
        }
        let start = program.end();
        let place = |offset: usize| start + offset as u32;
        let labels = (0..)
            .zip(self.labels)
            .map(|(id, at)| at.map(|at| start + at).ok_or(BuildError::UnboundLabel(Label(id))));
        let placed = Placed { start, labels: labels.collect::<Result<_, _>>()? };
        for (operand, label) in self.references {
            self.code[operand as usize..][..4].copy_from_slice(&placed.offset(label).to_le_bytes());
        }
        program.append_code(self.code);

        let debug = &mut program.debug;
        if !debug.lines.is_empty() && self.lines.first().is_none_or(|&(offset, _)| offset > 0) {
            debug.lines.push((start, Location::default()));
        }
        debug.lines.extend(self.lines.into_iter().map(|(offset, location)| (place(offset), location)));
        debug.origins.extend(self.origins.into_iter().map(|(offset, origin)| (start + offset, origin)));
        debug.symbols.extend(self.symbols.into_iter().map(|(at, name)| Symbol { offset: place(at), name }));
        Ok(placed)
    }
}
