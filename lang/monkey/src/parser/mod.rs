//! A recursive-descent parser. After an error it skips to the next statement, so one run reports several.

mod expressions;

use std::collections::HashMap;
use std::mem;
use std::ops::Range;

use lockstep_source::describe;

use crate::ast::{
    Ast, Block, Expr, ExprId, Function, MAIN, Name, Position, Statement, StatementKind, Suffix,
};
use crate::lexer::{Lexer, Token};

/// Past this many errors, more are unlikely to help.
const MAX_ERRORS: usize = 20;

#[derive(Debug)]
pub(crate) struct SyntaxError {
    pub span: Range<usize>,
    pub message: String,
}

#[derive(Debug, Default)]
pub(crate) struct Errors {
    pub list: Vec<SyntaxError>,
    /// Whether parsing stopped at the limit on nesting.
    pub too_deep: bool,
}

/// An error has been recorded, and the statement is given up.
struct Failed;

type Parsed<T> = Result<T, Failed>;

/// Parses a program whose brackets and prefix operators nest at most `max_depth` levels.
pub(crate) fn parse(text: &str, max_depth: usize) -> Result<Ast, Errors> {
    let mut lexer = Lexer::new(text);
    let (token, span) = lexer.next();
    let mut parser = Parser {
        text,
        lexer,
        token,
        span,
        previous_end: 0,
        braces: 0,
        depth: 0,
        max_depth,
        in_loop: false,
        lets: Vec::new(),
        names: HashMap::new(),
        ast: Ast { functions: vec![Function::default()], ..Ast::default() },
        errors: Errors::default(),
    };
    let statements = parser.statements(Token::End).unwrap_or_default();
    let Parser { mut ast, errors, lets, previous_end, .. } = parser;
    let body = Block { statements, end: previous_end.saturating_sub(1) };
    ast.functions[MAIN] = Function { lets, body, span: 0..previous_end, ..Function::default() };
    if errors.list.is_empty() { Ok(ast) } else { Err(errors) }
}

struct Parser<'a> {
    text: &'a str,
    lexer: Lexer<'a>,
    /// The next token, not yet taken.
    token: Token,
    span: Range<usize>,
    previous_end: Position,
    /// How many braces are open, which tells recovery when it is back in the failed statement's block.
    braces: usize,
    depth: usize,
    max_depth: usize,
    in_loop: bool,
    /// Those of the function that is being parsed.
    lets: Vec<(Name, Position)>,
    names: HashMap<&'a str, Name>,
    ast: Ast,
    errors: Errors,
}

impl<'a> Parser<'a> {
    fn statements(&mut self, closer: Token) -> Parsed<Vec<Statement>> {
        let mut statements = Vec::new();
        while self.token != closer && self.token != Token::End {
            if self.eat(';') {
                continue;
            }
            let (start, braces) = (self.here(), self.braces);
            match self.statement() {
                Ok(kind) => statements.push(Statement { kind, span: start..self.previous_end }),
                Err(Failed) => self.recover(start, braces)?,
            }
        }
        Ok(statements)
    }

    fn statement(&mut self) -> Parsed<StatementKind> {
        match self.token {
            Token::Let => self.binding(),
            Token::Return => {
                self.advance();
                let is_bare = self.at_keyword() || matches!(self.token, Token::Mark(';' | '}') | Token::End);
                Ok(StatementKind::Return(if is_bare { None } else { Some(self.expression()?) }))
            }
            Token::While => {
                self.advance();
                let condition = self.parenthesised()?;
                let was_in_loop = mem::replace(&mut self.in_loop, true);
                let body = self.block();
                self.in_loop = was_in_loop;
                Ok(StatementKind::While { condition, body: body? })
            }
            Token::Break | Token::Continue if !self.in_loop => {
                self.fail(format!("`{}` is outside any loop", self.lexeme()))
            }
            Token::Break | Token::Continue => Ok(if self.advance() == Token::Break {
                StatementKind::Break
            } else {
                StatementKind::Continue
            }),
            _ => {
                let expression = self.expression()?;
                if self.token == Token::Assign {
                    self.assignment(expression)
                } else {
                    Ok(StatementKind::Expr(expression))
                }
            }
        }
    }

    fn binding(&mut self) -> Parsed<StatementKind> {
        self.advance();
        let at = self.here();
        let name = self.name()?;
        let target = self.add(Expr::Name(name, at));
        if self.token != Token::Assign {
            return self.expected("`=`");
        }
        let value = self.named_value(name)?;
        self.lets.push((name, self.previous_end));
        Ok(StatementKind::Let { target, value })
    }

    fn assignment(&mut self, target: ExprId) -> Parsed<StatementKind> {
        match &mut self.ast.expressions[target.0 as usize] {
            &mut Expr::Name(name, _) => {
                return Ok(StatementKind::Assign { target, value: self.named_value(name)? });
            }
            Expr::Postfix(base, suffixes) => {
                if let Some(Suffix::Index(key, at)) = suffixes.pop() {
                    let container = if suffixes.is_empty() { *base } else { target };
                    self.advance();
                    return Ok(StatementKind::SetIndex { container, at, key, value: self.expression()? });
                }
            }
            _ => {}
        }
        self.fail("only a name or an index can be assigned to".into())
    }

    /// `=` and an expression. If that is a function, it takes the variable's name.
    fn named_value(&mut self, name: Name) -> Parsed<ExprId> {
        self.advance();
        let value = self.expression()?;
        if let Expr::Function(function) = self.ast[value] {
            self.ast.functions[function].name = Some(name);
        }
        Ok(value)
    }

    fn parenthesised(&mut self) -> Parsed<ExprId> {
        self.bracketed('(', ')', Self::expression)
    }

    fn block(&mut self) -> Parsed<Block> {
        let statements = self.bracketed('{', '}', |parser| parser.statements(Token::Mark('}')))?;
        Ok(Block { statements, end: self.previous_end - 1 })
    }

    fn bracketed<T>(
        &mut self,
        open: char,
        close: char,
        inside: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        if self.token != Token::Mark(open) {
            return self.expected(&format!("`{open}`"));
        }
        let opening = self.span.clone();
        let parsed = self.nested(inside)?;
        match self.token {
            Token::End => self.fail_at(opening, format!("this `{open}` is never closed")),
            _ => self.expect(close).map(|()| parsed),
        }
    }

    /// Takes the token that opens a level, and parses what is inside it.
    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == self.max_depth {
            self.errors.too_deep = true;
            return self.fail(format!("nesting is deeper than the limit of {} levels", self.max_depth));
        }
        self.advance();
        self.depth += 1;
        let parsed = inside(self);
        self.depth -= 1;
        parsed
    }

    /// Skips the rest of the statement that began at `start`, unless it is time to stop altogether.
    fn recover(&mut self, start: Position, braces: usize) -> Parsed<()> {
        if self.errors.too_deep || self.errors.list.len() >= MAX_ERRORS {
            return Err(Failed);
        }
        if self.here() == start {
            self.advance();
        }
        while self.token != Token::End {
            let ends_block = self.token == Token::Mark('}') && braces > 0;
            if self.braces <= braces && (ends_block || self.token == Token::Mark(';') || self.at_keyword()) {
                return Ok(());
            }
            self.advance();
        }
        Err(Failed)
    }

    /// Whether the next token can only start a statement.
    fn at_keyword(&self) -> bool {
        matches!(self.token, Token::Let | Token::Return | Token::While | Token::Break | Token::Continue)
    }

    fn name(&mut self) -> Parsed<Name> {
        if self.token != Token::Name {
            return self.expected("a name");
        }
        let text = self.lexeme();
        self.advance();
        Ok(*self.names.entry(text).or_insert_with(|| {
            self.ast.names.push(text.to_owned());
            self.ast.names.len() - 1
        }))
    }

    fn add(&mut self, expression: Expr) -> ExprId {
        self.ast.expressions.push(expression);
        ExprId(self.ast.expressions.len() as u32 - 1)
    }

    fn here(&self) -> Position {
        self.span.start as Position
    }

    fn lexeme(&self) -> &'a str {
        &self.text[self.span.clone()]
    }

    fn advance(&mut self) -> Token {
        let taken = self.token;
        match taken {
            Token::Mark('{') => self.braces += 1,
            Token::Mark('}') => self.braces = self.braces.saturating_sub(1),
            _ => {}
        }
        self.previous_end = self.span.end as Position;
        (self.token, self.span) = self.lexer.next();
        taken
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.token == Token::Mark(mark);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, mark: char) -> Parsed<()> {
        if self.eat(mark) { Ok(()) } else { self.expected(&format!("`{mark}`")) }
    }

    fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        match self.token {
            Token::Stray(character) => self.fail(format!("unexpected {}", describe(character))),
            Token::UnclosedString => self.fail(match self.lexeme().chars().find(|c| "“”".contains(*c)) {
                Some(quote) => format!("this string is never closed: it holds a {}", describe(quote)),
                None => "this string is never closed".into(),
            }),
            Token::End => {
                let end = self.previous_end as usize;
                self.fail_at(end..end, format!("expected {what}, found the end of the input"))
            }
            Token::String => self.fail(format!("expected {what}, found a string")),
            _ => self.fail(format!("expected {what}, found `{:.40}`", self.lexeme())),
        }
    }

    fn fail<T>(&mut self, message: String) -> Parsed<T> {
        self.fail_at(self.span.clone(), message)
    }

    fn fail_at<T>(&mut self, span: Range<usize>, message: String) -> Parsed<T> {
        self.errors.list.push(SyntaxError { span, message });
        Err(Failed)
    }
}
