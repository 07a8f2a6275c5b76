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

mod allocation;
mod compare;
mod control;
mod division;
mod elements;
mod float;
mod fuel;
mod gateway;
mod heap;
mod integer;
mod memory;
mod operands;
mod services;

use std::collections::BTreeMap;

use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynamicLabel, DynasmApi, VecAssembler};
use lockstep_bytecode::{Family, Kind};
use lockstep_lower::{Layout, Op, Operand, SnapshotId, Step, Unit};

use crate::abi::{RAX, RCX, RDX, field, integer_registers};
use fuel::Toll;
pub(crate) use gateway::gateway;

type Assembler = VecAssembler<X64Relocation>;
type Deferred = Box<dyn FnOnce(&mut Assembler)>;

/// A unit's machine code. It runs at any address.
pub(crate) struct Code {
    pub bytes: Vec<u8>,
    /// The offset of each step, then of the stubs, then of the constants that follow those.
    pub steps: Vec<usize>,
    /// By the offset of their return address.
    pub call_sites: Vec<(usize, CallSite)>,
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
    /// The machine register for each `Operand::Reg`.
    registers: Vec<u8>,
    /// The step that is being compiled, and its position.
    step: Step,
    at: usize,
    labels: Vec<DynamicLabel>,
    /// For each step: whether an earlier one has checked its address.
    checked: Vec<bool>,
    /// For each step: the payment to put before it.
    tolls: Vec<Option<Toll>>,
    exits: BTreeMap<SnapshotId, DynamicLabel>,
    /// Code for rare cases, to be put after the unit.
    deferred: Vec<Deferred>,
    constants: BTreeMap<u64, DynamicLabel>,
    call_sites: Vec<(usize, CallSite)>,
}

pub(crate) fn compile(unit: &Unit, layout: &Layout) -> Code {
    let mut asm = Assembler::new(0);
    let mut compiler = Compiler {
        labels: unit.steps.iter().map(|_| asm.new_dynamic_label()).collect(),
        asm,
        unit,
        layout,
        registers: integer_registers(layout).collect(),
        step: unit.steps[0],
        at: 0,
        checked: vec![false; unit.steps.len()],
        tolls: vec![None; unit.steps.len()],
        exits: BTreeMap::new(),
        deferred: Vec::new(),
        constants: BTreeMap::new(),
        call_sites: Vec::new(),
    };
    let starts_loop = loop_headers(unit);
    let mut steps = Vec::with_capacity(unit.steps.len() + 2);
    for (at, &step) in unit.steps.iter().enumerate() {
        (compiler.at, compiler.step) = (at, step);
        compiler.toll();
        if starts_loop[at] {
            compiler.align_loop();
        }
        steps.push(compiler.asm.offset().0);
        x64!(compiler.asm ; =>compiler.labels[at]);
        compiler.operation(step.op);
    }
    steps.push(compiler.asm.offset().0);
    compiler.stubs();
    steps.push(compiler.asm.offset().0);
    for (&constant, &label) in &compiler.constants {
        x64!(compiler.asm ; .align 8 ; =>label ; .u64 constant);
    }
    Code {
        bytes: compiler.asm.finalize().expect("every label is bound"),
        steps,
        call_sites: compiler.call_sites,
    }
}

/// The steps that start innermost loops.
fn loop_headers(unit: &Unit) -> Vec<bool> {
    let mut starts_loop = vec![false; unit.steps.len()];
    let mut latest = None;
    for (at, step) in unit.steps.iter().enumerate() {
        if let Op::Jump(edge) | Op::Branch(_, edge) = step.op
            && let header = edge.target as usize
            && header <= at
            && latest.is_none_or(|latest| latest < header)
        {
            (starts_loop[header], latest) = (true, Some(header));
        }
    }
    starts_loop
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
            Op::Get { dst, home } => self.get(dst, home),
            Op::Set { home, src } => self.set(home, src),

            Op::Unary { opcode, dst, a } if opcode.family() == Family::Float => {
                self.float_unary(opcode, dst, a)
            }
            Op::Unary { opcode, dst, a } => self.integer_unary(opcode, dst, a),
            Op::Binary { opcode, dst, a, b } => match opcode.kind() {
                Kind::Compare => self.flag(opcode, dst, a, b),
                Kind::Division => self.divide(opcode, dst, a, b),
                _ if opcode.family() == Family::Float => self.float_binary(opcode, dst, a, b),
                _ => self.integer_binary(opcode, dst, a, b),
            },
            Op::MulAdd { wide, dst, a, factor, b } => self.multiply_add(wide, dst, a, factor, b),

            Op::Load { width, dst, address } => self.load_memory(width, dst, address),
            Op::Store { width, address, src } => self.store_memory(width, address, src),
            Op::Length { dst, array } => self.length(dst, array),
            Op::Item { dst, tag, element } => self.item(dst, tag, element),
            Op::ItemOf { dst, element, tag } => self.item_of(dst, element, tag),
            Op::SetItem { element, payload, tag } => {
                let exit = self.exit();
                self.set_item(element, payload, tag, exit);
            }
            Op::Find { dst, handle, hash } => self.find_record(dst, handle, hash),
            Op::Count { dst, record, shared } => self.count(dst, record, shared),
            Op::Items { dst, record } => self.items(dst, record),
            Op::Read { dst, place } => self.read_place(dst, place),
            Op::Write { place, src } => self.write_place(place, src),
            Op::Expect { place, cell } => self.expect(place, cell),
            Op::Allocate { dst, items, length, hash } => self.allocate(dst, items, length, hash),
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
            Op::Call { callee, top, frames, resume, cost, returned } => {
                self.call(callee, top, CallSite { returned, frames }, resume, cost)
            }
            Op::Goto { unit, top } => self.goto(unit, top),
            Op::Return { top } => self.ret(top),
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
        *self.exits.entry(snapshot).or_insert_with(|| self.asm.new_dynamic_label())
    }

    fn out_of_line(&mut self, assemble: impl FnOnce(&mut Assembler) + 'static) {
        self.deferred.push(Box::new(assemble));
    }

    fn stubs(&mut self) {
        self.deferred.drain(..).for_each(|assemble| assemble(&mut self.asm));
        for (&snapshot, &stub) in &self.exits {
            x64!(self.asm ; =>stub ; mov eax, snapshot as i32 ; jmp QWORD [r15 + field!(leave)]);
        }
    }

    /// Pads to a cache line with as few instructions as will do.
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
        while let gap @ 1.. = self.asm.offset().0.wrapping_neg() % 64 {
            self.asm.extend(NOPS[gap.min(NOPS.len()) - 1]);
        }
    }
}
