//! Splits source text into tokens.

use std::ops::Range;

use lockstep_bytecode::Opcode;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Int,
    Float,
    String,
    Name,
    Let,
    Return,
    While,
    Break,
    Continue,
    If,
    Else,
    Fn,
    True,
    False,
    /// A binary operator that has an opcode. `-` is also a prefix.
    Operator(Opcode),
    And,
    Or,
    Bang,
    Assign,
    /// One of `( ) [ ] { } , : ;`.
    Mark(char),
    UnclosedString,
    Stray(char),
    End,
}

pub(crate) struct Lexer<'a> {
    text: &'a str,
    position: usize,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Lexer { text, position: 0 }
    }

    /// The next token and its bytes. After the last it gives [`Token::End`] for ever.
    pub(crate) fn next(&mut self) -> (Token, Range<usize>) {
        self.skip_while(char::is_whitespace);
        while self.eat("//") {
            self.skip_while(|c| c != '\n');
            self.skip_while(char::is_whitespace);
        }
        let start = self.position;
        (self.token(), start..self.position)
    }

    fn token(&mut self) -> Token {
        let start = self.position;
        let Some(first) = self.take() else { return Token::End };
        match first {
            '(' | ')' | '[' | ']' | '{' | '}' | ',' | ':' | ';' => Token::Mark(first),
            '+' => Token::Operator(Opcode::VAdd),
            '-' => Token::Operator(Opcode::VSub),
            '*' => Token::Operator(Opcode::VMul),
            '/' => Token::Operator(Opcode::VDiv),
            '%' => Token::Operator(Opcode::VMod),
            '=' if self.eat("=") => Token::Operator(Opcode::VEq),
            '!' if self.eat("=") => Token::Operator(Opcode::VNe),
            '<' if self.eat("=") => Token::Operator(Opcode::VLe),
            '>' if self.eat("=") => Token::Operator(Opcode::VGe),
            '<' => Token::Operator(Opcode::VLt),
            '>' => Token::Operator(Opcode::VGt),
            '&' if self.eat("&") => Token::And,
            '|' if self.eat("|") => Token::Or,
            '=' => Token::Assign,
            '!' => Token::Bang,
            '"' => self.string(),
            '0'..='9' => self.number(),
            _ if first == '_' || first.is_alphabetic() => {
                self.skip_while(|c| c == '_' || c.is_alphanumeric());
                word(&self.text[start..self.position])
            }
            _ => Token::Stray(first),
        }
    }

    fn number(&mut self) -> Token {
        self.skip_while(|c| c.is_ascii_digit());
        if !matches!(self.rest().as_bytes(), [b'.', b'0'..=b'9', ..]) {
            return Token::Int;
        }
        self.take();
        self.skip_while(|c| c.is_ascii_digit());
        Token::Float
    }

    /// The rest of a string whose opening quote has been taken.
    fn string(&mut self) -> Token {
        loop {
            match self.take() {
                Some('"') => return Token::String,
                Some('\\') => _ = self.take(),
                Some(_) => {}
                None => return Token::UnclosedString,
            }
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn take(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.position += c.len_utf8())
    }

    fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        if found {
            self.position += expected.len();
        }
        found
    }

    fn skip_while(&mut self, wanted: impl Fn(char) -> bool) {
        self.position = self.text.len() - self.rest().trim_start_matches(wanted).len();
    }
}

fn word(text: &str) -> Token {
    match text {
        "let" => Token::Let,
        "return" => Token::Return,
        "while" => Token::While,
        "break" => Token::Break,
        "continue" => Token::Continue,
        "if" => Token::If,
        "else" => Token::Else,
        "fn" => Token::Fn,
        "true" => Token::True,
        "false" => Token::False,
        _ => Token::Name,
    }
}

/// The value of a string token.
pub(crate) fn unescape(quoted: &str) -> Box<str> {
    let mut text = String::new();
    let mut characters = quoted[1..quoted.len() - 1].chars();
    while let Some(character) = characters.next() {
        match (character == '\\').then(|| characters.next()).flatten() {
            None => text.push(character),
            Some('n') => text.push('\n'),
            Some('t') => text.push('\t'),
            Some(escaped @ ('"' | '\\')) => text.push(escaped),
            Some(other) => text.extend(['\\', other]),
        }
    }
    text.into()
}

/// Tells a REPL, a line at a time, whether its input must go on.
#[derive(Clone, Debug, Default)]
pub struct Continuation {
    brackets: usize,
    in_string: bool,
    wants_more: bool,
}

impl Continuation {
    /// Takes a line, and says whether the input so far ends inside brackets or a string, or after an operator.
    pub fn goes_on_after(&mut self, line: &str) -> bool {
        let mut lexer = Lexer::new(line);
        let mut token = if self.in_string { lexer.string() } else { lexer.next().0 };
        while token != Token::End {
            use Token::*;
            match token {
                Mark('(' | '[' | '{') => self.brackets += 1,
                Mark(')' | ']' | '}') => self.brackets = self.brackets.saturating_sub(1),
                _ => {}
            }
            self.in_string = token == UnclosedString;
            self.wants_more = matches!(token, Operator(_) | And | Or | Bang | Assign | Else);
            token = lexer.next().0;
        }
        self.brackets > 0 || self.in_string || self.wants_more
    }
}
