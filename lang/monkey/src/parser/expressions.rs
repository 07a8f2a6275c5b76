//! Expressions, by precedence climbing.

use std::mem;

use lockstep_bytecode::Opcode;

use super::{Parsed, Parser};
use crate::ast::{Arm, Block, Expr, ExprId, Function, Operation, Scalar, Suffix};
use crate::lexer::{Token, integer, unescape};

/// How tightly a binary operator binds. Any other token gives zero.
fn precedence(token: Token) -> u8 {
    match token {
        Token::Or => 1,
        Token::And => 2,
        Token::Operator(Opcode::VEq | Opcode::VNe) => 3,
        Token::Operator(Opcode::VLt | Opcode::VLe | Opcode::VGt | Opcode::VGe) => 4,
        Token::Operator(Opcode::VAdd | Opcode::VSub) => 5,
        Token::Operator(_) => 6,
        _ => 0,
    }
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<ExprId> {
        self.tighter_than(0)
    }

    fn tighter_than(&mut self, floor: u8) -> Parsed<ExprId> {
        let mut left = self.prefixed()?;
        let mut operations = Vec::new();
        while let Token::Operator(operator) = self.token
            && precedence(self.token) > floor
        {
            let at = self.here();
            let level = precedence(self.advance());
            operations.push(Operation { operator, at, right: self.tighter_than(level)? });
        }
        if !operations.is_empty() {
            left = self.add(Expr::Binary(left, operations));
        }
        while precedence(self.token) > floor {
            let (logic, mut operands) = (self.token, vec![left]);
            while self.token == logic {
                self.advance();
                operands.push(self.tighter_than(precedence(logic))?);
            }
            left = self.add(Expr::Logic { stops_on: logic == Token::Or, operands });
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Parsed<ExprId> {
        let at = self.here();
        let expression = match self.token {
            Token::Bang => Expr::Not(self.nested(Self::prefixed)?),
            Token::Operator(Opcode::VSub) => {
                let operand = self.nested(Self::negated)?;
                match self.ast[operand] {
                    Expr::Scalar(Scalar::Int(n)) => Expr::Scalar(Scalar::Int(n.wrapping_neg())),
                    Expr::Scalar(Scalar::Float(x)) => Expr::Scalar(Scalar::Float(-x)),
                    _ => Expr::Negate(operand, at),
                }
            }
            _ => return self.suffixed(),
        };
        Ok(self.add(expression))
    }

    /// What follows a minus sign. Only here can 2⁶³ be written: it wraps to the least integer, which is its own negation.
    fn negated(&mut self) -> Parsed<ExprId> {
        if self.token != Token::Int || integer(self.lexeme()) != Some(i64::MIN.unsigned_abs()) {
            return self.prefixed();
        }
        self.advance();
        let least = self.add(Expr::Scalar(Scalar::Int(i64::MIN)));
        self.with_suffixes(least)
    }

    fn suffixed(&mut self) -> Parsed<ExprId> {
        let base = if self.token == Token::Mark('(') { self.parenthesised()? } else { self.atom()? };
        self.with_suffixes(base)
    }

    fn with_suffixes(&mut self, base: ExprId) -> Parsed<ExprId> {
        let mut suffixes = Vec::new();
        loop {
            let at = self.here();
            suffixes.push(match self.token {
                Token::Mark('(') => Suffix::Call(self.list('(', ')', Self::expression)?, at),
                Token::Mark('[') => Suffix::Index(self.bracketed('[', ']', Self::expression)?, at),
                _ => break,
            });
        }
        Ok(if suffixes.is_empty() { base } else { self.add(Expr::Postfix(base, suffixes)) })
    }

    fn atom(&mut self) -> Parsed<ExprId> {
        let at = self.here();
        let expression = match self.token {
            Token::Name => Expr::Name(self.name()?, at),
            Token::Mark('[') => Expr::Array(self.list('[', ']', Self::expression)?, at),
            Token::Mark('{') => Expr::Hash(self.list('{', '}', Self::entry)?.into_flattened(), at),
            Token::If => self.conditional()?,
            Token::Fn => self.function()?,
            _ => self.literal()?,
        };
        Ok(self.add(expression))
    }

    fn literal(&mut self) -> Parsed<Expr> {
        let text = self.lexeme();
        let literal = match self.token {
            Token::True | Token::False => Some(Expr::Scalar(Scalar::Bool(self.token == Token::True))),
            Token::Int => integer(text).and_then(|n| n.try_into().ok()).map(|n| Expr::Scalar(Scalar::Int(n))),
            Token::Float => text.replace('_', "").parse().ok().map(|x| Expr::Scalar(Scalar::Float(x))),
            Token::String => Some(Expr::String(unescape(text))),
            _ => return self.expected("an expression"),
        };
        let Some(literal) = literal else {
            return self.fail(format!("this integer is too large: the largest is {}", i64::MAX));
        };
        self.advance();
        Ok(literal)
    }

    fn entry(&mut self) -> Parsed<[ExprId; 2]> {
        let key = self.expression()?;
        self.expect(':')?;
        Ok([key, self.expression()?])
    }

    fn conditional(&mut self) -> Parsed<Expr> {
        let mut arms = Vec::new();
        loop {
            let at = self.here();
            self.advance();
            arms.push(Arm { at, condition: self.parenthesised()?, body: self.block()? });
            if self.token != Token::Else {
                return Ok(Expr::If {
                    arms,
                    otherwise: Block { statements: Vec::new(), end: self.previous_end - 1 },
                });
            }
            self.advance();
            if self.token != Token::If {
                return Ok(Expr::If { arms, otherwise: self.block()? });
            }
        }
    }

    fn function(&mut self) -> Parsed<Expr> {
        let (id, start) = (self.ast.functions.len(), self.here());
        self.ast.functions.push(Function::default());
        self.advance();
        let parameters = self.list('(', ')', Self::name)?;
        let (outer_lets, was_in_loop) = (mem::take(&mut self.lets), mem::take(&mut self.in_loop));
        let body = self.block();
        let lets = mem::replace(&mut self.lets, outer_lets);
        self.in_loop = was_in_loop;
        self.ast.functions[id] =
            Function { name: None, parameters, lets, body: body?, span: start..self.previous_end };
        Ok(Expr::Function(id))
    }

    /// Items between brackets, with commas between them and perhaps one after the last.
    fn list<T>(&mut self, open: char, close: char, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.bracketed(open, close, |parser| {
            let mut items = Vec::new();
            let at_end = |parser: &Self| parser.token == Token::Mark(close) || parser.token == Token::End;
            while !at_end(parser) {
                items.push(item(parser)?);
                if !parser.eat(',') && !at_end(parser) {
                    return parser.expected(&format!("`,` or `{close}`"));
                }
            }
            Ok(items)
        })
    }
}
