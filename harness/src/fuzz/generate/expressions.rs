//! Code that leaves one result on the stack.

use lockstep_bytecode::{Constant, Family, Instruction, Kind, MathFunction, Opcode};

use super::{Features, Generator, Sort, constants};

fn is_integer(opcode: Opcode) -> bool {
    matches!(opcode.family(), Family::Int32 | Family::Int64)
}

impl Generator {
    pub(super) fn expression(&mut self, sort: Sort) {
        // Taking room first bounds the depth, since a tree's left edge is chosen before any of it is written.
        self.room -= 1;
        let Features { branches, calls, frames, puns, .. } = self.features;
        let is_cell = u32::from(sort.cells() == 1);
        if self.room < 0 || self.rng.u8(..100) < 45 {
            self.leaf(sort);
        } else {
            self.choose(&[
                (20, &|g| g.operation(sort)),
                (branches.min(2), &|g| g.either(&|g| g.expression(sort), &|g| g.expression(sort))),
                (calls, &|g| g.call_for(sort)),
                (2, &|g| g.echo(sort)),
                (2 * frames * is_cell, &|g| g.framed(sort)),
                (puns * is_cell, &|g| {
                    let other = g.cell_sort();
                    g.expression(other);
                }),
                // The value waits on the stack while its variable may be overwritten.
                (1, &|g| {
                    g.leaf(sort);
                    g.statement();
                }),
            ]);
        }
        self.room += 1;
    }

    /// The same expression twice, around a statement that may change what it reads. The first result is observed.
    fn echo(&mut self, sort: Sort) {
        let (seed, room) = (self.rng.u64(..), self.room);
        let write = |g: &mut Self| {
            let rng = std::mem::replace(&mut g.rng, fastrand::Rng::with_seed(seed));
            g.room = (room / 2).min(6);
            g.operation(sort);
            g.rng = rng;
        };
        write(self);
        self.observe(sort.cells());
        self.room = (room / 2).min(6);
        self.statement();
        write(self);
        self.room = room - 16;
    }

    pub(super) fn leaf(&mut self, sort: Sort) {
        let puns = sort.cells() == 1 && self.rng.u32(..12) < self.features.puns;
        match self.variable(|variable| variable.sort == sort || puns && variable.sort.cells() == 1) {
            Some(variable) if !self.one_in(5) => self.load(variable),
            _ => self.constant(sort),
        }
    }

    pub(super) fn constant(&mut self, sort: Sort) {
        match sort {
            Sort::Int => {
                let n = constants::integer(&mut self.rng);
                self.push(n);
            }
            Sort::Float => {
                let bits = constants::float(&mut self.rng);
                self.pooled(Opcode::Constant, Constant::Float(bits));
            }
            Sort::Single => {
                let cell = constants::single(&mut self.rng);
                self.push(cell);
            }
            _ => self.dynamic_constant(sort),
        }
    }

    pub(super) fn pooled(&mut self, opcode: Opcode, constant: Constant) {
        let index = self.program.add_constant(constant);
        self.emit_with(opcode, index);
    }

    fn operation(&mut self, sort: Sort) {
        let Features { floats, singles, dynamic, memory, paged, tables, shuffles, pressure, io, .. } =
            self.features;
        match sort {
            Sort::Int => self.choose(&[
                (14, &|g| g.arithmetic(|opcode| is_integer(opcode) && opcode.kind() != Kind::Service)),
                (1, &|g| g.condition()),
                (1, &|g| g.idiom()),
                (floats, &|g| {
                    g.arithmetic(|opcode| opcode.family() == Family::Float && !opcode.gives_float())
                }),
                (singles, &|g| {
                    g.arithmetic(|opcode| opcode.reads_singles() && opcode.kind() == Kind::Compare)
                }),
                (floats.min(1), &|g| g.expression(Sort::Float)),
                (dynamic, &|g| g.part_of_value()),
                (2 * memory, &|g| g.read_memory()),
                (2 * paged, &|g| g.read_paged()),
                (tables, &|g| g.read_table()),
                (2 * shuffles, &|g| g.shuffle()),
                (pressure, &|g| g.crowd(Sort::Int)),
                (io.min(1), &|g| {
                    let opcode = g.pick_lawful(&[Opcode::Key, Opcode::Input, Opcode::Depth]);
                    g.emit(opcode);
                }),
            ]),
            Sort::Float => self.choose(&[
                (14, &|g| g.arithmetic(Opcode::gives_float)),
                (1, &|g| g.expression(Sort::Int)),
                (pressure, &|g| g.crowd(Sort::Float)),
            ]),
            Sort::Single => self.choose(&[
                (14, &|g| g.arithmetic(Opcode::gives_single)),
                (paged, &|g| g.read_paged()),
                (pressure, &|g| g.crowd(Sort::Single)),
            ]),
            _ => self.dynamic_operation(sort),
        }
    }

    /// Any opcode that `fits`, after the operands that the table says it needs.
    fn arithmetic(&mut self, fits: impl Fn(Opcode) -> bool) {
        let opcode = self.opcode(fits);
        let sort = Sort::read_by(opcode);
        self.expression(sort);
        if opcode.kind() == Kind::Division {
            self.divisor();
        } else if Instruction::from(opcode).effect().pops == 2 {
            self.choose(&[
                (8, &|g| g.expression(sort)),
                (5, &|g| g.constant(sort)),
                (1, &|g| g.emit(Opcode::Dup)),
            ]);
        }
        let function = if opcode == Opcode::FMath { self.pick(MathFunction::ALL) as u32 } else { 0 };
        self.emit_with(opcode, function);
    }

    pub(super) fn divisor(&mut self) {
        if self.risk() {
            self.expression(Sort::Int);
        } else if self.one_in(3) {
            self.expression(Sort::Int);
            self.apply(Opcode::Or64, 1);
        } else {
            let n = constants::integer(&mut self.rng);
            self.push(if n as i32 == 0 { n.wrapping_sub(1) } else { n });
        }
    }

    /// Sequences that an optimiser looks for, and that chance would seldom write.
    fn idiom(&mut self) {
        use Opcode::*;
        self.expression(Sort::Int);
        self.choose(&[
            (3, &|g| {
                let mut opcode = Add;
                for step in 0..g.rng.u32(2..4) {
                    if step == 0 || g.one_in(2) {
                        opcode = g.opcode(|opcode| is_integer(opcode) && opcode.kind() == Kind::Binary);
                    }
                    g.constant(Sort::Int);
                    g.emit(opcode);
                }
            }),
            (1, &|g| {
                let [divide, multiply, subtract] = g.pick(&[[Div, Mul, Sub], [Div64, Mul64, Sub64]]);
                g.divisor();
                [Over, Over, divide, multiply, subtract].into_iter().for_each(|opcode| g.emit(opcode));
            }),
            (1, &|g| {
                let opcode = g.pick(&[UDivWide, DivWide, FloorDivWide]);
                if g.risk() {
                    g.expression(Sort::Int)
                } else {
                    g.push(0)
                }
                let divisor = g.rng.i64(3..1 << 40);
                g.apply(opcode, divisor);
                g.emit(Xor64);
            }),
        ]);
    }

    /// A cell to branch on.
    pub(super) fn condition(&mut self) {
        let Features { floats, singles, dynamic, .. } = self.features;
        let counter = self.variable(|variable| variable.counts_to.is_some());
        let compares = |opcode: Opcode| opcode.kind() == Kind::Compare;
        self.choose(&[
            (4, &|g| g.arithmetic(|opcode| compares(opcode) && is_integer(opcode))),
            (floats, &|g| g.arithmetic(|opcode| compares(opcode) && opcode.reads_floats())),
            (singles, &|g| g.arithmetic(|opcode| compares(opcode) && opcode.reads_singles())),
            (dynamic, &|g| g.dynamic_condition()),
            (1, &|g| g.expression(Sort::Int)),
            // This changes its mind late in a loop, after an engine has compiled for what it saw at first.
            (6 * u32::from(counter.is_some()), &|g| {
                let Some(counter) = counter else { return };
                g.load(counter);
                let opcode = g.pick(&[Opcode::Cmp, Opcode::Gt64, Opcode::Eq, Opcode::Ne64, Opcode::And]);
                let turn = g.rng.u32(..=counter.counts_to.unwrap_or_default());
                g.apply(opcode, turn.into());
            }),
        ]);
        // Forth and Monkey turn flags into masks and back.
        while self.one_in(8) {
            let (opcode, operand) =
                self.pick(&[(Opcode::Eq64, 0), (Opcode::Ne, 0), (Opcode::Xor, 1), (Opcode::Mul64, -1)]);
            self.apply(opcode, operand);
        }
        while self.features.frames > 0 && self.one_in(5) {
            let opcode = self.pick(&[Opcode::IsZero, Opcode::Wrap]);
            self.emit(opcode);
        }
    }

    /// The address of `size` bytes.
    pub(super) fn address(&mut self, size: u32) {
        let last = i64::from(self.program.limits.memory - size);
        let risky = self.risk();
        if self.one_in(3) {
            let inside = [0, last, last - 1, self.rng.i64(0..16), 8];
            let address = self.pick(&if risky { [last + 1, last + 1, -1, 1 << 32, -8] } else { inside });
            return self.push(address);
        }
        self.expression(Sort::Int);
        if risky && self.one_in(2) {
            return;
        }
        let shift = self.rng.i64(0..4);
        self.apply(Opcode::And64, 7);
        let scalings = [(Opcode::Shl64, shift), (Opcode::Mul64, 1 << shift), (Opcode::Mul, 1 << shift)];
        let (scale, factor) = self.pick(&scalings);
        if shift > 0 {
            self.apply(scale, factor);
        }
        let highest = last - (7 << shift) + i64::from(risky);
        let (add, base) = (self.pick(&[Opcode::Add64, Opcode::Add]), self.pick(&[0, 1, 8, highest, highest]));
        self.apply(add, base);
    }

    fn read_memory(&mut self) {
        if self.one_in(12) {
            self.bytes();
            self.bytes();
            return self.emit(Opcode::Compare);
        }
        let (opcode, size) = self.pick(&[(Opcode::Peek8, 1), (Opcode::Peek32, 4), (Opcode::Peek64, 8)]);
        self.address(size);
        self.emit(opcode);
    }

    /// An address and a length.
    pub(super) fn bytes(&mut self) {
        let length = self.rng.u32(..20);
        self.address(length);
        self.push(length.into());
    }

    /// A few cells, moved about at random and then combined.
    fn shuffle(&mut self) {
        use Opcode::*;
        let base = self.heights.stack;
        (0..self.rng.u32(2..5)).for_each(|_| self.leaf(Sort::Int));
        for _ in 0..self.rng.u32(1..6) {
            let cells = self.heights.stack - base;
            let opcode = self.pick_lawful(&[
                Dup, Swap, Swap, Over, Rot, Rot, Pick, Put, Pick2, Put2, Pop, Drop, Nth, Roll, Tee, Slide,
            ]);
            let depth = self.rng.u32(..cells);
            let instruction = Instruction::new(opcode, if opcode.operands().is_empty() { 0 } else { depth });
            if let Nth | Roll = opcode {
                self.apply(opcode, depth.into());
            } else if opcode == Slide {
                let kept = self.rng.u32(1..=cells - depth);
                self.emit(Instruction { opcode, operands: [kept, depth] });
            } else if instruction.effect().pops <= cells.into() && (opcode != Pop || cells > 1) {
                self.emit(instruction);
            }
        }
        self.combine(Sort::Int, base + 1);
    }

    /// More values at once than there are registers, alive across other code.
    fn crowd(&mut self, sort: Sort) {
        let (base, room) = (self.heights.stack, self.room);
        let count = if self.one_in(16) { 60..80 } else { 6..20 };
        for _ in 0..self.rng.u32(count) {
            self.room = 0;
            self.arithmetic(|opcode| is_mixer(opcode, sort));
        }
        self.room = room.min(20);
        self.statement();
        self.combine(sort, base + 1);
        self.room = room - 60;
    }

    /// Reduces the cells on top to one.
    pub(super) fn combine(&mut self, sort: Sort, height: u32) {
        while self.heights.stack > height {
            let opcode = self.opcode(|opcode| is_mixer(opcode, sort));
            self.emit(opcode);
        }
    }
}

/// Whether the result keeps something of both operands.
fn is_mixer(opcode: Opcode, sort: Sort) -> bool {
    use Opcode::*;
    match sort {
        Sort::Float => matches!(opcode, FAdd | FSub),
        Sort::Single => matches!(opcode, SAdd | SSub),
        _ => matches!(opcode, Add | Sub | Add64 | Sub64 | Xor64),
    }
}
