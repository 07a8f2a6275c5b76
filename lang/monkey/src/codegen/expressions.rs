//! Expressions: as values, and as conditions that go straight to a jump.

use lockstep_bytecode::{Constant, Instruction, Label, Opcode, tag};

use super::Generator;
use super::statements::Destination;
use super::writer::VALUE;
use crate::ast::{Expr, ExprId, FunctionId, Operation, Scalar};

impl Generator<'_> {
    pub(super) fn expressions(&mut self, expressions: &[ExprId]) {
        expressions.iter().for_each(|&expression| self.expression(expression));
    }

    /// Pushes an expression's value.
    pub(super) fn expression(&mut self, id: ExprId) {
        match &self.ast[id] {
            &Expr::Scalar(scalar) => self.scalar(scalar),
            Expr::String(text) => self.code.emit_constant(Opcode::Literal, Constant::String(text.clone())),
            Expr::Name(..) => self.read(id),
            Expr::Array(items, at) => {
                self.expressions(items);
                self.code.locate(*at);
                self.code.emit_with(Opcode::Array, items.len() as u32);
            }
            Expr::Hash(entries, at) => {
                self.expressions(entries);
                self.code.locate(*at);
                self.code.emit_with(Opcode::Hash, entries.len() as u32 / 2);
            }
            &Expr::Function(function) => self.closure(function),
            Expr::If { arms, otherwise } => self.conditional(arms, otherwise, Destination::Stack),
            &Expr::Negate(operand, at) => {
                self.expression(operand);
                self.code.locate(at);
                self.code.emit(Opcode::VNeg);
            }
            &Expr::Not(operand) => {
                self.flag(operand);
                self.code.emit_with(Opcode::Push, 0);
                self.code.emit(Opcode::Eq64);
                self.code.emit(Opcode::Bool);
            }
            Expr::Logic { stops_on, operands } => self.logic(*stops_on, operands),
            Expr::Binary(first, operations) => {
                if self.operations(*first, operations) {
                    self.code.emit(Opcode::Bool);
                }
            }
            Expr::Postfix(base, suffixes) => self.postfix(*base, suffixes),
        }
    }

    pub(super) fn scalar(&mut self, scalar: Scalar) {
        match scalar {
            Scalar::Int(n) if i32::try_from(n).is_ok() => self.code.emit_with(Opcode::Int, n as u32),
            Scalar::Int(n) => self.code.emit_constant(Opcode::Literal, Constant::Int(n)),
            Scalar::Float(x) => self.code.emit_constant(Opcode::Literal, Constant::Float(x.to_bits())),
            Scalar::Bool(flag) => self.cells(flag.into(), tag::BOOL),
        }
    }

    pub(super) fn cells(&mut self, payload: u32, tag: u64) {
        self.code.emit_with(Opcode::Push, payload);
        self.code.emit_with(Opcode::Push, tag as u32);
    }

    fn closure(&mut self, function: FunctionId) {
        let captures = &self.resolution.scopes[function].captures;
        for &variable in captures {
            self.push_home(variable);
        }
        let operands = [self.table_index(function), captures.len() as u32];
        self.code.emit(Instruction { opcode: Opcode::Closure, operands });
    }

    /// Says whether the last operation was a comparison, whose flag is left without a tag.
    fn operations(&mut self, first: ExprId, operations: &[Operation]) -> bool {
        self.expression(first);
        let mut is_flag = false;
        for operation in operations {
            if is_flag {
                self.code.emit(Opcode::Bool);
            }
            self.expression(operation.right);
            self.code.locate(operation.at);
            self.code.emit(operation.operator);
            is_flag = operation.compares();
        }
        is_flag
    }

    fn logic(&mut self, stops_on: bool, operands: &[ExprId]) {
        let (end, slot) = (self.code.label(), self.code.height);
        self.expression(operands[0]);
        for &operand in &operands[1..] {
            self.code.pick(slot);
            self.code.emit(Opcode::Truthy);
            self.jump_if(stops_on, end);
            self.code.drop_to(slot);
            self.expression(operand);
        }
        self.code.bind(end, slot + VALUE);
    }

    /// Pushes one cell: 1 if the expression is truthy, else 0.
    fn flag(&mut self, id: ExprId) {
        let is_flag = match &self.ast[id] {
            Expr::Binary(first, operations) => self.operations(*first, operations),
            _ => {
                self.expression(id);
                false
            }
        };
        if !is_flag {
            self.code.emit(Opcode::Truthy);
        }
    }

    /// Jumps to `target` if the condition's truth is `when`, and otherwise goes on.
    pub(super) fn branch(&mut self, condition: ExprId, when: bool, target: Label) {
        match &self.ast[condition] {
            &Expr::Scalar(Scalar::Bool(truth)) if truth == when => self.code.jump(Opcode::Jmp, target),
            Expr::Scalar(Scalar::Bool(_)) => {}
            &Expr::Not(operand) => self.branch(operand, !when, target),
            Expr::Logic { stops_on, operands } => {
                let (after, last) = (self.code.label(), operands.len() - 1);
                for &operand in &operands[..last] {
                    self.branch(operand, *stops_on, if *stops_on == when { target } else { after });
                }
                self.branch(operands[last], when, target);
                self.code.bind(after, self.code.height);
            }
            _ => {
                self.flag(condition);
                self.jump_if(when, target);
            }
        }
    }

    fn jump_if(&mut self, flag: bool, target: Label) {
        self.code.jump(if flag { Opcode::Jnz } else { Opcode::Jz }, target);
    }
}
