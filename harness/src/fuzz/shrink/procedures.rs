//! Cuts that leave a structured program structured, since a fault may show only then.

use lockstep_bytecode::Opcode::*;
use lockstep_bytecode::{Instruction, Signature};

use super::bytecode::Editor;
use crate::fuzz::listing::Listing;

impl Editor<'_, '_> {
    /// Puts a trap wherever control could have entered code that never ran.
    pub(super) fn trap_unexecuted(&mut self) {
        let mut listing = self.listing.clone();
        let mut entries = 0u64;
        for line in &mut listing.lines {
            let Instruction { opcode, operands: [last, _] } = line.instruction;
            match (self.has_run(line), opcode) {
                (true, Switch) => entries = u64::from(last) + 1,
                (_, Jmp) if entries > 0 => entries -= 1,
                (true, _) | (_, Proc) => {}
                _ => line.instruction = Trap.into(),
            }
        }
        if listing.lines != self.listing.lines {
            self.attempt(|old| *old = listing);
        }
    }

    /// Takes a function out of the table, so that its procedure can go.
    pub(super) fn forget_functions(&mut self) {
        for function in 0..self.listing.functions.len() {
            if self.listing.functions[function].offset != 0 {
                self.attempt(|listing| listing.functions[function].offset = 0);
            }
        }
    }

    /// Puts one way in the place of a choice, or zeros in the place of a call.
    pub(super) fn decide(&mut self, at: usize) -> bool {
        let instruction = self.listing.lines[at].instruction;
        let jump = |target| vec![Pop.into(), Instruction::new(Jmp, target)];
        let options = match (instruction.opcode, self.listing.call_effect(instruction)) {
            (Jz | Jnz, _) => vec![jump(instruction.operand())],
            (Switch, _) => {
                let entries = self.listing.lines[at + 1..].iter().take(instruction.operand() as usize + 1);
                entries.map(|entry| jump(entry.instruction.operand())).collect()
            }
            (_, Some((pops, pushes))) => {
                vec![vec![Instruction::new(Drop, pops), Instruction::new(Zeros, pushes)]]
            }
            _ => Vec::new(),
        };
        options.iter().any(|option| self.replace(at..at + 1, option))
    }
}

impl Listing {
    /// The cells that a call of a procedure takes and leaves.
    pub(super) fn call_effect(&self, instruction: Instruction) -> Option<(u32, u32)> {
        let signature = match instruction.opcode {
            CallRef => instruction,
            Call => self.lines.get(self.position(instruction.operand()))?.instruction,
            _ => return None,
        };
        let is_typed = matches!(signature.opcode, CallRef | Proc);
        let Signature { parameters, results } =
            self.declared.signatures.get(signature.operand() as usize).filter(|_| is_typed)?;
        Some((parameters.len() as u32 + instruction.effect().pops as u32, results.len() as u32))
    }

    /// Removes the instructions that nothing reaches, which a structured program may not have.
    pub(super) fn prune_code(&mut self) {
        let mut reached = vec![false; self.lines.len()];
        let entries = self.functions.iter().map(|function| self.position(function.offset));
        // It takes a procedure to make a program structured.
        let first = self.lines.iter().position(|line| line.instruction.opcode == Proc);
        let mut waiting: Vec<_> = entries.chain([0]).chain(first).collect();
        while let Some(at) = waiting.pop() {
            if reached.get_mut(at).is_none_or(|reached| std::mem::replace(reached, true)) {
                continue;
            }
            let instruction = self.lines[at].instruction;
            waiting.extend(instruction.target().map(|target| self.position(target)));
            waiting.extend(instruction.opcode.falls_through().then_some(at + 1));
            if instruction.opcode == Switch {
                waiting.extend((at + 1..self.lines.len()).take(instruction.operand() as usize + 1));
            }
        }
        let mut reached = reached.into_iter();
        self.lines.retain(|_| reached.next() == Some(true));
    }
}
