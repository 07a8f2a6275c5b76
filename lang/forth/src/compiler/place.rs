//! Puts bodies into the program, and finds words from their code and their tokens.

use lockstep_bytecode::{Builder, Function, Opcode, TOKEN_BASE};
use lockstep_runtime::TrapKind;

use crate::code::body::{Body, INLINE_LIMIT, LOOP_INLINE_LIMIT, Op, Reach, Routine, THROW, WordId, with};
use crate::code::definition::Definition;
use crate::code::floats::{self, Floats};
use crate::code::returns::Survey;
use crate::data::layout::{RETURN_TOKENS, THROWN};
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::word::{Action, Code, Word};
use crate::system::state::{Catch, Forth, Inlined};

/// The most bytes of code, so that a word that defines words for ever meets an error.
const MAX_CODE: u32 = 1 << 27;

impl Forth {
    /// The code of `word`. Most kinds of word get theirs only when this is first asked.
    pub(crate) fn code(&mut self, word: WordId) -> Result<Code> {
        if let Some(code) = &self.dictionary[word].code {
            return Ok(code.clone());
        }
        let mut definition = Definition::default();
        self.expand(&mut definition, word)?;
        self.place(word, &definition.body, Survey::of(&definition.body, false).reach, false)
    }

    /// Where `execute` and the interpreter start `word`. They have all floats in memory, and no token of their own.
    pub(crate) fn entry(&mut self, word: WordId) -> Result<u32> {
        let code = self.code(word)?;
        if code.floats.is_none_or(|floats| floats == Floats::default()) && !code.reach.leaves {
            return Ok(code.range.start);
        }
        if let Some(entry) = code.entry {
            return Ok(entry);
        }
        let (outer, mut definition) = (self.add_variant(word), Definition::default());
        definition.emit([Op::Flush]);
        self.append_call(&mut definition, word)?;
        if code.reach.leaves {
            let token = [Op::Push(RETURN_TOKENS + u64::from(outer.0)), with(Opcode::ToSide, 0)];
            definition.body.surround(&token, &[with(Opcode::Leave, 1)]);
        }
        let entry = self.place(outer, &definition.body, Reach::default(), code.reach.leaves)?.range.start;
        self.dictionary[word].code = Some(Code { entry: Some(entry), ..code });
        Ok(entry)
    }

    /// Adds an internal word, for other code that runs `word`.
    pub(crate) fn add_variant(&mut self, word: WordId) -> WordId {
        let Word { name, location, .. } = &self.dictionary[word];
        self.dictionary.add(Word {
            internal: true,
            location: *location,
            ..Word::new(name, Action::Colon(None))
        })
    }

    /// The execution token of `word`. That of an unfinished definition throws until it is finished.
    pub(crate) fn token(&mut self, word: WordId) -> Result<u64> {
        let function = match self.dictionary[word] {
            Word { function: Some(function), .. } => function,
            Word { ref action, ref code, .. } => {
                let unfinished = matches!(action, Action::Colon(None)) && code.is_none();
                let runs = if unfinished { self.known("(unfinished)") } else { word };
                let offset = self.entry(runs)?;
                self.tokens.push(word);
                *self.dictionary[word]
                    .function
                    .insert(self.program.add_function(Function { offset, arity: 0 }))
            }
        };
        Ok(TOKEN_BASE + u64::from(function))
    }

    /// Makes a token that was taken before follow a change of its word.
    pub(crate) fn follow_with_token(&mut self, word: WordId) -> Result {
        if let Some(function) = self.dictionary[word].function {
            let entry = self.entry(word)?;
            self.program.retarget(function, entry);
        }
        Ok(())
    }

    /// Pops an execution token, and gives its word.
    pub(crate) fn pop_token(&mut self) -> Result<WordId> {
        let [token] = self.pop()?;
        Ok(self.word_of(token).ok_or(TrapKind::InvalidToken)?)
    }

    pub(crate) fn word_of(&self, token: u64) -> Option<WordId> {
        self.tokens.get(usize::try_from(token.wrapping_sub(TOKEN_BASE)).ok()?).copied()
    }

    /// The word whose code holds `offset`.
    pub(crate) fn word_around(&self, offset: u32) -> Option<WordId> {
        self.entries[..self.entries.partition_point(|&(at, _)| at <= offset)].last().map(|&(_, word)| word)
    }

    /// The copies of other words that hold `offset`, innermost first.
    pub(crate) fn copies_around(&self, offset: u32) -> impl Iterator<Item = &Inlined> {
        let later = &self.inlined[self.inlined.partition_point(|copy| copy.code.end <= offset)..];
        // A copy is short, so those that enclose the offset all end soon after it.
        later.iter().take(LOOP_INLINE_LIMIT).filter(move |copy| copy.code.contains(&offset))
    }

    /// Adds `body` to the program as the code of `word`.
    pub(crate) fn place(&mut self, word: WordId, body: &Body, reach: Reach, has_token: bool) -> Result<Code> {
        let floats = Floats::of(body);
        let rewritten = floats::rewrite(body, floats);
        let body = rewritten.as_ref().unwrap_or(body);
        let mut routines = Vec::new();
        for &(op, _) in &body.ops {
            let routine = match op {
                Op::Routine(routine) => routine,
                Op::Catch => Routine::Recover,
                _ => continue,
            };
            let word = self.known(routine.name());
            routines.push(self.code(word)?.range.start);
        }
        let start = self.program.end();
        if start > MAX_CODE {
            return Err(Throw::new(
                code::DICTIONARY_OVERFLOW,
                "dictionary overflow: more than 128 MiB of code",
            ));
        }
        self.encode(word, body, routines);
        self.entries.push((start, word));
        let code = Code {
            range: start..self.program.end(),
            floats,
            reach,
            has_token,
            brief: is_brief(body),
            entry: None,
        };
        Ok(self.dictionary[word].code.insert(code).clone())
    }

    /// `routines` are the targets of the calls of routines, in their order.
    fn encode(&mut self, word: WordId, body: &Body, routines: Vec<u32>) {
        let (start, mut builder, mut routines) =
            (self.program.end(), Builder::default(), routines.into_iter());
        builder.name(&*self.dictionary[word].name).locate(self.dictionary[word].location);
        if !self.options.inline && matches!(body.ops.first(), Some((Op::Bind(_), _))) {
            // A loop back to the very start would look like another run of the word.
            builder.emit(Opcode::Nop);
        }
        let mut routine = || routines.next().expect("each has a target");
        let labels: Vec<_> = (0..body.labels).map(|_| builder.label()).collect();
        let mut copying = Vec::new();
        for &(op, location) in &body.ops {
            let offset = start + builder.locate(location).size() as u32;
            match op {
                Op::Plain(instruction) => _ = builder.emit(instruction),
                Op::Push(cell) => _ = builder.push(cell as i64, &mut self.program),
                Op::Jump(opcode, label) => _ = builder.emit_to(opcode, labels[label.0 as usize]),
                Op::Bind(label) => _ = builder.bind(labels[label.0 as usize]),
                Op::Exit => _ = builder.emit(Opcode::Ret),
                Op::Recurse => _ = builder.emit_with(Opcode::Call, start),
                THROW => {
                    builder
                        .emit_with(Opcode::Store, THROWN)
                        .emit(Opcode::Unwind)
                        .emit_with(Opcode::Call, routine());
                    // It is never reached, and tells engines so.
                    builder.emit(Opcode::Halt);
                }
                Op::Routine(_) => _ = builder.emit_with(Opcode::Call, routine()),
                Op::DupIfNonZero => {
                    let zero = builder.label();
                    builder.emit(Opcode::Dup).emit_to(Opcode::Jz, zero).emit(Opcode::Dup).bind(zero);
                }
                Op::Catch => {
                    let [returned, end] = [builder.label(), builder.label()];
                    builder.emit(Opcode::Try).emit_with(Opcode::Load, THROWN).emit_to(Opcode::Jz, returned);
                    builder.emit_with(Opcode::Call, routine()).emit_to(Opcode::Jmp, end);
                    let end =
                        start + builder.bind(returned).emit_with(Opcode::Push, 0).bind(end).size() as u32;
                    self.catches.push(Catch { call: offset, end });
                }
                Op::BeginCopy(word) => copying.push(Inlined { code: offset..offset, word, call: location }),
                Op::EndCopy => {
                    self.inlined
                        .extend(copying.pop().map(|copy| Inlined { code: copy.code.start..offset, ..copy }));
                }
                Op::Flush | Op::Reach(_) => {}
                Op::ToFloat
                | Op::FromFloat
                | Op::BorrowFloat
                | Op::Get(_)
                | Op::Set(_)
                | Op::Address(_)
                | Op::Expire(_) => {
                    unreachable!("floats and locals have been rewritten")
                }
            }
        }
        builder.emit(Opcode::Ret);
        builder
            .finish(&mut self.program)
            .expect("all structures are closed, and the code is within its limit");
    }
}

/// Whether a body is short, has no loop, and calls only routines.
fn is_brief(body: &Body) -> bool {
    body.ops.len() <= INLINE_LIMIT
        && body.ops.iter().enumerate().all(|(index, &(op, _))| match op {
            Op::Jump(_, label) => body.ops[index..].iter().any(|&(later, _)| later == Op::Bind(label)),
            Op::Plain(plain) => !matches!(plain.opcode, Opcode::Call | Opcode::CallToken),
            _ => !matches!(op, Op::Recurse | Op::Catch),
        })
}
