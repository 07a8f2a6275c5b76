//! Statements, blocks and control flow.

use lockstep_bytecode::{Label, Opcode};

use super::Generator;
use super::writer::VALUE;
use crate::ast::{Arm, Block, Expr, ExprId, Statement, StatementKind};

/// What becomes of the value of a block or an expression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Destination {
    /// It is not used, so it need not be made.
    Nowhere,
    Stack,
    /// It is the function's result, so each arm of an `if` can return for itself.
    Caller,
}

#[derive(Clone, Copy)]
pub(super) struct Loop {
    top: Label,
    exit: Label,
    height: u32,
}

impl Generator<'_> {
    fn block(&mut self, block: &Block, destination: Destination) {
        self.block_with(block, destination, |_, _| {});
    }

    /// Writes a block, calling `before` with the index of each statement.
    pub(super) fn block_with(
        &mut self,
        block: &Block,
        destination: Destination,
        mut before: impl FnMut(&mut Self, usize),
    ) {
        let (height, locals) = (self.code.height, self.frame.locals.len());
        let mut has_value = false;
        for (index, statement) in block.statements.iter().enumerate() {
            self.code.locate(statement.span.start);
            before(self, index);
            match statement.kind {
                StatementKind::Expr(value) if index + 1 == block.statements.len() => {
                    self.deliver(value, destination);
                    has_value = true;
                }
                _ => self.statement(statement),
            }
        }
        if !has_value && destination != Destination::Nowhere {
            self.code.locate(block.end);
            self.code.emit(Opcode::Null);
            self.dispose(destination);
        }
        self.release(locals);
        match destination {
            Destination::Nowhere => self.code.drop_to(height),
            Destination::Stack => self.code.slide_to(height),
            Destination::Caller => self.code.height = height,
        }
    }

    fn statement(&mut self, statement: &Statement) {
        let height = self.code.height;
        match statement.kind {
            StatementKind::Let { target, value } => self.bind(target, value),
            StatementKind::Assign { target, value } => {
                self.expression(value);
                self.assign(target);
            }
            StatementKind::SetIndex { container, at, key, value } => {
                self.expressions(&[container, key, value]);
                self.code.locate(at);
                self.code.emit(Opcode::SetIndex);
            }
            StatementKind::Return(Some(value)) => self.deliver(value, Destination::Caller),
            StatementKind::Return(None) => {
                self.code.emit(Opcode::Null);
                self.dispose(Destination::Caller);
            }
            StatementKind::While { condition, ref body } => {
                let this @ Loop { top, exit, .. } =
                    Loop { top: self.code.label(), exit: self.code.label(), height };
                self.code.bind(top, height);
                self.branch(condition, false, exit);
                self.frame.loops.push(this);
                self.block(body, Destination::Nowhere);
                self.frame.loops.pop();
                self.code.locate(statement.span.start);
                self.code.jump(Opcode::Jmp, top);
                self.code.bind(exit, height);
            }
            StatementKind::Break | StatementKind::Continue => {
                let innermost = *self.frame.loops.last().expect("the parser allows these only in a loop");
                let is_break = matches!(statement.kind, StatementKind::Break);
                self.code.drop_to(innermost.height);
                self.code.jump(Opcode::Jmp, if is_break { innermost.exit } else { innermost.top });
                self.code.height = height;
            }
            StatementKind::Expr(value) => self.deliver(value, Destination::Nowhere),
        }
    }

    fn deliver(&mut self, value: ExprId, destination: Destination) {
        match &self.ast[value] {
            Expr::If { arms, otherwise } => self.conditional(arms, otherwise, destination),
            Expr::Scalar(_) | Expr::String(_) | Expr::Function(_) if destination == Destination::Nowhere => {}
            Expr::Logic { .. } if destination == Destination::Nowhere => {
                let end = self.code.label();
                self.branch(value, true, end);
                self.code.bind(end, self.code.height);
            }
            _ => {
                self.expression(value);
                self.dispose(destination);
            }
        }
    }

    /// Sends the top value to its destination.
    fn dispose(&mut self, destination: Destination) {
        let below = self.code.height - VALUE;
        match destination {
            Destination::Nowhere => self.code.drop_to(below),
            Destination::Stack => {}
            Destination::Caller => {
                self.leave();
                self.code.height = below;
            }
        }
    }

    pub(super) fn conditional(&mut self, arms: &[Arm], otherwise: &Block, destination: Destination) {
        let (end, height) = (self.code.label(), self.code.height);
        let has_no_else = otherwise.statements.is_empty() && destination == Destination::Nowhere;
        for (index, arm) in arms.iter().enumerate() {
            let next = self.code.label();
            self.code.locate(arm.at);
            self.branch(arm.condition, false, next);
            self.block(&arm.body, destination);
            if !(has_no_else && index + 1 == arms.len()) {
                self.code.jump(Opcode::Jmp, end);
            }
            self.code.bind(next, height);
        }
        self.block(otherwise, destination);
        self.code.bind(end, self.code.height);
        // Every arm comes here, so this must not count as the last arm's line.
        self.code.locate(arms[0].at);
    }
}
