//! Statements that start with a dot.

use std::collections::HashMap;
use std::rc::Rc;

use lockstep_bytecode::{Edition, Import, Language, Limits};

use crate::Assembler;
use crate::draft::Encoding;
use crate::errors::{Result, fail, quote};
use crate::expression::{Expression, Term};
use crate::lexer::{Kind, Token};
use crate::names::Definition;
use crate::parser::opcode;
use crate::value::Value;

impl Assembler<'_> {
    pub fn directive(&mut self, key: &str, token: Token) -> Result<()> {
        match key {
            ".stack" => self.draft.program.limits.stack = self.size(Limits::MAX.stack)?,
            ".returns" => self.draft.program.limits.returns = self.size(Limits::MAX.returns)?,
            ".side" => self.draft.program.limits.side = self.size(Limits::MAX.side)?,
            ".globals" => self.draft.program.limits.globals = self.size(Limits::MAX.globals)?,
            ".memory" => {
                self.draft.program.limits.memory = self.size(Limits::MAX.memory)?;
                self.draft.memory = Some(token.span);
            }
            ".pages" => self.draft.program.most_pages = Some(self.size(u32::MAX)?),
            ".language" => self.draft.program.language = self.language()?,

            ".code" => self.draft.in_data = false,
            ".data" => self.draft.in_data = true,
            ".byte" => self.data(1)?,
            ".word" => self.data(4)?,
            ".cell" => self.data(8)?,
            ".org" => self.seek(token, |_, address| address)?,
            ".zero" => self.seek(token, |here, size| here + size)?,
            ".align" => self.seek(token, |here, size| here.next_multiple_of(size.max(1)))?,

            ".constant" => {
                self.entry_name(self.draft.constants.len())?;
                let value = self.argument()?;
                self.draft.constants.push(value);
            }
            ".function" => {
                self.entry_name(self.draft.functions.len())?;
                let function = [self.argument()?, self.argument()?];
                self.draft.functions.push(function);
            }
            ".import" => {
                self.entry_name(self.draft.program.imports().len())?;
                let name = self.string()?;
                let import = Import { name, pops: self.size(255)? as u8, pushes: self.size(255)? as u8 };
                self.draft.program.add_import(import);
            }
            ".signature" => self.signature()?,
            ".table" => self.table()?,
            ".blob" => self.blob()?,

            ".need" => self.need()?,
            ".export" => self.export()?,
            ".start" => self.draft.program.interface.start = Some(self.size(u32::MAX)?),

            ".include" => {
                let at = self.input.peek().span;
                let path = self.string()?;
                self.input.include(&path, at)?;
            }
            ".macro" => self.define_macro(token)?,
            ".endm" => return fail(token.span, "this `.endm` has no `.macro`"),
            _ => return fail(token.span, format!("unknown directive {}", quote(self.input.text(token)))),
        }
        Ok(())
    }

    fn argument(&mut self) -> Result<Expression> {
        self.input.take_mark(',');
        Expression::parse(&mut self.input)
    }

    /// An argument that cannot wait for the names further down.
    pub fn now<T>(&mut self, convert: impl Fn(&Value) -> std::result::Result<T, String>) -> Result<T> {
        let expression = self.argument()?;
        self.evaluate(&expression, convert)
    }

    pub fn size(&mut self, most: u32) -> Result<u32> {
        self.now(|value| value.up_to(most))
    }

    pub fn string(&mut self) -> Result<String> {
        self.now(|value| value.text().map(str::to_owned))
    }

    fn language(&mut self) -> Result<Language> {
        let token = self.input.take();
        match &*self.input.key(token) {
            "asm" => Ok(Language::Assembly),
            "monkey" => Ok(Language::Monkey),
            "forth" => Ok(Language::Forth),
            "wasm" => Ok(Language::WebAssembly),
            _ => self.input.unexpected(token, "`asm`, `monkey`, `forth` or `wasm`"),
        }
    }

    /// Reads the name that a table's next entry gets.
    pub fn entry_name(&mut self, index: usize) -> Result<()> {
        let name = self.word("a name")?;
        self.names.define(name, Definition::Known((index as u32).into()), &self.input)
    }

    fn data(&mut self, size: usize) -> Result<()> {
        loop {
            let value = Expression::parse(&mut self.input)?;
            match &value.terms[..] {
                [Term::Value(Value::String(bytes))] if size == 1 => {
                    self.draft.emit(bytes).or_else(|message| fail(value.span, message))?;
                }
                _ => self.emit(value, Encoding::Data(size))?,
            }
            if !self.input.take_mark(',') {
                return Ok(());
            }
        }
    }

    /// Moves to the address that `next` computes from the present one and the argument.
    fn seek(&mut self, directive: Token, next: fn(u64, u64) -> u64) -> Result<()> {
        if !self.draft.in_data {
            return fail(directive.span, "this directive places data: put `.data` before it");
        }
        let argument = self.size(Limits::MAX.memory)?;
        let address = next(self.draft.address.into(), argument.into());
        self.draft.seek(address).or_else(|message| fail(directive.span, message))
    }

    fn define_macro(&mut self, directive: Token) -> Result<()> {
        let mut parameters = HashMap::new();
        let name = self.macro_header(&mut parameters);
        let name = self.errors.check(name);
        // The body is read even after a bad header, so that its lines are not taken for code.
        let definition = self.input.record(&parameters, directive.span)?;
        if let Some(name) = name {
            self.input.macros.insert(name, Rc::new(definition));
        }
        Ok(())
    }

    fn macro_header(&mut self, parameters: &mut HashMap<String, usize>) -> Result<String> {
        let name = self.word("the macro's name")?;
        let key = self.input.key(name);
        let is_reserved = opcode(&key).is_some_and(|opcode| opcode.edition() == Edition::First);
        if is_reserved || key.starts_with('.') || self.input.macros.contains_key(&key) {
            let name_text = quote(self.input.text(name));
            return fail(
                name.span,
                format!("{name_text} is taken by an instruction, a directive or a macro"),
            );
        }
        while self.input.peek().kind != Kind::EndOfLine {
            self.input.take_mark(',');
            let parameter = self.word("a parameter's name")?;
            let index = parameters.len();
            if *parameters.entry(self.input.key(parameter)).or_insert(index) != index {
                return fail(parameter.span, "two parameters have this name");
            }
        }
        Ok(key)
    }
}
