//! Programs that go past one of the limits of lowering, or up to one of the machine's.

use lockstep_bytecode::{Instruction, Opcode};

use super::{Generator, Heights, STEPS, Sort};

impl Generator {
    /// A recursion with a quick base case, that goes about as deep as the return stack allows.
    pub(super) fn plunge(&mut self) {
        use Opcode::*;
        let [entry, other] = [self.code.label(), self.code.label()];
        let limit = self.pick(&[32, 33, 40, 64, 96, 128]);
        let depth = i64::from(limit) + self.pick(&[-20, -6, -2, -1, -1, 0, 0, 1]);
        (self.program.limits.returns, self.frequency) = (limit, STEPS / 20);
        self.push(depth);
        self.jump(Call, entry);
        self.emit(Halt);

        self.code.bind(entry);
        self.emit(Dup);
        let base_first = self.one_in(2);
        self.jump(if base_first { Jnz } else { Jz }, other);
        if base_first {
            self.emit(Ret);
            self.code.bind(other);
        }
        self.interlude();
        if self.one_in(3) {
            self.push(0);
            self.jump(Call, entry);
            self.observe(1);
        }
        self.apply(Sub, 1);
        self.jump(Call, entry);
        // Too much to inline whole.
        (0..self.pick(&[0, 0, 64, 128])).for_each(|_| self.emit(Nop));
        self.apply(Add, 3);
        if !base_first {
            self.code.bind(other);
        }
        self.emit(Ret);
    }

    /// One arm drops far more cells than the other before they meet. Some of the time the cells are there.
    pub(super) fn landslide(&mut self) {
        use Opcode::*;
        let cells = self.pick(&[300, 513, 600, 600, 1 << 20, (1 << 20) + 1, 1 << 24, 1 << 31, u32::MAX]);
        if cells < 1000 {
            let top = self.code.label();
            self.program.limits.stack = 1024;
            self.push(i64::from(cells) + 2);
            self.code.bind(top);
            self.emit(Dup);
            self.apply(Sub, 1);
            self.emit(Dup);
            self.jump(Jnz, top);
        }
        self.room = 6;
        self.locals();
        let opcode = self.pick(&[Drop, Drop, Drop, Leave]);
        for _ in 0..self.pick(&[1, 1, 2, 20]) {
            self.sometimes(&|g| _ = g.code.emit(Instruction::new(opcode, cells)));
        }
        self.room = 10;
        self.block();
    }

    /// More variables than lowering keeps track of, in a loop.
    pub(super) fn throng(&mut self) {
        for _ in 0..self.rng.u32(60..90) {
            let home = self.local_home();
            self.declare(Sort::Int, home);
        }
        (self.room, self.frequency) = (60, 40);
        self.repeat();
        self.unwind(Heights { side: 0, ..self.heights });
    }

    /// A loop that is too long for one unit.
    pub(super) fn sprawl(&mut self) {
        let top = self.code.label();
        (self.room, self.frequency) = (10, STEPS);
        self.locals();
        self.push(2);
        let home = self.local_home();
        let counter = self.counter(home, 2);
        self.code.bind(top);
        for _ in 0..self.rng.u32(300..400) {
            self.room = self.pick(&[0, 0, 0, 4]);
            self.statement();
        }
        self.step(counter, false);
        self.load(counter);
        self.jump(Opcode::Jnz, top);
    }
}
