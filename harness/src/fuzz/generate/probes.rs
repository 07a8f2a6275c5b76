//! Short sums at the edges of arithmetic, whose results go straight to where they are compared.
//!
//! In a larger expression an edge case is rare, and its wrong bits are often masked before anything sees them.

use lockstep_bytecode::{Family, Instruction, Kind, Opcode};

use super::{Generator, Sort, constants, procedures};

impl Generator {
    /// A constant that an optimiser cannot see through, so that the code for unknown operands meets edge values.
    pub(super) fn disguised(&mut self, sort: Sort) {
        self.constant(sort);
        self.disguise();
    }

    pub(super) fn disguise(&mut self) {
        if self.features.structured {
            self.emit_with(Opcode::Load, procedures::ZERO);
        } else {
            self.emit(Opcode::Depth);
            self.apply(Opcode::Shr64, 32);
        }
        self.emit(Opcode::Xor64);
        self.room += 3;
    }

    /// A whole program of probes, which leaves their results on the stack.
    pub(super) fn probes(&mut self) {
        (self.features.floats, self.features.singles) = (3, 2);
        (0..14).for_each(|_| self.probe());
        self.reload();
    }

    /// Reads an address twice, around a write that may overlap it, and leaves both results.
    pub(super) fn reload(&mut self) {
        let peek = self.pick(&[Opcode::Peek8, Opcode::Peek32, Opcode::Peek64]);
        let poke = self.pick(&[Opcode::Poke8, Opcode::Poke32, Opcode::Poke64]);
        let (address, distance) = (self.rng.i64(8..100), self.pick(&[0, 0, 1, -1, 4, -4, 8]));
        self.push(address);
        if self.one_in(2) {
            self.disguise();
        }
        self.emit(Opcode::Dup);
        self.emit(peek);
        self.constant(Sort::Int);
        self.emit_with(Opcode::Pick, 2);
        self.apply(Opcode::Add64, distance);
        [poke, Opcode::Swap, peek].into_iter().for_each(|opcode| self.emit(opcode));
    }

    pub(super) fn probe(&mut self) {
        let sort = self.cell_sort();
        let fits = |opcode: &Opcode| {
            matches!(opcode.kind(), Kind::Unary | Kind::Binary | Kind::Division | Kind::Compare)
                && opcode.family() != Family::Dynamic
                && Sort::read_by(*opcode) == sort
        };
        let opcodes: Vec<_> = Opcode::ALL.iter().copied().filter(fits).collect();
        match sort {
            Sort::Int if self.one_in(4) => {
                let least = self.pick(&[i64::MIN, i32::MIN.into()]);
                self.push(least);
                self.disguise();
            }
            Sort::Float | Sort::Single if self.one_in(3) => {
                let nan_with_payload = self.rng.i64(-1000..0);
                self.push(nan_with_payload);
                self.disguise();
            }
            _ => self.disguised(sort),
        }
        for _ in 0..if sort == Sort::Int { self.rng.u32(1..3) } else { 2 } {
            // Divisions have the most cases, and unary opcodes the most rules about what precedes them.
            let pair = [self.pick(&opcodes), self.pick(&opcodes)];
            let opcode = pair[usize::from(matches!(pair[1].kind(), Kind::Division | Kind::Unary))];
            if Instruction::from(opcode).effect().pops == 2 {
                self.second_operand(opcode, sort);
            }
            self.emit(opcode);
        }
    }

    fn second_operand(&mut self, opcode: Opcode, sort: Sort) {
        let n = constants::special(&mut self.rng);
        let divides = opcode.kind() == Kind::Division;
        match sort {
            Sort::Float | Sort::Single => self.constant(sort),
            _ if divides && n as i32 == 0 => self.divisor(),
            _ => self.push(n),
        }
        if self.one_in(3) {
            self.disguise();
        }
        if !divides && self.one_in(5) {
            self.emit(Opcode::Swap);
        }
    }
}
