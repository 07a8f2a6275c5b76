//! Paying fuel, in metered code. A taken jump costs the processor far more than a subtraction does, so each edge
//! pays, where it can, in a way that adds no taken jump to those that the code has without fuel.

use dynasmrt::DynamicLabel;
use lockstep_lower::{Edge, Op, Test};

use super::Compiler;

/// A payment that sits just before a branch's target, and runs on into it.
#[derive(Clone, Copy)]
pub(super) struct Toll {
    label: DynamicLabel,
    cost: i32,
    exit: DynamicLabel,
}

impl Compiler<'_> {
    /// Goes to `dry` if the fuel does not cover the cost. A refund cannot fail.
    pub(super) fn pay(&mut self, cost: i32, dry: DynamicLabel) {
        x64!(self.asm ; sub r12, cost);
        if cost > 0 {
            x64!(self.asm ; js =>dry);
        }
    }

    pub(super) fn metered_jump(&mut self, edge: Edge) {
        let (target, exit) = (self.labels[edge.target as usize], self.exit());
        x64!(self.asm ; sub r12, edge.cost ; jns =>target ; jmp =>exit);
    }

    pub(super) fn metered_branch(&mut self, test: Test, edge: Edge) {
        let (to, cost) = (edge.target as usize, edge.cost);
        let (target, exit, label) = (self.labels[to], self.exit(), self.asm.new_dynamic_label());
        if to <= self.at {
            // A loop usually goes round, so it pays first. If it ends or cannot pay, a second test tells which.
            self.pay(cost, label);
            self.jump_if(test, target);
            x64!(self.asm ; =>label);
            self.jump_if(test, exit);
            x64!(self.asm ; add r12, cost);
            return;
        }
        self.jump_if(test, label);
        if self.has_room_for_toll(to) {
            self.tolls[to] = Some(Toll { label, cost, exit });
        } else {
            self.out_of_line(move |asm| x64!(asm ; =>label ; sub r12, cost ; jns =>target ; jmp =>exit));
        }
    }

    /// Whether nothing runs on into this step: neither the step before it, nor another toll.
    fn has_room_for_toll(&self, at: usize) -> bool {
        let before = self.unit.steps[at - 1].op;
        matches!(before, Op::Jump(_) | Op::Goto { .. } | Op::Return { .. } | Op::Unwind { .. } | Op::Exit)
            && self.tolls[at].is_none()
    }

    /// Assembles the toll before the present step, if a branch has asked for one.
    pub(super) fn toll(&mut self) {
        if let Some(Toll { label, cost, exit }) = self.tolls[self.at] {
            x64!(self.asm ; =>label);
            self.pay(cost, exit);
        }
    }
}
