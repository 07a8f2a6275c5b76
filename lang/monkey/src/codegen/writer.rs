//! A builder that knows how high the frame is, and leaves out code that cannot be reached.

use std::collections::{HashMap, HashSet};

use lockstep_bytecode::{
    BuildError, Builder, Constant, Instruction, Label, Opcode, Placed, Program, Variable,
};
use lockstep_source::Lines;

use crate::ast::Position;

/// The cells that one value takes.
pub(super) const VALUE: u32 = 2;

pub(super) struct Writer<'a> {
    pub program: &'a mut Program,
    /// The cells in the frame: arguments, closure, locals and operands.
    pub height: u32,
    /// The most that `height` has been.
    pub peak: u32,
    builder: Builder,
    lines: &'a Lines<'a>,
    file: u32,
    reachable: bool,
    jumped_to: HashSet<Label>,
    constants: HashMap<Constant, u32>,
    heights: Vec<(u32, u32)>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(program: &'a mut Program, lines: &'a Lines<'a>) -> Self {
        Writer {
            file: program.debug.files.len() as u32,
            program,
            height: 0,
            peak: 0,
            builder: Builder::default(),
            lines,
            reachable: true,
            jumped_to: HashSet::new(),
            constants: HashMap::new(),
            heights: Vec::new(),
        }
    }

    /// The offset that the next instruction will have in the program.
    pub(super) fn offset(&self) -> u32 {
        self.program.end() + self.builder.size() as u32
    }

    /// Whether there is already more code than [`finish`](Self::finish) will accept.
    pub(super) fn is_full(&self) -> bool {
        self.builder.size() > Program::MAX_CODE
    }

    /// Starts a function whose frame holds this many cells.
    pub(super) fn begin(&mut self, name: &str, height: u32) {
        self.builder.name(name);
        (self.reachable, self.peak) = (true, height);
        self.set_height(height);
    }

    pub(super) fn locate(&mut self, position: Position) {
        if self.reachable {
            self.builder.locate(self.lines.location(self.file, position as usize));
        }
    }

    pub(super) fn emit(&mut self, instruction: impl Into<Instruction>) {
        let instruction = instruction.into();
        if self.reachable && !self.is_full() {
            self.builder.emit(instruction);
        }
        self.account_for(instruction);
    }

    pub(super) fn emit_with(&mut self, opcode: Opcode, operand: u32) {
        self.emit(Instruction::new(opcode, operand));
    }

    /// Writes an instruction whose operand is an entry of the pool.
    pub(super) fn emit_constant(&mut self, opcode: Opcode, constant: Constant) {
        let index =
            self.constants.entry(constant).or_insert_with_key(|new| self.program.add_constant(new.clone()));
        let index = *index;
        self.emit_with(opcode, index);
    }

    pub(super) fn jump(&mut self, opcode: Opcode, label: Label) {
        if self.reachable && !self.is_full() {
            self.builder.emit_to(opcode, label);
            self.jumped_to.insert(label);
        }
        self.account_for(opcode.into());
    }

    fn account_for(&mut self, instruction: Instruction) {
        let effect = instruction.effect();
        self.height = (u64::from(self.height) - effect.pops + effect.pushes) as u32;
        self.peak = self.peak.max(self.height);
        self.reachable &=
            !matches!(instruction.opcode, Opcode::Jmp | Opcode::Ret | Opcode::Halt | Opcode::Undefined);
    }

    pub(super) fn label(&mut self) -> Label {
        self.builder.label()
    }

    /// Places a label, at which the frame holds `height` cells.
    pub(super) fn bind(&mut self, label: Label, height: u32) {
        self.builder.bind(label);
        self.reachable |= self.jumped_to.remove(&label);
        self.set_height(height);
    }

    /// Gives the height where the last instruction's effect does not: after a jump or a call.
    pub(super) fn set_height(&mut self, height: u32) {
        let offset = self.offset();
        (self.height, self.peak) = (height, self.peak.max(height));
        self.heights.pop_if(|&mut (last, _)| last == offset);
        self.heights.push((offset, height));
    }

    /// Copies the value that starts `slot` cells above the bottom of the frame.
    pub(super) fn pick(&mut self, slot: u32) {
        self.emit_with(Opcode::Pick2, self.height - slot - VALUE);
    }

    /// Pops a value into a slot.
    pub(super) fn put(&mut self, slot: u32) {
        self.emit_with(Opcode::Put2, self.height - slot - 2 * VALUE);
    }

    pub(super) fn drop_to(&mut self, height: u32) {
        if self.height > height {
            self.emit_with(Opcode::Drop, self.height - height);
        }
    }

    /// Removes all from `height` up, but for the top value.
    pub(super) fn slide_to(&mut self, height: u32) {
        if self.height > height + VALUE {
            self.put(height);
            self.drop_to(height + VALUE);
        }
    }

    /// Adds the code to the program, with the names of its local variables.
    pub(super) fn finish(self, locals: Vec<Variable>) -> Result<Placed, BuildError> {
        let placed = self.builder.finish(self.program)?;
        self.program.debug.heights.extend(self.heights);
        self.program.debug.variables.extend(locals);
        Ok(placed)
    }
}
