//! The templates: machine code for each lowered operation.
//!
//! Lowering has already put values in registers, so a template only has to fit its instruction to where the
//! operands are. The way that is expected falls straight through. Each exit is a jump to a stub after the unit.

#![forbid(unsafe_code)]
#![allow(clippy::useless_conversion, reason = "dynasm converts every register number and immediate")]

/// Assembles instructions.
macro_rules! x64 {
    ($assembler:expr $(; $($line:tt)*)?) => {{
        #[allow(unused_imports)]
        use dynasmrt::{DynasmApi, DynasmLabelApi};
        dynasmrt::dynasm!($assembler ; .arch x64 $(; $($line)*)?)
    }};
}

/// Assembles instructions in 64 bits if `wide` and otherwise in 32. They write `$r(n)` for a register of that width.
macro_rules! sized {
    ($assembler:expr, $wide:expr, $dollar:tt $r:ident ; $($line:tt)*) => {{
        macro_rules! with {
            ($dollar $r:ident) => { x64!($assembler ; $($line)*) };
        }
        if $wide { with!(Rq) } else { with!(Rd) }
    }};
}

mod allocation;
mod bits;
mod calls;
mod compare;
mod control;
mod conversion;
mod division;
mod elements;
mod float;
mod fuel;
mod gateway;
mod heap;
mod integer;
mod memory;
mod numbers;
mod operands;
mod search;
mod services;

use std::collections::{BTreeMap, HashMap};

use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynamicLabel, DynasmApi, VecAssembler};
use foldhash::fast::FixedState;
use lockstep_bytecode::{Family, Kind};
use lockstep_lower::{Layout, Op, Operand, SnapshotId, Step, Unit};

use crate::abi::{Features, RAX, RCX, RDX, integer_registers, near};
use fuel::Toll;
pub(crate) use gateway::gateway;

type Assembler = VecAssembler<X64Relocation>;
type Deferred = Box<dyn FnOnce(&mut Compiler<'_>)>;

/// A unit's machine code. It runs at any address.
#[derive(Default)]
pub(crate) struct Code {
    pub bytes: Vec<u8>,
    /// The offset of each step, then of the stubs, then of the constants that follow those.
    pub steps: Vec<usize>,
    /// By the offset of their return address.
    pub call_sites: Vec<(usize, CallSite)>,
    /// The accesses that leave their bounds check to the hardware, by their offset.
    pub fault_sites: Vec<(usize, SnapshotId)>,
    /// The calls of procedures, by where they end, with the callee's link. Each works as it is, and can be aimed straight
    /// at its callee.
    pub links: Vec<(usize, u32)>,
}

/// What an exit needs to know about a call in progress.
#[derive(Clone, Copy)]
pub(crate) struct CallSite {
    pub returned: SnapshotId,
    pub frames: u32,
}

struct Compiler<'a> {
    asm: Assembler,
    unit: &'a Unit,
    layout: &'a Layout,
    features: Features,
    /// The machine register for each `Operand::Reg`.
    registers: Vec<u8>,
    /// The step that is being compiled, and its position.
    step: &'a Step,
    at: usize,
    labels: Vec<DynamicLabel>,
    /// For each step: whether an earlier one has checked its address.
    checked: Vec<bool>,
    /// For each step: the payment to put before it.
    tolls: Vec<Option<Toll>>,
    /// The stub for each snapshot, and the order in which they were asked for.
    exits: HashMap<SnapshotId, DynamicLabel, FixedState>,
    stubs: Vec<(SnapshotId, DynamicLabel)>,
    /// The jump tables to put after the unit, each with the steps that it leads to.
    tables: Vec<(DynamicLabel, Vec<usize>)>,
    /// The first step that is not an entry of the latest table.
    past_table: usize,
    /// Code for rare cases, to be put after the unit.
    deferred: Vec<Deferred>,
    constants: BTreeMap<u64, DynamicLabel>,
    code: Code,
}

pub(crate) fn compile(unit: &Unit, layout: &Layout, features: Features) -> Code {
    let mut asm = Assembler::new(0);
    let mut compiler = Compiler {
        labels: unit.steps.iter().map(|_| asm.new_dynamic_label()).collect(),
        asm,
        unit,
        layout,
        features,
        registers: integer_registers(layout).collect(),
        step: &unit.steps[0],
        at: 0,
        checked: vec![false; unit.steps.len()],
        tolls: vec![None; unit.steps.len()],
        exits: HashMap::default(),
        stubs: Vec::new(),
        tables: Vec::new(),
        past_table: 0,
        deferred: Vec::new(),
        constants: BTreeMap::new(),
        code: Code::default(),
    };
    let mut steps = Vec::with_capacity(unit.steps.len() + 2);
    for (at, step) in unit.steps.iter().enumerate() {
        (compiler.at, compiler.step) = (at, step);
        compiler.toll();
        if step.starts_loop {
            compiler.align_loop();
        }
        steps.push(compiler.asm.offset().0);
        if step.label {
            x64!(compiler.asm ; =>compiler.labels[at]);
        }
        if at >= compiler.past_table {
            compiler.operation(step.op);
        }
    }
    steps.push(compiler.asm.offset().0);
    compiler.stubs();
    steps.push(compiler.asm.offset().0);
    compiler.data(&steps);
    Code { bytes: compiler.asm.finalize().expect("every label is bound"), steps, ..compiler.code }
}

impl Compiler<'_> {
    fn operation(&mut self, op: Op) {
        match op {
            Op::Nop => {}
            Op::Move { dst, src } => self.copy(dst, src),
            Op::Move2 { dst, src } => self.shuffle(&[(dst[0], src[0]), (dst[1], src[1])]),
            Op::Rotate { slot } => {
                self.shuffle(&[0, 1, 2].map(|n| (slot + n, Operand::Slot(slot + (n + 1) % 3))))
            }
            Op::Clear { slot, count } => self.clear(slot, count),
            Op::Get { dst, home } => self.get(dst, home),
            Op::Set { home, src } => self.set(home, src),

            Op::Unary { opcode, dst, a } if matches!(opcode.family(), Family::Float | Family::Single) => {
                self.float_unary(opcode, dst, a)
            }
            Op::Unary { opcode, dst, a } => self.integer_unary(opcode, dst, a),
            Op::Binary { opcode, dst, a, b } => match opcode.kind() {
                Kind::Compare => self.flag(opcode, dst, a, b),
                Kind::Division => self.divide(opcode, dst, a, b),
                _ if matches!(opcode.family(), Family::Float | Family::Single) => {
                    self.float_binary(opcode, dst, a, b)
                }
                _ => self.integer_binary(opcode, dst, a, b),
            },
            Op::MulAdd { wide, dst, a, factor, b } => self.multiply_add(wide, dst, a, factor, b),
            Op::Select { dst, test, a, b } => self.select(dst, test, a, b),

            Op::Load { width, dst, address } => self.load_memory(width, dst, address),
            Op::Store { width, address, src } => self.store_memory(width, address, src),
            Op::Lookup { dst, table, index } => self.lookup(dst, table, index),
            Op::Length { dst, array } => self.length(dst, array),
            Op::Item { dst, tag, element } => self.item(dst, tag, element),
            Op::ItemOf { dst, element, tag } => self.item_of(dst, element, tag),
            Op::SetItem { element, payload, tag } => {
                let exit = self.exit();
                self.set_item(element, payload, tag, exit);
            }
            Op::Find { dst, handle, hash } => self.find_record(dst, handle, hash),
            Op::Count { dst, record, of } => self.count(dst, record, of),
            Op::Items { dst, record } => self.items(dst, record),
            Op::Read { dst, place } => self.read_place(dst, place),
            Op::Write { place, src } => self.write_place(place, src),
            Op::Expect { place, cell } => self.expect(place, cell),
            Op::Allocate { dst, items, length, hash, seal } => self.allocate(dst, items, length, hash, seal),
            Op::Sealed { record, seal } => self.check_seal(record, seal),
            Op::AsFloat { dst, payload, tag } => self.as_float(dst, payload, tag),
            Op::AsNumber { dst, float, tag } => self.as_number(dst, float, tag),
            Op::Service { instruction, end } => self.service(instruction, end),
            Op::Observe { probe, end } => self.observe(probe, end),

            Op::Enter { cost, low, high } => self.enter(cost, low, high),
            Op::Check { stack, low, high } => self.check(stack, low, high),
            Op::Shift { stack, by } => self.shift_pointer(stack, by),
            Op::Guard(test) => {
                let exit = self.exit();
                self.jump_if(!test, exit);
            }
            Op::Jump(edge) => self.jump(edge),
            Op::Branch(test, edge) => self.branch(test, edge),
            Op::Switch { index, last } => self.switch(index, last),
            Op::Call { callee, top, frames, resume, cost, returned, catches } => self.call(
                callee,
                top,
                CallSite { returned, frames: frames + u32::from(catches) },
                [resume, cost],
                catches,
            ),
            Op::Goto { unit, top } => self.goto(unit, top),
            Op::Return { top } => self.ret(top),
            Op::Unwind { top } => self.unwind(top),
            Op::Exit => {
                let exit = self.exit();
                x64!(self.asm ; jmp =>exit);
            }
        }
    }

    /// Reads all the sources, and then writes all the slots.
    fn shuffle(&mut self, moves: &[(i32, Operand)]) {
        moves.iter().zip([RAX, RCX, RDX]).for_each(|(&(_, src), scratch)| self.load(scratch, src));
        moves
            .iter()
            .zip([RAX, RCX, RDX])
            .for_each(|(&(slot, _), scratch)| self.store(Operand::Slot(slot), scratch));
    }

    /// The stub that reports the present step's snapshot.
    fn exit(&mut self) -> DynamicLabel {
        self.exit_to(self.step.exit.expect("a step that can exit has a snapshot"))
    }

    fn exit_to(&mut self, snapshot: SnapshotId) -> DynamicLabel {
        *self.exits.entry(snapshot).or_insert_with(|| {
            let stub = self.asm.new_dynamic_label();
            self.stubs.push((snapshot, stub));
            stub
        })
    }

    fn out_of_line(&mut self, assemble: impl FnOnce(&mut Assembler) + 'static) {
        self.deferred.push(Box::new(move |compiler| assemble(&mut compiler.asm)));
    }

    fn stubs(&mut self) {
        std::mem::take(&mut self.deferred).into_iter().for_each(|assemble| assemble(self));
        for &(snapshot, stub) in &self.stubs {
            x64!(self.asm ; =>stub ; mov eax, snapshot as i32 ; jmp QWORD [BYTE r15 + near!(leave)]);
        }
    }

    /// Assembles the constants and the jump tables, given the offset of each step.
    fn data(&mut self, steps: &[usize]) {
        for (&constant, &label) in &self.constants {
            x64!(self.asm ; .align 8 ; =>label ; .u64 constant);
        }
        for (label, targets) in &self.tables {
            x64!(self.asm ; .align 4 ; =>*label);
            let table = self.asm.offset().0 as i32;
            targets.iter().for_each(|&target| self.asm.push_i32(steps[target] as i32 - table));
        }
    }

    /// Pads to a cache line with as few instructions as will do. A large program has many loops that are seldom run, so
    /// there it pads less far.
    fn align_loop(&mut self) {
        const NOPS: [&[u8]; 8] = [
            b"\x90",
            b"\x66\x90",
            b"\x0f\x1f\x00",
            b"\x0f\x1f\x40\x00",
            b"\x0f\x1f\x44\x00\x00",
            b"\x66\x0f\x1f\x44\x00\x00",
            b"\x0f\x1f\x80\x00\x00\x00\x00",
            b"\x0f\x1f\x84\x00\x00\x00\x00\x00",
        ];
        while let gap @ 1.. =
            self.asm.offset().0.wrapping_neg() % if self.unit.is_procedure { 16 } else { 64 }
        {
            self.asm.extend(NOPS[gap.min(NOPS.len()) - 1]);
        }
    }
}
