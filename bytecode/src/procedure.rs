//! Finds out whether a program is *structured*: made of procedures that keep to their own cells.
//!
//! A procedure runs from one `PROC` up to the next, and the code before the first is the *root*. In a structured program
//! each has a fixed height at every instruction, reaches no cell beneath its parameters, jumps only within itself, calls
//! only procedures, and returns as many cells as its signature says. Only the root halts.
//!
//! So no cell can be seen but by its own procedure's instructions, which lets an engine compile each by itself, and
//! neglect a cell that none of them will read. A program that falls short of this is valid all the same.

use crate::{Family, Instruction, Item, Opcode, Procedure, Program, Signature, Structure};

/// The most cells in a frame.
const MAX_HEIGHT: u64 = 1 << 20;
/// One instruction can move a thousand cells, and compiling takes time for each. All of them together may move this many
/// for each byte of code, and some more.
const CELLS_PER_BYTE: u64 = 4;
const FREE_CELLS: u64 = 1 << 16;
const UNKNOWN: u32 = u32::MAX;

impl Program {
    /// Its procedures, if it is structured. The signatures and the interface must be final by the time that this is asked.
    pub fn structure(&self) -> Option<&Structure> {
        self.structure.get_or_init(|| Structure::of(self)).as_ref()
    }
}

impl Structure {
    fn of(program: &Program) -> Option<Structure> {
        let sees_further = |opcode: Opcode| {
            matches!(opcode, Opcode::Depth | Opcode::Nth | Opcode::Roll)
                || matches!(opcode, Opcode::CallToken | Opcode::Try | Opcode::Unwind)
                || matches!(opcode.family(), Family::Side | Family::Dynamic)
        };
        if !program.uses(Opcode::Proc)
            || Opcode::ALL.iter().any(|&opcode| sees_further(opcode) && program.uses(opcode))
        {
            return None;
        }
        let mut structure =
            Structure { procedures: Vec::new(), imports: vec![None; program.imports().len()] };
        for need in &program.interface.needs {
            if let Item::Function { index, signature } = need.item
                && structure.imports.get_mut(index as usize)?.replace(signature).is_some()
            {
                return None;
            }
        }
        let (mut start, mut heights) = (0, Heights::default());
        let mut allowance = FREE_CELLS + CELLS_PER_BYTE * u64::from(program.end());
        while start < program.end() {
            heights.move_to(start);
            let procedure = structure.check(program, start, &mut heights, &mut allowance)?;
            structure.procedures.push(procedure);
            start = procedure.end;
        }
        Some(structure)
    }

    /// The signature of whatever a `CALL`, a `CALLREF` or a `HOST` calls.
    #[inline]
    pub fn callee<'a>(&self, program: &'a Program, instruction: Instruction) -> Option<&'a Signature> {
        let signature = match instruction.opcode {
            Opcode::Call => program.signature_at(instruction.operand())?,
            Opcode::CallRef => instruction.operand(),
            Opcode::Host => (*self.imports.get(instruction.operand() as usize)?)?,
            _ => return None,
        };
        program.signatures.get(signature as usize)
    }

    /// Follows the height through one procedure, in one pass. So each instruction must be reached from an earlier one.
    fn check(
        &self,
        program: &Program,
        start: u32,
        heights: &mut Heights,
        allowance: &mut u64,
    ) -> Option<Procedure> {
        use Opcode::*;
        let (mut pc, mut results, mut falling) = (start, None, Some(0));
        if let Some(signature) = program.signature_at(start) {
            let signature = program.signatures.get(signature as usize)?;
            (pc, results) = (start + Proc.size(), Some(signature.results.len() as u64));
            falling = Some(signature.parameters.len() as u64);
        }
        let mut most = falling?;
        let mut moved = most;
        while pc < program.end() {
            let instruction = program.instruction(pc)?;
            let (opcode, effect) = (instruction.opcode, instruction.effect());
            if opcode == Proc {
                break;
            }
            let mut height = heights.settle(pc, falling)?.checked_sub(effect.pops)? + effect.pushes;
            pc += opcode.size();
            (falling, moved) =
                (Some(height), moved + if matches!(opcode, Zeros | Slide) { effect.pushes } else { 0 });
            if opcode.family() == Family::Control {
                match opcode {
                    Jmp | Jz | Jnz => heights.jump(program, pc, instruction.operand(), height)?,
                    Switch => {
                        for _ in 0..=instruction.operand() {
                            let target = program.table_entry(pc.into())?;
                            heights.is_unknown(pc).then_some(())?;
                            pc += Jmp.size();
                            heights.jump(program, pc, target, height)?;
                        }
                    }
                    Call | CallRef | Host => {
                        let callee = self.callee(program, instruction)?;
                        height =
                            height.checked_sub(callee.parameters.len() as u64)? + callee.results.len() as u64;
                        moved += (callee.parameters.len() + callee.results.len()) as u64;
                    }
                    Ret if results != Some(height) => return None,
                    Ret => moved += height,
                    Halt if results.is_some() => return None,
                    _ => {}
                }
                falling = opcode.falls_through().then_some(height);
            }
            most = most.max(height);
            if most > MAX_HEIGHT {
                return None;
            }
        }
        *allowance = allowance.checked_sub(moved)?;
        let is_closed = falling.is_none() && heights.end <= pc;
        is_closed.then_some(Procedure { start, end: pc, height: most as u32 })
    }
}

/// The height before each instruction of a procedure that has been passed or jumped to.
#[derive(Default)]
struct Heights {
    /// The procedure's offset, and the offset past the last that it has jumped to.
    start: u32,
    end: u32,
    /// By the offset from its start.
    known: Vec<u32>,
}

impl Heights {
    /// Forgets one procedure, and takes up the one that follows it.
    fn move_to(&mut self, start: u32) {
        self.known.iter_mut().take((start - self.start) as usize).for_each(|height| *height = UNKNOWN);
        self.start = start;
    }

    fn is_unknown(&self, pc: u32) -> bool {
        self.known.get((pc - self.start) as usize).is_none_or(|&height| height == UNKNOWN)
    }

    /// The height at `pc`, if there is one and it agrees with the height that control may be `arriving` with.
    #[inline(always)]
    fn settle(&mut self, pc: u32, arriving: Option<u64>) -> Option<u64> {
        let at = (pc - self.start) as usize;
        if at >= self.known.len() {
            self.known.resize(at + 1024, UNKNOWN);
        }
        let known = &mut self.known[at];
        let height = arriving.map_or(*known, |height| height as u32);
        let agrees = (*known == UNKNOWN) != (*known == height);
        *known = height;
        agrees.then_some(height.into())
    }

    /// Notes a jump that ends at `pc`.
    fn jump(&mut self, program: &Program, pc: u32, target: u32, height: u64) -> Option<()> {
        let is_sound =
            target >= self.start && program.is_target(target) && (target >= pc || !self.is_unknown(target));
        self.end = self.end.max(target.saturating_add(1));
        is_sound.then(|| self.settle(target, Some(height)))?.map(drop)
    }
}
