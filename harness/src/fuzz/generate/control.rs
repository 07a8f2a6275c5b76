//! Branches and loops, of the shapes that compilers write and of those that they do not.

use lockstep_bytecode::{Label, Opcode};

use super::{Exit, Generator, Home, STEPS, Sort, Variable};

impl Generator {
    pub(super) fn jump_sometimes(&mut self, label: Label) {
        self.condition();
        let opcode = self.pick(&[Opcode::Jz, Opcode::Jnz]);
        self.fork(opcode, label);
    }

    /// Two arms that must have the same effect on the stacks.
    pub(super) fn either(&mut self, first: &dyn Fn(&mut Self), second: &dyn Fn(&mut Self)) {
        let [other, end] = [self.code.label(), self.code.label()];
        self.jump_sometimes(other);
        let heights = self.heights;
        first(self);
        self.jump(Opcode::Jmp, end);
        self.code.bind(other);
        self.heights = heights;
        second(self);
        self.code.bind(end);
    }

    /// Code that runs only under a condition. It must leave the stacks as they were, or else not come back.
    pub(super) fn sometimes(&mut self, arm: &dyn Fn(&mut Self)) {
        let end = self.code.label();
        self.jump_sometimes(end);
        let heights = self.heights;
        arm(self);
        self.heights = heights;
        self.code.bind(end);
    }

    pub(super) fn branch(&mut self) {
        if self.one_in(2) {
            self.either(&Self::block, &Self::block);
        } else {
            self.sometimes(&|g| g.escapable(&Self::block));
        }
    }

    /// Code from within which [`escape`](Self::escape) may jump to its end.
    pub(super) fn escapable(&mut self, body: &dyn Fn(&mut Self)) {
        let label = self.code.label();
        self.exits.push(Exit { label, heights: self.heights });
        body(self);
        self.exits.pop();
        self.code.bind(label);
    }

    /// A `break`, a `continue` or an early return.
    pub(super) fn escape(&mut self) {
        match self.rng.choice(self.exits.clone()) {
            Some(exit) if exit.heights == self.heights => self.jump_sometimes(exit.label),
            Some(exit) => self.sometimes(&|g| {
                g.unwind(exit.heights);
                g.jump(Opcode::Jmp, exit.label);
            }),
            None => self.branch(),
        }
    }

    /// How many times a loop here can afford to run. Some run for long enough to be compiled again.
    pub(super) fn trips(&mut self) -> u32 {
        let most = (STEPS / 20 / self.frequency).max(2);
        let long = self.one_in(if self.features.dynamic > 0 { 2 } else { 10 });
        if long { self.rng.u32(most / 2..=most) } else { self.rng.u32(1..=most.min(16)) }
    }

    pub(super) fn repeat(&mut self) {
        let (heights, variables, frequency) = (self.heights, self.variables.len(), self.frequency);
        let (trips, upward) = (self.trips(), self.one_in(2));
        self.push(if upward { 0 } else { trips.into() });
        let home = if self.current.is_none() && self.one_in(3) { Home::Global } else { self.local_home() };
        let counter = self.counter(home, trips);
        self.frequency *= trips;

        let [top, middle, test] = [(); 3].map(|()| self.code.label());
        let test_counter = |g: &mut Self, goes_on: bool, label| {
            g.load(counter);
            let sense = match (upward, g.rng.u8(..4)) {
                (false, 0) => true,
                (false, _) => {
                    g.compare(0, &[Opcode::Gt, Opcode::Gt64, Opcode::Ne], &[Opcode::Le, Opcode::Eq64])
                }
                (true, _) => {
                    g.compare(trips, &[Opcode::Cmp, Opcode::Lt64, Opcode::Below64], &[Opcode::Ge, Opcode::Eq])
                }
            };
            g.fork(if sense == goes_on { Opcode::Jnz } else { Opcode::Jz }, label);
        };
        self.escapable(&|g| {
            let done = g.exits[g.exits.len() - 1].label;
            let shape = g.rng.u8(..8);
            let (tests_first, two_entries) = (shape < 3, shape == 0 || shape == 3);
            if two_entries {
                g.jump_sometimes(middle);
            } else if shape == 4 && !g.features.structured {
                g.jump(Opcode::Jmp, test);
            }
            g.code.bind(top);
            if tests_first {
                test_counter(g, false, done);
            }
            g.escapable(&Self::block);
            g.code.bind(middle);
            if two_entries {
                g.statement();
            }
            g.step(counter, upward);
            g.code.bind(test);
            if tests_first { g.jump(Opcode::Jmp, top) } else { test_counter(g, true, top) }
        });
        self.frequency = frequency;
        self.variables.truncate(variables);
        self.unwind(heights);
    }

    pub(super) fn counter(&mut self, home: Home, most: u32) -> Variable {
        let counter = Variable { counts_to: Some(most), ..self.bind(Sort::Int, home) };
        self.variables.pop();
        self.variables.push(counter);
        counter
    }

    /// Compares the top cell with `bound`, and says whether the opcode was one of those that `go_on`.
    fn compare(&mut self, bound: u32, go_on: &[Opcode], stop: &[Opcode]) -> bool {
        let sense = self.rng.bool();
        let opcode = self.pick(if sense { go_on } else { stop });
        self.apply(opcode, bound.into());
        sense
    }

    pub(super) fn step(&mut self, counter: Variable, upward: bool) {
        let (opcode, sign) =
            self.pick(&[(Opcode::Add, 1), (Opcode::Add64, 1), (Opcode::Sub, -1), (Opcode::Sub64, -1)]);
        let on_top = counter.home == Home::Stack && counter.position + 1 == self.heights.stack;
        if !on_top {
            self.load(counter);
        }
        self.apply(opcode, if upward { sign } else { -sign });
        if !on_top {
            self.store(counter);
        }
    }

    /// Code in which the height of the stack is not known from the place.
    pub(super) fn uneven(&mut self) {
        if self.risk() {
            return self.sometimes(&|g| {
                let opcode = g.pick(&[Opcode::Depth, Opcode::Depth, Opcode::Pop, Opcode::ToSide]);
                g.code.emit(opcode);
            });
        }
        let (heights, variables, frequency) = (self.heights, self.variables.clone(), self.frequency);
        let most = self.pick(&[1, 1, 3, 7]);
        self.expression(Sort::Int);
        self.apply(Opcode::And64, most.into());
        let home = if self.current.is_none() && self.one_in(2) { Home::Global } else { Home::Side };
        self.emit(Opcode::Dup);
        let counters = [self.counter(home, most), self.counter(home, most)];

        // Until the pile is gone, neither the cells under it nor the ways out can be reached.
        self.variables.retain(|variable| variable.home != Home::Stack);
        let exits = std::mem::take(&mut self.exits);
        self.frequency *= most;
        self.count_down(counters[0], most > 1, &|g| g.expression(Sort::Int));
        if self.one_in(2) {
            self.statement();
        }
        self.count_down(counters[1], most > 1, &|g| {
            g.heights.stack += 1;
            g.observe(1);
        });
        (self.exits, self.variables, self.frequency) = (exits, variables, frequency);
        self.unwind(heights);
    }

    /// Runs `body` as often as `counter` says, whatever that does to the stack.
    fn count_down(&mut self, counter: Variable, loops: bool, body: &dyn Fn(&mut Self)) {
        let ([top, end], heights) = ([self.code.label(), self.code.label()], self.heights);
        self.code.bind(top);
        self.load(counter);
        self.jump(Opcode::Jz, end);
        body(self);
        if loops {
            self.step(counter, false);
            self.jump(Opcode::Jmp, top);
        }
        self.code.bind(end);
        self.heights = heights;
    }
}
