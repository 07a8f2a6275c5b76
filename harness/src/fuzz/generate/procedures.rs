//! [Structured](lockstep_bytecode::Structure) programs that no front end would write.
//!
//! They are written as the others are, less what would spoil the structure. So they have what WebAssembly's types rule out:
//! a cell that is an integer, a single and a double by turns, a 32-bit parameter that is given 64 bits, a result that is not
//! what its signature says, shuffles, loops with two entries, and a root that halts with cells on the stack.

use lockstep_bytecode::{Family, Instruction, Opcode, Program, Signature, Type};

use super::{Generator, Home, Sort};

/// The global that stays zero, which lowering cannot know.
pub(super) const ZERO: u32 = 1;

/// The structured program for a seed. A few are then damaged, and may no longer be structured.
pub fn structured(seed: u64) -> Program {
    let mut generator = Generator::new(seed, true);
    generator.choose(&[(49, &Generator::root), (1, &Generator::wide_address)]);
    generator.into_program(40)
}

/// Whether an instruction can stand anywhere in a procedure, given enough cells.
pub(super) fn keeps_structure(opcode: Opcode) -> bool {
    !matches!(opcode.family(), Family::Control | Family::Side | Family::Dynamic)
        && !matches!(opcode, Opcode::Depth | Opcode::Nth | Opcode::Roll)
}

impl Generator {
    fn root(&mut self) {
        self.program.limits.globals = ZERO + 1;
        self.plan_functions();
        let globals = self.globals();
        self.begin(None, &globals);
        self.room = 10;
        self.locals();
        for function in (0..self.functions.len()).rev() {
            self.room = self.pick(&[0, 0, 10, 30]);
            self.statement();
            self.call_and_observe(function);
        }
        self.room = self.pick(&[0, 20, 50]);
        self.work();
        (0..self.pick(&[0, 0, 1, 6])).for_each(|_| self.probe());
        self.emit(Opcode::Halt);
        (0..self.functions.len()).for_each(|index| self.function(index, &globals));
    }

    /// Passes an address with bits set above it to two 32-bit parameters, and the callee reads at the second.
    fn wide_address(&mut self) {
        self.program.limits.globals = ZERO + 1;
        self.program.signatures.push(Signature { parameters: vec![Type::I32; 2], results: vec![Type::I64] });
        let (callee, signature) = (self.code.label(), self.program.signatures.len() as u32 - 1);
        let address = self.rng.i64(-2..3) << 32 | self.rng.i64(0..100);
        self.push(address);
        self.disguise();
        // A first call may go by way of the driver.
        for _ in 0..3 {
            [Opcode::Dup, Opcode::Dup].into_iter().for_each(|opcode| self.emit(opcode));
            self.jump(Opcode::Call, callee);
            self.emit_with(Opcode::Store, 0);
        }
        self.emit(Opcode::Halt);
        self.code.bind(callee);
        self.emit_with(Opcode::Proc, signature);
        self.emit_with(Opcode::Read8, 0);
        self.emit(Instruction { opcode: Opcode::Slide, operands: [1, 1] });
        self.emit(Opcode::Ret);
    }

    /// The body of a procedure. Now and then it has more variables than a word or two of bits can stand for.
    pub(super) fn procedure_body(&mut self) {
        let (height, variables, room) = (self.heights.stack, self.variables.len(), self.room);
        if self.one_in(40) {
            for _ in 0..self.rng.u32(60..180) {
                let sort = self.cell_sort();
                self.room = 0;
                if self.one_in(3) { self.zeros(2) } else { self.declare(sort, Home::Stack) }
            }
        }
        self.room = room;
        self.escapable(&Self::work);
        // Reading the variables keeps them alive through all of the body.
        if self.one_in(2) {
            for variable in self.variables.clone().into_iter().filter(|found| found.home == Home::Stack) {
                self.load(variable);
                self.observe(1);
            }
        }
        self.variables.truncate(variables);
        self.observe(self.heights.stack - height);
    }

    /// One of these opcodes, and in a structured program one that leaves it so.
    pub(super) fn pick_lawful(&mut self, opcodes: &[Opcode]) -> Opcode {
        loop {
            let opcode = self.pick(opcodes);
            if !self.features.structured || keeps_structure(opcode) {
                return opcode;
            }
        }
    }

    /// Adds a signature for these cells, and gives its index. Many of its types are not theirs.
    pub(super) fn declare_signature(&mut self, parameters: &[Sort], results: &[Sort]) -> u32 {
        let mut types = |sorts: &[Sort]| -> Vec<_> {
            let of_sort = |&sort| match sort {
                _ if Sort::cells(sort) == 2 => vec![Type::I64; 2],
                _ if self.one_in(6) => vec![self.pick(&Type::ALL)],
                Sort::Float => vec![Type::F64],
                Sort::Single => vec![Type::F32],
                _ => vec![self.pick(&[Type::I32, Type::I64])],
            };
            sorts.iter().flat_map(of_sort).collect()
        };
        let signature = Signature { parameters: types(parameters), results: types(results) };
        self.program.signatures.push(signature);
        self.program.signatures.len() as u32 - 1
    }
}
