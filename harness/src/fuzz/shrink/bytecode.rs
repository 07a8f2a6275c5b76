//! Shrinks bytecode. Most cuts at random would unbalance the stack, so the better ones follow the
//! instructions' effects, and put in their place the values that the reference saw them give.

use std::collections::HashMap;
use std::ops::Range;

use lockstep_bytecode::{Constant, Family, Instruction, Limits, Opcode, Program};
use lockstep_guest::Script;
use lockstep_runtime::Machine;

use super::Shrinker;
use crate::fuzz::Case;
use crate::fuzz::listing::{Line, Listing};
use crate::fuzz::watch::Watcher;

/// The longest run of instructions that is tried at every place.
const WINDOW: usize = 24;

pub fn shrink(shrinker: &mut Shrinker) {
    let Script::Bytecode(program) = &shrinker.case.script else { return };
    let (listing, structured) = (Listing::of(program), program.structure().is_some());
    let mut editor = Editor { seen: observe(shrinker), listing, structured, shrinker };
    editor.drop_unexecuted();
    if structured {
        editor.trap_unexecuted();
        editor.each_line(Editor::decide);
        editor.forget_functions();
    }
    editor.drop_chunks();
    editor.each_line(Editor::fold);
    editor.each_line(Editor::simplify);
    editor.each_line(Editor::drop_pair);
    editor.each_line(Editor::drop_local);
    editor.each_line(Editor::drop_element);
    editor.simplify_tables();
}

/// What one instruction did.
#[derive(Clone, Copy)]
struct Runs {
    count: u64,
    /// The two cells on top after its first run, and after its last.
    tops: [[u64; 2]; 2],
}

/// By offset, for the instructions that ran.
type Seen = HashMap<u32, Runs>;

fn observe(shrinker: &Shrinker) -> Seen {
    let mut seen = Seen::new();
    if let (true, Ok(mut guest)) = (shrinker.has_time(), shrinker.case.harness().start()) {
        guest.run(&mut Watcher(|_: &Program, offset, machine: &Machine| {
            let top = [1, 0].map(|depth| machine.stack.cells().iter().nth_back(depth).copied().unwrap_or(0));
            let runs = seen.entry(offset).or_insert(Runs { count: 0, tops: [top; 2] });
            (runs.count, runs.tops[1]) = (runs.count + 1, top);
        }));
    }
    seen
}

pub(super) struct Editor<'a, 'b> {
    shrinker: &'a mut Shrinker<'b>,
    pub listing: Listing,
    structured: bool,
    seen: Seen,
}

impl Editor<'_, '_> {
    pub fn attempt(&mut self, edit: impl FnOnce(&mut Listing)) -> bool {
        if !self.shrinker.has_time() {
            return false;
        }
        let mut listing = self.listing.clone();
        edit(&mut listing);
        if self.structured {
            listing.prune_code();
        }
        let mut case =
            Case { script: listing.program().into(), conditions: self.shrinker.case.conditions.clone() };
        let mut kept = self.shrinker.attempt(case.clone());
        // Where the fault is in running out of fuel, the shorter program must still run out at the same place.
        let [before, after] = [&self.listing, &listing].map(|listing| self.steps(listing));
        if !kept && case.conditions.fuel == Some(before) && after < before {
            case.conditions.fuel = Some(after);
            kept = self.shrinker.attempt(case);
        }
        if kept {
            self.listing = listing;
        }
        kept
    }

    /// How many instructions a listing executes, if each runs as often as it did.
    fn steps(&self, listing: &Listing) -> u64 {
        listing.lines.iter().filter_map(|line| self.seen.get(&line.offset)).map(|runs| runs.count).sum()
    }

    pub fn replace(&mut self, range: Range<usize>, instructions: &[Instruction]) -> bool {
        self.attempt(|listing| splice(listing, range, instructions))
    }

    /// Goes backwards, so that what uses a value is gone before what makes it is tried.
    fn each_line(&mut self, edit: fn(&mut Self, usize) -> bool) {
        for at in (0..self.listing.lines.len()).rev() {
            while at < self.listing.lines.len() && self.shrinker.has_time() && edit(self, at) {}
        }
    }

    pub fn has_run(&self, line: &Line) -> bool {
        self.seen.contains_key(&line.offset)
    }

    fn drop_unexecuted(&mut self) {
        let ran: Vec<_> = self.listing.lines.iter().copied().filter(|line| self.has_run(line)).collect();
        if ran.len() < self.listing.lines.len() {
            self.attempt(|listing| listing.lines = ran);
        }
    }

    fn drop_chunks(&mut self) {
        let mut size = self.listing.lines.len() / 2;
        while size > 3 {
            for start in (0..self.listing.lines.len()).step_by(size).rev() {
                self.replace(start..(start + size).min(self.listing.lines.len()), &[]);
            }
            size /= 2;
        }
    }

    /// Cuts out a run of instructions from `at`, or puts the values that it left in its place.
    fn fold(&mut self, at: usize) -> bool {
        let (mut height, mut lowest) = (0i64, 0i64);
        let mut runs = Vec::new();
        for (end, line) in (at + 1..).zip(&self.listing.lines[at..]).take(WINDOW) {
            let (pops, pushes) = moves(&self.listing, line.instruction);
            lowest = lowest.min(height - pops);
            height += pushes - pops;
            runs.push((at..end, height, lowest, self.seen.get(&line.offset).map(|runs| runs.tops)));
        }
        runs.into_iter().rev().any(|(run, height, lowest, seen)| {
            let gives_values = lowest == 0 && matches!(height, 1 | 2);
            let reads = |line: &Line| !matches!(line.instruction.opcode, Opcode::Push | Opcode::Constant);
            let is_simpler = run.len() > height.max(0) as usize
                || run.len() as i64 == height && self.listing.lines[run.clone()].iter().any(reads);
            let values = seen.into_iter().flatten().filter(|_| gives_values && is_simpler);
            (height == 0 || run.len() <= 3) && self.replace(run.clone(), &[])
                || height != 0
                    && run.len() <= 2
                    && self.attempt(|listing| excise(listing, run.clone(), height))
                || values.rev().any(|top| self.push(run.clone(), &top[2 - height as usize..]))
                || height < 0
                    && run.len() > 1
                    && self.replace(run, &[Instruction::new(Opcode::Drop, -height as u32)])
        })
    }

    fn push(&mut self, run: Range<usize>, cells: &[u64]) -> bool {
        self.attempt(|listing| {
            let mut push = |&cell: &u64| match i32::try_from(cell as i64) {
                Ok(small) => Instruction::new(Opcode::Push, small as u32),
                Err(_) => {
                    listing.constants.push(Constant::Int(cell as i64));
                    Instruction::new(Opcode::Constant, listing.constants.len() as u32 - 1)
                }
            };
            let pushes: Vec<_> = cells.iter().map(&mut push).collect();
            splice(listing, run, &pushes);
        })
    }

    /// Puts a plainer instruction in the place of one.
    fn simplify(&mut self, at: usize) -> bool {
        use Opcode::*;
        let Instruction { opcode, operands: [n, _] } = self.listing.lines[at].instruction;
        let smaller =
            [0, 1, n as i32 / 2].into_iter().filter(|m| m.unsigned_abs() < (n as i32).unsigned_abs());
        let mut plainer: Vec<_> = match opcode {
            Jz | Jnz => vec![Pop.into(), Instruction::new(Jmp, n)],
            Call => vec![Instruction::new(Jmp, n)],
            Ret => vec![Halt.into()],
            Store | Put | SetLocal | Print => vec![Pop.into()],
            Tee => vec![Nop.into()],
            Opcode::Constant => vec![Instruction::new(Push, 1)],
            Push | Int | Pick | Pick2 | GetLocal => {
                smaller.map(|m| Instruction::new(opcode, m as u32)).collect()
            }
            _ => Vec::new(),
        };
        plainer.dedup();
        plainer.into_iter().any(|instruction| self.replace(at..at + 1, &[instruction]))
    }

    /// Cuts out two instructions that are far apart, and of which one undoes the other.
    fn drop_pair(&mut self, at: usize) -> bool {
        let change = |line: &Line| {
            let effect = line.instruction.effect();
            [effect.pushes as i64 - effect.pops as i64, effect.side_pushes as i64 - effect.side_pops as i64]
        };
        let opposite = change(&self.listing.lines[at]).map(|cells| -cells);
        let later = at + 2..self.listing.lines.len().min(at + 2 * WINDOW);
        let partners: Vec<_> =
            later.filter(|&other| change(&self.listing.lines[other]) == opposite).collect();
        opposite != [0, 0]
            && partners.into_iter().any(|other| {
                self.attempt(|listing| {
                    listing.lines.remove(other);
                    excise(listing, at..at + 1, -opposite[0]);
                })
            })
    }

    /// Keeps a cell off the side stack, and mends the depths that reached under it.
    fn drop_local(&mut self, at: usize) -> bool {
        self.listing.lines[at].instruction.opcode == Opcode::ToSide
            && self.attempt(|listing| {
                listing.lines[at].instruction = Opcode::Pop.into();
                for Line { instruction, .. } in &mut listing.lines[at..] {
                    if matches!(instruction.opcode, Opcode::GetLocal | Opcode::SetLocal) {
                        instruction.operands[0] = instruction.operand().saturating_sub(1);
                    }
                }
            })
    }

    /// Takes one element out of an array or a hash that is written as a row of literals.
    fn drop_element(&mut self, at: usize) -> bool {
        let Instruction { opcode, operands: [count, _] } = self.listing.lines[at].instruction;
        let size = match opcode {
            Opcode::Array => 1,
            Opcode::Hash => 2,
            _ => return false,
        };
        (1..=(count as usize).min(at / size)).any(|back| {
            self.attempt(|listing| {
                listing.lines[at].instruction.operands[0] -= 1;
                listing.lines.drain(at - back * size..at - (back - 1) * size);
            })
        })
    }

    fn simplify_tables(&mut self) {
        let mut pruned = self.listing.clone();
        pruned.prune_constants();
        if pruned.constants.len() < self.listing.constants.len() {
            self.attempt(|listing| *listing = pruned);
        }
        while !self.listing.functions.is_empty() && self.attempt(|listing| _ = listing.functions.pop()) {}
        while !self.listing.imports.is_empty() && self.attempt(|listing| _ = listing.imports.pop()) {}
        self.shorten(|declared| declared.data.pop().is_some());
        self.shorten(|declared| declared.signatures.pop().is_some());
        self.shorten(|declared| declared.tables.pop().is_some());
        self.shorten(|declared| declared.blobs.pop().is_some());
        // Without a limit, memory could grow too large to compare.
        if !self.listing.program().uses(Opcode::MemGrow) {
            self.shorten(|declared| declared.most_pages.take().is_some());
        }
        while !self.listing.tail.is_empty() && self.attempt(|listing| _ = listing.tail.pop()) {}
        let usual = Limits::default();
        for limits in [usual, Limits { memory: self.listing.declared.limits.memory, ..usual }] {
            if ![usual, limits].contains(&self.listing.declared.limits) {
                self.attempt(|listing| listing.declared.limits = limits);
            }
        }
    }

    /// Applies `remove` for as long as it finds something to remove, and the fault stays.
    fn shorten(&mut self, remove: fn(&mut Program) -> bool) {
        while remove(&mut self.listing.declared.clone())
            && self.attempt(|listing| _ = remove(&mut listing.declared))
        {}
    }
}

fn splice(listing: &mut Listing, range: Range<usize>, instructions: &[Instruction]) {
    let offset = listing.lines[range.start].offset;
    listing.lines.splice(range, instructions.iter().map(|&instruction| Line { offset, instruction }));
}

/// The cells that an instruction really takes and gives, leaving out those that it only reaches past.
fn moves(listing: &Listing, instruction: Instruction) -> (i64, i64) {
    use Opcode::*;
    if let Some((pops, pushes)) = listing.call_effect(instruction) {
        return (pops.into(), pushes.into());
    }
    let effect = instruction.effect();
    let (pops, pushes) = (effect.pops as i64, effect.pushes as i64);
    match instruction.opcode {
        Dup | Over | Pick | Pick2 => (0, pushes - pops),
        Put | Put2 => (pops - pushes, 0),
        Tee => (1, 1),
        CallValue => (pops, 2),
        _ => (pops, pushes),
    }
}

/// Cuts out a run that left `cells` more on the stack, and mends the depths that reached under those.
fn excise(listing: &mut Listing, run: Range<usize>, cells: i64) {
    let mut above = 0;
    for at in run.end..listing.lines.len() {
        let (pops, pushes) = moves(listing, listing.lines[at].instruction);
        let instruction = &mut listing.lines[at].instruction;
        match instruction.opcode {
            Opcode::Proc => break,
            // It would have removed those cells.
            Opcode::Drop | Opcode::Slide if pushes <= above && pops >= above + cells.max(1) => {
                let count = &mut instruction.operands[usize::from(instruction.opcode == Opcode::Slide)];
                *count = (i64::from(*count) - cells).max(0) as u32;
                break;
            }
            _ => {}
        }
        let reaches = instruction.opcode.family() == Family::Stack && instruction.effect().pops as i64 > pops;
        if reaches && instruction.effect().pops as i64 > above + cells.max(0) {
            *instruction = match instruction.opcode {
                Opcode::Dup => Instruction::new(Opcode::Pick, 0),
                Opcode::Over => Instruction::new(Opcode::Pick, 1),
                _ => *instruction,
            };
            instruction.operands[0] = (i64::from(instruction.operand()) - cells).max(0) as u32;
        }
        above += pushes - pops;
    }
    listing.lines.drain(run);
}
