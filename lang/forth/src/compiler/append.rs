//! Compiles words into definitions.

use std::sync::Arc;

use lockstep_bytecode::Opcode;

use crate::code::body::{Op, Reach, WordId, op, with};
use crate::code::definition::Definition;
use crate::code::locals;
use crate::code::returns::{self, Survey};
use crate::data::layout::RETURN_TOKENS;
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::word::Action;
use crate::system::state::{Forth, Open, Recipe};

/// The most operations in one definition, so that a word that compiles for ever meets an error.
const MAX_OPS: usize = 1 << 22;
/// A definition that has grown to this many operations calls other definitions, however short they are.
const MAX_OPS_TO_INLINE: usize = 1 << 14;

impl Forth {
    /// The open definition, ready for operations from the place that the interpreter has reached.
    pub(crate) fn definition(&mut self) -> Result<&mut Definition> {
        let location = self.location();
        let Open { definition, .. } = self.open.as_mut().ok_or_else(Throw::compile_only)?;
        if definition.body.ops.len() + definition.control.len() > MAX_OPS {
            return Err(Throw::new(
                code::DICTIONARY_OVERFLOW,
                "dictionary overflow: the definition is too long",
            ));
        }
        definition.location = location;
        Ok(definition)
    }

    pub(crate) fn emit(&mut self, ops: impl IntoIterator<Item = Op>) -> Result {
        self.definition().map(|definition| definition.emit(ops))
    }

    pub(crate) fn compile_literals(&mut self, cells: &[u64]) -> Result {
        self.emit(cells.iter().copied().map(Op::Push))
    }

    /// Adds a use of `word` to the open definition.
    pub(crate) fn compile(&mut self, word: WordId) -> Result {
        self.dictionary[word].compiled += 1;
        self.dictionary[word].bound = true;
        if self.open.as_ref().is_some_and(|open| open.part == word) {
            return self.emit([Op::Recurse]);
        }
        self.compile_as(word, self.options.inline)
    }

    /// Adds a standard word that the source does not name, as `."` adds `type`.
    pub(crate) fn compile_standard(&mut self, name: &str) -> Result {
        let word = self.known(name);
        self.compile_as(word, true)
    }

    fn compile_as(&mut self, word: WordId, inline: bool) -> Result {
        let mut definition = std::mem::take(self.definition()?);
        let outcome = self.append(&mut definition, word, inline);
        self.open.as_mut().expect("a definition was open just now").definition = definition;
        outcome
    }

    /// Adds a use of `word` to any definition: a copy if `inline` allows it and the word is short, else a call.
    pub(crate) fn append(&mut self, definition: &mut Definition, word: WordId, inline: bool) -> Result {
        let copy = match &self.dictionary[word].action {
            Action::Exit => true,
            Action::Colon(None) => false,
            Action::Colon(Some(body)) => {
                inline
                    && definition.body.ops.len() < MAX_OPS_TO_INLINE
                    && body.is_inlinable(definition.is_in_short_loop())
            }
            Action::Inline(_, body) => inline && body.is_inlinable(false) && !body.is_heavy(),
            _ => inline,
        };
        if copy { self.expand(definition, word) } else { self.append_call(definition, word) }
    }

    pub(crate) fn append_call(&mut self, definition: &mut Definition, word: WordId) -> Result {
        let code = self.code(word)?;
        let call = with(Opcode::Call, code.range.start);
        let reach = (code.reach != Reach::default()).then_some(Op::Reach(code.reach));
        match code.floats {
            Some(floats) => {
                definition.emit(floats.arguments().chain(reach).chain([call]).chain(floats.results()))
            }
            None => definition.emit([Op::Flush].into_iter().chain(reach).chain([call])),
        }
        Ok(())
    }

    /// Adds the operations that `word` stands for.
    pub(crate) fn expand(&mut self, definition: &mut Definition, word: WordId) -> Result {
        match self.dictionary[word].action.clone() {
            Action::Colon(None) => {
                let message = format!("`{}` is not finished", self.dictionary[word].name);
                return Err(Throw::new(code::UNSUPPORTED, message));
            }
            Action::Colon(Some(body)) => {
                definition.emit([Op::BeginCopy(word)]);
                definition.splice(&body);
                definition.emit([Op::EndCopy]);
            }
            Action::Inline(_, body) => definition.splice(&body),
            Action::Constant(cell) => definition.emit([Op::Push(cell)]),
            Action::TwoConstant(cells) => definition.emit(cells.map(Op::Push)),
            // Only the latest word can get new `does>` code, and no finished definition has copied that one.
            Action::Created { address, does } => {
                definition.emit([Op::Push(address)]);
                if let Some(does) = does {
                    self.append(definition, does, self.options.inline)?;
                }
            }
            Action::Value(globals) => definition.emit(globals.map(|global| with(Opcode::Load, global))),
            Action::FloatValue(global) => definition.emit([with(Opcode::Load, global), Op::ToFloat]),
            Action::Deferred(global) => definition.emit([with(Opcode::Load, global), op(Opcode::CallToken)]),
            Action::Stored { address, holds, .. } => {
                definition.emit([Op::Push(address)]);
                let fetch = self.known(holds.fetch());
                self.append(definition, fetch, true)?;
            }
            Action::Exit => definition.emit([Op::Exit]),
            Action::Host(import) => {
                let floats =
                    matches!(self.imports[import as usize], Some(Recipe::Native(native)) if native.floats);
                definition.emit(floats.then_some(Op::Flush).into_iter().chain([with(Opcode::Host, import)]));
            }
        }
        Ok(())
    }

    /// Makes code of the part of the open definition that `;` or `does>` has just ended.
    pub(crate) fn finish_part(&mut self) -> Result {
        self.definition()?.check_closed()?;
        let open = self.open.as_mut().expect("a definition was open just now");
        let (part, Definition { mut body, sight, .. }) = (open.part, std::mem::take(&mut open.definition));
        sight.settle(&mut body);
        let survey = Survey::of(&body, true);
        let has_token = survey.needs_token();
        locals::place(&mut body, survey.depths.as_deref().filter(|_| !has_token));
        if has_token {
            returns::guard(&mut body, RETURN_TOKENS + u64::from(part.0), survey.reach.leaves);
        }
        self.place(part, &body, survey.beyond_token(), has_token)?;
        // A copy whose depth on the return stack is not known would make the same of its caller.
        if self.options.inline && body.is_inlinable(true) && survey.depths.is_some() {
            body.ops.shrink_to_fit();
            self.dictionary[part].action = Action::Colon(Some(Arc::new(body)));
        }
        self.follow_with_token(part)
    }
}
