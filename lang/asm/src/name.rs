//! A name, as the source has it.

use crate::errors::{Result, fail, quote};
use crate::input::Input;
use crate::lexer::Token;

/// One mention of a name.
pub struct Name {
    pub key: Key,
    pub token: Token,
}

/// The name in lower case, and its scope.
pub type Key = (String, u32);

impl Name {
    pub fn of(token: Token, input: &Input) -> Name {
        Name { key: (input.key(token), token.scope), token }
    }

    pub fn fail<T>(&self, input: &Input, complaint: &str) -> Result<T> {
        fail(self.token.span, format!("{} {complaint}", quote(input.text(self.token))))
    }
}
