//! Variables, and code that leaves the stacks as high as it found them.

use lockstep_bytecode::{Family, Instruction, Opcode, Operand};

use super::{Features, Generator, Heights, Home, Sort, Variable, procedures};

impl Generator {
    pub(super) fn statement(&mut self) {
        let Features { dynamic, memory, branches, loops, calls, uneven, io, risk, .. } = self.features;
        let Features { paged, tables, frames, shuffles, tangles, .. } = self.features;
        if self.room <= 0 {
            return self.assign();
        }
        self.room -= 1;
        self.choose(&[
            (14, &|g| g.assign()),
            (2, &|g| {
                let sort = g.any_sort();
                g.expression(sort);
                g.observe(sort.cells());
            }),
            (2, &|g| {
                g.probe();
                g.observe(1);
            }),
            (2, &|g| g.scope()),
            (2 * branches, &|g| g.branch()),
            (branches, &|g| g.escape()),
            (loops, &|g| g.repeat()),
            (2 * calls, &|g| g.call_statement()),
            (2 * uneven, &|g| g.uneven()),
            (2 * memory, &|g| g.write_memory()),
            (2 * paged, &|g| g.write_paged()),
            (tables, &|g| g.write_table()),
            (frames.min(branches), &|g| g.switch()),
            (frames.min(1), &|g| g.assertion()),
            (shuffles, &|g| g.stir()),
            (shuffles.min(2), &|g| g.rotate()),
            (tangles, &|g| g.tangle()),
            (2 * dynamic, &|g| g.dynamic_statement()),
            (io, &|g| g.print()),
            (u32::from(risk > 0), &|g| g.wild()),
        ]);
    }

    pub(super) fn block(&mut self) {
        self.statement();
        while self.room > 0 && self.one_in(2) {
            self.statement();
        }
    }

    fn scope(&mut self) {
        let (heights, variables) = (self.heights, self.variables.len());
        if self.frequency < 10 && self.features.side > 0 && self.one_in(16) {
            // Offsets from here on no longer fit a byte, or whatever else an engine keeps for small frames.
            let cells = self.rng.u32(500..700);
            self.program.limits.side = 2048;
            self.emit_with(Opcode::Enter, cells);
        }
        self.locals();
        self.block();
        self.variables.truncate(variables);
        self.observe(self.heights.stack - heights.stack);
        self.unwind(heights);
    }

    pub(super) fn locals(&mut self) {
        let crowded = self.features.pressure > 0 && self.one_in(2);
        if self.features.frames > 0 && self.one_in(3) {
            let count = self.rng.u32(1..if crowded { 12 } else { 4 });
            self.zeros(count);
        }
        for _ in 0..self.rng.u32(if crowded { 6..18 } else { 0..4 }) {
            let (sort, home) = (self.any_sort(), self.local_home());
            self.declare(sort, home);
            // Without this, many variables would leave no room for the code that uses them.
            self.room += 3 * i32::from(crowded);
        }
    }

    pub(super) fn local_home(&mut self) -> Home {
        self.weighted(&[(3, Home::Stack), (self.features.side, Home::Side)])
    }

    pub(super) fn global(&mut self, sort: Sort) -> Variable {
        let position = self.program.limits.globals;
        self.program.limits.globals += sort.cells();
        self.variables.push(Variable { sort, home: Home::Global, position, counts_to: None });
        self.variables[self.variables.len() - 1]
    }

    pub(super) fn declare(&mut self, sort: Sort, home: Home) {
        if (sort, home) == (Sort::Int, Home::Side) && self.one_in(3) {
            self.variables.push(Variable { sort, home, position: self.heights.side, counts_to: None });
            return self.emit_with(Opcode::Enter, 1);
        }
        if sort.cells() == 1 && self.one_in(2) {
            self.disguised(sort)
        } else {
            self.expression(sort)
        }
        self.bind(sort, home);
    }

    /// Makes a variable of the value on top of the stack.
    pub(super) fn bind(&mut self, sort: Sort, home: Home) -> Variable {
        let position = match home {
            Home::Stack => self.heights.stack - sort.cells(),
            Home::Side => self.heights.side,
            Home::Global => {
                let variable = self.global(sort);
                self.store(variable);
                return variable;
            }
        };
        if home == Home::Side {
            if sort.cells() == 2 {
                self.emit(Opcode::Swap);
            }
            (0..sort.cells()).for_each(|_| self.emit(Opcode::ToSide));
        }
        self.variables.push(Variable { sort, home, position, counts_to: None });
        self.variables[self.variables.len() - 1]
    }

    pub(super) fn variable(&mut self, fits: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let found: Vec<_> = self.variables.iter().copied().filter(fits).collect();
        self.rng.choice(found)
    }

    pub(super) fn load(&mut self, Variable { sort, home, position, .. }: Variable) {
        if home == Home::Stack {
            return match (sort.cells(), self.heights.stack - position - sort.cells()) {
                (1, 0) => self.emit(Opcode::Dup),
                (1, 1) => self.emit(Opcode::Over),
                (1, depth) => self.emit_with(Opcode::Pick, depth),
                (_, depth) => self.emit_with(Opcode::Pick2, depth),
            };
        }
        for cell in position..position + sort.cells() {
            match home {
                Home::Side => self.emit_with(Opcode::GetLocal, self.heights.side - 1 - cell),
                _ => self.emit_with(Opcode::Load, cell),
            }
        }
    }

    pub(super) fn store(&mut self, Variable { sort, home, position, .. }: Variable) {
        if home == Home::Stack {
            let opcode = if sort.cells() == 1 { Opcode::Put } else { Opcode::Put2 };
            return self.emit_with(opcode, self.heights.stack - position - 2 * sort.cells());
        }
        for cell in (position..position + sort.cells()).rev() {
            match home {
                Home::Side => self.emit_with(Opcode::SetLocal, self.heights.side - 1 - cell),
                _ => self.emit_with(Opcode::Store, cell),
            }
        }
    }

    fn assign(&mut self) {
        let Some(target) = self.variable(|variable| variable.counts_to.is_none()) else { return };
        let other = self.variable(|other| other.sort == target.sort && other.counts_to.is_none());
        match (self.rng.u8(..8), other) {
            // In a loop, an exchange makes a cycle among the moves at its edge.
            (0, Some(other)) => {
                self.load(target);
                self.load(other);
                self.store(target);
                return self.store(other);
            }
            (1..5, _) if target.sort.cells() == 1 => {
                let height = self.heights.stack;
                self.load(target);
                self.expression(target.sort);
                self.combine(target.sort, height + 1);
            }
            _ => self.expression(target.sort),
        }
        self.store(target);
    }

    /// Pops cells, mostly into the first global, so that a wrong one shows at the end of the run.
    pub(super) fn observe(&mut self, cells: u32) {
        let height = self.heights.stack - cells;
        if cells > 0 && !self.one_in(6) {
            self.emit_with(Opcode::Load, 0);
            self.combine(Sort::Int, height + 1);
            self.emit_with(Opcode::Store, 0);
        }
        self.unwind(Heights { stack: height, ..self.heights });
    }

    /// Drops all that lies above `heights`.
    pub(super) fn unwind(&mut self, heights: Heights) {
        match self.heights.stack - heights.stack {
            0 => {}
            1 => self.emit(Opcode::Pop),
            cells => self.emit_with(Opcode::Drop, cells),
        }
        match self.heights.side - heights.side {
            0 => {}
            1 if self.one_in(2) => {
                self.emit(Opcode::FromSide);
                self.observe(1);
            }
            cells => self.emit_with(Opcode::Leave, cells),
        }
    }

    fn write_memory(&mut self) {
        self.choose(&[
            (2, &|g| {
                g.reload();
                g.observe(2);
            }),
            (10, &|g| {
                let (opcode, size) = g.pick(&[(Opcode::Poke8, 1), (Opcode::Poke32, 4), (Opcode::Poke64, 8)]);
                g.expression(Sort::Int);
                g.address(size);
                g.emit(opcode);
            }),
            (1, &|g| {
                g.bytes();
                g.leaf(Sort::Int);
                g.emit(Opcode::Fill);
            }),
            (1, &|g| {
                g.address(20);
                g.bytes();
                g.emit(Opcode::Copy);
            }),
        ]);
    }

    fn print(&mut self) {
        if !self.features.structured && (self.risk() || self.risk() || self.risk()) {
            self.expression(Sort::Int);
            self.emit_with(Opcode::Host, 0);
            return self.emit(Opcode::Pop);
        }
        let opcode = self.pick(&[
            Opcode::Print,
            Opcode::FPrint,
            Opcode::Emit,
            Opcode::Type,
            Opcode::Nop,
            Opcode::Break,
        ]);
        match opcode {
            Opcode::Nop | Opcode::Break => {}
            Opcode::FPrint => self.expression(Sort::Float),
            Opcode::Type => self.bytes(),
            _ => self.expression(Sort::Int),
        }
        self.emit(opcode);
    }

    /// Any row of the table, with enough cells but no care for what they are. So a new opcode is
    /// generated before anyone has taught the generator what it means.
    fn wild(&mut self) {
        let structured = self.features.structured;
        let opcode = self.opcode(|opcode| {
            if structured {
                procedures::keeps_structure(opcode)
            } else {
                opcode.operands() != [Operand::Target]
            }
        });
        let mut instruction = Instruction::from(opcode);
        (0..opcode.operands().len()).for_each(|index| instruction.operands[index] = self.rng.u32(..3));
        let (heights, effect) = (self.heights, instruction.effect());
        let skip = self.code.label();
        if opcode.family() == Family::Control || self.one_in(2) {
            self.condition();
            self.jump(Opcode::Jnz, skip);
        }
        if effect.side_pops > 0 {
            self.emit_with(Opcode::Enter, effect.side_pops as u32);
        }
        while u64::from(self.heights.stack - heights.stack) < effect.pops {
            let sort = if opcode.family() == Family::Dynamic { Sort::Any } else { Sort::Int };
            self.leaf(sort);
        }
        self.emit(instruction);
        self.observe(self.heights.stack - heights.stack);
        self.unwind(heights);
        self.code.bind(skip);
    }
}
