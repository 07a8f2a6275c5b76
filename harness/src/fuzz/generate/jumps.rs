//! Jump tables, and jumps that make no nest of loops.

use lockstep_bytecode::{Complaint, Label, Opcode};

use super::{Generator, Sort};

impl Generator {
    fn table(&mut self, targets: &[Label]) {
        self.emit_with(Opcode::Switch, targets.len() as u32 - 1);
        targets.iter().for_each(|&target| _ = self.code.emit_to(Opcode::Jmp, target));
    }

    /// `JZ` or `JNZ`, or now and then a table that does the same for a small flag.
    pub(super) fn fork(&mut self, opcode: Opcode, label: Label) {
        if self.features.frames == 0 || !self.one_in(12) {
            return self.jump(opcode, label);
        }
        let next = self.code.label();
        self.table(&if opcode == Opcode::Jz { [label, next] } else { [next, label] });
        self.code.bind(next);
    }

    /// Arms that fall into each other or not, under a table that may also lead out of the code around.
    pub(super) fn switch(&mut self) {
        let arms: Vec<_> = (0..self.rng.u32(1..5)).map(|_| self.code.label()).collect();
        let end = self.code.label();
        let exits = self.exits.iter().filter(|exit| exit.heights == self.heights).map(|exit| exit.label);
        let others: Vec<_> = exits.chain([end]).chain(arms.clone()).collect();
        let mut targets = arms.clone();
        targets.extend((0..self.pick(&[0, 1, 3, 12])).map(|_| self.pick(&others)));
        self.rng.shuffle(&mut targets);

        match self.variable(|variable| variable.counts_to.is_some()) {
            Some(counter) if self.one_in(2) => self.load(counter),
            _ => self.expression(Sort::Int),
        }
        let size = targets.len() as i64;
        let ranges = [(Opcode::UMod, size + 1), (Opcode::Mod, size), (Opcode::And, 3), (Opcode::Sub, 1)];
        let (opcode, operand) = self.pick(&ranges);
        self.apply(opcode, operand);
        self.soil();
        self.table(&targets);
        for arm in arms {
            self.code.bind(arm);
            self.statement();
            if !self.one_in(3) {
                self.jump(Opcode::Jmp, end);
            }
        }
        self.code.bind(end);
    }

    /// Blocks that jump to each other at random, until they have used up a count.
    pub(super) fn tangle(&mut self) {
        let (heights, variables, frequency) = (self.heights, self.variables.len(), self.frequency);
        let trips = self.trips();
        self.push(trips.into());
        let home = self.local_home();
        let counter = self.counter(home, trips);
        self.frequency *= trips;

        let blocks: Vec<_> = (0..self.rng.u32(2..6)).map(|_| self.code.label()).collect();
        let done = self.code.label();
        for &block in &blocks {
            let target = self.pick(&blocks);
            self.jump_sometimes(target);
            self.code.bind(block);
            self.statement();
            self.step(counter, false);
            self.load(counter);
            self.fork(Opcode::Jz, done);
        }
        let target = self.pick(&blocks);
        self.jump(Opcode::Jmp, target);
        self.code.bind(done);
        self.frequency = frequency;
        self.variables.truncate(variables);
        self.unwind(heights);
    }

    /// A trap that is seldom reached, unless the program takes a risk.
    pub(super) fn assertion(&mut self) {
        let fine = self.code.label();
        if self.risk() {
            self.condition();
        } else {
            self.leaf(Sort::Int);
            self.apply(Opcode::Ne, 77);
        }
        self.jump(Opcode::Jnz, fine);
        let complaint = self.pick(Complaint::ALL);
        self.emit_with(Opcode::Trap, complaint as u32);
        self.code.bind(fine);
    }
}
