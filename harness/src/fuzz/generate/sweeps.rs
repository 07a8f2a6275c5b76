//! Counted loops whose ranges an optimiser can work out, and which end just where that matters: at an end of
//! memory or a byte past it, and at zero or a step past it.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_runtime::arithmetic::binary;

use super::{Generator, Sort, Variable};

/// Less, at most, at least, greater, equal and unequal, in 32 bits and in 64.
const COMPARISONS: [[Opcode; 6]; 2] = [[Cmp, Le, Ge, Gt, Eq, Ne], [Lt64, Le64, Ge64, Gt64, Eq64, Ne64]];

impl Generator {
    pub(super) fn sweep(&mut self) {
        let (trips, stride) = (self.rng.i64(3..12), self.pick(&[1, 1, 1, 1, 2, 8]));
        let to_the_end = i64::from(self.program.limits.memory) - (trips - 1) * stride;
        let to_the_wrap = i64::from(i32::MAX) - trips * stride;
        let least = self.pick(&[0, 0, 0, -1, -1, -1, 1, -5, to_the_end, to_the_end - 1, to_the_wrap]);
        let mut values: Vec<_> = (0..trips).map(|trip| least + trip * stride).collect();
        if self.one_in(2) {
            values.reverse();
        }
        let (first, step, last) = (values[0], values[1] - values[0], values[values.len() - 1]);

        // A comparison of 32 bits does not see these, but an address does.
        let unseen = self.pick(&[0, 0, 0, 0, 0, 0, 1 << 32, -1 << 32]);
        self.push(first + unseen);
        if self.one_in(if unseen == 0 { 8 } else { 2 }) {
            self.disguise();
        }
        let home = self.local_home();
        let counter = self.counter(home, trips as u32);
        let (narrow, tests_first) = (unseen != 0 || self.one_in(2), self.one_in(2));
        let [top, done] = [self.code.label(), self.code.label()];
        let test = |g: &mut Self, goes_on: bool, label| {
            let sense = g.is_within(counter, last, step, narrow);
            g.jump(if sense == goes_on { Jnz } else { Jz }, label);
        };

        self.code.bind(top);
        if tests_first {
            test(self, false, done);
        }
        let skip = self.code.label();
        if self.one_in(4) {
            let sense = self.is_within(counter, first, -step, narrow);
            self.jump(if sense { Jz } else { Jnz }, skip);
        }
        for _ in 0..self.pick(&[1, 1, 2]) {
            self.use_counter(counter, values.clone());
        }
        self.code.bind(skip);
        self.interlude();
        self.load(counter);
        let add = if unseen != 0 { Add64 } else { self.pick(&[Add, Add64]) };
        self.apply(add, step);
        self.store(counter);
        if tests_first {
            self.jump(Jmp, top)
        } else {
            test(self, true, top)
        }
        self.code.bind(done);
    }

    /// Tests that a counter has not gone past `last`, and says whether the flag is set if it has not.
    fn is_within(&mut self, counter: Variable, last: i64, step: i64, narrow: bool) -> bool {
        let (opcode, swapped) = (self.pick(&COMPARISONS[usize::from(!narrow)]), self.one_in(4));
        let holds = |n: i64, limit: i64| {
            let (a, b) = if swapped { (limit, n) } else { (n, limit) };
            binary(opcode, a as u64, b as u64) != 0
        };
        let limit =
            if holds(last, last + step) == holds(last + step, last + step) { last } else { last + step };
        self.load(counter);
        self.push(limit);
        if swapped {
            self.emit(Swap);
        }
        self.emit(opcode);
        holds(last, limit)
    }

    /// Divides or addresses with a counter that takes these values.
    fn use_counter(&mut self, counter: Variable, mut values: Vec<i64>) {
        self.load(counter);
        while self.one_in(3) {
            let opcode = self.pick(&[
                Add, Sub64, Mul, Mul64, Shl, Shl64, Shr, Sar, Sar64, And, And64, Or, Xor64, Min64, Max64,
                Div, Mod, Mod64, FloorDiv64, FloorMod64,
            ]);
            let n = self.pick(&[1, 2, 3, 3, 4, 7, 8, 8, -1, -2]);
            self.apply(opcode, n);
            values.iter_mut().for_each(|value| *value = binary(opcode, *value as u64, n as u64) as i64);
        }
        if self.one_in(3) {
            if self.one_in(6) {
                self.apply(Swap, 100);
                let opcode = self.pick(&[Div, Div64, Mod, FloorDiv64]);
                self.emit(opcode);
            }
            let opcode = self.pick(&[Div, Mod, Div64, Mod64, FloorDiv64, FloorMod64]);
            let divisor = self.pick(&[2, 2, 4, 8, 3, 7, 10, 1 << 30]);
            self.apply(opcode, divisor);
            return self.observe(1);
        }

        let (peek, poke, size) = self.pick(&[(Peek8, Poke8, 1), (Peek32, Poke32, 4), (Peek64, Poke64, 8)]);
        let (low, high) =
            values.iter().fold((i64::MAX, i64::MIN), |(low, high), &n| (low.min(n), high.max(n)));
        let (beyond, end) = (self.rng.i64(0..2), i64::from(self.program.limits.memory) - size);
        let offset =
            if self.one_in(2) { (end + beyond).wrapping_sub(high) } else { (-beyond).wrapping_sub(low) };
        if offset != 0 {
            let add = self.pick(&[Add64, Add64, Add]);
            self.apply(add, offset);
        }
        if self.one_in(2) {
            self.emit(peek);
            self.observe(1);
        } else {
            self.leaf(Sort::Int);
            self.emit(Swap);
            self.emit(poke);
        }
    }
}
