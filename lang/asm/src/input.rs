//! The stream of tokens: files that include files, and macros that use macros.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;

use lockstep_source::{Files, MAX_FILE, SourceFile, decode, describe};

use crate::errors::{Error, Result, fail, quote};
use crate::lexer::{self, Kind, Span, Token};

const MAX_DEPTH: usize = 100;
/// Macros and includes may add as much text as one file can hold. These are what a token and a file
/// count for at the least, since they take time even when they are short.
const TOKEN_COST: u64 = 16;
const FILE_COST: u64 = 4096;

pub struct Macro {
    pub parameters: usize,
    body: Vec<Piece>,
}

enum Piece {
    Token(Token),
    /// A name that the body defines, and that is new at each use.
    Local(Token),
    Parameter(usize),
}

enum Frame {
    File { file: u32, position: usize },
    Expansion { tokens: Vec<Token>, position: usize, call: Span },
}

pub struct Input<'a> {
    pub sources: Vec<SourceFile>,
    pub macros: HashMap<String, Rc<Macro>>,
    /// Set when a limit was reached, and the rest of the source was left unread.
    pub abandoned: bool,
    files: &'a mut dyn Files,
    numbers: HashMap<String, u32>,
    frames: Vec<Frame>,
    /// The next token. Every frame ends in an `EndOfLine`, so this never comes from beyond a statement's own.
    next: Token,
    expansions: u32,
    budget: u64,
}

impl<'a> Input<'a> {
    pub fn new(source: SourceFile, files: &'a mut dyn Files) -> Self {
        let next = lexer::token(0, &source.text, 0);
        Input {
            numbers: HashMap::from([(source.name.clone(), 0)]),
            sources: vec![source],
            macros: HashMap::new(),
            abandoned: false,
            files,
            frames: vec![Frame::File { file: 0, position: next.span.end as usize }],
            next,
            expansions: 0,
            budget: MAX_FILE,
        }
    }

    pub fn text(&self, token: Token) -> &str {
        &self.sources[token.span.file as usize].text[token.span.range()]
    }

    /// A word as it is looked up.
    pub fn key(&self, token: Token) -> String {
        self.text(token).to_lowercase()
    }

    pub fn is_word(&self, token: Token, word: &str) -> bool {
        token.kind == Kind::Word && self.text(token).eq_ignore_ascii_case(word)
    }

    pub fn peek(&self) -> Token {
        self.next
    }

    /// Takes a token, but never passes the end of a line.
    pub fn take(&mut self) -> Token {
        let token = self.next;
        if token.kind != Kind::EndOfLine {
            self.advance();
        }
        token
    }

    pub fn take_mark(&mut self, mark: char) -> bool {
        let found = self.next.kind == Kind::Mark(mark);
        if found {
            self.advance();
        }
        found
    }

    pub fn unexpected<T>(&self, token: Token, wanted: &str) -> Result<T> {
        let found = match token.kind {
            Kind::EndOfLine => "the end of the line".into(),
            Kind::Mark(mark) => describe(mark),
            _ => quote(self.text(token)),
        };
        fail(token.span, format!("expected {wanted}, found {found}"))
    }

    /// Skips the rest of the line, and says whether the same file or macro has another.
    pub fn next_line_here(&mut self) -> bool {
        while self.take().kind != Kind::EndOfLine {}
        let more = match self.frames.last() {
            Some(&Frame::File { file, position }) => position < self.sources[file as usize].text.len(),
            Some(Frame::Expansion { tokens, position, .. }) => *position < tokens.len(),
            None => false,
        };
        if more {
            self.advance();
        }
        more
    }

    /// Skips the rest of the line, and says whether there is more to read.
    pub fn next_line(&mut self) -> bool {
        if !self.next_line_here() {
            self.frames.pop();
            self.advance();
        }
        !self.frames.is_empty()
    }

    fn advance(&mut self) {
        self.next = match self.frames.last_mut() {
            Some(Frame::File { file, position }) => {
                let token = lexer::token(*file, &self.sources[*file as usize].text, *position);
                *position = token.span.end as usize;
                token
            }
            Some(Frame::Expansion { tokens, position, .. }) => {
                *position += 1;
                tokens[*position - 1]
            }
            None => Token { kind: Kind::EndOfLine, ..self.next },
        };
    }

    /// Where the line table puts an instruction: one from a macro counts as being at the macro's use.
    pub fn origin(&self, mnemonic: Span) -> Span {
        let calls = self.frames.iter().rev().map_while(|frame| match frame {
            Frame::Expansion { call, .. } => Some(*call),
            Frame::File { .. } => None,
        });
        calls.last().unwrap_or(mnemonic)
    }

    /// Reads `frame` first, and then goes on with the token that was next.
    fn enter(&mut self, frame: Frame, at: Span) -> Result<()> {
        if self.frames.len() > MAX_DEPTH {
            return self
                .abandon(at, format!("macros and includes nest deeper than the limit of {MAX_DEPTH}"));
        }
        match self.frames.last_mut() {
            Some(Frame::File { position, .. }) => *position = self.next.span.start as usize,
            Some(Frame::Expansion { position, .. }) => *position -= 1,
            None => {}
        }
        self.frames.push(frame);
        self.advance();
        Ok(())
    }

    /// Counts text that is added to the source.
    pub fn spend(&mut self, cost: u64, at: Span) -> Result<()> {
        match self.budget.checked_sub(cost) {
            Some(left) => self.budget = left,
            None if self.abandoned => return Err(Error::Consequence),
            None => {
                return self.abandon(at, "macros, names and includes expand past the limit of 64 MiB".into());
            }
        }
        Ok(())
    }

    fn abandon(&mut self, at: Span, message: String) -> Result<()> {
        self.abandoned = true;
        self.frames.clear();
        self.advance();
        fail(at, message)
    }

    /// Goes on in the file at `path`, which counts from the folder of the file that names it.
    pub fn include(&mut self, path: &str, at: Span) -> Result<()> {
        let folder = Path::new(&self.sources[at.file as usize].name).parent().unwrap_or(Path::new(""));
        let path = self.files.locate(folder, path);
        let name = path.to_string_lossy().into_owned();
        self.spend(FILE_COST, at)?;
        let file = match self.numbers.get(&name) {
            Some(&file) => file,
            None => {
                let read = self.files.read(&path);
                let bytes = read.or_else(|error| fail(at, format!("cannot include `{name}`: {error}")))?;
                self.numbers.insert(name.clone(), self.sources.len() as u32);
                self.sources.push(SourceFile { name: name.clone(), text: decode(&bytes) });
                self.sources.len() as u32 - 1
            }
        };
        if self.frames.iter().any(|frame| matches!(*frame, Frame::File { file: open, .. } if open == file)) {
            return fail(at, format!("`{name}` includes itself"));
        }
        self.spend(self.sources[file as usize].text.len() as u64, at)?;
        self.enter(Frame::File { file, position: 0 }, at)
    }

    /// Makes a macro of the lines from the next one up to `.endm`.
    pub fn record(&mut self, parameters: &HashMap<String, usize>, at: Span) -> Result<Macro> {
        let mut tokens = Vec::new();
        while self.next_line_here() {
            loop {
                let token = self.take();
                if self.is_word(token, ".endm") {
                    tokens.push(Token { kind: Kind::EndOfLine, ..token });
                    return Ok(Macro {
                        parameters: parameters.len(),
                        body: self.pieces(&tokens, parameters),
                    });
                }
                tokens.push(token);
                if token.kind == Kind::EndOfLine {
                    break;
                }
            }
        }
        fail(at, "this macro has no `.endm`")
    }

    fn pieces(&self, tokens: &[Token], parameters: &HashMap<String, usize>) -> Vec<Piece> {
        let defines = |pair: &&[Token]| pair[1].kind == Kind::Mark(':') || self.is_word(pair[1], "equ");
        let locals: HashSet<_> = tokens.windows(2).filter(defines).map(|pair| self.key(pair[0])).collect();
        let piece = |&token: &Token| match self.key(token) {
            key if let Some(&index) = parameters.get(&key) => Piece::Parameter(index),
            key if locals.contains(&key) => Piece::Local(token),
            _ => Piece::Token(token),
        };
        tokens.iter().map(piece).collect()
    }

    /// Goes on in the body of a macro.
    pub fn expand(&mut self, definition: &Macro, arguments: &[Vec<Token>], call: Span) -> Result<()> {
        self.expansions += 1;
        let mut tokens = Vec::new();
        for piece in &definition.body {
            let start = tokens.len();
            match *piece {
                Piece::Token(token) => tokens.push(token),
                Piece::Local(token) => tokens.push(Token { scope: self.expansions, ..token }),
                Piece::Parameter(index) => tokens.extend(&arguments[index]),
            }
            let cost = |token: &Token| TOKEN_COST.max(token.span.range().len() as u64);
            self.spend(tokens[start..].iter().map(cost).sum(), self.origin(call))?;
        }
        self.enter(Frame::Expansion { tokens, position: 0, call }, call)
    }
}
