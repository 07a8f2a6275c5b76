//! Type specialisation: dynamic operations become plain ones where their operands' tags are known or guessed.
//!
//! A tag is a cell like any other, so a tag that is known is simply a constant, and constant propagation is
//! all the type inference there is. A guess costs one guard, after which the tag is a constant too.
//! Whatever has no usable guess calls the runtime's generic service.

mod containers;
mod numbers;
mod strings;

use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::{Builtin, Instruction, Kind, tag};
use lockstep_runtime::dynamic::typed;
use lockstep_runtime::heap::SHORT_LIMIT;

use super::fold::Condition;
use crate::Operand::{self, Imm};
use crate::profile::{DETAIL, Guess};
use crate::translate::Translator;
use crate::{Op, Pass, Probe, Test};
use containers::Presence;

/// The depths of the tags of the top three values.
const TAGS: [i32; 3] = [0, 2, 4];

impl Translator<'_, '_> {
    fn speculates(&self) -> bool {
        self.lowering.options.runs(Pass::Speculate)
    }

    /// Translates an instruction of kind `Service`.
    pub(crate) fn dynamic_or_service(&mut self, instruction: Instruction) {
        if self.speculates() && self.specialise(instruction).is_some() {
            return;
        }
        let known = [TAGS[1], TAGS[0]].map(|depth| self.peek_constant(depth));
        self.observe(instruction);
        self.call_service(instruction);
        if let Some(tag) = result_tag(instruction, known).filter(|_| self.speculates()) {
            self.learn_top(tag);
        }
    }

    /// Has the instruction's operands recorded, if that has never happened.
    pub(crate) fn observe(&mut self, instruction: Instruction) {
        if let Some(probe) = Probe::before(self.pc, instruction).filter(|probe| self.is_unobserved(probe.pc))
        {
            self.expose(self.top() - instruction.effect().pops as i32);
            self.emit_fallible(Op::Observe { probe, end: self.top() });
        }
    }

    /// What to record of the instruction that has just been translated.
    pub(crate) fn probe_after(&self, instruction: Instruction) -> Option<Probe> {
        Probe::after(self.pc - instruction.opcode.size(), instruction)
            .filter(|probe| self.is_unobserved(probe.pc))
    }

    fn is_unobserved(&self, pc: u32) -> bool {
        self.speculates() && self.lowering.profile.guess(pc).is_none()
    }

    /// Exits unless the cell at this depth is `constant`, and knows that it is from here on.
    pub(crate) fn expect(&mut self, depth: i32, constant: u64) {
        match self.peek(depth) {
            Imm(cell) => self.guard(Condition::Known(cell == constant)),
            a => {
                self.guard(Condition::Test(Test { opcode: Eq64, a, b: Imm(constant), when: true }));
                self.refine(a, constant);
            }
        }
    }

    /// A `CALLVALUE` that has only ever called this built-in.
    pub(crate) fn call_builtin_value(&mut self, builtin: Builtin, arguments: u32) {
        self.expect(0, builtin.tag());
        self.call_service(Instruction { opcode: CallValue, operands: [arguments, builtin as u32] });
        self.discard(2 * arguments as i32);
    }

    fn guess(&self) -> Option<Guess> {
        self.lowering.profile.guess(self.pc)
    }

    fn has_detail(&self) -> bool {
        self.guess().is_some_and(|guess| guess.cells[DETAIL] == Some(1))
    }

    /// The tag at this depth if it is known, or else the guess for this operand of the instruction.
    fn likely_tag(&self, depth: i32, operand: usize) -> Option<u64> {
        self.peek_constant(depth).or_else(|| self.guess()?.cells[operand])
    }

    /// Emits specialised code, or gives up before it has emitted anything.
    fn specialise(&mut self, instruction: Instruction) -> Option<()> {
        let [operand, arguments] = instruction.operands;
        match instruction.opcode {
            Index => {
                self.guess()?;
                let presence = if self.has_detail() { Presence::Likely } else { Presence::Doubtful };
                let access = self.expect_container(TAGS[1], TAGS[0])?;
                let element = self.pop_element(access);
                self.push_element(element, presence, self.likely_result());
            }
            SetIndex if self.guess().is_some() && !self.has_detail() => return None,
            SetIndex => {
                let access = self.expect_container(TAGS[2], TAGS[1])?;
                let (tag, payload) = (self.pop(), self.pop());
                let element = self.pop_element(access);
                self.set_element(element, payload, tag);
            }
            Field => {
                self.guess()?;
                let (array, tag) = (self.pop_payload(), self.likely_result());
                let element = self.item(array, Imm(operand.into()));
                self.push_element(element, Presence::Required, tag);
            }
            SetField => {
                let (array, tag, payload) = (self.pop_payload(), self.pop(), self.pop());
                let element = self.item(array, Imm(operand.into()));
                self.set_element(element, payload, tag);
            }
            Array => {
                let array = self.open_array(operand)?;
                self.push_value(array, tag::ARRAY);
            }
            Hash => {
                let record = self.open_record(operand)?;
                self.push_value(record, tag::HASH);
            }
            Closure => {
                let captured = self.open_array(arguments)?;
                self.push_value(captured, tag::FUNCTIONS + u64::from(operand));
            }
            VAdd if self.has_detail() => self.join_short_strings(),
            operator @ (VLt | VLe | VGt | VGe) if self.has_detail() => {
                self.order_characters(typed(operator)?.0)
            }
            VNeg if self.likely_tag(0, 0).is_none() && self.mixes_numbers() => self.mixed_negation(),
            VNeg => {
                let tag = self.likely_tag(0, 0).filter(is_number)?;
                self.expect(0, tag);
                let payload = self.pop_payload();
                let negated = self.unary(if tag == tag::INT { Neg64 } else { FNeg }, payload);
                self.push_value(negated, tag);
            }
            Opcode::Builtin if arguments == 1 => self.builtin(self::Builtin::from_number(operand)?)?,
            operator @ (VEq | VNe) if self.compares_by_cells() => self.compare_cells(operator),
            operator @ (VEq | VNe) if self.has_detail() => {
                self.expect_plain();
                self.compare_cells(operator);
            }
            operator => self.arithmetic(operator)?,
        }
        Some(())
    }

    fn arithmetic(&mut self, operator: Opcode) -> Option<()> {
        let (on_ints, on_floats) = typed(operator)?;
        let likely = [self.likely_tag(TAGS[1], 0), self.likely_tag(TAGS[0], 1)];
        if likely.contains(&None) && self.mixes_numbers() {
            return on_floats.map(|opcode| self.mixed_binary(opcode));
        }
        let tags = [likely[0].filter(is_number)?, likely[1].filter(is_number)?];
        let (opcode, tag) =
            if tags == [tag::INT; 2] { (on_ints, tag::INT) } else { (on_floats?, tag::FLOAT) };
        self.expect(TAGS[1], tags[0]);
        self.expect(TAGS[0], tags[1]);
        let (b, a) = (self.pop_number(tags[1], tag), self.pop_number(tags[0], tag));
        let result = self.binary(opcode, a, b);
        if opcode.kind() == Kind::Compare {
            self.push(result)
        } else {
            self.push_value(result, tag)
        }
        Some(())
    }

    /// Whether one of the top two values equals only a value with the very same cells.
    fn compares_by_cells(&self) -> bool {
        TAGS[..2].iter().any(|&depth| match self.peek_constant(depth) {
            Some(tag::STRING) => self.peek_constant(depth + 1).is_some_and(|payload| self.is_unique(payload)),
            tag => tag.is_some_and(|tag| !is_number(&tag)),
        })
    }

    /// Exits unless the top value is such a one: no number, and no long string.
    fn expect_plain(&mut self) {
        const { assert!(tag::INT | 1 == tag::FLOAT) };
        let likely = self.likely_tag(0, 1);
        if let Some(tag) = likely.filter(|tag| !is_number(tag)) {
            self.expect(0, tag);
        } else {
            let tag = self.peek(0);
            let a = self.binary(Or64, tag, Imm(1));
            self.expect_that(Ne64, a, tag::FLOAT);
        }
        if self.peek_constant(0).is_none_or(|tag| tag == tag::STRING) {
            let payload = self.peek(1);
            self.expect_that(Below64, payload, SHORT_LIMIT);
        }
    }

    /// Exits unless a comparison with a constant holds.
    fn expect_that(&mut self, comparison: Opcode, operand: Operand, constant: u64) {
        let flag = self.binary(comparison, operand, Imm(constant));
        let condition = self.condition(flag);
        self.guard(condition);
    }

    fn compare_cells(&mut self, operator: Opcode) {
        // Strings are compared again and again in a chain of `if`, and then one guard does for all.
        if [self.likely_tag(TAGS[1], 0), self.likely_tag(TAGS[0], 1)] == [Some(tag::STRING); 2] {
            TAGS[..2].iter().for_each(|&depth| self.expect(depth, tag::STRING));
        }
        let equality = if operator == VEq { Eq64 } else { Ne64 };
        let [b_tag, b, a_tag, a] = [(); 4].map(|()| self.pop());
        if a_tag == b_tag {
            let flag = self.binary(equality, a, b);
            return self.push(flag);
        }
        let (tags, payloads) = (self.binary(Xor64, a_tag, b_tag), self.binary(Xor64, a, b));
        let difference = if tags.constant().is_some_and(|tags| tags != 0) {
            tags
        } else {
            self.binary(Or64, tags, payloads)
        };
        let flag = self.binary(equality, difference, Imm(0));
        self.push(flag);
    }

    fn builtin(&mut self, builtin: Builtin) -> Option<()> {
        let tag = self.likely_tag(0, 0);
        let is_numeric = tag.map_or(self.mixes_numbers(), |tag| is_number(&tag));
        match builtin {
            Builtin::Len | Builtin::First | Builtin::Last if tag == Some(tag::ARRAY) => {
                self.expect(0, tag::ARRAY);
                let array = self.pop_payload();
                let length = self.length(array);
                if builtin == Builtin::Len {
                    self.push_value(length, tag::INT);
                } else {
                    let index =
                        if builtin == Builtin::First { Imm(0) } else { self.binary(Sub64, length, Imm(1)) };
                    let element = self.item(array, index);
                    self.push_element(element, Presence::Doubtful, None);
                }
            }
            Builtin::Int | Builtin::Float | Builtin::Sqrt | Builtin::Floor if is_numeric => {
                let wanted = if builtin == Builtin::Int { tag::INT } else { tag::FLOAT };
                let number = if let Some(tag) = tag {
                    self.expect(0, tag);
                    self.pop_number(tag, wanted)
                } else {
                    let [float, _] = self.pop_as_float();
                    if wanted == tag::INT { self.unary(FToI, float) } else { float }
                };
                let result = match builtin {
                    Builtin::Sqrt => self.unary(FSqrt, number),
                    Builtin::Floor => self.unary(FFloor, number),
                    _ => number,
                };
                self.push_value(result, wanted);
            }
            _ => return None,
        }
        Some(())
    }

    fn pop_payload(&mut self) -> Operand {
        self.discard(1);
        self.pop()
    }

    /// Pops a number that has this tag, as a number of the `wanted` kind.
    fn pop_number(&mut self, tag: u64, wanted: u64) -> Operand {
        let payload = self.pop_payload();
        match (tag, wanted) {
            (tag::INT, tag::FLOAT) => self.unary(IToF, payload),
            (tag::FLOAT, tag::INT) => self.unary(FToI, payload),
            _ => payload,
        }
    }

    fn push_value(&mut self, payload: Operand, tag: u64) {
        self.push(payload);
        self.push(Imm(tag));
    }
}

fn is_number(tag: &u64) -> bool {
    matches!(*tag, tag::INT | tag::FLOAT)
}

/// The tag of a service's result, if it can be told from the instruction and the tags of the top two values.
fn result_tag(instruction: Instruction, operands: [Option<u64>; 2]) -> Option<u64> {
    use self::Builtin as B;
    Some(match instruction.opcode {
        Array => tag::ARRAY,
        Hash => tag::HASH,
        Closure => tag::FUNCTIONS + u64::from(instruction.operand()),
        VAdd if operands.contains(&Some(tag::STRING)) => tag::STRING,
        VAdd | VSub | VMul | VDiv | VMod if operands.contains(&Some(tag::FLOAT)) => tag::FLOAT,
        Opcode::Builtin => match B::from_number(instruction.operand())? {
            B::Len | B::Int => tag::INT,
            B::Float | B::Sqrt | B::Sin | B::Cos | B::Floor | B::Clock => tag::FLOAT,
            B::Str | B::Type | B::Join => tag::STRING,
            B::Push | B::Array | B::Keys | B::Split => tag::ARRAY,
            _ => return None,
        },
        _ => return None,
    })
}
