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
            '0'..='9' => self.number(first),
            _ if first == '_' || first.is_alphabetic() => {
                self.skip_while(|c| c == '_' || c.is_alphanumeric());
                word(&self.text[start..self.position])
            }
            _ => Token::Stray(first),
        }
    }

    /// The rest of a number whose first digit has been taken.
    fn number(&mut self, first: char) -> Token {
        if first == '0' && self.digits_after(&["x", "X"], 16) {
            return Token::Int;
        }
        self.digits_after(&["", "_"], 10);
        let has_fraction = self.digits_after(&["."], 10);
        let has_exponent = self.digits_after(&["e", "e+", "e-", "E", "E+", "E-"], 10);
        if has_fraction || has_exponent { Token::Float } else { Token::Int }
    }

    /// Takes one of these texts if a digit follows it, and then the digits, which single underscores may part.
    fn digits_after(&mut self, texts: &[&str], radix: u32) -> bool {
        let take = |lexer: &mut Self, text: &str| {
            let is_digit = |c: char| c.is_digit(radix);
            let found = lexer.rest().strip_prefix(text).is_some_and(|rest| rest.starts_with(is_digit))
                && lexer.eat(text);
            found.then(|| lexer.skip_while(is_digit)).is_some()
        };
        let found = texts.iter().any(|text| take(self, text));
        while found && take(self, "_") {}
        found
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

/// The value of an integer token, if that fits 64 bits without a sign.
pub(crate) fn integer(text: &str) -> Option<u64> {
    let digits = text.replace('_', "");
    digits
        .split_once(['x', 'X'])
        .map_or_else(|| digits.parse(), |(_, digits)| u64::from_str_radix(digits, 16))
        .ok()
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
