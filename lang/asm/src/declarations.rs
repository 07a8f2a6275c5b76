//! The directives for what procedures need: signatures, tables, blobs, and the typed interface to the host.

use lockstep_bytecode::{Global, Item, Need, Signature, Table, Type};

use crate::Assembler;
use crate::errors::{Result, fail};
use crate::lexer::Kind;
use crate::value::Value;

impl Assembler<'_> {
    /// `.signature NAME, (i32, f64) -> (i64)`
    pub fn signature(&mut self) -> Result<()> {
        self.entry_name(self.draft.program.signatures.len())?;
        self.input.take_mark(',');
        let parameters = self.types()?;
        self.expect("-", "`->`")?;
        self.expect(">", "`->`")?;
        let results = self.types()?;
        self.draft.program.signatures.push(Signature { parameters, results });
        Ok(())
    }

    /// `.table NAME, size, most, cell...`
    pub fn table(&mut self) -> Result<()> {
        self.entry_name(self.draft.program.tables.len())?;
        let at = self.input.peek().span;
        let (size, most) = (self.size(Table::MAX)?, self.size(u32::MAX)?);
        let cells = self.list(Value::cell)?;
        if cells.len() > size as usize {
            return fail(at, format!("the table has {size} cells, and is given {}", cells.len()));
        }
        self.draft.program.tables.push(Table { size, most, cells });
        Ok(())
    }

    /// `.blob NAME, byte or string...`
    pub fn blob(&mut self) -> Result<()> {
        self.entry_name(self.draft.program.blobs.len())?;
        let pieces = self.list(|value| match value {
            Value::String(bytes) => Ok(bytes.to_vec()),
            _ => Ok(vec![value.bits(8)? as u8]),
        })?;
        self.draft.program.blobs.push(pieces.concat().into());
        Ok(())
    }

    /// `.need "module", "name", item`
    pub fn need(&mut self) -> Result<()> {
        let need = Need { module: self.string()?, name: self.string()?, item: self.item()? };
        self.draft.program.interface.needs.push(need);
        Ok(())
    }

    /// `.export "name", item`
    pub fn export(&mut self) -> Result<()> {
        let export = (self.string()?, self.item()?);
        self.draft.program.interface.exports.push(export);
        Ok(())
    }

    fn item(&mut self) -> Result<Item> {
        self.input.take_mark(',');
        let class = self.input.take();
        let mutable = match &*self.input.key(class) {
            "function" => {
                return Ok(Item::Function { index: self.size(u32::MAX)?, signature: self.size(u32::MAX)? });
            }
            "global" => false,
            "mutable" => true,
            _ => return self.input.unexpected(class, "`function`, `global` or `mutable`"),
        };
        Ok(Item::Global(Global { cell: self.size(u32::MAX)?, kind: self.kind()?, mutable }))
    }

    /// The rest of the arguments, each after a comma, which may end a line.
    fn list<T>(&mut self, convert: impl Fn(&Value) -> std::result::Result<T, String>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while self.input.take_mark(',') {
            if self.input.peek().kind == Kind::EndOfLine {
                self.input.next_line_here();
            }
            items.push(self.now(&convert)?);
        }
        Ok(items)
    }

    fn types(&mut self) -> Result<Vec<Type>> {
        self.expect("(", "`(`")?;
        let mut types = Vec::new();
        while !self.input.take_mark(')') {
            types.push(self.kind()?);
        }
        Ok(types)
    }

    fn kind(&mut self) -> Result<Type> {
        self.input.take_mark(',');
        let token = self.input.take();
        match Type::ALL.into_iter().find(|kind| self.input.is_word(token, kind.name())) {
            Some(kind) => Ok(kind),
            None => self.input.unexpected(token, "`i32`, `i64`, `f32`, `f64`, `funcref` or `externref`"),
        }
    }

    fn expect(&mut self, text: &str, wanted: &str) -> Result<()> {
        let token = self.input.take();
        if self.input.text(token) == text { Ok(()) } else { self.input.unexpected(token, wanted) }
    }
}
