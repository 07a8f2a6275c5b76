//! Compiles words into definitions, and definitions into the program.

use std::ops::Range;
use std::sync::Arc;

use lockstep_bytecode::{Builder, Function, Location, Opcode, TOKEN_BASE};
use lockstep_runtime::TrapKind;

use crate::definition::{Body, Definition, Op, op, with};
use crate::dictionary::{Action, WordId};
use crate::exception::{Result, Throw, code};
use crate::{Forth, space};

/// The most operations in one definition, so that a word that compiles for ever meets an error.
const MAX_OPS: usize = 1 << 22;
/// A definition that has grown to this many operations calls other definitions, however short they are.
const MAX_OPS_TO_INLINE: usize = 1 << 14;
/// The most bytes of code, so that a word that defines words for ever meets an error.
const MAX_CODE: u32 = 1 << 27;

/// The colon definition that is being compiled.
pub struct Open {
    /// The word that `:` or `:noname` began.
    pub word: WordId,
    /// The name that `;` reveals it by, if it has one.
    pub name: Option<Vec<u8>>,
    /// The word that gets the code now being compiled: `word` itself, or its latest `does>` part.
    pub part: WordId,
    pub definition: Definition,
}

/// Code that is a copy of `word`, put where the source calls it.
pub struct Inlined {
    pub code: Range<u32>,
    pub word: WordId,
    pub call: Location,
}

impl Forth {
    pub(crate) fn is_compiling(&self) -> bool {
        self.variable(space::STATE) != 0
    }

    pub(crate) fn set_compiling(&mut self, compiling: bool) {
        self.set_variable(space::STATE, crate::system::flag(compiling));
    }

    pub(crate) fn abandon_definition(&mut self) {
        self.open = None;
        self.set_compiling(false);
    }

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

    pub(crate) fn compile_literals(&mut self, cells: &[u64]) -> Result {
        self.definition().map(|definition| definition.emit(cells.iter().copied().map(Op::Push)))
    }

    /// Adds a use of `word` to the open definition.
    pub(crate) fn compile(&mut self, word: WordId) -> Result {
        self.dictionary[word].compiled += 1;
        self.compile_as(word, self.options.inline)
    }

    /// Adds a standard word that the source does not name, as `."` adds `type`.
    pub(crate) fn compile_standard(&mut self, name: &str) -> Result {
        let word = self.standard(name).expect("the compiler names only words that exist");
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
            Action::Colon(body) => inline && body.is_some() && definition.body.ops.len() < MAX_OPS_TO_INLINE,
            Action::Library(body) => inline && body.is_inlinable() && !body.is_heavy(),
            _ => inline,
        };
        if copy {
            return self.expand(definition, word);
        }
        definition.emit([with(Opcode::Call, self.entry(word)?)]);
        Ok(())
    }

    /// Adds the operations that `word` stands for.
    fn expand(&mut self, definition: &mut Definition, word: WordId) -> Result {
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
            Action::Library(body) => definition.splice(&body),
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
            Action::Deferred(global) => definition.emit([with(Opcode::Load, global), op(Opcode::CallToken)]),
            Action::Marker { .. } => {
                definition.emit([Op::Push(word.0.into())]);
                let forget = self.standard("(forget)").expect("it is a native word");
                self.expand(definition, forget)?;
            }
            Action::Exit => definition.emit([Op::Exit]),
            Action::Native(import, _) | Action::Control(import, _) | Action::Host(import) => {
                definition.emit([with(Opcode::Host, import)]);
            }
        }
        Ok(())
    }

    /// Where the code of `word` starts. Most kinds of word get code only when this is first asked.
    pub(crate) fn entry(&mut self, word: WordId) -> Result<u32> {
        if let Some(code) = &self.dictionary[word].code {
            return Ok(code.start);
        }
        let mut definition = Definition::default();
        self.expand(&mut definition, word)?;
        self.place(word, &definition.body, None)
    }

    /// Gives every word that the program has named its code and a place in the function table, which is
    /// where listings look for what to show.
    pub fn compile_all_words(&mut self) {
        for word in self.dictionary.named().collect::<Vec<_>>() {
            // A listing can do without the words for which there is no room.
            _ = self.token(word);
        }
    }

    /// The execution token of `word`.
    pub(crate) fn token(&mut self, word: WordId) -> Result<u64> {
        let function = match self.dictionary[word].function {
            Some(function) => function,
            None => {
                let offset = self.entry(word)?;
                self.tokens.push(word);
                *self.dictionary[word]
                    .function
                    .insert(self.program.add_function(Function { offset, arity: 0 }))
            }
        };
        Ok(TOKEN_BASE + u64::from(function))
    }

    /// Pops an execution token, and gives its word.
    pub(crate) fn pop_token(&mut self) -> Result<WordId> {
        let [token] = self.pop()?;
        let index = usize::try_from(token.wrapping_sub(TOKEN_BASE)).ok();
        Ok(*index.and_then(|index| self.tokens.get(index)).ok_or(TrapKind::InvalidToken)?)
    }

    /// Makes code of the part of the open definition that `;` or `does>` has just ended.
    pub(crate) fn finish_part(&mut self) -> Result {
        self.definition()?.check_closed()?;
        let open = self.open.as_mut().expect("a definition was open just now");
        let (word, part, mut body) = (open.word, open.part, std::mem::take(&mut open.definition).body);
        let recursion = self.dictionary[word].code.as_ref().map(|code| code.start);
        self.place(part, &body, recursion)?;
        if self.options.inline && body.is_inlinable() {
            body.ops.shrink_to_fit();
            self.dictionary[part].action = Action::Colon(Some(Arc::new(body)));
        }
        Ok(())
    }

    /// Adds `body` to the program as the code of `word`. `recurse` goes to its start, or else to `recursion`.
    fn place(&mut self, word: WordId, body: &Body, recursion: Option<u32>) -> Result<u32> {
        let start = self.program.end();
        if start > MAX_CODE {
            return Err(Throw::new(
                code::DICTIONARY_OVERFLOW,
                "dictionary overflow: more than 128 MiB of code",
            ));
        }
        let mut builder = Builder::default();
        builder.name(&*self.dictionary[word].name).locate(self.dictionary[word].location);
        if !self.options.inline && matches!(body.ops.first(), Some((Op::Bind(_), _))) {
            // A loop back to the very start would look like another run of the word.
            builder.emit(Opcode::Nop);
        }
        let labels: Vec<_> = (0..body.labels).map(|_| builder.label()).collect();
        let (mut copying, mut copies) = (Vec::new(), Vec::new());
        for &(op, location) in &body.ops {
            let offset = start + builder.locate(location).size() as u32;
            match op {
                Op::Plain(instruction) => _ = builder.emit(instruction),
                Op::Push(cell) => _ = builder.push(cell as i64, &mut self.program),
                Op::Jump(opcode, label) => _ = builder.emit_to(opcode, labels[label.0 as usize]),
                Op::Bind(label) => _ = builder.bind(labels[label.0 as usize]),
                Op::Exit => _ = builder.emit(Opcode::Ret),
                Op::Recurse => _ = builder.emit_with(Opcode::Call, recursion.unwrap_or(start)),
                Op::DupIfNonZero => {
                    let zero = builder.label();
                    builder.emit(Opcode::Dup).emit_to(Opcode::Jz, zero).emit(Opcode::Dup).bind(zero);
                }
                Op::BeginCopy(word) => copying.push(Inlined { code: offset..offset, word, call: location }),
                Op::EndCopy => {
                    copies
                        .extend(copying.pop().map(|copy| Inlined { code: copy.code.start..offset, ..copy }));
                }
            }
        }
        builder.emit(Opcode::Ret);
        builder
            .finish(&mut self.program)
            .expect("all structures are closed, and the code is within its limit");
        self.inlined.append(&mut copies);
        self.entries.push((start, word));
        self.dictionary[word].code = Some(start..self.program.end());
        Ok(start)
    }
}
