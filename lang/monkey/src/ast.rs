//! The syntax tree.
//!
//! Expressions live in one list and name each other by index, so dropping a tree never recurses. A run of
//! operators, of calls or of `else if` is one node with a list, so a walk goes only as deep as the source nests.

use std::ops::{Index, Range};

use lockstep_bytecode::Opcode;

/// A byte offset in the source.
pub(crate) type Position = u32;
/// An index into [`Ast::names`].
pub(crate) type Name = usize;
/// An index into [`Ast::functions`].
pub(crate) type FunctionId = usize;

/// The top level of the program, which is compiled much as a function is.
pub(crate) const MAIN: FunctionId = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ExprId(pub u32);

#[derive(Debug, Default)]
pub(crate) struct Ast {
    pub expressions: Vec<Expr>,
    /// In the order in which they start.
    pub functions: Vec<Function>,
    pub names: Vec<String>,
}

impl Index<ExprId> for Ast {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.expressions[id.0 as usize]
    }
}

#[derive(Debug, Default)]
pub(crate) struct Function {
    /// The variable that it is given to, for backtraces.
    pub name: Option<Name>,
    pub parameters: Vec<Name>,
    /// Its own `let` statements, each with the position at which it ends, in that order.
    pub lets: Vec<(Name, Position)>,
    pub body: Block,
    pub span: Range<Position>,
}

#[derive(Debug, Default)]
pub(crate) struct Block {
    pub statements: Vec<Statement>,
    /// Where its closing brace is.
    pub end: Position,
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    pub span: Range<Position>,
}

/// A `target` is an [`Expr::Name`].
#[derive(Debug)]
pub(crate) enum StatementKind {
    Let { target: ExprId, value: ExprId },
    Assign { target: ExprId, value: ExprId },
    SetIndex { container: ExprId, at: Position, key: ExprId, value: ExprId },
    Return(Option<ExprId>),
    While { condition: ExprId, body: Block },
    Break,
    Continue,
    Expr(ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    Int(i64),
    Float(f64),
    Bool(bool),
}

/// A position is the place that a trap points at.
#[derive(Debug)]
pub(crate) enum Expr {
    Scalar(Scalar),
    String(Box<str>),
    Name(Name, Position),
    Array(Vec<ExprId>, Position),
    /// Keys and values in turn.
    Hash(Vec<ExprId>, Position),
    Function(FunctionId),
    If {
        arms: Vec<Arm>,
        otherwise: Block,
    },
    Negate(ExprId, Position),
    Not(ExprId),
    /// `||` stops at the first operand that is truthy, and `&&` at the first that is not.
    Logic {
        stops_on: bool,
        operands: Vec<ExprId>,
    },
    /// Each operation applies to the result of all before it.
    Binary(ExprId, Vec<Operation>),
    Postfix(ExprId, Vec<Suffix>),
}

#[derive(Debug)]
pub(crate) struct Arm {
    pub at: Position,
    pub condition: ExprId,
    pub body: Block,
}

#[derive(Debug)]
pub(crate) struct Operation {
    pub operator: Opcode,
    pub at: Position,
    pub right: ExprId,
}

impl Operation {
    pub(crate) fn compares(&self) -> bool {
        use Opcode::*;
        matches!(self.operator, VEq | VNe | VLt | VLe | VGt | VGe)
    }
}

#[derive(Debug)]
pub(crate) enum Suffix {
    Call(Vec<ExprId>, Position),
    Index(ExprId, Position),
}
