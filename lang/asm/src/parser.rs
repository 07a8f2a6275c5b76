//! Statements: labels, `EQU`, instructions and the uses of macros.

use std::collections::HashMap;
use std::sync::LazyLock;

use lockstep_bytecode::{Edition, Opcode, Operand, Symbol};

use crate::Assembler;
use crate::draft::{Encoding, Hole};
use crate::errors::{Result, fail, quote};
use crate::expression::{self, Expression, Term};
use crate::input::Macro;
use crate::lexer::{Kind, Token};
use crate::names::Definition;
use crate::value::Value;

/// The opcode that has this mnemonic, given in lower case.
pub fn opcode(key: &str) -> Option<Opcode> {
    static OPCODES: LazyLock<HashMap<String, Opcode>> = LazyLock::new(|| {
        Opcode::ALL.iter().map(|&opcode| (opcode.mnemonic().to_lowercase(), opcode)).collect()
    });
    OPCODES.get(key).copied()
}

impl Assembler<'_> {
    /// Reads the whole source. After an error it goes on with the next line.
    pub fn parse(&mut self) {
        loop {
            let mut understood = true;
            while understood && self.input.peek().kind != Kind::EndOfLine {
                let statement = self.statement();
                understood = self.errors.check(statement).is_some();
            }
            if self.errors.is_full() || !self.input.next_line() {
                return;
            }
        }
    }

    fn statement(&mut self) -> Result<()> {
        let word = self.word("an instruction, a directive or a label")?;
        if self.input.take_mark(':') {
            self.label(word);
            return Ok(());
        }
        let key = self.input.key(word);
        let opcode = opcode(&key);
        // `JMP equ` is a jump. A later mnemonic gives way, here and to a macro, since older source may use it as a name.
        let takes_operand =
            opcode.is_some_and(|opcode| opcode.edition() == Edition::First && !opcode.operands().is_empty());
        if !takes_operand && self.input.is_word(self.input.peek(), "equ") {
            self.input.take();
            return match Expression::parse(&mut self.input) {
                Ok(value) => self.names.define(word, Definition::Pending(value), &self.input),
                Err(error) => self.names.define(word, Definition::Failed, &self.input).and(Err(error)),
            };
        }
        match (opcode, self.input.macros.get(&key).cloned()) {
            (_, Some(definition)) => self.use_macro(&definition, word),
            (Some(opcode), None) => self.instruction(opcode, word),
            (None, None) if key.starts_with('.') => self.directive(&key, word),
            (None, None) => fail(word.span, format!("unknown instruction {}", quote(self.input.text(word)))),
        }
    }

    pub fn word(&mut self, wanted: &str) -> Result<Token> {
        let token = self.input.take();
        if token.kind == Kind::Word { Ok(token) } else { self.input.unexpected(token, wanted) }
    }

    fn label(&mut self, name: Token) {
        let offset = self.draft.here();
        let defined = self.names.define(name, Definition::Known(offset.into()), &self.input);
        self.errors.check(defined);
        if !self.draft.in_data && name.scope == 0 {
            self.draft.program.debug.symbols.push(Symbol { offset, name: self.input.text(name).into() });
        }
    }

    fn instruction(&mut self, opcode: Opcode, mnemonic: Token) -> Result<()> {
        if self.draft.in_data {
            return fail(mnemonic.span, "an instruction cannot stand among data: put `.code` before it");
        }
        self.draft.lines.push((self.draft.here(), self.input.origin(mnemonic.span)));
        self.draft.code.push(opcode as u8);
        self.draft.has_later_mnemonic |= opcode.edition() > Edition::First;
        for (index, &operand) in opcode.operands().iter().enumerate() {
            self.separator(index, mnemonic, opcode.operands().len())?;
            let is_entry =
                matches!(operand, Operand::Constant | Operand::Function) && self.input.take_mark('=');
            let value = Expression::parse(&mut self.input)?;
            self.emit(value, if is_entry { Encoding::Entry(operand) } else { Encoding::Operand(operand) })?;
        }
        match self.input.peek() {
            extra if extra.kind == Kind::Literal => {
                let count = operands(opcode.operands().len());
                let found = quote(self.input.text(extra));
                fail(extra.span, format!("{} takes {count}, so {found} is one too many", opcode.mnemonic()))
            }
            _ => Ok(()),
        }
    }

    /// Skips the comma that may stand before operand number `index`, and checks that the operand is there.
    fn separator(&mut self, index: usize, owner: Token, count: usize) -> Result<()> {
        if index > 0 {
            self.input.take_mark(',');
        }
        if self.input.peek().kind == Kind::EndOfLine {
            let name = quote(self.input.text(owner));
            return fail(owner.span, format!("missing operand: {name} takes {}", operands(count)));
        }
        Ok(())
    }

    /// Appends a value to the current section: at once if it is a plain integer, and else as a hole.
    pub fn emit(&mut self, value: Expression, encoding: Encoding) -> Result<()> {
        let span = value.span;
        let place = self.draft.emit(&[0; 8][..encoding.size()]).or_else(|message| fail(span, message))?;
        let plain = matches!(value.terms[..], [Term::Value(Value::Integer { .. })]);
        let hole = Hole { place, encoding, value };
        if plain && !matches!(encoding, Encoding::Entry(_)) {
            self.fill(&hole, &mut Default::default());
        } else {
            self.draft.holes.push(hole);
        }
        Ok(())
    }

    fn use_macro(&mut self, definition: &Macro, name: Token) -> Result<()> {
        let mut arguments = Vec::new();
        for index in 0..definition.parameters {
            self.separator(index, name, definition.parameters)?;
            let mut tokens = expression::tokens(&mut self.input)?;
            // Parentheses keep `a + b` whole where the body multiplies it.
            if let [first, .., last] = tokens[..] {
                tokens.insert(0, Token { kind: Kind::Mark('('), ..first });
                tokens.push(Token { kind: Kind::Mark(')'), ..last });
            }
            arguments.push(tokens);
        }
        self.input.expand(definition, &arguments, name.span)
    }
}

fn operands(count: usize) -> String {
    match count {
        0 => "no operand".into(),
        1 => "one operand".into(),
        _ => format!("{count} operands"),
    }
}
