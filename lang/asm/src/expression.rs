//! Operands: numbers, strings and names, joined by C's integer operators.

use crate::errors::{Result, fail};
use crate::input::Input;
use crate::lexer::{Kind, Span, Token};
use crate::name::Name;
use crate::value::Value;

/// An expression in postfix order, which takes no recursion to compute or to drop.
pub struct Expression {
    pub terms: Vec<Term>,
    pub span: Span,
}

pub enum Term {
    Value(Value),
    Name(Name),
    Prefix(char),
    Infix(char),
}

/// How tightly an operator binds. A prefix operator binds more tightly than any of these.
fn precedence(operator: char) -> Option<usize> {
    ["|", "^", "&", "<>", "+-", "*/%"].iter().position(|level| level.contains(operator))
}

/// Takes the tokens of one operand. It ends where no operator joins the next token to it.
pub fn tokens(input: &mut Input) -> Result<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut open = 0usize;
    let mut complete = false;
    loop {
        match (input.peek().kind, complete) {
            (Kind::Word | Kind::Literal, false) => complete = true,
            (Kind::Mark('+' | '-' | '~'), false) => {}
            (Kind::Mark('('), false) => open += 1,
            (_, false) => return input.unexpected(input.peek(), "an operand"),
            (Kind::Mark(')'), true) if open > 0 => open -= 1,
            (Kind::Mark(operator), true) if precedence(operator).is_some() => complete = false,
            (_, true) if open > 0 => return input.unexpected(input.peek(), "`)`"),
            (_, true) => return Ok(tokens),
        }
        tokens.push(input.take());
    }
}

impl Expression {
    /// Reads an operand, by the shunting-yard algorithm.
    pub fn parse(input: &mut Input) -> Result<Expression> {
        let tokens = tokens(input)?;
        let mut terms = Vec::with_capacity(tokens.len());
        // `None` is an open parenthesis.
        let mut waiting: Vec<Option<Term>> = Vec::new();
        let mut complete = false;
        for &token in &tokens {
            match token.kind {
                Kind::Mark('(') => waiting.push(None),
                Kind::Mark(')') => terms.extend(std::iter::from_fn(|| waiting.pop().flatten())),
                Kind::Mark(operator) if !complete => waiting.push(Some(Term::Prefix(operator))),
                Kind::Mark(operator) => {
                    let goes_first = |term: &mut Option<Term>| match term {
                        Some(Term::Infix(earlier)) => precedence(*earlier) >= precedence(operator),
                        other => other.is_some(),
                    };
                    terms.extend(std::iter::from_fn(|| waiting.pop_if(goes_first).flatten()));
                    waiting.push(Some(Term::Infix(operator)));
                }
                Kind::Word => terms.push(Term::Name(Name::of(token, input))),
                _ => {
                    terms.push(Term::Value(Value::parse(input.text(token)).or_else(|e| fail(token.span, e))?))
                }
            }
            complete = matches!(token.kind, Kind::Word | Kind::Literal | Kind::Mark(')'));
        }
        terms.extend(waiting.into_iter().rev().flatten());
        Ok(Expression { terms, span: tokens[0].span.to(tokens[tokens.len() - 1].span) })
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.terms.iter().filter_map(|term| if let Term::Name(name) = term { Some(name) } else { None })
    }

    pub fn compute(&self, look_up: impl Fn(&Name) -> Result<Value>) -> Result<Value> {
        let mut stack = Vec::new();
        let pop = |stack: &mut Vec<Value>| stack.pop().expect("the parser gave each operator its operands");
        for term in &self.terms {
            let value = match *term {
                Term::Value(ref value) => Ok(value.clone()),
                Term::Name(ref name) => Ok(look_up(name)?),
                Term::Prefix(operator) => prefix(operator, pop(&mut stack)),
                Term::Infix(operator) => {
                    let right = pop(&mut stack);
                    infix(operator, pop(&mut stack), right)
                }
            };
            stack.push(value.or_else(|message| fail(self.span, message))?);
        }
        Ok(pop(&mut stack))
    }
}

fn prefix(operator: char, value: Value) -> std::result::Result<Value, &'static str> {
    match (operator, value) {
        ('-', Value::Float(x)) => Ok(Value::Float(-x)),
        ('+', Value::Float(x)) => Ok(Value::Float(x)),
        ('~', value) => infix('^', Value::Integer { n: -1, pattern: false }, value),
        (_, value) => infix(operator, 0.into(), value),
    }
}

fn infix(operator: char, left: Value, right: Value) -> std::result::Result<Value, &'static str> {
    let (Value::Integer { n: a, pattern }, Value::Integer { n: b, pattern: other }) = (left, right) else {
        return Err("operators work on integers only");
    };
    let shift = u32::try_from(b).ok().filter(|&shift| shift <= 64);
    let n = match operator {
        '/' | '%' if b == 0 => return Err("division by zero in an operand"),
        '+' => a.checked_add(b),
        '-' => a.checked_sub(b),
        '*' => a.checked_mul(b),
        '/' => a.checked_div(b),
        '%' => a.checked_rem(b),
        '&' => Some(a & b),
        '|' => Some(a | b),
        '^' => Some(a ^ b),
        '<' => shift.and_then(|shift| a.checked_mul(1 << shift)),
        _ => shift.map(|shift| a >> shift),
    };
    let pattern = pattern || other || operator == '<';
    n.map(|n| Value::Integer { n, pattern }).ok_or("this operand overflows")
}
