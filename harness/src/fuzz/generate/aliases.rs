//! A loop over two variables that may name one array or record, or two that share their items.

use lockstep_bytecode::{Builtin, Constant, Opcode, tag};

use super::{Generator, Home, Sort, Variable, constants};

const KEYS: [&str; 3] = ["x", "y", ""];

impl Generator {
    pub(super) fn aliases(&mut self) {
        let sort = self.pick(&[Sort::Array, Sort::Array, Sort::Hash, Sort::Hash, Sort::Text]);
        let home = self.pick(&[Home::Stack, Home::Stack, Home::Stack, Home::Side, Home::Global]);
        self.fresh(sort);
        let first = self.bind(sort, home);
        self.relative(first);
        let pair = [first, self.bind(sort, home)];

        let (trips, top) = (self.rng.u32(4..12), self.code.label());
        self.push(trips.into());
        let counter = self.counter(Home::Stack, trips);
        self.code.bind(top);
        let usual_key = self.rng.u32(..2);
        for _ in 0..self.rng.u32(2..6) {
            let [one, other] = [self.pick(&pair), self.pick(&pair)];
            let element = |g: &mut Self, variable| {
                g.load(variable);
                g.subscript(sort, usual_key, counter);
            };
            let read = |g: &mut Self| {
                element(g, one);
                g.emit(Opcode::Index);
                g.observe(2);
            };
            let write = |g: &mut Self| {
                element(g, other);
                g.load(counter);
                let tag = g.pick(&[tag::INT, tag::INT, tag::INT, tag::FLOAT]);
                g.push(tag as i64);
                g.emit(Opcode::SetIndex);
            };
            let rebind = |g: &mut Self| {
                g.relative(other);
                g.store(one);
            };
            let indexed = u32::from(sort != Sort::Text);
            self.choose(&[
                (2 * indexed, &read),
                (2 * indexed, &write),
                (2 * indexed, &|g| {
                    read(g);
                    write(g);
                    read(g);
                }),
                (2, &rebind),
                (2, &|g| g.sometimes(&rebind)),
                (u32::from(sort == Sort::Array), &|g| g.foresee_allocation()),
                (1, &Self::interlude),
            ]);
        }
        self.step(counter, false);
        self.emit(Opcode::Dup);
        self.jump(Opcode::Jnz, top);
    }

    fn fresh(&mut self, sort: Sort) {
        if sort == Sort::Text {
            let text = constants::text(&mut self.rng);
            return self.string(text);
        }
        let length =
            if sort == Sort::Hash { self.pick(&[1, 1, 2, 3, 9]) } else { self.pick(&[1, 2, 2, 3, 6, 9]) };
        for item in 0..length {
            if sort == Sort::Hash && item < 3 {
                let number = self.rng.u32(..3);
                self.record_key(number);
            } else if sort == Sort::Hash {
                self.emit_with(Opcode::Int, item);
            }
            self.emit_with(Opcode::Int, 100 + item);
        }
        self.emit_with(if sort == Sort::Hash { Opcode::Hash } else { Opcode::Array }, length);
    }

    /// The same object as a variable's, one that is made from it, or a new one.
    fn relative(&mut self, of: Variable) {
        if self.one_in(3) {
            return self.fresh(of.sort);
        }
        self.load(of);
        match (of.sort, self.rng.u8(..4)) {
            (Sort::Text, _) => {
                let text = self.pick(&["a", "a", "12", ""]);
                self.string(text);
                self.emit(Opcode::VAdd);
            }
            (Sort::Array, 0 | 1) => {
                self.emit_with(Opcode::Int, 7);
                self.call_builtin(Builtin::Push, 2);
            }
            (Sort::Array, 2) => self.call_builtin(Builtin::Rest, 1),
            _ => {}
        }
    }

    fn subscript(&mut self, sort: Sort, usual: u32, counter: Variable) {
        let number = if self.one_in(5) { self.rng.u32(..5) } else { usual };
        if sort == Sort::Hash {
            self.record_key(number);
        } else if self.one_in(4) {
            self.load(counter);
            self.apply(Opcode::And64, 1);
            self.push(tag::INT as i64);
        } else {
            self.emit_with(Opcode::Int, number);
        }
    }

    /// A key. The empty string, the integer 0 and false differ only in their tags.
    fn record_key(&mut self, number: u32) {
        match KEYS.get(number as usize) {
            Some(key) if !self.one_in(8) => self.string(key),
            _ if self.one_in(2) => self.emit_with(Opcode::Int, 0),
            _ => self.apply(Opcode::Bool, 0),
        }
    }

    fn string(&mut self, text: &str) {
        self.pooled(Opcode::Literal, Constant::String(text.into()));
    }

    /// Takes the length of a forged array, before and after an allocation that may be given its handle.
    fn foresee_allocation(&mut self) {
        let length = |g: &mut Self, depth| {
            g.emit_with(Opcode::Pick2, depth);
            g.call_builtin(Builtin::Len, 1);
        };
        let (height, distance) = (self.heights.stack, self.pick(&[1, 1, -1]));
        self.emit_with(Opcode::Array, 0);
        self.emit(Opcode::Pop);
        self.apply(Opcode::Add64, distance);
        self.push(tag::ARRAY as i64);
        length(self, 0);
        self.emit_with(Opcode::Array, 1);
        length(self, 2);
        self.observe(self.heights.stack - height);
    }
}
