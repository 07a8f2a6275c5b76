//! Labels and other names. One may be used before the line that defines it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use crate::errors::{Error, Errors, Result};
use crate::expression::Expression;
use crate::input::Input;
use crate::lexer::Token;
use crate::name::{Key, Name};
use crate::value::Value;

pub enum Definition {
    Known(Value),
    /// An `EQU` that nothing has needed yet.
    Pending(Expression),
    /// An `EQU` that waits for the names in it.
    Started,
    Failed,
}

#[derive(Default)]
pub struct Names {
    definitions: HashMap<Key, Definition>,
    /// Every `EQU`, so that one with an error is reported even if nothing uses it.
    equates: Vec<Key>,
    /// Whether the whole source has been read.
    complete: bool,
}

impl Names {
    pub fn define(&mut self, token: Token, definition: Definition, input: &Input) -> Result<()> {
        let name = Name::of(token, input);
        let Entry::Vacant(entry) = self.definitions.entry(name.key.clone()) else {
            return name.fail(input, "is defined twice: duplicate label or name");
        };
        if let Definition::Pending(_) = entry.insert(definition) {
            self.equates.push(name.key);
        }
        Ok(())
    }

    /// Notes that no more names will come.
    pub fn close(&mut self, input: &Input, errors: &mut Errors) {
        self.complete = true;
        for key in std::mem::take(&mut self.equates) {
            self.resolve(key, input, errors);
        }
    }

    pub fn evaluate(&mut self, expression: &Expression, input: &Input, errors: &mut Errors) -> Result<Value> {
        if !self.complete {
            expression.names().for_each(|name| self.resolve(name.key.clone(), input, errors));
        }
        self.compute(expression, input)
    }

    /// Computes an `EQU`, after those that it depends on: a depth-first search on a stack of its own.
    fn resolve(&mut self, key: Key, input: &Input, errors: &mut Errors) {
        let mut work = vec![(key, None)];
        while let Some((key, ready)) = work.pop() {
            if let Some(expression) = ready {
                let value = errors.check(self.compute(&expression, input));
                self.definitions.insert(key, value.map_or(Definition::Failed, Definition::Known));
            } else if let Some(definition @ Definition::Pending(_)) = self.definitions.get_mut(&key)
                && let Definition::Pending(expression) = std::mem::replace(definition, Definition::Started)
            {
                let needs: Vec<_> = expression.names().map(|name| (name.key.clone(), None)).collect();
                work.push((key, Some(expression)));
                work.extend(needs);
            }
        }
    }

    fn compute(&self, expression: &Expression, input: &Input) -> Result<Value> {
        expression.compute(|name| match self.definitions.get(&name.key) {
            Some(Definition::Known(value)) => Ok(value.clone()),
            Some(Definition::Failed) => Err(Error::Consequence),
            Some(_) => name.fail(input, "is defined in terms of itself"),
            None if input.abandoned => Err(Error::Consequence),
            None if self.complete => name.fail(input, "is an undefined label or name"),
            None => name.fail(input, "must be defined before the directive that needs it"),
        })
    }
}
