//! The handler bodies that `switch`, `indirect` and `threaded` share.
//!
//! [`Handler::run`] is one function for all shapes. Each handler inlines it with a constant shape, and all that is left
//! is a few machine instructions. A result goes to its slot and also stays in an accumulator. So the next
//! instruction need not wait for memory, and no snapshot need know about accumulators. Within a run, one that only the
//! next shape reads is passed to it and goes nowhere else.

mod encode;
mod fields;
mod operands;
mod runs;
mod select;
mod shape;
mod table;

use lockstep_bytecode::Opcode;
use lockstep_lower::{Key, Probe, Signature};
use lockstep_runtime::arithmetic::{binary, loose_binary, trap, unary};
use lockstep_runtime::{Value, Width};

use crate::code::Pointer;
use crate::context::{Context, Hot};
use crate::division::by_power_of_two;
use crate::hints::as_float;
pub(crate) use encode::encode;
use fields::catcher;
pub(crate) use fields::{Fields, Instruction, caller};
use operands::Operands;
pub(crate) use runs::FAMILIES;
pub(crate) use select::{Selected, select};
use shape::{At, Expect, In, LONGEST_RUN};
pub(crate) use shape::{By, Fate, Shape};
pub(crate) use table::{CODES, WORK, for_each_code};
use table::{fate, has, shape};

/// How a handler has left the instruction pointer. That is no part of this, since the compiler sees through a plain tag, and
/// would test one that came paired with a pointer at run time.
pub(crate) enum Flow {
    /// At the next instruction.
    Next,
    /// At another. Keeping this apart from `Next` gives a branch two dispatch jumps, each predicted for itself.
    Jump,
    /// The fuel is spent. With more, the run could go on from there, and otherwise it exits to `Context::exit`.
    Dry,
    /// The run exits to `Context::exit`.
    Exit,
}

/// Does the work of the handler with this number.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn perform<const CODE: usize, I: Instruction>(
    ip: &mut Pointer<I>,
    hot: &mut Hot,
    context: &mut Context<'_>,
) -> Flow {
    const { assert!(LONGEST_RUN == 4) };
    let passed = &mut 0;
    seq_macro::seq!(AT in 0..4 {
        if const { has(CODE, AT) } {
            let fate = const { fate(CODE, AT) };
            match (Handler { ip, hot, context, passed, fate }).run(const { shape(CODE, AT) }) {
                Flow::Next => {}
                flow => return flow,
            }
        }
    });
    Flow::Next
}

/// One instruction about to run.
pub(crate) struct Handler<'a, 'b, I> {
    pub ip: &'a mut Pointer<I>,
    pub hot: &'a mut Hot,
    pub context: &'a mut Context<'b>,
    /// The latest result that was passed, and what is to become of this one.
    pub passed: &'a mut u64,
    pub fate: Fate,
}

impl<I: Instruction> Handler<'_, '_, I> {
    /// A shape fits a register, so the compiler sees a constant one at once, and copies only its arm.
    #[cfg_attr(optimised, inline(always))]
    pub fn run(mut self, shape: Shape) -> Flow {
        let (fields, sp, read) = (self.ip.fields(), self.hot.sp, self.operands());
        match shape {
            Shape::Nop => {}
            Shape::Move(In::Imm) => sp.set(fields.dst, fields.imm.as_cell()),
            Shape::Move(source) => self.give(read.a(source)),
            Shape::Move2(source) => {
                let (first, second) = (read.a(source), read.small(source, fields.b));
                sp.set(fields.dst, first);
                sp.set(fields.c, second);
            }
            Shape::Rotate => sp.moved(fields.a).rotate(),
            Shape::Clear => sp.moved(fields.dst).clear(fields.c),
            Shape::GetGlobal => self.give(self.context.globals.get(fields.c)),
            Shape::GetSide => self.give(self.context.side.get(fields.c)),
            Shape::SetGlobal(source) => self.context.globals.set(fields.c, read.a(source)),
            Shape::SetSide(source) => self.context.side.set(fields.c, read.a(source)),

            Shape::Unary(opcode, a) => {
                self.give_for(opcode, unary(opcode, read.for_opcode(opcode, a, fields.a)))
            }
            Shape::Binary(opcode, a, b) => {
                let (a, b) = (read.for_opcode(opcode, a, fields.a), read.for_opcode(opcode, b, fields.b));
                if trap(opcode, a, b).is_some() {
                    return self.exit();
                }
                let is_loose = self.fate == Fate::PassedLoose;
                self.give_for(
                    opcode,
                    if is_loose { loose_binary(opcode, a, b) } else { binary(opcode, a, b) },
                );
            }
            Shape::Flag(opcode, a, b) => {
                let flag = binary(
                    opcode,
                    read.for_opcode(opcode, a, fields.a),
                    read.for_opcode(opcode, b, fields.b),
                );
                self.give(flag ^ fields.c as u64);
            }
            Shape::ByPowerOfTwo(opcode, a) => self.give(by_power_of_two(opcode, read.a(a), fields.b as u32)),
            Shape::MulAdd(add, a, b) => {
                self.give(binary(add, read.a(a).wrapping_mul(fields.c as u64), read.b(b)))
            }
            Shape::Select(differs, flag, a, b) => {
                let (a, b) = (read.small(a, fields.b), read.small(b, fields.c));
                self.give(std::hint::select_unpredictable(binary(differs, read.a(flag), 0) != 0, a, b));
            }

            Shape::Load(width, at) => {
                let Some(cell) = self.load(width, at) else { return self.exit() };
                self.give(cell);
            }
            Shape::Store(width, at, source) => {
                let Some(address) = self.address(width, at) else { return self.exit() };
                self.context.store(width, address, read.b(source));
            }
            Shape::Lookup(index) => {
                let Some(cell) = self.context.lookup(fields.c as u32, read.a(index)) else {
                    return self.exit();
                };
                self.give(cell);
            }
            Shape::Length(array) => {
                let Some(length) = self.context.length(read.a(array)) else { return self.exit() };
                self.give(length);
            }
            Shape::Item(object, by) => {
                let (index, key) = self.index(by);
                let Some(item) = self.context.element_or_null(read.a(object), index, key) else {
                    return self.exit();
                };
                sp.set(fields.c, item.tag);
                self.give(item.payload);
            }
            Shape::ItemOf(object, by) => match self.element(object, by) {
                Some(item) if item.tag == fields.c as u64 => self.give(item.payload),
                _ => return self.exit(),
            },
            Shape::SetItem(by, payload, tag) => {
                let (index, key) = self.index(by);
                let Some(item) = self.context.element_mut(sp.get(fields.dst), index, key) else {
                    return self.exit();
                };
                // Reading the value only now spares two registers during a search.
                *item = Value { payload: read.a(payload), tag: read.small(tag, fields.c) };
            }

            Shape::Service | Shape::Grow => {
                // SAFETY: the encoder gives this shape a service as its immediate.
                let service = unsafe { fields.imm.service };
                let done =
                    self.context.serve(service, sp.moved(fields.c), [fields.a as u32, fields.b as u32]);
                if matches!(shape, Shape::Grow) {
                    self.context.find_memory();
                }
                self.forget_accumulators();
                return self.next_if(done);
            }
            Shape::Observe => {
                let patient =
                    self.context.observe(Probe::from_bits(fields.imm.as_cell()), sp.moved(fields.c));
                self.forget_accumulators();
                return self.next_if(patient);
            }

            Shape::Enter => return self.enter(*self.ip),
            Shape::Check => return self.next_if(self.context.stack_fits(sp, fields.a, fields.imm.as_cell())),
            Shape::CheckSide => return self.next_if(self.context.side_fits(fields.a, fields.imm.as_cell())),
            Shape::Shift => self.hot.sp = sp.moved(fields.a),
            Shape::ShiftSide => self.context.side = self.context.side.moved(fields.a),

            Shape::Jump => return self.pay(fields, Pointer::from_address(fields.target())),
            Shape::Branch(opcode, when, a, b) => {
                if (binary(
                    opcode,
                    read.for_opcode(opcode, a, fields.a),
                    read.for_opcode(opcode, b, fields.b),
                ) != 0)
                    == when
                {
                    return self.pay(fields, Pointer::from_address(fields.target()));
                }
            }
            Shape::Switch(index) => {
                let entry = self.ip.skip(1 + (read.a(index) as u32).min(fields.b as u32) as usize).fields();
                return self.pay(entry, Pointer::from_address(entry.target()));
            }
            Shape::Call => return self.call(self.context.unit(fields.c as u32)),
            Shape::CallFunction(expect) => {
                let signature = match expect {
                    Expect::Nothing => Signature::Any,
                    Expect::Arity => Signature::Arity(fields.c),
                    Expect::Net => Signature::Net(fields.c),
                    Expect::Declared => Signature::Declared(fields.c),
                };
                let index = sp.get(fields.dst).wrapping_sub(fields.imm.as_cell());
                return self.call(self.context.function(index, signature));
            }
            Shape::Goto => {
                let Some(unit) = self.context.unit(fields.c as u32) else { return self.exit() };
                self.hot.sp = sp.moved(fields.a);
                return self.enter(Pointer::<I>::from_address(unit));
            }
            Shape::Unwind if !self.context.unwind(catcher::<I>) => return self.exit(),
            Shape::Return | Shape::Unwind => {
                let Some(call) = self.context.latest_call().map(Pointer::<I>::from_address) else {
                    return self.exit();
                };
                let resumption = call.fields();
                self.context.pop_call(resumption.b as usize);
                self.hot.sp = sp.moved(fields.a - resumption.a);
                return self.pay(resumption, call.next());
            }
            Shape::Exit => return self.exit(),
        }
        self.next()
    }

    #[inline(always)]
    fn operands<'code>(&self) -> Operands<'code>
    where
        I: 'code,
    {
        Operands { fields: self.ip.fields(), hot: *self.hot, passed: *self.passed }
    }

    #[inline(always)]
    fn give(&mut self, result: u64) {
        self.give_for(Opcode::Nop, result);
    }

    #[inline(always)]
    fn give_for(&mut self, writer: Opcode, result: u64) {
        if self.fate != Fate::Stored {
            *self.passed = result;
            return;
        }
        self.hot.sp.set(self.ip.fields().dst, result);
        if writer.gives_float() {
            self.hot.float_acc = as_float(f64::from_bits(result))
        } else {
            self.hot.acc = result
        }
    }

    /// The encoder expects nothing of them after a call, and this saves keeping them across it.
    #[inline(always)]
    fn forget_accumulators(&mut self) {
        *self.hot = Hot::new(self.hot.sp, self.hot.fuel);
    }

    /// An address, if it is in bounds.
    #[inline(always)]
    fn address(&self, width: Width, at: At) -> Option<u64> {
        let offset = self.ip.fields().c;
        let address = match at {
            At::Absolute => return Some(offset as u64),
            At::Bytes(index) => self.operands().a(index).wrapping_add(offset as u64),
            At::Cells(index) => self.operands().a(index).wrapping_mul(8).wrapping_add(offset as u64),
            At::Low(index) => u64::from(self.operands().a(index) as u32) + u64::from(offset as u32),
        };
        self.context.is_in_memory(width, address).then_some(address)
    }

    #[inline(always)]
    fn load(&mut self, width: Width, at: At) -> Option<u64> {
        let address = self.address(width, at)?;
        Some(self.context.load(width, address))
    }

    #[inline(always)]
    fn index(&mut self, by: By) -> (u64, Option<Key>) {
        let fields = self.ip.fields();
        match by {
            By::Index(index) => (self.operands().small(index, fields.b), None),
            By::Key => (fields.b as u32 as u64, Some(Key::Named(fields.imm.as_cell()))),
            By::Search(payload) => {
                // A search may make a call, across which no float register is kept.
                self.hot.float_acc = 0.0;
                (self.operands().b(payload), Some(Key::Sought(fields.cost as u32)))
            }
        }
    }

    #[inline(always)]
    fn element(&mut self, object: In, by: By) -> Option<Value> {
        let (index, key) = self.index(by);
        self.context.element(self.operands().a(object), index, key)
    }

    #[inline(always)]
    fn exit(&mut self) -> Flow {
        std::hint::cold_path();
        self.context.exit = self.ip.fields().exit;
        Flow::Exit
    }

    #[inline(always)]
    fn next(&mut self) -> Flow {
        *self.ip = self.ip.next();
        Flow::Next
    }

    #[inline(always)]
    fn next_if(&mut self, fine: bool) -> Flow {
        if fine { self.next() } else { self.exit() }
    }

    /// Goes to `target`, at the cost that `payer` gives.
    #[inline(always)]
    fn pay(&mut self, payer: &Fields, target: Pointer<I>) -> Flow {
        *self.ip = target;
        self.hot.fuel -= i64::from(payer.cost);
        if self.hot.fuel < 0 {
            std::hint::cold_path();
            self.context.exit = payer.exit;
            return Flow::Dry;
        }
        Flow::Jump
    }

    /// Does a unit's `Enter`. Calls do it for their callee, which saves a dispatch.
    #[inline(always)]
    fn enter(&mut self, unit: Pointer<I>) -> Flow {
        *self.ip = unit;
        let fields = unit.fields();
        if !self.context.stack_fits(self.hot.sp, fields.a, fields.imm.as_cell()) {
            // The snapshot gives the cost back.
            self.hot.fuel -= i64::from(fields.cost);
            return self.exit();
        }
        self.pay(fields, unit.next())
    }

    #[inline(always)]
    fn call(&mut self, callee: Option<usize>) -> Flow {
        let fields = self.ip.fields();
        match callee {
            Some(callee) if self.context.push_call(self.ip.next().address(), fields.b as usize) => {
                self.hot.sp = self.hot.sp.moved(fields.a);
                self.enter(Pointer::<I>::from_address(callee))
            }
            _ => self.exit(),
        }
    }
}
