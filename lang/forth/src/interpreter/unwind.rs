//! Ends calls early: for a `throw`, and for a word that has dropped its return address.
//!
//! `catch` and `throw` are bytecode. The host does their work only for a trap, for a throw of its own, and for one that
//! must pass through the text interpreter. `catch` keeps what it must restore on the side stack, under a mark, and the host
//! knows it by its return address. A trap leaves the machine as it was before the instruction, so unwinding only has to
//! cut back the stacks.

use lockstep_bytecode::{Family, Instruction, Opcode};
use lockstep_runtime::{HOST_RETURN, TrapKind};

use crate::data::layout::{
    ABORT_TEXT, CATCH_MARK, FLOAT_TOP, FLOATS, LOCALS_TOP, RETURN_TOKENS, Span, THROWN,
};
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::word::{Action, Code};
use crate::system::state::{Catch, Forth};

/// How many cells `catch` keeps on the side stack.
const FRAME: usize = 5;

/// The code that `exception` gives first, as in gforth. Later ones count down.
const FIRST_NAMED: i64 = -2051;
const MAX_NAMED: usize = 1 << 12;

/// The messages of the codes that `exception` has given.
#[derive(Clone, Default)]
struct Named(Vec<String>);

impl Forth {
    /// Gives a new code, which has this message if nothing catches it.
    pub(crate) fn name_exception(&mut self, message: &[u8]) -> Result<i64> {
        let Named(messages) = self.kept();
        if messages.len() == MAX_NAMED {
            return Err(Throw::new(code::DICTIONARY_OVERFLOW, "dictionary overflow: too many exceptions"));
        }
        messages.push(format!("{:.1000}", String::from_utf8_lossy(message)));
        Ok(FIRST_NAMED + 1 - messages.len() as i64)
    }

    /// The exception that `throw` raises. One that was caught and is now thrown on keeps its message.
    pub(crate) fn thrown(&mut self) -> Result<Throw> {
        let code = self.global(THROWN) as i64;
        let text = Span { length: self.variable(ABORT_TEXT), address: self.variable(ABORT_TEXT + 8) };
        if code == code::ABORT_QUOTE && text.address != 0 {
            return Ok(Throw::new(code, String::from_utf8_lossy(self.bytes(text)?).into_owned()));
        }
        if let Some(message) = self.kept::<Named>().0.get(FIRST_NAMED.wrapping_sub(code) as usize) {
            return Ok(Throw::new(code, message.clone()));
        }
        let again = self.caught.take_if(|caught| caught.code == code);
        Ok(again.map_or_else(|| Throw::standard(code), |caught| Throw::new(code, caught.message)))
    }

    fn catch_at(&self, return_address: u32) -> Option<Catch> {
        let index =
            self.catches.binary_search_by_key(&return_address, |catch| catch.call + Opcode::Try.size());
        index.ok().map(|index| self.catches[index])
    }

    /// The innermost `catch`, and how many calls are in progress outside it.
    fn innermost_catch(&self, trapped_at: Option<u32>) -> Option<(Catch, usize)> {
        let returns = &self.machine.returns;
        // The instructions of `catch` itself can trap too: the call of a bad token, and the push of its result.
        let own = trapped_at.and_then(|at| {
            self.catches
                .get(self.catches.partition_point(|catch| catch.end <= at))
                .filter(|catch| catch.call <= at)
        });
        own.map(|&catch| (catch, returns.len())).or_else(|| {
            returns
                .iter()
                .enumerate()
                .skip(self.floor.returns)
                .rev()
                .find_map(|(calls, &address)| Some((self.catch_at(address)?, calls)))
        })
    }

    /// Hands an exception to the innermost `catch`, or gives it back if there is none.
    pub(crate) fn unwind(&mut self, throw: Throw, trapped_at: Option<u32>) -> Result {
        self.set_global(THROWN, 0);
        // A program that nobody reads any more must end.
        let catch = self.innermost_catch(trapped_at).filter(|_| throw.kind != TrapKind::OutputClosed);
        let Some((catch, calls)) = catch else { return Err(throw) };
        self.drop_inputs(self.inputs.partition_point(|input| input.returns <= calls));
        self.restore_frame();
        self.machine.returns.truncate(calls);
        (self.machine.pc, self.running) = (catch.end, true);
        self.push([throw.code as u64])?;
        self.caught = Some(throw);
        Ok(())
    }

    /// Cuts the side stack back to the cells of the innermost `catch`, and restores what they say.
    fn restore_frame(&mut self) {
        let side = &mut self.machine.side;
        let found = side.cells().windows(FRAME).rposition(|cells| cells[FRAME - 1] == CATCH_MARK);
        let Some(start) = found else {
            // A word has run away with them, and so nothing can be restored.
            let stack = &mut self.machine.stack;
            stack.resize(stack.height().min(stack.limit() - 1));
            return side.resize(FRAME);
        };
        side.resize(start + FRAME);
        let [depth, floats, locals, begun, _] = *side.cells().last_chunk().expect("they were just found");
        self.machine.stack.resize((depth.saturating_sub(1) as usize).min(self.machine.stack.limit() - 1));
        self.set_global(FLOAT_TOP, floats.clamp(FLOATS.start, FLOATS.end));
        self.set_global(LOCALS_TOP, locals);
        self.abandon_definition(begun);
    }

    /// Drops the open definition, unless it is among the first `begun`.
    pub(crate) fn abandon_definition(&mut self, begun: u64) {
        if self.open.take_if(|open| open.serial >= begun).is_some() {
            self.set_compiling(false);
        }
    }

    /// Makes a word that has dropped its token return from its caller, or from further out if it has dropped more.
    pub(crate) fn leave_caller(&mut self) -> Result {
        // The last return address leads back into that word, and the one before it is the word's own.
        let own = self.machine.returns.len().saturating_sub(2);
        let (mut calls, mut side) = (own, self.machine.side.height());
        let target = loop {
            let address = self.machine.returns.get(calls).copied().filter(|&address| address != HOST_RETURN);
            let address = address
                .filter(|&address| self.catch_at(address).is_none() && calls > 0)
                .ok_or_else(no_caller)?;
            let id = self.word_around(address - 1).ok_or_else(no_caller)?;
            let caller = &self.dictionary[id];
            let code = caller.code.as_ref().ok_or_else(no_caller)?;
            let is_colon = matches!(caller.action, Action::Colon(_)) && !caller.internal;
            let on_top = self.machine.side.cells()[..side].last() == Some(&(RETURN_TOKENS + u64::from(id.0)));
            calls -= 1;
            side -= usize::from(on_top);
            // If the word was reached by its execution token, nothing has kept its caller from being copied.
            let copy = self.copies_around(address - 1).next();
            let tidy = match code.has_token && copy.is_none() {
                true => on_top || code.reach.leaves,
                false => !self.uses(code, |instruction| instruction.opcode.family() == Family::Side),
            };
            if !tidy
                || self.uses(code, |instruction| instruction == Instruction::new(Opcode::Store, LOCALS_TOP))
            {
                let message = format!(
                    "return stack imbalance: `{}` cannot be left, since it has cells or locals of its own",
                    caller.name
                );
                return Err(Throw::new(code::RETURN_IMBALANCE, message));
            }
            match copy {
                Some(copy) => {
                    calls += 1;
                    break copy.code.end;
                }
                _ if is_colon && (on_top || !code.has_token) => break self.machine.returns[calls],
                _ => {}
            }
        };
        self.machine.side.resize(side);
        self.machine.returns.splice(calls..=own, [target]);
        Ok(())
    }

    fn uses(&self, code: &Code, wanted: impl Fn(Instruction) -> bool) -> bool {
        let offsets = code.range.clone().filter(|&offset| self.program.is_target(offset));
        offsets.filter_map(|offset| self.program.instruction(offset)).any(wanted)
    }
}

fn no_caller() -> Throw {
    let message =
        "return stack underflow: the word has dropped its return address, and has no caller to leave";
    Throw::new(code::RETURN_UNDERFLOW, message)
}

/// What to add to the message of a trap on `cell`, if that is a return address or just past one.
pub fn about_return_address(cell: u64) -> Option<&'static str> {
    let reason = ": a return address is only a token, which can be put back or dropped";
    (cell.wrapping_sub(RETURN_TOKENS) < 1 << 24).then_some(reason)
}
