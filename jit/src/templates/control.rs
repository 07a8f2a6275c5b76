//! Checks and jumps. Code that is not metered has no trace of fuel in it.

use lockstep_lower::{Edge, Op, Operand, StackId, Test};

use super::Compiler;
use crate::abi::{RAX, RDX, SIDE, SP, near};

impl Compiler<'_> {
    pub(super) fn enter(&mut self, cost: i32, low: i32, high: i32) {
        if self.layout.metered {
            let exit = self.exit();
            self.pay(cost, exit);
        }
        if low == 0 && high > 0 {
            // On entry the pointer lies within the stack, so only the far end is in doubt.
            let exit = self.exit();
            self.add_constant(RAX, SP, 8 * high);
            x64!(self.asm ; cmp rax, [BYTE r15 + near!(stack_end)] ; ja =>exit);
        } else if low != high {
            self.check(StackId::Data, low, high);
        }
    }

    pub(super) fn check(&mut self, stack: StackId, low: i32, high: i32) {
        let (pointer, bottom) =
            if stack == StackId::Data { (SP, near!(stack_bottom)) } else { (SIDE, near!(side_bottom)) };
        let exit = self.exit();
        self.add_constant(RAX, pointer, 8 * low);
        x64!(self.asm
            ; sub rax, [BYTE r15 + bottom]
            ; cmp rax, self.layout.span(stack, low, high) as i32 ; jae =>exit
        );
    }

    pub(super) fn shift_pointer(&mut self, stack: StackId, by: i32) {
        let pointer = if stack == StackId::Data { SP } else { SIDE };
        self.add_constant(pointer, pointer, 8 * by);
    }

    pub(super) fn jump(&mut self, edge: Edge) {
        if self.layout.metered && edge.cost != 0 {
            self.metered_jump(edge);
        } else {
            x64!(self.asm ; jmp =>self.labels[edge.target as usize]);
        }
    }

    pub(super) fn branch(&mut self, test: Test, edge: Edge) {
        if self.layout.metered && edge.cost != 0 {
            self.metered_branch(test, edge);
        } else {
            self.jump_if(test, self.labels[edge.target as usize]);
        }
    }

    /// Jumps through a table of distances. With no fuel to pay, those lead straight to the targets.
    pub(super) fn switch(&mut self, index: Operand, last: u32) {
        let entries = self.at + 1..=self.at + 1 + last as usize;
        let target = |entry: usize| match self.unit.steps[entry].op {
            Op::Jump(edge) if !self.layout.metered => edge.target as usize,
            _ => entry,
        };
        let (targets, table): (Vec<_>, _) =
            (entries.clone().map(target).collect(), self.asm.new_dynamic_label());
        let index = self.low_half(index);
        if self.layout.metered {
            x64!(self.asm ; mov edx, last as i32 ; cmp Rd(index), edx ; cmovb edx, Rd(index));
        } else {
            x64!(self.asm ; cmp Rd(index), last as i32 ; jae =>self.labels[targets[last as usize]]);
            self.past_table = entries.end() + 1;
        }
        let index = if self.layout.metered { RDX } else { index };
        x64!(self.asm ; lea rcx, [=>table] ; movsxd rax, DWORD [rcx + Rq(index) * 4] ; add rax, rcx ; jmp rax);
        self.tables.push((table, targets));
    }
}
