//! Blocks and branches. Code that nothing reaches is validated, but not written.

use lockstep_bytecode::{Complaint, Instruction, Label, Opcode};
use wasmparser::{BlockType, BrTable, Operator};

use crate::writer::{Block, Writer};

impl Writer<'_> {
    pub fn open_function(&mut self, signature: u32) {
        self.open((self.height, self.arity(signature).1), false, None);
        self.returns_narrow =
            matches!(self.program.signatures[signature as usize].results[..], [only] if only.is_narrow());
    }

    /// Translates an operator that has been validated.
    #[inline(always)]
    pub fn operator(&mut self, operator: &Operator<'_>) -> wasmparser::Result<()> {
        use Operator::*;
        // Half of all operators are these. The caller knows which it has, so here they cost no choice at run time.
        match *operator {
            _ if self.unreachable.is_some() => return self.any_operator(operator),
            LocalGet { local_index } => self.emit_with(Opcode::Pick, self.height - 1 - local_index),
            LocalSet { local_index } => self.emit_with(Opcode::Put, self.height - 2 - local_index),
            LocalTee { local_index } => self.emit_with(Opcode::Tee, self.height - 2 - local_index),
            I32Const { value } => self.emit_with(Opcode::Push, value as u32),
            _ => return self.any_operator(operator),
        };
        Ok(())
    }

    fn any_operator(&mut self, operator: &Operator<'_>) -> wasmparser::Result<()> {
        use Operator::*;
        match (operator, &mut self.unreachable) {
            (Block { .. } | Loop { .. } | If { .. }, Some(depth)) => *depth += 1,
            (End, Some(depth @ 1..)) => *depth -= 1,
            (End, _) => self.close(),
            (Else, None | Some(0)) => self.second_arm(),
            (_, Some(_)) => {}

            (&Block { blockty }, _) => self.open(self.block_arity(blockty), false, None),
            (&Loop { blockty }, _) => self.open(self.block_arity(blockty), true, None),
            (&If { blockty }, _) => {
                let otherwise = self.code.label();
                self.whole().jump(Opcode::Jz, otherwise);
                self.open(self.block_arity(blockty), false, Some(otherwise));
            }
            (&BrIf { relative_depth }, _) => self.branch_if(self.target(relative_depth)),
            (&Br { relative_depth }, _) => {
                self.end_path(|writer| writer.branch(writer.target(relative_depth)))
            }
            (BrTable { targets }, _) => self.branch_by_table(targets)?,
            (Return, _) => self.end_path(|writer| writer.branch(0)),
            (Unreachable, _) => self.end_path(|writer| writer.trap(Complaint::Unreachable)),
            _ => self.plain(operator),
        }
        Ok(())
    }

    pub fn trap(&mut self, complaint: Complaint) {
        self.traced().emit_with(Opcode::Trap, complaint as u32);
    }

    fn end_path(&mut self, last: impl FnOnce(&mut Self)) {
        last(self);
        self.unreachable = Some(0);
    }

    fn block_arity(&self, block: BlockType) -> (u32, u32) {
        match block {
            BlockType::Empty => (0, 0),
            BlockType::Type(_) => (0, 1),
            BlockType::FuncType(index) => self.arity(self.module.types[index as usize]),
        }
    }

    fn open(&mut self, (parameters, results): (u32, u32), is_loop: bool, otherwise: Option<Label>) {
        let (label, base) = (self.code.label(), self.height - parameters);
        if is_loop {
            self.bind(label);
        }
        self.blocks.push(Block {
            label,
            is_loop,
            is_target: false,
            otherwise,
            base,
            parameters,
            results,
            detour: None,
        });
    }

    fn second_arm(&mut self) {
        let innermost = self.target(0);
        if self.unreachable.take().is_none() {
            self.branch(innermost);
        }
        let block = &mut self.blocks[innermost];
        self.height = block.base + block.parameters;
        block.otherwise.take().into_iter().for_each(|label| _ = self.bind(label));
    }

    fn close(&mut self) {
        if self.blocks.len() == 1 && self.unreachable.is_none() {
            self.branch(0);
        }
        let block = self.blocks.pop().expect("validation pairs each `end` with a block");
        let mut is_joined = false;
        if !block.is_loop {
            self.code.bind(block.label);
            is_joined = block.is_target;
        }
        if let Some(otherwise) = block.otherwise {
            self.code.bind(otherwise);
            is_joined = true;
        }
        if is_joined {
            (self.height, self.is_fresh, self.unreachable) = (block.base + block.results, false, None);
        }
    }

    /// The position among the open blocks of the one that a branch names.
    fn target(&self, depth: u32) -> usize {
        self.blocks.len() - 1 - depth as usize
    }

    /// The label of a block, if a branch there has nothing to do but jump.
    fn shortcut(&mut self, target: usize) -> Option<Label> {
        let block = &mut self.blocks[target];
        let is_plain = target > 0 && self.height == block.base + block.carried();
        block.is_target |= is_plain;
        is_plain.then_some(block.label)
    }

    /// Leaves for a block with the cells that it takes, or for the function's own block returns.
    fn branch(&mut self, target: usize) {
        let (height, block) = (self.height, &self.blocks[target]);
        let (carried, dropped) = (block.carried(), height - block.base - block.carried());
        if target == 0 && self.returns_narrow {
            self.whole();
        }
        match (carried, dropped) {
            (_, 0) => {}
            (0, _) => _ = self.emit_with(Opcode::Drop, dropped),
            _ => _ = self.emit(Instruction { opcode: Opcode::Slide, operands: [carried, dropped] }),
        }
        match self.shortcut(target) {
            Some(label) => self.jump(Opcode::Jmp, label),
            None => self.emit(Opcode::Ret),
        };
        self.height = height;
    }

    fn branch_if(&mut self, target: usize) {
        self.whole().height -= 1;
        let shortcut = self.shortcut(target);
        self.height += 1;
        if let Some(label) = shortcut {
            self.jump(Opcode::Jnz, label);
        } else {
            let past = self.code.label();
            self.jump(Opcode::Jz, past).branch(target);
            self.bind(past);
        }
    }

    fn branch_by_table(&mut self, table: &BrTable<'_>) -> wasmparser::Result<()> {
        self.emit_with(Opcode::Switch, table.len());
        let mut detoured = Vec::new();
        for depth in table.targets().chain([Ok(table.default())]) {
            let target = self.target(depth?);
            let label = self.shortcut(target).unwrap_or_else(|| {
                *self.blocks[target].detour.get_or_insert_with(|| {
                    detoured.push(target);
                    self.code.label()
                })
            });
            self.jump(Opcode::Jmp, label);
        }
        for target in detoured {
            self.blocks[target].detour.take().into_iter().for_each(|label| self.bind(label).branch(target));
        }
        self.unreachable = Some(0);
        Ok(())
    }
}
