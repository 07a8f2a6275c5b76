//! Turns a unit's steps into instructions: a shape, and the numbers that go with it.

use lockstep_bytecode::{Kind, Opcode};
use lockstep_lower::{
    Address, Callee, Edge, Element, Home, Indexing, Key, Layout, Op, Operand, Signature, StackId, Step, Test,
    Unit,
};
use lockstep_runtime::service;

use super::fields::{Fields, Immediate};
use super::shape::{At, By, Expect, In, Shape};
use crate::code::Room;
use crate::comparison::basic;
use crate::context::bytes;
use crate::division::power_of_two;

/// An instruction that has no handler yet.
#[derive(Clone, Copy)]
pub(crate) struct Selected {
    pub shape: Shape,
    /// Another shape that will do if it is in one run with the instruction before.
    pub passing: Option<Shape>,
    pub fields: Fields,
}

impl Selected {
    fn exit(fields: Fields) -> Self {
        Selected { shape: Shape::Exit, passing: None, fields }
    }
}

/// A unit's instructions, and room for them.
pub(crate) fn select<I>(unit: &Unit, layout: &Layout) -> (Vec<Selected>, Room<I>) {
    let mut encoder = Encoder {
        layout,
        fields: Fields::default(),
        held: [None; 2],
        passed: None,
        unpassed: In::Slot,
        code: Vec::new(),
        jumps: Vec::new(),
        guards: Vec::new(),
    };
    let starts: Vec<usize> = unit.steps.iter().map(|step| encoder.step(step)).collect();
    let Encoder { mut code, jumps, guards, .. } = encoder;
    let entries = unit.entry_steps().map(|step| starts[step]).collect();
    let room = Room::new(code.len() + guards.len(), entries);
    for (at, step) in jumps {
        code[at].fields.set_target(room.address(starts[step as usize]));
    }
    for at in guards {
        let exit = room.address(code.len());
        code[at].fields.set_target(exit);
        code.push(Selected::exit(code[at].fields));
    }
    (code, room)
}

struct Encoder<'a> {
    layout: &'a Layout,
    /// Those of the instruction in the making.
    fields: Fields,
    /// The slot that each accumulator is a copy of: the integer one, then the float one.
    held: [Option<i32>; 2],
    /// The slot of the latest result, if only the instruction in the making reads it.
    passed: Option<i32>,
    /// Where that instruction finds it if the two are not in one run.
    unpassed: In,
    code: Vec<Selected>,
    /// The positions of jumps, with their target steps.
    jumps: Vec<(usize, u32)>,
    guards: Vec<usize>,
}

impl Encoder<'_> {
    /// Encodes a step, and gives its position.
    fn step(&mut self, step: &Step) -> usize {
        if step.label {
            (self.held, self.passed) = ([None; 2], None);
        }
        let position = self.code.len();
        self.fields = Fields { exit: step.exit.unwrap_or(0), ..Fields::default() };
        let shape = self.shape(step.op);
        self.code.push(Selected {
            shape: shape.rerouted(In::Passed, self.unpassed),
            passing: shape.takes_passed().then(|| shape.rerouted(In::Acc, In::Slot)),
            fields: self.fields,
        });
        let is_result = |&slot: &i32| step.op.results().next() == Some(Operand::Slot(slot));
        self.passed = self.held.into_iter().flatten().find(|slot| step.transient && is_result(slot));
        if let Op::Call { frames, resume, cost, returned, catches, .. } = step.op {
            // This one is never run. It tells the return how to go on.
            self.code.push(Selected::exit(Fields {
                a: bytes(resume),
                b: frames as i32,
                c: catches.into(),
                cost,
                exit: returned,
                ..Fields::default()
            }));
        }
        position
    }

    fn shape(&mut self, op: Op) -> Shape {
        match op {
            Op::Nop => Shape::Nop,
            Op::Move { dst, src } => {
                let source = self.a(src, false);
                // A constant is seldom wanted again at once, so it leaves the accumulator alone.
                self.dst(dst, (source != In::Imm).then_some(false));
                Shape::Move(source)
            }
            Op::Move2 { dst, src } => {
                self.held = [None; 2];
                (self.fields.dst, self.fields.c) = (bytes(dst[0]), bytes(dst[1]));
                self.fields.b = self.small(src[1]).1;
                Shape::Move2(self.a(src[0], false))
            }
            Op::Rotate { slot } => {
                (self.held, self.fields.a) = ([None; 2], bytes(slot));
                Shape::Rotate
            }
            Op::Clear { slot, count } => {
                (self.held, self.fields.dst, self.fields.c) = ([None; 2], bytes(slot), bytes(count));
                Shape::Clear
            }
            Op::Get { dst, home } => {
                self.dst(dst, Some(false));
                if self.home_is_global(home) { Shape::GetGlobal } else { Shape::GetSide }
            }
            Op::Set { home, src } => {
                let source = self.a(src, false);
                if self.home_is_global(home) { Shape::SetGlobal(source) } else { Shape::SetSide(source) }
            }

            Op::Unary { opcode, dst, a } => {
                let source = self.a(a, opcode.reads_floats());
                self.dst(dst, Some(opcode.gives_float()));
                Shape::Unary(opcode, source)
            }
            Op::Binary { opcode, dst, a, b } if opcode.kind() == Kind::Compare => {
                let Test { opcode, a, b, when } = basic(Test { opcode, a, b, when: true });
                let (a, b) = self.operands(opcode, a, b);
                self.fields.c = (!when).into();
                self.dst(dst, Some(false));
                Shape::Flag(opcode, a, b)
            }
            Op::Binary { opcode, dst, a, b } => {
                let (a_in, b_in) = self.operands(opcode, a, b);
                self.dst(dst, Some(opcode.gives_float()));
                match (opcode, power_of_two(b)) {
                    (Opcode::Div | Opcode::Mod | Opcode::Div64 | Opcode::Mod64, Some(shift)) => {
                        self.fields.b = shift as i32;
                        Shape::ByPowerOfTwo(opcode, a_in)
                    }
                    _ => Shape::Binary(opcode, a_in, b_in),
                }
            }
            Op::MulAdd { wide, dst, a, factor, b } => {
                self.fields.c = factor;
                let shape = Shape::MulAdd(
                    if wide { Opcode::Add64 } else { Opcode::Add },
                    self.a(a, false),
                    self.b(b, false),
                );
                self.dst(dst, Some(false));
                shape
            }
            Op::Select { dst, test, a, b } => {
                let (flag, arms) = (self.a(test.a, false), if test.when { [a, b] } else { [b, a] });
                [self.fields.b, self.fields.c] = arms.map(|arm| self.small(arm).1);
                let [a, b] = arms.map(|arm| if arm.constant().is_some() { In::Imm } else { In::Slot });
                self.dst(dst, Some(false));
                Shape::Select(test.opcode, flag, a, b)
            }

            Op::Load { width, dst, address } => {
                let at = self.address(address);
                self.dst(dst, Some(false));
                Shape::Load(width, at)
            }
            Op::Store { width, address, src } => {
                Shape::Store(width, self.address(address), self.b(src, false))
            }
            Op::Lookup { dst, table, index } => {
                let source = self.a(index, false);
                self.fields.c = table as i32;
                self.dst(dst, Some(false));
                Shape::Lookup(source)
            }
            Op::Length { dst, array } => {
                let source = self.a(array, false);
                self.dst(dst, Some(false));
                Shape::Length(source)
            }
            Op::Item { dst, tag, element } => {
                let shape = Shape::Item(self.a(element.object, false), self.by(element));
                self.dst(tag, None);
                self.fields.c = self.fields.dst;
                self.dst(dst, Some(false));
                shape
            }
            Op::ItemOf { dst, element, tag } => {
                let shape = Shape::ItemOf(self.a(element.object, false), self.by(element));
                self.fields.c = tag as i32;
                self.dst(dst, Some(false));
                shape
            }
            Op::SetItem { element, payload, tag } => {
                let tag_in = if tag.constant().is_some() { In::Imm } else { In::Slot };
                (self.fields.dst, self.fields.c) = (self.small(element.object).1, self.small(tag).1);
                Shape::SetItem(self.by(element), self.a(payload, false), tag_in)
            }

            Op::Service { instruction, end } => {
                self.held = [None; 2];
                [self.fields.a, self.fields.b] = instruction.operands.map(|operand| operand as i32);
                (self.fields.c, self.fields.imm) = (bytes(end), Immediate::service(service(instruction)));
                if instruction.opcode == Opcode::MemGrow { Shape::Grow } else { Shape::Service }
            }
            Op::Observe { probe, end } => {
                self.held = [None; 2];
                (self.fields.c, self.fields.imm) = (bytes(end), Immediate::cell(probe.to_bits()));
                Shape::Observe
            }

            Op::Enter { cost, low, high } => {
                self.fields.cost = cost;
                self.check(StackId::Data, low, high);
                Shape::Enter
            }
            Op::Check { stack, low, high } => {
                self.check(stack, low, high);
                if stack == StackId::Data { Shape::Check } else { Shape::CheckSide }
            }
            Op::Shift { stack, by } => {
                self.fields.a = bytes(by);
                if stack == StackId::Side {
                    return Shape::ShiftSide;
                }
                self.held = [None; 2];
                Shape::Shift
            }
            Op::Guard(test) => {
                self.guards.push(self.code.len());
                self.branch(!test)
            }
            Op::Jump(edge) => {
                self.edge(edge);
                Shape::Jump
            }
            Op::Branch(test, edge) => {
                self.edge(edge);
                self.branch(test)
            }
            Op::Switch { index, last } => {
                self.fields.b = last as i32;
                Shape::Switch(self.a(index, false))
            }
            Op::Call { callee, top, frames, .. } => {
                (self.fields.a, self.fields.b) = (bytes(top), frames as i32);
                self.callee(callee)
            }
            Op::Goto { unit, top } => {
                (self.fields.a, self.fields.c) = (bytes(top), unit as i32);
                Shape::Goto
            }
            Op::Return { top } => {
                self.fields.a = bytes(top);
                Shape::Return
            }
            Op::Unwind { top } => {
                self.fields.a = bytes(top);
                Shape::Unwind
            }
            Op::Exit => Shape::Exit,
            Op::Find { .. }
            | Op::Count { .. }
            | Op::Sealed { .. }
            | Op::Items { .. }
            | Op::AsFloat { .. }
            | Op::AsNumber { .. }
            | Op::Read { .. }
            | Op::Write { .. }
            | Op::Expect { .. }
            | Op::Allocate { .. } => {
                unreachable!("only a backend with registers gets these")
            }
        }
    }

    /// Where an operand is, and its field: a slot's offset, or a small constant.
    fn locate(&mut self, operand: Operand, float: bool) -> (In, i32) {
        match operand {
            Operand::Slot(slot) => {
                let place = if self.held[usize::from(float)] == Some(slot) { In::Acc } else { In::Slot };
                if self.passed != Some(slot) {
                    return (place, bytes(slot));
                }
                self.unpassed = place;
                (In::Passed, bytes(slot))
            }
            Operand::Imm(cell) => (In::Imm, cell as i32),
            _ => unreachable!("an interpreter offers no registers"),
        }
    }

    fn small(&mut self, operand: Operand) -> (In, i32) {
        self.locate(operand, false)
    }

    fn wide(&mut self, operand: Operand, float: bool) -> (In, i32) {
        operand.constant().into_iter().for_each(|cell| self.fields.imm = Immediate::cell(cell));
        self.locate(operand, float)
    }

    /// Encodes the operand of field `a`.
    fn a(&mut self, operand: Operand, float: bool) -> In {
        let source;
        (source, self.fields.a) = self.wide(operand, float);
        source
    }

    /// Encodes the operand of field `b`.
    fn b(&mut self, operand: Operand, float: bool) -> In {
        let source;
        (source, self.fields.b) = self.wide(operand, float);
        source
    }

    /// Encodes two operands in an order that has a handler.
    fn operands(&mut self, opcode: Opcode, a: Operand, b: Operand) -> (In, In) {
        let float = opcode.reads_floats();
        match (self.a(a, float), self.b(b, float)) {
            (In::Acc, In::Acc) => (In::Acc, In::Slot),
            (In::Imm, _) | (In::Slot, In::Acc) | (_, In::Passed) if opcode.commutes() => {
                (self.a(b, float), self.b(a, float))
            }
            places => places,
        }
    }

    /// Encodes the result's slot. The result also stays in an accumulator, if `float` says which.
    fn dst(&mut self, dst: Operand, float: Option<bool>) {
        let Operand::Slot(slot) = dst else { unreachable!("an interpreter's results go to slots") };
        self.fields.dst = bytes(slot);
        self.held = self.held.map(|held| held.filter(|&held| held != slot));
        float.into_iter().for_each(|float| self.held[usize::from(float)] = Some(slot));
    }

    /// Encodes an element's index in field `b`, and any key as the immediate.
    fn by(&mut self, element: Element) -> By {
        let index;
        (index, self.fields.b) = self.small(element.index);
        match element.key {
            None => By::Index(index),
            Some(Key::Named(key)) => {
                self.fields.imm = Immediate::cell(key);
                By::Key
            }
            Some(Key::Hinted) => unreachable!("an interpreter offers no registers"),
            Some(Key::Sought(tag)) => {
                (self.fields.cost, self.held[1]) = (tag as i32, None);
                By::Search(if self.b(element.index, false) == In::Imm { In::Imm } else { In::Slot })
            }
        }
    }

    fn home_is_global(&mut self, home: Home) -> bool {
        self.fields.c = match home {
            Home::Global(index) => bytes(index as i32),
            Home::Side(slot) | Home::Slot(slot) => bytes(slot),
        };
        matches!(home, Home::Global(_))
    }

    fn address(&mut self, address: Address) -> At {
        self.fields.c = address.offset;
        match (address.index, address.mode) {
            (None, _) => At::Absolute,
            (Some(index), Indexing::Bytes) => At::Bytes(self.a(index, false)),
            (Some(index), Indexing::Cells) => At::Cells(self.a(index, false)),
            (Some(index), Indexing::Low) => At::Low(self.a(index, false)),
        }
    }

    fn check(&mut self, stack: StackId, low: i32, high: i32) {
        (self.fields.a, self.fields.imm) =
            (bytes(low), Immediate::cell(self.layout.span(stack, low, high).into()));
    }

    fn edge(&mut self, edge: Edge) {
        self.jumps.push((self.code.len(), edge.target));
        self.fields.cost = edge.cost;
    }

    fn branch(&mut self, test: Test) -> Shape {
        let Test { opcode, a, b, when } = basic(test);
        let (a, b) = self.operands(opcode, a, b);
        Shape::Branch(opcode, when, a, b)
    }

    fn callee(&mut self, callee: Callee) -> Shape {
        let (key, first, signature) = match callee {
            Callee::Function { key, first, signature } => (key, first, signature),
            Callee::Unit(link) => {
                self.fields.c = link as i32;
                return Shape::Call;
            }
        };
        let expect;
        (expect, self.fields.c) = match signature {
            Signature::Any => (Expect::Nothing, 0),
            Signature::Arity(arity) => (Expect::Arity, arity),
            Signature::Net(net) => (Expect::Net, net),
            Signature::Declared(index) => (Expect::Declared, index),
        };
        (self.fields.dst, self.fields.imm) = (self.small(key).1, Immediate::cell(first.into()));
        Shape::CallFunction(expect)
    }
}
