//! Which locals can be named at each point of a definition.
//!
//! A local is in sight wherever all paths have passed its declaration. Each remembers what was in sight before it, so
//! they form a tree, and where paths meet the view is their common ancestor.

use std::iter::successors;

use super::body::{Body, Op};
use super::locals::{Local, Type};
use crate::data::throw::{Result, Throw, code};

/// The most cells that the locals in sight can have.
pub const MAX_LOCALS: u32 = 256;

/// The locals in sight at some point, as the number of the newest.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct View(Option<usize>);

#[derive(Clone)]
struct Declared {
    local: Local,
    before: View,
    /// Whether the `do` loop that declares it has ended.
    expired: bool,
}

#[derive(Clone, Default)]
pub struct Sight {
    declared: Vec<Declared>,
    pub view: View,
    /// A bit for each cell that is named after its loop.
    outliving: [u64; MAX_LOCALS as usize / 64],
}

impl Sight {
    /// The numbers of the locals in sight, newest first.
    fn numbers(&self) -> impl Iterator<Item = usize> {
        successors(self.view.0, |&number| self.declared[number].before.0)
    }

    pub fn declare(&mut self, name: Vec<u8>, holds: Type, addressed: bool) -> Result<Local> {
        let cell = self.view.0.map_or(0, |newest| self.declared[newest].local.end());
        let local = Local { name, holds, addressed, cell };
        if local.end() > MAX_LOCALS {
            let message = format!("dictionary overflow: more than {MAX_LOCALS} cells of locals");
            return Err(Throw::new(code::DICTIONARY_OVERFLOW, message));
        }
        self.declared.push(Declared { local: local.clone(), before: self.view, expired: false });
        self.view = View(Some(self.declared.len() - 1));
        Ok(local)
    }

    /// The local with this name, which is about to be used.
    pub fn name(&mut self, name: &[u8]) -> Option<&Local> {
        let number =
            self.numbers().find(|&number| self.declared[number].local.name.eq_ignore_ascii_case(name))?;
        let Declared { local, expired, .. } = &self.declared[number];
        for cell in (local.cell..local.end()).filter(|_| *expired) {
            self.outliving[cell as usize / 64] |= 1 << (cell % 64);
        }
        Some(local)
    }

    /// What is in sight where two paths meet. One that is never taken has no view, and hides nothing.
    pub fn meet(&self, one: Option<View>, other: Option<View>) -> Option<View> {
        let (Some(mut one), Some(mut other)) = (one, other) else { return one.or(other) };
        while one != other {
            (one, other) = (self.declared[one.max(other).0?].before, one.min(other));
        }
        Some(one)
    }

    /// Ends a round of the loop that began with the view `start`.
    pub fn expire(&mut self, start: View) -> Vec<Op> {
        let own: Vec<_> = self.numbers().take_while(|&number| Some(number) > start.0).collect();
        let mut ops = Vec::new();
        for number in own.into_iter().rev() {
            let Declared { local, expired, .. } = &mut self.declared[number];
            if !std::mem::replace(expired, true) {
                ops.extend((local.cell..local.end()).map(Op::Expire));
            }
        }
        ops
    }

    /// Clears the expired cells that nothing has named since. An engine would otherwise carry them into the next round.
    pub fn settle(&self, body: &mut Body) {
        if self.declared.is_empty() {
            return;
        }
        for (op, location) in std::mem::take(&mut body.ops) {
            match op {
                Op::Expire(cell) if self.outliving[cell as usize / 64] >> (cell % 64) & 1 == 1 => {}
                Op::Expire(cell) => body.ops.extend([(Op::Push(0), location), (Op::Set(cell), location)]),
                _ => body.ops.push((op, location)),
            }
        }
    }
}
